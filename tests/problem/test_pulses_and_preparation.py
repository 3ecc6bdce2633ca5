import math
from pathlib import Path

import cirq
import numpy as np
import pytest

import urcc_hw
from urcc_hw import InputError
from urcc_hw.batch.choices import CHOICES
from urcc_hw.exact.dense import starting_state
from urcc_hw.problem.model import blocks_of

import harness

PROBLEM = """
time = 2
initial_state = {{ file = "state.qasm" }}
[[hamiltonian]]
coefficient = {{ file = "pulse.csv", interpolation = "{}" }}
terms = "X0"
[observables]
zz = "Z0 Z1"
"""
BELL = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg r[2];\nh r[0];\nbarrier r;\ncx r[0], r[1];\n'


def load(pulse="0,1\n0.5,-1\n2,0.5", interpolation="linear", qasm=BELL):
    Path("in").mkdir(exist_ok=True)
    for name, text in (
        ("p.toml", PROBLEM.format(interpolation)),
        ("pulse.csv", pulse),
        ("state.qasm", qasm),
    ):
        Path("in", name).write_text(text, encoding="utf-8")
    return urcc_hw.load_problem("in/p.toml")


@pytest.mark.parametrize(
    "text",
    [
        "time,value\n0,1\n0.5,-1\n2,0.5\n",
        "Drive A\nt (s);amplitude\n\n0;1,0\n0,5;\N{MINUS SIGN}1\n2;5,0D-1\n;\n",
        "# t f\n0 1\n0.5   -1\n2\t0.5",
        '"0","1"\n"0,5",-1\n2,"0,5"',
        "f(t),Time (s)\n1,0\n-1,0.5\n0.5,2",
        "0, 1\n0.5, -1\n2, 0.5",
    ],
)
@pytest.mark.parametrize(
    ("interpolation", "area", "strength"), [("step", -1, 2), ("linear", -0.375, 0.875)]
)
def test_pulses_from_files(text, interpolation, area, strength):
    problem = load(text, interpolation)
    assert blocks_of(problem)[0].curve.strength == pytest.approx(strength)
    assert urcc_hw.exact_values(problem)["zz", 2] == pytest.approx(math.cos(2 * area))


def test_a_pulse_from_lists_with_a_jump_survives_in_a_batch():
    pulse = {"times": [-1, 0.4, 0.4, 1], "values": [0, 1.4, -2, 1], "interpolation": "linear"}
    problem = harness.tiny_problem(hamiltonian=[(pulse, "X0 Y1"), "Z0"])
    twin = harness.tiny_problem(
        hamiltonian=[("Piecewise((t + 1, t < 0.4), (5*t - 4, True))", "X0 Y1"), "Z0"]
    )
    harness.assert_agrees(urcc_hw.run(problem, "b"), urcc_hw.exact_values(twin), 0.05)
    assert urcc_hw.validate("b", sample=1).largest_distance < 1e-9


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,1\n1,2", "runs from 0 to 1"),
        ("0.1,1\n2,2", "runs from 0.1"),
        ("0,1\n3,2\n2,0", "goes back after 3"),
        ("0,1,5\n2,1,5", "line 1 has 3 cell"),
        ("0,1\n1,nan\n2,0", "line 2: 'nan'"),
        ("0,1", "1 row"),
    ],
)
def test_wrong_pulses_are_refused(text, cause):
    with pytest.raises(InputError, match=f"pulse.csv: .*{cause}"):
        load(text)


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
def test_a_cirq_circuit_prepares_its_own_state(seed):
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


NESTED = "".join(f"gate g{k + 1} a {{ g{k} a; g{k} a; }}\n" for k in range(60))


@pytest.mark.parametrize(
    ("addition", "cause"),
    [
        ("creg c[2];\nmeasure r -> c;", "not a fixed unitary"),
        ("frobnicate r[0];", "Cirq cannot read it"),
        ("qreg s[1];", "2 qubit registers"),
        ("creg c[999999999];", "qubits"),
        ("rx(9^9^9^9) r[0];", "power"),
        (f"gate g0 a {{ h a; }}\n{NESTED}g60 r[0];", "over 100,000 gates"),
    ],
    ids=lambda text: text[:20],
)
def test_wrong_preparations_are_refused(addition, cause):
    with pytest.raises(InputError, match=f"state.qasm: .*{cause}"):
        load(qasm=BELL + addition)
