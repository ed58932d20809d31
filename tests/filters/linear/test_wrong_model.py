import subprocess
import sys

import pytest

from helpers import EXAMPLES


@pytest.mark.slow
def test_the_standard_filter_diverges_and_the_other_four_hold(tmp_path):
    command = [sys.executable, EXAMPLES / "wrong_model.py", tmp_path]
    rows = [line.split(", ") for line in subprocess.check_output(command, text=True).splitlines()[1:]]
    figures = {name: (float(error), float(sigma)) for name, error, sigma in rows}
    error, sigma = figures.pop("standard")
    assert error > 5 > 50 * sigma
    assert len(figures) == 4
    for name, (error, sigma) in figures.items():
        assert error < min(1, 3 * sigma), name  # better than the raw measurement, and not overconfident
    assert (tmp_path / "wrong-model.png").stat().st_size > 10_000
