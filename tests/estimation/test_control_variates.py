import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import urcc_hw
from urcc_hw.estimation import control_variates
from urcc_hw.estimation.control_variates import with_control_variate
from urcc_hw.estimation.intervals import Sample

import harness


def fit(a, b):
    return with_control_variate([Sample(a, b, 2, (-1, 1))])


def test_each_slope_is_fitted_without_its_own_circuit():
    rng = np.random.default_rng(0)
    b = rng.normal(1, 1, 30)
    a = 0.6 * b + rng.normal(0, 0.3, 30)
    slopes = []
    for k in range(30):
        others = np.delete(a, k), np.delete(b, k)
        scatter = 28 * np.cov(*others)
        slopes.append((scatter[0, 1] + 3 * others[0].mean()) / (scatter[1, 1] + 3))
    assert fit(a, b)[0] == pytest.approx(np.mean(a - np.array(slopes) * (b - 1)))


def test_the_mean_over_every_possible_sample_is_exact(monkeypatch):
    monkeypatch.setattr(control_variates, "FEWEST_CIRCUITS", 2)
    a, b, probabilities = np.array([[2, -2, -1], [2, 2, -2], [0.6, 0.15, 0.25]])
    mean = 0
    for picks in map(list, itertools.product(range(3), repeat=5)):
        mean += probabilities[picks].prod() * fit(a[picks], b[picks])[0]
    assert mean == pytest.approx(probabilities @ a, abs=1e-12)


def test_the_mean_over_every_possible_sample_of_two_strata_is_exact(monkeypatch):
    """Only the sum of the strata' mean signs is 1."""
    monkeypatch.setattr(control_variates, "FEWEST_CIRCUITS", 2)
    usual = np.array([[1.4, -0.7, -1.0], [1.4, 1.4, -1.4], [0.6, 0.25, 0.15]])
    rare = np.array([[0.6, -0.1], [0.6, -0.6], [31 / 60, 29 / 60]])
    assert usual[1] @ usual[2] + rare[1] @ rare[2] == pytest.approx(1)
    mean = 0
    for many in map(list, itertools.product(range(3), repeat=4)):
        for few in map(list, itertools.product(range(2), repeat=3)):
            cells = [Sample(*usual[:2, many], 1.4, (-1, 1)), Sample(*rare[:2, few], 0.6, (-1, 1))]
            mean += usual[2, many].prod() * rare[2, few].prod() * with_control_variate(cells)[0]
    assert mean == pytest.approx(usual[0] @ usual[2] + rare[0] @ rare[2], abs=1e-12)


@pytest.mark.parametrize("origin", ["device", "simulation"])
def test_an_ancilla_is_no_control_variate_where_there_may_be_noise(origin):
    batch = urcc_hw.generate("h2", circuits=200)
    urcc_hw.simulate(batch)
    assert urcc_hw.estimate(batch) != urcc_hw.estimate(batch, centring=False)
    file = harness.write_jsonl(Path("r.jsonl"), harness.ideal_counts(batch))
    urcc_hw.import_(batch, file, origin=origin)
    assert urcc_hw.estimate(batch) == urcc_hw.estimate(batch, centring=False)


@pytest.mark.slow
def test_mild_noise_does_not_put_the_energy_below_the_exact_one(network_only):
    """Centred, most of these intervals lie wholly below it."""
    exact, below = urcc_hw.exact_values("h2")["energy", 10], 0
    for seed in range(30):
        batch = urcc_hw.generate("h2", str(seed), circuits=500, overhead=1.3, seed=seed)
        urcc_hw.simulate(batch, gate_error=0.002, readout_error=0.012)
        below += urcc_hw.estimate(batch)["energy"].interval[1] < exact
    assert below <= stats.binom.ppf(0.999, 30, 0.025)


def test_a_dead_device_does_not_return_the_right_answer():
    batch = urcc_hw.generate("h2", circuits=2000)
    counts = harness.random_counts(batch, shots=20)
    urcc_hw.import_(batch, harness.write_jsonl(Path("dead.jsonl"), counts))
    result = urcc_hw.estimate(batch)
    assert result["energy"].interval[0] > -1
    assert "biased" in result.warnings[0]


@pytest.mark.slow
def test_h2_needs_a_quarter_of_the_papers_shots():
    options = {"circuits": 4000, "shots": 1, "frame": "none", "optimize": 1}
    ours = urcc_hw.run("h2", **options)["energy"]
    urcc_hw.run("h2", "paper", allotment="norm", **options)
    papers = urcc_hw.estimate("paper", centring=False)["energy"]
    assert papers.stderr**2 * 4000 == pytest.approx(4.7, rel=0.1)
    assert ours.stderr < papers.stderr / 2
    assert np.ptp(ours.bound) < 0.7 * np.ptp(papers.bound)


def test_one_large_weight_has_the_influence_that_leaving_it_out_shows():
    generator = np.random.default_rng(0)
    signs = np.append(-30.0, 1 + 0.1 * generator.normal(size=199))
    values = signs * np.append(-0.4, 0.5 + 0.05 * generator.normal(size=199))

    def estimated(rows):
        sample = Sample(values[rows], signs[rows], 1.5, (-1, 1), unbounded=True)
        return control_variates.with_control_variate([sample])

    (whole, (influences,)), (without, _) = estimated(slice(None)), estimated(slice(1, None))
    assert influences[0] - influences.mean() == pytest.approx(199 * (whole - without), rel=0.05)
