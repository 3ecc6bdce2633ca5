import math

import numpy as np
import pytest
from scipy import stats

import urcc_hw
from urcc_hw.estimation.betting import CELL, lower_bound
from urcc_hw.estimation.intervals import Sample, betting_bound, hoeffding_half_width

import harness

REPEATS = 300
OBSERVABLE = "Z0 - 0.5 X0 Z1 + 0.3 Z1"


def repeated_experiment(shots, **options):
    """REPEATS independent experiments through written files, as times too close to tell apart."""
    times = 0.9 + 1e-12 * np.arange(REPEATS)
    problem = harness.tiny_problem(observables={"o": OBSERVABLE}, time=times)
    batch = urcc_hw.generate(problem, circuits=80, shots=shots, seed=shots, optimize=1, **options)
    urcc_hw.simulate(batch)
    exact = urcc_hw.exact_values(harness.tiny_problem(observables={"o": OBSERVABLE}))
    return list(urcc_hw.estimate(batch)), exact["o", 0.9]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shots", "grouping", "frame"),
    [
        (1, "ldf", "none"),
        (100, "ldf", "none"),
        (1000, "ldf", "none"),
        (2, "overlapped", "none"),
        (3, "shadows", "none"),
        (100, "ldf", "trotter"),
    ],
)
def test_95_percent_intervals_cover_95_percent(shots, grouping, frame):
    estimates, exact = repeated_experiment(shots, grouping=grouping, frame=frame)
    fewest, most = stats.binom.interval(0.999, REPEATS, 0.95)

    def covered(ends):
        return sum(ends(row)[0] <= exact <= ends(row)[1] for row in estimates)

    assert fewest <= covered(lambda row: row.interval) <= most
    assert covered(lambda row: row.bound) >= 0.95 * REPEATS
    assert covered(lambda row: row.hoeffding) >= 0.95 * REPEATS
    if shots == 1000:  # the paper's bound with M = shots, which this test must be able to reject
        shrunk = [abs(r.value - exact) < np.ptp(r.hoeffding) / 2 / 1000**0.5 for r in estimates]
        assert sum(shrunk) < REPEATS / 2


def sample(values, limit):
    return Sample(values, np.ones(len(values)), 1.0, (-limit, limit))


@pytest.mark.parametrize("sizes", [(1,), (3, 2), (12, 1), (40, 7), (150,)])
@pytest.mark.parametrize("chance", [0.003, 0.05, 0.5])
def test_the_bound_holds_for_rare_extremes_at_any_size(sizes, chance):
    """The value is 1, or rarely -1: the case that fools an interval from the sample variance."""
    rng, tries, scales = np.random.default_rng(len(sizes)), 400, [1.0, 0.3][: len(sizes)]
    groups = np.array([(n, 2, -scale, scale) for n, scale in zip(sizes, scales, strict=True)], CELL)
    signs = np.where(rng.random((tries, sum(sizes))) < 0.25, -2.0, 2.0)
    values = np.where(rng.random(signs.shape) < chance, -1, 1) * np.repeat(scales, sizes) * signs
    mean = (1 - 2 * chance) * sum(scales)
    misses = sum(
        lower_bound(a, b, groups, True, 0.1) > mean for a, b in zip(values, signs, strict=True)
    )
    assert misses <= stats.binom.ppf(0.999, tries, 0.1)


def test_the_bound_is_close_to_the_best_that_an_exponential_bound_can_be():
    rng = np.random.default_rng(0)
    samples = [sample(rng.uniform(0.2, 0.8, size), 2.0) for size in (20_000, 10_000)]
    stderr = math.hypot(*(stats.sem(sample.values) for sample in samples))
    low, high = betting_bound(samples, 0.95, centring=False)
    assert low < 1 < high
    assert (high - low) / 2 < 1.15 * math.sqrt(2 * math.log(40)) * stderr


def test_the_bound_is_no_wider_than_hoeffdings_where_that_is_tight():
    samples = [sample(np.random.default_rng(0).choice([-2.0, 2.0], 300), 2.0)]
    low, high = betting_bound(samples, 0.95, centring=True)
    assert (high - low) / 2 == pytest.approx(hoeffding_half_width(samples, 0.95), rel=0.02)
