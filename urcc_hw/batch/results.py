"""Stored results: a folder for each imported file, which appears whole or not at all."""

import hashlib
import json
import shutil
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.folder import Batch, locked, manifest_of
from urcc_hw.core.choices import ORIGINS
from urcc_hw.core.errors import InputError
from urcc_hw.core.safe_files import flush_to_disk

RESULTS = "results"
_STAGING = ".staging"
_DESCRIPTION = "import.json"
_INDEX = "index.npz"


class Outcomes(NamedTuple):
    """Record i is a run of circuit `circuits[i]`, and owns rows `offsets[i]:offsets[i + 1]`."""

    circuits: np.ndarray
    offsets: np.ndarray
    bits: np.ndarray  # uint8 [row, byte]; c[j] is bit j % 8 of byte j // 8
    counts: np.ndarray  # float64 [row]


class Index(NamedTuple):
    """A summary of each record of an import, in order."""

    circuits: np.ndarray
    shots: np.ndarray
    digests: np.ndarray
    counted: np.ndarray  # False where the record repeats one of an earlier import


@dataclass(frozen=True)
class Description:
    batch_id: str
    source: str
    sha256: str
    format: str
    origin: str
    parts: int


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path}: stored results are damaged ({error}); move {path.parent} out of the batch, "
            "and import the file in its 'original' folder again"
        ) from None


def _load(path: Path, names: Iterable[str]) -> list[np.ndarray]:
    with _reading(path), path.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
        return [arrays[name] for name in names]


def _digests(outcomes: Outcomes) -> np.ndarray:
    """A hash of each record that does not depend on the order of its rows."""
    sizes = np.diff(outcomes.offsets)
    hashes = np.repeat(outcomes.circuits, sizes).astype(np.uint64) + np.uint64(1)
    for column in outcomes.bits.T:
        hashes = (hashes ^ column) * np.uint64(0x9E3779B97F4A7C15)
        hashes ^= hashes >> np.uint64(29)
    counts = np.rint(outcomes.counts * 2**20).astype(np.uint64)
    return np.add.reduceat((hashes | np.uint64(1)) * counts, outcomes.offsets[:-1])


class StoredImport:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        with _reading(folder / _DESCRIPTION):
            self.description = Description(**json.loads((folder / _DESCRIPTION).read_bytes()))

    def index(self) -> Index:
        return Index(*_load(self.folder / _INDEX, Index._fields))

    def outcomes(self) -> Iterator[tuple[Outcomes, np.ndarray]]:
        """Each part, and which of its records count."""
        counted, start = self.index().counted, 0
        for number in range(self.description.parts):
            part = Outcomes(*_load(self.folder / f"outcomes-{number}.npz", Outcomes._fields))
            yield part, counted[start : start + len(part.circuits)]
            start += len(part.circuits)


def stored_imports(batch: Batch) -> list[StoredImport]:
    folders = sorted((batch.path / RESULTS).glob("[0-9]*/"))
    imports = [StoredImport(folder) for folder in folders if folder.is_dir()]
    for stored in imports:
        if stored.description.batch_id != manifest_of(batch).batch_id:
            raise InputError(
                f"{stored.folder}: holds results of another batch, "
                f"{stored.description.batch_id}; move it back there"
            )
    return imports


def imports_by_origin(batch: Batch) -> dict[str, list[StoredImport]]:
    """The origins that have results, the device first. They are never to be mixed."""
    imports = stored_imports(batch)
    found = {
        origin: [stored for stored in imports if stored.description.origin == origin]
        for origin in ORIGINS
    }
    return {origin: listed for origin, listed in found.items() if listed}


def _repeats(new: Index, earlier: Index) -> np.ndarray:
    """The new records that are an earlier import over again.

    That takes all the records of the shared circuits to recur. Judging record by record would
    drop the runs that agree by chance, and bias the mean.
    """
    shared = earlier.digests[np.isin(earlier.circuits, new.circuits)]
    if not np.isin(shared, new.digests).all():
        return np.zeros(len(new.digests), bool)
    return np.isin(new.digests, shared)


class ResultWriter:
    """Stages files, to be stored together once all of them have been read."""

    def __init__(self, batch: Batch, staging: Path) -> None:
        self._batch_id = manifest_of(batch).batch_id
        self._known = stored_imports(batch)
        self._indexes: dict[Path, Index] = {}
        self._staging = staging
        self.staged: list[StoredImport] = []

    def stage(self, source: Path, parts: Iterable[Outcomes], format: str, origin: str) -> Index:
        """Copy a file and its outcomes. Nothing is kept if none of its records counts."""
        number = 1 + max((int(known.folder.name.split("-")[0]) for known in self._known), default=0)
        folder = self._staging / f"{number:06d}"
        (folder / "original").mkdir(parents=True)
        summaries = []
        for part_number, part in enumerate(parts):
            np.savez(folder / f"outcomes-{part_number}.npz", **part._asdict())
            shots = np.add.reduceat(part.counts, part.offsets[:-1])
            summaries.append((part.circuits, shots, _digests(part), shots > 0))
        if not summaries:
            raise InputError("holds no results; check that it was saved in full")
        index = Index(*map(np.concatenate, zip(*summaries, strict=True)))
        with shutil.copyfile(source, folder / "original" / source.name).open("rb") as stream:
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
        description = Description(
            self._batch_id, source.name, digest, format, origin, len(summaries)
        )
        for known in self._known:
            self._discount(index, description, known)
        if not index.counted.any():
            shutil.rmtree(folder)
            return index
        np.savez(folder / _INDEX, **index._asdict())
        (folder / _DESCRIPTION).write_text(json.dumps(asdict(description), indent=1) + "\n")
        self.staged.append(StoredImport(folder))
        self._known.append(self.staged[-1])
        return index

    def _discount(self, index: Index, description: Description, known: StoredImport) -> None:
        earlier = known.description
        if earlier.sha256 == description.sha256 and earlier.format != description.format:
            raise InputError(
                f"was already imported as {earlier.format}; to read it another way, first move "
                f"{known.folder} out of the batch"
            )
        if earlier.origin == description.origin or earlier.sha256 == description.sha256:
            if known.folder not in self._indexes:
                self._indexes[known.folder] = known.index()
            index.counted[_repeats(index, self._indexes[known.folder])] = False


@contextmanager
def storing_results(batch: Batch) -> Iterator[ResultWriter]:
    staging = batch.path / _STAGING
    with locked(batch.path):
        shutil.rmtree(staging, ignore_errors=True)  # what a killed import left behind
        try:
            writer = ResultWriter(batch, staging)
            yield writer
            for stored in writer.staged:
                for path in stored.folder.rglob("*"):
                    if path.is_file():
                        flush_to_disk(path)
                (batch.path / RESULTS).mkdir(exist_ok=True)
                name = f"{stored.folder.name}-{stored.description.sha256[:8]}"
                stored.folder.rename(batch.path / RESULTS / name)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
