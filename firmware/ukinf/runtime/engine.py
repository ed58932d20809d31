"""A built filter, loaded: its memory, and its routines on whichever engine it was built for."""

import gc
import os
import sys
from binascii import crc32

from kinf_shared import block, layout, wire
from ukinf.runtime import memory
from ukinf.runtime.counters import small

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def module(name: str) -> "Any":
    __import__(name)
    return sys.modules[name]


def path(name: str) -> str:
    """A file that lies beside this module."""
    return __file__[: __file__.rindex("/") + 1] + name


def tidily(function: "Any", *arguments: object) -> "Any":
    """Call what loads, and collect often. Strewn among garbage, what stays would leave only holes too small to use."""
    heap: Any = gc  # MicroPython's has more than CPython's
    usual = heap.threshold()
    heap.threshold(max(4096, heap.mem_free() // 32))
    try:
        return function(*arguments)
    finally:
        heap.threshold(usual)


def _with_slack(size: int) -> memoryview:
    """Other numbers make a description of another length."""
    return memoryview(bytearray(size + size // 16 + 128))


class Engine:
    def __init__(self) -> None:
        try:
            self.build = build = module("ukinf._build")
        except ImportError:
            raise ImportError("no filter has been built here: run `kinf flash` or `kinf build`")
        if build.ENGINE == "ulab" and not memory.ULAB_WIDTH:
            raise ImportError("this filter was built for ulab, which this firmware lacks: build for the native engine")
        # The code is loaded first: it is the largest block, and needs the heap in one piece.
        gc.collect()
        self._kernel = None if build.ENGINE == "ulab" else module("ukinf._kernel")
        self.memory = memory.Memory(build.FIELDS, build.WIDTH or memory.ULAB_WIDTH)
        self._spare = self._text = memoryview(b"")  # room for a parameter block, and for its description
        self.offered: memoryview | None = None  # a block on its way from the host
        self._workspace = None if self._kernel else self._make_workspace()
        shortcut = None if self._kernel else self._find_shortcut()
        self.boxes = self._make_boxes(self._kernel) if build.ENGINE == "python" else None
        self.fast_step = shortcut[0] if shortcut else self.boxes.step if self.boxes else None
        self._retuned = shortcut[1] if shortcut else None
        self.resets = 0
        self.reset()

    def reserve(self) -> None:
        """Keep room for a parameter block. Once the loop has run, the heap may have no hole of that size left."""
        if not self._spare:
            self._spare = _with_slack(os.stat(path(block.FILE))[6])

    def room(self, size: int) -> memoryview:
        """For a block: what was reserved, if that is free and will do."""
        return self._spare[:size] if self.offered is None and size <= len(self._spare) else memoryview(bytearray(size))

    def _take(self, content: "Any", last_region: int) -> None:
        width, structure, image, description = block.unpack(content)
        if structure != self.build.STRUCTURE:
            raise ValueError("the parameter block belongs to another filter: flash again")
        size, identity = len(description), small(crc32(description) & wire.TICKS_MASK)
        if size > len(self._text):
            self._text = _with_slack(size)
        kept = self._text[:size]
        self.memory.fill(image, width, last_region)
        kept[:] = description
        self.description, self.identity = kept, identity
        if self.boxes:
            self.boxes.fetch(last_region)
        if self._retuned:
            self._retuned()

    def reset(self) -> None:
        content = self.room(os.stat(path(block.FILE))[6])
        with open(path(block.FILE), "rb") as file:
            file.readinto(content)
        self._take(content, layout.STATE)
        self.resets += 1

    def retune(self, content: "bytes | memoryview") -> None:
        """Take the parameters of another block, and keep the state. A bad block raises, and changes nothing."""
        self._take(content, layout.PARAMETER)

    def _make_workspace(self) -> object:
        views = [(name, shape, self.memory.view(name, kind, shape)) for name, kind, shape, _ in self.build.FIELDS]
        workspace = type("Workspace", (), {name: memory.scalar(view) for name, shape, view in views if not shape})()
        for name, shape, view in views:
            if shape:
                setattr(workspace, name, view.reshape(shape) if len(shape) == 2 else view)
        for name, value in self.build.OPTIONS.items():
            setattr(workspace, name, value)
        workspace.raw = self.memory.raw
        return workspace

    def _make_boxes(self, kernel: "Any") -> "Any":
        step = kernel.ROUTINES[[routine for _, routine in self.build.ROUTINES].index("step")]
        return module("ukinf.boxes").make(self.memory, kernel.BOXES, step)

    def _find_shortcut(self) -> "Any":
        """A faster `step`, and what to call when the parameters change, if the kernels offer them."""
        home = module(self.build.ROUTINES[0][0])
        return home.shortcut(self._workspace, self.memory, home.step) if hasattr(home, "shortcut") else None

    def bind(self, name: str) -> tuple["Any", object]:
        """`(function, handle)`, to be called as `function(handle, *ints)`. The call adds no allocation."""
        for number, (home, routine) in enumerate(self.build.ROUTINES):
            if routine == name and self._kernel:
                if self.boxes:
                    function = self._kernel.ROUTINES[number]
                    return self.boxes.publishing(function) if name == "encode" else function, self.boxes
                return self._kernel.run, (self.memory.reals, number)
            if routine == name:
                return getattr(module(home), name), self._workspace
        return _missing, name


def _missing(name: str) -> None:
    raise NotImplementedError("this filter has no %s()" % name)
