"""Aligned circuits whose runs are all Clifford gates, and so have outcomes that Stim can give."""

import functools
import itertools
from typing import Any

import numpy as np

from urcc_hw.compiler.aligned.pair_gates import PairGate
from urcc_hw.compiler.aligned.scheduling import Aligned
from urcc_hw.compiler.gates import CNOT, CZ, ECR

_PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
# Each takes the first qubits, the second ones, and both in turn.
_STIM_GATES = {CZ: "CZ {2}", CNOT: "CX {2}", ECR: "S {0}\nSQRT_X {1}\nCX {2}\nX {0}"}


def _all_cliffords() -> np.ndarray:
    """List the 24 gates. Their quaternions have one, two or four parts of equal size."""
    signs = np.array(list(itertools.product([1, 0, -1], repeat=4)))
    signs = signs[: len(signs) // 2]  # The others are their negatives, and zero.
    parts = np.count_nonzero(signs, axis=1)
    kept = np.argsort(parts, kind="stable")
    kept = kept[parts[kept] != 3]
    return signs[kept] / np.sqrt(parts[kept, None])


CLIFFORDS = _all_cliffords()  # The identity comes first.


@functools.cache
def stim_names() -> list[str]:
    """Return Stim's name for each of CLIFFORDS."""
    import stim

    gates = (gate for gate in stim.gate_data().values() if gate.is_single_qubit_gate)
    named = {gate.name: gate.unitary_matrix for gate in gates if gate.is_unitary}
    unitaries = CLIFFORDS[:, 0, None, None] * np.eye(2) - 1j * np.tensordot(
        CLIFFORDS[:, 1:], _PAULIS, 1
    )
    return [max(named, key=lambda name: abs(np.vdot(named[name], u))) for u in unitaries]


def rounded_at_random(runs: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Round each run to a Clifford gate, as a Pauli's path through it would branch.

    A rotation by a goes to a quarter turn with the probability sin^2 a, and a Clifford gate stays.
    """
    cosines = np.maximum(2 * (runs @ CLIFFORDS.T) ** 2 - 1 - 1e-9, 0)
    running = np.cumsum(cosines**2, axis=-1)
    marks = generator.random((*runs.shape[:-1], 1)) * running[..., -1:]
    return CLIFFORDS[np.sum(running <= marks, axis=-1)]


def _spelt(qubits: np.ndarray) -> str:
    return " ".join(map(str, qubits.tolist()))


def stim_gates(kind: int, firsts: np.ndarray, seconds: np.ndarray) -> str:
    """Spell a layer of two-qubit gates for Stim."""
    both = np.transpose([firsts, seconds]).ravel()
    return _STIM_GATES[kind].format(*map(_spelt, (firsts, seconds, both)))


def stim_circuit(circuit: Aligned, pair: PairGate) -> Any:
    """Return a Clifford circuit as Stim's, with no measurement."""
    import stim

    qubits, names = np.arange(len(pair.leads)), stim_names()
    lines = [f"I {_spelt(qubits)}"]
    numbers = np.abs(circuit.runs @ CLIFFORDS.T).argmax(axis=-1)
    for row, partners in itertools.zip_longest(numbers, circuit.partners):
        lines += [f"{names[n]} {_spelt(qubits[row == n])}" for n in np.unique(row[row > 0])]
        if partners is not None:
            firsts = np.flatnonzero(pair.leads[qubits, qubits + partners])
            lines.append(stim_gates(pair.kind, firsts, firsts + partners[firsts]))
    return stim.Circuit("\n".join(lines))
