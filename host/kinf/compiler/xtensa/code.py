"""Xtensa code before it has registers: instructions on values, in branches, loops and calls.

The whole blob lives in one register window, and its procedures call each other with `call0`. `a2` holds the filter's
buffer throughout. `a0` is scratch between two instructions, for a procedure that has put its return address aside.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from kinf.compiler.xtensa.encoding import OPPOSITE, Instruction

INTS, REALS = "a", "f"
SCRATCH, STACK, BUFFER = "a0", "a1", "a2"
HERE = "here"  # in a recipe, the register that it fills
REGISTERS = {INTS: [f"a{k}" for k in range(3, 16)], REALS: [f"f{k}" for k in range(16)]}
RESULT = {INTS: "a3", REALS: "f15"}


@dataclass(eq=False)
class Value:
    """What needs a register while it is used. One with a recipe is made again, and never saved."""

    bank: str
    recipe: tuple[Instruction, ...] = ()


@dataclass(eq=False)
class Operation:
    """`name result, args`. Arguments that are not values stand as they are.

    If it is `tied`, the result starts as a copy of the first argument, which the instruction does not name.
    With no name it is just that copy. "spill" and "reload" have the number of a slot on the stack.
    """

    name: str
    result: Value | None
    args: tuple[Any, ...]
    tied: bool = False


@dataclass(eq=False)
class Call:
    callee: Procedure
    result: Value | None
    args: tuple[Value, ...]


@dataclass(frozen=True)
class Test:
    """The branch that is taken if it holds."""

    name: str
    args: tuple[Any, ...]

    def __invert__(self) -> Test:
        return Test(OPPOSITE[self.name], self.args)


@dataclass(eq=False)
class Branch:
    test: Test
    blocks: tuple[list[Step], list[Step]]


@dataclass(eq=False)
class Loop:
    """The first block; then, while the test holds, the second and the first again."""

    test: Test
    blocks: tuple[list[Step], list[Step]]


Step = Operation | Call | Branch | Loop


@dataclass(eq=False)
class Procedure:
    parameters: list[Value]
    body: list[Step] = field(default_factory=list)
    result: Value | None = None
    slots: int = 0  # that "spill" and "reload" use
    frugal: bool = False  # it takes the registers that its callers take last


def argument_registers(banks: list[str]) -> list[str]:
    left = {INTS: iter(REGISTERS[INTS]), REALS: reversed(REGISTERS[REALS])}
    return [next(left[bank]) for bank in banks]


def sources(step: Step) -> list[Value]:
    args = step.test.args if isinstance(step, Branch | Loop) else step.args
    return [arg for arg in args if isinstance(arg, Value)]


def walk(block: list[Step]) -> Iterator[Step]:
    for step in block:
        yield step
        for inner in step.blocks if isinstance(step, Branch | Loop) else ():
            yield from walk(inner)


class Writer:
    """Appends steps to `block`."""

    def __init__(self, block: list[Step]) -> None:
        self.block = block

    def make(self, bank: str, name: str, *args: Any) -> Value:
        self.block.append(Operation(name, result := Value(bank), args))
        return result

    def update(self, name: str, start: Value, *args: Any) -> Value:
        """For an instruction that also reads its first operand."""
        self.block.append(Operation(name, result := Value(start.bank), (start, *args), tied=True))
        return result

    def copy(self, target: Value, source: Value) -> None:
        self.block.append(Operation("", target, (source,), tied=True))

    def do(self, name: str, *args: Any) -> None:
        self.block.append(Operation(name, None, args))
