import math
import re
from pathlib import Path

import cirq
import numpy as np
import pytest
from scipy import stats

import urcc_hw
from urcc_hw import InputError
from urcc_hw.batch.folder import manifest_of
from urcc_hw.batch.results import chosen_imports
from urcc_hw.estimation.tally import tally_results
from urcc_hw.qasm.cirq_importer import load_with_cirq
from urcc_hw.simulation.noise import Noise
from urcc_hw.simulation.table import ENGINES

import harness


@pytest.mark.parametrize("engine", ["fast", "cirq"])
def test_noisy_shots_follow_the_density_matrix(engine):
    batch = urcc_hw.generate(
        harness.tiny_problem(), circuits=4, shots=20_000, optimize=1, segments=4
    )
    program = batch.qasm(1).encode()
    gates, measured = load_with_cirq(program)
    errors = {1: cirq.depolarize(0.02), 2: cirq.depolarize(0.05, 2)}
    noisy = cirq.Circuit(
        [op] + [errors[len(op.qubits)].on(*op.qubits)] * (not isinstance(op.gate, cirq.Rz))
        for op in gates.all_operations()
    )
    probabilities = np.diag(
        cirq.final_density_matrix(noisy, qubit_order=measured, dtype=np.complex128)
    ).real
    confusion = np.array([[0.97, 0.1], [0.03, 0.9]])
    expected = 20_000 * np.kron(np.kron(confusion, confusion), confusion) @ probabilities
    counts = ENGINES[engine](manifest_of(batch), 0, Noise(0.05, 0.02, 0.03, 0.1)).counts(program, 0)
    assert stats.chisquare([counts[f"{k:03b}"] for k in range(8)], expected).pvalue > 1e-4


def test_damping_is_reported_and_normalising_undoes_most_of_it(network_only):
    batch = urcc_hw.generate("spin3", circuits=3000, shots=10, frame="none")
    urcc_hw.simulate(batch)
    assert not urcc_hw.estimate(batch).warnings
    urcc_hw.simulate(batch, gate_error=0.008)
    result, exact = urcc_hw.estimate(batch, normalise=True), 0.71933918
    row = result["z1"]
    gates = urcc_hw.status(batch).times[0].two_qubit_gates
    assert row.damping == pytest.approx(0.992**gates, abs=0.06)
    assert "noise, not sampling, limits the result" in result.warnings[0]
    assert row.value == urcc_hw.estimate(batch, centring=False)["z1"].value
    assert exact - row.value > 5 * row.stderr
    assert abs(exact - row.mitigated) < 3 * row.mitigated_stderr < 0.2


def test_normalising_undoes_global_depolarising_noise_where_some_signs_are_never_read():
    problem = urcc_hw.Problem(
        hamiltonian=[("cos(t)", "Z0 Z1 + 0.7 X1 X2 + 0.6 Z2 + 0.5 X0 - 0.4 Y1 + 0.5 Z0 Y2")],
        observables={"o": "X0 + Y2 + Z0"},
        time=0.1,
        initial_state="0+r",
    )
    batch = urcc_hw.generate(problem, circuits=1000, shots=1000, overhead=1.3, frame="none")
    unread = [re.search(r"q3=[01]$", row["readout"]) for row in harness.rows_of(batch)]
    assert sum(map(bool, unread)) > 20
    # Three shots in five are as they should be, and the rest are uniform.
    noisy = {
        name: {f"{k:04b}": 3 * counts.get(f"{k:04b}", 0) + 125 for k in range(16)}
        for name, counts in harness.ideal_counts(batch).items()
        if "check" not in name
    }
    urcc_hw.import_(batch, harness.write_jsonl(Path("noisy.jsonl"), noisy))
    row, exact = (
        urcc_hw.estimate(batch, normalise=True)["o"],
        urcc_hw.exact_values(problem)["o", 0.1],
    )
    allowed = harness.SIGMAS * row.mitigated_errors["sampling"]
    assert abs(row.mitigated - exact) < allowed < abs(row.value / row.damping - exact)


@pytest.mark.parametrize("options", [{}, {"optimize": 1, "device": harness.line_device(3)}])
@pytest.mark.slow
def test_readout_correction_is_right_with_the_rates_uncertainty_included(options):
    problem = harness.tiny_problem(observables={"o": "Z0 Z1 + 0.5 Z0"}, time=0.3)
    rows, options = [], options | {"circuits": 100, "shots": 300, "overhead": 1.05, "frame": "none"}
    for seed in range(25):
        batch = urcc_hw.generate(problem, str(seed), seed=seed, **options)
        urcc_hw.simulate(batch, readout_error=(0.03, 0.12))
        result = urcc_hw.estimate(batch, correct_readout=True)
        rows.append(result["o"])
    assert np.mean(result.readout_errors, axis=0) == pytest.approx([0.03, 0.12], abs=0.03)
    values = np.array([row.mitigated for row in rows])
    stated = np.mean([row.mitigated_stderr for row in rows])
    assert (
        abs(values.mean() - urcc_hw.exact_values(problem)["o", 0.3]) < harness.SIGMAS * stated / 5
    )
    assert 0.5 < values.std(ddof=1) / stated < 1.5


def test_each_qubits_own_rate_follows_it_through_swaps():
    problem = harness.random_problem(5, qubits=4, strength=2)
    batch = urcc_hw.generate(problem, circuits=40, optimize=1, device=harness.line_device(5))
    labels, lines = manifest_of(batch).layout.labels, {"ideal": {}, "misread": {}}
    for name in batch.ids:
        order = [labels.index(q.x) for q in list(batch.circuit(name).all_operations())[-1].qubits]
        ideal = harness.probabilities_of(batch, name)
        misread = np.kron(np.eye(16), [[0.95, 0.2], [0.05, 0.8]]) @ ideal
        for kind, probabilities in (("ideal", ideal), ("misread", misread)):
            outcomes = ("".join(str(k >> q & 1) for q in order) for k in range(32))
            lines[kind][name] = dict(
                zip(outcomes, np.rint(probabilities * 1e10).tolist(), strict=True)
            )
    values = []
    for kind, counts in lines.items():
        twin = urcc_hw.generate(
            problem, kind, circuits=40, optimize=1, device=harness.line_device(5)
        )
        urcc_hw.import_(twin, harness.write_jsonl(Path("r.jsonl"), counts))
        values.append([row.mitigated for row in urcc_hw.estimate(twin, correct_readout=True)])
    assert values[1] == pytest.approx(values[0], abs=1e-6)


def test_corrections_are_refused_or_left_out_when_nothing_supports_them(batch):
    urcc_hw.import_(batch, harness.write_jsonl(Path("dead.jsonl"), harness.random_counts(batch)))
    with pytest.raises(InputError, match="check circuits"):
        urcc_hw.estimate(batch, correct_readout=True)
    assert urcc_hw.estimate(batch, normalise=True)["mixed"].mitigated is None
    urcc_hw.run(harness.tiny_problem(), "plain", circuits=40, method="te-pai")
    with pytest.raises(InputError, match="ancilla"):
        urcc_hw.estimate("plain", normalise=True)


@pytest.mark.parametrize("by_depth", [True, False])
def test_missing_circuits_are_pointed_out_when_they_are_the_deep_ones(by_depth, network_only):
    batch = urcc_hw.generate("spin3_lab", circuits=100)
    rows = harness.rows_of(batch)
    if by_depth:
        rows.sort(key=lambda row: int(row["two_qubit_gates"]))
    counts = harness.ideal_counts(batch)
    urcc_hw.import_(
        batch, harness.write_jsonl(Path("r.jsonl"), {r["id"]: counts[r["id"]] for r in rows[:350]})
    )
    assert ("they are the deep ones" in urcc_hw.estimate(batch).warnings[0]) == by_depth


def test_the_estimate_follows_the_latest_noise_model_even_back_to_an_earlier_one(batch):
    results = []
    for error in (0, 0.05, 0):
        urcc_hw.simulate(batch, gate_error=error)
        results.append(urcc_hw.estimate(batch))
    assert results[0] == results[2] != results[1]


def test_the_normalised_error_is_that_of_a_ratio():
    problem = harness.tiny_problem(observables={"o": "Z0"})
    batch = urcc_hw.generate(problem, circuits=400, shots=20, allotment="norm", frame="none")
    urcc_hw.simulate(batch, gate_error=0.1)
    imports = chosen_imports(batch, None)
    fixed = tally_results(batch, imports, only_fixed=True).means
    columns = np.hstack([tally_results(batch, imports).means - fixed, fixed])
    assert 0 < fixed[:, 0].mean() < 0.5

    def ratio(signs, values, fixed_signs, fixed_values):
        return fixed_values + values / signs * (1 - fixed_signs)

    left_out = ratio(*((columns.sum(axis=0) - columns) / 399).T)
    row = urcc_hw.estimate(batch, normalise=True)["o"]
    assert row.mitigated == pytest.approx(ratio(*columns.mean(axis=0)))
    sampling = row.mitigated_errors["sampling"]
    assert sampling == pytest.approx(np.sqrt(399) * left_out.std(), rel=0.01)
    assert row.mitigated_stderr == pytest.approx(math.hypot(*row.mitigated_errors.values()))
