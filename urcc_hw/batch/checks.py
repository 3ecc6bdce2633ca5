"""Check circuits: a few X gates each, so their outcomes are known.

From two bits on, no pattern reads the same backwards. Every bit is 0 in one pattern and 1 in
another. They are numbered from -1 down, which leaves room for a batch to grow.
"""

from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.gates import GATE, RX, Circuits

CHECKS = 4
CHECK_NUMBERS = [-1 - index for index in range(CHECKS)]


def check_patterns(bits: int) -> np.ndarray:
    """Return the outcomes [check, bit]. The row of circuit number n is -1 - n."""
    places = np.arange(bits)
    alternating = (places % 2 == 1) ^ ((bits % 2 == 1) & (places > bits // 2))
    return np.array([places == 0, places < bits / 2, places > 0, alternating], np.uint8)


def check_circuits(bits: int) -> Circuits:
    checks, qubits = np.nonzero(check_patterns(bits))
    gates = np.zeros(len(qubits), GATE)
    gates["kind"], gates["a"], gates["b"], gates["angle"] = RX, qubits, -1, np.pi
    return Circuits(np.searchsorted(checks, np.arange(CHECKS + 1)), gates)


class CheckCounts(NamedTuple):
    """What the check circuits gave."""

    shots: np.ndarray  # [check]
    ones: np.ndarray  # [check, bit]

    @classmethod
    def empty(cls, bits: int) -> "CheckCounts":
        return cls(np.zeros(CHECKS), np.zeros((CHECKS, bits)))

    def add(
        self,
        circuits: np.ndarray,
        offsets: np.ndarray,
        packed: np.ndarray,
        counts: np.ndarray,
        *,
        counted: np.ndarray,
    ) -> None:
        """Take in the checks among some stored outcomes."""
        for record in np.flatnonzero((circuits < 0) & counted):
            rows, check = slice(*offsets[record : record + 2]), -1 - circuits[record]
            self.shots[check] += counts[rows].sum()
            self.ones[check] += counts[rows] @ np.unpackbits(
                packed[rows], axis=1, count=self.ones.shape[1], bitorder="little"
            )

    def misreadings(self) -> tuple[np.ndarray, np.ndarray]:
        """Count how often each [true value, bit] was misread, and how often it was tried."""
        patterns = check_patterns(self.ones.shape[1])
        tried = np.array([self.shots @ (patterns == value) for value in (0, 1)])
        read_as_one = np.array(
            [np.sum(self.ones * (patterns == value), axis=0) for value in (0, 1)]
        )
        return np.array([read_as_one[0], tried[1] - read_as_one[1]]), tried
