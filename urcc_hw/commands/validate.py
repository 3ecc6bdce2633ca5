"""`urcc validate`."""

from dataclasses import dataclass

import numpy as np

from urcc_hw.batch.checks import CHECKS
from urcc_hw.batch.folder import (
    Batch,
    manifest_of,
    read_program,
    require_shot_manifest,
    stored_draws,
    table_of,
)
from urcc_hw.batch.parts import LEARNING
from urcc_hw.core.errors import located, require_integer
from urcc_hw.core.progress import progress_bar
from urcc_hw.core.text_files import PathLike
from urcc_hw.generation.pipeline import Pipeline
from urcc_hw.generation.sources import source_of
from urcc_hw.validation.circuit_check import MAX_COMPARED_QUBITS, check_circuit
from urcc_hw.validation.learning_check import check_learning
from urcc_hw.validation.wide_check import MeansCompared

_LOOSE = 0.1


@dataclass(frozen=True, kw_only=True)
class Validation:
    """What was checked. A failed check raises instead.

    Attributes:
        files: How many files match their checksums: all of them.
        sampled: The ids of the circuits that the reference parser and Cirq read.
        largest_distance: The largest total variation distance between Cirq's outcome
            probabilities and the draw's; None if no file could be compared.
        not_compared: Why a file was not compared, if any was not.
        largest_difference: Past 20 qubits, between the file's and the draw's means of the measured
            parities, as matrix product states; or None.
        truncation: How large that could be from truncating those states alone.
    """

    files: int
    sampled: tuple[str, ...]
    largest_distance: float | None
    not_compared: str | None
    largest_difference: float | None = None
    truncation: float = 0.0

    def __str__(self) -> str:
        lines = [
            f"all {self.files:,} files match their checksums",
            f"{len(self.sampled)} sampled files parse with openqasm3 and load in Cirq",
        ]
        if self.largest_distance is not None:
            lines.append(
                "Cirq's outcome probabilities equal the drawn rotations' "
                f"to {self.largest_distance:.1e}"
            )
        if self.not_compared:
            which = "outcome" if self.largest_distance is None else "for some of the files, outcome"
            lines.append(f"{which} probabilities were NOT compared: {self.not_compared}")
        if self.largest_difference is not None:
            doubt = ", so that proves little" if self.truncation > _LOOSE else ""
            lines.append(
                "as matrix product states, the measured parities' means differ from the drawn "
                f"rotations' by {self.largest_difference:.1e}; "
                f"truncation allows {self.truncation:.1e}{doubt}"
            )
        return "\n".join(lines)


def _spread(kinds: np.ndarray, count: int) -> list[int]:
    """Pick so many rows from the first to the last, over as many kinds as can be."""
    firsts = np.sort(np.unique(kinds, return_index=True)[1])
    varied = firsts[np.linspace(0, len(firsts) - 1, min(count - 1, len(firsts))).astype(int)]
    others = np.setdiff1d(np.arange(len(kinds)), varied)
    picks = np.linspace(len(others) - 1, 0, min(count - len(varied), len(others))).astype(int)
    return sorted([*varied.tolist(), *others[picks].tolist()])


def validate(directory: PathLike, *, sample: int = 5) -> Validation:
    """Check a batch before paying for it.

    Every file is checked against its checksum. A sample is parsed by the reference `openqasm3`
    parser, loaded by Cirq's own importer and simulated by Cirq, and its outcome probabilities
    are compared with those of its stored draw. Past 20 qubits, means are compared in their place.
    Stim runs a sample of any circuits that learn the noise, which must give their known values.

    Args:
        directory: The batch folder.
        sample: How many files get the slow checks.

    Raises:
        InputError: At the first file that fails.

    Example:
        >>> batch = urcc_hw.generate("h2", circuits=30)
        >>> urcc_hw.validate(batch, sample=2).largest_distance < 1e-9
        True
    """
    sample = require_integer("sample", sample, 1, 10**9)
    batch = Batch(directory)
    manifest, table = manifest_of(batch), table_of(batch)
    require_shot_manifest(batch)
    for number in manifest.rows:
        read_program(batch, number)
    drawn = (place for place, part in manifest.numbered_parts.items() if part.kind != LEARNING)
    sources, listed, findings = {n: source_of(batch, n) for n in drawn}, manifest.drawn, []
    kinds = table.cells[listed] + len(manifest.cells) * manifest.parts_of(listed)
    numbers = np.sort(listed[_spread(kinds, sample)])
    with progress_bar("validating", len(numbers)) as bar:
        for place, source in sources.items():
            stored_draws(batch, place)  # That checks their file, even if none of them is sampled.
            pipeline = Pipeline(manifest, manifest.parts[place].passes)
            for number in numbers[manifest.parts_of(numbers) == place].tolist():
                with located(batch.path / manifest.file_of(number)):
                    findings.append(check_circuit(batch, pipeline, source, number))
                bar.update()
    check_learning(batch, sample)
    reason = next((found for found in findings if isinstance(found, str)), None)
    means = [found for found in findings if isinstance(found, MeansCompared)]
    reason = reason or (f"there are over {MAX_COMPARED_QUBITS} qubits" if means else None)
    return Validation(
        files=len(batch) + CHECKS,
        sampled=tuple(map(manifest.id_of, numbers.tolist())),
        largest_distance=max((f for f in findings if isinstance(f, float)), default=None),
        not_compared=reason,
        largest_difference=max((found.difference for found in means), default=None),
        truncation=max((found.truncation for found in means), default=0.0),
    )
