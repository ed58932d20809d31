"""Gives instructions their addresses: the pool of literals, alignment, and branches that reach too short."""

from dataclasses import dataclass

from kinf.base.errors import KinfError
from kinf.compiler.xtensa import encoding
from kinf.compiler.xtensa.encoding import Instruction


@dataclass(eq=False)
class Label:
    aligned: bool = False  # to a word, as the target of a call must be. Nothing may run into its padding


@dataclass(frozen=True)
class Literal:
    """The operand of `l32r`: a word in the pool."""

    bits: int


Line = Instruction | Label


@dataclass(frozen=True)
class Assembled:
    code: bytes
    listing: dict[int, Instruction]  # by address


def load_int(register: str, value: int) -> Instruction:
    return ("movi", register, value) if -2048 <= value < 2048 else ("l32r", register, Literal(value & 0xFFFFFFFF))


def _place(lines: list[Line], start: int, stretched: set[int]) -> tuple[list[int], dict[Label, int]]:
    addresses, labels, at = [], {}, start
    for number, line in enumerate(lines):
        if isinstance(line, Label):
            labels[line] = at = at + (-at % 4 if line.aligned else 0)
        addresses.append(at)
        at += 0 if isinstance(line, Label) else 6 if number in stretched else encoding.size(line)
    return addresses, labels


def assemble(frame: int, lines: list[Line]) -> Assembled:
    """A function of the windowed convention, for any address that is a multiple of four.

    MicroPython enters it at its first byte, and `l32r` reaches only backward: so it begins by jumping over its pool.
    """
    lines = [line if isinstance(line, Label) else encoding.narrowed(line) for line in lines]
    instructions = {number: line for number, line in enumerate(lines) if not isinstance(line, Label)}
    literals = dict.fromkeys(line[-1] for line in instructions.values() if isinstance(line[-1], Literal))
    pool = {literal: 8 + 4 * k for k, literal in enumerate(literals)}
    start, stretched = 8 + 4 * len(pool), set[int]()
    branches = {number: line for number, line in instructions.items() if line[0] in encoding.OPPOSITE}
    while True:
        addresses, labels = _place(lines, start, stretched)
        short = {n for n, line in branches.items() if not encoding.fits((*line[:-1], labels[line[-1]] - addresses[n]))}
        if short <= stretched:
            break
        stretched |= short
    listing: dict[int, Instruction] = {0: ("entry", "a1", frame), 3: ("j", start - 3)}
    for number, line in instructions.items():
        at, last = addresses[number], line[-1]
        if number in stretched:
            listing[at] = encoding.OPPOSITE[line[0]], *line[1:-1], 6
            at, line = at + 3, ("j", last)
        target = labels[last] if isinstance(last, Label) else pool[last] if isinstance(last, Literal) else None
        listing[at] = line if target is None else (*line[:-1], target - at)
    code = bytearray(6) + bytes(2) + b"".join(literal.bits.to_bytes(4, "little") for literal in pool)
    try:
        for at, line in listing.items():
            code += bytes(max(0, at - len(code)))
            code[at : at + encoding.size(line)] = encoding.encode(line, at)
    except encoding.OutOfRange:
        raise KinfError(
            f"this filter is too large for Xtensa, with {addresses[-1]:,} bytes of code and {frame:,} of stack: "
            "try --optimize size"
        ) from None
    return Assembled(bytes(code + bytes(-len(code) % 4)), listing)  # the loader copies whole words
