"""Random kernels with more live values than registers, in branches, loops and calls, against Python itself.

Their numbers stay small and whole, so the results must be equal.
"""

import random
from types import SimpleNamespace

import numpy as np
import pytest

from kinf.base import firmware
from kinf.base.program import Program, ints, reals, scratch
from kinf.compiler.build import Build
from kinf.compiler.emulator import Emulator
from kinf.compiler.pipeline import compile_program
from kinf.compiler.targets import PYTHON, TARGETS
from kinf_shared.layout import INPUT, OUTPUT, SCRATCH

CELLS, LOCALS = 24, 45


def kernel(seed):
    draw = random.Random(seed)

    def place(indices=()):
        field = f"f.{draw.choice('bbs')}[{draw.choice([*indices, draw.randrange(CELLS)])}]"
        return draw.choice([field, f"v{draw.randrange(LOCALS)}", f"v{draw.randrange(LOCALS)}"])

    def block(count, depth, indices=()):
        for _ in range(count):
            target, a, b, c = (place(indices) for _ in range(4))
            kind = draw.random() * (1 if depth < 2 else 0.88)
            if kind < 0.85:
                value = draw.choice([f"{a} + {b} * {c}", f"{a} - {b} * {c}", f"{a} * {b} - {c}", f"{a} - {b}", a])
                yield f"{target} = {value}" if value == a else f"{target} = fold({value})"
            elif kind < 0.88:
                yield f"{target} = turn(f, {a})"
            elif kind < 0.96:
                yield f"if {a} < {b}:"
                yield from (f"    {line}" for line in block(draw.randint(1, 14), depth + 1, indices))
                yield "else:"
                yield from (f"    {line}" for line in [*block(draw.randint(0, 14), depth + 1, indices), "pass"])
            else:
                yield f"for i{depth} in range(f.k):"
                yield from (f"    {line}" for line in block(draw.randint(1, 14), depth + 1, (*indices, f"i{depth}")))

    body = ["f.s[:] = f.a", *(f"v{k} = f.a[{k % CELLS}] - f.b[{draw.randrange(CELLS)}]" for k in range(LOCALS))]
    body += [*block(60, 0), *(f"f.c[{k}] = v{k}" for k in range(LOCALS) if draw.random() < 0.8)]
    return (
        "from ukinf.kernels.kernel import routine\n"
        "def fold(x):\n    return x - 16.0 * int(x * 0.0625)\n"
        "@routine\ndef turn(f, x):\n    old = f.b[3]\n    f.b[3], f.s[5] = f.s[5], x\n    return old\n"
        "def step(f):\n" + "".join(f"    {line}\n" for line in body)
    )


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


@pytest.mark.parametrize("arch", ["armv7emsp", "x64", "armv6m", "python"])
@pytest.mark.parametrize("seed", range(3))
def test_same_result_as_python(seed, arch):
    source, plain = kernel(seed), {"routine": lambda function: function}
    exec(source.partition("\n")[2], plain)
    fields = [reals("a", INPUT, np.zeros(CELLS)), ints("k", INPUT, 0), scratch("s", CELLS)]
    fields += [reals("b", OUTPUT, np.zeros(CELLS)), reals("c", OUTPUT, np.zeros(LOCALS))]
    board, step = loaded(Program(firmware.generated(source), ("step",), tuple(fields)), arch)
    numbers = np.random.default_rng(seed)
    for k in range(40):
        a, b, s = numbers.integers(-15, 16, (3, CELLS)).astype(float)
        f = SimpleNamespace(a=a, b=b, s=s, c=np.zeros(LOCALS), k=k % 4)
        for name in "abck":
            board[name] = getattr(f, name)
        step()
        plain["step"](f)
        np.testing.assert_array_equal(np.append(board["b"], board["c"]), np.append(f.b, f.c))
