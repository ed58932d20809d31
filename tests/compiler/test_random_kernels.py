"""Random kernels against Python itself.

Their numbers stay small and whole, so the results must be equal.
"""

from types import SimpleNamespace

import numpy as np
import pytest

from helpers import XTENSA
from kinf.compiler.build import Build
from kinf.compiler.emulator import Emulator
from kinf.compiler.pipeline import compile_program
from kinf.compiler.targets import PYTHON, TARGETS
from kinf_shared.layout import SCRATCH
from random_kernels import CELLS, LOCALS, kernel, kernel_program, logic_kernel, logic_program


def as_python(source):
    names = {"routine": lambda function: function}
    exec(source.partition("\n")[2], names)
    return names["step"]


def loaded(program, arch):
    """Its fields, and its step. What the python engine prints runs on CPython too."""
    compiled = compile_program(program, {}, TARGETS.get(arch, PYTHON), 4)
    if arch in TARGETS:
        board = Emulator(Build({}, compiled.program, 4, compiled.code), arch)
        return board.fields, lambda: board.call("step")
    layout, module = compiled.program.layout(4), {}
    exec(compiled.code, module)
    raw, (s, t) = np.zeros(layout.size, np.uint8), ([0.0] * (len(table) // 4) for table in module["BOXES"])
    views = SimpleNamespace(r=raw.data.cast("f"), i=raw.data.cast("i"), s=s, t=t)
    return raw.view(layout.record(0, SCRATCH)).reshape(()), lambda: module["ROUTINES"][0](views)


@pytest.mark.parametrize("arch", ["armv7emsp", "x64", "armv6m", XTENSA, "python"])
@pytest.mark.parametrize("seed", range(3))
def test_same_result_as_python(seed, arch):
    plain = as_python(kernel(seed))
    board, step = loaded(kernel_program(seed), arch)
    numbers = np.random.default_rng(seed)
    for k in range(40):
        a, b, s = numbers.integers(-15, 16, (3, CELLS)).astype(float)
        f = SimpleNamespace(a=a, b=b, s=s, c=np.zeros(LOCALS), k=k % 4)
        for name in "abck":
            board[name] = getattr(f, name)
        step()
        plain(f)
        np.testing.assert_array_equal(np.append(board["b"], board["c"]), np.append(f.b, f.c))


@pytest.mark.parametrize("arch", ["armv7emsp", XTENSA])
@pytest.mark.parametrize("seed", [2, 6, 8])
def test_ints_and_truth_values_as_in_python(seed, arch):
    plain = as_python(logic_kernel(seed))
    board, step = loaded(logic_program(seed), arch)
    numbers = np.random.default_rng(seed)
    for _ in range(60):
        f = SimpleNamespace(a=numbers.integers(-9, 9, 8) * 1.0, z=numbers.choice([0, 1, 2, np.nan], 8))
        f.i, f.bytes = numbers.integers(-20, 20, 8).tolist(), numbers.integers(0, 256, 512).tolist()
        f.o, f.c = [0] * 18, np.zeros(8)
        for name, value in vars(f).items():
            board[name] = value
        f.a, f.z = f.a.tolist(), f.z.tolist()
        step()
        plain(f)
        for name in ("i", "o", "c", "bytes"):
            np.testing.assert_array_equal(board[name], getattr(f, name), name)
