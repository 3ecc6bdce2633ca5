"""Patches and light cones, against plain sets, dense states and an enumeration of all draws."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

import urcc_hw
from urcc_hw.core.pauli import Pauli
from urcc_hw.core.sparse_strings import SparseStrings
from urcc_hw.exact.dense import product_state
from urcc_hw.exact.draw_states import branch_states
from urcc_hw.frames.frame import Frame
from urcc_hw.planning.frame_choice import FrameChoice
from urcc_hw.planning.request import Request
from urcc_hw.planning.study import Study
from urcc_hw.sampling.patches import USUAL, Events, Patches, taken
from urcc_hw.sampling.region import region_of, within
from urcc_hw.sampling.term_cones import TermCones

import harness
import reference


def taken_patches(patches, events, index, term):
    """Walk one term back through one draw, with a set of (qubit, axis)."""

    def factors(strings, row):
        listed = strings.factors[strings.first[row] : strings.first[row + 1]].tolist()
        return {(f >> 2, axis) for f in listed for axis in ([f & 3] if f & 3 else [1, 2, 3])}

    def touches(some):
        return any((q, other) in cone for q, a in some for other in {1, 2, 3} - {a})

    def widening(event):
        if patches.dressed[events.patches[event]]:
            return factors(patches, events.patches[event])
        return set() if events.flips[event] else factors(events.strings, event)

    cone = {(q, term.axis(q)) for q in range(term.support.bit_length()) if term.axis(q)}
    drawn, looked_at, end = range(*events.offsets[index : index + 2]), [], len(patches.strengths)
    for start, stop in patches.windows[::-1]:
        inside = [widening(event) for event in drawn if start <= events.patches[event] < stop]
        for some in [*inside, *(factors(patches, row) for row in range(stop, end))][::-1]:
            if touches(some):
                cone |= some
        looked_at += [row for row in range(start, stop) if touches(factors(patches, row))]
        end = start
    return looked_at


def test_the_kernel_agrees_with_plain_sets():
    rng, qubits, rows, circuits = np.random.default_rng(0), 50, 150, 70
    first = np.cumsum([0, *rng.integers(1, 4, rows)])
    starts = np.repeat(rng.integers(qubits, size=rows), np.diff(first))
    factors = 4 * ((starts + rng.integers(4, size=first[-1])) % qubits) + rng.integers(
        4, size=first[-1]
    )
    windows, dressed = np.array([[5, 40], [60, 60], [70, 120]]), rng.random(rows) < 0.3
    patches = Patches(first, factors.astype(np.int32), rng.random(rows), dressed, windows)
    drawn = [np.sort(rng.choice([*range(5, 40), *range(70, 120)], n)) for n in range(circuits)]
    offsets = np.cumsum([0, *map(len, drawn)])
    drawn, flips = np.concatenate(drawn).astype(np.int32), rng.random(offsets[-1]) < 0.5
    first_factors = SparseStrings(np.arange(len(drawn) + 1), patches.factors[first[drawn]])
    events = Events(offsets, drawn, flips, first_factors)
    terms = [Pauli.on([(q // 3, 1 + q % 3)]) for q in range(3 * qubits)] + [Pauli(1, 1 << 30)]
    strengths, signs = TermCones(terms, qubits).inside(patches, events, np.arange(circuits))
    for index, column in itertools.product((0, 9, 63, 69), range(0, len(terms), 3)):
        looked_at, span = (
            taken_patches(patches, events, index, terms[column]),
            slice(*offsets[index:][:2]),
        )
        assert strengths[index, column] == pytest.approx(
            patches.strengths[looked_at].sum(), abs=1e-12
        )
        flips = np.isin(events.patches[span][events.flips[span]], looked_at).sum()
        assert signs[index, column] == (-1) ** flips


def test_the_weight_is_exact_over_all_draws_and_wrong_if_events_do_not_widen_the_cone():
    strings, size, angle, most = ["XXI", "IZZ", "IIX"], 0.1, 1.2, 7
    problem = urcc_hw.Problem(
        hamiltonian=[reference.sum_text(dict.fromkeys(strings, size))],
        observables={"o": "Z0"},
        initial_state="0r+",
        time=1,
    )
    evolution = Frame().evolution(problem, ())
    table, matrices = evolution.patches, list(map(reference.matrix, strings))
    numbers = np.array([evolution.numbering[Pauli.from_dense(each)] for each in strings])
    gates = np.array([expm(-0.5j * turn * m) for turn in (angle, math.pi) for m in matrices])
    rates = size * np.repeat([2 / math.sin(angle), math.tan(angle / 2)], 3)
    states, kinds = reference.ket("0r+")[None], np.zeros((1, 0), int)
    cones, observable, sums = TermCones([Pauli(0, 1)], 3), reference.matrix("ZII"), np.zeros(3)
    for count in range(most + 1):
        probabilities = rates[kinds].prod(axis=1) * math.exp(-rates.sum()) / math.factorial(count)
        means = np.einsum("na,ab,nb->n", states.conj(), observable, states).real
        drawn, offsets = numbers[kinds % 3].ravel(), count * np.arange(len(kinds) + 1)
        patches, flips = table.rows[2 * drawn + USUAL], (kinds >= 3).ravel()
        every = Events(offsets, patches, flips, taken(table.strings, drawn))
        weights = []
        for events in (every, harness.widening_nothing(every)):
            inside, signs = cones.inside(table.by_setting[0], events, np.arange(len(kinds)))
            weights.append(signs[:, 0] * np.exp(2 * math.tan(angle / 2) * inside[:, 0]))
        sums += np.array([weights[0], weights[0] * means, weights[1] * means]) @ probabilities
        if count < most:
            states = np.einsum("kab,nb->nka", gates, states).reshape(-1, 8)
            kinds = np.column_stack(
                [np.repeat(kinds, 6, axis=0), np.tile(np.arange(6), len(kinds))]
            )
    exact = urcc_hw.exact_values(problem)["o", 1]
    left_out = stats.poisson.sf(most, rates.sum()) * math.exp(6 * size * math.tan(angle / 2))
    assert sums[:2] == pytest.approx([1, exact], abs=left_out)
    assert abs(sums[2] - exact) > 100 * left_out


def sampler_in(frame):
    """The pulse is rough, so that the Trotter frame has a leftover too."""
    times = np.linspace(0, 0.5, 40)
    pulse = np.column_stack([times, 0.4 + 0.1 * np.random.default_rng(0).normal(size=40)])
    np.savetxt("pulse.csv", pulse, delimiter=",", header="time,h", comments="")
    problem = urcc_hw.Problem(
        lattice={"chain": 12},
        hamiltonian=[
            {"bonds": "0.8 Z[i] Z[j] + 0.2 X[i] Y[j]"},
            {"coefficient": {"file": "pulse.csv", "interpolation": "linear"}, "sites": "X[i]"},
        ],
        observables={"o": "X0"},
        initial_state="0r+" * 4,
        time=[0.3, 0.5],
    )
    steps = 2 if frame == "trotter" else None
    request = Request(method="te-pai", frame=frame, steps=steps, overhead=1e3)
    return FrameChoice(Study.of(problem, "auto")).sampler(request), problem


@pytest.mark.parametrize("frame", ["none", "commuting", "trotter"])
def test_events_fall_in_patches_by_their_strengths_and_move_no_term_outside(frame):
    sampler, problem = sampler_in(frame)
    table, numbers = sampler.patches(), np.arange(3000)
    for setting, patches in enumerate(table.by_setting):
        assert patches.strengths.sum() == pytest.approx(sampler.points[setting].strength)
        draws = sampler.draw(0, numbers, 0 * numbers + setting)
        counts = np.bincount(table.events_of(draws).patches, minlength=len(patches.strengths))
        due = counts.sum() * patches.strengths / patches.strengths.sum()
        tails = np.minimum(stats.poisson.cdf(counts, due), stats.poisson.sf(counts - 1, due))
        assert tails.min() > 1e-4 / len(tails)
    draws, term, removed = sampler.draw(1, numbers[:40], 0 * numbers[:40] + 1), Pauli(0, 1), 0
    events, fewer = table.events_of(draws), draws.rotations.copy()
    for index, place in enumerate(itertools.pairwise(draws.offsets)):
        rotations = fewer[slice(*place)]
        looked_at = taken_patches(table.by_setting[1], events, index, term)
        outside = rotations["source"] > 0
        outside[outside] = ~np.isin(
            events.patches[slice(*events.offsets[index : index + 2])], looked_at
        )
        rotations["angle"][outside], removed = 0, removed + outside.sum()
    start, signs = product_state(problem.initial_state), 1 - 2 * (np.arange(2**12) & 1)
    before, after = (
        np.abs(branch_states(draws._replace(rotations=each), start, 1)[:, 0]) ** 2 @ signs
        for each in (draws.rotations, fewer)
    )
    assert removed > 10 and np.ptp(before) > 0.1
    assert after == pytest.approx(before, abs=1e-12)


def quench(spins, first=0, last=None):
    sites = range(first, last or spins)
    bonds = " + ".join(f"Z{a} Z{b}" for a, b in itertools.pairwise(sites))
    return urcc_hw.Problem(
        hamiltonian=[bonds, ("1 - t/2", " + ".join(f"X{site}" for site in sites))],
        observables={"x": f"X{spins // 2}"},
        initial_state="+" * spins,
        time=1,
    )


def test_far_terms_are_left_out_only_where_that_changes_nothing():
    narrow, wide = (Study.of(quench(spins), "auto") for spins in (100, 200))
    assert len(narrow.region) == pytest.approx(len(wide.region), abs=2) and len(wide.region) < 45
    assert narrow.region == list(range(narrow.region[0], narrow.region[-1] + 1))
    whole, cut, too_short = (
        urcc_hw.exact_values(quench(100, *ends))["x", 1]
        for ends in ((), (narrow.region[0], narrow.region[-1] + 1), (48, 53))
    )
    assert abs(cut - whole) < 1e-10 < 1e-6 < abs(too_short - whole)
    assert sum(len(c.terms.terms) for c in narrow.components) == 2 * len(narrow.region) - 1
    small = Study.of(quench(30), "auto")
    assert region_of(small.problem, small.components) is None
    assert within(small.components, None) == small.components
