"""What `kinf doctor` makes of a receiver."""

from collections.abc import Mapping
from typing import Any


def judge_receiver(found: Mapping[str, Any] | None) -> list[str]:
    if found is None:
        return ["No receiver answers at any baud rate. Its TX goes to the board's RX; check that, and its power"]
    problems, load = [], found["bytes_per_second"] * 10 / found["baud"]
    if load > 0.85:
        problems.append(
            f"The receiver fills {load:.0%} of its {found['baud']} baud line, so fixes come late or cut. "
            "kinf sets a u-blox up by itself; for another, raise its baud rate, or turn off all but GGA and RMC"
        )
    elif found["errors"] > 2:
        problems.append(f"{found['errors']} of the receiver's messages were damaged: check the ground wire")
    if not found["fixes"]:
        problems.append("The receiver talks, but has no fix yet: give its antenna a view of the sky")
    return problems
