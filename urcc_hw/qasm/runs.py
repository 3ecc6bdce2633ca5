"""Writing the runs of an aligned program in other gates, which again are the same for any angles.

A row is the runs between two layers. No gate moves across a layer, and none is left out.
"""

import math
from collections.abc import Callable

import numpy as np

from urcc_hw.compiler.aligned.quaternions import IDENTITY, product, quarter_turn
from urcc_hw.compiler.gates import CNOT, CZ, GATE, NOT, PRX, QUARTER_TURN, RY, RZ, SX
from urcc_hw.qasm.reader import Program

# A form takes the angles of rz, ry and rz, and gives the kind, angle and phase of each gate.
Gates = list[tuple[int, np.ndarray | float, np.ndarray | float]]
Form = Callable[[np.ndarray, np.ndarray, np.ndarray], Gates]


def with_two_sx(first: np.ndarray, tilt: np.ndarray, last: np.ndarray) -> Gates:
    pulse = SX, 0.0, 0.0
    return [(RZ, first, 0.0), pulse, (RZ, tilt + math.pi, 0.0), pulse, (RZ, last + math.pi, 0.0)]


def with_two_prx(first: np.ndarray, tilt: np.ndarray, last: np.ndarray) -> Gates:
    closing = QUARTER_TURN + (last - first) / 2
    return [(PRX, tilt - math.pi, QUARTER_TURN - first), (PRX, math.pi, closing)]


def with_prx_and_rz(first: np.ndarray, tilt: np.ndarray, last: np.ndarray) -> Gates:
    return [(PRX, tilt, QUARTER_TURN - first), (RZ, first + last, 0.0)]


def stages(gates: np.ndarray) -> np.ndarray:
    """Number each gate's row of runs, from 0 in steps of two, or its layer, from 1."""
    return np.cumsum(np.diff(gates["b"] >= 0, prepend=False))


def _quaternions(gates: np.ndarray) -> np.ndarray:
    kinds = gates["kind"]
    half = np.select([kinds == SX, kinds == NOT], [QUARTER_TURN, math.pi], gates["angle"]) / 2
    phase = np.select([kinds == PRX, kinds == RY], [gates["phase"], QUARTER_TURN], 0.0)
    tilted, upright = np.sin(half) * (kinds != RZ), np.sin(half) * (kinds == RZ)
    return np.column_stack([np.cos(half), tilted * np.cos(phase), tilted * np.sin(phase), upright])


def _multiplied(gates: np.ndarray, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct keys of some one-qubit gates, and the product of the gates of each."""
    distinct, starts, sizes = np.unique(np.sort(keys), return_index=True, return_counts=True)
    factors = _quaternions(gates)[np.argsort(keys, kind="stable")]
    runs = np.tile(IDENTITY, (len(distinct), 1))
    for step in range(sizes.max(initial=0)):
        longer = sizes > step
        runs[longer] = product(runs[longer], factors[starts[longer] + step])
    return distinct, runs


def _euler_angles(runs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    w, x, y, z = runs.T
    total, excess = np.arctan2(z, w), np.arctan2(-x, y)
    return total - excess, 2 * np.arctan2(np.hypot(x, y), np.hypot(w, z)), total + excess


def in_form(program: Program, form: Form, cnot_as_cz: bool = False) -> Program:
    """Write every run of an aligned program in one form."""
    gates, stage = program.gates, stages(program.gates)
    paired, span = gates["b"] >= 0, stage.max(initial=0) + 1
    pairs, singles = gates[paired], gates[~paired]
    keys, runs = _multiplied(singles, span * singles["a"].astype(int) + stage[~paired])
    if cnot_as_cz:  # A qubit has a run just before each of its gates, and one at the end.
        directed = pairs["kind"] == CNOT
        after = np.searchsorted(keys, (span * pairs["b"].astype(int) + stage[paired])[directed])
        runs[after - 1] = product(runs[after - 1], quarter_turn(RY, -1)[None])
        runs[after] = product(quarter_turn(RY)[None], runs[after])
        pairs["kind"][directed] = CZ
    parts = form(*_euler_angles(runs))
    written = np.zeros((len(keys), len(parts)), GATE)
    written["a"], written["b"] = (keys // span)[:, None], -1
    for column, (kind, angle, phase) in zip(written.T, parts, strict=True):
        column["kind"], column["phase"] = kind, phase
        column["angle"] = angle - math.tau * np.rint(angle / math.tau)
    order = np.argsort(np.append(np.repeat(keys % span, len(parts)), stage[paired]), kind="stable")
    return program._replace(gates=np.concatenate([written.ravel(), pairs])[order])
