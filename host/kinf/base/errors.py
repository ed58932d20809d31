"""The errors that kinf reports to its user without a traceback."""


class KinfError(Exception):
    """Bad input, or a board or tool that cannot do what was asked. The message names the cause."""


class CheckFailed(KinfError):
    """The work ran, and its result failed a check."""
