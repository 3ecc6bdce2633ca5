"""Stored results: a folder for each imported file."""

import json
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.checks import CHECKS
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
    truncation: float = 0.0  # of a simulation: a mean over its circuits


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


class StoredImport:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        with _reading(folder / DESCRIPTION):
            self.description = Description(**json.loads((folder / DESCRIPTION).read_bytes()))

    def index(self) -> Index:
        return Index(*_load(self.folder / INDEX, Index._fields))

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
