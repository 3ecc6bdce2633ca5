"""Checking one written circuit against its draw."""

import functools
import math
import operator
import re
from typing import Any

import numpy as np

from urcc_hw.batch.folder import Batch, measured_places, read_program, stored_draws, table_of
from urcc_hw.batch.manifest import Manifest
from urcc_hw.core.errors import InputError
from urcc_hw.core.pauli import Pauli, from_words, set_bits
from urcc_hw.exact.drawn_outcomes import drawn_probabilities
from urcc_hw.generation.pipeline import Pipeline
from urcc_hw.generation.sources import Assignment, Source
from urcc_hw.mps.draws import drawn_gates
from urcc_hw.qasm.cirq_importer import load_with_cirq
from urcc_hw.qasm.writer import QasmWriter
from urcc_hw.sampling.draws import Draws, flips_of
from urcc_hw.validation.insertions import without_insertions
from urcc_hw.validation.wide_check import MeansCompared, compare_means

MAX_COMPARED_QUBITS = 20
_TOLERANCE = 1e-8
_DIGITS = re.compile("[0-9]+")


def fault(cause: str) -> InputError:
    return InputError(f"{cause}; do not run this batch, and report it with its manifest.json")


def _load(program: bytes, bits: int) -> tuple[Any, list[Any]]:
    import openqasm3
    from cirq.contrib.qasm_import import QasmException
    from openqasm3.parser import QASM3ParsingError

    try:
        # The reference parser is slow, so it gets one line of each form; Cirq reads every number.
        # It refuses the header of version 2, whose other statements are all valid in version 3.
        lines = program.decode().replace("OPENQASM 2.0", "OPENQASM 3.0", 1).splitlines()
        openqasm3.parse("\n".join({_DIGITS.sub("0", line): line for line in lines}.values()))
        gates, measured = load_with_cirq(program)
    except (QASM3ParsingError, QasmException) as error:
        raise fault(f"does not parse ({' '.join(str(error).split())})") from None
    if len(set(measured)) != bits:
        raise fault(f"measures {len(set(measured))} qubits, not {bits}")
    return gates, measured


def _require_coupled(gates: Any, manifest: Manifest) -> None:
    if manifest.layout:
        names = [f"q_{label}" for label in manifest.layout.labels]
        edges = manifest.layout.edges
        pairs = manifest.layout.directions or edges + [edge[::-1] for edge in edges]
        coupled = {(names[a], names[b]) for a, b in pairs}
        for operation in gates.all_operations():
            if len(operation.qubits) == 2 and tuple(map(str, operation.qubits)) not in coupled:
                raise fault(f"has {operation} on qubits that are not coupled")


def _probabilities(gates: Any, measured: list[Any]) -> np.ndarray:
    import cirq

    simulator = cirq.Simulator(dtype=np.complex128, split_untangled_states=False)
    return np.abs(simulator.simulate(gates, qubit_order=measured[::-1]).final_state_vector) ** 2


def _sources(parities: dict[int, int], readout: str) -> dict[int, tuple[int, bool]]:
    """Return for each parity of qubits the bits that give it, and whether it is negated."""
    if not readout:
        return {mask: (mask, False) for mask in parities.values()}
    named = {
        int(qubit): text.split("^") for qubit, text in (e[1:].split("=") for e in readout.split())
    }
    sources = {}
    for mask in parities.values():
        parts = [part for qubit in set_bits(mask) for part in named.get(qubit, ())]
        bits = functools.reduce(operator.xor, (1 << int(p[1:]) for p in parts if p[0] == "c"), 0)
        sources[mask] = bits, parts.count("1") % 2 == 1
    return sources


def _parity_probabilities(
    probabilities: np.ndarray, parities: dict[int, int], readout: str
) -> np.ndarray:
    """Return the joint distribution of the parities that the estimator uses."""
    outcomes, joint = np.arange(len(probabilities)), np.zeros(len(probabilities), np.int64)
    for place, (bits, negated) in enumerate(_sources(parities, readout).values()):
        joint |= (np.bitwise_count(outcomes & bits).astype(np.int64) + negated) % 2 << place
    return np.bincount(joint, probabilities, 2 ** len(parities))


def _require_measured(measured: list[Any], places: np.ndarray, manifest: Manifest) -> None:
    recorded = [f"q_{manifest.spelling.labels[place]}" for place in places]
    if list(map(str, measured)) != recorded:
        raise fault("measures other qubits than the batch has recorded")


def _require_close(weight: float, due: float) -> None:
    if not math.isclose(due, weight, rel_tol=1e-6):
        raise fault(f"has the weight {weight:g}, not {due:g}")


def _require_weight(batch: Batch, pipeline: Pipeline, assigned: Assignment, draws: Draws) -> None:
    """Check a circuit's weight against its design's and its signed factors, if those are known."""
    manifest, number = pipeline.manifest, int(assigned.numbers[0])
    point = manifest.point_of(manifest.cells[assigned.cells[0]])
    _require_close(abs(draws.weights[0]), point.weight / point.factor_limit)
    stored = stored_draws(batch, int(manifest.parts_of(assigned.numbers)[0]))
    if stored or point.factor_limit == 1:
        factors = stored.factors(number) if stored else flips_of(draws)
        due = pipeline.weights(assigned.cells, draws, factors)[0]
        _require_close(table_of(batch).weights[number], due)


def _distance(found: np.ndarray, expected: np.ndarray) -> float:
    distance = float(np.abs(found - expected).sum() / 2)
    if not distance <= _TOLERANCE:
        raise fault(f"its outcomes are {distance:.2g} away from its draw's")
    return distance


def check_circuit(
    batch: Batch, pipeline: Pipeline, source: Source | None, number: int
) -> float | MeansCompared | str:
    """Return the distance between a file's outcomes and its draw's, or why there is none."""
    import cirq

    manifest, program = pipeline.manifest, read_program(batch, number)
    stored = stored_draws(batch, int(manifest.parts_of(np.array(number))))
    if manifest.guess and stored:
        program = without_insertions(program, stored.insertions(number), manifest.spelling)
    gates, measured = _load(program, manifest.bits)
    _require_coupled(gates, manifest)
    assigned = Assignment.recorded(batch, np.array([number]))
    record, cell = table_of(batch).take(assigned.numbers), manifest.cells[assigned.cells[0]]
    _require_measured(measured, measured_places(batch, number), manifest)
    if not source or (manifest.guess and not stored):
        return "the batch has no stored draws, and this installation would draw others"
    draws, readout = source(assigned), record.readouts.texts(manifest.bits)[0]
    _require_weight(batch, pipeline, assigned, draws)
    group, parities = manifest.groups[cell.group], pipeline.compiler.parities[cell.group]
    x, z = group.basis or from_words(record.bases[0])
    clifford, basis = group.clifford, Pauli(x | manifest.register.sign_mask, z)
    if manifest.bits > MAX_COMPARED_QUBITS:
        wide = f"there are over {MAX_COMPARED_QUBITS} qubits"
        if not pipeline.gate_set.exact:
            return f"{wide}, and the gates only approximate the draw"
        register = manifest.register
        drawn = list(
            drawn_gates(draws, 0, manifest.problem.initial_state, register, clifford, basis)
        )
        found = compare_means(gates, measured, drawn, _sources(parities, readout), register)
        if not found:
            return f"{wide}, with too many gates or too far apart for a matrix product state"
        if not found.difference <= found.truncation:
            raise fault(f"a mean of its outcomes is {found.difference:.2g} away from its draw's")
        return found
    expected = drawn_probabilities(
        draws, 0, manifest.problem.initial_state, manifest.register, clifford, basis
    )
    expected = _parity_probabilities(expected, parities, "")

    def outcomes(circuit: Any, qubits: list[Any], reading: str) -> np.ndarray:
        return _parity_probabilities(_probabilities(circuit, qubits), parities, reading)

    distance, built = 0.0, None if pipeline.gate_set.exact else pipeline.build(assigned, draws)
    if built and built.synthesis:
        # Words only approximate rotations, so this takes three steps: the draw against the
        # compiled rotations, each rotation against its words, and the words against the file.
        places, writer = built.compiled.places, QasmWriter(manifest.spelling)
        if next(writer.programs(built.circuits, [manifest.id_of(number)], places)) != program:
            return "another release of urcc-hw or pygridsynth chose the Clifford+T words"
        order = range(manifest.bits) if places is None else places[0].tolist()
        qubits, unflipped = (
            list(map(cirq.LineQubit, order)),
            built.compiled.readouts.texts(manifest.bits)[0],
        )
        distance = _distance(
            outcomes(built.synthesis.as_matrices(False), qubits, unflipped), expected
        )
        for cause in built.synthesis.faults(manifest.point_of(cell).synthesis_error):
            raise fault(cause)
        expected = outcomes(built.synthesis.as_matrices(True), qubits, unflipped)
        _require_close(record.weights[0], built.weights[0])
    return distance + _distance(outcomes(gates, measured, readout), expected)
