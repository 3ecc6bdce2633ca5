"""The SDKs' circuits keep one- and two-qubit gates apart, and are the circuits of the files."""

import cirq
import numpy as np
import pytest
from devices.learning_batches import CHAIN, by_cirq, generate
from qiskit import qasm3

import urcc_hw

import harness

TWIRLED = {"cancel_noise": False, "gate_error": None, "barriers": True}


def sizes_by_moment(circuit):
    return [{len(operation.qubits) for operation in moment} for moment in circuit[:-1]]


def assert_is_its_file(batch, name):
    circuit = batch.circuit(name)
    (measurement,) = circuit[-1]
    state = circuit[:-1].final_state_vector(qubit_order=measurement.qubits[::-1])
    assert np.abs(state) ** 2 == pytest.approx(by_cirq(batch.qasm(name)), abs=1e-9)


def test_cirq_gets_a_plain_circuits_gates_in_unmixed_moments():
    batch = urcc_hw.generate(harness.random_problem(1, 4, 2), circuits=12, overhead=9)
    for row in harness.rows_of(batch)[:4]:
        sizes = sizes_by_moment(circuit := batch.circuit(row["id"]))
        assert {1, 2} not in sizes and sizes.count({2}) == int(row["two_qubit_depth"]) > 2
        gates = int(row["one_qubit_gates"]) + int(row["two_qubit_gates"])
        assert len(list(circuit.all_operations())) == gates + 1
        assert_is_its_file(batch, row["id"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"dialect": "ibm", "device": harness.line_device(3) | {"gate": "ecr"}},
        {"dialect": "braket-ionq"},
        {"dialect": "iqm", "device": harness.line_device(3)},
        TWIRLED | {"gateset": "rzz"},
    ],
    ids=["qasm3", "ibm", "ionq", "iqm", "rzz"],
)
def test_cirq_gets_a_moment_for_each_row_of_runs_and_each_layer(options):
    batch, on_iqm = generate(**options), options.get("dialect") == "iqm"
    runs, gate = ([{1}] * 2, cirq.PhasedXPowGate) if on_iqm else ([{1}], cirq.PhasedXZGate)
    for row in harness.rows_of(batch)[::11]:
        circuit = batch.circuit(row["id"])
        assert sizes_by_moment(circuit) == [*runs, {2}] * int(row["two_qubit_depth"]) + runs
        singles = [op.gate for op in circuit.all_operations() if len(op.qubits) == 1]
        assert all(isinstance(single, gate) for single in singles)
        assert "gateset" in options or len(singles) == 3 * sizes_by_moment(circuit).count({1})
        assert_is_its_file(batch, row["id"])
    assert_is_its_file(batch, batch.ids[-1])


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, TWIRLED], ids=["cancelling", "twirled"])
def test_qiskit_gets_the_barriers_of_the_file(options):
    batch = generate(dialect="ibm", device=harness.line_device(3, 2), **options)

    def steps(circuit):
        return [
            (step.name, [circuit.find_bit(q).index for q in step.qubits], np.round(step.params, 9))
            for step in circuit.data
        ]

    for name in batch.ids[:2]:
        ours = steps(batch.qiskit_circuit(name))
        np.testing.assert_equal(ours, steps(qasm3.loads(batch.qasm(name))))
        assert {len(on) for gate, on, _ in ours if gate == "barrier"} == {CHAIN.qubits}
