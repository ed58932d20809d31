import sys
from argparse import Namespace

from kinf.board.record import record
from kinf.cli import common
from kinf.runs import health
from kinf.runs.listener import Listener
from kinf.runs.live.view import View


def _record(arguments: Namespace) -> Listener:
    port, say = common.port(arguments), common.speaker(arguments)
    terminal = sys.stderr.isatty() and not arguments.json
    if not (terminal or arguments.view):
        return record(port, arguments.out, arguments.seconds, say, baud=arguments.baud)
    view, held = View(terminal, arguments.view), []

    def note(line: str) -> None:
        """While the view has the terminal it shows the notes, and they are printed after it."""
        view.note(line)
        if terminal and not view.failed:
            held.append(line)
        else:
            say(line)

    try:
        if view.address:
            print(f"The live page is at {view.address}", file=sys.stderr, flush=True)
        return record(port, arguments.out, arguments.seconds, note, baud=arguments.baud, watch=view.offer)
    finally:
        view.close()
        for line in held:
            say(line)
        if view.failed:
            print("The live view failed. The recording does not depend on it.", file=sys.stderr)


def run(arguments: Namespace) -> None:
    listener = _record(arguments)
    counters = listener.health
    lines = [f"Recorded {listener.samples:,} samples to {arguments.out}; {listener.lost:,} were lost."]
    if not listener.samples:
        lines.append("The filter runs but takes no steps: nothing on the board gives it measurements.")
    if listener.restarts:
        lines.append(f"The filter started again {listener.restarts} times.")
    if counters.get("worst_step_us"):
        step, latency = counters["worst_step_us"], counters["worst_latency_us"]
        lines.append(f"The longest step took {step:,} µs, and the latest began {latency:,} µs late.")
    result = {"samples": listener.samples, "lost": listener.lost, "restarts": listener.restarts, "health": counters}
    common.finish(arguments, result, *lines, *health.advice(counters))
