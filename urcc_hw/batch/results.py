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

from urcc_hw.batch.checks import CHECKS
from urcc_hw.batch.folder import Batch, locked, manifest_of
from urcc_hw.core.choices import ORIGINS
from urcc_hw.core.errors import InputError, require_choice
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
    noise: str  # of a simulation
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
    hashes = np.zeros(len(outcomes.counts), np.uint64)
    for column in (
        np.repeat(outcomes.circuits + CHECKS + 1, sizes).astype(np.uint64),
        *outcomes.bits.T,
    ):
        for _ in range(2):
            hashes = (hashes + column) * np.uint64(0x9E3779B97F4A7C15)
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
    """The origins that have results, the device first. They are never to be mixed.

    Nor are noise models: of the simulations, only those with the latest one are given.
    """
    imports = stored_imports(batch)
    found = {
        origin: [stored for stored in imports if stored.description.origin == origin]
        for origin in ORIGINS
    }
    simulated = found["simulation"]
    found["simulation"] = [
        s for s in simulated if s.description.noise == simulated[-1].description.noise
    ]
    return {origin: listed for origin, listed in found.items() if listed}


def chosen_imports(batch: Batch, origin: str | None) -> list[StoredImport]:
    """Those of the origin; by default the device's if there are any, and else the simulation's."""
    stored = imports_by_origin(batch)
    chosen = require_choice("origin", origin or next(iter(stored), ORIGINS[0]), ORIGINS)
    if chosen not in stored:
        kind = f"{origin} results" if origin else "results"
        raise InputError(f"{batch.path}: has no {kind} yet; use urcc import, or urcc simulate")
    return stored[chosen]


def shots_stored(batch: Batch, imports: Iterable[StoredImport]) -> np.ndarray:
    """By circuit number, the checks included."""
    shots = np.zeros(len(batch) + CHECKS)
    for stored in imports:
        index = stored.index()
        np.add.at(shots, index.circuits[index.counted], index.shots[index.counted])
    return shots


def _repeats(new: Index, earlier: Index) -> np.ndarray:
    """The new records that are an earlier import over again.

    That takes all the records of the shared circuits to recur. Judging record by record would
    drop the runs that agree by chance, and bias the mean.
    """
    # Every job runs the same checks, often with the same outcomes, so they decide nothing.
    deciding = new.circuits[new.circuits >= 0] if new.circuits.max() >= 0 else new.circuits
    shared = earlier.digests[np.isin(earlier.circuits, deciding)]
    if not len(shared) or not np.isin(shared, new.digests).all():
        return np.zeros(len(new.digests), bool)
    return np.isin(new.digests, earlier.digests)


def files_of(source: Path) -> list[Path]:
    """The file itself, or all those in the folder that are not hidden."""
    if not source.is_dir():
        return [source]
    found = (path for path in sorted(source.rglob("*")) if path.is_file())
    return [
        path for path in found if not any(p.startswith(".") for p in path.relative_to(source).parts)
    ]


def _copy_original(source: Path, target: Path) -> str:
    """Gives a file's SHA-256, or for a folder that of its files' hashes."""
    digests = []
    for path in files_of(source):
        copy = target / path.relative_to(source if source.is_dir() else source.parent)
        copy.parent.mkdir(parents=True, exist_ok=True)
        with shutil.copyfile(path, copy).open("rb") as stream:
            digests.append(hashlib.file_digest(stream, "sha256").hexdigest())
    return hashlib.sha256("".join(digests).encode()).hexdigest() if source.is_dir() else digests[0]


class ResultWriter:
    """Stages files, to be stored together once all of them have been read."""

    def __init__(self, batch: Batch, staging: Path) -> None:
        self._batch_id = manifest_of(batch).batch_id
        self._known = stored_imports(batch)
        self._indexes: dict[Path, Index] = {}
        self._staging = staging
        self.staged: list[StoredImport] = []

    def stage(
        self, source: Path, parts: Iterable[Outcomes], format: str, origin: str, noise: str
    ) -> Index:
        """Copy a file or folder and its outcomes. Nothing is kept if none of its records counts."""
        number = 1 + max((int(known.folder.name.split("-")[0]) for known in self._known), default=0)
        folder = self._staging / f"{number:06d}"
        (folder / "original").mkdir(parents=True)
        summaries = []
        for part_number, part in enumerate(parts):
            np.savez(folder / f"outcomes-{part_number}.npz", **part._asdict())
            shots = np.add.reduceat(part.counts, part.offsets[:-1])
            summaries.append((part.circuits, shots, _digests(part), shots > 0))
        if not summaries:
            raise InputError(f"{source}: holds no results; check that it was saved in full")
        index = Index(*map(np.concatenate, zip(*summaries, strict=True)))
        digest = _copy_original(source, folder / "original")
        description = Description(
            self._batch_id, source.name, digest, format, origin, noise, len(summaries)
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
                f"{description.source}: was already imported as {earlier.format}; to read it "
                "another way, first move "
                f"{known.folder} out of the batch"
            )
        if (earlier.origin, earlier.noise) == (description.origin, description.noise):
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
