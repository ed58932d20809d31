"""Counts the instructions that a routine executes, and estimates its cycles with no wait states."""

import re
from collections.abc import Iterator

import capstone as cs

from kinf.compiler.emulator import Emulator
from kinf.compiler.emulator.core import CODE
from kinf.compiler.targets import XTENSA
from kinf.compiler.xtensa.encoding import size_from

# The first pattern that matches a mnemonic gives its cycles; anything else takes one. A list of
# registers adds one for each, and a taken branch adds the last figure. Cortex-M3 and M7 borrow the M4's.
_CORTEX_M4 = (
    (
        ("vdiv|vsqrt", 14),
        ("vfn?m[as]|vn?ml[as]", 3),
        ("[su]div", 7),
        ("ldrd|strd", 3),
        ("v?ldr|v?str", 2),
        ("ml[as]", 2),
    ),
    2,
)
_TIMINGS = {
    "armv6m": ((("ldr|str|bl$", 2),), 1),
    "armv7m": _CORTEX_M4,
    "armv7emsp": _CORTEX_M4,
    "armv7emdp": _CORTEX_M4,
    "rv32imc": ((("div|rem", 18), (r"(c\.)?l[bhw]", 2)), 1),
}
_DECODERS = {
    "x64": (cs.CS_ARCH_X86, cs.CS_MODE_64),
    "rv32imc": (cs.CS_ARCH_RISCV, cs.CS_MODE_RISCV32 | cs.CS_MODE_RISCVC),
}


class Counter:
    def __init__(self, emulator: Emulator, code: bytes) -> None:
        self._emulator, self._code = emulator, code
        self._timing = _TIMINGS.get(emulator.arch)
        self._decoder = cs.Cs(*_DECODERS.get(emulator.arch, (cs.CS_ARCH_ARM, cs.CS_MODE_THUMB | cs.CS_MODE_V8)))
        self._blocks: dict[tuple[int, int], tuple[int, int]] = {}
        self._visited: list[tuple[int, int]] = []
        emulator.core.watch(lambda address, size: self._visited.append((address, size)))

    def _cycles(self, mnemonic: str, operands: str) -> int:
        if self._timing is None:
            return 0
        listed = re.findall(r"\w+", operands.partition("{")[2])
        base = next((cycles for pattern, cycles in self._timing[0] if re.match(pattern, mnemonic)), 1)
        return base + sum(2 if name.startswith("d") else 1 for name in listed)

    def _decoded(self, code: bytes, address: int) -> Iterator[tuple[int, int, str, str]]:
        if self._emulator.arch != XTENSA.name:
            yield from self._decoder.disasm_lite(code, address)
            return
        at = 0
        while at < len(code):  # Capstone lacks it, and a count needs only the lengths
            yield address + at, size_from(code[at]), "", ""
            at += size_from(code[at])

    def _block(self, address: int, size: int) -> tuple[int, int]:
        if (address, size) not in self._blocks:
            decoded = list(self._decoded(self._code[address - CODE :][:size], address))
            assert sum(length for _, length, _, _ in decoded) == size, "an instruction was not decoded"
            self._blocks[address, size] = len(decoded), sum(self._cycles(name, rest) for _, _, name, rest in decoded)
        return self._blocks[address, size]

    def count(self, routine: str, *ints: int) -> tuple[int, int]:
        """Instructions, and cycles (0 where there is no estimate)."""
        self._visited.clear()
        self._emulator.call(routine, *ints)
        instructions = cycles = 0
        following = CODE
        for address, size in self._visited:
            counted, estimated = self._block(address, size)
            instructions += counted
            cycles += estimated + (self._timing[1] if self._timing and address != following else 0)
            following = address + size
        return instructions, cycles
