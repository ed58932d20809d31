"""The outermost loop. It has a module to itself so that a runtime with an event loop of its own can replace it."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def forever(turn: "Callable[[], None]", stop: "Callable[[], None]" = lambda: None) -> None:
    try:
        while True:
            turn()
    finally:
        stop()
