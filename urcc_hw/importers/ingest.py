"""Reading result files into a batch."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from urcc_hw.batch.folder import Batch, manifest_of
from urcc_hw.batch.results import storing_results
from urcc_hw.core.errors import located
from urcc_hw.importers.formats import detect_format, read_records
from urcc_hw.importers.records import packed_parts


@dataclass(frozen=True)
class Imported:
    """What an import added.

    Attributes:
        circuits: The circuits that gained shots.
        shots: The shots gained.
        repeated: The records that were already stored, and were not counted again.
    """

    circuits: int
    shots: int
    repeated: int

    def __str__(self) -> str:
        again = f"; {self.repeated:,} record(s) were already stored" if self.repeated else ""
        return f"imported {self.shots:,} shots of {self.circuits:,} circuits{again}"


def ingest(batch: Batch, files: Sequence[Path], format: str | None, origin: str) -> Imported:
    """Store all of the files, or none if one is refused."""
    gained, shots, repeated = np.zeros(len(batch), bool), 0.0, 0
    with storing_results(batch) as writer:
        for path in files:
            with located(path):
                name = format or detect_format(path)
                parts = packed_parts(read_records(path, name), manifest_of(batch))
                index = writer.stage(path, parts, name, origin)
            gained[index.circuits[index.counted]] = True
            shots += index.shots[index.counted].sum()
            repeated += int(np.sum(~index.counted))
    return Imported(int(gained.sum()), round(shots), repeated)
