"""Checking one written circuit against its draw."""

import math
from typing import Any

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.core.errors import InputError
from urcc_hw.core.pauli import from_words
from urcc_hw.exact.drawn_outcomes import drawn_probabilities
from urcc_hw.generation.pipeline import Pipeline
from urcc_hw.qasm.cirq_importer import load_with_cirq
from urcc_hw.qasm.writer import QasmWriter

MAX_COMPARED_QUBITS = 20
_TOLERANCE = 1e-8


def _fault(cause: str) -> InputError:
    return InputError(f"{cause}; do not run this batch, and report it with its manifest.json")


def _load(program: bytes, bits: int) -> tuple[Any, list[Any]]:
    import openqasm3
    from cirq.contrib.qasm_import import QasmException
    from openqasm3.parser import QASM3ParsingError

    try:
        # The reference parser is slow, and a statement that parses once parses every time.
        # It refuses the header of version 2, whose other statements are all valid in version 3.
        lines = program.decode().replace("OPENQASM 2.0", "OPENQASM 3.0", 1).splitlines()
        openqasm3.parse("\n".join(dict.fromkeys(lines)))
        gates, measured = load_with_cirq(program)
    except (QASM3ParsingError, QasmException) as error:
        raise _fault(f"does not parse ({' '.join(str(error).split())})") from None
    if len(set(measured)) != bits:
        raise _fault(f"measures {len(set(measured))} qubits, not {bits}")
    return gates, measured


def _require_coupled(gates: Any, manifest: Manifest) -> None:
    if manifest.layout:
        names = [f"q_{label}" for label in manifest.layout.labels]
        coupled = {frozenset(names[end] for end in edge) for edge in manifest.layout.edges}
        for operation in gates.all_operations():
            if len(operation.qubits) == 2 and frozenset(map(str, operation.qubits)) not in coupled:
                raise _fault(f"has {operation} on qubits that are not coupled")


def _probabilities(gates: Any, measured: list[Any]) -> np.ndarray:
    import cirq

    simulator = cirq.Simulator(dtype=np.complex128, split_untangled_states=False)
    return np.abs(simulator.simulate(gates, qubit_order=measured[::-1]).final_state_vector) ** 2


def _parity_chances(chances: np.ndarray, parities: dict[int, int], readout: str) -> np.ndarray:
    """The joint distribution of the parities that the estimator uses, which is all that counts."""
    outcomes, joint = np.arange(len(chances)), np.zeros(len(chances), np.int64)
    sources = dict(entry[1:].split("=") for entry in readout.split())
    for place, (pivot, mask) in enumerate(parities.items()):
        parts = sources[str(pivot)].split("^") if readout else []
        bits = sum(1 << int(part[1:]) for part in parts if part[0] == "c") if readout else mask
        joint |= (np.bitwise_count(outcomes & bits).astype(np.int64) + ("1" in parts)) % 2 << place
    return np.bincount(joint, chances, 2 ** len(parities))


def _distance(found: np.ndarray, expected: np.ndarray) -> float:
    distance = float(np.abs(found - expected).sum() / 2)
    if not distance <= _TOLERANCE:
        raise _fault(f"its outcomes are {distance:.2g} away from its draw's")
    return distance


def check_circuit(
    pipeline: Pipeline, number: int, program: bytes, weight: float, readout: str
) -> float | str:
    """The distance between the file's outcomes and the draw's, or why they were not compared."""
    import cirq

    manifest, numbers = pipeline.manifest, np.array([number])
    gates, measured = _load(program, manifest.bits)
    _require_coupled(gates, manifest)
    if manifest.bits > MAX_COMPARED_QUBITS:
        return f"there are over {MAX_COMPARED_QUBITS} qubits"
    draws, basis = pipeline.draw(numbers), from_words(pipeline.bases(numbers)[0])
    cell = manifest.cells[pipeline.cells[number]]
    clifford, parities = (
        manifest.groups[cell.group].clifford,
        pipeline.compiler.parities[cell.group],
    )
    expected = drawn_probabilities(
        draws, 0, manifest.problem.initial_state, manifest.register, clifford, basis
    )
    expected = _parity_chances(expected, parities, "")

    def outcomes(circuit: Any, qubits: list[Any]) -> np.ndarray:
        return _parity_chances(_probabilities(circuit, qubits), parities, readout)

    due, distance = draws.weights[0], 0.0
    built = None if pipeline.gate_set.exact else pipeline.build(numbers)
    if built and built.synthesis:
        # Words only approximate rotations, so this takes three steps: the draw against the
        # compiled rotations, each rotation against its words, and the words against the file.
        places, writer = built.compiled.places, QasmWriter(manifest.spelling)
        if next(writer.programs(built.circuits, [manifest.id_of(number)], places)) != program:
            return "another release of urcc-hw or pygridsynth chose the Clifford+T words"
        order = range(manifest.bits) if places is None else places[0].tolist()
        qubits = list(map(cirq.LineQubit, order))
        distance = _distance(outcomes(built.synthesis.as_matrices(False), qubits), expected)
        for cause in built.synthesis.faults(manifest.points[cell.point].synthesis_error):
            raise _fault(cause)
        expected, due = outcomes(built.synthesis.as_matrices(True), qubits), built.weights[0]
    if not math.isclose(due, weight, rel_tol=1e-6):
        raise _fault(f"has the weight {weight:g}, not {due:g}")
    return distance + _distance(outcomes(gates, measured), expected)
