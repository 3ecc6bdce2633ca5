"""Stored results: a folder for each imported file."""

import json
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from urcc_hw.batch.fingerprints import mixed, occurrences
from urcc_hw.batch.folder import Batch, manifest_of
from urcc_hw.core.choices import ORIGINS
from urcc_hw.core.errors import InputError, require_choice

RESULTS = "results"
DESCRIPTION = "import.json"
INDEX = "index.npz"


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
    keys: np.ndarray  # equal for records that are the same run of a circuit
    sources: np.ndarray  # a hash of its file's path, or of its object's name; 0 in format 1
    runs: np.ndarray  # a hash of its run's name, or 0


@dataclass(frozen=True)
class Description:
    batch_id: str
    source: str
    sha256: str
    format: str
    origin: str
    noise: str  # of a simulation
    parts: int
    truncation: float = 0.0  # of a simulation: a mean over the circuits of its worst time
    simulator: str = ""  # which a file names, although it is stored as a device's


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{path}: stored results are damaged ({error}); move {path.parent} out of the batch, "
            "and import the file in its 'original' folder again"
        ) from None


def _load(path: Path) -> dict[str, np.ndarray]:
    with _reading(path), path.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
        return dict(arrays)


class StoredImport:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        with _reading(folder / DESCRIPTION):
            self.description = Description(**json.loads((folder / DESCRIPTION).read_bytes()))
        # Which records count. That depends on the other imports, so `without_repeats` sets it.
        self.counted = np.zeros(0, bool)
        self.new_at_import: Any = None  # in place of keys, in format 1

    @cached_property
    def index(self) -> Index:
        arrays = _load(self.folder / INDEX)
        with _reading(self.folder / INDEX):
            unknown = np.zeros(len(arrays["digests"]), np.uint64)
            self.new_at_import = arrays.pop("counted", None)
            return Index(**{"keys": unknown, "sources": unknown, "runs": unknown} | arrays)

    def outcomes(self) -> Iterator[tuple[Outcomes, np.ndarray]]:
        """Read the outcomes a file at a time, and say which of their records count."""
        start = 0
        for number in range(self.description.parts):
            with _reading(path := self.folder / f"outcomes-{number}.npz"):
                part = Outcomes(**_load(path))
            yield part, self.counted[start : start + len(part.circuits)]
            start += len(part.circuits)


def _give_keys(imports: Sequence[StoredImport]) -> None:
    """Give keys to imports of format 1, which only marked the records that were new."""
    old = [stored for stored in imports if stored.index and stored.new_at_import is not None]
    if not old:
        return
    digests = np.concatenate([stored.index.digests for stored in old])
    new, turns = (
        np.concatenate([stored.new_at_import for stored in old]),
        np.zeros(len(digests), int),
    )
    turns[new] = occurrences(digests[new])
    ends = np.cumsum([len(stored.index.digests) for stored in old])
    for stored, keys in zip(old, np.split(mixed(digests, turns), ends[:-1]), strict=True):
        stored.index = stored.index._replace(keys=keys)


def without_repeats(imports: list[StoredImport]) -> list[StoredImport]:
    """Mark which records count: of those with one key, the one with most shots, or the earliest.

    So withdrawing an import loses only what no other holds.
    """
    if not imports:
        return imports
    _give_keys(imports)
    keys, shots = (
        np.concatenate([getattr(s.index, name) for s in imports]) for name in ("keys", "shots")
    )
    order, counted = np.argsort(-np.round(shots, 6), kind="stable"), np.zeros(len(keys), bool)
    counted[order[np.unique(keys[order], return_index=True)[1]]] = True
    ends = np.cumsum([len(stored.index.keys) for stored in imports])
    for stored, marks in zip(imports, np.split(counted, ends[:-1]), strict=True):
        stored.counted = marks
    return imports


def alike(imports: Iterable[StoredImport], origin: str, noise: str) -> list[StoredImport]:
    """Select the imports that have this origin and noise model, and so may be pooled."""
    same = (s for s in imports if (s.description.origin, s.description.noise) == (origin, noise))
    return without_repeats(list(same))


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
    """List the imports of each origin, the device first. Origins are never to be mixed.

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
    return {origin: without_repeats(listed) for origin, listed in found.items() if listed}


def chosen_imports(batch: Batch, origin: str | None) -> list[StoredImport]:
    """List an origin's imports: by default the device's if it has any, or else the simulation's."""
    stored = imports_by_origin(batch)
    chosen = require_choice("origin", origin or next(iter(stored), ORIGINS[0]), ORIGINS)
    if chosen not in stored:
        kind = f"{origin} results" if origin else "results"
        raise InputError(f"{batch.path}: has no {kind} yet; use urcc import, or urcc simulate")
    return stored[chosen]


def shots_stored(batch: Batch, imports: Iterable[StoredImport]) -> np.ndarray:
    """Count each drawn circuit's shots, with those of any that it replaces or is replaced by."""
    originals = manifest_of(batch).originals
    shots = np.zeros(len(originals))
    for stored in imports:
        wanted = stored.counted & (stored.index.circuits >= 0)
        np.add.at(shots, originals[stored.index.circuits[wanted]], stored.index.shots[wanted])
    return shots[originals]


def may_be_noisy(imports: Iterable[StoredImport]) -> bool:
    """Say whether any of these results is a device's, or from a simulation with noise."""
    return any(s.description.origin == "device" or s.description.noise for s in imports)
