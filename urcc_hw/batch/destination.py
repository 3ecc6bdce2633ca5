"""Whether a folder may take a batch."""

import os
import shutil
from dataclasses import asdict
from pathlib import Path

from urcc_hw.batch.folder import LOCK, MANIFEST, UNFINISHED
from urcc_hw.batch.manifest import Manifest, read_manifest
from urcc_hw.core.errors import InputError
from urcc_hw.core.safe_files import PARTIAL
from urcc_hw.core.tables import byte_size

_HARMLESS = {LOCK, UNFINISHED + PARTIAL, ".DS_Store", ".gitkeep"}


def _difference(stored: Manifest, wanted: Manifest) -> str:
    """More circuits are no difference: they extend the batch."""
    if stored.problem_hash != wanted.problem_hash:
        return "another problem"
    old, new = asdict(stored.options), asdict(wanted.options)
    if wanted.size > stored.size:
        del old["circuits"]
    changed = [f"{key} {value}" for key, value in old.items() if value != new[key]]
    return ", ".join(changed) or "another device" * (stored.layout != wanted.layout)


def stored_manifest(folder: Path, wanted: Manifest) -> Manifest | None:
    """The manifest in the folder, if it is of the wanted batch. Anything else is refused."""
    for name in (MANIFEST, UNFINISHED):
        if (folder / name).exists():
            stored = read_manifest(folder / name)
            if difference := _difference(stored, wanted):
                raise InputError(
                    f"{folder}: holds a different batch (with {difference}), which is never "
                    "overwritten; choose another folder with -o"
                )
            return stored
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
