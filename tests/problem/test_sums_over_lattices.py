import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import urcc_hw
from urcc_hw import InputError
from urcc_hw.problem.loading import EXAMPLES
from urcc_hw.problem.model import blocks_of, observables_of

import harness


def problem(lattice, observables=None, hamiltonian=None, **fields):
    return urcc_hw.Problem(
        lattice=lattice,
        hamiltonian=hamiltonian or [{"sites": "X[i]"}],
        observables=observables or {"o": {"bonds": "Z[i] Z[j]"}},
        time=1,
        **{"initial_state": {"repeat": "0"}, **fields},
    )


def bonds_of(lattice):
    terms = observables_of(problem(lattice))["o"].to_json()
    assert set(terms.values()) == {1}
    return {tuple(int(factor[1:]) for factor in label.split()) for label in terms}


@pytest.mark.parametrize(
    ("lattice", "bonds"),
    [
        ({"chain": 3}, {(0, 1), (1, 2)}),
        ({"ring": 3}, {(0, 1), (1, 2), (0, 2)}),
        ({"ring": 2}, {(0, 1)}),
        ({"square": [2, 3]}, {(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)}),
        ({"edges": np.array([[3, 0], [1, 3]])}, {(0, 3), (1, 3)}),
        ({"device": {"qubits": [4, 5, 7, 9], "edges": [[9, 4], [4, 9], [7, 9]]}}, {(0, 2), (1, 2)}),
    ],
)
def test_bonds(lattice, bonds):
    assert bonds_of(lattice) == bonds


def test_every_site_of_a_torus_has_four_neighbours():
    ends = Counter(end for bond in bonds_of({"square": [3, 4], "periodic": True}) for end in bond)
    assert ends == dict.fromkeys(range(12), 4)


@pytest.mark.parametrize(("sites", "backend"), [(133, "FakeTorino"), (156, "FakeFez")])
def test_heavy_hex_is_numbered_as_ibms_chips_are(sites, backend):
    from qiskit_ibm_runtime import fake_provider

    edges = getattr(fake_provider, backend)().configuration().coupling_map
    assert bonds_of({"heavy_hex": sites}) == {tuple(sorted(edge)) for edge in edges}


def test_values_for_each_site_and_bond():
    block = {"sites": "h[i] X[i]", "bonds": "-J[b] Z[i] Z[j]"}
    parameters = {"h": np.array([1, 2, 3]), "J": [4, "pi"]}
    (found,) = blocks_of(problem({"chain": 3}, None, [block], parameters=parameters))
    assert found.terms.to_json() == {"X0": 1, "X1": 2, "X2": 3, "Z0 Z1": -4, "Z1 Z2": -np.pi}


def test_observables_by_site_and_their_mean():
    given = {
        "z": {"each_site": "Z[i]"},
        "zz": {"each_bond": "Z[i] Z[j]"},
        "m": {"sites": "(-1)**i Z[i]", "mean": True},
    }
    found = observables_of(problem({"chain": 2}, given))
    assert {name: terms.to_json() for name, terms in found.items()} == {
        "z[0]": {"Z0": 1},
        "z[1]": {"Z1": 1},
        "zz[0,1]": {"Z0 Z1": 1},
        "m": {"Z0": 0.5, "Z1": -0.5},
    }


def test_a_devices_file_is_found_beside_the_problem():
    Path("in").mkdir()
    Path("in/chip.json").write_text(json.dumps(harness.line_device(3, first=5)))
    Path("in/p.toml").write_text(
        'lattice = { device = "chip.json" }\ntime = 1\ninitial_state = { repeat = "01" }\n'
        'hamiltonian = [{ bonds = "X[i] X[j]" }]\nobservables = { z = "Z0" }'
    )
    assert urcc_hw.load_problem("in/p.toml").initial_state == "010"


@pytest.mark.parametrize(
    ("lattice", "fields", "cause"),
    [
        ({"chain": 3, "ring": 3}, {}, "not a lattice"),
        ({"square": 4}, {}, r"like \[4, 4\]"),
        ({"edges": [[0, 1], [1, 0]]}, {}, "edge 2 .*each bond once"),
        ({"chain": 3}, {"initial_state": "0000"}, "3 sites, and initial_state 4"),
        (None, {"initial_state": "000"}, "lattice"),
        ({"chain": 3}, {"hamiltonian": [{"sites": "X[j]"}]}, "stands for a site"),
        ({"chain": 3}, {"hamiltonian": [{"sites": "X[i] X[i+1]"}]}, "i = 2: .*qubit"),
        ({"chain": 3}, {"hamiltonian": [{"sites": "X[i-1]"}]}, "i = 0: .*qubit"),
        (
            {"chain": 3},
            {"hamiltonian": [{"sites": "h[i] X[i]"}], "parameters": {"h": [1, 2, 3, 4]}},
            "h has 4 values, and there are 3",
        ),
    ],
)
def test_refusals(lattice, fields, cause):
    with pytest.raises(InputError, match=cause):
        problem(lattice, **fields)


@pytest.mark.parametrize("name", ["anneal100", "anneal_hex133", "hubbard6"])
def test_the_large_examples_are_short(name):
    assert len((EXAMPLES / f"{name}.toml").read_text().splitlines()) < 25


@pytest.mark.parametrize("factor", ["exp(i*phi)", "0.5j exp(i phi)", "i", "exp(-j phi)"])
def test_i_is_not_taken_for_a_site_where_it_may_be_imaginary(factor):
    with pytest.raises(InputError, match="1j for the imaginary unit"):
        problem(
            {"chain": 3}, {"o": {"bonds": f"{factor} cdag[i] c[j] + h.c."}}, parameters={"phi": 1}
        )


@pytest.mark.parametrize(
    ("text", "twin"),
    [
        ("abs(i) (Sp[i] Sm[j] + h.c.)", "0.5 i (X[i] X[j] + Y[i] Y[j])"),
        ("(-1)**i Sp[i] Sm[j] + h.c.", "0.5 cos(pi i) (X[i] X[j] + Y[i] Y[j])"),
        ("exp(1j pi i) Sp[i] Sm[j] + h.c.", "0.5 (-1)^i (X[i] X[j] + Y[i] Y[j])"),
        ("Z[2i % 3]", "Z[Mod(2*i, 3)]"),
    ],
)
def test_i_as_a_number(text, twin):
    found = observables_of(problem({"chain": 3}, {"a": {"bonds": text}, "b": {"bonds": twin}}))
    for label in {*found["a"].terms, *found["b"].terms}:
        assert found["a"].terms.get(label, 0) == pytest.approx(found["b"].terms.get(label, 0))


def test_edges_that_count_from_1_are_pointed_out(caplog):
    assert problem({"edges": [[1, 2], [2, 3]]}).qubits == 4
    assert "of which [0] have no bond" in caplog.text


def test_a_bond_without_its_other_end_is_pointed_out_off_a_chain(caplog):
    observables = {"o": {"bonds": "Z[i] Z[i+1]"}}
    problem({"chain": 4}, observables)
    assert not caplog.text
    problem({"square": [2, 2]}, observables)
    assert "has no j" in caplog.text


def test_nor_in_a_ladder_operator_that_is_written_out():
    with pytest.raises(InputError, match="1j for the imaginary unit"):
        problem({"chain": 2}, {"o": {"sites": "(X[i] + i Y[i]) (X[i] - i Y[i])"}})
