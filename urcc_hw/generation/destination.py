"""Whether a folder may take a batch."""

import os
import shutil
from pathlib import Path

from urcc_hw.batch.folder import LOCK, MANIFEST, UNFINISHED
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.manifest_file import read_manifest
from urcc_hw.core.errors import InputError
from urcc_hw.core.safe_files import PARTIAL
from urcc_hw.core.tables import byte_size

_HARMLESS = {LOCK, UNFINISHED + PARTIAL, ".DS_Store", ".gitkeep"}


def stored_manifest(folder: Path) -> Manifest | None:
    """That of the batch in the folder, finished or not. Any other content is refused."""
    for name in (MANIFEST, UNFINISHED):
        if (folder / name).exists():
            return read_manifest(folder / name)
    if folder.exists() and not (
        folder.is_dir() and {p.name for p in folder.iterdir()} <= _HARMLESS
    ):
        raise InputError(f"{folder}: exists and is not empty; choose a new folder with -o")
    return None


def require_room(folder: Path, size: float, files: int) -> None:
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
