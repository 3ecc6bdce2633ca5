"""`urcc status`."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from urcc_hw.batch.folder import Batch, manifest_of, require_shot_manifest, table_of
from urcc_hw.batch.results import imports_by_origin, shots_stored
from urcc_hw.core.tables import text_table
from urcc_hw.core.text_files import PathLike
from urcc_hw.estimation.tally import members_of


@dataclass(frozen=True, kw_only=True)
class TimeStatus:
    """The circuits of one time. `strength` is Lambda, and the gate counts are means.

    In the Trotter frame, Lambda is that of the residual. In any other, `steps` is 0.
    """

    time: float
    strength: float
    segments: int
    weight: float
    two_qubit_gates: float
    t_gates: float
    steps: int
    circuits: int
    circuits_with_results: int
    groups_without_results: int
    shots: int


@dataclass(frozen=True, kw_only=True)
class Status:
    """A batch, and how much of it has been run.

    Attributes:
        origin: Whose results are counted: "device" if it has any, "simulation", or None.
        missing: The ids of the circuits with no such results.
    """

    summary: str
    origin: str | None
    times: tuple[TimeStatus, ...]
    missing: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return asdict(self)

    def __str__(self) -> str:
        header = [
            "time",
            "steps",
            "Lambda",
            "segments",
            "weight",
            "2q gates",
            "T gates",
            "circuits",
        ]
        header += [f"with {self.origin} results", "empty groups", "shots"]
        stepped = any(row.steps for row in self.times)
        rows: list[list[str | None]] = [
            [
                *(f"{row.time:.6g}", f"{row.steps:,}" if stepped else None),
                *(f"{row.strength:.4f}", f"{row.segments:,}"),
                *(f"{row.weight:.4g}", f"{row.two_qubit_gates:,.1f}"),
                *(f"{row.t_gates:,.1f}" if row.t_gates else None, f"{row.circuits:,}"),
                *(
                    f"{count:,}" if self.origin else None
                    for count in (row.circuits_with_results, row.groups_without_results, row.shots)
                ),
            ]
            for row in self.times
        ]
        left = "every circuit has results"
        if self.missing:
            left = f"{len(self.missing):,} circuits are still to run, from {self.missing[0]} on"
        return f"{self.summary}\n{text_table(header, rows)}\n{left}"


def status(directory: PathLike) -> Status:
    """Describe a batch, and say which circuits are still to run.

    Raises:
        InputError: If the folder is not a finished batch, or is damaged.

    Example:
        >>> len(urcc_hw.status(urcc_hw.generate("h2", circuits=30)).missing)
        30
    """
    batch = Batch(directory)
    manifest, table = manifest_of(batch), table_of(batch)
    require_shot_manifest(batch)
    origin, imports = next(iter(imports_by_origin(batch).items()), (None, []))
    listed, times = manifest.listed, []
    shots, cells = shots_stored(batch, imports), table.cells[: manifest.written]
    first = ~manifest.learns & (manifest.originals == np.arange(len(shots)))
    measured, drawn = np.flatnonzero((shots > 0) & first), manifest.drawn

    def by_setting(circuits: np.ndarray) -> list[np.ndarray]:
        settings = manifest.cell_settings[cells[circuits]]
        return [circuits[rows] for rows in members_of(settings, len(manifest.settings))]

    design = manifest.designs[-1]
    steps = design.frame.steps
    for setting, (rows, done) in enumerate(
        zip(by_setting(drawn), by_setting(measured), strict=True)
    ):
        point, reached = design.points[setting], np.unique(manifest.cell_groups[cells[done]])
        times.append(
            TimeStatus(
                time=manifest.settings[setting].time,
                strength=point.strength,
                segments=point.segments,
                weight=point.weight,
                two_qubit_gates=int(table.two_qubit_gates[rows].sum()) / max(len(rows), 1),
                t_gates=int(table.t_gates[rows].sum()) / max(len(rows), 1),
                steps=steps[setting] if steps else 0,
                circuits=len(rows),
                circuits_with_results=int(np.count_nonzero(shots[rows])),
                groups_without_results=len(manifest.groups) - len(reached),
                shots=round(shots[done].sum()),
            )
        )
    summary = (
        f"{batch.path}: batch {manifest.batch_id} of {manifest.problem.name}, {len(drawn):,} "
        f"circuits of {batch.shots:,} shot(s) on {manifest.bits} qubits, "
        f"in {len(manifest.groups):,} group(s)"
    )
    if len(learning := np.setdiff1d(listed, drawn)):
        summary += (
            f", and {len(learning):,} circuits with {table.shots[learning].sum():,} shots in all "
            "that learn the noise"
        )
    missing = tuple(map(manifest.id_of, listed[shots[listed] == 0].tolist()))
    return Status(summary=summary, origin=origin, times=tuple(times), missing=missing)
