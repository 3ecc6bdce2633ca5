"""Classical shadows (Huang, Kueng and Preskill, 2020): each circuit draws its own basis."""

from collections.abc import Mapping

import numpy as np

from urcc_hw.core.errors import InputError
from urcc_hw.core.jit import kernel
from urcc_hw.core.pauli import PauliSum
from urcc_hw.core.pauli_kernels import multiply_axis
from urcc_hw.core.random_streams import BASES, STATE_WORDS, start_stream, uniform
from urcc_hw.measurement.forecast import Forecast
from urcc_hw.measurement.groups import Group

MAX_TERM_QUBITS = 20


def shadow_groups(observables: Mapping[str, PauliSum], forecast: Forecast) -> list[Group]:
    """Return one group with no fixed basis, which measures k qubits once in 3^k circuits."""
    parts = {name: terms.traceless for name, terms in observables.items() if terms.traceless.terms}
    widest = max((p.support.bit_count() for part in parts.values() for p in part.terms), default=0)
    if widest > MAX_TERM_QUBITS:
        raise InputError(
            f"random bases would measure a term on {widest} qubits once in 3^{widest} circuits; "
            "use --grouping ldf or overlapped"
        )
    return [Group(None, parts, 1.0)] if parts else []


@kernel
def draw_bases(bases: np.ndarray, qubits: int, seed: int, circuits: np.ndarray) -> None:
    """Give the first `qubits` qubits of each empty basis a uniformly random axis."""
    stream = np.empty(STATE_WORDS, np.uint64)
    for index in range(len(circuits)):
        start_stream(stream, seed, circuits[index], BASES)
        for qubit in range(qubits):
            multiply_axis(bases[index], qubit, 1 + int(3 * uniform(stream)))
