"""The bytes of each Xtensa instruction that kinf uses: little-endian, as on the ESP32 and ESP32-S3.

An instruction is a tuple of its mnemonic and operands, in the assembler's order. Registers are named, as `"a3"`, and a
target is the distance in bytes from the instruction's own address.
"""

from collections.abc import Callable
from typing import Any

Instruction = tuple[Any, ...]

# What `beqi` and its kin can compare with, in the order of their codes.
BRANCH_CONSTANTS = (-1, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 32, 64, 128, 256)
_PAIRS = ("beq bne", "blt bge", "beqi bnei", "blti bgei", "beqz bnez", "bltz bgez", "bt bf", "bbsi bbci")
OPPOSITE = {a: b for pair in _PAIRS for a, b in (pair.split(), pair.split()[::-1])}


class OutOfRange(ValueError):
    """An operand does not fit its field."""


def _fit(value: int, low: int, high: int, step: int = 1) -> int:
    if not low <= value <= high or value % step:
        raise OutOfRange(f"{value} is not one of {low} to {high} in steps of {step}")
    return value // step


def _split(value: int, low_at: int, high_at: int, low_bits: int = 4) -> int:
    return (value & (1 << low_bits) - 1) << low_at | value >> low_bits << high_at


# Each gives an operand's bits, from the operand and from the instruction's address.
_FIELDS: dict[str, Callable[[Any, int], int]] = {
    "r": lambda register, _: _fit(int(register[1:]), 0, 15) << 12,
    "s": lambda register, _: _fit(int(register[1:]), 0, 15) << 8,
    "t": lambda register, _: _fit(int(register[1:]), 0, 15) << 4,
    "s4": lambda value, _: _fit(value, 0, 15) << 8,
    "t4": lambda value, _: _fit(value, 0, 15) << 4,
    "byte": lambda value, _: _fit(value, 0, 255) << 16,
    "word": lambda value, _: _fit(value, 0, 1020, 4) << 16,
    "word4": lambda value, _: _fit(value, 0, 60, 4) << 12,
    "add8": lambda value, _: (_fit(value, -128, 127) & 0xFF) << 16,
    "add256": lambda value, _: _fit(value, 0, 32512, 256) << 16,
    "add4": lambda value, _: (0 if value == -1 else _fit(value, 1, 15)) << 4,
    "move12": lambda value, _: _split(_fit(value, -2048, 2047) & 0xFFF, 16, 8, 8),
    "move7": lambda value, _: _split(_fit(value, -32, 95) & 0x7F, 12, 4),
    "left": lambda value, _: _split(32 - _fit(value, 1, 31), 4, 20),
    "right": lambda value, _: _split(_fit(value, 0, 31), 8, 20),
    "from": lambda value, _: _split(_fit(value, 0, 31), 8, 16),
    "bits": lambda value, _: _fit(value, 1, 16) - 1 << 20,
    "bit": lambda value, _: _split(_fit(value, 0, 31), 4, 12),
    "constant": lambda value, _: BRANCH_CONSTANTS.index(value) << 12,
    "frame": lambda value, _: _fit(value, 0, 32760, 8) << 12,
    "near": lambda distance, _: (_fit(distance - 4, -128, 127) & 0xFF) << 16,
    "far": lambda distance, _: (_fit(distance - 4, -2048, 2047) & 0xFFF) << 12,
    "jump": lambda distance, _: (_fit(distance - 4, -131072, 131071) & 0x3FFFF) << 6,
    "call": lambda distance, at: (_fit(at + distance - (at & ~3) - 4, -524288, 524284, 4) & 0x3FFFF) << 6,
    "literal": lambda distance, at: (_fit(at + distance - (at + 3 & ~3), -262144, -4, 4) & 0xFFFF) << 8,
}
_FORMATS = {
    "r s t": {
        **{"and": 0x100000, "or": 0x200000, "xor": 0x300000, "add": 0x800000, "sub": 0xC00000},
        **{"addx2": 0x900000, "addx4": 0xA00000, "addx8": 0xB00000, "add.n": 0x000A},
        **{"mull": 0x820000, "quos": 0xD20000, "rems": 0xF20000, "min": 0x430000, "max": 0x530000},
        **{"moveqz": 0x830000, "movnez": 0x930000, "movltz": 0xA30000, "movgez": 0xB30000},
        **{"movf": 0xC30000, "movt": 0xD30000, "movf.s": 0xCB0000, "movt.s": 0xDB0000},
        **{"moveqz.s": 0x8B0000, "movnez.s": 0x9B0000, "movltz.s": 0xAB0000, "movgez.s": 0xBB0000},
        **{"add.s": 0x0A0000, "sub.s": 0x1A0000, "mul.s": 0x2A0000, "madd.s": 0x4A0000, "msub.s": 0x5A0000},
        **{"maddn.s": 0x6A0000, "divn.s": 0x7A0000, "oeq.s": 0x2B0000, "olt.s": 0x4B0000, "ole.s": 0x6B0000},
    },
    "r s": {
        **{"mov.s": 0xFA0000, "abs.s": 0xFA0010, "rfr": 0xFA0040, "wfr": 0xFA0050, "neg.s": 0xFA0060},
        **{"div0.s": 0xFA0070, "sqrt0.s": 0xFA0090, "nexp01.s": 0xFA00B0, "mksadj.s": 0xFA00C0},
        **{"mkdadj.s": 0xFA00D0, "addexp.s": 0xFA00E0, "addexpm.s": 0xFA00F0, "sll": 0xA10000},
    },
    "r t": {"neg": 0x600000, "abs": 0x600100, "sra": 0xB10000},
    "t s": {"mov.n": 0x000D},
    "s": {"ssr": 0x400000, "ssl": 0x401000, "callx8": 0x0000E0},
    "": {"ret.n": 0xF00D, "retw.n": 0xF01D, "syscall": 0x005000},
    "r s4": {"const.s": 0xFA0030},
    "r s t4": {"trunc.s": 0x9A0000, "float.s": 0xCA0000},
    "t s byte": {"l8ui": 0x000002, "s8i": 0x004002},
    "t s word": {"l32i": 0x002002, "s32i": 0x006002, "lsi": 0x000003, "ssi": 0x004003},
    "t s word4": {"l32i.n": 0x0008, "s32i.n": 0x0009},
    "t s add8": {"addi": 0x00C002},
    "t s add256": {"addmi": 0x00D002},
    "r s add4": {"addi.n": 0x000B},
    "t move12": {"movi": 0x00A002},
    "s move7": {"movi.n": 0x000C},
    "r s left": {"slli": 0x010000},
    "r t right": {"srai": 0x210000},
    "r t from bits": {"extui": 0x040000},
    "t literal": {"l32r": 0x000001},
    "s frame": {"entry": 0x000036},
    "s t near": {"beq": 0x001007, "blt": 0x002007, "bne": 0x009007, "bge": 0x00A007},
    "s bit near": {"bbci": 0x006007, "bbsi": 0x00E007},
    "s constant near": {"beqi": 0x000026, "bnei": 0x000066, "blti": 0x0000A6, "bgei": 0x0000E6},
    "s near": {"bf": 0x000076, "bt": 0x001076},
    "s far": {"beqz": 0x000016, "bnez": 0x000056, "bltz": 0x000096, "bgez": 0x0000D6},
    "jump": {"j": 0x000006},
    "call": {"call0": 0x000005, "call8": 0x000025},
}
MNEMONICS = {name: (word, fields.split()) for fields, group in _FORMATS.items() for name, word in group.items()}


def size(instruction: Instruction) -> int:
    return 2 if instruction[0].endswith(".n") else 3


def size_from(first_byte: int) -> int:
    return 2 if first_byte & 8 else 3


def encode(instruction: Instruction, address: int = 0) -> bytes:
    word, fields = MNEMONICS[instruction[0]]
    for field, operand in zip(fields, instruction[1:], strict=True):
        word |= _FIELDS[field](operand, address)
    return word.to_bytes(size(instruction), "little")


def fits(instruction: Instruction, address: int = 0) -> bool:
    try:
        encode(instruction, address)
    except OutOfRange:
        return False
    return True


def narrowed(instruction: Instruction) -> Instruction:
    """Its form of two bytes, if it has one."""
    narrow = (f"{instruction[0]}.n", *instruction[1:])
    return narrow if narrow[0] in MNEMONICS and fits(narrow) else instruction
