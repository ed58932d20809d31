"""Decides where the python engine's routines find each cell, and gives each routine the views that it needs.

Loading a float from the buffer allocates an object for it, and loading an int is slower still. So the cells that
only kernels touch are kept as objects, or boxes: in `t` the reals that kernels change, and in `s` the rest.
`ukinf.runtime.boxes` copies between those and the buffer.
"""

import re
import struct
from collections import Counter

from kinf.base.program import Layout
from kinf_shared import layout

_VIEWS = {layout.REAL: "r", layout.INT: "i"}
_ACCESS = re.compile(r"\b([ri])\[(\d+)(\]?)( = )?")  # with no bracket, a run-time index follows
_ROUTINE = re.compile(r"^(def .*\n)((?: .*\n)+)", re.MULTILINE)

Cell = tuple[str, int]  # a view, and an index in it


def _chosen(source: str, placed: Layout) -> dict[str, list[Cell]]:
    """The cells of `s` and `t`. The most used come first, since a small index is a shorter bytecode."""
    found = [((view, int(index)), bracket, store) for view, index, bracket, store in _ACCESS.findall(source)]
    indexed = {cell for cell, bracket, _ in found if not bracket}
    stored = {cell for cell, _, store in found if store}
    private: set[Cell] = set()
    for name, kind, shape, region in placed.entries:
        if kind in _VIEWS:
            first = placed.offsets[name] // layout.item_size(kind, placed.width)
            cells = {(_VIEWS[kind], first + k) for k in range(layout.element_count(shape))}
            # Drivers and the link keep their own numbers in scratch: all its ints, and reals that no kernel writes.
            working = region == layout.SCRATCH and kind == layout.REAL and cells & stored
            # A field with a run-time index may be a long table, which would take five times the room.
            if (working or region in (layout.PARAMETER, layout.STATE)) and not cells & indexed:
                private |= cells
    chosen: dict[str, list[Cell]] = {"s": [], "t": []}
    for cell, _ in Counter(cell for cell, *_ in found if cell in private).most_common():
        chosen["t" if cell in stored and cell[0] == "r" else "s"].append(cell)
    return chosen


def _with_views(routine: re.Match[str]) -> str:
    head, body = routine.groups()
    return head + "".join(f" {view} = m.{view}\n" for view in "strib" if re.search(rf"\b{view}\[", body)) + body


def box(source: str, placed: Layout) -> str:
    """Finishes the printed routines, and adds `BOXES`: the tables that `ukinf.runtime.boxes` takes."""
    chosen = _chosen(source, placed)
    places = {cell: f"{name}[{slot}]" for name, cells in chosen.items() for slot, cell in enumerate(cells)}

    def access(found: re.Match[str]) -> str:
        place = places.get((found[1], int(found[2])))
        return place + (found[4] or "") if place else found[0]

    tables = [b"".join(struct.pack("<I", 2 * k + (view == "i")) for view, k in cells) for cells in chosen.values()]
    return _ROUTINE.sub(_with_views, _ACCESS.sub(access, source)) + f"BOXES = {tuple(tables)!r}\n"
