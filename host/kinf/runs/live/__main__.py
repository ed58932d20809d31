"""The view's own process. It reads updates from `View` until they end, and answers with the page's address."""

import os
import pickle
import signal
import sys
from contextlib import ExitStack, suppress


def main(parts: list[str]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(5)
    from kinf.runs.live import server, terminal
    from kinf.runs.live.digest import Digest

    digest = Digest()
    with ExitStack() as stack, suppress(EOFError):
        if "page" in parts:
            print(stack.enter_context(server.serving(lambda: digest.picture)), flush=True)
        digest.take(pickle.load(sys.stdin.buffer))  # until the board answers, the terminal is the recorder's
        if "terminal" in parts:
            stack.enter_context(terminal.showing(lambda: digest.picture))
        while True:
            digest.take(pickle.load(sys.stdin.buffer))


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except Exception as error:
        sys.exit(f"kinf: the live view stopped, which leaves the recording alone: {error}")
