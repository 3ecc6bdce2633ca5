"""Checking one written circuit with tools that share no code with the compiler."""

import math

import numpy as np

from urcc_hw.batch.recipe import Recipe
from urcc_hw.core.errors import InputError
from urcc_hw.simulation.drawn_outcomes import drawn_probabilities
from urcc_hw.simulation.engines import load_with_cirq

MAX_COMPARED_QUBITS = 20
_TOLERANCE = 1e-8
_REMEDY = "do not run this batch, and report the fault with its manifest.json"


def check_circuit(recipe: Recipe, number: int, program: bytes, weight: float) -> float | None:
    """The distance between the file's outcomes and the draw's, where that can be computed."""
    import cirq
    import openqasm3
    from cirq.contrib.qasm_import import QasmException
    from openqasm3.parser import QASM3ParsingError

    manifest = recipe.manifest
    try:
        openqasm3.parse(program.decode())
        gates, measured = load_with_cirq(program)
    except (QASM3ParsingError, QasmException) as error:
        raise InputError(f"does not parse ({' '.join(str(error).split())}); {_REMEDY}") from None
    if len(set(measured)) != manifest.bits:
        raise InputError(f"measures {len(set(measured))} qubits, not {manifest.bits}; {_REMEDY}")
    draws = recipe.draw(np.array([number]))
    if not math.isclose(draws.weights[0], weight, rel_tol=1e-6):
        raise InputError(f"has the weight {weight:g}, not {draws.weights[0]:g}; {_REMEDY}")
    if manifest.bits > MAX_COMPARED_QUBITS:
        return None
    simulator = cirq.Simulator(dtype=np.complex128, split_untangled_states=False)
    state = simulator.simulate(gates, qubit_order=measured[::-1]).final_state_vector
    basis = manifest.groups[manifest.group_of[number]].basis
    drawn = drawn_probabilities(draws, 0, manifest.problem.initial_state, basis, manifest.ancilla)
    distance = float(np.abs(np.abs(state) ** 2 - drawn).sum() / 2)
    if not distance <= _TOLERANCE:
        raise InputError(f"its outcomes are {distance:.2g} away from its draw's; {_REMEDY}")
    return distance
