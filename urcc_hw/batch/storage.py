"""Where circuit files live: loose, or in a zip archive for each subfolder.

Unpacking an archive in the batch folder gives exactly the loose files.
"""

import functools
import hashlib
import os
import shutil
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path

from urcc_hw.core.safe_files import PARTIAL

MAX_FILE_BYTES = 2_000_000_000
_CREATE = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | getattr(os, "O_BINARY", 0)

Content = bytes | memoryview


def checksum_of(program: Content) -> str:
    return hashlib.sha256(program).hexdigest()


def _shard(folder: Path, file: str) -> Path:
    return folder / f"{file.rpartition('/')[0]}.zip"


def _write_file(path: str, content: Content) -> None:
    """Three system calls; `open` makes twice as many, and they are most of a circuit's cost."""
    descriptor = os.open(path, _CREATE, 0o666)
    try:
        while content:
            content = content[os.write(descriptor, content) :]
    finally:
        os.close(descriptor)


def write_loose(folder: Path, files: Iterable[tuple[str, Content]]) -> None:
    root = os.fspath(folder)
    for file, content in files:
        try:
            _write_file(f"{root}/{file}", content)
        except FileNotFoundError:
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            _write_file(f"{root}/{file}", content)


class ArchiveWriter:
    """Takes files in order. An archive gets its name only once it is complete."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._open: tuple[Path, zipfile.ZipFile] | None = None

    def write(self, files: Iterable[tuple[str, Content]]) -> None:
        for file, content in files:
            shard = _shard(self._folder, file)
            if not self._open or self._open[0] != shard:
                self.finish()
                shard.parent.mkdir(exist_ok=True)
                self._open = shard, zipfile.ZipFile(f"{shard}{PARTIAL}", "w")
            # A fixed date and system keep the bytes the same from run to run.
            entry = zipfile.ZipInfo(file)
            entry.create_system, entry.external_attr = 3, 0o644 << 16
            self._open[1].writestr(entry, content, zipfile.ZIP_DEFLATED, compresslevel=1)

    def finish(self) -> None:
        if self._open:
            (shard, archive), self._open = self._open, None
            archive.close()
            Path(f"{shard}{PARTIAL}").replace(shard)
            # Loose files are read first, so stale ones would hide the archive.
            shutil.rmtree(shard.with_suffix(""), ignore_errors=True)


class FileReader:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._archive = functools.lru_cache(maxsize=8)(zipfile.ZipFile)

    def read(self, file: str) -> bytes:
        """Raises OSError if the file is in neither form."""
        try:
            # A checkout or a transfer in text mode changes line ends, and nothing that matters.
            return (self._folder / file).read_bytes().replace(b"\r\n", b"\n")
        except FileNotFoundError:
            try:
                archive = self._archive(_shard(self._folder, file))
                if archive.getinfo(file).file_size <= MAX_FILE_BYTES:
                    return archive.read(file)
            except (KeyError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error):
                pass
            raise OSError(0, "its archive is damaged") from None
