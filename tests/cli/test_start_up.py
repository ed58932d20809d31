"""The command starts quickly."""

import subprocess
import sys


def test_help_imports_no_numerical_package():
    command = [sys.executable, "-X", "importtime", "-m", "kinf", "--help"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "kinf.cli" in imported
    assert not imported & {"numpy", "scipy", "pydantic"}
