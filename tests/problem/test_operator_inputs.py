import json
from pathlib import Path

import numpy as np
import pytest

import urcc_hw
from urcc_hw import InputError
from urcc_hw.problem.model import observables_of
from urcc_hw.problem.operators.files import read_pauli_sum
from urcc_hw.problem.operators.terms import Labelling

EXPECTED = {"I": -0.5, "X0 Z2": 0.25, "Y1": -1.5}


def terms_of(entry, **fields):
    problem = urcc_hw.Problem(
        hamiltonian="Z0", observables={"o": entry}, time=1, initial_state="000", **fields
    )
    return observables_of(problem)["o"].to_json()


def from_file(text, **keys):
    Path("terms.txt").write_text(text, encoding="utf-8")
    return terms_of({"file": "terms.txt", **keys})


@pytest.mark.parametrize(
    "text",
    [
        "# ours\n-0.5 I\n+0.25 X0 Z2  # coupling\n\n-1.5 Y1\n",
        "-0.5 I + 0.125 X0 Z2\n0.125 z2 x0 - 1.5D0 y1",
        "(-0.5+0j) [] +\n(0.25+1e-17j) [X0 Z2] +\n-1.5 [Y1]",
        "QubitOperator:\n-0.5 [] +\n0.25 [X0 Z2] +\n(-1.5-0j) [Y1]",
        "-0.5 III\n0.25 * XIZ\n\N{MINUS SIGN}1.5\tiyi",
        "III -0.5\nXIZ\t+2.5e-1\nIYI: -1.5",
        "III\n(-0.5+0j)\nXIZ\n(0.25+0j)\nIYI\n(-1.5+0j)\n",
        "-0.5\nIII\n0.25\nXIZ\n-1.5\nIYI",
        "-0.5 0 0 0\n0.25 1 0 3\n-1.5 0 2 0",
        "-0.5 000\n0.25 103\n-1.5 020",
        "-0.5,0,0,0\n0.25,1,0,3\n-1.5,0,2,0",
        "coefficient,label\n-0.5,III\n0.25,XIZ\n-1.5,IYI",
        'My molecule\n"pauli","weight"\n"I","-0.5"\n"X0 Z2","0,25"\n"Y1","-1.5"\n,\n',
        "Term;Coefficient\nIII;-0,5\nXIZ;2,5E-01\nIYI;-1,5",
        "-0,5;0;0;0\n0,25;1;0;3\n-1,5;0;2;0",
        "0.25j XIZ\n(0.25-0.25j) XIZ\n-0.5 III\n-1.5 IYI",
        "-0.5+0.0j III\n0.25-0.0j XIZ\n-1.5+0j IYI",
        "label,real,imag\nIII,-0.5,0\nXIZ,0.25,0\nIYI,-1.5,0",
        "label;coeff;Remarks\nIII;-0,5;offset\nXIZ;0,25;\nIYI;-1,5",
        "Qubits: 3\n#TODO!\n-0.5 III\n0.25 XIZ\n-1.5 IYI",
        "III -0.5 0.0\nXIZ 0.25 0.0\nIYI -1.5 0.0",
        ",pauli,coeff\n0,III,-0.5\n1,XIZ,0.25\n2,IYI,-1.5",
        "(X0 Z2 - 6 Y1) / 4 - 0.5",
        "-1/2 + 0.5**2 * X_0 Z_{2} - 3 Y[1] / 2",
        json.dumps({"III": -0.5, "X0 Z2": 0.25, "IYI": [-1.5, 0]}),
        json.dumps([["III", -0.5], [0.25, "XIZ"], ["IYI", "(-1.5+0j)"]]),
        json.dumps(
            {"paulis": [{"label": p, "coeff": {"real": c, "imag": 0}} for p, c in EXPECTED.items()]}
        ),
    ],
    ids=lambda text: ascii(text[:24]),
)
def test_every_spelling_gives_the_same_operator(text):
    assert from_file(text) == EXPECTED


def test_qiskits_order_reverses_dense_labels_only():
    assert from_file("-0.5 III\n0.25 ZIX\n-1.5 Y1", order="qiskit") == EXPECTED


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("(0.5+0.001j) XIZ", "not Hermitian"),
        ("0.5 XZ", "line 1: 'XZ' has 2 places for 3 qubits"),
        ("0.5,103\n0.25,20", "line 2: .*leading zeros"),
        ("XIZ\n0.5\nIYI", "lines 3 and 4"),
        ("XIZ\n0.5\n0.25\nIYI", "lines 3 and 4"),
        ("0.5 XIZ\n1 Z0\n0.25", "line 3: cannot read"),
        ("XIZ\n(0.5+0.5)", "line 2: cannot read"),
        ("XQZ 0.5\nIYI 1", "line 1"),
        ("XIZ,(0.5)", "line 1: cannot read"),
        ('{"XIZ": "(0.5)"}', "not a number"),
        ("1,5,XIZ", "line 1: cannot read"),
        ("XIZ;1,500", "thousands"),
        ("O.5 X0 Z2\n1 Y1", "line 1: cannot read"),
        ("0.5 [X0] +\n0.25 [Y1] +", "saved in full"),
        ("FermionOperator:\n0.5 [0^ 1]", "not Hermitian"),
        ("label\tcoeff\nIYI\t1\nXIZ\t", "line 3: .*no coefficient"),
        ("1\tIYI\n\tXIZ", "line 2: .*no coefficient"),
        ("IYI\t1\nXIZ\t#DIV/0!", "line 2: '#DIV/0!'"),
        ("1\tIYI\n#REF!\tXIZ", "line 2: '#REF!'"),
        *((f"{first}\nZ0 1", "line 1") for first in ("Id,-2", "const 2", "offset: -75", "Sz0 1")),
        ("label,coeff,error\nXIZ,1,0.1", "'error' has no clear meaning"),
        ("[('XIZ', 0.5)]", "order of qubits"),
        ('{"XIZ": 1, "XIZ": 2}', "twice"),
        ('[["XIZ", NaN]]', "finite"),
        ('[["XIZ", null]]', "term 1: .*not a number"),
    ],
)
def test_doubtful_files_are_refused(text, cause):
    with pytest.raises(InputError, match=f"terms.txt: .*{cause}"):
        from_file(text)


def test_openfermion_objects_and_what_it_saves(tmp_path):
    import openfermion

    operator = sum(openfermion.QubitOperator(p.replace("I", ""), c) for p, c in EXPECTED.items())
    openfermion.save_operator(operator, "saved", str(tmp_path), plain_text=True)
    assert (
        terms_of(operator)
        == terms_of({"file": "saved.data"})
        == from_file(str(operator))
        == EXPECTED
    )


def test_qiskit_objects_keep_qiskits_order():
    from qiskit.quantum_info import SparsePauliOp

    assert terms_of(SparsePauliOp(["III", "ZIX", "IYI"], [-0.5, 0.25, -1.5])) == EXPECTED
    with pytest.raises(InputError, match="2 qubits, not 3"):
        terms_of(SparsePauliOp("XX"))


def test_pennylane_objects_with_numbered_and_named_wires():
    import pennylane as qml

    for wires in ([0, 1, 2], ["b", "c", "a"]):
        a, b, c = wires
        operator = qml.Hamiltonian([-0.5, 0.25, -1.5], [qml.I(a), qml.X(a) @ qml.Z(c), qml.Y(b)])
        assert terms_of(operator, qubits=wires if a else None) == EXPECTED
    with pytest.raises(InputError, match="not a Pauli sum"):
        terms_of(qml.RX(0.3, 0))


def test_operators_as_libraries_print_them():
    import cirq
    import pennylane as qml
    from qiskit.quantum_info import SparseObservable, SparsePauliOp

    qiskits = SparsePauliOp(["III", "ZIX", "IYI"], [-0.5, 0.25, -1.5])
    a, b, c = cirq.LineQubit.range(3)
    for operator in (
        qiskits,
        SparseObservable(qiskits),
        0.25 * cirq.X(a) * cirq.Z(c) - 1.5 * cirq.Y(b) - 0.5,
        qml.Hamiltonian([-0.5, 0.25, -1.5], [qml.I(0), qml.X(0) @ qml.Z(2), qml.Y(1)]),
        repr(qml.dot([-0.5, 0.25, -1.5], [qml.I(), qml.X(0) @ qml.Z(2), qml.Y(1)])),
    ):
        assert from_file(str(operator)) == terms_of(str(operator)) == EXPECTED
    assert from_file(str(qiskits.to_list()), order="qiskit") == EXPECTED


@pytest.mark.parametrize("seed", range(5))
def test_fermions_equal_openfermions_jordan_wigner(seed):
    import openfermion

    rng, operator, text = np.random.default_rng(seed), openfermion.FermionOperator(), []
    for length in (2, 2, 4, 3):
        factors = list(zip(rng.integers(3, size=length).tolist(), [1, 0, 0, 1], strict=False))
        operator += openfermion.FermionOperator(
            factors, coefficient := complex(*rng.normal(size=2))
        )
        operators = (f"cdag{mode}" if up else f"c{mode}" for mode, up in factors)
        text.append(f"{coefficient} " + " ".join(operators))
    operator += openfermion.hermitian_conjugated(operator)
    expected = pytest.approx(terms_of(openfermion.jordan_wigner(operator)))
    assert terms_of(" + ".join(text) + " + h.c.") == expected
    assert from_file(str(operator)) == expected
    assert terms_of(operator) == expected


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("n1", {"I": 0.5, "Z1": -0.5}),
        ("adag1 a1", {"I": 0.5, "Z1": -0.5}),
        ("Sp0 Sm0", {"I": 0.5, "Z0": 0.5}),
        ("Sp0 Sm2 + h.c.", {"X0 X2": 0.5, "Y0 Y2": 0.5}),
        ("1j (Sp0 - Sm0)", {"Y0": -1}),
        ("cdag0 c2 + h.c.", {"X0 Z1 X2": 0.5, "Y0 Z1 Y2": 0.5}),
        (
            "Sp0 Sm1 + h.c. + Sp1 Sm2 + H.c",
            dict.fromkeys(["X0 X1", "Y0 Y1", "X1 X2", "Y1 Y2"], 0.5),
        ),
        ("Sp0 + c.c. - (Z1 + h.c.) + Z2", {"X0": 1, "Z1": -2, "Z2": 1}),
        ("X0 - Sp1 - Sm1", {"X0": 1, "X1": -1}),
        ("np.cos(np.pi) Z[Mod(4, 3)] Z[5 % 3] + max(1, 2) X0", {"Z1 Z2": -1, "X0": 2}),
        ("0.5 [0^ 1^] + 0.5 [1 0]", {"X0 X1": 0.25, "Y0 Y1": -0.25}),
        (
            "2 * I([0, 1, 2]) + 0.5 * (I(0) @ Z(1)) + (I - Z0) X1",
            {"I": 2, "Z1": 0.5, "X1": 1, "Z0 X1": -1},
        ),
        ("(Z0 + Z1)^2", {"I": 2, "Z0 Z1": 2}),
        ("J Z0 Z1 - sqrt(4 J) h[1] X2", {"Z0 Z1": 0.25, "X2": -3}),
    ],
)
def test_ladder_operators_and_parameters(text, terms):
    assert terms_of(text, parameters={"J": 0.25, "h": [2, 3]}) == pytest.approx(terms)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Sp0 Sm1", "not Hermitian.*h.c."),
        ("0.5 Z0 + Sp0 Sm1 + h.c.", "unclear which terms"),
        ("Sp0 + h.c. + h.c.", "unclear which terms"),
        ("I*cdag0*c1 + h.c.", "1j for the imaginary unit"),
        ("0.3 I X0", "I is the identity"),
        ("3/2pi X0", "divides too"),
        ("X0 0.5 Z1", "missing between terms"),
        ("X0 Z0", "twice in one term"),
        ("K Z0", "define 'K'"),
        ("t Z0", "block's coefficient"),
        ("Z[i]", "sites and bonds"),
        ("c3 + h.c.", "qubit"),
        ("X0 / Z1", "divide only"),
        ("(X0 + Z1", "close the bracket"),
    ],
)
def test_doubtful_expressions_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        terms_of(text)


def test_an_imaginary_number_that_ends_in_a_parameters_name_is_refused():
    assert terms_of("(2+0J) Z0", parameters={"J": 1}) == {"Z0": 2}
    with pytest.raises(InputError, match=r"write 2\*J"):
        terms_of("2J Sp0 Sm1 + h.c.", parameters={"J": 1})


@pytest.mark.parametrize("text", ["2E0 Z0", "X0 + 2D1 Z0", "x1 Z0", "2 x1 Z0"])
def test_a_plain_sum_keeps_its_meaning_beside_parameters_and_says_so(text, caplog):
    Path("terms.txt").write_text(text)
    for entry in (text, {"file": "terms.txt"}):
        caplog.clear()
        plain = terms_of(entry)
        assert "parameter" not in caplog.text
        assert terms_of(entry, parameters={"E0": 2, "D1": 3, "x1": 4}) == plain
        assert "parameter" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "Ising model, J = 1\n-0.5 I\n0.25 X0 Z2\n-1.5 Y1",
        "Table 1\n-0.5 I\n0.25 X0 Z2\n-1.5 Y1",
        "###\tterms\n-0.5\t[] +\n0.25\t[X0 Z2] +\n-1.5\t[Y1]",
        "label,coeff\n,Hartree\nIII,-0.5\nXIZ,0.25\nIYI,-1.5",
        "label\tcoeff\n-----\t-----\nIII\t\t-0.5\nXIZ\t\t0.25\nIYI\t\t-1.5",
        "coeff,label\n-0.5,0,0,0\n0.25,1,0,3\n-1.5,0,2,0",
        "0.25\tX0 Z2\n- 0.5\tI\n- 1.5\tY1",
    ],
)
def test_titles_and_ways_of_lining_up(text):
    assert from_file(text) == EXPECTED


def test_qiskits_list_needs_its_order_and_its_print_may_follow_a_comment():
    from qiskit.quantum_info import SparsePauliOp

    operator = SparsePauliOp(["IIZ"], [2])
    with pytest.raises(InputError, match="order of qubits"):
        terms_of(operator.to_list())
    assert terms_of({"terms": operator.to_list(), "order": "qiskit"}) == {"Z0": 2}
    assert from_file(f"# from Qiskit\n{operator}") == {"Z0": 2}


def test_pairing_terms_as_openfermion_prints_them():
    assert from_file("0.5 [0^ 1^] +\n0.5 [1 0]") == {"X0 X1": 0.25, "Y0 Y1": -0.25}


@pytest.mark.parametrize(
    "text",
    [
        "-hX0 - hX1\n1 Z0",
        "sz0 sz1\n1 Z0",
        "-J\nZ0 Z1",
        "U n_{0} n_{1}\n1 Z0",
        "Identity -1.5 Ha\n1 Z0",
        "constant,-1.5\nlabel,coeff\nZII,1",
    ],
)
def test_a_first_term_is_not_a_title(text):
    with pytest.raises(InputError, match="line 1"):
        from_file(text)


def test_json_in_qiskits_old_form_gets_a_word_on_its_order(caplog):
    text = '{"paulis": [{"label": "IIZ", "coeff": {"real": 2, "imag": 0}}]}'
    assert from_file(text, order="qiskit") == {"Z0": 2} and "Qiskit" not in caplog.text
    assert from_file(text) == {"Z2": 2} and "if Qiskit saved these" in caplog.text


@pytest.mark.parametrize("comment", ["# H for 2 qubits", "// H for 2 qubits"])
def test_a_comment_may_stand_above_json(comment):
    Path("terms.json").write_text(f'{comment}\n{{"XZ": 0.25}}')
    assert read_pauli_sum(Path("terms.json"), Labelling(2)).to_json() == {"X0 Z1": 0.25}
