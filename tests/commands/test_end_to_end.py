import json
import math
from pathlib import Path

import pytest
from qiskit import qasm3
from qiskit.quantum_info import Statevector

import urcc_hw

import harness
import reference


@pytest.mark.parametrize(
    ("name", "circuits", "largest_stderr"),
    [("spin3", None, 0.05), ("spin3_lab", 2000, 0.05), ("h2", 1000, 0.06), ("chain12", 450, 0.1)],
)
def test_examples_agree_with_qutip(name, circuits, largest_stderr):
    result = urcc_hw.run(name, circuits=circuits)
    published = {(o, t): value for o, t, value in reference.published_values(name)}
    exact = {
        (row.observable, row.time): published[row.observable, round(row.time, 6)] for row in result
    }
    harness.assert_agrees(result, exact, largest_stderr)
    assert not result.warnings


def test_chain100_generates():
    batch = urcc_hw.generate("chain100", circuits=6)
    assert batch.path == Path("qasm_out/chain100")
    assert "qubit[101] q;" in batch.qasm(5)


@pytest.mark.parametrize(
    ("hamiltonian", "angles"),
    [
        (("Heaviside(t - 1)", "X0"), [0, 0, 1]),
        (("0", "X0"), [0, 0, 0]),
        ("7 I", [0, 0, 0]),
        (["X0", "-X0"], [0, 0, 0]),
        (("1e5/sqrt(pi) * exp(-((t - 0.3)/1e-5)**2)", "-0.6 X0"), [0, -0.6, -0.6]),
    ],
)
def test_pulses_and_stretches_with_no_hamiltonian(hamiltonian, angles):
    times = [0, 0.5, 2]
    problem = harness.tiny_problem(hamiltonian=hamiltonian, observables={"y": "Y0"}, time=times)
    exact = {("y", time): -math.sin(2 * angle) for time, angle in zip(times, angles, strict=True)}
    harness.assert_agrees(urcc_hw.run(problem, circuits=500), exact, 0.08)


@pytest.mark.slow
def test_qiskit_runs_the_files_to_the_same_estimates():
    batch = urcc_hw.generate(harness.tiny_problem(), circuits=500, shots=10_000)
    counts = {}
    for number, row in enumerate(harness.rows_of(batch)):
        load = qasm3.loads if number < 3 else qasm3.loads_experimental
        circuit = load((batch.path / row["file"]).read_text())
        state = Statevector(circuit.remove_final_measurements(inplace=False))
        state.seed(number)
        counts[row["id"]] = {bits: int(n) for bits, n in state.sample_counts(10_000).items()}
    Path("counts.json").write_text(json.dumps(counts))
    urcc_hw.import_(batch, "counts.json", format="qiskit")
    urcc_hw.simulate(batch)
    by_qiskit = urcc_hw.estimate(batch, origin="device")
    harness.assert_agrees(by_qiskit, urcc_hw.exact_values(harness.tiny_problem()), 0.07)
    for ours, theirs in zip(urcc_hw.estimate(batch, origin="simulation"), by_qiskit, strict=True):
        # The circuits are the same, so only shot noise differs: at most weight 2 times norm 2.
        assert abs(ours.value - theirs.value) < harness.SIGMAS * 4 * math.sqrt(2 / ours.shots)
