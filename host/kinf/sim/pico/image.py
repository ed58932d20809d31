"""The user's firmware: a UF2 file, of 512-byte blocks that each say where in the flash their payload goes."""

import os
import struct
from pathlib import Path

from kinf.base.errors import KinfError

VARIABLE = "KINF_UF2"

_WANTED = "MicroPython's .uf2 for a Pico or another RP2040 board, from micropython.org/download"
_BLOCK = struct.Struct("<8I476sI")
_MAGIC = (0x0A324655, 0x9E5D5157, 0x0AB16F30)
_NOT_FOR_FLASH, _HAS_FAMILY = 0x1, 0x2000
_RP2040, _RP2350 = 0xE48BFF56, {0xE48BFF59, 0xE48BFF5A, 0xE48BFF5B}
_FLASH, _FLASH_SIZE = 0x1000_0000, 16 << 20


def _payloads(content: bytes) -> dict[int, bytes]:
    """By address. Raises ValueError with what is wrong."""
    if content[:8] != struct.pack("<2I", *_MAGIC[:2]):
        raise ValueError("is not a UF2 file")
    if len(content) % _BLOCK.size:
        raise ValueError("is cut short")
    payloads, families, numbers, expected = {}, set(), set(), 0
    for first, second, flags, address, size, number, total, family, data, last in _BLOCK.iter_unpack(content):
        if (first, second, last) != _MAGIC or size > len(data):
            raise ValueError("is damaged")
        families.add(family if flags & _HAS_FAMILY else None)
        if flags & _HAS_FAMILY and family == _RP2040:
            numbers.add(number)
            expected = total
            if not flags & _NOT_FOR_FLASH:
                payloads[address] = data[:size]
    if not payloads:
        chip = "an RP2350 (Pico 2), which is not emulated" if families & _RP2350 else "another chip than the RP2040"
        raise ValueError(f"is for {chip}")
    if len(numbers) < expected:
        raise ValueError("is cut short")
    return payloads


def unpack(content: bytes) -> bytes:
    """The start of the flash once the file has been copied to a board."""
    payloads = _payloads(content)
    if min(payloads) != _FLASH or max(payloads) >= _FLASH + _FLASH_SIZE:
        raise ValueError("is not a program that starts from flash")
    flash = bytearray(b"\xff") * (max(at + len(data) for at, data in payloads.items()) - _FLASH)
    for at, data in payloads.items():
        flash[at - _FLASH : at - _FLASH + len(data)] = data
    if b"MicroPython" not in flash:
        raise ValueError("does not hold MicroPython")
    return bytes(flash)


def load() -> bytes:
    """The firmware that the environment names."""
    name = os.environ.get(VARIABLE)
    if not name:
        raise KinfError(f"sim:pico runs firmware of your own: set {VARIABLE} to the path of {_WANTED}")
    try:
        return unpack(Path(name).expanduser().read_bytes())
    except OSError as error:
        raise KinfError(f"{VARIABLE}: cannot read {name}: {error.strerror}") from None
    except ValueError as error:
        raise KinfError(f"{VARIABLE}: {name} {error}. sim:pico needs {_WANTED}") from None
