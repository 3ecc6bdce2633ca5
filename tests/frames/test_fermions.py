"""Fermions take few gates on a chip, however their modes are numbered."""

import itertools
import json

import numpy as np
import pytest

import urcc_hw
from urcc_hw.core.modes import modes_of
from urcc_hw.core.pauli import Pauli
from urcc_hw.frames.trotter_search.mode_orders import on_a_line, pairs_of

import harness

pytestmark = pytest.mark.slow  # From a cold start, their kernels take long to compile.

HEX156 = json.loads((harness.ROOT / "tests/data/inputs/hex156.json").read_text())


def numbering(kind, sites):
    modes = np.arange(2 * sites)
    if kind == "random":
        modes = np.random.default_rng(sites).permutation(modes)
    return (modes.reshape(2, sites) if kind == "by spin" else modes.reshape(sites, 2).T).tolist()


def hubbard(sites, kind, time=1.0, ring=False, hop_observed=False):
    up, down = modes = numbering(kind, sites)
    bonds = [pair for spin in modes for pair in itertools.pairwise(spin + spin[:ring])]
    hops = " + ".join(f"cdag{a} c{b}" for a, b in bonds)
    filled = {*up[::2], *down[1::2]}
    observables = {f"n{site}": f"n{up[site]}" for site in range(sites)}
    if hop_observed:
        observables = {"current": f"1j cdag{up[0]} c{up[1]} + h.c.", "n": f"n{down[0]}"}
    return urcc_hw.Problem(
        hamiltonian=[
            f"{hops} + h.c.",
            " + ".join(f"3 n{a} n{b}" for a, b in zip(*modes, strict=True)),
        ],
        observables=observables,
        time=time,
        initial_state="".join("01"[mode in filled] for mode in range(2 * sites)),
    )


def counts(batch):
    rows = harness.rows_of(batch)
    return [np.mean([int(row[n]) for row in rows]) for n in ("two_qubit_gates", "two_qubit_depth")]


@pytest.mark.parametrize("kind", ["interleaved", "by spin", "random"])
@pytest.mark.parametrize("sites", [13, 40])
def test_a_step_of_a_hubbard_chain_takes_ten_gates_a_site_on_a_chip(sites, kind):
    batch = urcc_hw.generate(
        hubbard(sites, kind), method="trotter", steps=8, circuits=2, device=HEX156
    )
    gates, depth = counts(batch)
    assert gates <= 8 * 10 * sites and depth <= 8 * 10 + 2


def test_with_all_pairs_coupled_the_numbering_costs_nothing():
    found = {
        kind: counts(
            urcc_hw.generate(hubbard(14, kind), kind, method="trotter", steps=8, circuits=2)
        )[0]
        for kind in ("interleaved", "by spin", "random")
    }
    assert max(found.values()) <= 1.05 * found["by spin"] <= 1.05 * 8 * 8 * 14


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("by spin", {"method": "te-pai", "device": harness.line_device(8)}),
        ("random", {"method": "te-pai", "device": HEX156, "gateset": "rzz"}),
        ("interleaved", {"method": "urcc", "device": HEX156, "grouping": "commuting"}),
        ("random", {"method": "te-pai"}),
    ],
)
def test_swapped_fermions_meet_the_exact_values(kind, options, monkeypatch):
    # A Pauli network would replace most circuits of so few qubits.
    monkeypatch.setattr("urcc_hw.planning.gate_pilot._WIDEST_NETWORK", 0)
    problem = hubbard(4, kind, time=0.6, ring=True, hop_observed=True)
    result = urcc_hw.run(problem, "b", steps=3, circuits=600, shots=50, **options)
    assert harness.design_of("b").frame.modes.order and abs(result["current"].exact) > 0.2
    harness.assert_agrees(result, urcc_hw.exact_values(problem), 0.04)
    assert urcc_hw.validate("b", sample=4).largest_distance < 1e-9


def test_modes_past_64_are_swapped_like_the_first():
    problem = hubbard(34, "interleaved", time=0.4)
    batch = urcc_hw.generate(problem, method="te-pai", steps=2, circuits=30, device=HEX156)
    checked = urcc_hw.validate(batch, sample=2)
    assert checked.largest_difference < checked.truncation + 1e-6 < 0.02


@pytest.mark.parametrize("seed", range(10))
def test_every_pair_of_any_graph_meets_in_its_network(seed):
    rng, count = np.random.default_rng(seed), 4 + seed
    edges = [p for p in itertools.combinations(range(count), 2) if rng.random() < (seed + 2) / 11]
    hops = [Pauli(1 << a | 1 << b, (1 << b) - (2 << a)) for a, b in [(0, count - 1), *edges]]
    network = on_a_line(pairs_of(hops), count)
    assert sorted(network.order) == list(range(count)) and len(network.rounds) <= count
    assert set(map(modes_of, hops)) <= network.meetings().keys()
