import json
import os
from pathlib import Path

import pytest
from hypothesis import settings

from kinf.base import cache
from kinf.cli import main

settings.register_profile("kinf", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("kinf")


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("KINF_DATA"):
        pytest.skip("needs the public recordings: point KINF_DATA at their folder")
    return Path(os.environ["KINF_DATA"])


@pytest.fixture(autouse=True)
def private_simulator_drives(tmp_path, monkeypatch):
    """Compiled code is shared with the user's cache; what is flashed on a simulator is not."""
    shared = cache.folder

    def folder(name):
        if not name.startswith("sim/"):
            return shared(name)
        (tmp_path / name).mkdir(parents=True, exist_ok=True)
        return tmp_path / name

    monkeypatch.setattr(cache, "folder", folder)


@pytest.fixture
def kinf(capsys, tmp_path, monkeypatch):
    """Runs a command with --json in a scratch folder, checks its exit code, and gives what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        result = main([*map(str, arguments), "--json"])
        printed = capsys.readouterr()
        assert result == code, printed
        return json.loads(printed.out)

    return run
