"""The host's side of `kinf_shared.wire`."""

import re
import struct
import zlib
from typing import NamedTuple

import numpy as np

from kinf_shared import wire

_START, _STOP = bytes([wire.START]), bytes([wire.STOP])
_FRAME = re.compile(_START + rb"([\x80-\xff]*)" + _STOP)
_UNFINISHED = re.compile(_START + rb"[\x80-\xff]*\Z")
_NOT_TEXT = bytes(set(range(256)) - set(range(32, 127)) - {10})
_LONGEST = 1 << 17


class Frame(NamedTuple):
    kind: int
    number: int
    ticks: int
    payload: bytes


def encode(kind: int, payload: bytes = b"", number: int = 0, ticks: int = 0) -> bytes:
    body = struct.pack("<II", kind | (number & wire.NUMBER_MASK) << 8, ticks) + payload
    bits = np.unpackbits(np.frombuffer(body + struct.pack("<I", zlib.crc32(body)), np.uint8))
    groups = np.concatenate([bits, np.zeros(-len(bits) % 7, np.uint8)]).reshape(-1, 7)
    return _START + (np.packbits(groups, axis=1) >> 1 | 0x80).tobytes() + _STOP


def _decode(groups: bytes) -> Frame | None:
    bits = np.unpackbits(np.frombuffer(groups, np.uint8)).reshape(-1, 8)[:, 1:]
    plain = np.packbits(bits).tobytes()[: bits.size // 8]
    body, check = plain[: -wire.CRC_SIZE], plain[-wire.CRC_SIZE :]
    if len(body) < wire.HEADER_SIZE or struct.pack("<I", zlib.crc32(body)) != check:
        return None
    first, ticks = struct.unpack_from("<II", body)
    return Frame(first & 0xFF, first >> 8, ticks, body[wire.HEADER_SIZE :])


class Decoder:
    """Finds the intact frames in a stream that may also hold noise and printed text."""

    def __init__(self) -> None:
        self._rest = b""
        self.text = ""  # the latest of what the board printed

    def feed(self, data: bytes) -> list[Frame]:
        data = self._rest + data
        last = data.rfind(_START)
        unfinished = last >= 0 and len(data) - last < _LONGEST and _UNFINISHED.match(data, last)
        data, self._rest = (data[:last], data[last:]) if unfinished else (data, b"")
        pieces = _FRAME.split(data)
        self.text = (self.text + b"".join(pieces[::2]).translate(None, _NOT_TEXT).decode())[-2000:]
        return [frame for frame in map(_decode, pieces[1::2]) if frame]
