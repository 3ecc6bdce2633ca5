"""Comparing a circuit with its draw where neither fits a state vector."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from urcc_hw.core.pauli import set_bits
from urcc_hw.core.register import Register
from urcc_hw.mps.blocks import Gate, Unitaries
from urcc_hw.mps.running import MpsRunner, Precision

PRECISION = Precision(48, 1e-12)
_MOST_CUTS = 8000


class MeansCompared(NamedTuple):
    """A comparison of the parities that the estimator reads, and of their neighbours' products."""

    difference: float
    truncation: float  # what the difference could be with nothing wrong


def _cirq_gates(circuit: Any, measured: Sequence[Any]) -> Iterator[Gate]:
    import cirq

    place = {qubit: bit for bit, qubit in enumerate(measured)}
    for operation in circuit.all_operations():
        yield "unitary", cirq.unitary(operation), [place[qubit] for qubit in operation.qubits]


def compare_means(
    circuit: Any,
    measured: Sequence[Any],
    drawn: Sequence[Gate],
    sources: Mapping[int, tuple[int, bool]],
    register: Register,
) -> MeansCompared | None:
    """Compare a file with its draw, or return None if that would take too long.

    `sources` maps a parity of the draw's qubits to the file's bits, and whether it is negated.
    """
    sign = register.sign_mask
    parities = [(mask, *source) for mask, source in sources.items()]
    partners = [
        *itertools.pairwise(parities),
        *((one, (sign, *sources[sign])) for one in parities if sign),
    ]
    parities += [(a[0] ^ b[0], a[1] ^ b[1], a[2] != b[2]) for a, b in partners]
    listed = drawn, list(_cirq_gates(circuit, measured))
    if any(len(gates) > 20 * _MOST_CUTS for gates in listed):
        return None
    runs = [(MpsRunner(gates, register), gates) for gates in map(Unitaries.of, listed)]
    if any(runner.cuts > _MOST_CUTS for runner, _ in runs):
        return None
    states = [runner.run(gates, PRECISION) for runner, gates in runs]
    expected, found = (
        np.array(state.means([list(set_bits(row[column])) for row in parities]))
        for column, state in enumerate(states)
    )
    found[[row[2] for row in parities]] *= -1
    difference = float(np.abs(found - expected).max())
    return MeansCompared(difference, states[0].truncation + states[1].truncation + 1e-6)
