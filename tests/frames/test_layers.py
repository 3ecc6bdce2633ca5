"""What all the draws of a time share, and the layers of their formula."""

import itertools

import numpy as np
import pytest

from urcc_hw.core.pauli import Pauli, from_words
from urcc_hw.frames.table import FRAMES
from urcc_hw.frames.trotter.formulas import Stride
from urcc_hw.frames.trotter.frame import TrotterFrame
from urcc_hw.planning.frame_choice import FrameChoice
from urcc_hw.planning.request import Request
from urcc_hw.planning.study import Study
from urcc_hw.problem.model import blocks_of
from urcc_hw.sampling.components import components_of
from urcc_hw.sampling.draws import DRAWN, NO_LAYER
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.layer_numbers import LAST_LAYER
from urcc_hw.sampling.table import METHODS

import harness

ISING = ["X0 + X1 + X2 + X3", "Z0 Z1 + Z1 Z2 + Z2 Z3"]
COUNT = 200


def strings(text):
    return tuple(Pauli.from_label(label) for label in text.split(", ") if label)


def trotter_evolution(problem, layers, strides, mid_block, fields="", cutoff=1e-9):
    ends = (itertools.pairwise(np.linspace(0, t, strides + 1).tolist()) for t in problem.times)
    frame = TrotterFrame(
        fields=strings(fields),
        layers=tuple(tuple(map(strings, layer)) for layer in layers),
        strides=tuple(tuple(Stride(*pair, (0.0, 0.5, 1.0)) for pair in pairs) for pairs in ends),
        corrected=False,
        mid_block=mid_block,
        cutoff=cutoff,
    )
    return frame.evolution(problem, components_of(blocks_of(problem)))


def layers_of(evolution, steps=None):
    """Return the strings of each layer of plain Trotter's circuit, whose numbers must run on."""
    sampler = METHODS["trotter"].sampler(evolution, None, steps)
    draws = sampler.draw(0, np.zeros(1, np.int64), np.zeros(1, np.int64))
    runs = itertools.groupby(draws.rotations, lambda rotation: rotation["layer"])
    found = [
        (n, sorted(from_words(draws.paulis[r["pauli"]]).label for r in run)) for n, run in runs
    ]
    assert [number for number, _ in found] == list(range(1, len(found) + 1))
    return [", ".join(labels) for _, labels in found]


def assert_only_the_drawn_rotations_differ(sampler):
    for point, time in enumerate(sampler.points):
        shared = set()
        for stratum in ["any", *sampler.strata(point)]:
            draws = sampler.draw(1, np.arange(COUNT), np.full(COUNT, point), [stratum] * COUNT)
            circuits = np.split(draws.rotations, draws.offsets[1:-1])
            for rotations, weight in zip(circuits, draws.weights, strict=True):
                assert weight == time.weight * (-1) ** int(rotations["flips"].sum())
                fixed = rotations[rotations["layer"] != DRAWN]
                columns = (fixed[name] for name in ("branch", "flips", "layer", "angle"))
                shared.add(tuple(c.tobytes() for c in (draws.paulis[fixed["pauli"]], *columns)))
        assert len(shared) == 1
        assert list(fixed["layer"][:1]) == [NO_LAYER]  # This is the preparation.


@pytest.fixture
def prepared(tmp_path):
    (tmp_path / "tilt.qasm").write_text(
        'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[4];\nry(0.7) q[0];\n'
    )
    return harness.tiny_problem(
        hamiltonian=ISING, time=[0.5, 1.2], initial_state={"file": "tilt.qasm"}
    )


@pytest.mark.parametrize(
    ("method", "frame"),
    [
        (method, frame)
        for method, frame in itertools.product(METHODS, FRAMES)
        if METHODS[method].frame is None or frame in ("none", METHODS[method].frame)
    ],
)
def test_the_draws_of_a_time_share_their_fixed_rotations_and_flips_give_the_sign(
    method, frame, prepared
):
    choice = FrameChoice(Study.of(prepared, "ldf"))
    evolution = choice.evolution(choice.frame(Request(method="te-pai", frame=frame)))
    assert_only_the_drawn_rotations_differ(METHODS[method].sampler(evolution, None, None))


@pytest.mark.parametrize("method", ["urcc", "te-pai"])
def test_the_gates_around_an_event_that_was_set_aside_are_drawn(method, prepared):
    layers = [["X0, X1, X2, X3"], ["Z0 Z1, Z2 Z3", "Z1 Z2"]]
    evolution = trotter_evolution(prepared, layers, 3, mid_block=True, cutoff=0.1)
    assert evolution.residual.pending.any()
    assert_only_the_drawn_rotations_differ(METHODS[method].sampler(evolution, 3.0, None))


@pytest.mark.parametrize("mid_block", [True, False])
def test_each_colour_is_a_layer_and_events_part_two_strides(mid_block):
    fields, even, odd = "X0, X1, X2, X3", "Z0 Z1, Z2 Z3", "Z1 Z2"
    problem = harness.tiny_problem(hamiltonian=ISING, initial_state="0000")
    evolution = trotter_evolution(problem, [[fields], [even, odd]], 2, mid_block)
    between = [fields] if mid_block else [fields, fields]
    assert layers_of(evolution) == [fields, even, odd, *between, odd, even, fields]


def test_adjacent_terms_on_one_support_share_a_layer_and_the_fields_come_last():
    problem = harness.tiny_problem(hamiltonian="3 Z0 + X0 X1 + X1 X2", initial_state="000")
    layers = [["X0 X1"], ["Y0 X1"], ["X1 X2"]]
    block = "X0 X1, Y0 X1"
    evolution = trotter_evolution(problem, layers, 1, mid_block=False, fields="Z0")
    assert layers_of(evolution) == [block, "X1 X2", block, "Z0"]


def test_strangs_formula_with_no_frame_has_layers_too():
    problem = harness.tiny_problem(hamiltonian=[*ISING, "Y1 Y2"], initial_state="0000")
    fields, even, odd = "X0, X1, X2, X3", "Z0 Z1, Z2 Z3", "Y1 Y2, Y1 Y2, Z1 Z2, Z1 Z2"
    assert layers_of(Evolution(problem), 1) == [fields, even, odd, even, fields]


def test_rotations_past_the_last_number_have_no_layer():
    problem = harness.tiny_problem(hamiltonian="X0 + Z0 Z1")
    sampler = METHODS["trotter"].sampler(Evolution(problem), None, LAST_LAYER // 2 + 10)
    layers = sampler.draw(0, np.zeros(1, np.int64), np.zeros(1, np.int64)).rotations["layer"]
    numbers = [number for number, _ in itertools.groupby(layers.tolist())]
    assert numbers == [*range(1, LAST_LAYER + 1), NO_LAYER]
