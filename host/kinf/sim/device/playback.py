"""A hook that stands in for sensors: it gives each step its inputs from a file, and at the end starts again."""

from kinf_shared import layout
from ukinf.runtime import engine
from ukinf.runtime.filter import Filter

_file = open(engine.path("playback.bin"), "rb")
_inputs: list[memoryview] = []


def before(f: Filter) -> None:
    if not _inputs:
        memory = f._engine.memory
        _inputs.append(memoryview(memory.raw)[memory.starts[layout.INPUT] : memory.starts[layout.OUTPUT]])
    if not _file.readinto(_inputs[0]):
        f.reset()
        _file.seek(0)
        _file.readinto(_inputs[0])
