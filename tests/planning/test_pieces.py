"""The pieces of a lattice, and the variances and biases that the planner gets from them."""

import numpy as np
import pytest

import urcc_hw
from urcc_hw.planning import bias, pieces, pilots, variance_pilot
from urcc_hw.planning.bias import BiasSearch
from urcc_hw.planning.frame_choice import FrameChoice
from urcc_hw.planning.piece_pilot import run_piece_pilot
from urcc_hw.planning.request import Request
from urcc_hw.planning.spreads import Spreads
from urcc_hw.planning.strata import cells_of
from urcc_hw.planning.study import Study

pytestmark = pytest.mark.slow  # From a cold start, their kernels take long to compile.

HEISENBERG = [{"bonds": "(X[i] X[j] + Y[i] Y[j] + Z[i] Z[j]) / 4"}]
HOPPING = [{"bonds": "(X[i] X[j] + Y[i] Y[j]) / 4"}]
EACH_Z, MEAN_ZZ = {"z": {"each_site": "Z[i]"}}, {"zz": {"bonds": "Z[i] Z[j]", "mean": True}}
FACTOR = 2  # within which the planner is to know the circuits


def anneal(lattice, time=2, observables=MEAN_ZZ):
    return urcc_hw.Problem(
        lattice=lattice,
        hamiltonian=[
            {"coefficient": f"t/{np.max(time)} - 1", "sites": "X[i]"},
            {"coefficient": f"-t/{np.max(time)}", "bonds": "Z[i] Z[j]"},
        ],
        observables=observables,
        initial_state={"repeat": "+"},
        time=time,
    )


def chain(state, hamiltonian=HEISENBERG, time=2, spins=None):
    return urcc_hw.Problem(
        lattice={"chain": spins or len(state)},
        hamiltonian=hamiltonian,
        observables=EACH_Z,
        initial_state=state,
        time=time,
    )


def pieces_of(problem, size):
    owners = pieces.Pieces(Study.of(problem, "ldf")).tiling(size).owners
    return [np.flatnonzero(owners == piece).tolist() for piece in range(owners.max() + 1)]


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(pieces, "MOST_QUBITS", 8)
    monkeypatch.setattr(variance_pilot, "MAX_PILOT_QUBITS", 0)


def test_each_domain_wall_lies_in_the_middle_of_a_piece():
    found = pieces_of(chain("1" * 13 + "0" * 17 + "1" * 11), 8)
    assert found[:2] == [list(range(9, 17)), list(range(26, 34))]
    assert max(map(len, found)) == 8


def test_no_cut_parts_a_dimer_and_a_kick_lies_deep_in_its_piece(tmp_path):
    dimers = "".join(f"h q[{q}]; cx q[{q}],q[{q + 1}];" for q in range(0, 30, 2))
    path = tmp_path / "dimers.qasm"
    path.write_text(f'OPENQASM 2.0; include "qelib1.inc"; qreg q[30]; {dimers} rz(1) q[16];')
    found = pieces_of(chain({"file": str(path)}, spins=30), 7)
    assert found[0] == list(range(14, 20))
    assert all({qubit ^ 1 for qubit in piece} == set(piece) for piece in found)


def test_one_spin_gets_a_block_about_it_and_the_others_stay_single():
    first, *others = pieces_of(anneal({"square": [7, 7]}, observables={"x": "X24"}), 9)
    assert first == [16, 17, 18, 23, 24, 25, 30, 31, 32] and len(others) == 40


@pytest.mark.parametrize("method", ["urcc", "te-pai", "trotter"])
def test_a_pilot_on_pieces_agrees_with_that_of_the_whole_state(method, monkeypatch):
    monkeypatch.setattr(pieces, "MOST_QUBITS", 5)
    study = Study.of(anneal({"ring": 10}, [1, 1.5, 2, 3]), "ldf")
    request = Request(method=method, steps=3)
    # The whole state's pilot has one weight, so the other must too.
    monkeypatch.setattr("urcc_hw.planning.cone_pilot._WORTH_A_WEIGHT", 0)
    sampler = FrameChoice(study).sampler(request)
    cells = cells_of(study, request, sampler)
    last = [(cell.setting == 3) / cell.probability for cell in cells]

    def variance(pilot, shots):
        spreads = Spreads(study, request, sampler, cells, pilot, cautious=False)
        between, within = spreads.variances(shots, True)
        return (between + within / shots)[:, 0] @ last

    whole = variance_pilot.run_pilot(study, request, sampler, 1e9)
    cut = run_piece_pilot(study, request, sampler)
    assert (whole.source, cut.source) == ("pilot", "piece")
    for shots in (1, 1000):
        assert 1 / FACTOR < variance(cut, shots) / variance(whole, shots) < FACTOR


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (anneal({"square": [4, 4]}, 1.5), {"method": "te-pai", "overhead": 2}),
        (anneal({"square": [3, 5]}, 1.5), {"method": "urcc", "overhead": 2}),
        (anneal({"square": [4, 4]}, 1.5), {"method": "trotter", "steps": 8, "shots": 10}),
        (anneal({"chain": 15}, 3), {"method": "te-pai", "overhead": 5}),
        (chain("1" * 7 + "0" * 7), {"method": "te-pai", "overhead": 3}),
    ],
    ids=["square", "ancilla", "trotter", "local weights", "wall"],
)
def test_the_planned_circuits_are_within_a_factor_of_two_of_those_needed(
    problem, options, small_pieces
):
    """The error is so small that the variance alone sets the circuits, and a few show that."""
    error, circuits = 1e-4, 300
    (row,) = urcc_hw.plan(problem, error=error, **options)
    rows = urcc_hw.run(problem, **row.options | {"circuits": circuits})
    left = 0.95 * (error - min(row.bias, 0.3 * error))
    needed = circuits * (1.96 * max(each.stderr for each in rows) / left) ** 2
    assert 1 / FACTOR < row.circuits / needed < FACTOR


def test_a_search_of_overheads_takes_few_pilots(monkeypatch):
    runs = []
    monkeypatch.setattr(
        pilots, "run_piece_pilot", lambda *given: runs.append(1) or run_piece_pilot(*given)
    )
    urcc_hw.plan("anneal100", error=0.02, method="te-pai")
    assert 1 <= len(runs) <= 2


def estimating_search(problem, monkeypatch, **options):
    """Return a search that may compute no exact mean."""
    monkeypatch.setattr(bias, "_WORK", 0)
    study = Study.of(problem, "ldf")
    return BiasSearch(study, FrameChoice(study), Request(method="trotter", **options))


def true_biases(problem, request):
    options = {"dt": request.dt} if request.dt else {"steps": request.segments}
    exact, biases = urcc_hw.exact_values(problem), {}
    for (name, time), value in urcc_hw.exact_values(problem, method="trotter", **options).items():
        biases[name] = max(biases.get(name, 0), abs(value - exact[name, time]))
    return biases


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (anneal({"chain": 100}, 4), {"steps": 8}),
        (anneal({"square": [4, 4]}), {"steps": 6}),
        (chain("1" * 23 + "0" * 23, HOPPING, [1, 3]), {"dt": 0.5}),
    ],
    ids=["chain", "square", "wall"],
)
def test_an_estimated_bias_is_near_the_true_one(problem, options, small_pieces, monkeypatch):
    request, found = estimating_search(problem, monkeypatch, **options).within(1e-3)
    true = true_biases(problem, request)
    assert request == Request(method="trotter", **options) and found.estimated and not found.exact
    assert found.size == max(found.by_observable.values()) and max(true.values()) > 2e-3
    assert found.by_observable == pytest.approx(true, abs=max(true.values()) / 3)


def test_a_search_by_estimates_fits_its_budget_with_few_frames(monkeypatch):
    problem = anneal({"chain": 100}, 4)
    search = estimating_search(problem, monkeypatch)
    for budget in (0.006, 0.002):
        request, found = search.within(budget)
        assert found.estimated and found.size <= budget
        assert budget / FACTOR < true_biases(problem, request)["zz"] < 1.3 * budget
    assert len(search._tried) <= 6


def test_the_search_takes_no_steps_at_which_the_estimate_only_passes_through_zero():
    def size(steps):
        return 0.0 if steps == 7 else 0.5 / steps**2

    assert 10 < bias._steps_by_law(size, [10, 7], 0.004, 2) <= 13


def test_exact_biases_and_bounds_are_given_for_each_observable(monkeypatch):
    problem = anneal({"chain": 4}, [0.5, 1], {"x": "X1", "zz": "3 Z0 Z1"})
    study, request = Study.of(problem, "ldf"), Request(method="trotter", steps=2)
    _, exact = BiasSearch(study, FrameChoice(study), request).within(1)
    assert exact.exact and exact.by_observable == pytest.approx(true_biases(problem, request))
    _, bound = estimating_search(problem, monkeypatch, steps=2).within(10)
    assert not (bound.exact or bound.estimated) and bound.size > exact.size
    assert bound.size == bound.by_observable["zz"] == pytest.approx(3 * bound.by_observable["x"])
