"""Evolution by Suzuki's fourth-order formula, in steps so short that it counts as exact."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from urcc_hw.core.pauli import norms_by_qubit, pauli_words
from urcc_hw.core.register import UNCONTROLLED
from urcc_hw.sampling.components import Component, term_strengths
from urcc_hw.sampling.draws import ROTATION, Draws

_SUZUKI = 1 / (4 - 4 ** (1 / 3))
_ENDS = np.cumsum([0, _SUZUKI, _SUZUKI, 1 - 4 * _SUZUKI, _SUZUKI, _SUZUKI])
# Where each of a step's ten sweeps begins. All lie within the step, so none crosses a jump.
_FRACTIONS = np.interp(np.arange(10) / 2, np.arange(6), _ENDS)
# In a step, the terms on one qubit have at most this strength, and a curve has one piece.
_STEP_STRENGTH = 0.4


class FineSteps:
    def __init__(
        self, components: Sequence[Component], qubits: int, times: Sequence[float]
    ) -> None:
        self._components, self._times = components, sorted(times)
        strings = term_strengths(components)
        self._rows = {pauli: row for row, pauli in enumerate(strings)}
        self._paulis = pauli_words(strings, qubits)
        edges = np.unique(np.concatenate([[0], times, *(curve.edges for curve, _ in components)]))
        edges = edges[edges <= max(times)]
        on_qubits = np.zeros((qubits, len(edges) - 1))
        for curve, terms in components:
            norms = norms_by_qubit(terms.terms)
            on_qubits[list(norms)] += np.outer([*norms.values()], abs(np.diff(curve.until(edges))))
        spans = zip(itertools.pairwise(edges), on_qubits.max(axis=0), strict=True)
        starts = (
            np.linspace(*span, math.ceil(strength / _STEP_STRENGTH), endpoint=False)
            for span, strength in spans
        )
        self._edges = np.unique(np.concatenate([edges, *starts]))
        self.count = len(self._edges) - 1
        self.length = self.count * len(_FRACTIONS) * len(strings)  # in rotations

    def _between(self, early: float, late: float) -> Draws:
        edges = self._edges[(self._edges >= early) & (self._edges <= late)]
        times = np.append(edges[:-1, None] + np.outer(np.diff(edges), _FRACTIONS), late)
        rotations = np.zeros((len(times) - 1, len(self._rows)), ROTATION)
        rotations["pauli"], rotations["branch"] = np.arange(len(self._rows)), UNCONTROLLED
        for curve, terms in self._components:
            rows = [self._rows[pauli] for pauli in terms.terms]
            angles = np.outer(2 * np.diff(curve.until(times)), [*terms.terms.values()])
            rotations["angle"][:, rows] += angles
        rotations[1::2] = rotations[1::2, ::-1].copy()
        return Draws(self._paulis, np.array([0, rotations.size]), rotations.ravel(), np.ones(1))

    def __iter__(self) -> Iterator[tuple[float, Draws]]:
        """Yield each time in order, with the rotations that lead to it from the one before."""
        for early, late in itertools.pairwise([0.0, *self._times]):
            yield late, self._between(early, late)
