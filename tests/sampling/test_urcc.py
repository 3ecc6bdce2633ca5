import math

import numpy as np
import pytest
from scipy import stats

from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.urcc import log_weight, remainder_norm, segments_for, urcc_sampler

import harness
import reference

FIRST, SECOND = {"XY": 0.7, "ZI": -0.4}, {"YI": 0.5, "IZ": 0.3, "XY": -0.2}
TIME, COUNT = 1.3, 200_000
BLOCKS = [("cos(3*t)", reference.sum_text({**FIRST, "II": 9})), ("t", reference.sum_text(SECOND))]
EXACT = reference.propagator([(lambda t: math.cos(3 * t), FIRST), (lambda t: t, SECOND)], TIME)


def draw(segments, count=COUNT):
    evolution = Evolution(harness.tiny_problem(hamiltonian=BLOCKS, time=TIME))
    sampler = urcc_sampler(evolution, None, segments)
    return sampler.draw(7, np.arange(count), np.zeros(count, np.int64)), sampler.points[0]


def deviations(draws, branch):
    """Return how far the mean of C u(s) is from U, over the bound C / sqrt(N) on its error."""
    size, unitaries = math.sqrt(draws.weights[0]), reference.branch_unitaries(draws, 2, branch)
    return np.abs(size * unitaries.mean(axis=0) - EXACT).max() / (size / math.sqrt(len(unitaries)))


@pytest.mark.parametrize(("segments", "branch"), [(1, 0), (2, 1), (5, 0)])
def test_the_mean_is_the_time_ordered_evolution(segments, branch):
    assert deviations(draw(segments)[0], branch) < harness.SIGMAS


@pytest.mark.parametrize("fault", ["time order", "remainder phase", "term sign", "no remainder"])
def test_that_comparison_catches_a_fault(fault):
    draws, _ = draw(1, COUNT // 2)
    angles = draws.rotations["angle"]
    factors = np.abs(angles) == math.pi
    if fault == "time order":
        draws = draws._replace(
            rotations=draws.rotations[::-1], offsets=draws.offsets[-1] - draws.offsets[::-1]
        )
    elif fault == "remainder phase":
        angles[factors] *= -1
    elif fault == "term sign":
        angles[:] = np.abs(angles)
    else:
        angles[factors] = 0
    assert deviations(draws, 0) > 2 * harness.SIGMAS


def test_the_branches_are_independent_and_orders_follow_the_truncated_poisson_law():
    draws, point = draw(1)
    circuits = np.repeat(np.arange(COUNT), np.diff(draws.offsets))
    orders = [np.bincount(circuits[draws.rotations["branch"] == branch]) for branch in (0, 1)]
    masses = [math.hypot(1, point.strength)]
    masses += [point.strength**order / math.factorial(order) for order in range(2, 30)]
    assert sum(masses) ** 2 == pytest.approx(point.weight, rel=1e-12)
    expected = np.array([*masses[:6], sum(masses[6:])]) / sum(masses) * COUNT
    assert stats.chisquare(np.bincount(np.minimum(orders[0], 7))[1:], expected).pvalue > 1e-4
    assert abs(np.corrcoef(orders)[0, 1]) < harness.SIGMAS / math.sqrt(COUNT)


@pytest.mark.parametrize(
    ("strength", "count"), [(4, 47), (5.5815, 91), (5.1735, 78), (18.0403, 942)]
)
def test_segment_counts_are_the_fewest_within_the_overhead(strength, count):
    assert segments_for(strength, 2) == count
    assert log_weight(strength, count) <= math.log(2) < log_weight(strength, count - 1)


def test_the_remainder_keeps_its_digits_when_it_is_tiny():
    assert remainder_norm(1e-9) == pytest.approx(5e-19 + 1e-27 / 6, rel=1e-14, abs=0)
