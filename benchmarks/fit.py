"""The heap and disk that each preset needs on a board, in thousands of bytes: python benchmarks/fit.py [PRESET ...]"""

import sys

from kinf.board import disk, heap
from kinf.board.rig import Chip, assemble
from kinf.compiler.build import BLOCK, KERNEL, Build, Platform, build
from kinf.files.boards import load_board
from kinf.filters import load_model

IMU = Chip(0x68, "ICM-42688-P", "icm42688", "imu", "")
AIDS = [Chip(0x1C, "LIS3MDL", "lis3mdl", "mag", ""), Chip(0x76, "BMP280", "bmp280", "baro", "")]
# Both from stock firmware 1.25 on an emulated Pico, running `track`, `attitude` and `ins`.
LOADED = 1.64  # bytes of heap that a module and its objects hold, for each byte of its file
START_UP = 8000  # further bytes, for starting, and then for `kinf set`


def built(preset: str, kind: str, chips: list[Chip]) -> Build:
    model, rig = assemble(load_model(preset), load_board("pico"), chips, "")
    return build(model, Platform("python", None, 4) if kind == "python" else Platform("native", kind), None, rig)


def heap_needed(result: Build) -> float:
    modules = sum(len(content) for name, content in result.files.items() if name.endswith(".mpy") and name != KERNEL)
    boxed = "ukinf/boxes.mpy" in result.files  # the python engine holds its numbers as objects too
    data = (1 + boxed) * result.program.layout(result.width).size + len(result.files[BLOCK])
    return (len(result.code) + data + LOADED * modules + START_UP) / 1000


def main() -> None:
    print(f"{'':24}", *(f"{kind:>10}" for kind in heap.KINDS), "  Pyboard's disk", "  code:", *heap.COPIED)
    rows = [(preset, preset, [IMU]) for preset in sys.argv[1:] or heap.NEEDS]
    rows += [(f"ins with a {aid.role}", "ins", [IMU, aid]) for aid in AIDS if not sys.argv[1:]]
    for label, preset, chips in rows:
        results = [built(preset, kind, chips) for kind in heap.KINDS]
        room = disk.occupied(map(len, results[0].files.values()), 512) / 1000
        code = [len(results[heap.KINDS.index(kind)].code) / 1000 for kind in heap.COPIED]
        print(f"{label:24}", *(f"{size:10.0f}" for size in (*map(heap_needed, results), room, *code)), flush=True)


if __name__ == "__main__":
    main()
