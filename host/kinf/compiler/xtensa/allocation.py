"""Gives values their registers in one pass over the code. When none is free, the one needed last goes (Belady)."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from math import inf
from typing import Any

from kinf.compiler.xtensa import code
from kinf.compiler.xtensa.code import Branch, Call, Loop, Operation, Procedure, Step, Test, Value
from kinf.compiler.xtensa.layout import Label, Line
from kinf.compiler.xtensa.lifetimes import Lifetimes, Live, made_in, used_in
from kinf.compiler.xtensa.registers import Holding, meeting

_SOON = 20  # steps, within which a constant keeps its register against a value that would merely like it


@dataclass(frozen=True)
class Allocated:
    """In its lines, "spill" and "reload" name a register and a slot, and "call" a procedure."""

    lines: list[Line]
    slots: int
    clobbers: frozenset[str]


class _Allocator:
    def __init__(self, procedure: Procedure, callees: Mapping[Procedure, Allocated]) -> None:
        self.life, self._callees = Lifetimes(procedure), callees
        self._order = {bank: names[:: -1 if procedure.frugal else 1] for bank, names in code.REGISTERS.items()}
        self.clobbers: set[str] = set()
        self._evicted: set[Value] = set()
        self._now = 0
        # A value would like the register that it had last, or that of the value which it turns into.
        self._liked: dict[Value, str] = {}
        self._becomes: dict[Value, Value] = {}
        for step in code.walk(procedure.body):
            if isinstance(step, Operation) and step.tied and step.result:
                if not step.args[0].recipe and step.args[0] not in self.life.after[step]:
                    self._becomes[step.args[0]] = step.result
            elif isinstance(step, Call):
                self._liked |= zip(step.args, code.argument_registers([arg.bank for arg in step.args]), strict=True)
        if procedure.result:
            self._liked[procedure.result] = code.RESULT[procedure.result.bank]

    def _wish(self, value: Value | None) -> str | None:
        for _ in range(8):
            if value is None or value in self._liked:
                break
            value = self._becomes.get(value)
        return self._liked.get(value) if value else None

    def _evict(self, value: Value, held: Holding) -> str:
        held.save(value)
        self._evicted.add(value)
        return held.registers.pop(value)

    def _take(self, value: Value, held: Holding, spared: Collection[str] = ()) -> str:
        """An empty register for it."""
        owners = {register: owner for owner, register in held.registers.items()}
        choices = [register for register in self._order[value.bank] if register not in spared]

        def ease(register: str) -> float:
            if (owner := owners.get(register)) is None:
                return inf
            cost = len(owner.recipe) or (1.2 if owner in held.saved else 2.5)
            return min(self.life.distance(owner, self._now), 1e9) / cost

        register = self._wish(value) or ""
        taken = register in owners and not (owners[register].recipe and ease(register) > _SOON)
        if register not in choices or taken:
            register = max(choices, key=ease)
        if register in owners:
            self._evict(owners[register], held)
        self.clobbers.add(register)
        return register

    def _hold(self, value: Value, register: str, held: Holding) -> None:
        held.registers[value] = self._liked[value] = register

    def _operands(self, args: tuple[Any, ...], held: Holding, also: Value | None = None) -> list[Any]:
        """Bring these into registers, and name them."""
        values = [arg for arg in args if isinstance(arg, Value)]
        for value in values:
            if value not in held.registers:
                spared = [held.registers[v] for v in (*values, also) if v in held.registers]
                register = self._take(value, held, spared)
                held.fill(register, value)
                self._hold(value, register, held)
        return [held.registers[arg] if isinstance(arg, Value) else arg for arg in args]

    def _is_spent(self, value: Value, step: Operation | Call) -> bool:
        if value.recipe:
            return self.life.distance(value, self._now) == inf
        return value is step.result or value not in self.life.after[step]

    def _operation(self, step: Operation, held: Holding) -> None:
        start, result = step.args[0] if step.tied else None, step.result
        operands = self._operands(step.args[step.tied :], held, start)
        register = ""
        if start and result and start in held.registers and self._is_spent(start, step):
            register = held.registers[start]
        elif start and result:
            register = self._take(result, held, [*operands, held.registers.get(start, "")])
            held.fill(register, start)
        for value in code.sources(step):
            if self._is_spent(value, step):
                held.forget(value)
        if result:
            register = register or self._take(result, held)
            self.clobbers.add(register)
            self._hold(result, register, held)
            operands.insert(0, register)
        held.out += [(step.name, *operands)] if step.name else []

    def _call(self, step: Call, held: Holding) -> None:
        lost = self._callees[step.callee].clobbers
        wanted = dict(zip(code.argument_registers([arg.bank for arg in step.args]), step.args, strict=True))
        kept = {v: r for v, r in held.registers.items() if r not in lost and not self._is_spent(v, step)}
        threatened = [v for v in held.registers if v not in kept and not v.recipe and not self._is_spent(v, step)]
        for value in sorted(threatened, key=lambda value: self.life.distance(value, self._now)):
            if free := [r for r in self._order[value.bank] if r not in lost and r not in kept.values()]:
                wanted[free[0]], kept[value] = value, free[0]
            else:
                held.save(value)
        held.shuffle(wanted)
        held.out.append(("call", step.callee))
        self._evicted |= held.registers.keys() - kept.keys()
        self.clobbers |= lost | wanted.keys()
        held.registers, held.saved = kept, held.saved & self.life.after[step] - {step.result}
        if step.result and step.result in self.life.after[step]:
            self._hold(step.result, code.RESULT[step.result.bank], held)

    def _test(self, step: Branch | Loop, held: Holding) -> Test:
        self._now = self.life.position[step]
        return Test(step.test.name, tuple(self._operands(step.test.args, held)))

    def _branch(self, step: Branch, held: Holding) -> None:
        """The shorter arm decides where values are at the join, so that an empty one stays empty."""
        test, arms = self._test(step, held), [held.fork(live) for live in self.life.entering[step]]
        first, second = (1, 0) if len(step.blocks[1]) <= len(step.blocks[0]) else (0, 1)
        self.run(step.blocks[first], arms[first])
        self._liked |= arms[first].registers
        self.run(step.blocks[second], arms[second])
        joined = meeting(arms[first], arms[second])
        arms[second].become(joined)
        held.registers, held.saved = joined.registers, joined.saved
        (yes, no), other, end = (arm.out for arm in arms), Label(), Label()
        if yes and no:
            held.out += [_jump(~test, other), *yes, ("j", end), other, *no, end]
        elif yes or no:
            held.out += [_jump(~test if yes else test, end), *yes, *no, end]

    def _turn(self, step: Loop, top: Holding) -> tuple[Holding, Test, Holding]:
        self._liked |= top.registers
        head = top.fork(self.life.entering[step][0])
        self.run(step.blocks[0], head)
        test, body = self._test(step, head), head.fork(self.life.entering[step][1])
        self.run(step.blocks[1], body)
        return head, test, body

    def _loop(self, step: Loop, held: Holding) -> None:
        """A trial turn shows which values can keep a register all the way round. The others go to the stack first."""
        live, outer = self.life.entering[step][0], self._evicted
        top = held.fork(live)
        for value in used_in(step):
            if value.recipe or value in live:
                self._operands((value,), top)
        self._evicted = set()
        self._turn(step, top)
        top.registers = {value: register for value, register in top.registers.items() if value not in self._evicted}
        top.saved = {value for value in live if value not in top.registers} | held.saved & live - made_in(step)
        self._evicted = outer | (held.registers.keys() - top.registers.keys())
        held.become(top)
        head, test, body = self._turn(step, top)
        body.become(top)
        start, again = Label(), Label()
        held.out += [("j", start), again, *body.out, start, *head.out, _jump(test, again)]
        left = head.fork(self.life.after[step])
        held.registers, held.saved = left.registers, left.saved

    def run(self, block: list[Step], held: Holding) -> None:
        for step in block:
            if isinstance(step, Loop):
                self._loop(step, held)
            elif isinstance(step, Branch):
                self._branch(step, held)
            else:
                self._now = self.life.position[step]
                self._call(step, held) if isinstance(step, Call) else self._operation(step, held)


def _jump(test: Test, target: Label) -> Line:
    return test.name, *test.args, target


def _share_slots(lines: list[Line], life: Lifetimes, first: int) -> tuple[list[Line], int]:
    """Values whose lives do not overlap get the same slot."""
    saved = dict.fromkeys(line[-1] for line in lines if isinstance(line, tuple) and isinstance(line[-1], Value))
    slots: dict[Value, int] = {}
    busy: list[int] = []
    for value in sorted(saved, key=life.span):
        start, end = life.span(value)
        slot = next((k for k, until in enumerate(busy) if until < start), len(busy))
        busy[slot : slot + 1], slots[value] = [end], first + slot
    placed = [
        (*line[:-1], slots[line[-1]]) if isinstance(line, tuple) and isinstance(line[-1], Value) else line
        for line in lines
    ]
    return placed, first + len(busy)


def allocate(procedure: Procedure, callees: Mapping[Procedure, Allocated]) -> Allocated:
    allocator = _Allocator(procedure, callees)
    incoming = code.argument_registers([value.bank for value in procedure.parameters])
    start: Live = allocator.life.at_start
    held = Holding(dict(zip(procedure.parameters, incoming, strict=True))).fork(start)
    allocator.run(procedure.body, held)
    outgoing = {code.RESULT[procedure.result.bank]: procedure.result} if procedure.result else {}
    held.shuffle(outgoing)
    lines, slots = _share_slots(held.out, allocator.life, procedure.slots)
    return Allocated(lines, slots, frozenset({*allocator.clobbers, *incoming, *outgoing}))
