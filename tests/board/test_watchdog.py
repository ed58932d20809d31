"""A watchdog outlives the filter that started it, and a soft reset."""

import subprocess
import sys
import time

import pytest

from helpers import EXAMPLES, slow
from kinf import sim
from kinf.board import session
from kinf.board.connection import connect
from kinf.board.flash import Options, flash
from kinf.board.storage import Storage
from kinf.filters import load_model
from kinf.sim.supervisor import BITES, WATCHDOG

WATCHED = {"loop.watchdog": 4}
STARVED = 9  # seconds, more than any timeout that kinf sets


def position(**settings):
    return load_model(EXAMPLES / "position.toml", {f"model.{key}": value for key, value in settings.items()})


def running_r(port):
    with connect(port) as connection:
        return session.join(connection, patience=60).start.description["model"]["model"]["R"]


@pytest.mark.parametrize("port", ["sim", slow("sim:ulab")])
def test_a_loop_that_hangs_is_reset(port):
    """Only the loop feeds it once that runs, though boot.py's timer did until then."""
    hook = "import os, time\ndef before(f):\n    if 'hang' in os.listdir():\n        os.rename('hang', 'hung')\n"
    hook += "        while True:\n            time.sleep_ms(10)\n"
    flash(position(R=1), port, Options(board_settings=WATCHED, hook=hook))
    (sim.drive(port) / "hang").touch()
    with sim.simulator(port) as device:
        deadline = time.monotonic() + 60
        while not (sim.drive(port) / BITES).exists():
            assert time.monotonic() < deadline
            time.sleep(0.1)
        assert running_r(device) == 1


@pytest.mark.parametrize("port", ["sim", slow("sim:ulab")])
def test_mpremote_does_not_get_the_board_reset(port):
    flash(position(R=1), port, Options(board_settings=WATCHED))
    with sim.simulator(port) as device:
        running_r(device)
        command = [sys.executable, "-m", "mpremote", "connect", device, "ls", "+", "sleep", str(STARVED), "+", "ls"]
        listed = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert listed.count("main.py") == 2
    assert not (sim.drive(port) / BITES).exists()


class Killed(BaseException):
    pass


def test_erase_keeps_it_fed_even_if_kinf_is_killed_and_run_again(monkeypatch):
    flash(position(R=1), "sim", Options(board_settings=WATCHED))
    stage = Storage.stage

    def killed(*_):
        raise Killed

    def slowly(*arguments):
        time.sleep(STARVED)
        return stage(*arguments)

    with sim.simulator("sim") as device:
        running_r(device)
        monkeypatch.setattr(Storage, "stage", killed)
        with pytest.raises(Killed):
            flash(position(R=2), device, Options(erase=True))
        monkeypatch.setattr(Storage, "stage", slowly)
        flash(position(R=2), device, Options(erase=True))
        assert running_r(device) == 2
        assert not (sim.drive("sim") / WATCHDOG).exists()  # the new filter has none, so it was stopped
    assert not (sim.drive("sim") / BITES).exists()


@pytest.mark.slow
def test_it_is_stopped_for_a_filter_without_one_under_the_user_s_main_py():
    (sim.drive("sim") / "main.py").write_text("import ukinf\nukinf.run()\n")
    flash(position(R=1), "sim", Options(board_settings=WATCHED))
    with sim.simulator("sim") as device:
        running_r(device)
        assert not flash(position(R=2), device).starts_at_boot
        assert running_r(device) == 2
        assert not (sim.drive("sim") / WATCHDOG).exists()


@pytest.mark.parametrize(
    ("boot", "extended", "warned"),
    [
        ("# boot.py\r\n\r\nimport machine\r\n#pyb.main('main.py')\r\n", True, False),
        ("import gc\n# import kinf_watchdog\n", False, True),
        slow("import kinf_watchdog\nimport gc\n", False, False),
    ],
)
def test_only_a_boot_py_that_does_nothing_is_added_to(boot, extended, warned):
    path, said = sim.drive("sim") / "boot.py", []
    path.write_bytes(boot.encode())
    flash(position(), "sim", Options(board_settings=WATCHED), said.append)
    assert path.read_bytes().endswith(boot.encode())
    assert (path.read_bytes() != boot.encode()) == extended
    assert any("import kinf_watchdog" in line for line in said) == warned
