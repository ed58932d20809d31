from argparse import Namespace
from dataclasses import asdict

from kinf.board.doctor import doctor
from kinf.cli import common


def run(arguments: Namespace) -> int:
    port = common.port(arguments)
    found = doctor(port, arguments.board, common.board_settings(arguments))
    board, receiver = found.identity, found.receiver
    facts = {
        "Port": port,
        "Board": f"{board.machine} ({found.board or 'unknown to kinf'})",
        "Firmware": f"{board.implementation} {'.'.join(map(str, board.version))}, float{8 * board.width}",
        "Architecture": f"{board.arch or 'no native code'}, {found.engine or 'no'} engine",
        "ulab": board.ulab or "absent",
        "Free RAM": f"{board.free:,} bytes",
        "Filter": found.filter or "none",
        "Chips": "; ".join(map(str, found.chips)) or "none",
        "Receiver": f"{receiver['protocol']} at {receiver['baud']} baud" if receiver else "none",
    }
    result = asdict(found) | {"arch": board.arch, "chips": [chip._asdict() for chip in found.chips]}
    advice = [f"Fix: {problem}." for problem in found.problems] or ["All is well."]
    common.finish(arguments, result, *(f"{label:14}{fact}" for label, fact in facts.items()), "", *advice)
    return 1 if found.problems else 0
