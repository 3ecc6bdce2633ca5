"""All the observables share one limit, and so do all the Hamiltonian's blocks."""

from pathlib import Path

import numpy as np
import pytest

import urcc_hw
from urcc_hw import InputError
from urcc_hw.problem.fields import OperatorReader
from urcc_hw.problem.model import observables_of, problem_from_json, problem_to_json
from urcc_hw.problem.operators import budget
from urcc_hw.problem.operators.counting import count_expression
from urcc_hw.problem.operators.expression import read_expression
from urcc_hw.problem.operators.terms import Labelling

EIGHTH = "(" + " + ".join(f"Z[(i+{k}) % 10000]" for k in range(8)) + ")**8"
SQUARE = "(" + " + ".join(f"Z{k}" for k in range(500)) + ")**2"
HEISENBERG = "X[i] X[j] + Y[i] Y[j] + Z[i] Z[j]"


class Unexpanded(Exception):
    """The forecast let a problem through."""


@pytest.fixture
def forecast_only(monkeypatch):
    def stop(*_):
        raise Unexpanded

    monkeypatch.setattr(OperatorReader, "_sums", stop)


def problem(**fields):
    usual = {"lattice": {"chain": 10_000}, "hamiltonian": "X0", "observables": {"z": "Z0"}}
    return urcc_hw.Problem(time=1, initial_state={"repeat": "0"}, **usual | fields)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"observables": {"o": {"each_site": EIGHTH}}}, "observable 'o': .*the observables"),
        ({"observables": {"o": {"each_bond": EIGHTH}}}, "observable 'o'"),
        ({"observables": {"o": {"sites": EIGHTH}}}, "observable 'o'"),
        ({"observables": {"o": {"sites": "+".join(["Z[i]"] * 600)}}}, "'o'.* multiplications"),
        ({"observables": {f"o{k}": {"each_site": "Z[i]"} for k in range(200)}}, "'o100'.* terms"),
        ({"observables": {f"o{k}": SQUARE for k in range(20)}}, "observable 'o8'.* terms"),
        ({"hamiltonian": ["X0", {"bonds": EIGHTH}]}, "hamiltonian block 2: .*the blocks"),
    ],
)
def test_too_much_is_refused_before_anything_is_expanded(fields, cause, forecast_only):
    with pytest.raises(InputError, match=f"{cause}.*lower powers"):
        problem(**fields)


def test_ordinary_large_problems_pass_the_forecast(forecast_only):
    observables = {a: {"each_site": f"{a}[i]"} for a in "XYZn"}
    observables |= {f"e{k}": {"each_bond": HEISENBERG} for k in range(4)}
    observables |= {f"m{a}": SQUARE.replace("Z", a) for a in "XYZ"}
    with pytest.raises(Unexpanded):
        problem(
            lattice={"square": [100, 100], "periodic": True},
            hamiltonian=[{"bonds": HEISENBERG}, {"bonds": "cdag[i] c[j] + h.c."}],
            observables=observables,
        )


@pytest.mark.parametrize(
    "text",
    [
        "(Z0 + Z61 + Z122 + 2)**3 / 2",
        "-(X0 + Y1) @ (Z0 - 3 X2)^2 + Z3",
        "cos(1) h[1] (cdag0 c70 + 1j n3 X5)",
        "0.5 [0^ 1^ 2 3] + 2**3 Z[7 % 4] Z0",
    ],
)
def test_the_count_is_that_of_the_expansion(text):
    labelling = Labelling(200, names={"h": (1.0, 2.0)})
    counted, expanded = budget.Budget(), budget.Budget()
    terms = read_expression(text, labelling._replace(budget=expanded))
    assert count_expression(text, labelling, counted) == len(terms)
    assert counted == expanded


@pytest.mark.parametrize(
    ("limit", "line", "cause"),
    [
        ("MAX_TOTAL_TERMS", " + ".join(f"Z{k}" for k in range(20)), "50 terms"),
        ("MAX_MULTIPLICATIONS", "(Z0 + Z1 + Z2 + Z3) (X0 + X1 + X2 + X3 + X4) X5 X6", "50 mult"),
    ],
)
def test_files_are_counted_as_they_are_read(limit, line, cause, monkeypatch):
    monkeypatch.setattr(budget, limit, 50)
    Path("terms.txt").write_text(line)
    with pytest.raises(InputError, match=f"observable '[ac]'.*{cause}"):
        problem(observables={name: {"file": "terms.txt"} for name in "abc"})


def test_a_molecules_small_products_are_free(monkeypatch):
    monkeypatch.setattr(budget, "MAX_MULTIPLICATIONS", 0)
    found = observables_of(problem(observables={"o": "0.5 cdag0 cdag1 c2 c3 + h.c."}))["o"]
    assert np.abs(list(found.terms.values())).tolist() == [1 / 16] * 8


def test_a_stored_problem_opens_whatever_its_size(monkeypatch):
    stored = problem_to_json(problem(lattice={"chain": 3}, observables={"z": {"sites": "Z[i]"}}))
    monkeypatch.setattr(budget, "MAX_TOTAL_TERMS", 0)
    assert problem_to_json(problem_from_json(stored, "p")) == stored
