"""`kinf log` and `kinf set` on a board that stays powered, and that another tool has used."""

import subprocess
import sys

import pytest

from helpers import EXAMPLES, needs_native, slow
from kinf import sim
from kinf.board import session
from kinf.board.connection import connect
from kinf.board.flash import flash
from kinf.filters import load_model
from kinf.runs import frames
from kinf.runs.listener import Listener
from kinf_shared import wire


def flashed(port="sim", main=None):
    flash(load_model(EXAMPLES / "position.toml"), port)
    if main:
        (sim.drive(port) / "main.py").write_text(main)
    return sim.simulator(port)


def list_files(port):
    subprocess.run(
        [sys.executable, "-m", "mpremote", "connect", port, "ls"], capture_output=True, timeout=60, check=True
    )


def leave_in_raw_repl(port):
    with connect(port) as connection:
        connection.enter()


@pytest.mark.parametrize("runtime", ["sim", slow("sim:ulab")])
def test_log_and_set_start_a_board_that_sits_at_either_repl(kinf, until_samples, runtime):
    with flashed(runtime) as port:
        for stop in (list_files, leave_in_raw_repl):
            stop(port)
            assert kinf("log", "--port", port, "--out=run.mcap", until_samples(20))["samples"] >= 20
            stop(port)
            assert kinf("set", "model.R=4", "--port", port)["applied"]


@pytest.mark.parametrize(("ending", "runs"), [("import ukinf\nukinf.run()\n", 2), ("", 1)])
def test_the_user_s_main_py_is_run_only_if_it_is_what_runs_the_filter(kinf, until_samples, ending, runs):
    with flashed(main=f"with open('ran', 'a') as file:\n    file.write('x')\n{ending}") as port:
        kinf("log", "--port", port, "--out=run.mcap", until_samples(1))
        leave_in_raw_repl(port)
        kinf("log", "--port", port, "--out=run.mcap", until_samples(1))
        leave_in_raw_repl(port)
    assert (sim.drive("sim") / "ran").read_text() == "x" * runs


@pytest.mark.slow
def test_a_board_that_is_slow_to_start_is_not_interrupted(kinf, until_samples):
    main = "with open('ran', 'a') as file:\n    file.write('x')\nimport time, ukinf\ntime.sleep(2)\nukinf.run()\n"
    with flashed(main=main) as port:
        kinf("log", "--port", port, "--out=run.mcap", until_samples(1))
        leave_in_raw_repl(port)
    assert (sim.drive("sim") / "ran").read_text() == "x"


def test_a_filter_that_fails_at_its_start_is_reported_and_an_empty_board_is_to_be_flashed(kinf):
    assert "no filter is on sim: run `kinf flash`" in kinf("log", "--port=sim", "--out=run.mcap", code=2)["error"]
    with flashed(main="import ukinf\nraise OSError('no card')\n") as port:
        leave_in_raw_repl(port)
        assert "OSError: no card" in kinf("set", "model.R=4", "--port", port, code=2)["error"]


@needs_native
def test_the_host_renews_its_lease_and_a_board_falls_quiet_when_it_vanishes(monkeypatch):
    monkeypatch.setattr(wire, "LEASE", 700)
    monkeypatch.setattr(session, "_RENEWAL", 0.1)
    with flashed() as port, connect(port) as connection:
        listener, sent, write = Listener(), [], connection.serial.write
        monkeypatch.setattr(connection.serial, "write", lambda data: sent.append(data) or write(data))
        batches = session.listen(connection, listener)
        while sent.count(frames.encode(wire.STAY, number=700)) < 3 or not listener.samples:
            next(batches)
            assert listener.samples < 5000
        assert any(not connection.read(1.5) for _ in range(3000))
