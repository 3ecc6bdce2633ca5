"""A cheap guess at the terms' covariances: the initial product state, mixed with a random one.

A string takes a product state to one with some qubits flipped, times a phase. Strings that flip the
same qubits, with phases that agree up to a sign, are fully correlated; any others are not at all.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from urcc_hw.core.pauli import Pauli, PauliSum

_STATE_AXES, _AGAINST = str.maketrans("01+-rl", "ZZXXYY"), str.maketrans("01+-rl", "010101")
Sector = tuple[int, int]  # the qubits that are flipped, and 1 for an imaginary phase
STILL: Sector = (0, 0)


@dataclass(frozen=True)
class Forecast:
    """What a grouping may know beyond the observables. It can cost variance, but never a bias."""

    state: str
    mixing: float = 1.0
    most_groups: float = math.inf  # the most that the batch has circuits for

    @property
    def qubits(self) -> int:
        return len(self.state)

    @cached_property
    def _axes(self) -> tuple[Pauli, int]:
        against = int(self.state.translate(_AGAINST)[::-1], 2)
        return Pauli.from_dense(self.state.translate(_STATE_AXES)), against

    def sector(self, pauli: Pauli) -> tuple[Sector, int]:
        """Return the string's sector, within which strings are correlated, and its sign there."""
        axes, against = self._axes
        flipped = (pauli.x & axes.z) ^ (pauli.z & axes.x)
        flip = Pauli(flipped & ~axes.x, flipped & axes.x)  # X on Z, and Z on X or Y
        rest, power = flip.times(pauli)
        power += 2 * (rest.support & against).bit_count()
        return (flipped, power & 1), 1 - (power & 2)

    def moments(self, terms: PauliSum) -> tuple[float, float]:
        """Return the forecast mean and variance of a sum of terms."""
        sums: dict[Sector, float] = defaultdict(float)
        for pauli, coefficient in terms.terms.items():
            sector, sign = self.sector(pauli)
            sums[sector] += sign * coefficient
        mean, kept = sums.pop(STILL, 0.0), 1 - self.mixing
        random = math.fsum(coefficient**2 for coefficient in terms.terms.values())
        return kept * mean, kept * math.fsum(s * s for s in sums.values()) + self.mixing * random
