"""Tests of the model: drawn circuits whose angles are rounded, so that their values are known."""

import numpy as np

from urcc_hw.compiler.aligned.cliffords import rounded_at_random, stim_circuit
from urcc_hw.compiler.aligned.pair_gates import PairGate
from urcc_hw.compiler.aligned.quaternions import product
from urcc_hw.compiler.aligned.scheduling import Aligned
from urcc_hw.core.pauli import X, Z
from urcc_hw.generation.learning.cycles import FROM_Z

_MOST_TERMS = 200


def rounded_circuit(
    circuit: Aligned, read: np.ndarray, pair: PairGate, generator: np.random.Generator
) -> tuple[Aligned, np.ndarray]:
    """Round a circuit, and return it with the terms that are certain in it.

    Term t is Z on the qubits `read[t]`. Most would have the mean 0, so the circuit starts in a
    product state that fixes as many of them as it can.
    """
    import stim

    runs = rounded_at_random(circuit.runs, generator)
    undoing = stim.Tableau.from_circuit(stim_circuit(circuit._replace(runs=runs), pair)).inverse()
    state, certain = np.zeros(read.shape[1], int), []
    for term in generator.permutation(np.flatnonzero(read.any(axis=1)))[:_MOST_TERMS].tolist():
        measured = stim.PauliString.from_numpy(xs=np.zeros_like(read[term]), zs=read[term])
        x, z = undoing(measured).to_numpy()
        axes = X * x + Z * z
        if np.all((axes == state) | (axes == 0) | (state == 0)):
            state |= axes
            certain.append(term)
    runs[0] = product(FROM_Z[state], runs[0])
    return circuit._replace(runs=runs), np.sort(np.array(certain, int))
