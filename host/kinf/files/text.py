"""Opens a text file however it was saved."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TextIO

from kinf.base.errors import KinfError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_windows_1252(error: Any) -> tuple[str, int]:
    """Numbers are ASCII in every code page, so a wrong guess here can only misspell a label."""
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("kinf-legacy", _as_windows_1252)


def _encoding(path: Path, head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[0::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes) and head.count(0) < 0.6 * len(head):
            return encoding
    if head.startswith(b"PK\x03\x04"):
        raise KinfError(f"{path} is a workbook or a zip archive: save it as text (CSV)")
    if 0 in head:
        raise KinfError(f"{path} is not a text file")
    return "utf-8-sig"


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """Undoes gzip, byte-order marks, UTF-16, legacy code pages and any kind of line ending."""
    with ExitStack() as stack:
        try:
            stream: Any = stack.enter_context(path.open("rb"))
        except OSError as error:
            raise KinfError(f"cannot read {path}: {error.strerror}") from None
        try:
            if stream.peek(2)[:2] == b"\x1f\x8b":
                stream = stack.enter_context(gzip.open(stream))
            yield io.TextIOWrapper(stream, _encoding(path, stream.peek(256)[:256]), errors="kinf-legacy")
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise KinfError(f"{path} is a damaged gzip file: {error}") from None
