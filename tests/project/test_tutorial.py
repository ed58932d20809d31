"""Follows docs/tutorial.md from its own text, in an empty folder, and holds it to what it says."""

import re
import runpy
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from helpers import ROOT
from kinf.cli import main
from kinf.sim import runtimes

PAGE = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
NUMBER = r"\d+(?:\.\d+)?(?:e[-+]\d+)?"


def run(line, capsys):
    match shlex.split(line):
        case ["kinf", *words]:
            code, printed = main(words), capsys.readouterr()
            assert code == 0, (line, printed)
            return printed.out
        case ["python3", script, ">", out]:
            Path(out).write_bytes(subprocess.check_output([sys.executable, script]))
            return ""
    pytest.fail(f"cannot follow `{line}`")


def follow(capsys):
    """Saves each file and runs each command. A text block is what the command before it prints."""
    printed, checked = "", 0
    for prose, kind, block in re.findall(r"(?s)(.*?)```(\w+)\n(.*?)```", PAGE):
        if kind == "sh":
            for line in block.splitlines():
                printed = run(line, capsys)
        elif kind == "text":
            assert re.sub(NUMBER, "#", printed).split() == re.sub(NUMBER, "#", block).split()
            assert numbers(printed) == pytest.approx(numbers(block), rel=1e-3, abs=0)
            checked += 1
        else:
            Path(re.search(r"as `([\w.]+)`:\s*$", prose)[1]).write_text(block, encoding="utf-8")
    assert checked


def numbers(text):
    return [float(number) for number in re.findall(NUMBER, text)]


def quoted(pattern):
    return re.search(pattern, " ".join(PAGE.split()))[1]


@pytest.mark.parametrize("host", ["this", "arm"])
def test_tutorial(host, kinf, capsys, monkeypatch):
    if host == "arm":  # where `sim` means `sim:ulab`
        if not runtimes.has_native():
            pytest.skip("the same as this host")
        monkeypatch.setattr(runtimes, "has_native", lambda: False)
    follow(capsys)
    for name in re.findall(r"`([\w-]+\.(?:toml|py|png|html))`", PAGE):
        assert Path(name).exists()

    guess = Path("guess.html").read_text(encoding="utf-8")
    _, _, nis, *_, white = re.findall("<td>(.*?)</td>", re.search("Mean NIS.*?</table>", guess)[0])
    assert (nis, white) == (quoted(r"their mean NIS is (\d+)"), "no")
    assert quoted('the advice is "(.*?)"') in guess

    truth = runpy.run_path("sensor.py")
    tuned = tomllib.loads(Path("cart-tuned.toml").read_text(encoding="utf-8"))["model"]
    for noise in "QR":
        sigma = float(quoted(rf"{noise}\[0\]\[0\] \S+ \S+ ± (\S+)"))
        assert abs(tuned[noise][0][0] - truth[noise]) < 2 * sigma < 0.3 * truth[noise]

    # A busy computer logs fewer steps, so the bound is five sigmas for as many as there are.
    kinf("export", "run.mcap", "--out", "run.npz")
    with np.load("run.npz") as log:
        live = log["sample/innovation"] ** 2 / log["sample/innovation_variance"]
    assert live.mean() == pytest.approx(1, abs=5 * np.sqrt(2 / live.size))

    kinf(*shlex.split(quoted("`kinf (set .*?)`")), "--port", "sim", "--save")
