"""Lambda and the draws of a stored frame do not hang on last digits."""

import itertools
import json
import os
import platform
import subprocess
import sys

import numpy as np
import pytest

from urcc_hw.core.pauli import Pauli
from urcc_hw.frames.trotter.formulas import Stride
from urcc_hw.frames.trotter.frame import TrotterFrame
from urcc_hw.frames.trotter.hamiltonian import Hamiltonian
from urcc_hw.planning.frame_choice import FrameChoice
from urcc_hw.planning.request import Request
from urcc_hw.planning.study import Study
from urcc_hw.problem.curve import Curve
from urcc_hw.problem.formula import Formula
from urcc_hw.problem.model import blocks_of
from urcc_hw.sampling.components import components_of
from urcc_hw.sampling.table import METHODS

import harness

QUARTERS = [0, 0.25, 0.5, 0.75, 1]
DRIVES = {
    "ramp": {"times": [0, 0.3, 1], "values": [0, 1, 0.6], "interpolation": "linear"},
    "steps": {"times": QUARTERS, "values": [1, -2, 0, 1, 0], "interpolation": "step"},
    "jump": "0.5 + Heaviside(t - 0.3)",
    "zeros at edges": "sin(4*pi*t)",
    "many zeros": "cos(45*t)",
    "double zeros": "sin(7.3*t)**2",
    "triple zeros": "sin(7.3*t)**3",
    "pulse": "exp(-((t - 0.4)/0.08)**2) * cos(20*t)",
}
FIELDS = ("Z0", "Z1", "Z2")
HOPS = [[[f"{a}0 {b}1"], [f"{b}1 {a}2"]] for a, b in ("XX", "YY", "XY", "YX")]


def nudged(values, rng):
    """Return the values, each moved by up to three units in the last place if there is a `rng`."""
    values = np.array(values, float)
    return values + rng.integers(-3, 4, values.shape) * np.spacing(values) if rng else values


def evolution_of(drive, rotating, rng=None):
    a, b, c, d = nudged([5, 5, 8.5, 0.5], rng).tolist()
    blocks = [f"{a} Z0 + {b} Z1 + {c} Z2", (DRIVES[drive], f"{d} X0 X1 + 0.5 X1 X2")]
    problem = harness.tiny_problem(hamiltonian=blocks, time=1, initial_state="000")
    block = blocks_of(problem)[1]
    curve = block.coefficient
    curve = curve.curve(1.0, 1.0) if isinstance(curve, Formula) else curve
    # The pieces that close in on a jump are too narrow for their edges to move.
    widths = np.diff(curve.edges)
    movable = np.pad(np.minimum(widths[1:], widths[:-1]) > 1e-14, 1)
    edges = np.where(movable, nudged(curve.edges, rng), curve.edges)
    vars(block)["curve"] = Curve(edges, nudged(curve.series, rng)).split_at_zeros()
    layers = HOPS if rotating else [[FIELDS], HOPS[0]]
    ends = itertools.pairwise([0.0, *nudged([0.3, 0.5], rng).tolist(), 1.0])
    frame = TrotterFrame(
        fields=tuple(map(Pauli.from_label, FIELDS if rotating else ())),
        layers=tuple(tuple(tuple(map(Pauli.from_label, c)) for c in layer) for layer in layers),
        strides=(tuple(Stride(*pair, (0.0, 0.5, 1.0)) for pair in ends),),
        corrected=True,
        mid_block=True,
        cutoff=2.0**-12,
    )
    return frame.evolution(problem, components_of(blocks_of(problem)))


def drawn(evolution):
    sampler = METHODS["te-pai"].sampler(evolution, 2.0, None)
    draws = sampler.draw(0, np.arange(20), np.zeros(20, np.int64))
    return draws.paulis[draws.rotations["pauli"]], draws.rotations["angle"]


@pytest.mark.parametrize("rotating", [False, True], ids=["plain", "rotating"])
@pytest.mark.parametrize("drive", DRIVES)
def test_a_few_ulps_move_neither_lambda_nor_the_draws(drive, rotating):
    first, rng = evolution_of(drive, rotating), np.random.default_rng(0)
    strings, angles = drawn(first)
    assert first.strengths[0] > 1e-3
    for _ in range(2):
        other = evolution_of(drive, rotating, rng)
        assert other.strengths == pytest.approx(first.strengths, rel=1e-10)
        other_strings, other_angles = drawn(other)
        assert np.array_equal(other_strings, strings)
        assert other_angles == pytest.approx(angles, abs=1e-8)


@pytest.mark.parametrize(
    ("text", "zeros"),
    [("sin(7*t)**2", []), ("(t - 0.3)**3", [0.3]), ("(t - 0.3)*(t - 0.3001)", [0.3, 0.3001])],
)
def test_a_curve_is_split_only_where_it_changes_sign(text, zeros):
    curve = Formula.parse(text, {}).curve(1.0, 1.0)
    added = np.setdiff1d(curve.split_at_zeros().edges, curve.edges)
    assert added.tolist() == pytest.approx(zeros, abs=1e-11)


@pytest.mark.parametrize("interpolation", ["step", "linear"])
def test_a_table_that_ends_an_ulp_early_has_the_same_edges(interpolation):
    found = []
    for last in (1.0, 1 - 2.0**-52):
        table = {"times": [0, 1 / 3, 2 / 3, last], "values": [-2, -2, 1, 0]}
        drive = table | {"interpolation": interpolation}
        problem = harness.tiny_problem(hamiltonian=[(drive, "X0")], time=1)
        found.append(Hamiltonian(components_of(blocks_of(problem)), 2).edges)
    assert found[1] == pytest.approx(found[0], abs=1e-14)


def findings():
    """Return Lambda in each fixed frame, and the frame and Lambda that a search arrives at."""
    fixed = [evolution_of(*case).strengths[0] for case in itertools.product(DRIVES, (False, True))]
    frames = []
    for name in ("ramp", "jump", "double zeros"):
        blocks = ["5 Z0 + 5 Z1 + 8.5 Z2", (DRIVES[name], "0.5 X0 X1 + 0.5 X1 X2")]
        problem = harness.tiny_problem(hamiltonian=blocks, time=1, initial_state="0+0")
        frame = FrameChoice(Study.of(problem, "ldf")).frame(Request(frame="trotter"))
        frames.append(frame.to_json())
        fixed += frame.evolution(problem, components_of(blocks_of(problem))).strengths
    return fixed, frames


@pytest.mark.slow
@pytest.mark.skipif(platform.machine().lower() not in ("x86_64", "amd64"), reason="x86 kernels")
def test_two_kinds_of_processor_agree():
    paths = os.pathsep.join(map(str, (harness.ROOT, harness.ROOT / "tests")))
    found = []
    for core in ("Haswell", "Sandybridge"):
        settings = os.environ | {"OPENBLAS_CORETYPE": core, "PYTHONPATH": paths}
        found.append(json.loads(subprocess.check_output([sys.executable, __file__], env=settings)))
    (strengths, frames), (other_strengths, other_frames) = found
    assert other_frames == frames and {frame["kind"] for frame in frames} == {"trotter"}
    assert other_strengths == pytest.approx(strengths, rel=1e-10)


if __name__ == "__main__":
    print(json.dumps(findings()))
