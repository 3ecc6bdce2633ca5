"""A quick look at a stride's residual, by quadrature."""

from typing import NamedTuple

import numpy as np

from urcc_hw.frames.trotter.corrections import finished, quadrature
from urcc_hw.frames.trotter.formulas import FormulaPath
from urcc_hw.frames.trotter.hamiltonian import Hamiltonian
from urcc_hw.frames.trotter.residual import TooManyStringsError


class Survey(NamedTuple):
    strength: float
    set_aside: float  # the part of the strength in strings that are not fully expanded
    factors: float  # the strength with each string counted once for each of its qubits
    rows: int


def _survey(
    path: FormulaPath, corrected: bool, mid_block: bool, cutoff: float, most_rows: int
) -> Survey | None:
    try:
        path = finished(path, corrected, mid_block, cutoff, most_rows)
        _, weights, found = quadrature(path, cutoff, most_rows)
    except TooManyStringsError:
        return None
    masses = np.abs(found.coefficients) @ weights * path.width / 2
    return Survey(
        float(masses.sum()),
        float(masses[found.pending > 0].sum()),
        float(masses @ np.diff(found.strings.first)),
        len(masses),
    )


class Surveyor:
    """The surveys of one Hamiltonian's strides, each of which is made only once."""

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        self.hamiltonian = hamiltonian
        self._made: dict[tuple, Survey | None] = {}

    def survey(
        self, path: FormulaPath, corrected: bool, mid_block: bool, cutoff: float, most_rows: int
    ) -> Survey | None:
        """Return a survey of the finished stride, or None if it has over `most_rows` strings."""
        key = path.key, corrected, mid_block, cutoff, most_rows
        if key not in self._made:
            self._made[key] = _survey(path, corrected, mid_block, cutoff, most_rows)
        return self._made[key]
