import math

import cirq
import numpy as np
import pytest

import urcc_hw
from urcc_hw.batch.folder import manifest_of
from urcc_hw.compiler.levels import Compiler
from urcc_hw.core.choices import MAX_LEVEL

import harness
import reference

TO_Z = {"I": "01", "Z": "01", "X": "+-", "Y": "rl"}


def plain_probabilities(batch):
    """Yield each circuit's outcome probabilities from its draw, with c[0] most significant."""
    manifest = manifest_of(batch)
    qubits, draws = manifest.problem.qubits, harness.pipeline_of(batch).draw(np.arange(len(batch)))
    start = reference.ket(manifest.problem.initial_state)
    zero, one = (reference.branch_unitaries(draws, qubits, branch) @ start for branch in (0, 1))
    for number, group in enumerate(int(row["group"]) for row in harness.rows_of(batch)):
        bras = np.ones((1, 1))
        for letter in manifest.groups[group].basis.dense(qubits):
            bras = np.kron(bras, np.conj([reference.ket(state) for state in TO_Z[letter]]))
        amplitudes = [bras @ (zero[number] + sign * one[number]) / 2 for sign in (1, -1)]
        yield np.abs(np.transpose(amplitudes).ravel()) ** 2


@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize("seed", range(16))
def test_compiled_circuits_equal_their_draws(seed, level):
    # Few, strong segments bring Pauli products of high order; many bring merges.
    segments = (1, 3, 12, 30)[seed // 2 % 4]
    problem = harness.random_problem(seed, strength=3)
    batch = urcc_hw.generate(
        problem, "b", circuits=12, segments=segments, optimize=level, frame="none"
    )
    qubits = cirq.LineQubit.range(problem.qubits + 1)
    for number, expected in zip(range(6), plain_probabilities(batch), strict=False):
        state = batch.circuit(number).final_state_vector(
            qubit_order=qubits, ignore_terminal_measurements=True
        )
        assert np.abs(state) ** 2 == pytest.approx(expected, abs=1e-10)


def test_level_0_has_the_papers_gate_count():
    batch = urcc_hw.generate("spin3", circuits=40, optimize=0, frame="none")
    draws = harness.pipeline_of(batch).draw(np.arange(40))
    counts = {
        batch.qasm(number).count("\ncz ")
        for number, angles in enumerate(np.split(draws.rotations["angle"], draws.offsets[1:-1]))
        if math.pi not in np.abs(angles)
    }
    assert counts == {376}


@pytest.mark.parametrize(
    ("name", "qiskit_level_3"), [("spin3", 303), ("chain12", 656), ("lih", 781), ("h2", 5586)]
)
def test_level_1_needs_fewer_gates_than_qiskit(name, qiskit_level_3):
    batch = urcc_hw.generate(name, circuits=320, optimize=1, frame="none")
    assert urcc_hw.status(batch).times[0].two_qubit_gates < 0.85 * qiskit_level_3


@pytest.mark.parametrize("level", range(MAX_LEVEL + 1))
def test_qubits_past_64_behave_like_the_first(level):
    def circuits(places, qubits):
        a, b, c = places
        state = "".join(dict(zip(places, "1+r", strict=True)).get(q, "0") for q in range(qubits))
        problem = urcc_hw.Problem(
            hamiltonian=[("cos(3*t)", f"X{a} Y{b} + Z{b} X{c}"), f"Y{a} Z{b} Y{c} + 0.5 Z{a}"],
            observables={"o": f"X{a} Z{c}"},
            time=1,
            initial_state=state,
        )
        batch = urcc_hw.generate(
            problem, str(qubits), circuits=5, segments=5, optimize=level, frame="none"
        )
        for number, row in enumerate(harness.rows_of(batch)):
            gates = cirq.Circuit(list(batch.circuit(number).all_operations())[:-1])
            used = sorted(gates.all_qubits())
            probabilities = np.abs(gates.final_state_vector(qubit_order=used)) ** 2
            yield harness.parity_mean(
                row, [a, c, qubits], [qubit.x for qubit in used], probabilities
            )

    for narrow, wide in zip(circuits((0, 1, 2), 3), circuits((63, 64, 127), 128), strict=True):
        assert wide == pytest.approx(narrow, abs=1e-10)


def test_a_pass_that_no_longer_exists_is_ignored():
    batch = urcc_hw.generate("spin3", circuits=6, frame="none")
    manifest, pipeline, numbers = manifest_of(batch), harness.pipeline_of(batch), np.arange(6)
    shared = manifest.problem.initial_state, manifest.groups, manifest.register, None
    groups = np.array([int(row["group"]) for row in harness.rows_of(batch)])
    inputs = pipeline.draw(numbers), groups, pipeline.build(numbers).bases, MAX_LEVEL
    known, stored, plain = (
        Compiler(*shared, passes).compile(*inputs).circuits.gates.tolist()
        for passes in (["network"], ["network", "states"], ["states"])
    )
    assert known == stored != plain
