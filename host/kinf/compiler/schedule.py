"""Places loads and stores so that few values are in registers at once.

A C compiler that sees hundreds of live values copies them to the stack. Most of ours already have
a home in the buffer, so it is cheaper to drop one and load it again: Belady's rule picks which.
It picks better than the C compiler among those with no home too, which get a slot on the stack.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from kinf.compiler.graph import REAL, Node
from kinf.compiler.memory import STACK, Address
from kinf.compiler.order import is_cell_access
from kinf.compiler.simplify import operands, walk


def _clobbered(node: Node) -> set[int]:
    cells: set[int] = set()
    for inner in walk([node]):
        if inner.op == "store":
            cells |= inner.detail.cells or set()
        elif inner.op == "call":
            cells |= inner.detail.written
    return cells


@dataclass
class _State:
    held: dict[int, Node]  # values in registers
    homes: dict[int, tuple[Node, Node]]  # values in memory, each with the load or store that says where

    def copy(self) -> "_State":
        return _State(dict(self.held), dict(self.homes))


class _Scheduler:
    def __init__(self, body: list[Node], registers: int, spills: bool, room: Mapping[str, int]) -> None:
        self._registers, self._spills, self._room = registers, spills, room
        self._looped: set[int] = set()
        self._slots: list[float] = []  # when each slot on the stack falls free
        self._start: dict[int, int] = {}
        self._end: dict[int, int] = {}
        self._uses: dict[int, list[float]] = defaultdict(list)
        self._skipped: list[tuple[int, int]] = []  # the `else` of each `if` whose first arm we are in
        self._number(body, [])
        for uses in self._uses.values():
            uses.sort()

    def _number(self, block: list[Node], loops: list[list[Node]]) -> None:
        for node in block:
            self._start[node.id] = len(self._start)
            for arg in operands(node):
                self._uses[arg.id].append(self._start[node.id])
                for used in loops:
                    used.append(arg)
            inside: list[Node] = []
            for inner in node.blocks:
                self._number(inner, [*loops, inside] if node.op == "loop" else loops)
            self._end[node.id] = len(self._start) - 1
            self._looped.update(arg.id for arg in inside)
            for arg in inside:  # the next turn needs it again
                if self._start.get(arg.id, -1) < self._start[node.id]:
                    self._uses[arg.id].append(self._end[node.id] + 0.5)

    def _next_use(self, value: Node, after: int) -> float | None:
        uses = self._uses[value.id]
        at = bisect_right(uses, after)
        for first, last in reversed(self._skipped):
            if at < len(uses) and first <= uses[at] <= last:
                at = bisect_right(uses, last)
        return uses[at] if at < len(uses) else None

    def _fetch(self, value: Node, state: _State, out: list[Node]) -> None:
        if value.id not in state.held and value.id in state.homes:
            access = state.homes[value.id][1]
            out.append(Node(value.graph, "fetch", (value, access.args[-1]), None, access.detail))
        if value.kind == REAL or value.id in state.homes:
            state.held[value.id] = value

    def _vacate(self, cells: set[int] | frozenset[int], after: int, state: _State, out: list[Node]) -> None:
        """These cells are about to change: rescue what lives there and is needed later."""
        for value in [value for value, access in state.homes.values() if not cells.isdisjoint(access.detail.cells)]:
            if self._next_use(value, after) is not None:
                self._fetch(value, state, out)
            del state.homes[value.id]

    def _may_spill(self, value: Node) -> bool:
        """What a loop uses is left to the C compiler, which knows that a load there is paid at every turn."""
        return self._spills and value.op != "variable" and value.id not in self._looped

    def _spill(self, value: Node, now: int, state: _State, out: list[Node]) -> None:
        slot = next((k for k, busy in enumerate(self._slots) if busy <= now), len(self._slots))
        self._slots[slot : slot + 1] = [self._uses[value.id][-1]]
        out.append(Node(value.graph, "store", (value, 0), None, Address(STACK, slot, frozenset())))
        state.homes[value.id] = value, out[-1]

    def _evict(self, now: int, state: _State, keep: int, out: list[Node]) -> None:
        ranked = [(self._next_use(value, now), value) for value in state.held.values()]
        for use, value in ranked:
            if use is None:
                del state.held[value.id]
                state.homes.pop(value.id, None)
        reals = sum(value.kind == REAL for value in state.held.values())
        spare = [
            (use, value.id)
            for use, value in ranked
            if use is not None and (value.id in state.homes or (keep and self._may_spill(value)))
        ]
        for _, key in sorted(spare, reverse=True):
            if keep == 0 or (reals > keep and state.held[key].kind == REAL):
                if key not in state.homes:
                    self._spill(state.held[key], now, state, out)
                reals -= 1
                del state.held[key]

    def run(self, block: list[Node], state: _State) -> _State:
        out: list[Node] = []
        for node in block:
            now = self._start[node.id]
            if node.op == "load" and is_cell_access(node):
                for index in operands(node):
                    self._fetch(index, state, out)
                state.homes[node.id] = node, node
                continue
            for arg in operands(node):
                self._fetch(arg, state, out)
            if node.op in self._room:
                self._evict(now - 1, state, self._registers - self._room[node.op], out)
            if node.op == "if":
                self._vacate_for_branch(node, state, out)
                state = self._branch(node, state)
            elif node.op in ("loop", "call"):
                self._vacate(_clobbered(node), now, state, out)
                self._evict(now, state, 0, out)
                for inner in node.blocks:
                    self.run(inner, state.copy())
            elif is_cell_access(node):
                self._vacate(node.detail.cells, now, state, out)
                value = node.args[0]
                if isinstance(value, Node) and value.kind == REAL and value.id not in state.homes:
                    state.homes[value.id] = value, node
            out.append(node)
            if node.kind == REAL:
                state.held[node.id] = node
            if len(state.held) > self._registers:
                self._evict(self._end[node.id], state, self._registers, out)
        block[:] = out
        return state

    def _branch(self, node: Node, state: _State) -> _State:
        """What holds after both arms."""
        first, second = node.blocks
        end = self._end[node.id]
        self._skipped.append((self._start[second[0].id] if second else end + 1, end))
        a = self.run(first, state.copy())
        self._skipped.pop()
        b = self.run(second, state.copy())
        return _State(
            {key: value for key, value in a.held.items() if key in b.held},
            {key: home for key, home in a.homes.items() if b.homes.get(key) is home},
        )

    def _vacate_for_branch(self, node: Node, state: _State, out: list[Node]) -> None:
        cells = _clobbered(node)
        for value, access in list(state.homes.values()):
            if not cells.isdisjoint(access.detail.cells) and self._next_use(value, self._end[node.id]) is not None:
                self._fetch(value, state, out)
                del state.homes[value.id]


def schedule(body: list[Node], registers: int, spills: bool, room: Mapping[str, int]) -> None:
    """Replace each load of a cell by `fetch` statements where its value is needed.

    `spills` allows it the stack. `room` names the operations that need registers for their own work, and how many.
    """
    _Scheduler(body, registers, spills, room).run(body, _State({}, {}))
