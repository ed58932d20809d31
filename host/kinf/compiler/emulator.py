"""Runs the very bytes that go to a board, under the Unicorn CPU emulator."""

import struct
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import unicorn as uc
from unicorn import arm_const as arm
from unicorn import riscv_const as riscv
from unicorn import x86_const as x86

from kinf.base import cache, firmware
from kinf.base.errors import KinfError
from kinf.compiler.build import Build
from kinf.compiler.targets import TARGETS
from kinf.compiler.toolchain import compile_c
from kinf_shared.layout import INPUT, OUTPUT, SCRATCH

CODE = 0x20000010  # not where it was linked, and aligned no better than a board's heap
_BASE, _OBJECTS, _STACK, _BUFFER, _SIZE = 0x20000000, 0x20100000, 0x20120000, 0x20130000, 0x300000
_RETURN, _STEPPER, _ROWS = _OBJECTS + 0x800, _OBJECTS + 0x4000, 0x20200000
_STACK_SIZE = 0x10000
# Unicorn's Cortex-M0, M3 and M4 fault on instructions that those cores lack.
_ARM_CORES = {
    "armv6m": arm.UC_CPU_ARM_CORTEX_M0,
    "armv7m": arm.UC_CPU_ARM_CORTEX_M3,
    "armv7emsp": arm.UC_CPU_ARM_CORTEX_M4,
    "armv7emdp": arm.UC_CPU_ARM_CORTEX_M7,
}
# Entering the emulator takes longer than most steps, so the loop over a batch runs inside it.
_STEPPER_SOURCE = """\
struct job {
    long (*run)(void *, unsigned long, long, const long *);
    const long *step, *sigmas;
    volatile int *sample, *row;
    long rows, input_words, words;
};
__attribute__((section(".entry"))) long entry(void *self, unsigned long count, long keywords, struct job *job) {
    for (; job->rows; job->rows--, job->row += job->words) {
        for (long k = 0; k < job->input_words; k++) job->sample[k] = job->row[k];
        job->run(0, 1, 0, job->step);
        job->run(0, 1, 0, job->sigmas);
        for (long k = 0; k < job->words; k++) job->row[k] = job->sample[k];
    }
    return 1;
}
"""


def _stepper(arch: str) -> bytes:
    return cache.cached(repr((_STEPPER_SOURCE, TARGETS[arch])), lambda: compile_c(_STEPPER_SOURCE, TARGETS[arch]))


def _refuse_narrow_load(_cpu: Any, _access: int, address: int, size: int, _value: int, _data: Any) -> None:
    if size != 4 or address % 4:
        raise KinfError(
            f"the code loads {size} of its own bytes at {address - CODE}, which an instruction bus may refuse"
        )


class Emulator:
    """`fields` views the filter's buffer; `call` runs a routine as MicroPython would."""

    def __init__(self, build: Build, arch: str) -> None:
        self.arch, self._routines = arch, [name for _, name in firmware.entry_points(build.program)]
        self.layout = build.program.layout(build.width)
        self._memory = np.zeros(_SIZE, dtype=np.uint8)
        self._cpu: Any
        if arch == "x64":
            self._cpu = uc.Uc(uc.UC_ARCH_X86, uc.UC_MODE_64)
            self._registers = x86.UC_X86_REG_RSI, x86.UC_X86_REG_RCX, x86.UC_X86_REG_RSP, None, x86.UC_X86_REG_RAX
        elif arch == "rv32imc":
            self._cpu = uc.Uc(uc.UC_ARCH_RISCV, uc.UC_MODE_RISCV32)
            self._registers = tuple(getattr(riscv, f"UC_RISCV_REG_{name}") for name in ("A1", "A3", "SP", "RA", "A0"))
        else:
            self._cpu = uc.Uc(uc.UC_ARCH_ARM, uc.UC_MODE_THUMB, _ARM_CORES[arch])  # type: ignore[call-arg]
            self._registers = tuple(getattr(arm, f"UC_ARM_REG_{name}") for name in ("R1", "R3", "SP", "LR", "R0"))
        self._cpu.mem_map_ptr(_BASE, _SIZE, uc.UC_PROT_ALL, self._memory.ctypes.data)
        self._word, self._thumb = "q" if arch == "x64" else "i", int(arch in _ARM_CORES)
        self._put(CODE, build.code)
        if not TARGETS[arch].reads_code:
            self._cpu.hook_add(uc.UC_HOOK_MEM_READ, _refuse_narrow_load, begin=CODE, end=CODE + len(build.code) - 1)
        self._image = build.program.image(build.width)
        self.restart()
        self._put(_STACK - _STACK_SIZE, b"\xa5" * _STACK_SIZE)
        self._words(_OBJECTS, 0, 0, self.layout.size // build.width, _BUFFER)  # the array
        self.raw = self._memory[_BUFFER - _BASE :][: self.layout.size]
        self.fields: Any = self.raw.view(self.layout.record(0, SCRATCH)).reshape(())

    def restart(self) -> None:
        self._put(_BUFFER, self._image)

    def _put(self, address: int, content: bytes) -> None:
        self._memory[address - _BASE :][: len(content)] = np.frombuffer(content, np.uint8)

    def _words(self, address: int, *values: int) -> None:
        struct.pack_into(f"<{len(values)}{self._word}", self._memory.data, address - _BASE, *values)

    def _arguments(self, at: int, routine: str, *ints: int) -> int:
        """Lay a call's arguments out as MicroPython does, and return their address."""
        self._words(at, 0, 2, _OBJECTS, self._routines.index(routine) << 1 | 1)  # the handle
        self._words(at + 0x40, at, *(value << 1 | 1 for value in ints))
        return at + 0x40

    def _enter(self, address: int, count: int, arguments: int) -> int:
        counter, pointer, stack, link, result = self._registers
        self._cpu.reg_write(counter, count)
        self._cpu.reg_write(pointer, arguments)
        self._cpu.reg_write(stack, _STACK - (8 if link is None else 0))
        if link is None:
            self._words(_STACK - 8, _RETURN)
        else:
            self._cpu.reg_write(link, _RETURN | self._thumb)
        try:
            self._cpu.emu_start(address | self._thumb, _RETURN)
        except uc.UcError as error:
            raise KinfError(f"the {self.arch} code faulted under emulation: {error}") from None
        return int(np.uint32(self._cpu.reg_read(result) & 0xFFFFFFFF).view(np.int32)) >> 1

    def call(self, routine: str, *ints: int) -> int:
        return self._enter(CODE, 1 + len(ints), self._arguments(_OBJECTS + 0x100, routine, *ints))

    def run(self, inputs: Mapping[str, np.ndarray]) -> np.ndarray:
        """Step through a batch, giving the samples that telemetry would carry."""
        records = self.layout.records(INPUT, INPUT, inputs, len(inputs["t"]))
        start, middle, end = self.layout.starts[INPUT : OUTPUT + 2]
        samples = np.zeros((len(records), end - start), dtype=np.uint8)
        samples[:, : middle - start] = records.view(np.uint8).reshape(len(records), -1)
        self._put(_STEPPER, _stepper(self.arch))
        calls = self._arguments(_OBJECTS + 0x100, "step"), self._arguments(_OBJECTS + 0x200, "sigmas")
        job, room = _OBJECTS + 0x300, self._memory[_ROWS - _BASE :]
        most = len(room) // (end - start)
        for part in np.split(samples, range(most, len(samples), most)):
            room[: part.size] = part.ravel()
            sizes = len(part), (middle - start) // 4, (end - start) // 4
            self._words(job, CODE | self._thumb, *calls, _BUFFER + start, _ROWS, *sizes)
            self._enter(_STEPPER, 0, job)
            part[:] = room[: part.size].reshape(part.shape)
        return samples.view(self.layout.record(INPUT, OUTPUT))[:, 0]

    def watch(self, visit: Callable[[int, int], None]) -> None:
        """Report the address and size of each basic block from now on."""
        self._cpu.hook_add(uc.UC_HOOK_BLOCK, lambda _cpu, address, size, _data: visit(address, size))
        self._cpu.ctl_flush_tb()

    def stack_used(self) -> int:
        stack = self._memory[_STACK - _STACK_SIZE - _BASE : _STACK - _BASE]
        return _STACK_SIZE - int(np.argmax(stack != 0xA5)) if (stack != 0xA5).any() else 0
