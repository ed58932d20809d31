"""Frames of `kinf_shared.wire`, made and read in place. Positions are offsets in `f.raw`, the whole buffer.

These are kernels too: compiled on the native engine, and free of allocation on every engine.
The CRC is kept in two halves because 32 bits do not fit a board's small int.
"""

from kinf_shared.wire import CRC_SIZE, HEADER_SIZE, START, STOP
from ukinf.kernels.kernel import Workspace, routine


@routine
def _checksum(f: Workspace, start: int, end: int, into: int) -> None:
    raw, table_low, table_high = f.raw, f.crc_low, f.crc_high
    low = high = 0xFFFF
    for at in range(start, end):
        index = (low ^ raw[at]) & 0xFF
        low = table_low[index] ^ (low >> 8) ^ ((high & 0xFF) << 8)
        high = table_high[index] ^ (high >> 8)
    raw[into] = ~low & 0xFF
    raw[into + 1] = ~low >> 8 & 0xFF
    raw[into + 2] = ~high & 0xFF
    raw[into + 3] = ~high >> 8 & 0xFF


def encode(f: Workspace, at: int, kind: int, number: int, ticks: int, payload: int, count: int) -> int:
    """Write a frame from `at` on, and return where it ends. Its bytes are gathered at its far end, then spread."""
    raw = f.raw
    size = HEADER_SIZE + count + CRC_SIZE
    plain = at + 2 + (size + 6) // 7
    raw[plain] = kind
    for k in range(3):
        raw[plain + 1 + k] = number >> 8 * k & 0xFF
    for k in range(4):
        raw[plain + 4 + k] = ticks >> 8 * k & 0xFF
    shift = plain + HEADER_SIZE - payload
    for k in range(payload, payload + count):
        raw[k + shift] = raw[k]
    _checksum(f, plain, plain + size - CRC_SIZE, plain + size - CRC_SIZE)
    raw[at] = START
    at += 1
    bits = held = 0
    for k in range(plain, plain + size):
        bits = (bits & 0xFF) << 8 | raw[k]
        held += 1
        raw[at] = (bits >> held | 0x80) & 0xFF
        at += 1
        if held == 7:
            raw[at] = (bits | 0x80) & 0xFF
            at += 1
            held = 0
    if held:
        raw[at] = (bits << 7 - held | 0x80) & 0xFF
        at += 1
    raw[at] = STOP
    return at + 1


def pad(f: Workspace, start: int, end: int) -> None:
    raw = f.raw
    for at in range(start, end):
        raw[at] = 0


def decode(f: Workspace, at: int, count: int) -> int:
    """Unpack the `count` bytes that stood between START and STOP. Returns the payload's size, or -1 if damaged."""
    raw = f.raw
    end = at
    bits = held = 0
    marks = 0x80
    for k in range(at, at + count):
        marks &= raw[k]
        bits = (bits & 0xFF) << 7 | raw[k] & 0x7F
        held += 7
        if held >= 8:
            held -= 8
            raw[end] = bits >> held & 0xFF
            end += 1
    if not marks or end - at < HEADER_SIZE + CRC_SIZE:
        return -1
    end -= CRC_SIZE
    low, high = raw[end] | raw[end + 1] << 8, raw[end + 2] | raw[end + 3] << 8
    _checksum(f, at, end, end)
    intact = low == raw[end] | raw[end + 1] << 8 and high == raw[end + 2] | raw[end + 3] << 8
    return end - at - HEADER_SIZE if intact else -1
