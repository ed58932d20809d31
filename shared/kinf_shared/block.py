"""The parameter block: gains, noise figures and the starting state, with the model they came from.

See docs/formats.md.
"""

import struct
from binascii import crc32

FILE = "parameters.bin"
VERSION = 1
_MAGIC = b"KINF"
_HEADER = "<4sHHIII"  # magic, version, bytes per real, structure id, image bytes, description bytes


def pack(width: int, structure: int, image: bytes, description: bytes) -> bytes:
    body = struct.pack(_HEADER, _MAGIC, VERSION, width, structure, len(image), len(description)) + image + description
    return body + struct.pack("<I", crc32(body))


def unpack(block: "bytes | bytearray | memoryview") -> tuple[int, int, memoryview, memoryview]:
    """Return `(width, structure, image, description)`, or raise ValueError with the cause."""
    start = struct.calcsize(_HEADER)
    if len(block) < start + 4 or block[:4] != _MAGIC:
        raise ValueError("not a kinf parameter block: flash again")
    view = memoryview(block)
    if crc32(view[:-4]) != struct.unpack("<I", view[-4:])[0]:
        raise ValueError("the parameter block is damaged: flash again")
    _, version, width, structure, image_size, description_size = struct.unpack(_HEADER, view[:start])
    if version > VERSION:
        raise ValueError("the parameter block was written by a newer kinf")
    middle = start + image_size
    return width, structure, view[start:middle], view[middle : middle + description_size]
