"""What the registers hold at one point of the code, and the instructions that change that."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from kinf.compiler.xtensa.code import HERE, INTS, SCRATCH, Value
from kinf.compiler.xtensa.encoding import Instruction
from kinf.compiler.xtensa.layout import Line
from kinf.compiler.xtensa.lifetimes import Live


def move(target: str, source: str) -> Instruction:
    return {"aa": "mov.n", "ff": "mov.s", "af": "rfr", "fa": "wfr"}[target[0] + source[0]], target, source


@dataclass
class Holding:
    """A live value is in a register, or saved on the stack, or both. `out` receives the code."""

    registers: dict[Value, str] = field(default_factory=dict)
    saved: set[Value] = field(default_factory=set)
    out: list[Line] = field(default_factory=list)

    def fork(self, live: Live) -> Holding:
        """The same, for a new piece of code that needs only these values."""
        return Holding({v: r for v, r in self.registers.items() if v.recipe or v in live}, self.saved & live)

    def forget(self, value: Value) -> None:
        self.registers.pop(value, None)
        self.saved.discard(value)

    def is_safe(self, value: Value) -> bool:
        """Whether it can be had without its register."""
        return bool(value.recipe) or value in self.saved

    def save(self, value: Value) -> None:
        if not self.is_safe(value):
            self.out.append(("spill", self.registers[value], value))
            self.saved.add(value)

    def fill(self, register: str, value: Value) -> None:
        """Put a copy of the value there."""
        if value in self.registers:
            self.out += [move(register, self.registers[value])] if register != self.registers[value] else []
        elif value.recipe:
            self.out += [tuple(register if part == HERE else part for part in line) for line in value.recipe]
        else:
            assert value in self.saved, "a value is used before it is made"
            self.out.append(("reload", register, value))

    def shuffle(self, wanted: Mapping[str, Value]) -> None:
        """Fill these registers as if all at once. It leaves `registers` for the caller to set right."""
        moves = {to: self.registers[v] for to, v in wanted.items() if self.registers.get(v, to) != to}
        while moves:
            ready = [target for target in moves if target not in moves.values()]
            self.out += [move(target, moves.pop(target)) for target in ready]
            if not ready:  # only circles are left
                parked = next(iter(moves))
                self.out.append(move(SCRATCH, parked))
                moves = {target: SCRATCH if source == parked else source for target, source in moves.items()}
        for register, value in wanted.items():
            if value not in self.registers:
                self.fill(register, value)

    def become(self, other: Holding) -> None:
        for value in list(self.registers):
            if value in other.saved:
                self.save(value)
        self.shuffle({register: value for value, register in other.registers.items()})
        self.registers, self.saved = dict(other.registers), set(other.saved)


def meeting(first: Holding, second: Holding) -> Holding:
    """Where two paths join. The first needs no code to become it."""
    registers = {
        value: register
        for value, register in first.registers.items()
        if second.registers.get(value) == register or not (first.is_safe(value) and second.is_safe(value))
    }
    return Holding(registers, {value for value in first.saved if value in second.saved or value not in registers})


def store_and_load(register: str) -> tuple[str, str]:
    return ("s32i", "l32i") if register[0] == INTS else ("ssi", "lsi")
