"""Truth values. A comparison stays a test for as long as it can, and becomes 0 or 1 only where a number is needed.

Comparisons of reals write one of the sixteen boolean registers, which are handed out here. `andb` and `orb` are not
used: they would save little, and QEMU loses their result when a comparison follows.
"""

from bisect import bisect_right
from collections.abc import Callable
from typing import Any

from kinf.compiler.graph import Node
from kinf.compiler.simplify import operands, walk
from kinf.compiler.xtensa.code import REALS, Branch, Operation, Test, Value, Writer

# Every one is false of NaN, so `!=` is the opposite of `==`, but `>=` is not the opposite of `<`.
_COMPARISONS = {"<": "olt.s", ">": "olt.s", "<=": "ole.s", ">=": "ole.s", "==": "oeq.s", "!=": "oeq.s"}
_MOVES = {"bt": "movt", "bf": "movf", "beqz": "moveqz", "bnez": "movnez", "bltz": "movltz", "bgez": "movgez"}


class Conditions:
    def __init__(self, body: list[Node], out: Writer, value: Callable[[Any], Value]) -> None:
        self._out, self._value = out, value
        nodes = list(walk(body))
        self.position = {node.id: at for at, node in enumerate(nodes)}
        self._calls = [at for at, node in enumerate(nodes) if node.op == "call"]
        self.last_use = {arg.id: at for at, node in enumerate(nodes) for arg in operands(node)}
        for loop in (node for node in nodes if node.op == "loop"):  # its next turn needs again what it did not make
            inside = list(walk([loop]))
            for arg in (arg for node in inside for arg in operands(node)):
                if self.position.get(arg.id, -1) < self.position[loop.id]:
                    self._extend(arg, self.position[inside[-1].id] + 1)
        for node in reversed(nodes):
            if node.op == "not":
                self._extend(node.args[0], self.last_use.get(node.id, 0))
        self._busy = [0] * 16  # until where. The last is for a result that cannot stay

    def _extend(self, node: Node, until: int) -> None:
        self.last_use[node.id] = max(self.last_use[node.id], until)

    def compare_reals(self, node: Node) -> Test:
        now, last = self.position[node.id], self.last_use.get(node.id, 0)
        number = next(k for k, until in enumerate(self._busy) if until <= now)
        a, b = map(self._value, node.args[:: -1 if node.op[0] == ">" else 1])
        self._out.do(_COMPARISONS[node.op], f"b{number}", a, b)
        test = Test("bf" if node.op == "!=" else "bt", (f"b{number}",))
        called = bisect_right(self._calls, now) != bisect_right(self._calls, last - 1)
        if number == 15 or called:
            return Test("bnez", (self.number(test),))
        self._busy[number] = last
        return test

    def choose(self, test: Test, a: Value, b: Value) -> Value:
        """`a` if the test holds, or else `b`. It is cheapest if nothing needs `b` afterwards."""
        if test.name in _MOVES:
            return self._out.update(_MOVES[test.name] + ".s" * (a.bank == REALS), b, a, *test.args)
        self._out.copy(result := Value(a.bank), b)
        self._out.block.append(Branch(test, ([Operation("", result, (a,), tied=True)], [])))
        return result

    def number(self, test: Test) -> Value:
        return self.choose(test, self._value(1), self._value(0))
