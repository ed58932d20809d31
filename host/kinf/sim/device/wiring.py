"""Importing this puts the simulated board in place of `machine`, and its world, if any, in place of `ukinf.clock`."""

import sys

import sim_machine

sys.modules["machine"] = sim_machine
if sim_machine.WORLD:
    sys.modules["ukinf.clock"] = sys.modules["world"]
