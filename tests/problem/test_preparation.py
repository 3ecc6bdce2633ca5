import math
from pathlib import Path

import cirq
import numpy as np
import pytest

import urcc_hw
from urcc_hw import InputError
from urcc_hw.exact.dense import starting_state
from urcc_hw.exact.same_state import same_preparation
from urcc_hw.planning.choices import CHOICES
from urcc_hw.problem.qasm_gates import GATES

import harness

HEAD_2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
HEAD_3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
BELL = HEAD_2 + "qreg r[2];\nh r[0];\nbarrier r;\ncx r[0], r[1];\n"


def load(text):
    Path("state.qasm").write_text(text, encoding="utf-8")
    return harness.tiny_problem(initial_state={"file": "state.qasm"})


def assert_prepares(text, circuit):
    from qiskit.quantum_info import Statevector

    overlap = np.vdot(Statevector(circuit).data, starting_state(load(text)))
    assert abs(overlap) == pytest.approx(1, abs=1e-12)


def scrambled(qubits, rng):
    """Return a state in which any wrong matrix shows, as text and as a circuit."""
    from qiskit import QuantumCircuit

    circuit, text = QuantumCircuit(qubits), f"qubit[{qubits}] q;\n"
    for qubit in range(qubits):
        circuit.u(*(angles := rng.uniform(0.5, 2.5, 3).tolist()), qubit)
        text += f"U({str(angles)[1:-1]}) q[{qubit}];\n"
    return HEAD_3 + text, circuit


def qiskits_gate(name, angles):
    from qiskit.circuit import library
    from qiskit.qasm2 import LEGACY_CUSTOM_INSTRUCTIONS

    known = {key: gate.base_class for key, gate in library.get_standard_gate_name_mapping().items()}
    known |= {gate.name: gate.constructor for gate in LEGACY_CUSTOM_INSTRUCTIONS}
    others = {"U": "u", "CX": "cx", "phase": "p", "cphase": "cp", "gphase": "global_phase"}
    others["cnot"] = "cx"
    return library.IGate() if name == "u0" else known[others.get(name, name)](*angles)


def test_both_standard_libraries_are_whole():
    from qiskit.qasm2 import LEGACY_CUSTOM_INSTRUCTIONS
    from qiskit.qasm3 import STDGATES_INC_GATES

    listed = {gate.name for gate in (*LEGACY_CUSTOM_INSTRUCTIONS, *STDGATES_INC_GATES)}
    assert listed - {"delay"} <= set(GATES)


@pytest.mark.parametrize("name", GATES)
def test_every_gate_has_qiskits_matrix_with_its_phase(name, caplog):
    """A control shows the phase, and the angles go beyond 2 pi."""
    from qiskit.circuit.library import UnitaryGate
    from qiskit.quantum_info import Operator

    rng, (count, width, _) = np.random.default_rng(list(name.encode())), GATES[name]
    (text, circuit), angles = scrambled(width + 2, rng), rng.uniform(-15, 15, count).tolist()
    qubits, matrix = (
        rng.permutation(width + 2)[1:].tolist(),
        Operator(qiskits_gate(name, angles)).data,
    )
    whole = np.kron(np.eye(2**width), np.diag([1, 0])) + np.kron(matrix, np.diag([0, 1]))
    circuit.append(UnitaryGate(whole), qubits)
    operands = ", ".join(f"q[{qubit}]" for qubit in qubits)
    arguments = f"({str(angles)[1:-1]})" if count else ""
    assert_prepares(f"{text}ctrl @ {name}{arguments} {operands};", circuit)
    assert ("taken as Qiskit's" in caplog.text) == (name in ("U", "u2", "u3"))


def test_modifiers_definitions_and_constants():
    from qiskit.circuit.library import RYGate, SXGate

    text, circuit = scrambled(3, np.random.default_rng(0))
    text += """const float a = \N{GREEK SMALL LETTER PI} / 5; /* two
    lines */ gate mix(x) p, r { ry(2 * x) r; gphase(x); cx p, r; }
    negctrl @ ctrl @ inv @ ry(a) q[2], q[0], q[1];
    pow(-3) @ sx q[-1];  // a remark
    inv @ mix(a) q[1], q[0];
    """
    circuit.append(RYGate(-math.pi / 5).control(2, ctrl_state=2, annotated=False), [2, 0, 1])
    circuit.append(SXGate().power(-3), [2])
    circuit.cx(1, 0)
    circuit.ry(-2 * math.pi / 5, 0)
    assert_prepares(text, circuit)


@pytest.mark.parametrize("version", ["qasm2", "qasm3"])
@pytest.mark.parametrize("seed", range(6))
def test_what_qiskit_saves_with_several_registers_and_final_measurements(version, seed, caplog):
    import qiskit
    from qiskit.circuit.random import random_circuit

    circuit = qiskit.QuantumCircuit(qiskit.QuantumRegister(2, "b"), qiskit.QuantumRegister(3, "a"))
    circuit.ry(0.7, range(5))
    circuit.compose(random_circuit(5, 6, seed=seed), inplace=True)
    assert_prepares(getattr(qiskit, version).dumps(circuit.measure_all(inplace=False)), circuit)
    assert "the final measurements of 5 qubit(s) are dropped" in caplog.text


def test_the_habits_of_benchmark_suites():
    """They redefine `cu`, write `*-` and a space before angles, and measure some qubits early."""
    import qiskit

    text = """gate inner c,t {
    u1 (-2*pi/7) t;
    cx c,t;
    }
    gate cu c,t { inner t,c; }
    qreg var[2]; creg m1[1]; qreg anci[1]; creg m0[1];
    u3(0.4,-1.5e-05,2.1e+00) var[0]; h var[1]; ry(pi*-0.3) anci[0];
    cu var[0], anci[0];
    measure var[0] -> m1[0];
    cu1(-pi/3) var[1],anci[0];
    measure anci[0] -> m0[0];
    """
    text = f"// A title: x*pi/8\n\n{HEAD_2}{text}"
    assert_prepares(text, qiskit.qasm2.loads(text).remove_final_measurements(inplace=False))


def test_a_whole_register_is_an_operand():
    problem = load(
        HEAD_2 + "qreg a[2]; qreg b[2]; creg c[2]; x a; cx a, b; x b[0]; measure b -> c;"
    )
    assert abs(starting_state(problem)[0b1011]) == pytest.approx(1)


def prepared(seed):
    a, b, c = qubits = cirq.LineQubit.range(3)
    gates = {
        cirq.H: 1,
        cirq.T: 1,
        cirq.rx(0.4): 1,
        cirq.Y: 1,
        cirq.CNOT: 2,
        cirq.CZ**0.3: 2,
        cirq.ISWAP: 2,
    }
    circuit = cirq.Circuit(
        cirq.ry(1.1).on_each(a, b), cirq.testing.random_circuit(qubits, 6, 0.9, gates, seed)
    )
    circuit.append(
        [
            cirq.TOFFOLI(b, c, a),
            cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=seed))(c, a),
        ]
    )
    return circuit


@pytest.mark.parametrize("seed", range(4))
def test_a_cirq_circuit_prepares_the_state_that_cirq_gives(seed):
    expected = prepared(seed).final_state_vector(qubit_order=cirq.LineQubit.range(3)[::-1])
    found = starting_state(harness.tiny_problem(initial_state=prepared(seed)))
    assert abs(np.vdot(expected, found)) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("method", CHOICES["method"])
def test_every_method_starts_from_the_prepared_state(method):
    problem = harness.tiny_problem(initial_state=prepared(0))
    result = urcc_hw.run(
        problem, "b", method=method, circuits=600, optimize=2 - (method == "qdrift")
    )
    harness.assert_agrees(result, urcc_hw.exact_values(problem, method=method), 0.1)
    assert urcc_hw.validate("b", sample=1).largest_distance < 1e-9


@pytest.mark.parametrize("qubits", [3, 20])
def test_other_rotations_for_the_same_state_are_recognised(qubits):
    def problem(gates):
        return load(f"{HEAD_2}qreg q[{qubits}]; ry(0.4) q; {gates}")

    one = problem("cx q[0], q[2];")
    assert same_preparation(one, problem("h q[2]; cz q[0], q[2]; h q[2];"))
    assert not same_preparation(one, problem("h q[2]; cp(3.14) q[0], q[2]; h q[2];"))


NESTED = "".join(f"gate g{k + 1} a {{ g{k} a; g{k} a; }}\n" for k in range(60))


@pytest.mark.parametrize(
    ("addition", "cause"),
    [
        ("creg c[2];\nmeasure r -> c;\nx r[0];", "line 9: x follows the measurement on line 8"),
        ("creg c[2];\nif (c == 1) x r[0];", "line 8: .*not a fixed unitary"),
        ("reset r[0];", "line 7: a reset after a gate"),
        ("frobnicate r[0];", "line 7: unknown gate"),
        ("x s[0];", "not in a qubit register"),
        ("x r[2];", "from -2 to 1"),
        ("cx r[0], r[0];", "twice"),
        ("rx r[0];", "takes 1 angle"),
        ("x r[0]", "lacks its ';'"),
        ("barrier r\nx r[0];", "lacks its ';'"),
        ('include "mine.inc";', "not a standard library"),
        ("qreg s[999999999];", "qubits"),
        ("rx(9^9^9^9) r[0];", "finite"),
        ("pow(0.5) @ x r[0];", "whole number"),
        (f"gate g0 a {{ h a; }}\n{NESTED}g60 r[0];", "over 100,000 gates"),
    ],
    ids=lambda text: text[:20],
)
def test_wrong_preparations_are_refused(addition, cause):
    with pytest.raises(InputError, match=f"state.qasm: .*{cause}"):
        load(BELL + addition)


@pytest.mark.parametrize(
    "text",
    [
        "measure q[0] -> c[0]\nx q[1];",
        "x q[1]\nc[0] = measure q[0];",
        "barrier q[0] x q[1];",
        "gate g a { barrier a\nx a; }",
    ],
)
def test_a_missing_semicolon_swallows_no_gate(text):
    with pytest.raises(InputError, match="lacks its ';'"):
        load(f"{HEAD_2}qreg q[2]; creg c[2];\n{text}")
