"""A weight for each term, through written files."""

import json
import shutil
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest

import urcc_hw
from urcc_hw import InputError
from urcc_hw.batch.folder import manifest_of
from urcc_hw.batch.results import chosen_imports
from urcc_hw.estimation.estimator import Estimator, Key
from urcc_hw.estimation.local_weights import weight_ratios
from urcc_hw.estimation.tally import tally_results
from urcc_hw.sampling.term_cones import TermCones

import harness

BONDS = {"zz": {"bonds": "Z[i] Z[j]", "mean": True}, "bond": {"each_bond": "Z[i] Z[j]"}}


def anneal(lattice, time=4.0, observables=BONDS):
    return urcc_hw.Problem(
        lattice=lattice,
        hamiltonian=[
            {"coefficient": f"t/{time} - 1", "sites": "X[i]"},
            {"coefficient": f"-t/{time}", "bonds": "Z[i] Z[j]"},
        ],
        observables=observables,
        initial_state={"repeat": "+"},
        time=time,
    )


def short_chain(spins=10):
    """The terms have means of both signs, so that one slope would not serve them all."""
    return urcc_hw.Problem(
        lattice={"chain": spins},
        hamiltonian=[{"bonds": "0.5 Z[i] Z[j]"}, {"coefficient": "1 - t", "sites": "0.8 X[i]"}],
        observables={"o": {"sites": "Z[i] + 0.5 Y[i]", "bonds": "0.3 X[i] Z[j]"}, "edge": "Y0"},
        initial_state=("001" * spins)[:spins],
        time=0.5,
    )


def ignore_widening_events(monkeypatch):
    inside = TermCones.inside

    def ignoring(cones, patches, events, circuits):
        return inside(cones, patches, harness.widening_nothing(events), circuits)

    monkeypatch.setattr(TermCones, "inside", ignoring)


def formula_error(problem, steps, name):
    exact = urcc_hw.exact_values(problem)
    formula = urcc_hw.exact_values(problem, method="trotter", steps=steps)
    return max(abs(formula[key] - exact[key]) for key in exact if key[0].startswith(name))


WAYS = {
    "no frame": {"frame": "none", "overhead": 300},
    "commuting frame": {"frame": "commuting", "overhead": 30},
    "strata": {"steps": 1, "overhead": 1.3},
    "commuting groups": {"steps": 1, "grouping": "commuting"},
    "overlapped": {"steps": 1, "grouping": "overlapped"},
    "shadows": {"steps": 1, "grouping": "shadows"},
    "rzz, twirled": {"steps": 1, "gateset": "rzz", "twirl": True},
    "a tree of qubits": {
        "steps": 1,
        "optimize": 1,
        "device": {"qubits": 10, "edges": [[0, 1], *([q // 2, q] for q in range(2, 10))]},
    },
    "clifford+t": {"steps": 1, "gateset": "clifford+t"},
}


@pytest.mark.parametrize(
    "way", [w if w == "strata" else pytest.param(w, marks=pytest.mark.slow) for w in WAYS]
)
def test_local_weights_are_the_default_and_agree_with_the_exact_values(way):
    problem = short_chain()
    batch = urcc_hw.generate(problem, method="te-pai", circuits=1500, shots=30, **WAYS[way])
    urcc_hw.simulate(batch)
    local, whole = urcc_hw.estimate(batch), urcc_hw.estimate(batch, weights="global")
    assert (local.weights, whole.weights) == ("local", "global")
    exact = urcc_hw.exact_values(problem)
    harness.assert_agrees(local, exact, largest_stderr=0.5)
    harness.assert_agrees(whole, exact)
    harness.assert_agrees(urcc_hw.estimate(batch, centring=False), exact)
    assert local["edge"].stderr < whole["edge"].stderr
    for row in local:
        assert row.bound[0] <= exact[row.observable, 0.5] <= row.bound[1]
        assert row.hoeffding[0] <= exact[row.observable, 0.5] <= row.hoeffding[1]


def test_the_comparison_goes_red_if_events_do_not_widen_the_cones(monkeypatch):
    """The second term matters only once an event of the first has reached it."""
    problem = urcc_hw.Problem(
        hamiltonian=["0.6 X0 X1 + 0.7 Z1 Z2 + 0.8 X3"],
        observables={"o": "Z0"},
        initial_state="0000",
        time=1,
    )
    options = {"frame": "none", "overhead": 8, "optimize": 1}
    batch = urcc_hw.generate(problem, method="te-pai", circuits=6000, shots=30, **options)
    urcc_hw.simulate(batch)
    harness.assert_agrees(urcc_hw.estimate(batch), exact := urcc_hw.exact_values(problem))
    ignore_widening_events(monkeypatch)
    with pytest.raises(AssertionError):
        harness.assert_agrees(urcc_hw.estimate(batch), exact)


def coverages(batch, circuits, runs=400):
    """Say how often some of a batch's circuits, picked at random, cover the value of them all."""
    manifest, rng, whole = manifest_of(batch), np.random.default_rng(0), urcc_hw.estimate(batch)
    tally = tally_results(batch, chosen_imports(batch, None), ratios=weight_ratios(batch))
    covered = np.zeros(len(whole))
    for _ in range(runs):
        some = tally._replace(members=[rng.integers(len(batch), size=circuits)])
        estimator = Estimator(manifest, some, control_variate=True)
        for column, row in enumerate(whole):
            quantity = estimator.quantity(Key(row.observable, 0))[1]
            mean, influences = quantity.mean()
            covered[column] += abs(mean - row.value) <= quantity.errors(influences, 0.95)[1]
    return covered / runs


@pytest.mark.slow
def test_coarse_steps_on_forty_spins_meet_free_fermions_and_cover():
    problem, options = anneal({"chain": 40}, time=1.7), {"steps": 2, "overhead": 100}
    batch = urcc_hw.generate(problem, method="te-pai", circuits=800, shots=100, **options)
    urcc_hw.simulate(batch)
    result = urcc_hw.estimate(batch)
    harness.assert_agrees(result, urcc_hw.exact_values(problem), largest_stderr=0.04)
    assert harness.SIGMAS * result["zz"].stderr < 0.02 < 0.04 < formula_error(problem, 2, "zz")
    for circuits in (60, 300):
        of_the_mean, *of_the_bonds = coverages(batch, circuits)
        assert of_the_mean >= 0.92 and np.mean(of_the_bonds) >= 0.92


@pytest.mark.slow
def test_coarse_steps_on_a_square_lattice_meet_a_state_vector():
    problem = anneal({"square": [3, 5]}, 0.6, BONDS | {"x": {"each_site": "X[i]"}})
    batch = urcc_hw.generate(problem, method="te-pai", steps=1, overhead=4, circuits=12_000)
    urcc_hw.simulate(batch)
    local, whole = urcc_hw.estimate(batch), urcc_hw.estimate(batch, weights="global")
    harness.assert_agrees(local, urcc_hw.exact_values(problem), largest_stderr=0.02)
    assert harness.SIGMAS * local["zz"].stderr < formula_error(problem, 1, "zz")
    assert local["x[0]"].stderr < 0.8 * whole["x[0]"].stderr


@pytest.fixture
def local_batch():
    return urcc_hw.generate(short_chain(), "local", method="te-pai", steps=1, circuits=60)


def test_an_extension_and_other_workers_record_the_same_events(local_batch):
    options = {"method": "te-pai", "steps": 1, "circuits": 100}
    extended = urcc_hw.generate(short_chain(), "local", **options)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        whole = urcc_hw.generate(short_chain(), "whole", scheduler=pool, **options)
    assert np.ptp(weight_ratios(whole)) > 0.1
    assert weight_ratios(extended) == pytest.approx(weight_ratios(whole))


def test_lost_draws_are_made_again_and_global_weights_do_without(local_batch):
    urcc_hw.simulate(local_batch)
    before = [urcc_hw.estimate("local", weights=each) for each in ("local", "global")]
    Path("local/parts/0001.draws").unlink()
    shutil.rmtree("local/circuits")
    assert urcc_hw.estimate("local", weights="global") == before[1]
    with pytest.raises(InputError, match=r"0001\.draws"):
        urcc_hw.estimate("local")
    urcc_hw.generate(short_chain(), "local", method="te-pai", steps=1, circuits=60)
    assert urcc_hw.estimate("local") == before[0]


def test_the_option_is_refused_or_explained_where_it_cannot_be_met(batch, urcc):
    urcc_hw.simulate(batch)
    assert "use te-pai" in urcc("estimate", batch, "--weights", "local")[2]
    with pytest.raises(InputError, match="global"):
        urcc_hw.estimate(batch, weights="cone")
    urcc_hw.run("h2", "small", method="te-pai", frame="none", circuits=60)
    result = urcc_hw.estimate("small", weights="local")
    assert result.weights == "global" and "keeps one weight" in str(result.warnings)


def test_a_whole_weight_of_any_size_leaves_the_terms_theirs(urcc):
    """The lattice is also wide enough for its shots to need over 64 bytes."""
    problem = anneal({"chain": 600}, time=0.3, observables={"x": {"sites": "X[i]", "mean": True}})
    options = {"frame": "commuting", "overhead": 1e200, "circuits": 30, "optimize": 1}
    batch = urcc_hw.generate(problem, method="te-pai", **options)
    counts = {name: {"0" * 600: 1} for name in batch.ids[:30]}
    urcc_hw.import_(batch, harness.write_jsonl(Path("r.jsonl"), counts))
    assert harness.design_of(batch).points[0].weight > 1e30
    assert [cell.stratum for cell in manifest_of(batch).cells] == ["any"]
    (row,) = json.loads(urcc("estimate", batch, "--json")[1])["estimates"]
    assert abs(row["value"] - 1) < harness.SIGMAS * row["stderr"] < 0.5 and row["bound"][0] == -1
    assert "no number of shots" in urcc("estimate", batch, "--weights", "global")[2]
    with pytest.raises(InputError, match="overhead"):
        urcc_hw.generate(problem, overhead=1e13)
    with pytest.raises(InputError, match="lower --overhead"):
        long = harness.tiny_problem(time=100)
        urcc_hw.generate(long, "wide", method="te-pai", frame="none", overhead=1e40)


@pytest.mark.slow
def test_the_plan_takes_few_gates_and_grows_only_as_the_lattice():
    mean = {"zz": BONDS["zz"]}
    short, long = (
        urcc_hw.plan(anneal({"chain": spins}, observables=mean), error=0.02, method="te-pai")[
            "te-pai"
        ]
        for spins in (100, 1000)
    )
    assert short.two_qubit_gates < 1000 and 1.2 < short.local_weight < 1.7
    assert long.two_qubit_gates < 10.5 * short.two_qubit_gates and long.overhead > 1e12
    assert long.circuits * long.shots < short.circuits * short.shots
