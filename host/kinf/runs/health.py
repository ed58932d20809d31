"""What a board's health counters mean for its user."""

from collections.abc import Mapping

_ADVICE = {
    "dropped": "samples were dropped by the board: the link is too slow for them, or nobody was reading",
    "overruns": "steps were missed because the loop was late: lower board.imu.rate, or shorten your hook."
    " If you gave board.imu.ready, check that wire too",
    "bus_errors": "reads failed on the sensors' bus: check the wires and pull-ups",
    "silences": "times a sensor fell silent and was set up again: check its power",
    "hook_errors": "calls of your hook raised an exception; the first is printed on the REPL",
    "gnss_errors": "of the receiver's messages were damaged or cut",
    "gnss_overflows": "times the receiver's bytes overflowed the UART's buffer",
    "unrecorded": "samples are missing from the board's own file: its disk is full, absent or failing."
    " `kinf pull --delete` fetches the runs and frees their room",
}


def advice(counters: Mapping[str, int]) -> list[str]:
    """Counts run from the board's power-up."""
    lines = [f"{counters[name]:,} {text}." for name, text in _ADVICE.items() if counters.get(name)]
    if counters.get("gnss_load_percent", 0) > 85:
        lines.append(
            "The receiver's line is full, so fixes come late or cut: raise its baud rate, or send fewer sentences."
        )
    return lines
