"""Storing results: each import appears whole or not at all, and repeats are not counted."""

import hashlib
import json
import logging
import shutil
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.fingerprints import digests, hash_of, log_agreement, log_likelihoods, occurrences
from urcc_hw.batch.folder import Batch, locked
from urcc_hw.batch.repeats import adopt_keys, fresh_keys, is_renamed, may_overlap
from urcc_hw.batch.results import (
    DESCRIPTION,
    INDEX,
    RESULTS,
    Description,
    Index,
    Outcomes,
    StoredImport,
    alike,
    stored_imports,
)
from urcc_hw.core.errors import InputError
from urcc_hw.core.safe_files import flush_to_disk

_STAGING = ".staging"


class Labels(NamedTuple):
    """Hashes of each record's source and run. They fill up as the parts are read."""

    sources: list[int]
    runs: list[int]


class Gain(NamedTuple):
    """What one file or folder adds, by record."""

    circuits: np.ndarray
    shots: np.ndarray  # that no earlier import holds
    repeated: list[str]  # the imports that hold the others


def source_hash(path: Path) -> int:
    return hash_of(str(path.resolve()))


def _begins_with(path: Path, start: Path) -> bool:
    with path.open("rb") as stream, start.open("rb") as other:
        return all(
            stream.read(len(piece)) == piece for piece in iter(lambda: other.read(2**20), b"")
        )


def files_of(source: Path) -> list[Path]:
    """List the file itself, or all those in the folder that are not hidden."""
    if not source.is_dir():
        return [source]
    found = (path for path in sorted(source.rglob("*")) if path.is_file())
    return [
        path for path in found if not any(p.startswith(".") for p in path.relative_to(source).parts)
    ]


def _copy_original(source: Path, target: Path) -> str:
    """Copy a file or folder, and return its SHA-256, or for a folder that of its files' hashes."""
    digests = []
    for path in files_of(source):
        copy = target / path.relative_to(source if source.is_dir() else source.parent)
        copy.parent.mkdir(parents=True, exist_ok=True)
        with shutil.copyfile(path, copy).open("rb") as stream:
            digests.append(hashlib.file_digest(stream, "sha256").hexdigest())
    return hashlib.sha256("".join(digests).encode()).hexdigest() if source.is_dir() else digests[0]


def _write_outcomes(folder: Path, parts: Iterable[Outcomes]) -> list[tuple[np.ndarray, ...]]:
    """Write outcomes, and return their records' circuits, shots, digests and log-likelihoods.

    The digests come with the circuits' numbers in them, and then without.
    """
    summaries: list[tuple[np.ndarray, ...]] = []
    for number, part in enumerate(parts):
        np.savez(folder / f"outcomes-{number}.npz", **part._asdict())
        shots = np.add.reduceat(part.counts, part.offsets[:-1])
        hashes = digests(*part), digests(0 * part.circuits, *part[1:])
        summaries.append(
            (part.circuits, shots, *hashes, log_likelihoods(part.offsets, part.counts))
        )
    return summaries


def _compare(
    index: Index,
    log_likelihood: np.ndarray,
    files: dict[int, Path],
    known: StoredImport,
    adopted: np.ndarray,
) -> None:
    if (
        not np.isin(index.circuits, known.index.circuits[known.index.circuits >= 0]).any()
        and index.circuits.max() >= 0
    ):
        return
    originals = defaultdict(list)
    for path in files_of(known.folder / "original"):
        originals[path.name].append(path)
    stored = set(np.unique(known.index.sources).tolist())
    grown = [
        source
        for source in stored & files.keys()
        if any(_begins_with(files[source], start) for start in originals[files[source].name])
    ]
    names = {source: path.name for source, path in files.items()}
    names |= {hash_of(name): name for name in names.values()}  # as scratch files have it
    namesakes = {source for source, name in names.items() if 0 in stored and originals[name]}
    adopt_keys(index, log_likelihood, known.index, grown, namesakes, adopted)


def _warn_of_double_counts(
    index: Index, log_likelihood: np.ndarray, arriving: Description, known: StoredImport
) -> None:
    if is_renamed(index, log_likelihood, known.index):
        cause = (
            "equal those in %s beyond chance, but are counted again as their run has another name"
        )
    elif "csv" in arriving.format + known.description.format and may_overlap(index, known.index):
        cause = "are added to those in %s, which has other numbers of shots for the same circuits"
    else:
        return
    logging.getLogger(__name__).warning(
        f"these counts {cause}; if one includes the other, move that other out of {RESULTS}/",
        known.folder,
    )


def _gain(index: Index, earlier: list[StoredImport]) -> Gain:
    held, repeated = np.zeros(len(index.keys)), []
    for known in earlier:
        order = np.argsort(known.index.keys)
        places = order[np.searchsorted(known.index.keys[order], index.keys) % len(order)]
        shots = np.where(known.index.keys[places] == index.keys, known.index.shots[places], 0)
        if np.any((shots > held) & (index.circuits >= 0)):
            repeated.append(f"{RESULTS}/{_folder_name(known)} ({known.description.source})")
        held = np.maximum(held, shots)
    gained = (index.shots - held) * (occurrences(index.keys) == 0)
    return Gain(index.circuits, np.where(gained > 1e-6, gained, 0), repeated)


def _folder_name(stored: StoredImport) -> str:
    return f"{stored.folder.name.split('-')[0]}-{stored.description.sha256[:8]}"


class ResultWriter:
    """A stage for files, which are stored together once all of them have been read."""

    def __init__(self, batch: Batch, staging: Path) -> None:
        self._known, self._staging = stored_imports(batch), staging
        self.staged: list[StoredImport] = []

    def stage(
        self,
        source: Path,
        parts: Iterable[Outcomes],
        labels: Labels,
        describe: Callable[..., Description],
    ) -> Gain:
        """Copy a file or folder and its outcomes. Nothing is kept if it adds no shot."""
        number = 1 + max((int(known.folder.name.split("-")[0]) for known in self._known), default=0)
        folder = self._staging / f"{number:06d}"
        (folder / "original").mkdir(parents=True)
        if not (summaries := _write_outcomes(folder, parts)):
            raise InputError(f"{source}: holds no results; check that it was saved in full")
        circuits, shots, hashes, outcomes, log_likelihood = map(
            np.concatenate, zip(*summaries, strict=True)
        )
        log_likelihood = np.minimum(log_likelihood, log_agreement(outcomes))
        arriving = describe(
            sha256=_copy_original(source, folder / "original"), parts=len(summaries)
        )
        self._require_same_reading(arriving)
        index = Index(circuits, shots, hashes, hashes, *np.array(labels, np.uint64))
        index = index._replace(keys=fresh_keys(index, hash_of(arriving.sha256)))
        earlier = alike(self._known, arriving.origin, arriving.noise)
        files = {source_hash(path): path for path in files_of(source)}
        fresh = index.keys.copy()
        for known in earlier:
            _compare(index, log_likelihood, files, known, index.keys != fresh)
        adopt_keys(index, log_likelihood, index)
        gain = _gain(index, earlier)
        # The latest simulation names the noise model in use, so going back to one leaves a mark.
        noises = [
            k.description.noise for k in self._known if k.description.origin == arriving.origin
        ]
        if not gain.shots.any() and noises[-1] == arriving.noise:
            shutil.rmtree(folder)
            return gain
        for known in earlier if arriving.origin == "device" else ():
            _warn_of_double_counts(index, log_likelihood, arriving, known)
        np.savez(folder / INDEX, **index._asdict())
        fields = {
            k: v for k, v in asdict(arriving).items() if v or k not in ("truncation", "simulator")
        }
        (folder / DESCRIPTION).write_text(json.dumps(fields, indent=1) + "\n")
        self.staged.append(StoredImport(folder))
        self._known.append(self.staged[-1])
        return gain

    def _require_same_reading(self, arriving: Description) -> None:
        for known in self._known:
            earlier = known.description
            was = f"as {earlier.format}" if earlier.format != arriving.format else ""
            if earlier.origin == "device" != arriving.origin and earlier.source == arriving.source:
                was = "as a device's"  # which would otherwise stay among the device's results
            if was and earlier.sha256 == arriving.sha256:
                raise InputError(
                    f"{arriving.source}: was already imported {was}; to read it another way, first "
                    f"move {known.folder} out of the batch"
                )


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
                stored.folder.rename(batch.path / RESULTS / _folder_name(stored))
        finally:
            shutil.rmtree(staging, ignore_errors=True)
