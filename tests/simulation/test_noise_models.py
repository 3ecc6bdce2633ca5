"""Every engine against a density matrix that is built from Qiskit's matrices."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Pauli
from scipy import stats

import urcc_hw
from urcc_hw import InputError
from urcc_hw.batch.folder import manifest_of, read_program
from urcc_hw.devices.noise_files import noise_model_text
from urcc_hw.devices.noise_model import NoiseModel
from urcc_hw.qasm.qiskit_circuit import named_gates
from urcc_hw.qasm.reader import QasmReader
from urcc_hw.simulation.mps_engine import MpsEngine
from urcc_hw.simulation.noise import Noise
from urcc_hw.simulation.physical_rates import physical_model
from urcc_hw.simulation.stabilisers import clifford_samples
from urcc_hw.simulation.table import ENGINES

import harness

pytestmark = pytest.mark.slow

CHAIN = urcc_hw.Problem(
    lattice={"chain": 3},
    hamiltonian=[{"bonds": "Z[i] Z[j]", "sites": "0.4 X[i]"}],
    observables={"z": {"each_site": "Z[i]"}},
    initial_state="010",
    time=0.6,
)
CANCELLING = {"cancel_noise": True, "gate_error": 0.01}
BATCHES = {
    "cz": CANCELLING,
    "ecr": CANCELLING | {"dialect": "ibm", "device": harness.line_device(3, 4) | {"gate": "ecr"}},
    "prx": CANCELLING | {"dialect": "braket-iqm", "device": harness.line_device(3, 1)},
    "cx": CANCELLING | {"dialect": "braket-ionq"},
    "no layers": {},
}
LEAST_P_VALUE = 1e-5


def generated(name, shots=10, problem=CHAIN):
    options = {"method": "trotter", "segments": 2, "circuits": 4, "workers": 1} | BATCHES[name]
    return urcc_hw.generate(problem, "batch", shots=shots, **options)


def uneven_model(manifest):
    """Return a model in which a few strong errors make each qubit and each axis differ."""
    rng, labels = np.random.default_rng(2), manifest.spelling.labels
    pairs = itertools.chain(*manifest.labelled_layers or [itertools.combinations(labels, 2)])

    def rates(size, scale):
        return np.append(0, scale * rng.dirichlet([0.15] * (size - 1)))[None]

    return NoiseModel(
        gate=manifest.pair_gate_name,
        couplers={pair: rates(16, 0.06) for pair in pairs},
        waits={label: rates(4, 0.04) for label in labels},
        preparations={label: rng.random(1) / 10 for label in labels},
        readouts={label: rng.random(1) / 10 for label in labels},
    )


def exact_probabilities(manifest, text, model, pulse_error=0.0):
    """Return the probabilities of the outcomes, with c[0] as the most significant bit."""
    gates, measured = QasmReader(manifest.spelling).read(text)
    labels, size = manifest.spelling.labels, manifest.bits
    state = np.diag(np.eye(2**size, dtype=complex)[0])

    def apply(rates, *qubits):
        for pauli in np.flatnonzero(rates):
            letters = dict(zip(qubits, ("IXZY"[pauli & 3], "IXZY"[pauli >> 2]), strict=False))
            matrix = Pauli("".join(letters.get(q, "I") for q in range(size))[::-1]).to_matrix()
            state[:] += (1 - np.exp(-2 * rates[pauli])) / 2 * (matrix @ state @ matrix - state)

    def wait(qubits, layers):
        for qubit in qubits:
            apply(model.waits[labels[qubit]][0] * (layers - clocks[qubit]), qubit)
            clocks[qubit] = layers

    clocks, listed = [0] * size, named_gates(gates)
    for qubit, label in enumerate(labels):
        apply([0, model.preparations[label][0]], qubit)
    for name, values, on in listed:
        if len(on) == 2:
            wait(on, max(clocks[qubit] for qubit in on))
        elif manifest.layers is not None:
            wait(range(size), max(clocks))
        getattr(circuit := QuantumCircuit(size), name)(*values, *on)
        matrix = Operator(circuit).data
        state[:] = matrix @ state @ matrix.conj().T
        if len(on) == 2:
            clocks[on[0]] = clocks[on[1]] = clocks[on[0]] + 1
            apply(model.coupler(*(labels[qubit] for qubit in on))[0], *on)
        elif name != "rz":
            apply(np.array([0, 1, 1, 1]) * -np.log1p(-4 * pulse_error / 3) / 4, *on)
    wait(range(size), max(clocks))
    for qubit, label in enumerate(labels):
        apply([0, model.readouts[label][0]], qubit)
    return state.diagonal().real.reshape([2] * size).T.transpose(measured).ravel()


def p_value(counts, probabilities):
    observed = np.array([counts.get(f"{outcome:03b}", 0) for outcome in range(8)])
    return stats.chisquare(observed, observed.sum() * probabilities).pvalue


def exchanged(model):
    couplers = {p: r.reshape(4, 4).T.reshape(1, 16) for p, r in model.couplers.items()}
    return replace(model, couplers=couplers)


@pytest.mark.parametrize(
    ("engine", "name"),
    [*itertools.product(["fast", "cirq"], BATCHES), ("mps", "ecr"), ("mps", "no layers")],
)
def test_an_engine_follows_a_models_density_matrix(engine, name):
    batch = generated(name, shots=10_000 if engine == "mps" else 200_000)
    manifest, text = manifest_of(batch), read_program(batch, 0)
    model = uneven_model(manifest)
    pulse_error = 0.004
    noise = Noise(0, pulse_error, 0, 0).with_model(model, manifest)
    counts = ENGINES[engine](manifest, 0, noise).counts(text, 0)
    assert p_value(counts, exact_probabilities(manifest, text, model, pulse_error)) > LEAST_P_VALUE
    wrong = exact_probabilities(manifest, text, exchanged(model), pulse_error)
    assert p_value(counts, wrong) < LEAST_P_VALUE


@pytest.mark.parametrize("name", ["cz", "ecr", "prx", "cx"])
def test_stim_runs_the_learning_rows_with_the_same_noise(name, monkeypatch):
    batch = generated(name)
    manifest = manifest_of(batch)
    model, reader = uneven_model(manifest), QasmReader(manifest.spelling)
    engine = ENGINES["fast"](manifest, 0, Noise(0, 0.004, 0, 0).with_model(model, manifest))
    monkeypatch.setattr(engine, "counts", None)
    monkeypatch.setattr(type(manifest), "shots_of", lambda *_: 50_000)
    texts = {int(n): read_program(batch, int(n)) for n in np.flatnonzero(manifest.learns)}
    assert all(clifford_samples(reader.read(text), 2).shape == (2, 3) for text in texts.values())
    assert clifford_samples(reader.read(read_program(batch, 0)), 2) is None
    shallow = [row for row in texts.items() if 2 <= np.sum(reader.read(row[1]).gates["b"] >= 0) < 9]
    right, wrong = [], []
    for number, counts, _ in engine.outcomes(shallow[:6]):
        for values, each in ((right, model), (wrong, exchanged(model))):
            values.append(
                p_value(counts, exact_probabilities(manifest, texts[number], each, 0.004))
            )
    assert min(right) > LEAST_P_VALUE > min(wrong)


@pytest.mark.parametrize("errors", [(0.05, 0.01, 0.02, 0.1), (0.97, 0.0, 0.0, 0.0)])
def test_stim_and_the_state_vector_agree_on_plain_errors(errors, monkeypatch):
    batch = generated("prx")
    manifest = manifest_of(batch)
    monkeypatch.setattr(type(manifest), "shots_of", lambda *_: 30_000)
    engine = ENGINES["fast"](manifest, 0, Noise(*errors))
    rows = [(int(n), read_program(batch, int(n))) for n in np.flatnonzero(manifest.learns)[:5]]
    for (number, text), outcome in zip(rows, engine.outcomes(rows), strict=True):
        both = outcome.counts, engine.counts(text, number)
        table = [[each.get(key, 0) for key in both[0] | both[1]] for each in both]
        assert stats.chi2_contingency(table).pvalue > LEAST_P_VALUE


def test_shots_that_share_their_faults_keep_the_mean_and_the_user_is_told(monkeypatch, caplog):
    monkeypatch.setattr(MpsEngine, "shots_in_a_pattern", classmethod(lambda *_: 7))
    batch = generated("cz", shots=20)
    manifest, text = manifest_of(batch), read_program(batch, 0)
    model = uneven_model(manifest)
    noise = Noise(0, 0, 0, 0).with_model(model, manifest)
    runs = [MpsEngine(manifest, seed, noise).counts(text, 0) for seed in range(400)]
    shares = np.array([[run.get(f"{k:03b}", 0) / 20 for k in range(8)] for run in runs])
    misses = shares.mean(axis=0) - exact_probabilities(manifest, text, model)
    assert shares.sum(axis=1) == pytest.approx(1)
    assert np.all(np.abs(misses) < harness.SIGMAS * stats.sem(shares))
    urcc_hw.simulate(batch, engine="mps", gate_error=0.01, workers=1)
    assert "up to 7 shots of a circuit share" in caplog.text


@pytest.mark.parametrize("engine", ["fast", "mps"])
def test_each_row_gets_its_shots_and_a_model_is_known_by_its_rates(engine):
    batch = generated("ecr")
    manifest = manifest_of(batch)
    model, shots = uneven_model(manifest), sum(int(row["shots"]) for row in harness.rows_of(batch))
    Path("model.json").write_text(noise_model_text(model))
    gains = [
        urcc_hw.simulate(batch, engine=engine, noise_model=given, workers=1).shots
        for given in (model, "model.json", exchanged(model))
    ]
    assert gains == [shots, 0, shots]


def test_what_a_model_lacks_is_refused_or_said(caplog):
    batch = generated("cz")
    model = uneven_model(manifest_of(batch))
    for given, options, message in [
        (
            replace(model, couplers={(0, 1): model.couplers[0, 1]}),
            {},
            "no cz on the qubits 1 and 2",
        ),
        (replace(model, gate="cx"), {}, "that of cx gates"),
        (model, {"gate_error": 0.01}, "leave out --gate-error"),
        (model, {"readout_error": 0.01}, "leave out --readout-error"),
    ]:
        with pytest.raises(InputError, match=message):
            urcc_hw.simulate(batch, noise_model=given, workers=1, **options)
    bare = replace(model, waits={}, readouts={})
    urcc_hw.simulate(batch, noise_model=bare, readout_error=0.01, workers=1)
    assert "has no wait error for 3 of the 3 qubits" in caplog.text


@pytest.mark.parametrize("name", ["cz", "ecr"])
def test_negative_rates_that_are_only_a_gauge_change_no_outcome(name, caplog):
    batch = generated(name)
    manifest, text = manifest_of(batch), read_program(batch, 0)
    model, label = uneven_model(manifest), manifest.spelling.labels[1]
    expected = exact_probabilities(manifest, text, model)
    model.preparations[label] -= 0.1
    model.readouts[label] += 0.1
    getattr(gate := QuantumCircuit(2), model.gate)(0, 1)
    for pair, rates in model.couplers.items():
        for letter in "XYZ":
            before = Pauli(f"I{letter}" if pair[0] == label else f"{letter}I")
            for pauli, shift in ((before, -0.05), (before.evolve(gate, frame="s"), 0.05)):
                rates[0, (pauli.x + 2 * pauli.z) @ [1, 4]] += shift
    physical = physical_model(model)
    assert model.preparations[label] < 0 <= min(r.min() for r in physical.couplers.values())
    assert exact_probabilities(manifest, text, physical) == pytest.approx(expected, abs=1e-6)
    assert "negative" not in caplog.text


def test_other_negative_rates_keep_their_sites_total(caplog):
    waits = {0: np.array([[0, 0.01, 0.004, -0.002]]), 1: np.array([[0, 0.001, 0, -0.002]])}
    physical = physical_model(NoiseModel(waits=waits))
    assert physical.waits[0][0] == pytest.approx([0, 0.009, 0.003, 0])
    assert not physical.waits[1].any() and "negative" in caplog.text and waits[0][0, 3] < 0
