"""Division and square root, which the FPU does in steps. The results round as IEEE 754 says.

These are the recurrences of the Xtensa ISA's floating-point option, in an order that needs six registers. `nexp01.s`
gives minus the operand, scaled to between 1 and 4; the last four instructions put the scale back, deal with zeros,
infinities and NaN, and round. QEMU skips every step but `mkdadj.s` and `mksadj.s`, so the tests model them too.
"""

from collections.abc import Callable
from typing import Any

from kinf.compiler.graph import Node, same
from kinf.compiler.xtensa.code import HERE, REALS, Procedure, Value, Writer

CONSTANTS = (0.0, 1.0, 2.0, 0.5)  # of `const.s`


def _constant(value: float) -> Value:
    return Value(REALS, (("const.s", HERE, CONSTANTS.index(value)),))


def _plus(out: Writer, start: Value | float, a: Value, b: Value) -> Value:
    return out.update("maddn.s", start if isinstance(start, Value) else _constant(start), a, b)


def _finish(out: Writer, estimate: Value, residual: Value, slope: Value, scale: Value) -> Value:
    estimate, slope = out.update("addexpm.s", estimate, scale), out.update("addexp.s", slope, scale)
    return out.update("divn.s", estimate, residual, slope)


def _quotient(out: Writer, a: Value | None, b: Value) -> Value:
    """Newton's method on y = 1/b, while q gains (a − b q) y. No `a` means 1, which needs no scaling."""
    y, minus_b = out.make(REALS, "div0.s", b), out.make(REALS, "nexp01.s", b)
    scale = out.update("mkdadj.s", b, a or _constant(1.0))
    scaled = out.make(REALS, "neg.s", out.make(REALS, "nexp01.s", a)) if a else None

    def refined(y: Value) -> Value:
        return _plus(out, y, _plus(out, 1.0, minus_b, y), y)

    q = _plus(out, 0.0, scaled, y) if scaled else y
    y = refined(refined(y))
    q = _plus(out, q, _plus(out, scaled or 1.0, minus_b, q), y)
    y = refined(y)
    return _finish(out, q, _plus(out, scaled or 1.0, minus_b, q), y, scale)


def _inverse(out: Writer, b: Value) -> Value:
    return _quotient(out, None, b)


def _root(out: Writer, x: Value) -> Value:
    """Newton's method on y = 1/√x, while s gains (x − s²) y/2."""
    y, minus_x = out.make(REALS, "sqrt0.s", x), out.make(REALS, "nexp01.s", x)
    scale = out.make(REALS, "mksadj.s", x)
    half = _constant(0.5)
    minus_half_x = out.update("addexp.s", minus_x, half)
    y = _plus(out, y, _plus(out, 0.5, _plus(out, 0.0, y, y), minus_half_x), y)
    error = _plus(out, 0.5, _plus(out, 0.0, y, minus_half_x), y)
    s = _plus(out, 0.0, out.make(REALS, "neg.s", minus_x), y)
    h = _plus(out, 0.0, half, y)
    s = _plus(out, s, _plus(out, minus_x, s, s), out.make(REALS, "neg.s", h))
    minus_h = out.make(REALS, "neg.s", _plus(out, h, error, h))
    return _finish(out, s, _plus(out, minus_x, s, s), minus_h, scale)


SEQUENCES: dict[str, Callable[..., Value]] = {"div": _quotient, "inverse": _inverse, "sqrt": _root}


def operation(node: Node) -> tuple[str, tuple[Any, ...]]:
    """Its name and operands, with 1/x told apart from other divisions."""
    return ("inverse", node.args[1:]) if node.op == "div" and same(node.args[0], 1.0) else (node.op, node.args)


def subroutine(name: str) -> Procedure:
    procedure = Procedure([Value(REALS) for _ in range(2 if name == "div" else 1)], frugal=True)
    procedure.result = SEQUENCES[name](Writer(procedure.body), *procedure.parameters)
    return procedure
