"""Compiled Python does what Python does."""

import math
import textwrap
from types import SimpleNamespace

import numpy as np
import pytest

from helpers import needs_qemu
from kinf.base import firmware
from kinf.base.errors import KinfError
from kinf.base.program import Program, ints, reals
from kinf.compiler import trace
from kinf.compiler.build import Build
from kinf.compiler.emulator import Emulator
from kinf.compiler.graph import TraceError
from kinf.compiler.pipeline import compile_program
from kinf.compiler.targets import TARGETS
from kinf.compiler.toolchain import compile_c
from kinf_shared.layout import INPUT, OUTPUT, STATE

XTENSA = pytest.param("xtensawin", 4, marks=needs_qemu)
KERNELS = {
    "branches": """
        v = np.array([f.a[0], f.a[1]])
        if 0 < f.a[0] < 1 or not f.a[1] > -1:
            v[0] = f.a[2]
            f.b[1] = 5.0
        elif f.k == 2:
            return 7
        f.b[0] += v[0] if f.a[3] > 0 else max(v[1], 0.5)
        return f.k - 1
    """,
    "old values": """
        first, second = f.b[0], f.b[1]
        if f.a[0] > 0:
            f.b[0] = f.a[1]
        f.b[1] = first
        f.b[2] = second + f.b[0]
        f.b[:] = f.b[::-1].copy()
        return 0
    """,
    "loops": """
        old, p, q, count = f.b[0], 0, 1.0, 0
        for i in range(f.k):
            p, q = q, p + f.a[i]
            for j in range(i):
                f.b[j] = f.b[j] * 0.5 + f.b[i] + old
        while abs(q) > 0.1:
            q, count = q / 2, count + 1
        f.b[3] = p + old
        return count
    """,
    "ints": """
        n = int(f.a[0] * 50)
        return (n // 7) * 1000 + n % 7 * 100 + (~n >> 2 & 15 ^ f.k) + abs(n) + (f.k or 9) * (n and 3)
    """,
    "series": """
        f.b[0], f.b[1] = math.sin(9 * f.a[0]), math.cos(9 * f.a[1])
        f.b[2], f.b[3] = math.atan2(f.a[2], f.a[3]), math.sqrt(f.a[0] ** 2) / 3
        return 0
    """,
}


def compiled(monkeypatch, body, arch, width, *more):
    source = (
        "import math\nfrom ulab import numpy as np\nfrom ukinf.kernels.kernel import upper\ndef step(f):\n"
        + textwrap.indent(textwrap.dedent(body), "    ")
    )
    real = firmware.source
    monkeypatch.setattr(firmware, "source", lambda name: source if name == "ukinf.kernels.track.main" else real(name))
    monkeypatch.setattr(trace, "_parse", trace._parse.__wrapped__)
    fields = reals("a", INPUT, np.zeros(4)), ints("k", INPUT, 0), reals("b", OUTPUT, np.zeros(4))
    program = Program("ukinf.kernels.track.main", ("step",), (*fields, *more)).with_link(width)
    kernel = compile_program(program, program.pattern(), TARGETS[arch], width)
    namespace = {"np": np, "math": math}
    exec(source[source.index("def step") :], namespace)
    return Emulator(Build({}, kernel.program, width, kernel.code), arch), namespace["step"]


@pytest.mark.parametrize(("arch", "width"), [("armv7emsp", 4), ("rv32imc", 4), ("x64", 8), XTENSA])
@pytest.mark.parametrize("name", KERNELS)
def test_same_result_as_python(monkeypatch, name, arch, width):
    board, plain = compiled(monkeypatch, KERNELS[name], arch, width)
    random = np.random.default_rng(0)
    for _ in range(300):
        a, b = random.integers(-256, 256, (2, 4)) / 128
        f = SimpleNamespace(a=a, b=b, k=int(random.integers(5)))
        board.fields["a"], board.fields["b"], board.fields["k"] = f.a, f.b, f.k
        assert board.call("step") == plain(f)
        np.testing.assert_allclose(board.fields["b"], f.b, atol=8 * math.ulp(1) * (2**29 if width == 4 else 1))


@pytest.mark.parametrize(("arch", "width"), [("armv7emsp", 4), ("x64", 8), XTENSA])
def test_exp_and_log_hold_over_the_whole_range(monkeypatch, arch, width):
    board, _ = compiled(monkeypatch, "f.b[0], f.b[1] = math.exp(f.a[0]), math.log(f.a[1])\nreturn 0", arch, width)
    limits = np.finfo(f"f{width}")

    def results(power, number):
        board.fields["a"][:2] = power, number
        board.call("step")
        return board.fields["b"][:2].tolist()

    wide = np.linspace(math.log(limits.tiny) + 0.01, math.log(limits.max) - 0.01, 300)
    for power in np.concatenate([wide, np.linspace(-1, 1, 101)]).astype(limits.dtype).tolist():
        number = float(limits.dtype.type(math.exp(power)))
        np.testing.assert_allclose(results(power, number), [math.exp(power), math.log(number)], rtol=3 * limits.eps)
    np.testing.assert_equal(results(-1e30, 0), [0, math.nan])
    np.testing.assert_equal(results(1e30, -1), [math.inf, math.nan])
    np.testing.assert_equal(results(math.nan, math.nan), [math.nan, math.nan])


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("for i in range(f.k):\n    if f.a[i] > 0:\n        return 1", "cannot stand inside a loop"),
        ("v = f.a * 2\nf.b[0] = v[f.k]", "only the filter's own fields"),
        ("v = np.zeros(2)\nfor i in range(f.k):\n    v[0] += f.a[i]", "not a local array"),
        ("f.k = f.a[0]\nif f.k:\n    pass", "use int"),
        ("f.b = f.a * 2", "do not replace it"),
    ],
)
def test_what_cannot_be_compiled_is_refused_with_its_line(monkeypatch, body, message):
    with pytest.raises(TraceError, match=message) as caught:
        compiled(monkeypatch, body, "x64", 4)
    assert "ukinf.kernels.track.main, line" in caught.value.__notes__[0]


def test_stores_by_two_run_time_indices_leave_the_triangle_s_structure(monkeypatch):
    body = """
        above = upper(f.U)
        for j in range(f.k):
            for i in range(j):
                above[i, j] = above[i, j] + above[j, j] + above[j, i] + f.a[i] * j
        f.b[:] = np.dot(f.U, f.a)
        return 0
    """
    board, _ = compiled(monkeypatch, body, "armv7emsp", 4, reals("U", STATE, np.eye(4), "01"))
    a = board.fields["a"] = np.array([1.0, 2, 3, 4])
    board.fields["k"] = 3
    board.call("step")
    U = np.eye(4) + np.triu(1 + np.outer(a, range(4)), 1) * [1, 1, 1, 0]
    assert (board.fields["U"].tolist(), board.fields["b"].tolist()) == (U.tolist(), (U @ a).tolist())


def test_a_blob_with_writable_data_is_refused():
    source = 'int count; __attribute__((section(".entry"))) int entry(void) { return ++count; }'
    with pytest.raises(KinfError, match="not self-contained"):
        compile_c(source, TARGETS["armv7m"])
