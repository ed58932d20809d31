"""The filter's one buffer, and typed views of its fields."""

import struct
from array import array

import uctypes

from kinf_shared import layout

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

try:
    from ulab import numpy as np

    ULAB_WIDTH = np.zeros(1).itemsize
except ImportError:
    ULAB_WIDTH = 0


class Memory:
    def __init__(self, fields: tuple, width: int) -> None:
        self.fields, self.width = fields, width
        self.offsets, self.starts = layout.place(fields, width)
        size = self.starts[layout.END]
        self.reals = array("f" if width == 4 else "d", range(size // width))  # from bytes it would need twice the room
        for k in range(size // width):
            self.reals[k] = 0
        self.raw = uctypes.bytearray_at(uctypes.addressof(self.reals), size)

    def ints(self, offset: int = 0, count: int = 0) -> "Any":
        items = {"items": (uctypes.ARRAY, uctypes.INT32 | (count or len(self.raw) // 4))}
        return uctypes.struct(uctypes.addressof(self.reals) + offset, items).items

    def view(self, name: str, kind: str, shape: tuple) -> "Any":
        """A field as a flat array: of ulab if the firmware has it in this width."""
        offset, count = self.offsets[name], layout.element_count(shape)
        if kind == layout.BYTE:
            return memoryview(self.raw)[offset : offset + count]
        if kind == layout.INT:
            return self.ints(offset, count)
        start = offset // self.width
        whole = np.frombuffer(self.reals) if self.width == ULAB_WIDTH and shape else memoryview(self.reals)
        return whole[start : start + count]

    def field(self, name: str) -> "Any":
        for own, kind, shape, _ in self.fields:
            if own == name:
                return self.view(name, kind, shape)
        raise KeyError(name)

    def fill(self, image: memoryview, width: int, last_region: int) -> None:
        """Take the values, up to a region, of a parameter block whose reals are `width` bytes wide."""
        offsets, starts = (self.offsets, self.starts) if width == self.width else layout.place(self.fields, width)
        if len(image) != starts[layout.SCRATCH]:
            raise ValueError("the parameter block has the wrong size: flash again")
        for name, kind, shape, region in self.fields:
            count, source, target = layout.element_count(shape), offsets[name], self.offsets[name]
            if region <= last_region and kind == layout.REAL and width != self.width:
                for k in range(count):
                    value = struct.unpack_from("f" if width == 4 else "d", image, source + k * width)[0]
                    self.reals[target // self.width + k] = value
            elif region <= last_region:
                size = count * layout.item_size(kind, width)
                self.raw[target : target + size] = image[source : source + size]


def scalar(view: "Any") -> property:
    """An attribute that stands for a one-element view."""

    def write(_: object, value: float) -> None:
        view[0] = value

    return property(lambda _: view[0], write)


def vector(view: "Any", count: int) -> property:
    """An attribute that gives a view. Assigning to it copies, since the kernel would not see another array."""

    def write(_: object, values: "Any") -> None:
        if len(values) != count:
            raise ValueError("expected %d values" % count)
        for k in range(count):
            view[k] = values[k]

    return property(lambda _: view, write)
