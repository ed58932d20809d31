from argparse import Namespace

from kinf.base.errors import KinfError
from kinf.cli import common
from kinf.files.output import CsvWriter, refuse_overwriting, replacing
from kinf.tools import capture


def _why_empty(decoded: capture.Decoded) -> str:
    if decoded.left_out:
        return "its fixes have no time"
    if decoded.messages:
        return (
            f"none of its {decoded.messages:,} messages is a GGA, RMC or NAV-PVT with a position. "
            "Does the receiver send those, and could it see the sky?"
        )
    return "it has no NMEA or UBX message with a valid checksum. Is it the receiver's own bytes, at its baud rate?"


def run(arguments: Namespace) -> None:
    refuse_overwriting([arguments.capture], [arguments.out])
    decoded = capture.decode(arguments.capture)
    fixes = len(decoded.rows)
    if not fixes:
        raise KinfError(f"{arguments.capture} holds no fixes: {_why_empty(decoded)}")
    with replacing(arguments.out) as stream:
        CsvWriter(stream, capture.COLUMNS, 10).write(decoded.rows)
    lines = [
        f"Wrote {fixes:,} fixes to {arguments.out}, from {decoded.messages:,} messages; {decoded.errors:,} damaged."
    ]
    if decoded.left_out:
        lines.append(f"Left out {decoded.left_out:,} fixes whose time was missing or went backwards.")
    result = {"fixes": fixes, "messages": decoded.messages, "errors": decoded.errors, "left_out": decoded.left_out}
    common.finish(arguments, result, *lines)
