"""Whether a folder may take a batch."""

import math
import os
import shutil
import zlib
from pathlib import Path

import numpy as np

from urcc_hw.batch.folder import LOCK, MANIFEST, UNFINISHED
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.manifest_file import read_manifest
from urcc_hw.core.errors import InputError
from urcc_hw.core.safe_files import PARTIAL
from urcc_hw.core.tables import byte_size
from urcc_hw.generation.chunks import Maker
from urcc_hw.generation.sources import Assignment

_HARMLESS = {LOCK, UNFINISHED + PARTIAL, ".DS_Store", ".gitkeep"}
_DISK_BLOCK_BYTES, _ROW_BYTES, _CIRCUITS_TRIED = 4096, 350, 5


def stored_manifest(folder: Path) -> Manifest | None:
    """Read the manifest of the folder's batch, finished or not. Any other content is refused."""
    for name in (MANIFEST, UNFINISHED):
        if (folder / name).exists():
            return read_manifest(folder / name)
    if folder.exists() and not (
        folder.is_dir() and {p.name for p in folder.iterdir()} <= _HARMLESS
    ):
        raise InputError(f"{folder}: exists and is not empty; choose a new folder with -o")
    return None


def create(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be made ({error.strerror}); choose another -o"
        ) from None


def _bytes_of(maker: Maker, circuit: Assignment, archive: bool) -> int:
    _, block, ((_, text),) = maker.make(circuit)
    loose = math.ceil(len(text) / _DISK_BLOCK_BYTES) * _DISK_BLOCK_BYTES
    drawn = len(block) - block.index(b"\n")
    return drawn + _ROW_BYTES + (len(zlib.compress(text, 1)) + _ROW_BYTES if archive else loose)


def require_room(folder: Path, maker: Maker, assigned: Assignment, archive: bool) -> None:
    """Refuse circuits that would not fit the disk, judging by a few spread over the settings."""
    count = len(assigned.numbers)
    if not count:
        return
    last = min(len(maker.manifest.settings), count) - 1
    rows = np.unique(np.linspace(0, last, _CIRCUITS_TRIED).astype(int))
    each = np.mean([_bytes_of(maker, assigned.take(row), archive) for row in rows[:, None]])
    size, files = count * float(each), 0 if archive else count
    existing = next(
        path for path in (folder.absolute(), *folder.absolute().parents) if path.exists()
    )
    free = shutil.disk_usage(existing).free
    remedy = "free some space, choose another -o, or use --archive or fewer circuits"
    if size > free:
        raise InputError(
            f"{folder}: the batch needs about {byte_size(size)}, and {byte_size(free)} is "
            f"free; {remedy}"
        )
    if hasattr(os, "statvfs") and (disk := os.statvfs(existing)).f_files and files > disk.f_favail:
        raise InputError(
            f"{folder}: the disk has room for only {disk.f_favail:,} more files; {remedy}"
        )
