"""Aligned layers, their twirls and insertions, and the cones of their errors."""

import itertools
import re

import cirq
import numpy as np
import pytest

import urcc_hw
from urcc_hw.batch.folder import manifest_of, stored_draws, table_of
from urcc_hw.compiler.aligned.cliffords import CLIFFORDS, rounded_at_random
from urcc_hw.compiler.aligned.cones import EXPOSURES, PREPARATION, NoiseSites, cones_of
from urcc_hw.compiler.aligned.pair_gates import pair_gate
from urcc_hw.compiler.aligned.quaternions import product
from urcc_hw.compiler.aligned.randomising import (
    INSERTION,
    InsertionRates,
    Style,
    insertions_for,
    randomised,
)
from urcc_hw.compiler.aligned.scheduling import Aligned, aligned
from urcc_hw.compiler.aligned.skeletons import Skeleton
from urcc_hw.compiler.gates import CNOT, CZ, ECR, GATE
from urcc_hw.compiler.native_gates import WITH_CZ, WITH_PRX, WITH_SX
from urcc_hw.qasm.cirq_circuit import to_cirq
from urcc_hw.qasm.reader import Program

from hidden_noise import line, quench

pytestmark = pytest.mark.slow
PAULIS = [cirq.unitary(gate) for gate in (cirq.I, cirq.X, cirq.Z, cirq.Y)]


def unitary(gates, qubits):
    order = cirq.LineQubit.range(qubits)
    circuit = to_cirq(Program(gates, np.arange(qubits)), order)
    return cirq.drop_terminal_measurements(circuit).unitary(order)


def written(circuit, style, inserted=(), number=0):
    flips = np.zeros((1, circuit.runs.shape[1]), bool)
    inserted = np.array(sorted(inserted), INSERTION)
    return randomised(circuit, style, inserted, flips, 0, np.array([number])).gates


@pytest.mark.parametrize("kind", [CZ, CNOT, ECR])
def test_a_gate_maps_paulis_as_its_matrix_does(kind):
    gate = unitary(np.array([(0, 0, 1, kind, 0, 0)], GATE), 2)
    pair, pairs = pair_gate(kind, 2, []), [np.kron(a, b) for b in PAULIS for a in PAULIS]
    for number, matrix in enumerate(pairs):
        assert abs(
            np.vdot(pairs[pair.after[number]], gate @ matrix @ gate.conj().T)
        ) == pytest.approx(4)
        assert pair.before[pair.after[number]] == number


@pytest.mark.parametrize(
    ("kind", "native"), [(CZ, WITH_CZ), (CZ, WITH_PRX), (CNOT, WITH_SX), (ECR, WITH_SX)]
)
@pytest.mark.parametrize("seed", range(4))
def test_aligning_and_twirling_keep_the_unitary(kind, native, seed):
    generator, rows = np.random.default_rng(seed), []
    for _ in range(60):
        a, b = generator.choice(4, 2, replace=False)
        angle = generator.choice([np.pi, np.pi / 2, generator.normal()])
        rotation = angle, a, -1, generator.choice([1, 2, 2, 3]), 0, 0
        rows.append((0, a, b, CZ, 0, 0) if generator.random() < 0.5 else rotation)
    gates, pair = np.array(rows, GATE), pair_gate(kind, 4, [[3, 1], [2, 0]])
    colours = (np.arange(4)[:, None] ^ np.arange(4)).astype(np.int16)
    circuit = aligned(gates, colours, pair)
    found = written(circuit, Style(pair, native, bool(seed % 2)), number=seed)
    assert abs(np.vdot(unitary(gates, 4), unitary(found, 4))) == pytest.approx(16)
    for partners in circuit.partners:
        busy = np.flatnonzero(partners)
        assert len(set(colours[busy, busy + partners[busy]].tolist())) == 1
    assert {(a, b) for a, b in found[["a", "b"]].tolist() if {a, b} == {1, 3}} <= {(3, 1)}


def random_circuit(generator, qubits, depth):
    """Return a brick wall with gaps, whose runs are Clifford gates with up to two rotations."""
    partners = np.zeros((depth, qubits), np.int16)
    for layer, first in itertools.product(range(depth), range(qubits - 1)):
        if first % 2 == layer % 2 and generator.random() < 0.8:
            partners[layer, first : first + 2] = 1, -1
    runs = CLIFFORDS[generator.integers(24, size=(depth + 1, qubits))]
    for _ in range(2):
        halves = generator.normal(size=(*runs.shape[:2], 1))
        halves *= generator.random(halves.shape) < 0.2
        axes = np.eye(3)[generator.integers(3, size=runs.shape[:2])]
        runs = product(runs, np.concatenate([np.cos(halves), np.sin(halves) * axes], axis=2))
    return Aligned(partners, runs, np.zeros(partners.shape))


def places_of(circuit, pair):
    """List every error of the model as an insertion."""
    for qubit in range(circuit.runs.shape[1]):
        yield 0, 0, qubit, 1
        for layer, offset in enumerate(circuit.partners[:, qubit]):
            if not offset or pair.leads[qubit, qubit + offset]:
                yield from ((0, layer + 1, qubit, pauli) for pauli in range(1, 16 if offset else 4))


@pytest.mark.parametrize("kind", [CZ, ECR])
@pytest.mark.parametrize("seed", range(6))
def test_errors_outside_a_cone_leave_its_term_alone(kind, seed):
    generator, qubits = np.random.default_rng(seed), 5
    circuit, pair = random_circuit(generator, qubits, 3), pair_gate(kind, qubits, [[2, 1]])
    sites, errors = (
        NoiseSites.of([(q, q + 1) for q in range(4)], pair),
        sorted(places_of(circuit, pair)),
    )
    read = np.arange(qubits)[None] == 2
    cones = cones_of(Skeleton.of(circuit), read, pair, sites, np.array(errors, INSERTION))
    inside = [errors[number] for number in cones.hits[:, 0]]
    outside = sorted(set(errors) - set(inside))
    measured = np.diag(1 - 2 * (np.arange(2**qubits) >> 2 & 1))

    def operator(inserted):
        matrix = unitary(written(circuit, Style(pair, WITH_CZ, True), inserted), qubits)
        return matrix.conj().T @ measured @ matrix

    def some(listed, count):
        return [listed[n] for n in generator.choice(len(listed), count, replace=False)]

    assert len(outside) > len(errors) / 4
    for others in ([], some(inside, 3)):
        for _ in range(4):
            assert operator(others + some(outside, 8)) == pytest.approx(operator(others), abs=1e-9)
    # The cone is no wider than it must be at the end of the circuit, and counts what it hits.
    for error in some([each for each in inside if each[1] == 3], 2):
        assert np.abs(operator([error]) - operator([])).max() > 1e-3
    site, exposure = np.divmod(cones.columns, len(EXPOSURES))
    counted = (EXPOSURES[exposure] & sites.modelled[site]).sum(axis=1) @ cones.counts
    assert counted == len(inside) + read.sum()
    assert np.any(site // qubits == PREPARATION)


def test_each_pauli_is_inserted_independently_at_its_rate():
    partners, circuits = np.array([[1, -1, 0]], np.int16), 100_000
    rates = InsertionRates(np.full((3, 3), 0.02), np.full(3, 0.05), np.array([0.1, 0, 0]))
    found = insertions_for(partners, pair_gate(CZ, 3, []).leads, rates, 0, np.arange(circuits))
    due = {(0, 0, 1): 0.1} | {(1, 0, pauli): 0.02 for pauli in range(1, 16)}
    due |= {(1, 2, pauli): 0.05 for pauli in range(1, 4)}
    marks = np.zeros((circuits, len(due)))
    columns = list(map(list(due).index, found[["row", "qubit", "pauli"]].tolist()))
    marks[found["circuit"], columns] = 1
    single = np.array(list(due.values()))
    both = np.outer(single, single) + np.diag(single - single**2)
    assert np.all(np.abs(marks.T @ marks / circuits - both) < 5 * np.sqrt(both / circuits))


def test_a_rotation_is_rounded_up_as_often_as_a_path_branches():
    runs = np.tile([np.cos(0.25), np.sin(0.25), 0, 0], (20_000, 1))
    rounded = rounded_at_random(runs, np.random.default_rng(0))
    assert {tuple(each) for each in rounded.round(3).tolist()} == {
        (1, 0, 0, 0),
        (0.707, 0.707, 0, 0),
    }
    assert np.mean(rounded[:, 1] > 0) == pytest.approx(np.sin(0.5) ** 2, abs=5 * 0.003)
    assert rounded_at_random(CLIFFORDS, np.random.default_rng(0)) == pytest.approx(CLIFFORDS)


def layers_in(text):
    """Return the pairs between each two barriers that have any, which must be all that is there."""
    stretches = [part.strip().splitlines() for part in re.split(r"barrier .*;", text)[1:-1:2]]
    assert all(line.startswith("cz") for lines in stretches for line in lines)
    return [{tuple(map(int, re.findall(r"\d+", line))) for line in lines} for lines in stretches]


@pytest.mark.parametrize(
    ("options", "most"),
    [
        ({"method": "te-pai"}, 50),
        ({"method": "te-pai", "overhead": 33}, 38),
        ({"method": "trotter", "steps": 10}, 21),
    ],
)
def test_the_anneal_is_written_in_a_few_layers_from_two_sets(tmp_path, options, most):
    batch = urcc_hw.generate(
        "anneal100", tmp_path, circuits=20, twirl=True, barriers=True, **options
    )
    found = [layers_in(batch.qasm(place)) for place in range(len(batch))]
    colours = list(map(set, batch.layers))
    assert len(colours) == 2
    assert all(layer <= colours[0] or layer <= colours[1] for layer in itertools.chain(*found))
    assert list(map(len, found)) == table_of(batch).counts[: len(batch), 3].tolist()
    assert np.mean(list(map(len, found))) <= most


@pytest.mark.parametrize(
    "options",
    [
        {"method": "urcc", "dialect": "qasm2", "grouping": "shadows"},
        {"dialect": "ibm", "device": line(5, "ecr")},
        {"dialect": "ibm", "device": line(5, "cx"), "randomisations": 3, "method": "urcc"},
        {"dialect": "iqm", "grouping": "commuting", "frame": "none"},
        {"dialect": "braket-ionq"},
        {"dialect": "braket-iqm", "method": "trotter", "steps": 2},
        {"dialect": "braket", "barriers": False},
        {"cancel_noise": False, "randomisations": 2, "gateset": "rzz", "noise_scales": (1, 2)},
    ],
)
def test_files_are_their_draws_with_the_recorded_paulis(tmp_path, options):
    usual = {"method": "te-pai", "cancel_noise": True, "gate_error": 0.2, "circuits": 24}
    batch = urcc_hw.generate(quench(), tmp_path, **usual | options)
    assert urcc_hw.validate(batch, sample=6).largest_distance < 1e-9
    if manifest_of(batch).guess:
        assert sum(len(stored_draws(batch, 1).insertions(n)) for n in range(24)) > 24


def test_validation_sees_a_pauli_that_is_not_recorded(tmp_path, monkeypatch):
    options = {"method": "te-pai", "cancel_noise": True, "gate_error": 0.2, "circuits": 24}
    batch = urcc_hw.generate(quench(), tmp_path, **options)
    monkeypatch.setattr(
        type(stored_draws(batch, 1)), "insertions", lambda *_: np.zeros(0, INSERTION)
    )
    with pytest.raises(urcc_hw.InputError, match="away from its draw's"):
        urcc_hw.validate(batch, sample=6)
