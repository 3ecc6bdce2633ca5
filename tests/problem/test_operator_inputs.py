import json
from pathlib import Path

import pytest

import urcc_hw
from urcc_hw import InputError
from urcc_hw.problem.model import observables_of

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


def test_qiskits_order_turns_dense_labels_only():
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
        ("FermionOperator:\n0.5 [0^ 1]", "not a Pauli string"),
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


def test_qiskit_objects_keep_qiskits_own_order():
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
