"""The gate set h, s, t, tdg, x, cz."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from urcc_hw.compiler.gates import NOT, RX, RZ, Circuits, S, T
from urcc_hw.core.errors import InputError
from urcc_hw.core.extras import require_extra
from urcc_hw.gatesets.clifford_t.checking import circuit_with_words, synthesis_faults
from urcc_hw.gatesets.clifford_t.lowering import lower_to_clifford_t
from urcc_hw.gatesets.clifford_t.synthesis import (
    WEIGHT_LIMIT,
    Replacements,
    draw_replacements,
    substitute,
)
from urcc_hw.gatesets.cz import costs_of
from urcc_hw.gatesets.cz_lowering import lower_to_cz
from urcc_hw.gatesets.gate_set import Change, GateCosts, GateSet, Synthesis
from urcc_hw.sampling.draws import TimePoint

# An angle is a float, so asking a word for more than this would be asking for noise.
_FINEST_PRECISION = 1e-14


def estimated_t_gates(rotations: float, synthesis_error: float) -> float:
    """Estimate the T gates, of which a word of precision e has about 3 log2(1 / e)."""
    count = max(rotations, 1)
    precision = synthesis_error / count / 2 or math.sqrt(math.log(WEIGHT_LIMIT) / count)
    return rotations * 3 * max(-math.log2(precision), 0)


class _Words:
    def __init__(self, compiled: Circuits, drawn: Replacements) -> None:
        self._compiled, self._drawn = compiled, drawn
        self.circuits, self.factors = substitute(compiled, drawn), drawn.located

    def faults(self, tolerance: float) -> Iterator[str]:
        return synthesis_faults(self._compiled, self._drawn, tolerance)

    def as_matrices(self, with_words: bool) -> Any:
        return circuit_with_words(self._compiled, self._drawn if with_words else None)


class CliffordT(GateSet):
    exact = False
    cost_columns = ("two_qubit_gates", "t_gates")
    gates_in_a_rotation = 10

    def __init__(self, dialect: str, level: int, synthesis_bias: float) -> None:
        super().__init__(dialect, level, synthesis_bias)
        if T not in self.dialect.gate_names:
            raise InputError(
                f"the {dialect} dialect has no T gate; use qasm3, qasm2 or braket for Clifford+T"
            )

    def require_installed(self) -> None:
        require_extra("pygridsynth", "clifford-t", "--gateset clifford+t")

    def budgeted(self, points: Sequence[TimePoint], norm: float) -> list[TimePoint]:
        """Budget the words. Gates that are off by e in all move a mean of norm 1 by up to 2 e."""
        if self._bias == 0:
            return [
                p._replace(weight=p.weight * WEIGHT_LIMIT, factor_limit=WEIGHT_LIMIT)
                for p in points
            ]
        points = [p._replace(synthesis_error=self._bias / (2 * p.weight * norm)) for p in points]
        if any(p.synthesis_error < _FINEST_PRECISION * 2 * max(p.rotations, 1) for p in points):
            raise InputError(
                f"a synthesis bias of {self._bias:g} needs rotations finer than "
                f"{_FINEST_PRECISION:g}, which is past floating point; use --synthesis-bias 0, "
                "which has no bias at all"
            )
        return points

    def synthesise(
        self, circuits: Circuits, tolerances: np.ndarray, seed: int, numbers: np.ndarray
    ) -> Synthesis:
        return _Words(circuits, draw_replacements(circuits, tolerances, seed, numbers))

    def lower(self, circuits: Circuits, qubits: int) -> Circuits:
        return lower_to_clifford_t(circuits, qubits)

    def lower_with(self, change: Change, circuits: Circuits, qubits: int) -> Circuits:
        """Lower, and apply a change that adds only half turns: x about X, and two s about Z."""
        offsets, gates = change(self.lower(circuits, qubits))
        copies = 1 + (gates["kind"] == RZ)
        gates = np.repeat(gates, copies)
        gates["kind"][gates["kind"] == RX], gates["kind"][gates["kind"] == RZ] = NOT, S
        return Circuits(np.concatenate([[0], np.cumsum(copies)])[offsets], gates)

    def counts(self, circuits: Circuits, qubits: int) -> np.ndarray:
        return costs_of(lower_to_cz(circuits, qubits), qubits)

    def expense(self, gates: GateCosts) -> float:
        return 1 + gates.rotations + gates.two_qubit / 20

    def text_bytes(self, gates: GateCosts, synthesis_error: float) -> float:
        t_gates = estimated_t_gates(gates.rotations, synthesis_error)
        return 15 * gates.two_qubit + 8 * gates.one_qubit + 21 * t_gates
