"""The numbers, `math`, `min` and `max` that a user's functions see while they are traced."""

import math
from collections.abc import Callable
from functools import reduce
from numbers import Real
from types import ModuleType
from typing import Any

from kinf.filters.nonlinear.graph import MOST_NODES, Builder

_MOST_TESTS = 32  # on one way through a function


class Untraceable(Exception):
    """Its message says how to write the code instead."""


class Recording(Builder):
    """A comparison answers as `answers` says, or else True, so that the tracer can take each way in turn."""

    def __init__(self) -> None:
        super().__init__()
        self.answers: dict[tuple[str, int, int], bool] = {}

    def index(self, value: Any) -> int:
        if isinstance(value, Symbol):
            return value.index
        if not isinstance(value, Real) or not math.isfinite(value):
            raise Untraceable(f"expected a finite number, not {str(value)[:40]}: work on lists one entry at a time")
        return self.add("number", float(value))

    def apply(self, op: str, *values: Any) -> "Symbol":
        if len(self.nodes) > 20 * MOST_NODES:
            raise Untraceable("this takes too many operations for a board: shorten the loop")
        return Symbol(self, self.add(op, *map(self.index, values)))

    def ask(self, op: str, a: Any, b: Any) -> bool:
        if len(self.answers) > _MOST_TESTS:
            raise Untraceable(
                "too many tests depend on run-time values: write a `while` as `for _ in range(5)`, a limit with "
                "min and max, and leave the wrapping of angles to model.angles"
            )
        return self.answers.setdefault((op, self.index(a), self.index(b)), True)


def _operator(op: str, reflected: bool = False) -> Callable[["Symbol", Any], Any]:
    def operator(self: "Symbol", other: Any) -> Any:
        if getattr(other, "ndim", 0):  # numpy then applies it to each entry
            return NotImplemented
        return self.recording.apply(op, *((other, self) if reflected else (self, other)))

    return operator


class Symbol:
    """A number that is known only at run time."""

    def __init__(self, recording: Recording, index: int) -> None:
        self.recording, self.index = recording, index

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("sub"), _operator("sub", True)
    __mul__, __rmul__ = _operator("mul"), _operator("mul", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)

    def __neg__(self) -> Any:
        return 0 - self

    def __pos__(self) -> Any:
        return self

    def __abs__(self) -> Any:
        return _below(self, 0, -self, self)

    def __floordiv__(self, other: Any) -> Any:
        return _floor(self / other)

    def __mod__(self, other: Any) -> Any:
        return self - other * (self // other)

    def __pow__(self, power: Any) -> Any:
        if isinstance(power, Symbol) or 2 * power != int(2 * power) or abs(power) > 64:
            return self.recording.apply("equal", self, 0, 0, _exp(power * _log(self)))
        if power < 0:
            return 1 / self**-power
        return math.prod([self] * int(power), start=_sqrt(self) if power % 1 else 1.0)

    def __rpow__(self, base: Any) -> Any:
        return _exp(self * math.log(base))

    def __lt__(self, other: Any) -> bool:
        return self.recording.ask("below", self, other)

    def __gt__(self, other: Any) -> bool:
        return self.recording.ask("below", other, self)

    def __le__(self, other: Any) -> bool:
        return not self > other

    def __ge__(self, other: Any) -> bool:
        return not self < other

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Symbol | Real) and self.recording.ask("equal", self, other)

    def __bool__(self) -> bool:
        return self != 0

    def __float__(self) -> float:
        raise Untraceable(
            "this value is known only at run time, and the function that takes it cannot be traced: "
            f"use arithmetic and this file's `import math` ({', '.join(FUNCTIONS)})"
        )

    def __index__(self, *_: Any) -> int:
        raise Untraceable(
            "a value that is known only at run time cannot be an index, a count or an int: "
            "choose with `if`, round with math.floor, and make a count a constant of the file"
        )

    __int__ = __round__ = __trunc__ = __index__


def _traced(op: str, plain: Callable[..., Any]) -> Callable[..., Any]:
    def function(*values: Any) -> Any:
        symbol = next((value for value in values if isinstance(value, Symbol)), None)
        return plain(*values) if symbol is None else symbol.recording.apply(op, *values)

    return function


_sqrt, _sin, _cos, _exp, _log, _floor, _atan2 = (
    _traced(name, getattr(math, name)) for name in ("sqrt", "sin", "cos", "exp", "log", "floor", "atan2")
)
_below = _traced("below", lambda a, b, c, d: c if a < b else d)


def _extreme(plain: Callable[..., Any], pick: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    def function(*values: Any, **options: Any) -> Any:
        items = list(values[0] if len(values) == 1 else values)
        traced = not options and any(isinstance(item, Symbol) for item in items)
        return reduce(pick, items) if traced else plain(items, **options)

    return function


def _hypot(*sides: Any) -> Any:
    return _sqrt(sum(side * side for side in sides))


BUILTINS = {
    "min": _extreme(min, lambda a, b: _below(b, a, b, a)),
    "max": _extreme(max, lambda a, b: _below(a, b, b, a)),
}

FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sqrt": _sqrt,
    "hypot": _hypot,
    "dist": lambda p, q: _hypot(*(a - b for a, b in zip(p, q, strict=True))),
    "sin": _sin,
    "cos": _cos,
    "tan": lambda x: _sin(x) / _cos(x),
    "asin": lambda x: _atan2(x, _sqrt(1 - x * x)),
    "acos": lambda x: _atan2(_sqrt(1 - x * x), x),
    "atan": lambda x: _atan2(x, 1),
    "atan2": _atan2,
    "exp": _exp,
    "log": lambda x, base=None: _log(x) if base is None else _log(x) / _log(base),
    "log10": lambda x: _log(x) / math.log(10),
    "pow": lambda x, power: x**power,
    "tanh": lambda x: 1 - 2 / (1 + _exp(2 * _below(x, 20, x, 20))),
    "fabs": abs,
    "copysign": lambda x, sign: _below(sign, 0, -abs(x), abs(x)),
    "floor": _floor,
    "radians": lambda x: x * (math.pi / 180),
    "degrees": lambda x: x * (180 / math.pi),
}

MATH = ModuleType("math")
vars(MATH).update(vars(math) | FUNCTIONS)
