import math

import numpy as np
import pytest
from scipy import stats

import urcc_hw
from urcc_hw.estimation.betting import CELL, lower_bound
from urcc_hw.estimation.intervals import Sample, betting_bound, hoeffding_half_width, student
from urcc_hw.estimation.rare_events import KINDS_OF_RISK, PAULI_EVENTS, allowances

import harness

REPEATS = 200
OBSERVABLE = "Z0 - 0.5 X0 Z1 + 0.3 Z1"


def repeated_experiment(shots, circuits=300, **options):
    """REPEATS independent experiments through written files, as times too close to tell apart."""
    times = 0.9 + 1e-12 * np.arange(REPEATS)
    problem = harness.tiny_problem(observables={"o": OBSERVABLE}, time=times)
    batch = urcc_hw.generate(
        problem, circuits=circuits, shots=shots, seed=shots, optimize=1, **options
    )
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


@pytest.mark.slow
@pytest.mark.parametrize("allotment", ["variance", "norm"])
@pytest.mark.parametrize("method", ["urcc", "te-pai"])
def test_few_circuits_of_many_shots_cover_although_draws_are_rare(method, allotment):
    """With strata or with none. Student's interval alone fails, as the last line shows."""
    drive = {"hamiltonian": [("cos(t)", "0.1 X0 + 0.05 Y0 X1")], "observables": {"o": "Z0"}}
    problem = harness.tiny_problem(**drive, time=0.9 + 1e-12 * np.arange(REPEATS))
    options = {"method": method, "allotment": allotment, "overhead": 1.05, "frame": "none"}
    batch = urcc_hw.generate(problem, circuits=30, shots=10_000, optimize=1, **options)
    urcc_hw.simulate(batch)
    exact, rows = (
        urcc_hw.exact_values(harness.tiny_problem(**drive))["o", 0.9],
        urcc_hw.estimate(batch),
    )
    covered = sum(row.interval[0] <= exact <= row.interval[1] for row in rows)
    assert covered >= stats.binom.ppf(0.001, REPEATS, 0.95)
    assert all(row.bound[0] <= exact <= row.bound[1] for row in rows)
    if (method, allotment) == ("te-pai", "norm"):
        assert sum(abs(row.value - exact) < 2.05 * row.stderr for row in rows) < 0.8 * REPEATS


@pytest.mark.parametrize("size", [5, 30, 300])
def test_the_interval_covers_a_rare_extreme_of_any_probability(size):
    """Exactly, over the binomial law: values of 1, or rarely -1."""
    risks = np.zeros((1, KINDS_OF_RISK, 2))
    risks[0, PAULI_EVENTS] = 2, 1
    allowance = allowances(risks, [size], 1, 0.95)[0]
    counts = np.arange(size + 1)
    reaches = [student([1 - 2.0 * (np.arange(size) < n)], 0.95, allowance)[1] for n in counts]
    for probability in np.geomspace(1e-4, 0.5, 200):
        covering = 2 * np.abs(counts / size - probability) <= reaches
        assert stats.binom.pmf(counts, size, probability) @ covering > 0.93


@pytest.mark.parametrize("sign", [0, 1])
def test_the_bound_holds_for_a_group_in_strata(sign):
    rng, misses, widths = np.random.default_rng(sign), 0, []
    for _ in range(100):
        signs = [np.full(400, 1.5), np.full(100, -0.5)]
        if not sign:
            signs = [rng.choice([1.5, -1.5], 400, p=[5 / 6, 1 / 6]), rng.choice([0.5, -0.5], 100)]
        cells = [
            Sample(each * rng.choice([5.0, 4.0], len(each)), each, weight, (4, 5), sign * known)
            for each, weight, known in zip(signs, (1.5, 0.5), (1, -1), strict=True)
        ]
        low, high = betting_bound([cells], 0.95, control_variate=True)
        misses, widths = misses + (not low <= 4.5 <= high), [*widths, high - low]
    assert misses <= stats.binom.ppf(0.999, 100, 0.05) and np.mean(widths) < 0.5


def sample(values, limit):
    return Sample(values, np.ones(len(values)), 1.0, (-limit, limit))


@pytest.mark.parametrize("sizes", [(1,), (3, 2), (12, 1), (40, 7), (150,)])
@pytest.mark.parametrize("probability", [0.003, 0.05, 0.5])
def test_the_bound_holds_for_rare_extremes_at_any_size(sizes, probability):
    """The value is 1, or rarely -1: the case that fools an interval from the sample variance."""
    rng, tries, scales = np.random.default_rng(len(sizes)), 400, [1.0, 0.3][: len(sizes)]
    groups = np.array([(n, 2, -scale, scale) for n, scale in zip(sizes, scales, strict=True)], CELL)
    signs = np.where(rng.random((tries, sum(sizes))) < 0.25, -2.0, 2.0)
    values = (
        np.where(rng.random(signs.shape) < probability, -1, 1) * np.repeat(scales, sizes) * signs
    )
    mean = (1 - 2 * probability) * sum(scales)
    misses = sum(
        lower_bound(a, b, groups, True, 0.1) > mean for a, b in zip(values, signs, strict=True)
    )
    assert misses <= stats.binom.ppf(0.999, tries, 0.1)


def test_the_bound_is_close_to_the_best_that_an_exponential_bound_can_be():
    rng = np.random.default_rng(0)
    samples = [sample(rng.uniform(0.2, 0.8, size), 2.0) for size in (20_000, 10_000)]
    stderr = math.hypot(*(stats.sem(sample.values) for sample in samples))
    low, high = betting_bound([[each] for each in samples], 0.95, control_variate=False)
    assert low < 1 < high
    assert (high - low) / 2 < 1.15 * math.sqrt(2 * math.log(40)) * stderr


def test_the_bound_is_no_wider_than_hoeffdings_where_that_is_tight():
    samples = [sample(np.random.default_rng(0).choice([-2.0, 2.0], 300), 2.0)]
    low, high = betting_bound([[each] for each in samples], 0.95, control_variate=True)
    assert (high - low) / 2 == pytest.approx(hoeffding_half_width(samples, 0.95), rel=0.02)
