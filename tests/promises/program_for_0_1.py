"""A user's program, written against release 0.1. It is never edited to suit a later release."""

import csv
import json
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cirq
from matplotlib.figure import Figure

import urcc_hw

problem = urcc_hw.Problem(
    hamiltonian=[("a * cos(t)", "X0 X1"), {"terms": "0.3 Z0", "frame": True}, "0.2 Y1"],
    observables={"z0": "Z0", "sum": "Z0 + Z1 + 1 I"},
    time=[0.3, "pi/5"],
    initial_state="01",
    qubits=2,
    parameters={"a": 0.4},
    name="mine",
)
assert (problem.name, problem.qubits, problem.parameters) == ("mine", 2, {"a": 0.4})
assert urcc_hw.load_problem(problem) is problem and urcc_hw.load_problem("h2").qubits == 4
late = problem.times[1]
exact = urcc_hw.exact_values(problem)["z0", late]
assert 0.8 < exact < 0.95
coarse = urcc_hw.exact_values(problem, method="qdrift", overhead=None, segments=3)["z0", late]
assert 1e-3 < abs(coarse - exact) < 0.1
assert abs(urcc_hw.exact_values(problem, method="trotter", segments=20)["z0", late] - exact) < 1e-3


def agrees(result):
    row = result["z0", late]
    return 0 < row.stderr < 0.15 and abs(row.value - exact) < 4.5 * row.stderr


plan = urcc_hw.plan(
    problem,
    error=0.2,
    gate_error=0.002,
    provider="ibm",
    job_price=1,
    circuit_price=0.1,
    shot_price=0.001,
    method="te-pai",
    overhead=1.5,
    shots=10,
    frame="none",
    optimize=1,
    grouping="ldf",
    allotment="norm",
    gateset="cz",
    synthesis_bias=0,
    dialect="qasm3",
    device=None,
)
(choice,) = plan
assert plan.recommended == "te-pai" and plan["te-pai"] == choice and choice.cost > 0
assert plan.to_json()["command"] == choice.command and choice.command in str(plan)
assert len(urcc_hw.generate(problem, "planned", **choice.options)) == 2 * choice.circuits

with ThreadPoolExecutor(2) as pool:
    batch = urcc_hw.generate(
        problem,
        "mine",
        circuits=100,
        error=None,
        shots=10,
        seed=3,
        overhead=1.5,
        segments=None,
        method="urcc",
        frame="auto",
        optimize=2,
        grouping="overlapped",
        allotment="variance",
        gateset="cz",
        synthesis_bias=0,
        dialect="qasm3",
        device={"qubits": 3, "edges": [[0, 1], [1, 2]]},
        archive=False,
        workers=2,
        scheduler=pool,
    )
assert (len(batch), len(batch.ids), batch.shots, batch.path) == (200, 204, 10, Path("mine"))
assert pickle.loads(pickle.dumps(batch)).ids == urcc_hw.Batch("mine").ids  # noqa: S301
assert batch.problem.times == problem.times and batch.qasm(0) == batch.qasm(batch.ids[0])
assert batch.qiskit_circuit(0).name == batch.ids[0]

with (batch.path / "circuits.csv").open() as stream:
    header, *rows = csv.reader(stream)
assert header[:7] == ["id", "file", "shots", "time", "group", "basis", "weight"]
assert (header[7], header[11], header[12]) == ("two_qubit_gates", "readout", "checksum")
assert all((batch.path / row[1]).is_file() for row in rows)

checked = urcc_hw.validate(batch, sample=1)
assert checked.files == 204 and checked.largest_distance < 1e-8 and not checked.not_compared
assert len(urcc_hw.status(batch).missing) == 200

simulated = urcc_hw.simulate(
    batch, engine="fast", seed=1, gate_error=0, one_qubit_error=0, readout_error=(0, 0), workers=1
)
assert (simulated.circuits, simulated.shots, simulated.repeated) == (200, 2000, 0)

first, *others = urcc_hw.jobs(batch, provider="ibm", max_circuits=120, max_shots=10_000)
assert first.path.is_file() and first.shots == 10 and len(others) == 1
sampler = cirq.Simulator(seed=0)
results = [sampler.run(batch.circuit(name), repetitions=first.shots) for name in first.ids]
cirq.to_json(results, "first.json")
imported = urcc_hw.import_(batch, "first.json", format="cirq", job=first.number, skip_checks=False)
assert imported.circuits == len(first.ids) - 4
assert urcc_hw.status(batch).origin == "device"

executed = urcc_hw.generate(problem, "executed", circuits=4, shots=2)
done = urcc_hw.execute(executed, sampler, provider=None, max_circuits=8, max_shots=99, fetch=None)
assert done.circuits == 8

result = urcc_hw.estimate(
    batch,
    confidence=0.9,
    origin="device",
    centring=False,
    correct_readout=True,
    normalise=True,
    csv="estimates.csv",
)
assert isinstance(result, urcc_hw.Estimates) and len(result) == 4 and agrees(result)
row = result["z0", late]
assert isinstance(row, urcc_hw.Estimate) and row.interval[0] < row.value < row.interval[1]
assert abs(row.mitigated - exact) < 0.2 and row.missing_circuits > 0 and result.warnings
assert json.loads(json.dumps(result.to_json()))["confidence"] == 0.9
with Path("estimates.csv").open() as stream:
    assert math.isclose(float(list(csv.DictReader(stream))[1]["value"]), row.value)

assert agrees(urcc_hw.estimate(batch, origin="simulation"))
assert agrees(urcc_hw.run(problem, None, confidence=0.9, circuits=300, method="te-pai"))
assert agrees(urcc_hw.dyson(problem, samples=5000, seed=1, confidence=0.9))
assert urcc_hw.report(batch, confidence=0.9, origin="simulation").name == "report.html"

axes = Figure().subplots(4)
urcc_hw.plot_estimates(batch, "z0", ax=axes[0], origin="simulation")
urcc_hw.plot_convergence(batch, "z0", time=late, ax=axes[1], confidence=0.9, origin="simulation")
urcc_hw.plot_variance_shares(batch, "sum", time=late, ax=axes[2], origin="simulation")
urcc_hw.plot_gate_counts(batch, "two_qubit_gates", ax=axes[3])
assert all(own.has_data() for own in axes)

try:
    urcc_hw.generate(problem, "mine", seed=4)
except urcc_hw.InputError as error:
    assert isinstance(error, ValueError)
else:
    raise AssertionError("another batch was written over this one")
