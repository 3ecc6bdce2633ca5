import math
import re

import cirq
import numpy as np
import pytest

import urcc_hw

import harness

DIALECTS = ["qasm3", "qasm2", "ibm", "braket", "braket-ionq"]


def generate(dialect, level=2, **options):
    bonds = "Z0 Z1 - Z1 Z2 + 0.7 Z2 Z3 + 0.4 X1 Y2 + 0.3 X0 Y1 Z3"
    problem = harness.tiny_problem(
        hamiltonian=[("cos(2*t)", "X0 + X1 - Y2 + X3"), bonds], initial_state="0+r1"
    )
    options |= {"gateset": "rzz", "dialect": dialect, "optimize": level, "circuits": 12}
    return urcc_hw.generate(problem, dialect, **options)


@pytest.mark.parametrize("level", range(3))
@pytest.mark.parametrize("dialect", DIALECTS)
def test_files_equal_their_draws_with_every_angle_in_range(dialect, level):
    batch = generate(dialect, level, device=harness.line_device(5) if level % 2 else None)
    text = "".join(map(batch.qasm, batch.ids))
    pairs = re.findall(r"^(\w+)(?:\((\S+)\))? \S+, \S+;$", text, re.MULTILINE)
    assert {name for name, _ in pairs} == {"zz" if "braket" in dialect else "rzz"}
    assert all(0 < float(angle) <= math.pi / 2 for _, angle in pairs)
    assert urcc_hw.validate(batch, sample=1).largest_distance < 1e-9
    harness.import_exact_outcomes(batch)
    found = {(r.observable, r.time): r.value for r in urcc_hw.estimate(batch, centring=False)}
    assert found == pytest.approx(harness.drawn_means(batch), abs=1e-9)


@pytest.mark.slow
def test_the_vendors_read_the_gate_as_we_do():
    from braket.circuits import Circuit
    from pytket.qasm import circuit_from_qasm_str
    from qiskit import qasm2, qasm3
    from qiskit.quantum_info import Statevector

    def by_qiskit(circuit):
        return Statevector(circuit.remove_final_measurements(False)).probabilities()

    def low_bit_first(state):
        return np.abs(state.reshape([2] * 5).T.ravel()) ** 2

    batches = {dialect: generate(dialect) for dialect in ("qasm3", "qasm2", "braket")}
    gates = {name: re.sub(r".*measure.*\n", "", batch.qasm(0)) for name, batch in batches.items()}
    *operations, measurement = batches["qasm3"].circuit(0).all_operations()
    found = [
        by_qiskit(qasm3.loads(batches["qasm3"].qasm(0))),
        by_qiskit(qasm2.loads(batches["qasm2"].qasm(0))),
        by_qiskit(batches["qasm3"].qiskit_circuit(0)),
        low_bit_first(circuit_from_qasm_str(gates["qasm2"]).get_statevector()),
        low_bit_first(Circuit.from_ir(gates["braket"]).to_unitary()[:, 0]),
        low_bit_first(cirq.Circuit(operations).final_state_vector(qubit_order=measurement.qubits)),
    ]
    assert "rzz(" in gates["qasm2"].split("creg")[1]
    for probabilities in found:
        assert probabilities == pytest.approx(
            harness.probabilities_of(batches["qasm3"], 0), abs=1e-9
        )


@pytest.mark.slow
def test_ibms_fractional_gates_take_the_circuits_as_they_are():
    from qiskit.primitives.containers.sampler_pub import SamplerPub
    from qiskit_ibm_runtime.fake_provider import FakeTorino
    from qiskit_ibm_runtime.utils.utils import is_valid_rzz_pub

    batch = generate("ibm", device=FakeTorino())
    for circuit in map(batch.qiskit_circuit, range(12)):
        assert set(circuit.count_ops()) <= {"rzz", "rz", "sx", "x", "measure"}
        assert not is_valid_rzz_pub(SamplerPub.coerce(circuit))  # It returns any fault.


@pytest.mark.parametrize("name", ["anneal100", "anneal4x4"])
@pytest.mark.slow
def test_ising_models_need_little_over_half_the_gates(name):
    def gates(gateset):
        options = {"circuits": 30, "method": "te-pai", "optimize": 1, "gateset": gateset}
        return urcc_hw.status(urcc_hw.generate(name, gateset, **options)).times[0].two_qubit_gates

    assert gates("rzz") <= 0.62 * gates("cz")


def test_a_dialect_without_the_gate_is_refused():
    with pytest.raises(urcc_hw.InputError, match="no ZZ rotation"):
        generate("braket-iqm")
