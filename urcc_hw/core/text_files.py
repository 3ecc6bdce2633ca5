"""The one place where users' text files are opened and decoded."""

import codecs
import gzip
import io
import logging
import os
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from urcc_hw.core.errors import InputError

PathLike = str | os.PathLike[str]

MAX_UNZIPPED_BYTES = 8_000_000_000
_HEAD_BYTES = 200  # how much of a file is examined to tell whether it is text
_BLOCK_CHARACTERS = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "\N{MULTIPLICATION SIGN}": "*",
        "\N{MIDDLE DOT}": "*",
        "\N{NO-BREAK SPACE}": " ",
        "\N{ZERO WIDTH SPACE}": None,
    }
)


def plain_symbols(text: str) -> str:
    """Undo what word processors and PDF viewers do to mathematics."""
    return text.translate(_TYPOGRAPHY)


_legacy = threading.local()


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    """Decode bytes that are not UTF-8 as Windows-1252, in which no digit or sign differs."""
    assert isinstance(error, UnicodeDecodeError)
    _legacy.used = True
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("urcc-windows", _as_windows_text)


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if len(head) == 4 and head.count(0) == 2:
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return "utf-8-sig"


class _Unzipped(gzip.GzipFile):
    """A gzip file that refuses to unpack without end."""

    def read1(self, size: int = -1) -> bytes:
        if self.tell() > MAX_UNZIPPED_BYTES:
            raise InputError(
                f"unpacks to over {MAX_UNZIPPED_BYTES:,} bytes; split it, or unpack it first"
            )
        return super().read1(size)


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """Open UTF-8, UTF-16 or Windows text, gzipped or not. The caller names the file in refusals."""
    try:
        raw = path.open("rb")
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot be read ({getattr(error, 'strerror', error)}); check the path"
        ) from None
    try:
        with raw:
            content: Any = _Unzipped(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            head, _legacy.used = content.peek(_HEAD_BYTES)[:_HEAD_BYTES], False
            narrow = (encoding := _encoding(head[:4])) == "utf-8-sig"
            if narrow and (b"\0" in head or head.startswith(b"PK\3\4")):
                raise InputError("is not text; save it as CSV, JSON or plain text")
            yield io.TextIOWrapper(content, encoding, "urcc-windows" if narrow else "strict")
            if _legacy.used:
                logging.getLogger(__name__).info(
                    "%s is not UTF-8, and is read as Windows-1252", path
                )
    except UnicodeError:
        raise InputError("is damaged UTF-16 text; save it as UTF-8") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError("is a damaged gzip file; check that it was saved in full") from None


def _bounded(text: str, limit: int) -> str:
    if len(text) > limit:
        raise InputError(f"is over the limit of {limit:,} characters in one piece; split it")
    return text


def bounded_text(stream: TextIO, limit: int) -> str:
    """Return all of a stream's text, or refuse more than `limit` characters."""
    # One call of `read(limit)` would set aside that much memory at once.
    blocks, size = [], 0
    while size <= limit and (block := stream.read(_BLOCK_CHARACTERS)):
        blocks.append(block)
        size += len(block)
    return _bounded("".join(blocks), limit)


def bounded_lines(stream: TextIO, limit: int) -> Iterator[str]:
    while line := stream.readline(limit + 1):
        yield _bounded(line, limit)


def read_text(path: Path, limit: int) -> str:
    with open_text(path) as stream:
        return bounded_text(stream, limit)
