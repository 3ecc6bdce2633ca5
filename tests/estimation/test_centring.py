import itertools
from pathlib import Path

import numpy as np
import pytest

import urcc_hw
from urcc_hw.estimation import centring
from urcc_hw.estimation.centring import centred
from urcc_hw.estimation.intervals import Sample

import harness


def fit(a, b):
    return centred(Sample(a, b, 2, (-1, 1)))


def test_each_slope_is_fitted_without_its_own_circuit():
    rng = np.random.default_rng(0)
    b = rng.normal(1, 1, 30)
    a = 0.6 * b + rng.normal(0, 0.3, 30)
    slopes = []
    for k in range(30):
        others = np.delete(a, k), np.delete(b, k)
        scatter = 28 * np.cov(*others)
        slopes.append((scatter[0, 1] + 3 * others[0].mean()) / (scatter[1, 1] + 3))
    assert fit(a, b)[0] == pytest.approx(a - np.array(slopes) * (b - 1))


def test_the_mean_over_every_possible_sample_is_exact(monkeypatch):
    monkeypatch.setattr(centring, "_FEWEST_CIRCUITS", 2)
    a, b, chances = np.array([[2, -2, -1], [2, 2, -2], [0.6, 0.15, 0.25]])
    mean = 0
    for picks in map(list, itertools.product(range(3), repeat=5)):
        mean += chances[picks].prod() * fit(a[picks], b[picks])[0].mean()
    assert mean == pytest.approx(chances @ a, abs=1e-12)


def test_the_standard_error_stays_right_when_noise_damps_the_sign():
    rng = np.random.default_rng(0)
    b = rng.normal(0.2, 0.3, (2000, 100))
    fits = [fit(0.5 * row + rng.normal(0, 0.3, 100), row) for row in b]
    scatter = np.std([values.mean() for values, _ in fits])
    stated = np.sqrt(np.mean([influences.var(ddof=1) / 100 for _, influences in fits]))
    assert stated == pytest.approx(scatter, rel=0.1)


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
