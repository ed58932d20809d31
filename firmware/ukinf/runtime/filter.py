"""The filter as its user sees it."""

from kinf_shared import layout
from ukinf.runtime import memory
from ukinf.runtime.engine import Engine, tidily

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_loaded: list[Engine] = []  # a view does not keep its buffer alive, so this does


class Filter:
    """Inputs and outputs are attributes, named in docs/board-api.md. Methods return a status."""

    sigma: "Any"
    euler: "Any"
    position: "Any"

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._step, self._step_handle = engine.bind("step")
        self._predict, self._predict_handle = engine.bind("predict")
        self._update, self._update_handle = engine.bind("update")
        self._sigmas, self._sigmas_handle = engine.bind("sigmas")
        self._angles, self._angles_handle = engine.bind("angles")
        self._place, self._place_handle = engine.bind("place")
        if engine.fast_step:
            self.step = engine.fast_step  # type: ignore[method-assign]

    def step(self) -> int:
        """One prediction, then one update."""
        return self._step(self._step_handle)

    def predict(self) -> int:
        return self._predict(self._predict_handle)

    def update(self) -> int:
        return self._update(self._update_handle)

    def sigmas(self) -> "Any":
        """Bring `sigma`, the standard deviation of each state, up to date, and return it."""
        self._sigmas(self._sigmas_handle)
        return self.sigma

    def place(self) -> "Any":
        """Bring `position` up to date, and return it."""
        self._place(self._place_handle)
        return self.position

    def angles(self) -> "Any":
        """Bring `euler` (roll, pitch and yaw, in radians) up to date, and return it."""
        self._angles(self._angles_handle)
        return self.euler

    def reset(self) -> None:
        """Go back to the starting state. This reads a file, so it allocates."""
        self._engine.reset()


def load() -> Filter:
    """Make a filter. Each call gives an independent one, which lives until the next reset of the board."""
    return tidily(_load)


def _load() -> Filter:
    engine = Engine()
    _loaded.append(engine)
    attributes = {}
    for name, kind, shape, region in engine.build.FIELDS:
        if region in (layout.INPUT, layout.OUTPUT):
            view = engine.memory.view(name, kind, shape)
            attributes[name] = memory.vector(view, layout.element_count(shape)) if shape else memory.scalar(view)
    return type("Filter", (Filter,), attributes)(engine)
