"""Where circuit files live: loose, or in a zip archive for each subfolder.

Unpacking an archive in the batch folder gives exactly the loose files.
"""

import contextlib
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
_DAMAGE = KeyError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error

Content = bytes | memoryview


def checksum_of(program: Content) -> bytes:
    return hashlib.sha256(program).digest()


def _shard(folder: Path, file: str) -> Path:
    return folder / f"{file.rpartition('/')[0]}.zip"


def _write_file(path: str, content: Content) -> None:
    """Write with three system calls, which are most of a circuit's cost; `open` makes six."""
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
    """A writer that takes files in order, and adds them to their subfolder's archive.

    An archive replaces the earlier one, and any loose files, only once it is complete.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self._reader = folder, FileReader(folder)
        self._open: tuple[Path, zipfile.ZipFile] | None = None
        self._earlier: list[str] = []  # the open archive's files that are yet to be carried over

    def _add(self, archive: zipfile.ZipFile, file: str, content: Content) -> None:
        # A fixed date and system keep the bytes the same from run to run.
        entry = zipfile.ZipInfo(file)
        entry.create_system, entry.external_attr = 3, 0o644 << 16
        archive.writestr(entry, content, zipfile.ZIP_DEFLATED, compresslevel=1)

    def _carry_over(self, archive: zipfile.ZipFile, until: str | None) -> None:
        while self._earlier and (until is None or self._earlier[-1] <= until):
            if (file := self._earlier.pop()) != until:
                with contextlib.suppress(DamagedArchiveError):  # That file is lost already.
                    self._add(archive, file, self._reader.read(file))

    def write(self, files: Iterable[tuple[str, Content | None]]) -> None:
        """Write each file, or remove it if it has no content."""
        for file, content in files:
            shard = _shard(self._folder, file)
            if not self._open or self._open[0] != shard:
                self.finish()
                shard.parent.mkdir(exist_ok=True)
                self._earlier = sorted(self._reader.beside(file), reverse=True)
                self._open = shard, zipfile.ZipFile(f"{shard}{PARTIAL}", "w")
            self._carry_over(self._open[1], file)
            if content is not None:
                self._add(self._open[1], file, content)

    def finish(self) -> None:
        if self._open:
            (shard, archive), self._open = self._open, None
            self._carry_over(archive, None)
            archive.close()
            self._reader.close()
            Path(f"{shard}{PARTIAL}").replace(shard)
            # Loose files are read first, so stale ones would hide the archive.
            shutil.rmtree(shard.with_suffix(""), ignore_errors=True)


class FileWriter:
    """A writer of circuit files, loose or in archives. Call `finish` at the end."""

    def __init__(self, folder: Path, archive: bool) -> None:
        self._folder, self._archives = folder, ArchiveWriter(folder) if archive else None

    def write(self, files: Iterable[tuple[str, Content]]) -> None:
        if self._archives:
            self._archives.write(files)
        else:
            write_loose(self._folder, files)

    def finish(self) -> None:
        if self._archives:
            self._archives.finish()


def remove_files(folder: Path, files: Iterable[str]) -> None:
    """Remove circuit files, wherever they are."""
    archives, names = ArchiveWriter(folder), functools.cache(_names_in)
    for file in sorted(files):
        (folder / file).unlink(missing_ok=True)
        if file in names(_shard(folder, file)):
            archives.write([(file, None)])
    archives.finish()


def _names_in(archive: Path) -> set[str]:
    try:
        with zipfile.ZipFile(archive) as opened:
            return set(opened.namelist())
    except (FileNotFoundError, *_DAMAGE):
        return set()


class DamagedArchiveError(OSError):
    """A file's archive is there, but does not give it."""


class FileReader:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._archive = functools.lru_cache(maxsize=8)(zipfile.ZipFile)

    def read(self, file: str) -> bytes:
        """Read a file in either form, or raise OSError if it is in neither."""
        try:
            # A checkout or a transfer in text mode changes line ends, and nothing that matters.
            return (self._folder / file).read_bytes().replace(b"\r\n", b"\n")
        except FileNotFoundError:
            with contextlib.suppress(*_DAMAGE):
                archive = self._archive(_shard(self._folder, file))
                if archive.getinfo(file).file_size <= MAX_FILE_BYTES:
                    return archive.read(file)
            raise DamagedArchiveError(0, "its archive is damaged") from None

    def beside(self, file: str) -> set[str]:
        """Name the files, in either form, of the subfolder that this one belongs to."""
        subfolder = file.rpartition("/")[0]
        loose = (path.name for path in (self._folder / subfolder).glob("*") if path.is_file())
        return _names_in(_shard(self._folder, file)) | {f"{subfolder}/{name}" for name in loose}

    def close(self) -> None:
        """Let go of the open archives, which Windows cannot otherwise replace."""
        self._archive.cache_clear()
