"""Lattices on chips whose qubits are numbered at random."""

import json

import numpy as np
import pytest

import urcc_hw
from urcc_hw.batch.folder import manifest_of
from urcc_hw.core.pauli import Pauli
from urcc_hw.frames.trotter_search.layers import layerings

import harness


def chip(name, seed=0):
    device = json.loads((harness.ROOT / "tests" / "data" / "inputs" / f"{name}.json").read_text())
    labels = np.random.default_rng(seed).permutation(device["qubits"]).tolist()
    return device | {"edges": [[labels[a], labels[b]] for a, b in device["edges"]]}


def ising(bonds, spins=None, time=0.5):
    spins = spins or 1 + int(np.max(bonds))
    terms = [f"X{q}" for q in range(spins)] + [f"Z{a} Z{b}" for a, b in bonds]
    every = " + ".join(f"Z{q}" for q in range(spins))
    return harness.tiny_problem(
        hamiltonian=" + ".join(terms),
        initial_state="0" * spins,
        observables={"z": every},
        time=time,
    )


def couplers_used(batch, bonds):
    labels = manifest_of(batch).layout.labels
    return [sorted((labels[a], labels[b])) for a, b in bonds]


def mean(batch, column):
    return np.mean([int(row[column]) for row in harness.rows_of(batch)])


@pytest.mark.parametrize(
    ("name", "device", "options", "gates", "depth"),
    [
        ("anneal_hex133", "hex133", {"method": "trotter", "steps": 10}, 3000, 62),
        ("anneal100", "hex156", {"method": "trotter", "steps": 10}, 1980, 42),
        ("anneal_hex133", "hex133", {"method": "te-pai"}, 1490, 47),
        ("anneal4x4", "grid4x4", {"method": "te-pai"}, 240, 64),
    ],
)
def test_the_workloads_need_no_swaps(name, device, options, gates, depth):
    batch = urcc_hw.generate(name, circuits=20, device=chip(device, seed=1), **options)
    assert mean(batch, "two_qubit_gates") <= gates and mean(batch, "two_qubit_depth") <= depth


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape", ["chain", "ring", "patch"])
def test_an_embedding_is_found_however_both_are_numbered(shape, seed):
    edges = json.loads((harness.ROOT / "tests/data/inputs/hex133.json").read_text())["edges"]
    bonds = {
        "chain": [(q, q + 1) for q in range(99)],
        "ring": [(q, (q + 1) % 20) for q in range(20)],
        "patch": [(a, b) for a, b in edges if max(a, b) < 53],
    }[shape]
    labels = np.random.default_rng(seed).permutation(1 + np.max(bonds)).tolist()
    bonds, device = [(labels[a], labels[b]) for a, b in bonds], chip("hex133", seed)
    batch = urcc_hw.generate(ising(bonds), circuits=2, method="trotter", steps=1, device=device)
    assert all(pair in list(map(sorted, device["edges"])) for pair in couplers_used(batch, bonds))


def test_dead_parts_are_avoided_and_poor_ones_too():
    device, rng = chip("hex156"), np.random.default_rng(1)
    rates = rng.choice([0.003, 0.05, 1.0], len(device["edges"]), p=[0.92, 0.06, 0.02])
    readout = rng.choice([0.01, 1.0], 156, p=[0.98, 0.02])
    device |= {"edge_errors": rates.tolist(), "readout_errors": readout.tolist()}
    bonds = [(q, q + 1) for q in range(39)]
    batch = urcc_hw.generate(ising(bonds), circuits=2, method="trotter", steps=1, device=device)
    edges = list(map(sorted, device["edges"]))
    assert {rates[edges.index(pair)] for pair in couplers_used(batch, bonds)} == {0.003}
    assert readout[manifest_of(batch).layout.labels].max() == 0.01


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("method", ["urcc", "te-pai"])
@pytest.mark.parametrize("way", ["ladders", "swaps"])
@pytest.mark.slow
def test_layers_keep_to_the_couplers_and_equal_their_draws(way, method, seed, monkeypatch):
    """The problems have wide strings with gaps, or a spin that has no bond."""
    monkeypatch.setattr("urcc_hw.planning.design.passes_for", lambda *_: [way, "blocks"])
    problem = harness.random_problem(seed, qubits=5, strength=4)
    problem = ising([(0, 1), (1, 2), (1, 3)], 5, time=1) if seed % 2 else problem
    options = {"method": method, "steps": 1, "overhead": 5, "device": chip("grid4x4", seed)}
    batch = urcc_hw.generate(problem, circuits=16, **options)
    assert urcc_hw.validate(batch, sample=1).largest_distance < 1e-9
    harness.import_exact_outcomes(batch)
    found = {(r.observable, r.time): r.value for r in urcc_hw.estimate(batch, centring=False)}
    assert found == pytest.approx(harness.drawn_means(batch), abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_swaps_that_join_blocks_leave_the_draws_as_they_are(seed, monkeypatch):
    """The bonds commute or exchange, with fields between them, on a graph that fits no line."""
    monkeypatch.setattr("urcc_hw.planning.design.passes_for", lambda *_: ["swaps", "blocks"])
    rng = np.random.default_rng(seed)
    kinds = ["Z", "XY", "XYZ"][seed % 3]
    bonds = [f"{rng.normal():.3f} {p}{a} {p}{b}" for a in range(6) for b in range(a) for p in kinds]
    fields = [f"{rng.normal():.3f} {p}{q}" for q in range(6) for p in "XZ" if rng.random() < 0.7]
    problem = harness.tiny_problem(
        hamiltonian=" + ".join(bonds[: 12 * len(kinds)] + fields).replace("+ -", "- "),
        initial_state="01+-rl",
        observables={"o": "X0 + Y1 Z2 - Z3 + Y4 X5"},
        time=0.4,
    )
    options = {"method": "te-pai", "steps": 2, "device": harness.line_device(6)}
    batch = urcc_hw.generate(problem, circuits=8, **options)
    assert urcc_hw.validate(batch, sample=1).largest_distance < 1e-9
    harness.import_exact_outcomes(batch)
    found = {(r.observable, r.time): r.value for r in urcc_hw.estimate(batch, centring=False)}
    assert found == pytest.approx(harness.drawn_means(batch), abs=1e-9)


@pytest.mark.parametrize(
    ("name", "device"),
    [("anneal4x4", "hex133"), pytest.param("hubbard6", "grid4x4", marks=pytest.mark.slow)],
)
@pytest.mark.slow
def test_with_no_embedding_there_are_fewer_gates_than_by_qiskit_level_3(name, device):
    from qiskit import qasm3, transpile

    graph, options = chip(device), {"circuits": 4, "method": "te-pai"}
    batch = urcc_hw.generate(name, "chip", device=graph, **options)
    free = urcc_hw.generate(name, "free", **options)
    coupling = graph["edges"] + [edge[::-1] for edge in graph["edges"]]
    routed = transpile(
        [qasm3.loads(free.qasm(number)) for number in range(4)],
        coupling_map=coupling,
        basis_gates=["cz", "rx", "ry", "rz"],
        optimization_level=3,
        seed_transpiler=0,
        num_processes=1,
    )
    assert mean(batch, "two_qubit_gates") < np.mean([c.count_ops()["cz"] for c in routed])


@pytest.mark.parametrize(("name", "colours"), [("hex133", 3), ("hex156", 3), ("grid4x4", 4)])
def test_a_layer_takes_as_many_rounds_as_bonds_meet_at_a_qubit(name, colours):
    strengths = {Pauli.from_label(f"Z{a} Z{b}"): 1.0 for a, b in chip(name)["edges"]}
    ((layer,),) = layerings(strengths, complete=True)
    assert len(layer) == colours
    assert all(sum(p.support for p in members).bit_count() == 2 * len(members) for members in layer)


def test_the_frame_does_not_count_on_a_saving_that_a_line_of_qubits_lacks():
    problem = urcc_hw.Problem(
        lattice={"chain": 4},
        hamiltonian=[{"bonds": "Z[i] Z[j]", "sites": "0.8 X[i]"}],
        observables={"z": {"sites": "Z[i]"}},
        time=1,
        initial_state="0000",
    )
    line = [[0, 1], [1, 2], [2, 3]]
    batch = urcc_hw.generate(problem, method="te-pai", overhead=1.05, circuits=30, device=line)
    assert urcc_hw.status(batch).times[0].two_qubit_gates < 30
