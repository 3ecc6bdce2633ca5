"""Comparing a circuit with its draw where neither fits a state vector."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from urcc_hw.core.pauli import set_bits
from urcc_hw.core.register import Register
from urcc_hw.mps.running import Gate, MpsJob, Precision, cuts_in, run_jobs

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
        matrix = cirq.unitary(operation)
        parts = np.stack([matrix.real, matrix.imag], axis=2).tolist()
        yield "unitary", parts, [place[qubit] for qubit in operation.qubits]


def _means(job: MpsJob, masks: Sequence[int]) -> MpsJob:
    return job._replace(parities=[list(set_bits(mask)) for mask in masks if mask])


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
    jobs = MpsJob(register, drawn), MpsJob(register, list(_cirq_gates(circuit, measured)))
    if any(len(job.gates) > 20 * _MOST_CUTS or cuts_in(job) > _MOST_CUTS for job in jobs):
        return None
    columns = [row[0] for row in parities], [row[1] for row in parities]
    replies = run_jobs([_means(*pair) for pair in zip(jobs, columns, strict=True)], PRECISION)
    expected, found = np.ones((2, len(parities)))
    for means, masks, reply in zip((expected, found), columns, replies, strict=True):
        means[[bool(mask) for mask in masks]] = reply.means
    found[[row[2] for row in parities]] *= -1
    difference = float(np.abs(found - expected).max())
    return MeansCompared(difference, replies[0].truncation + replies[1].truncation + 1e-6)
