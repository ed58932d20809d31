import numpy as np
import pytest

from kinf.base import firmware
from kinf.base.program import Program, reals
from kinf.compiler import build
from kinf.compiler.emulator import Emulator
from kinf.compiler.pipeline import compile_program
from kinf.compiler.targets import TARGETS
from kinf_shared.layout import INPUT, OUTPUT

COUNT = 32
ARCHES = ["armv6m", "armv7m", "rv32imc"]


def computed(arch, expressions, **inputs):
    """The values of these expressions of the inputs, as compiled."""
    names, width = ", ".join(inputs), expressions.count(",") + 1
    module = firmware.generated(
        f"import math\ndef step(f):\n    for k in range({COUNT}):\n"
        f"        {names} = {', '.join(f'f.{name}[k]' for name in inputs)}\n        f.out[k, :] = [{expressions}]\n"
    )
    fields = [reals(name, INPUT, np.zeros(COUNT)) for name in inputs] + [reals("out", OUTPUT, np.zeros((COUNT, width)))]
    kernel = compile_program(Program(module, ("step",), tuple(fields)), {}, TARGETS[arch], 4)
    emulator, found = Emulator(build.Build({}, kernel.program, 4, kernel.code), arch), []
    for rows in zip(*inputs.values(), strict=True):
        for name, row in zip(inputs, rows, strict=True):
            emulator.fields[name] = row
        emulator.call("step")
        found.append(emulator.fields["out"].copy())
    return np.array(found)


def operands(random, count):
    """Any bits; near each other; with short mantissas, which give ties; and the edges of the format."""
    a, b = random.integers(0, 2**32, (2, 6, count), dtype=np.uint32)
    a[1:4] = a[1:4] & 0x807FFFFF | random.integers(60, 195, (3, count), dtype=np.uint32) << 23
    b[1:4] = b[1:4] & 0x807FFFFF | (a[1:4] & 0x7F800000) - (random.integers(0, 28, (3, count), dtype=np.uint32) << 23)
    for value in (a, b):
        value[2] &= np.uint32(0xFFFFFFFF) << random.integers(6, 24, count, dtype=np.uint32)
        exponents = random.choice([0, 1, 25, 26, 27, 52, 53, 63, 64, 127, 190, 191, 253, 254, 255], count)
        value[4] = value[4] & 0x80000000 | exponents << 23 | random.choice([0, 0, 1, 0x400000, 0x7FFFFF], count)
    a[3] |= (np.uint32(1) << random.integers(0, 24, count, dtype=np.uint32)) - 1
    b[5] = (a[5] + random.integers(-3, 4, count) * 2 ** random.integers(0, 23, count)).astype(np.uint32)
    return a.view(np.float32).reshape(-1, COUNT), b.view(np.float32).reshape(-1, COUNT)


@pytest.mark.parametrize("arch", ARCHES)
def test_soft_float_is_ieee_bit_for_bit(arch):
    a, b = operands(np.random.default_rng(0), 32_000)
    found = computed(arch, "a + b, a - b, a * b, a / b, math.sqrt(abs(a))", a=a, b=b)
    with np.errstate(all="ignore"):
        expected = np.stack([a + b, a - b, a * b, a / b, np.sqrt(np.abs(a))], axis=-1)
    wrong = (found.view(np.uint32) != expected.view(np.uint32)) & ~(np.isnan(found) & np.isnan(expected))
    wrong[..., 3] &= (found[..., 3] != 0) | (np.abs(expected[..., 3]) > np.finfo(np.float32).tiny)
    assert not wrong.any(), [(a[i, j], b[i, j], k, found[i, j, k]) for i, j, k in np.argwhere(wrong)[:5]]


@pytest.mark.parametrize("arch", ARCHES)
@pytest.mark.parametrize("expression", ["c + a * b", "c - a * b"])
def test_a_multiply_add_is_at_least_as_exact_as_two_operations(arch, expression):
    random = np.random.default_rng(1)
    a, b = operands(random, 16_000)
    with np.errstate(all="ignore"):
        scale = random.choice([-1, 1], a.shape) * 2 ** random.uniform(-34, 34, a.shape)
        near = random.choice([-1, 1], a.shape) * (
            1 + random.normal(size=a.shape) * 2 ** random.uniform(-26, 0, a.shape)
        )
        power = np.sign(scale) * 2 ** np.round(np.log2(np.abs(a * b * scale)))
        others = operands(random, 16_000)[0]
        c = np.choose(random.integers(0, 4, a.shape), [a * b * scale, a * b * near, power, others]).astype(np.float32)
        found = computed(arch, expression, a=a, b=b, c=c)[..., 0]
        product = a.astype(float) * b * (-1 if "-" in expression else 1)
        exact, twice, larger = c + product, c + product.astype(np.float32), np.maximum(np.abs(product), np.abs(c))
        ordinary = np.isfinite(twice) & (np.abs(exact) < 3.4e38)
        error, twice_error = np.abs(found - exact), np.abs(twice - exact)
        allowed = np.maximum(2.0**-24 * np.abs(exact) + 2.0**-28 * larger + 2.0**-126, twice_error)
    assert np.all(error[ordinary] <= allowed[ordinary])
    assert not np.isfinite(found[~np.isfinite(exact) | (np.abs(exact) > 3.5e38)]).any()
    usual = ordinary & (larger > 1e-30)
    assert np.mean(error[usual] / larger[usual]) < np.mean(twice_error[usual] / larger[usual])
