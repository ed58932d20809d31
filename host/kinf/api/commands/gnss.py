"""`kinf gnss`: a receiver's bytes as a table of fixes."""

from pathlib import Path

from kinf.api.result import Result
from kinf.base.errors import KinfError
from kinf.files.output import CsvWriter, refuse_overwriting, replacing
from kinf.tools.capture import COLUMNS, Decoded, decode


def _why_empty(decoded: Decoded) -> str:
    if decoded.left_out:
        return "its fixes have no time"
    if decoded.messages:
        return (
            f"none of its {decoded.messages:,} messages is a GGA, RMC, GNS, GLL, NAV-PVT or NAV-POSLLH with a fix. "
            "Does the receiver send those, and could it see the sky?"
        )
    return "it has no NMEA or UBX message with a valid checksum. Is it the receiver's own bytes, at its baud rate?"


def run(capture: Path, out: Path) -> Result[None]:
    refuse_overwriting([capture], [out])
    decoded = decode(capture)
    fixes = len(decoded.rows)
    if not fixes:
        raise KinfError(f"{capture} holds no fixes: {_why_empty(decoded)}")
    with replacing(out) as stream:
        CsvWriter(stream, COLUMNS, 10).write(decoded.rows)
    facts = {"fixes": fixes, "messages": decoded.messages, "errors": decoded.errors, "left_out": decoded.left_out}
    return Result(facts, None)
