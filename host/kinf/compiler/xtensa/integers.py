"""Chooses instructions for arithmetic and comparisons on ints."""

from collections.abc import Callable
from typing import Any

from kinf.compiler.graph import Node
from kinf.compiler.xtensa.code import INTS, Test, Value, Writer
from kinf.compiler.xtensa.encoding import BRANCH_CONSTANTS

_PLAIN = {"add": "add", "sub": "sub", "mul": "mull", "&": "and", "|": "or", "^": "xor", "neg": "neg", "abs": "abs"}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
_BRANCHES = {"<": "blt", ">=": "bge", "==": "beq", "!=": "bne"}


def _exponent(number: Any) -> int | None:
    """k, if it is the constant 2ᵏ."""
    whole = isinstance(number, int) and 0 < number < 1 << 31
    return number.bit_length() - 1 if whole and number.bit_count() == 1 else None


def _with_constant(value: Any, op: str) -> tuple[Node, int] | None:
    """The operands of `value`, if it is `node op constant`."""
    found = isinstance(value, Node) and value.op == op and isinstance(value.args[1], int)
    return (value.args[0], value.args[1]) if found else None


class Integers:
    def __init__(self, out: Writer, value: Callable[[Any], Value]) -> None:
        self._out, self._value = out, value

    def _make(self, name: str, *args: Any) -> Value:
        return self._out.make(INTS, name, *args)

    def sum(self, a: Any, b: Value | str) -> Value:
        if (product := _with_constant(a, "mul")) and product[1] in (2, 4, 8):
            return self._make(f"addx{product[1]}", self._value(product[0]), b)
        return self._make("add", self._value(a), b)

    def _masked(self, a: Any, mask: int) -> Value:
        if not (bits := _exponent(mask + 1)) or bits > 16:
            return self._make("and", self._value(a), self._value(mask))
        shifted = _with_constant(a, ">>")
        source, shift = shifted if shifted and 0 <= shifted[1] <= 32 - bits else (a, 0)
        return self._make("extui", self._value(source), shift, bits)

    def _floored(self, op: str, a: Any, b: Any) -> Value:
        """Python's `//` and `%`. The instructions truncate, and trap on zero, which a side not chosen may divide by."""
        dividend, divisor = self._value(a), self._value(b)
        if isinstance(b, Node) or not b:
            divisor = self._out.update("moveqz", divisor, self._value(1), divisor)
        rest = self._make("rems", dividend, divisor)
        opposed = self._out.update("moveqz", self._make("xor", rest, divisor), rest, rest)
        borrow = self._make("srai", opposed, 31)
        if op == "//":
            return self._make("add", self._make("quos", dividend, divisor), borrow)
        return self._make("add", rest, self._make("and", borrow, divisor))

    def _by_constant(self, op: str, a: Node, b: int) -> Value | None:
        power = _exponent(b)
        if op in ("add", "sub") and -128 <= (addend := b if op == "add" else -b) < 128:
            return self._make("addi", self._value(a), addend)
        if op == "&" or (op == "%" and power is not None):
            return self._masked(a, b if op == "&" else b - 1)
        if op in ("mul", "//") and power is not None:
            op, b = "<<" if op == "mul" else ">>", power
        if op == ">>" or (op == "<<" and b == 0):
            return self._make("srai", self._value(a), min(b, 31))
        return self._make("slli", self._value(a), b) if op == "<<" and b < 32 else None

    def arithmetic(self, op: str, *args: Any) -> Value:
        a, b = args[0], args[-1]
        if op in ("add", "mul", "&") and (not isinstance(a, Node) or (op == "add" and _with_constant(b, "mul"))):
            a, b = b, a
        if isinstance(a, Node) and not isinstance(b, Node) and (quick := self._by_constant(op, a, b)):
            return quick
        if op in ("//", "%"):
            return self._floored(op, a, b)
        if op in ("<<", ">>"):
            shifted = self._value(a)
            self._out.do("ssl" if op == "<<" else "ssr", self._value(b))
            return self._make("sll" if op == "<<" else "sra", shifted)
        return self.sum(a, self._value(b)) if op == "add" else self._make(_PLAIN[op], *map(self._value, args))

    def comparison(self, op: str, a: Any, b: Any) -> Test:
        if not isinstance(a, Node):
            op, a, b = _MIRRORED[op], b, a
        if op in ("<=", ">"):
            op, a, b = (_MIRRORED[op], b, a) if isinstance(b, Node) else ("<" if op == "<=" else ">=", a, b + 1)
        if isinstance(b, Node) or b not in (0, *BRANCH_CONSTANTS):
            return Test(_BRANCHES[op], (self._value(a), self._value(b)))
        return Test(f"{_BRANCHES[op]}i", (self._value(a), b)) if b else Test(f"{_BRANCHES[op]}z", (self._value(a),))

    def extreme(self, condition: Node, a: Any, b: Any) -> Value | None:
        """`a if condition else b`, if that is the lesser or the greater of the two."""
        if condition.op in ("<", ">"):
            for pair, op in (((a, b), "<"), ((b, a), ">")):
                if all(
                    x is y or (type(x) is type(y) is int and x == y) for x, y in zip(condition.args, pair, strict=True)
                ):
                    return self._make("min" if condition.op == op else "max", self._value(a), self._value(b))
        return None
