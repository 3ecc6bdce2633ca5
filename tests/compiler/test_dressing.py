"""Twirling and folding."""

import functools
import itertools

import cirq
import numpy as np
import pytest
from scipy import stats

import urcc_hw
from urcc_hw import InputError
from urcc_hw.compiler.dressing import dressed
from urcc_hw.compiler.gates import CZ, GATE, Circuits
from urcc_hw.qasm.cirq_circuit import to_cirq
from urcc_hw.qasm.reader import Program

import harness


def pairs(batch):
    return np.array([int(row["two_qubit_gates"]) for row in harness.rows_of(batch)])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"optimize": 0, "method": "te-pai"},
        {"optimize": 1, "device": harness.line_device(5)},
        {"device": harness.line_device(5), "dialect": "ibm", "frame": "trotter"},
        {"device": harness.line_device(5, 1), "dialect": "braket-iqm"},
        {"dialect": "braket-ionq", "grouping": "commuting"},
        {"gateset": "rzz", "optimize": 1},
    ],
    ids=str,
)
def test_dressed_files_give_exactly_the_mean_of_their_draws_at_every_scale(options):
    problem = harness.random_problem(4, qubits=3, strength=2)
    batch = urcc_hw.generate(problem, circuits=36, twirl=True, noise_scales=[3, 1, 2], **options)
    assert urcc_hw.validate(batch, sample=3).largest_distance < 1e-9
    harness.import_exact_outcomes(batch)
    expected = harness.drawn_means(batch)
    for row in urcc_hw.estimate(batch, centring=False, extrapolate=True):
        assert row.value == pytest.approx(expected[row.observable, row.time], abs=1e-9)
        assert [mean for _, mean, _ in row.scales] == pytest.approx([row.value] * 3, abs=1e-9)


@pytest.mark.parametrize("options", [{"gateset": "clifford+t"}, {"grouping": "shadows"}], ids=str)
def test_words_and_random_bases_can_be_dressed_too(options):
    batch = urcc_hw.generate(
        harness.tiny_problem(), circuits=8, twirl=True, noise_scales=[1, 3], **options
    )
    assert urcc_hw.validate(batch, sample=3).largest_distance < 1e-9
    first, second = harness.rows_of(batch)[:2]
    assert (first["weight"], first["basis"]) == (second["weight"], second["basis"])


def test_a_twirl_adds_no_two_qubit_gate_and_a_fold_multiplies_them():
    problem, options = harness.tiny_problem(), {"circuits": 300, "optimize": 1, "frame": "none"}
    plain = urcc_hw.generate(problem, "plain", **options)
    assert np.array_equal(
        pairs(urcc_hw.generate(problem, "t", twirl=True, **options)), pairs(plain)
    )
    folded = urcc_hw.generate(problem, noise_scales=(1, 1.5, 5), **options)
    once, between, five = pairs(folded).reshape(-1, 3).T
    assert np.array_equal(five, 5 * once)
    assert stats.binomtest((between - once).sum() // 2, once.sum(), 0.25).pvalue > 1e-4
    assert [row["noise_scale"] for row in harness.rows_of(folded)[:3]] == ["1", "1.5", "5"]


def test_a_twirl_turns_a_coherent_error_into_a_pauli_channel():
    count, qubits = 1600, cirq.LineQubit.range(2)
    circuits = Circuits(np.arange(count + 1), np.array([(0, 0, 1, CZ, 0, 0)] * count, GATE))
    offsets, gates = dressed(
        circuits, np.ones(count), True, np.zeros((count, 0), bool), 0, np.arange(count)
    )
    words = [gates[start:stop].tobytes() for start, stop in itertools.pairwise(offsets)]
    distinct, counts = np.unique(np.array(words, object), return_counts=True)
    assert len(distinct) == 16 and stats.chisquare(counts).pvalue > 1e-4
    error, channels = cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=0)), []
    for word in distinct:
        steps = list(
            to_cirq(Program(np.frombuffer(word, GATE), np.arange(2)), qubits).all_operations()
        )
        noisy = ([op, error(*qubits)] if len(op.qubits) == 2 else op for op in steps[:-1])
        channels.append(cirq.unitary(cirq.Circuit(noisy)) @ cirq.unitary(cirq.CZ))
    single = list(map(cirq.unitary, (cirq.I, cirq.X, cirq.Y, cirq.Z)))
    paulis = np.array(
        [functools.reduce(np.kron, pair) for pair in itertools.product(single, single)]
    )
    transfer = np.einsum("pij,cjk,qkl,cil->pq", paulis, channels, paulis, np.conj(channels)) / 64
    assert np.allclose(transfer, np.diag(np.diag(transfer))) and np.diag(transfer).real.min() < 0.9


def test_readout_flips_make_an_asymmetric_error_symmetric():
    problem = harness.tiny_problem(hamiltonian="Z0 Z1", initial_state="00", observables={"z": "Z0"})
    batch = urcc_hw.generate(
        problem, circuits=1000, shots=50, method="trotter", twirl=True, optimize=1
    )
    urcc_hw.simulate(batch, readout_error=(0, 0.2))
    row = urcc_hw.estimate(batch)["z"]
    assert abs(row.value - 0.8) < harness.SIGMAS * row.stderr < 0.05


def test_a_transpiler_leaves_the_folds():
    from qiskit import transpile

    batch = urcc_hw.generate(harness.tiny_problem(), circuits=8, noise_scales=(1, 3), optimize=1)
    kept = transpile(batch.qiskit_circuit(1), basis_gates=["cz", "sx", "rz"], optimization_level=3)
    assert kept.count_ops()["cz"] == pairs(batch)[1] > 0


def test_an_extension_keeps_the_scales_in_step():
    options = {"twirl": True, "noise_scales": (1, 3, 5)}
    problem = harness.tiny_problem(time=[0.4, 0.9])
    urcc_hw.generate(problem, "b", circuits=100, **options)
    extended, direct = (urcc_hw.generate(problem, name, circuits=116, **options) for name in "bc")
    assert harness.snapshot(extended.path / "circuits") == harness.snapshot(
        direct.path / "circuits"
    )
    assert harness.rows_of(extended) == harness.rows_of(direct)


@pytest.mark.parametrize("scales", [(3, 5), (1, 1), (0.5, 1), "1,3", 3, (), (1, np.nan), (1, 99)])
def test_other_scales_are_refused(scales):
    with pytest.raises(InputError, match="noise scale"):
        urcc_hw.generate("h2", noise_scales=scales)
