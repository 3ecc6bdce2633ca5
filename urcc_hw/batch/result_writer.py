"""Storing results: each import appears whole or not at all, and repeats are not counted."""

import hashlib
import json
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

import numpy as np

from urcc_hw.batch.checks import CHECKS
from urcc_hw.batch.folder import Batch, locked, manifest_of
from urcc_hw.batch.results import (
    DESCRIPTION,
    INDEX,
    RESULTS,
    Description,
    Index,
    Outcomes,
    StoredImport,
    stored_imports,
)
from urcc_hw.core.errors import InputError
from urcc_hw.core.safe_files import flush_to_disk

_STAGING = ".staging"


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
        self,
        source: Path,
        parts: Iterable[Outcomes],
        format: str,
        origin: str,
        noise: str,
        truncation: float,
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
            self._batch_id, source.name, digest, format, origin, noise, len(summaries), truncation
        )
        for known in self._known:
            self._discount(index, description, known)
        # The latest simulation names the noise model in use, so going back to one leaves a mark.
        alike = [known.description for known in self._known if known.description.origin == origin]
        if not index.counted.any() and alike[-1].noise == noise:
            shutil.rmtree(folder)
            return index
        np.savez(folder / INDEX, **index._asdict())
        fields = {k: v for k, v in asdict(description).items() if v or k != "truncation"}
        (folder / DESCRIPTION).write_text(json.dumps(fields, indent=1) + "\n")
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
