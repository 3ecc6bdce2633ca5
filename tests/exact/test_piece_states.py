import itertools
import math

import numpy as np
import pytest

import urcc_hw
from urcc_hw.core.pauli import Pauli
from urcc_hw.exact.dense import apply_pauli, product_state, rotate
from urcc_hw.exact.draw_states import branch_states
from urcc_hw.exact.fine_steps import FineSteps
from urcc_hw.exact.piece_readout import PieceOutcomes
from urcc_hw.exact.piece_states import PieceStates, Tiling, advance, one_draw
from urcc_hw.planning.study import Study
from urcc_hw.problem.model import observables_of
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.urcc import urcc_sampler

import harness

APART = Tiling.of([[3, 0], [1], [2]])
# These turn each piece of `APART` to a state with no symmetry.
TURNS = [
    (Pauli.from_label(label), angle)
    for label, angle in [("Y0 X3", 0.7), ("X0", 0.4), ("Y3", 1.1), ("X1", 0.9), ("Y2", 2.0)]
    + [(f"Z{qubit}", 0.5) for qubit in range(4)]
]


def dense(states, tiling):
    """Multiply the pieces out, to [circuit, branch, amplitude]."""
    rows, whole = np.arange(2 ** len(tiling.owners)), states.factors[:, :, None]
    for piece, first in enumerate(tiling.first[:-1]):
        qubits = np.flatnonzero(tiling.owners == piece)
        places = sum((rows >> qubit & 1) << tiling.places[qubit] for qubit in qubits)
        whole = whole * states.amplitudes[:, :, first + places]
    return whole


def turned(branches):
    states = PieceStates.of("0000", APART, 1, branches)
    advance(states, one_draw(TURNS, 4), APART)
    return states


def test_one_piece_is_the_state_vector_whatever_the_order_of_its_qubits():
    problem, tiling = harness.random_problem(1, qubits=4, strength=2), Tiling.of([[2, 0, 3, 1]])
    draws = urcc_sampler(Evolution(problem), None, 4).draw(0, np.arange(20), np.zeros(20, int))
    states = PieceStates.of(problem.initial_state, tiling, 20, 2)
    advance(states, draws, tiling)
    expected = branch_states(draws, product_state(problem.initial_state), 2)
    assert dense(states, tiling) == pytest.approx(expected)


@pytest.mark.parametrize("label", ["X0 Y1", "Y0 Z1 X2 Y3", "Z2 Y3"])
@pytest.mark.parametrize("angle", [math.pi, -math.pi, 0.6])
def test_an_event_across_cuts_keeps_the_overlap_and_a_pauli_string_the_state(label, angle):
    states, event = turned(2), one_draw([(Pauli.from_label(label), angle)], 4)
    event.rotations["branch"] = 1
    advance(states, event, APART)
    ((before, after),) = dense(states, APART)
    expected = rotate(Pauli.from_label(label), angle, before)
    assert np.vdot(before, after) == pytest.approx(np.vdot(before, expected))
    assert (after == pytest.approx(expected)) == (abs(angle) == math.pi)


@pytest.mark.parametrize("label", ["X0 Y1", "Y0 Z1 X2 Y3"])
def test_a_small_rotation_across_cuts_moves_each_qubit_as_the_true_one_does(label):
    states, pauli, angle = turned(1), Pauli.from_label(label), 1e-4
    before = dense(states, APART)[0, 0]
    advance(states, one_draw([(pauli, angle)], 4), APART)

    def bloch(state):
        axes = (Pauli.on([pair]) for pair in itertools.product(range(4), (1, 2, 3)))
        return np.array([np.vdot(state, apply_pauli(axis, state)).real for axis in axes])

    expected = bloch(rotate(pauli, angle, before))
    assert np.abs(expected - bloch(before)).max() > 100 * angle**2
    assert bloch(dense(states, APART)[0, 0]) == pytest.approx(expected, abs=angle**2)


@pytest.mark.parametrize("grouping", ["ldf", "commuting"])
def test_outcomes_are_those_of_the_state_vector(grouping):
    terms = "X0 X3 + Y0 Y3 + Z0 Z3 + Y1 + X0 Y1 X3"
    problem = harness.tiny_problem(observables={"o": terms}, initial_state="0000")
    states, event = turned(2), one_draw([(Pauli.from_label("X0 Y1 X2"), 0.8)], 4)
    event.rotations["branch"] = 1
    advance(states, event, APART)
    ((zero, one),), groups, shots = dense(states, APART), Study.of(problem, grouping).groups, 20_000
    assert any(group.clifford for group in groups) == (grouping == "commuting")
    for group in groups:
        outcomes = PieceOutcomes(group, APART)
        rotated = outcomes.rotated(states)
        images = np.array([apply_pauli(term, zero) for term in group.terms])
        assert outcomes.means(rotated)[0] == pytest.approx((images.conj() @ zero).real)
        sign, values = outcomes.overlaps(rotated)
        assert sign[0] == pytest.approx(np.vdot(zero, one).real)
        assert values[0] == pytest.approx((images.conj() @ one).real)
        (found,) = outcomes.shots(rotated, shots, np.random.RandomState(0)).astype(float)
        # A product of two outcomes has a variance of at most 1.
        assert found.T @ found / shots == pytest.approx(
            (images.conj() @ images.T).real, abs=harness.SIGMAS / shots**0.5
        )


def test_fine_steps_are_far_nearer_the_truth_than_any_bias_that_a_plan_allows():
    problem = urcc_hw.Problem(
        lattice={"chain": 5},
        hamiltonian=[
            {"bonds": "Z[i] Z[j]"},
            {"coefficient": "cos(2*t) + (t > 0.9)", "sites": "X[i]"},
        ],
        observables={"z": "Z2", "y": "Y0"},
        initial_state="01000",
        time=[2.5, 0.5],
    )
    tiling, exact = Tiling.of([range(5)]), urcc_hw.exact_values(problem)
    states, found = PieceStates.of("01000", tiling, 1, 1), {}
    for time, rotations in FineSteps(Study.of(problem, "ldf").components, 5, problem.times):
        advance(states, rotations, tiling)
        for name, terms in observables_of(problem).items():
            state = states.amplitudes[0, 0]
            found[name, time] = np.vdot(state, apply_pauli(*terms.terms, state)).real
    assert found == pytest.approx(dict(exact), abs=5e-5)
