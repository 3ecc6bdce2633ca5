import math
from pathlib import Path

import cirq
import pytest
import sympy

import urcc_hw
from urcc_hw import InputError, Problem
from urcc_hw.problem.loading import EXAMPLES
from urcc_hw.problem.model import problem_to_json
from urcc_hw.problem.operators.terms import Labelling
from urcc_hw.problem.operators.text import parse_pauli_sum

import harness
import reference

SPIN3 = (EXAMPLES / "spin3.toml").read_text()
T, J = sympy.symbols("t J")


def spin3_from_cirq(form, qubits):
    a, b, c = qubits
    x, y = cirq.X, cirq.Y
    first = x(a) * x(b) + y(a) * y(b) + x(b) * x(c) + y(b) * y(c)
    second = y(a) * x(b) - x(a) * y(b) + x(b) * y(c) - y(b) * x(c)
    hamiltonian = {
        "sympy": lambda: [(J / 2 * sympy.cos(2 * T), first), (J / 2 * sympy.sin(2 * T), second)],
        "callable": lambda: [
            (lambda t: math.cos(2 * t) / 4, first),
            {"coefficient": lambda t: math.sin(2 * t) / 4, "terms": second},
        ],
        "symbolic terms": lambda: cirq.PauliSum.from_pauli_strings(
            [term.with_coefficient(term.coefficient * J / 2 * sympy.cos(2 * T)) for term in first]
            + [
                term.with_coefficient(term.coefficient * J / 2 * sympy.sin(2 * T))
                for term in second
            ]
        ),
    }[form]()
    return Problem(
        hamiltonian=hamiltonian,
        observables={"z1": cirq.Z(b), "current": x(a) * y(b) - y(a) * x(b)},
        time=sympy.pi,
        initial_state="101",
        parameters={J: 0.5},
        qubits=None if isinstance(a, cirq.LineQubit) else qubits,
    )


@pytest.mark.parametrize("qubits", [cirq.LineQubit.range(3), cirq.GridQubit.rect(1, 3)[::-1]])
@pytest.mark.parametrize("form", ["sympy", "callable", "symbolic terms"])
def test_python_forms_give_the_published_values(form, qubits):
    exact = urcc_hw.exact_values(spin3_from_cirq(form, qubits))
    for name, _, value in reference.published_values("spin3"):
        assert exact[name, math.pi] == pytest.approx(value, abs=1e-7)


def test_a_batch_from_callables_stands_alone():
    urcc_hw.generate(spin3_from_cirq("callable", cirq.LineQubit.range(3)), "made", circuits=6)
    assert urcc_hw.validate(Path("made").rename("moved"), sample=1).largest_distance < 1e-10


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("X0 X1 - 0.5 Z2", {"X0 X1": 1, "Z2": -0.5}),
        ("- 2*y1*x0 + -1e-1 I", {"X0 Y1": -2, "I": -0.1}),
        ("X0X1 +\n X1 I2 X0 + Z0 - Z0", {"X0 X1": 2}),
        ("\N{MINUS SIGN}1.5D0 Z0", {"Z0": -1.5}),
    ],
)
def test_pauli_text(text, terms):
    assert parse_pauli_sum(text, Labelling(3)).to_json() == terms


@pytest.mark.parametrize(
    "text", ["", "X0 X0", "X3", "0,5 X0", "X0 0.5 X1", "X0\nX1", "J X0", "1.5", "X0 +", "1e999 X0"]
)
def test_doubtful_pauli_text_is_refused(text):
    with pytest.raises(InputError):
        parse_pauli_sum(text, Labelling(3))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_files_as_windows_saves_them(encoding, tmp_path):
    for name in ("h2.toml", "h2.txt"):
        text = (EXAMPLES / name).read_text().replace("\n", "\r\n")
        (tmp_path / name).write_bytes(text.encode(encoding))
    saved, clean = urcc_hw.load_problem("h2.toml"), urcc_hw.load_problem("h2")
    assert problem_to_json(saved) == problem_to_json(clean)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("qubits = 3", "qbits = 3", "unknown key 'qbits'; did you mean 'qubits'"),
        ("qubits = 3", "qubits = 4", "for 3 qubits, and the problem has 4"),
        ("qubits = 3", "qubits = ", "not valid TOML.*line 2"),
        ("qubits = 3", "qubits = true", "whole number"),
        ('time = "pi"', "", "'time' is missing"),
        ('time = "pi"', "time = -1", "negative"),
        ('time = "pi"', "time = nan", "not a finite number"),
        ('time = "pi"', "time = [1, 1.0]", "twice"),
        ('time = "pi"', "time = []", "0 times"),
        ('"101"', "101", "in quotes"),
        ('"101"', '"1x1"', "'x' for qubit 1"),
        ("J = 0.5", "t = 0.5", "not a free name"),
        ("J = 0.5", "J = [1]", "real number"),
        ("coefficient =", "coeficient =", "block 1: unknown key.*'coefficient'"),
        ("sin(2*omega*t)", "1/(t - 1)", "block 2: .*singular at t = 1"),
        ('terms = "X0 X1', 'select = "diag"\nterms = "X0 X1', "did you mean 'diagonal'"),
        ('z1 = "Z1"', 'z1 = "Z3"', "observable 'z1': Z3 is outside"),
        ('z1 = "Z1"', "z1 = 3", "not a Pauli sum"),
        ('z1 = "Z1"', 'z1 = { file = "no.txt" }', "no.txt: cannot be read"),
        ('z1 = "Z1"', 'z1 = { file = "bad.toml" }', r"line \d+: cannot read"),
    ],
)
def test_a_wrong_file_is_refused_with_its_place(old, new, cause):
    Path("bad.toml").write_text(SPIN3.replace(old, new, 1))
    with pytest.raises(InputError, match=f"^bad.toml: .*{cause}"):
        urcc_hw.load_problem("bad.toml")


@pytest.mark.parametrize(
    ("hamiltonian", "cause"),
    [
        (1j * cirq.X(cirq.LineQubit(0)), "not Hermitian"),
        ((sympy.I * T, "X0"), "not Hermitian"),
        (cirq.X(cirq.NamedQubit("a")), "not one of the 2 qubits"),
        ((sympy.besselj(0, T), "X0"), "unknown function 'besselj'"),
        ([], "no blocks"),
    ],
)
def test_wrong_python_objects_are_refused(hamiltonian, cause):
    with pytest.raises(InputError, match=cause):
        harness.tiny_problem(hamiltonian=hamiltonian)
