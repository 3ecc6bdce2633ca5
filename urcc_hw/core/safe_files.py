"""Writing files so that a crash leaves the old content or the new, never a part."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TextIO

from urcc_hw.core.errors import InputError

PARTIAL = ".partial"


def flush_to_disk(path: Path) -> None:
    with path.open("rb+") as stream:
        os.fsync(stream.fileno())


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """Yield a text stream whose content becomes `path` only if the block ends normally."""
    partial = path.with_name(path.name + PARTIAL)
    try:
        with partial.open("w", encoding="utf-8", newline="\n") as stream:
            yield stream
        flush_to_disk(partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def replacing_output(path: Path) -> AbstractContextManager[TextIO]:
    """Return `replacing(path)` for a path that the user named, or refuse that path."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"{path}: cannot be written; name a file in a folder that exists")
    return replacing(path)
