"""Chooses Xtensa instructions for a scheduled routine."""

import struct
from collections.abc import Mapping
from typing import Any

import numpy as np

from kinf.compiler.graph import BOOL, INT, REAL, Node, kind_of
from kinf.compiler.memory import STACK, Address
from kinf.compiler.simplify import walk
from kinf.compiler.trace import Routine
from kinf.compiler.xtensa import sequences
from kinf.compiler.xtensa.code import (
    BUFFER,
    HERE,
    INTS,
    REALS,
    SCRATCH,
    Branch,
    Call,
    Loop,
    Operation,
    Procedure,
    Step,
    Test,
    Value,
    Writer,
)
from kinf.compiler.xtensa.conditions import Conditions
from kinf.compiler.xtensa.integers import Integers
from kinf.compiler.xtensa.layout import load_int
from kinf_shared import layout

_REAL_OPS = {"add": "add.s", "sub": "sub.s", "mul": "mul.s", "neg": "neg.s", "abs": "abs.s"}
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
# The load, the store, and how far they reach from a register.
_ACCESSES = {layout.REAL: ("lsi", "ssi", 1024), layout.INT: ("l32i", "s32i", 1024), layout.BYTE: ("l8ui", "s8i", 256)}


def _bank(kind: str | None) -> str:
    return REALS if kind == REAL else INTS


def _bits(real: float) -> int:
    with np.errstate(over="ignore"):
        return int(struct.unpack("<i", np.float32(real).tobytes())[0])


_SHORT_CONSTANTS = [_bits(real) for real in sequences.CONSTANTS]


class _Selector:
    def __init__(self, routine: Routine, callees: Mapping[str, Procedure], offsets: Mapping[int, int]) -> None:
        self._callees, self._offsets = callees, offsets
        self._values: dict[int, Value] = {}
        self._tests: dict[int, Test] = {}
        self._constants: dict[tuple[str, int], Value] = {}
        self.procedure = Procedure([self.value(parameter) for parameter in routine.parameters])
        self._out = Writer(self.procedure.body)
        self._integers, self._conditions = (
            Integers(self._out, self.value),
            Conditions(routine.body, self._out, self.value),
        )
        # The sums of a run-time index and a page of the buffer, each made once, where the index is.
        self._pointers: dict[int, dict[int, Value]] = {}
        for node in walk(routine.body):
            if node.op in ("load", "store", "fetch") and isinstance(index := node.args[-1], Node) and index.op == "mul":
                self._pointers.setdefault(index.id, {})[self._page(node.detail, 0)[0]] = Value(INTS)

    def value(self, item: Any) -> Value:
        if isinstance(item, Node):
            if item.id in self._tests:
                return self._conditions.number(self._tests[item.id])
            return self._values.setdefault(item.id, Value(_bank(item.kind)))
        if not isinstance(item, float):
            return self._constants.setdefault((INTS, int(item)), Value(INTS, (load_int(HERE, int(item)),)))
        bits = _bits(item)
        if bits in _SHORT_CONSTANTS:
            made = Value(REALS, (("const.s", HERE, _SHORT_CONSTANTS.index(bits)),))
        else:  # the FPU cannot load from the memory that holds code
            made = Value(REALS, (load_int(SCRATCH, bits), ("wfr", HERE, SCRATCH)))
        return self._constants.setdefault((REALS, bits), made)

    def _test(self, condition: Any) -> Test:
        known = self._tests.get(condition.id) if isinstance(condition, Node) else None
        return known or Test("bnez", (self.value(condition),))

    def _page(self, address: Address, index: int) -> tuple[int, int]:
        offset, reach = self._offsets.get(address.offset, address.offset) + index, _ACCESSES[address.type][2]
        return offset - offset % reach, offset % reach

    def _base(self, page: int) -> Value | str:
        steps = [min(page - done, 32512) for done in range(0, page, 32512)]
        recipe = tuple(("addmi", HERE, HERE if k else BUFFER, step) for k, step in enumerate(steps))
        return self._constants.setdefault(("page", page), Value(INTS, recipe)) if page else BUFFER

    def _place(self, address: Address, index: Any) -> tuple[Value | str, int]:
        page, offset = self._page(address, 0 if isinstance(index, Node) else index)
        if not isinstance(index, Node):
            return self._base(page), offset
        if index.id in self._pointers:
            return self._pointers[index.id][page], offset
        return self._integers.sum(index, self._base(page)), offset

    def _load(self, target: Node, address: Address, index: Any) -> None:
        if address.type == STACK:
            self._out.block.append(Operation("reload", self.value(target), (address.offset,)))
        else:
            place = self._place(address, index)
            self._out.block.append(Operation(_ACCESSES[address.type][0], self.value(target), place))

    def _store(self, item: Any, address: Address, index: Any) -> None:
        if address.type == STACK:
            self._out.do("spill", self.value(item), address.offset)
            self.procedure.slots = max(self.procedure.slots, address.offset + 1)
        elif isinstance(item, float):
            self._out.do("s32i", self.value(_bits(item)), *self._place(address, index))
        else:
            self._out.do(_ACCESSES[address.type][1], self.value(item), *self._place(address, index))

    def _call(self, callee: Procedure, kind: str | None, args: tuple[Any, ...]) -> Value | None:
        result = Value(_bank(kind)) if kind else None
        self._out.block.append(Call(callee, result, tuple(map(self.value, args))))
        return result

    def _select(self, node: Node, condition: Node, a: Any, b: Any) -> Value:
        if node.kind == INT and (extreme := self._integers.extreme(condition, a, b)):
            return extreme
        test, now = self._test(condition), self._conditions.position[node.id]
        spent = [not isinstance(item, Node) or self._conditions.last_use[item.id] <= now for item in (a, b)]
        if spent[0] and isinstance(b, Node) and not (spent[1] and isinstance(a, Node)):
            test, a, b = ~test, b, a
        return self._conditions.choose(test, self.value(a), self.value(b))

    def _real(self, node: Node) -> Value | None:
        name, operands = sequences.operation(node)
        if name in self._callees:
            return self._call(self._callees[name], REAL, operands)
        args = [self.value(operand) for operand in operands]
        if name in sequences.SEQUENCES:
            return sequences.SEQUENCES[name](self._out, *args)
        if node.op in _REAL_OPS:
            return self._out.make(REALS, _REAL_OPS[node.op], *args)
        start = self._out.make(REALS, "neg.s", args[2]) if node.op == "fnms" else args[2]
        return self._out.update("msub.s" if node.op == "fms" else "madd.s", start, *args[:2])

    def _truth(self, node: Node) -> Test | Value:
        if node.op == "not":
            return ~self._test(node.args[0])
        if node.op in _COMPARISONS:
            real = kind_of(node.args[0]) == REAL
            return self._conditions.compare_reals(node) if real else self._integers.comparison(node.op, *node.args)
        a, b = node.args
        a, b = (a, b) if a.id in self._tests else (b, a)
        decided = ~self._test(a) if node.op == "&&" else self._test(a)
        return self._conditions.choose(decided, self.value(node.op == "||"), self.value(b))

    def _expression(self, node: Node) -> Test | Value | None:
        first = node.args[0] if node.args else None
        if node.op == "call":
            return self._call(self._callees[node.detail.name], node.kind, node.args)
        if node.op == "select":
            return self._select(node, *node.args)
        if node.op == "convert" and REAL in (node.kind, kind_of(first)):
            return self._out.make(_bank(node.kind), "float.s" if node.kind == REAL else "trunc.s", self.value(first), 0)
        if node.op in ("read", "rounded", "convert") or (node.op == "abs" and node.kind == BOOL):
            return self.value(first)
        if node.kind == BOOL:
            return self._truth(node)
        return self._real(node) if node.kind == REAL else self._integers.arithmetic(node.op, *node.args)

    def _nested(self, block: list[Node]) -> list[Step]:
        outer, self._out.block = self._out.block, []
        self.run(block)
        inner, self._out.block = self._out.block, outer
        return inner

    def _loop(self, block: list[Node]) -> Loop:
        at = next(at for at, node in enumerate(block) if node.op == "leave")
        head = self._nested(block[:at])
        return Loop(self._test(block[at].args[0]), (head, self._nested(block[at + 1 :])))

    def run(self, block: list[Node]) -> None:
        for node in block:
            if node.op == "if":
                branch = Branch(self._test(node.args[0]), (self._nested(node.blocks[0]), self._nested(node.blocks[1])))
                self._out.block.append(branch)
            elif node.op == "loop":
                loop = self._loop(node.blocks[0])
                self._out.block.append(loop)
            elif node.op == "return":
                self.procedure.result = self.value(node.args[0])
            elif node.op == "assign":
                self._out.copy(self.value(node.detail), self.value(node.args[0]))
            elif node.op == "store":
                self._store(node.args[0], node.detail, node.args[1])
            elif node.op in ("load", "fetch"):
                self._load(node if node.op == "load" else node.args[0], node.detail, node.args[-1])
            elif isinstance(result := self._expression(node), Test):
                self._tests[node.id] = result
            elif result:
                self._out.copy(self.value(node), result)
                for page, pointer in self._pointers.get(node.id, {}).items():
                    self._out.copy(pointer, self._integers.sum(node, self._base(page)))


def select(routine: Routine, callees: Mapping[str, Procedure], offsets: Mapping[int, int]) -> Procedure:
    """`callees` are the routines by name, and the sequences that are to be called and not written out."""
    selector = _Selector(routine, callees, offsets)
    selector.run(routine.body)
    return selector.procedure
