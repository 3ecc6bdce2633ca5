"""Free fermions in the Heisenberg picture: the 2n modes only rotate into one another."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from urcc_hw.core.pauli import Pauli
from urcc_hw.exact.fermions.majoranas import Majoranas, majoranas_for
from urcc_hw.exact.stepping import integrated
from urcc_hw.problem.model import Problem, blocks_of, observables_of, preparation_of

_SPARE_ORDERS = 36  # exp(-36) is the rounding error of a float.


def pfaffian(matrix: np.ndarray) -> float:
    """Return the Pfaffian of an antisymmetric matrix, by Parlett and Reid's elimination."""
    value = 1.0
    while len(matrix) and value:
        pivot = 1 + int(np.abs(matrix[0, 1:]).argmax())
        order = np.arange(len(matrix))
        order[[1, pivot]] = pivot, 1
        matrix = matrix[np.ix_(order, order)]
        value *= matrix[0, 1] * (1 if pivot == 1 else -1)
        update = np.outer(matrix[1, 2:], matrix[0, 2:]) / (matrix[0, 1] or 1)
        matrix = matrix[2:, 2:] + update - update.T
    return float(value)


class FreeFermions:
    def __init__(self, problem: Problem, majoranas: Majoranas) -> None:
        self._problem, self._majoranas, self._size = problem, majoranas, len(majoranas.modes)

    def _antisymmetric(self, entries: Iterable[tuple[int, int, float]]) -> Any:
        from scipy import sparse

        rows, columns, values = np.reshape(list(entries), (-1, 3)).T
        places = rows.astype(int), columns.astype(int)
        upper = sparse.csr_array((values, places), shape=(self._size, self._size))
        return upper - upper.T

    def _generator(self, terms: Mapping[Pauli, float]) -> Any:
        """Return the matrix A in d modes / dt = A modes."""
        pairs = ((self._majoranas.pair(pauli), coefficient) for pauli, coefficient in terms.items())
        return self._antisymmetric(
            (p[0], p[1], 2 * p[2] * coefficient) for p, coefficient in pairs if p
        )

    def _expectations(self, time: float, rotation: Any) -> dict[tuple[str, float], float]:
        """Return the observables' values after a rotation of the modes, by Wick's theorem."""
        start = self._antisymmetric(self._majoranas.stabilisers(self._problem.initial_state))
        rotated, values = rotation @ start, {}
        for name, terms in observables_of(self._problem).items():
            values[name, time] = terms.constant
            for pauli, coefficient in terms.traceless.terms.items():
                modes, sign = self._majoranas.spelt(pauli)
                among = (rotated[modes] @ rotation[modes].T).toarray()
                values[name, time] += coefficient * sign * pfaffian(among)
        return values

    def exact(self) -> dict[tuple[str, float], float]:
        """Return each observable's exact value at each time.

        The modes' rotation is a band as wide as the light cone, so far columns share one vector.
        """
        from scipy import sparse

        blocks = blocks_of(self._problem)
        generators = [self._generator(block.terms.traceless.terms) for block in blocks]
        hop = max(np.abs(np.subtract(*matrix.nonzero())).max(initial=1) for matrix in generators)
        speeds = (abs(matrix).sum(axis=1).max() for matrix in generators)
        norm = sum(
            speed * block.curve.strength for speed, block in zip(speeds, blocks, strict=True)
        )
        # Past this order, the Dyson series' terms norm^k / k! are under rounding.
        half = min(int(hop) * math.ceil(math.e * norm + _SPARE_ORDERS), self._size - 1)
        rows, width = np.arange(self._size), min(2 * half + 1, self._size)
        comb = 1.0 * (rows[:, None] % width == np.arange(width))
        columns = rows[:, None] + np.arange(-half, half + 1)
        inside = (columns >= 0) & (columns < self._size)
        places = np.nonzero(inside)[0], columns[inside]
        values: dict[tuple[str, float], float] = {}
        for time, state in integrated(self._problem, generators, comb):
            band = state[places[0], places[1] % width]
            values |= self._expectations(time, sparse.csr_array((band, places)))
        return values

    def after(self, time: float, rotations: Iterable[tuple[Pauli, float]]) -> dict:
        """Return each observable's value after a circuit of rotations about the terms of H."""
        from scipy import sparse

        mixing, pairs = np.eye(self._size), {}
        for pauli, angle in rotations:
            if pauli not in pairs:
                pairs[pauli] = self._majoranas.pair(pauli) or (0, 0, 0)
            a, b, sign = pairs[pauli]
            cos, sin = math.cos(angle), sign * math.sin(angle)
            mixing[a], mixing[b] = (
                cos * mixing[a] + sin * mixing[b],
                cos * mixing[b] - sin * mixing[a],
            )
        return self._expectations(time, sparse.csr_array(mixing))


def free_fermions(problem: Problem) -> FreeFermions | None:
    if preparation_of(problem):
        return None
    terms = {pauli: None for block in blocks_of(problem) for pauli in block.terms.traceless.terms}
    majoranas = majoranas_for(list(terms), problem.qubits)
    return FreeFermions(problem, majoranas) if majoranas else None
