"""The Trotter frame's tables and draws, against plain matrices."""

import itertools
import math

import numpy as np
import pytest
from numpy.polynomial import chebyshev
from scipy.integrate import solve_ivp
from scipy.stats import binom

import urcc_hw
from urcc_hw.core.pauli import Pauli
from urcc_hw.frames.trotter.formulas import Stride
from urcc_hw.frames.trotter.frame import TrotterFrame
from urcc_hw.frames.trotter.hamiltonian import Hamiltonian
from urcc_hw.frames.trotter.residual import BASIS_SIZE
from urcc_hw.frames.trotter_search.layers import layerings
from urcc_hw.frames.trotter_search.schedule import sweep_fractions
from urcc_hw.problem.model import blocks_of
from urcc_hw.sampling.components import components_of
from urcc_hw.sampling.table import METHODS

import harness
import reference

ROWS = np.linspace(0, 1, 301)
TABLE = np.sin(3 * ROWS) + 0.05 * np.random.default_rng(0).normal(size=len(ROWS))
# Each coefficient as a problem is given it, as a plain function, and where it is not smooth.
COEFFICIENTS = {
    "formula": ("cos(4*t) + t", lambda t: math.cos(4 * t) + t, []),
    "jump": ("1 - 2*Heaviside(t - 0.37)", lambda t: 1 - 2 * (t > 0.37), [0.37]),
    "kink": ("abs(3*t - 1)", lambda t: abs(3 * t - 1), [1 / 3]),
    "function": (lambda t: math.exp(t) * (t < 0.6), lambda t: math.exp(t) * (t < 0.6), [0.6]),
    "steps": (
        {"times": [0, 0.25, 0.5, 0.75], "values": [1, -2, 0, 1], "interpolation": "step"},
        lambda t: (1, -2, 0, 1, 1)[int(4 * t)],
        [0.25, 0.5, 0.75],
    ),
    "rough table": (
        {"times": ROWS.tolist(), "values": TABLE.tolist(), "interpolation": "linear"},
        lambda t: np.interp(t, ROWS, TABLE),
        ROWS[1:-1].tolist(),
    ),
}
SUZUKI = 1 / (4 - 4 ** (1 / 3)) / 2
# A stride's fractions by its steps. The search never takes Suzuki's formula, but a batch may.
FRACTIONS = {
    1: sweep_fractions(1),
    2: sweep_fractions(2),
    5: (*(SUZUKI * n for n in range(5)), 0.5, *(1 - SUZUKI * n for n in range(4, -1, -1))),
}


def case(seed, kind, cutoff=None, scale=0.5):
    """Return a random problem, its U, and a frame in which the seed varies every choice."""
    rng, (given, plain, breaks) = np.random.default_rng(seed), COEFFICIENTS[kind]
    qubits = 2 + seed % 2
    parts = [harness.random_terms(rng, qubits, 3) for _ in range(2)]
    parts = [
        {letters: scale * coefficient for letters, coefficient in part.items()} for part in parts
    ]
    field = "Y".ljust(qubits, "I")
    parts[seed % 2][field] = 1.5
    parts[1]["X" * qubits] = 1e-3  # weak enough to be left out of the formula
    problem = harness.tiny_problem(
        hamiltonian=[(given, reference.sum_text(parts[0])), reference.sum_text(parts[1])],
        time=1,
        initial_state="0" * qubits,
    )
    exact = reference.propagator([(plain, parts[0]), (lambda t: 1, parts[1])], 1, breaks)
    components, fields = (
        components_of(blocks_of(problem)),
        (Pauli.from_dense(field),) if seed % 3 == 1 else (),
    )
    layers = list(layerings(Hamiltonian(components, qubits, fields).strengths, complete=False))
    sizes = [(1,), (2,), (1, 2), (5,)][seed % 4]
    edges = itertools.pairwise([0.0, 0.45, 1.0] if len(sizes) > 1 else [0.0, 1.0])
    frame = TrotterFrame(
        fields=fields,
        layers=layers[rng.integers(len(layers))],
        strides=(tuple(Stride(*e, FRACTIONS[n]) for e, n in zip(edges, sizes, strict=True)),),
        corrected=bool(rng.integers(2)),
        mid_block=bool(rng.integers(2)),
        cutoff=cutoff or (1e-12, 0.02)[rng.integers(2)],
    )
    return problem, exact, frame.evolution(problem, components), breaks


def rotation(string, angle):
    return math.cos(angle) * np.eye(len(string)) - 1j * math.sin(angle) * string


def piece_unitary(residual, piece, qubits, breaks):
    """Return the evolution under the residual, exactly as the tables state it."""
    rows, strings = range(piece["first_row"], piece["first_row"] + piece["rows"]), []
    for row in rows:
        factors = residual.strings.factors[slice(*residual.strings.first[row : row + 2])].tolist()
        strings.append(reference.matrix(Pauli.on(divmod(f, 4) for f in factors).dense(qubits)))
    strings, pending, leftover = np.array(strings), residual.pending[rows], residual.leftover
    running = residual.running[BASIS_SIZE * rows.start : BASIS_SIZE * rows.stop].reshape(
        BASIS_SIZE, -1
    )
    masses = np.sign(running) * np.diff(np.abs(running), prepend=0)
    gates = slice(piece["first_gate"], piece["first_gate"] + piece["gates"])

    def slope(time, flat):
        x = np.clip((time - piece["start"]) / piece["width"], 0, 1)
        values = (
            BASIS_SIZE
            * binom.pmf(np.arange(BASIS_SIZE), BASIS_SIZE - 1, x)
            @ masses
            / piece["width"]
        )
        total = 0 * strings[0]
        for component in range(len(leftover.first_term) - 1):
            parts = leftover.pieces[slice(*leftover.first_piece[component : component + 2])]
            part = parts[np.searchsorted(parts["start"], time, "right") - 1]
            place = 2 * (time - part["start"]) / part["width"] - 1
            rate = chebyshev.chebval(place, chebyshev.chebder(part["series"])) * 2 / part["width"]
            for term in leftover.terms[slice(*leftover.first_term[component : component + 2])]:
                total += part["sign"] * rate * term["share"] * strings[term["pauli"]]
        angles = chebyshev.chebval(2 * x - 1, residual.gate_angles[gates].T)
        for count in range(piece["gates"], -1, -1):
            total += np.tensordot(values[pending == count], strings[pending == count], 1)
            if count and total.any():
                gate = rotation(strings[residual.gate_terms[gates][count - 1]], angles[count - 1])
                total = gate.conj().T @ total @ gate
        return (-1j * total @ flat.reshape(total.shape)).ravel()

    start, end = piece["start"], piece["start"] + piece["width"]
    flat = np.eye(2**qubits, dtype=complex).ravel()
    for span in itertools.pairwise([start, *(t for t in breaks if start < t < end), end]):
        settings = {"rtol": 1e-11, "atol": 1e-12, "first_step": (span[1] - span[0]) * (1 - 1e-12)}
        flat = solve_ivp(slope, span, flat, "DOP853", **settings).y[:, -1]
    return flat.reshape(2**qubits, -1)


def formula_times_residual(evolution, qubits, breaks):
    residual, fixed, done = evolution.residual, evolution.fixed, 0
    unitary = np.eye(2**qubits, dtype=complex)
    for piece in [*residual.pieces, None]:
        stop = len(fixed.rotations) if piece is None else fixed.before_events[piece["stride"]]
        for row, angle in fixed.rotations[done:stop][["pauli", "angle"]].tolist():
            string = reference.matrix(reference.letters_of(evolution.paulis[row], qubits))
            unitary = rotation(string, angle / 2) @ unitary
        if piece is not None:
            done, unitary = stop, piece_unitary(residual, piece, qubits, breaks) @ unitary
    return unitary


CASES = [(seed, kind) for seed in range(12) for kind in list(COEFFICIENTS)[:-1]]
CASES = [
    pytest.param(*pair, marks=pytest.mark.slow if place % 7 else ())
    for place, pair in enumerate(CASES)
]
CASES += [pytest.param(seed, "rough table", marks=pytest.mark.slow) for seed in (0, 4)]


@pytest.mark.parametrize(("seed", "kind"), CASES)
def test_the_formula_times_its_residuals_evolution_is_u(seed, kind):
    problem, exact, evolution, breaks = case(seed, kind)
    assert evolution.strengths[0] > 1e-4
    assert (len(evolution.residual.leftover.terms) > 0) >= (kind == "rough table")
    found = formula_times_residual(evolution, problem.qubits, breaks)
    assert np.abs(found - exact).max() < 1e-9


def deviations(draws, exact):
    """Return how far the mean channel is from U's, over a bound on its standard error."""
    qubits = len(exact).bit_length() - 1
    zero, one = (
        reference.branch_unitaries(draws, qubits, b).reshape(-1, exact.size) for b in (0, 1)
    )
    mean = (draws.weights * one.T) @ zero.conj() / len(one)
    miss = np.abs(mean - np.outer(exact, exact.conj())).max()
    return miss / (abs(draws.weights[0]) / math.sqrt(len(one)))


@pytest.mark.parametrize(
    ("method", "seed", "kind", "cutoff"),
    [
        ("te-pai", 8, "formula", 0.3),
        pytest.param("te-pai", 0, "jump", 1e-9, marks=pytest.mark.slow),
        pytest.param("te-pai", 16, "formula", 0.1, marks=pytest.mark.slow),
        pytest.param("urcc", 0, "jump", 1e-9, marks=pytest.mark.slow),
        pytest.param("urcc", 8, "formula", 0.3, marks=pytest.mark.slow),
        pytest.param("urcc", 16, "formula", 0.1, marks=pytest.mark.slow),
    ],
)
def test_the_draws_average_to_the_true_channel(method, seed, kind, cutoff):
    _, exact, evolution, _ = case(seed, kind, cutoff, scale=1.0)
    count = 10_000
    sampler = METHODS[method].sampler(evolution, 2.5, None)
    draws = sampler.draw(1, np.arange(count), np.zeros(count, np.int64))
    assert deviations(draws, exact) < harness.SIGMAS
    draws.rotations["angle"][~np.isnan(draws.rotations["time"])] *= -1
    assert deviations(draws, exact) > 2 * harness.SIGMAS


@pytest.mark.parametrize("kind", ["jump", "rough table"])
@pytest.mark.slow
def test_events_fall_where_the_residual_is(kind):
    """They match it to first order in each third of the time, which pins times and signs."""
    _, _, evolution, breaks = case(0, kind, 0.05, scale=0.01)
    count, strength, residual = 400_000, evolution.strengths[0], evolution.residual
    sampler = METHODS["qdrift"].sampler(evolution, None, 1)
    draws = sampler.draw(2, np.arange(count), np.zeros(count, np.int64))
    drawn = ~np.isnan(draws.rotations["time"])
    offsets = np.concatenate([[0], np.cumsum(drawn)])[draws.offsets]
    events = draws._replace(offsets=offsets, rotations=draws.rotations[drawn])
    times, unitaries = (
        events.rotations["time"][offsets[:-1]],
        reference.branch_unitaries(events, 2, 0),
    )
    for third in np.array_split(residual.pieces, min(3, len(residual.pieces))):
        inside = (third[0]["start"] <= times) & (times < third[-1]["start"] + third[-1]["width"])
        found = (unitaries[inside] - np.eye(4)).sum(axis=0) / count
        expected = sum(piece_unitary(residual, piece, 2, breaks) - np.eye(4) for piece in third)
        tolerance = (
            harness.SIGMAS * strength * math.sqrt(inside.sum()) / count
            + strength**2 * inside.mean()
        )
        assert np.abs(found - expected).max() < tolerance < np.abs(expected).max() / 2


def test_a_formula_that_is_exact_leaves_nothing_to_draw():
    kicks = {"times": [0, 1, 2, 3], "interpolation": "step"}
    problem = harness.tiny_problem(
        hamiltonian=[
            (kicks | {"values": [1, 0, 1, 0]}, "0.7 Z0 Z1 + 0.7 Z1 Z2 + 0.7 Z2 Z3 + 0.7 Z3 Z4"),
            (kicks | {"values": [0, 1, 0, 1]}, "X0 + X1 + X2 + X3 + X4"),
        ],
        time=4,
        initial_state="+0r+1",
        observables={"o": "Z0 + Y2 Z3 + Z4"},
    )
    batch = urcc_hw.generate(problem, circuits=4, method="te-pai")
    assert (urcc_hw.status(batch).times[0].weight, urcc_hw.status(batch).times[0].strength) == (
        1,
        0,
    )
    harness.import_exact_outcomes(batch)
    assert urcc_hw.estimate(batch)["o"].value == pytest.approx(
        urcc_hw.exact_values(problem)["o", 4], abs=1e-9
    )
