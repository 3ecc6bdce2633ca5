import math

import numba
import numpy as np
import pytest
from scipy import stats

import urcc_hw
from urcc_hw.core.random_streams import start_stream, uniform
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.segments import draw_event

import harness
import reference

erf = np.vectorize(math.erf)
# Each drive with the integral of its magnitude, over [0, 3].
DRIVES = {
    "sin(pi*t)": lambda t: (2 * np.floor(t) + 1 - np.cos(np.pi * (t % 1))) / np.pi,
    "Heaviside(1 - t) - 3*Heaviside(t - 2)": lambda t: np.minimum(t, 1) + 3 * np.maximum(t - 2, 0),
    "1e5*exp(-((t - 1.7)/1e-5)**2)": lambda t: math.sqrt(math.pi) / 2 * (1 + erf((t - 1.7) / 1e-5)),
    "t**4": lambda t: t**5 / 5,
}


@numba.njit
def events(drive, segments, row, count):
    """Return each event, and the uniform number that placed its time."""
    stream, drawn = np.empty(4, np.uint64), np.empty((count, 4))
    for index in range(count):
        start_stream(stream, 1, index, 0)
        twin = stream.copy()
        drawn[index, 0], drawn[index, 1], drawn[index, 2] = draw_event(
            drive, segments, row, True, stream
        )
        uniform(twin)
        drawn[index, 3] = uniform(twin)
    return drawn.T


@pytest.mark.parametrize("text", DRIVES)
def test_edges_and_drawn_times_are_right_to_a_billionth(text):
    evolution = Evolution(harness.tiny_problem(hamiltonian=(text, "X0"), time=3))
    integral, segments = DRIVES[text], evolution.segments([7])
    total = float(integral(3.0))
    assert evolution.strengths[0] == pytest.approx(total, rel=1e-9)
    assert np.abs(integral(segments.edges) - np.linspace(0, total, 8)).max() < 1e-9 * total
    for row in range(7):
        _, _, times, places = events(evolution.drive, segments, row, 300)
        assert np.abs(integral(times) - (row + places) * total / 7).max() < 1e-9 * total


def test_terms_and_signs_follow_the_drawn_time():
    blocks = [("cos(3*t)", "0.7 X0 - 0.2 Y0 + 0.1 X1 + 5 I"), ("t", "-0.5 X0 + 0.3 Z1")]
    coefficients = {
        "XI": lambda t: 0.7 * np.cos(3 * t) - 0.5 * t,
        "YI": lambda t: -0.2 * np.cos(3 * t),
        "IX": lambda t: 0.1 * np.cos(3 * t),
        "IZ": lambda t: 0.3 * t,
    }
    evolution = Evolution(harness.tiny_problem(hamiltonian=blocks, time=2))
    rows, signs, times, _ = events(evolution.drive, evolution.segments([1]), 0, 100_000)
    grid = (np.arange(200_000) + 0.5) / 100_000
    observed, expected = [], []
    for row, words in enumerate(evolution.paulis):
        coefficient = coefficients[reference.letters_of(words, 2)]
        assert np.all(signs[rows == row] == np.sign(coefficient(times[rows == row])))
        observed.extend(np.histogram(times[rows == row], 10, (0, 2))[0])
        expected.extend(np.abs(coefficient(grid)).reshape(10, -1).sum(axis=1) / 100_000)
    assert evolution.strengths[0] == pytest.approx(sum(expected), rel=1e-8)
    assert stats.chisquare(observed, np.array(expected) / sum(expected) * 100_000).pvalue > 1e-4


@pytest.mark.parametrize(
    ("name", "strength"), [("spin3", 4), ("chain12", 5.5815), ("lih", 5.1735), ("h2", 18.0403)]
)
def test_strengths_of_the_examples(name, strength):
    assert Evolution(urcc_hw.load_problem(name)).strengths[0] == pytest.approx(strength, abs=5e-5)
