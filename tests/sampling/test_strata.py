"""Draws of each stratum, against the whole law with the others left out."""

import math

import numpy as np
import pytest
from scipy import stats

import urcc_hw
from urcc_hw.exact.dense import product_state, sparse_matrix
from urcc_hw.exact.draw_states import branch_states
from urcc_hw.planning.frame_choice import FrameChoice
from urcc_hw.planning.request import Request
from urcc_hw.planning.study import Study
from urcc_hw.problem.model import observables_of

import harness

DRAWS = 30_000


def sampler_for(problem, **options):
    return FrameChoice(Study.of(problem, "ldf")).sampler(Request(**options))


def draw(sampler, name, seed=0):
    return sampler.draw(seed, np.arange(DRAWS), np.zeros(DRAWS, int), [name] * DRAWS)


def contents(draws):
    """Return each draw's numbers of ordinary rotations and of Pauli events."""
    factors = np.cumsum([0, *(np.abs(draws.rotations["angle"]) == math.pi)])
    pauli_events = np.diff(factors[draws.offsets])
    return np.diff(draws.offsets) - pauli_events, pauli_events


def stratum_of(method, rotations, pauli_events, names):
    if method == "urcc":
        return np.where(pauli_events, "remainder", "no-remainder")
    calm = np.where(rotations, "events", "no-event") if "events" in names else "no-flip"
    return np.where(pauli_events % 2, "odd-flips", np.where(pauli_events, "even-flips", calm))


@pytest.mark.parametrize("strength", [0.6, 3])
@pytest.mark.parametrize("method", ["urcc", "te-pai"])
def test_a_stratum_has_its_probability_and_its_law(method, strength):
    problem = harness.random_problem(2, qubits=2, strength=strength)
    sampler = sampler_for(problem, method=method, frame="none", overhead=3)
    probabilities, whole = sampler.strata(0), contents(draw(sampler, "any", 1))
    found = stratum_of(method, *whole, probabilities)
    assert sum(probabilities.values()) == pytest.approx(1, abs=1e-12)
    counts = [np.sum(found == name) for name in probabilities]
    assert stats.chisquare(counts, DRAWS * np.array([*probabilities.values()])).pvalue > 1e-4
    for name in probabilities:
        draws = draw(sampler, name)
        inside = contents(draws)
        assert set(stratum_of(method, *inside, probabilities)) == {name}
        assert np.all((draws.weights < 0) == (name == "odd-flips"))
        for mine, theirs in zip(inside, whole, strict=True):
            error = mine.std() * math.sqrt(1 / DRAWS + 1 / np.sum(found == name))
            assert abs(mine.mean() - theirs[found == name].mean()) <= harness.SIGMAS * error


@pytest.mark.parametrize("frame", ["none", "commuting", "trotter"])
@pytest.mark.parametrize("method", ["urcc", "te-pai"])
def test_the_strata_add_up_to_the_exact_evolution(method, frame):
    problem = harness.tiny_problem(observables={"o": "Z0 + Y1"}, time=2)
    steps = 1 if frame == "trotter" else None
    sampler = sampler_for(problem, method=method, frame=frame, overhead=3, steps=steps)
    matrix, parts = sparse_matrix(observables_of(problem)["o"], 2).toarray(), []
    for name, probability in sampler.strata(0).items():
        draws = draw(sampler, name)
        states = branch_states(draws, product_state(problem.initial_state), 2)
        values = np.einsum("ci,ij,cj->c", states[:, 0].conj(), matrix, states[:, 1]).real
        parts.append(probability * draws.weights * values)
    error = harness.SIGMAS * math.hypot(*map(stats.sem, parts))
    means = np.mean(parts, axis=1)
    assert abs(means.sum() - urcc_hw.exact_values(problem)["o", 2]) < error < 0.06
    # The first stratum, scaled up as if it were all of them, is far off.
    assert abs(means[0] / next(iter(sampler.strata(0).values())) - means.sum()) > error


def test_a_plain_mean_of_the_shot_manifests_weights_is_still_about_1():
    batch = urcc_hw.generate(harness.tiny_problem(observables={"o": "Z0"}), method="te-pai")
    rows = harness.rows_of(batch)
    assert len({row["draw_class"] for row in rows}) == 3
    assert np.mean([float(row["weight"]) for row in rows]) == pytest.approx(1, abs=0.005)


def test_too_few_circuits_for_strata_make_a_batch_without_them():
    rows = harness.rows_of(urcc_hw.generate("h2", circuits=10))
    assert {row["draw_class"] for row in rows} == {"any"}
