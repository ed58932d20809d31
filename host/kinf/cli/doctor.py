from argparse import Namespace

from kinf.api.commands import doctor
from kinf.cli import common


def run(arguments: Namespace) -> int:
    result = doctor.run(**common.given(arguments))
    port, found = result.detail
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
    advice = [f"Fix: {problem}." for problem in found.problems] or ["All is well."]
    common.finish(arguments, result.facts, *(f"{label:14}{fact}" for label, fact in facts.items()), "", *advice)
    return 1 if found.problems else 0
