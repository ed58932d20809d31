"""How a command tells of its work before it returns."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext


class Watcher:
    """This one passes on warnings, and drops the rest."""

    def say(self, line: str) -> None:
        """A stage that was reached."""

    def warn(self, line: str) -> None:
        sys.stderr.write(f"{line}\n")  # in one piece, so that threads do not mix their lines
        sys.stderr.flush()

    def progress(self, label: str, total: float | None = None) -> AbstractContextManager[Callable[[int], None]]:
        """Gives the function that counts the work done."""
        return nullcontext(lambda _: None)


QUIET = Watcher()
