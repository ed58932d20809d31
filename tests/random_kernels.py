"""Random kernels with more live values than registers, in branches, loops and calls."""

import random

import numpy as np

from kinf.base import firmware
from kinf.base.program import Program, ints, octets, reals, scratch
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


def kernel_program(seed):
    fields = [reals("a", INPUT, np.zeros(CELLS)), ints("k", INPUT, 0), scratch("s", CELLS)]
    fields += [reals("b", OUTPUT, np.zeros(CELLS)), reals("c", OUTPUT, np.zeros(LOCALS))]
    return Program(firmware.generated(kernel(seed)), ("step",), tuple(fields))


def logic_kernel(seed):
    """Ints, bytes and truth values, which outnumber their registers too."""
    draw = random.Random(seed)

    def whole(depth=2):
        if not depth:
            constant = draw.choice([0, 1, -1, 2, 9, 16, 255, -200, 3000, 70_000])
            return draw.choice(
                [f"n{draw.randrange(18)}", f"n{draw.randrange(18)}", f"f.i[{draw.randrange(8)}]", constant]
            )
        a, b, n = whole(depth - 1), whole(0), f"n{draw.randrange(18)}"
        forms = [f"{a} {op} {b}" for op in "+-&|^"] + [f"({a} & 255) * {b}", f"{n} >> ({b} & 7)", f"{n} << ({b} & 7)"]
        forms += [f"{n} {op} {by}" for op in ("//", "%") for by in (8, 7, -3, f"({b} | 1)")]
        forms += [f"min({a}, {b})", f"max({a}, {b})", f"abs({a})", f"-{n}", f"{n} >> 3 & 15", f"f.bytes[{n} & 511]"]
        forms += [f"{whole(0)} if {truth(1)} else {b}", f"int({truth(1)})", f"int(f.a[{n} & 7] * 2.5)"]
        return f"({draw.choice(forms)})"

    def truth(depth=2):
        op, kept = draw.choice(["<", "<=", ">", ">=", "==", "!="]), f"t{draw.randrange(20)}"
        if depth:
            return f"({draw.choice(['', 'not '])}{truth(depth - 1)} {draw.choice(['and', 'or'])} {truth(0)})"
        real = f"f.z[{draw.randrange(8)}] {op} f.z[{draw.randrange(8)}]"
        return f"({draw.choice([real, real, kept, f'not {kept}', f'n{draw.randrange(18)} {op} {whole(0)}'])})"

    def block(count, depth):
        for _ in range(count):
            kind, n = draw.random() * (1 if depth < 2 else 0.88), f"n{draw.randrange(18)}"
            if kind < 0.5:
                yield f"{n} = ({whole()} & 8191) - 4000"
            elif kind < 0.65:
                yield f"t{draw.randrange(20)} = {truth()}"
            elif kind < 0.75:
                yield f"f.c[{draw.randrange(8)}] += f.a[1] if {truth()} else float({n})"
            elif kind < 0.85:
                yield draw.choice([f"f.i[{n} & 7] = {whole(0)}", f"f.bytes[{n} & 511] = {whole()} & 255"])
            elif kind < 0.88:
                yield f"{n} = turn(f, {whole(0)}, {truth(0)})"
            else:
                yield draw.choice([f"if {truth()}:", f"for _ in range({n} & 3):"])
                yield from (f"    {line}" for line in block(draw.randint(1, 8), depth + 1))

    body = [f"n{k} = f.i[{k % 8}] + {k}" for k in range(18)]
    body += [f"t{k} = f.z[{k % 8}] < f.z[{(k + 1 + k // 8) % 8}]" for k in range(20)]
    body += [*block(50, 0), *(f"f.o[{k}] = n{k} * 2 + int(t{k})" for k in range(18))]
    return (
        "from ukinf.kernels.kernel import routine\n"
        "@routine\ndef turn(f, n, t):\n    return n + 1 if t or f.z[0] > f.z[5] else f.i[2]\n"
        "def step(f):\n" + "".join(f"    {line}\n" for line in body)
    )


def logic_program(seed):
    fields = [reals("a", INPUT, np.zeros(8)), reals("z", INPUT, np.zeros(8))]
    fields += [ints("i", OUTPUT, np.zeros(8)), ints("o", OUTPUT, np.zeros(18)), reals("c", OUTPUT, np.zeros(8))]
    fields += [octets("far", SCRATCH, np.zeros(40_000)), octets("bytes", SCRATCH, np.zeros(512))]
    return Program(firmware.generated(logic_kernel(seed)), ("step",), tuple(fields))
