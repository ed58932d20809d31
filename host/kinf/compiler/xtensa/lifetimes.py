"""Which values are still needed after each step, and how soon."""

from bisect import bisect_right
from collections import defaultdict
from math import inf

from kinf.compiler.xtensa.code import Branch, Call, Loop, Operation, Procedure, Step, Value, sources, walk

Live = frozenset[Value]


class Lifetimes:
    """Values with a recipe are never live: they can be had at any time. Operations that nothing needs are removed."""

    def __init__(self, procedure: Procedure) -> None:
        self.after: dict[Step, Live] = {}
        self.entering: dict[Step, tuple[Live, Live]] = {}  # each of its blocks
        ending = _needed([procedure.result] if procedure.result else [])
        self.at_start = self._solve(procedure.body, ending)
        self._prune(procedure.body)
        self.position: dict[Step, int] = {}  # a loop's is that of its test
        self._uses: dict[Value, list[int]] = defaultdict(list)
        self._seen: dict[Value, list[int]] = defaultdict(list, {value: [0] for value in procedure.parameters})
        self._now = 0
        self._number(procedure.body)
        self._touch(ending)

    def _solve(self, block: list[Step], live: Live) -> Live:
        for step in reversed(block):
            self.after[step] = live
            if isinstance(step, Branch):
                self.entering[step] = a, b = self._solve(step.blocks[0], live), self._solve(step.blocks[1], live)
                live = a | b | _needed(sources(step))
            elif isinstance(step, Loop):
                live = self._solve_loop(step, live)
            elif not _is_dead(step, live):
                live = live - {step.result} | _needed(sources(step))
        return live

    def _solve_loop(self, loop: Loop, leaving: Live) -> Live:
        top = self.entering[loop][0] if loop in self.entering else Live()
        while True:
            body = self._solve(loop.blocks[1], top)
            found = self._solve(loop.blocks[0], body | leaving | _needed(sources(loop)))
            if found == top:
                self.entering[loop] = top, body
                return top
            top = found

    def _prune(self, block: list[Step]) -> None:
        block[:] = [step for step in block if not _is_dead(step, self.after[step])]
        for step in block:
            for inner in step.blocks if isinstance(step, Branch | Loop) else ():
                self._prune(inner)

    def _touch(self, values: list[Value] | Live, used: bool = True) -> None:
        self._now += 1
        for value in values:
            self._seen[value].append(self._now)
            if used:
                self._uses[value].append(self._now)

    def _number(self, block: list[Step]) -> None:
        for step in block:
            if isinstance(step, Loop):
                self._number(step.blocks[0])
            self._touch(sources(step))
            self.position[step] = self._now
            if isinstance(step, Branch):
                self._number(step.blocks[0])
                self._number(step.blocks[1])
            elif isinstance(step, Loop):  # the next turn needs them again
                self._number(step.blocks[1])
                self._touch([value for value in used_in(step) if value.recipe or value in self.entering[step][0]])
                self._touch(self.entering[step][0], used=False)
            elif step.result:
                self._seen[step.result].append(self._now)

    def distance(self, value: Value, now: int) -> float:
        """To its next use in the order of the code, after this position."""
        uses = self._uses[value]
        at = bisect_right(uses, now)
        return uses[at] - now if at < len(uses) else inf

    def span(self, value: Value) -> tuple[int, int]:
        return self._seen[value][0], self._seen[value][-1]


def used_in(loop: Loop) -> list[Value]:
    return list(dict.fromkeys(value for step in walk([loop]) for value in sources(step)))


def made_in(loop: Loop) -> set[Value | None]:
    return {step.result for step in walk([loop]) if isinstance(step, Operation | Call)}


def _needed(values: list[Value]) -> Live:
    return frozenset(value for value in values if not value.recipe)


def _is_dead(step: Step, live: Live) -> bool:
    return isinstance(step, Operation) and step.result is not None and step.result not in live
