"""What a simulated board does at power-up. Runs on MicroPython."""

import os
import sys


def _run(name: str) -> None:
    if name in os.listdir():
        with open(name) as file:
            exec(file.read(), {"__name__": "__main__"})


def _boot() -> None:
    sys.path[:] = ["", ".frozen", "./lib"]
    if "sim.world" in os.listdir() or "sim.profile" in os.listdir():
        sys.path.append(sys.argv[0].rpartition("/")[0] if sys.platform != "webassembly" else "/device")
        __import__("wiring")
        __import__("sim_disk").install()
    try:
        sys.stdout.write("\x06")
        _run("boot.py")
        if sys.argv[-1] == "main":
            _run("main.py")
    except BaseException as error:
        sys.print_exception(error)  # type: ignore[attr-defined]


_boot()
