"""A watchdog cannot be stopped, and outlives a soft reset, which ends every timer. So whoever stops the loop feeds it.

The timer that does so is kept in `sys.modules`, where `ukinf.devices.hardware` finds it when a loop takes over.
"""

from kinf.compiler.build import WATCHDOG

ORPHAN = "kinf.watchdog"  # the mark of a watchdog whose filter was erased
FEED = """\
import machine, sys
if "kinf.feeder" not in sys.modules:
    def _feed(_, dog=machine.WDT(timeout=8000)):
        dog.feed()
    sys.modules["kinf.feeder"] = machine.Timer(0 if sys.platform == "esp32" else -1)
    sys.modules["kinf.feeder"].init(period=500, callback=_feed)
"""
_INDENTED = "".join(f"        {line}\n" for line in FEED.splitlines())


def if_wanted(folder: str, then: str = "pass") -> str:
    """Source that feeds the watchdog if the filter in that folder has one, or had."""
    marks = f'import os\nfor _mark in ("{folder}/{WATCHDOG}", "{ORPHAN}"):\n'
    check = "    try:\n        os.stat(_mark)\n    except OSError:\n        pass\n"
    return f"{marks}{check}    else:\n{_INDENTED}        {then}\n"
