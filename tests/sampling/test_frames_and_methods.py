import math

import numpy as np
import pytest

import urcc_hw
from urcc_hw import InputError
from urcc_hw.core.pauli import Pauli
from urcc_hw.frames.commuting import CommutingFrame
from urcc_hw.frames.frame import Frame
from urcc_hw.problem.model import blocks_of
from urcc_hw.sampling.components import components_of
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.table import METHODS

import harness
import reference

BLOCKS = [
    ("2 + 3*sin(4*t)", lambda t: 2 + 3 * math.sin(4 * t), {"ZI": 0.8, "ZZ": -0.5}),
    ("cos(3*t)", lambda t: math.cos(3 * t), {"XY": 0.5, "YI": -0.3, "ZI": 0.4, "IX": 0.2}),
]
TIME, COUNT = 1.3, 50_000
PROBLEM = harness.tiny_problem(
    hamiltonian=[(f, reference.sum_text(h)) for f, _, h in BLOCKS], time=TIME
)
EXACT = reference.propagator([block[1:] for block in BLOCKS], TIME)
FRAME = CommutingFrame((Pauli.from_dense("ZI"), Pauli.from_dense("ZZ")))


def draw(method, frame, overhead, segments, count=COUNT):
    evolution = frame.evolution(PROBLEM, components_of(blocks_of(PROBLEM)))
    sampler = METHODS[method].sampler(evolution, overhead, segments)
    return sampler.draw(3, np.arange(count), np.zeros(count, np.int64))


def channel_deviations(draws):
    """Return how far the mean of weight x (u1 (x) u0*) is from U (x) U*, in standard errors."""
    zero, one = (reference.branch_unitaries(draws, 2, branch) for branch in (0, 1))
    mean = (draws.weights * one.reshape(-1, 16).T) @ zero.reshape(-1, 16).conj() / len(one)
    miss = np.abs(mean - np.outer(EXACT, EXACT.conj())).max()
    return miss / (abs(draws.weights[0]) / math.sqrt(len(one)))


@pytest.mark.parametrize(
    ("method", "frame", "overhead", "segments"),
    [("urcc", FRAME, None, 2), ("te-pai", FRAME, 3, None), ("te-pai", Frame(), 6, None)],
)
def test_the_mean_is_the_true_channel(method, frame, overhead, segments):
    assert channel_deviations(draw(method, frame, overhead, segments)) < harness.SIGMAS


@pytest.mark.parametrize("fault", ["frame sign", "weight sign"])
def test_that_comparison_catches_a_fault(fault):
    draws = draw("te-pai", FRAME, 3, None, COUNT // 2)
    if fault == "frame sign":
        draws.rotations["angle"][draws.rotations["pauli"] < 2] *= -1
    else:
        draws.weights[:] = abs(draws.weights)
    assert channel_deviations(draws) > 2 * harness.SIGMAS


def test_trotter_is_second_order_and_within_its_bound():
    errors = []
    for steps in (16, 32):
        sampler = METHODS["trotter"].sampler(Evolution(PROBLEM), None, steps)
        (unitary,) = reference.branch_unitaries(draw("trotter", Frame(), None, steps, 1), 2, 0)
        errors.append(np.linalg.norm(unitary - EXACT, 2))
        assert 2 * errors[-1] < sampler.points[0].method_bias < 2
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.15)


def test_trotter_is_labelled_as_biased():
    result = urcc_hw.run("spin3", method="trotter", segments=3, shots=1000)
    assert "trotter is biased" in result.warnings[0]
    assert 5 * result["z1"].stderr < abs(result["z1"].exact_bias) < result["z1"].bias_bound


@pytest.mark.parametrize(("method", "most"), [("urcc", 40), ("te-pai", 20)])
def test_h2_fits_a_device_of_today(method, most):
    result = urcc_hw.run("h2", "b", method=method, frame="commuting")
    (time,) = urcc_hw.status("b").times
    assert time.two_qubit_gates <= most
    assert time.strength == pytest.approx(0.905, abs=5e-4)
    harness.assert_agrees(result, {("energy", 10): -1.13700535}, 0.02)


def test_no_frame_is_chosen_where_it_would_not_pay(network_only):
    assert harness.design_of(urcc_hw.generate("spin3", circuits=6, segments=8)).frame.kind == "none"


def test_a_hamiltonian_that_commutes_with_itself_is_applied_exactly():
    problem = harness.tiny_problem(
        hamiltonian=[("sin(5*t)", "X0 X1"), ("t", "Y0 Y1 + Z0 Z1")], time=9
    )
    result = urcc_hw.run(problem, "b", circuits=100, shots=1000)
    assert urcc_hw.status("b").times[0].weight == 1
    harness.assert_agrees(result, urcc_hw.exact_values(problem), 0.01)


def test_marked_blocks_are_the_frame():
    blocks = [{"terms": "0.01 Z0 Z1", "frame": True}, "5 X0 + Y1"]
    problem = harness.tiny_problem(hamiltonian=blocks, time=0.2)
    frames = [
        harness.design_of(urcc_hw.generate(problem, f, circuits=4, frame=f)).frame
        for f in ("auto", "none")
    ]
    assert frames == [CommutingFrame((Pauli.from_dense("ZZ"),)), Frame()]
    with pytest.raises(InputError, match="X0 and Z0 Z1 do not commute"):
        harness.tiny_problem(hamiltonian=[{"terms": t, "frame": True} for t in ("X0", "Z0 Z1")])


def test_the_level_changes_no_draw():
    batches = [
        urcc_hw.generate("spin3_lab", str(level), circuits=6, optimize=level) for level in range(3)
    ]
    draws = [
        harness.pipeline_of(batch).draw(np.arange(24)).rotations.tobytes() for batch in batches
    ]
    assert draws[0] == draws[1] == draws[2]


def test_te_pai_has_exactly_the_generator_of_the_evolution():
    """It checks the rates, the angle and the weight exactly, where a sample would be too noisy."""
    problem = harness.tiny_problem(hamiltonian="3 X0", time=1)
    sampler = METHODS["te-pai"].sampler(Evolution(problem), 2.5, None)
    (point,), draws = sampler.points, sampler.draw(0, np.arange(50), np.zeros(50, np.int64))
    angle = draws.rotations["angle"].min()
    unflipped = 2 / (3 - math.cos(angle))
    # A coherence is multiplied by e^(i angle) at a rotation, and by -1 twice at a signed Pauli.
    mean = point.weight * np.exp(
        point.rotations * (unflipped * np.exp(1j * angle) + (1 - unflipped) - 1)
    )
    assert mean == pytest.approx(np.exp(6j), abs=1e-12)


@pytest.mark.parametrize("method", ["qdrift", "trotter"])
def test_a_bias_is_signed_and_its_bound_scales_with_the_observable(method):
    problem = harness.tiny_problem(observables={"o": "3 Z0 + 7 I"})
    row = urcc_hw.run(problem, "b", method=method, segments=6, circuits=10)["o"]
    mean = urcc_hw.exact_values(problem, method=method, segments=6)["o", 0.9]
    assert row.exact + row.exact_bias == pytest.approx(mean, abs=1e-12)
    assert row.bias_bound == pytest.approx(3 * harness.design_of("b").points[0].method_bias)
    assert 1e-6 < abs(row.exact_bias) < row.bias_bound
