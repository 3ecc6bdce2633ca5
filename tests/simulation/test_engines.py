import math

import cirq
import numpy as np
import pytest
from scipy import stats

import urcc_hw
from urcc_hw import InputError
from urcc_hw.batch.folder import manifest_of
from urcc_hw.compiler import passes
from urcc_hw.generation.pipeline import Pipeline
from urcc_hw.qasm.cirq_importer import load_with_cirq
from urcc_hw.qasm.dialects import DIALECTS
from urcc_hw.simulation.noise import Noise
from urcc_hw.simulation.table import ENGINES
from urcc_hw.validation import circuit_check

import harness
import reference


def cirq_probabilities(program):
    """Return Cirq's probability of each outcome, with c[0] as the most significant bit."""
    gates, measured = load_with_cirq(program)
    return np.abs(gates.final_state_vector(qubit_order=measured)) ** 2


@pytest.mark.parametrize("seed", range(5))
def test_the_fast_simulator_equals_cirq(seed):
    batch = urcc_hw.generate(harness.random_problem(seed, qubits=seed + 1), circuits=12, optimize=0)
    program, bits, fast = batch.qasm(seed).encode(), seed + 2, harness.probabilities_of(batch, seed)
    assert fast.reshape([2] * bits).T.ravel() == pytest.approx(
        cirq_probabilities(program), abs=1e-12
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_shots_follow_the_probabilities_with_c0_first(engine):
    batch = urcc_hw.generate(harness.tiny_problem(), circuits=4, shots=50_000, segments=6)
    program = batch.qasm(0).encode()
    counts = ENGINES[engine](manifest_of(batch), 3, Noise(0, 0, 0, 0)).counts(program, 0)
    observed = [counts.get(f"{outcome:03b}", 0) for outcome in range(8)]
    expected = 50_000 * cirq_probabilities(program)
    possible = expected > 1e-6
    assert stats.chisquare(np.array(observed)[possible], expected[possible]).pvalue > 1e-4


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.slow
def test_a_seed_fixes_the_shots_and_a_new_seed_adds_some(batch, engine):
    assert urcc_hw.simulate(batch, engine=engine, workers=2).shots == 200
    assert urcc_hw.simulate(batch, engine=engine, workers=1).shots == 0
    assert urcc_hw.simulate(batch, engine=engine, seed=1).shots == 200


@pytest.mark.parametrize("name", ["spin3", "spin3_lab", "h2", "chain12", "lih"])
def test_exact_values_match_qutip(name):
    exact = {(o, round(t, 6)): value for (o, t), value in urcc_hw.exact_values(name).items()}
    published = {(o, t): value for o, t, value in reference.published_values(name)}
    assert exact == pytest.approx(published, abs=2e-7)


def test_the_exact_solver_sees_a_narrow_pulse_and_a_jump():
    drive = "1e6/sqrt(pi) * exp(-((t - 0.7)/1e-6)**2) + 0.1*Heaviside(t - 4)"
    problem = harness.tiny_problem(hamiltonian=(drive, "X0"), observables={"z": "Z0"}, time=[5, 0])
    assert urcc_hw.exact_values(problem) == pytest.approx({("z", 5): math.cos(2.2), ("z", 0): 1})


def test_validation_passes_a_right_batch(batch):
    checked = urcc_hw.validate(batch, sample=3)
    assert (checked.files, len(checked.sampled)) == (44, 3)
    assert checked.largest_distance < 1e-12


def test_validation_catches_a_compiler_that_swaps_the_branches(monkeypatch):
    merge = passes.merge

    def faulty(draws, *rest):
        rotations = draws.rotations.copy()
        rotations["branch"][::3] = 1 - rotations["branch"][::3] % 2
        return merge(draws._replace(rotations=rotations), *rest)

    with monkeypatch.context() as patch:
        patch.setattr(passes, "merge", faulty)
        batch = urcc_hw.generate(harness.tiny_problem(), circuits=4, frame="none")
    with pytest.raises(InputError, match=r"\.qasm: its outcomes are .* away"):
        urcc_hw.validate(batch)


def test_a_batch_too_wide_to_simulate_says_so():
    batch = urcc_hw.generate(harness.tiny_problem(initial_state="0" * 100), circuits=4)
    assert "NOT compared" in str(urcc_hw.validate(batch, sample=1))
    with pytest.raises(InputError, match="too many to simulate"):
        urcc_hw.simulate(batch, engine="fast")


def test_a_cirq_circuit_can_be_run_by_its_id(batch):
    result = cirq.Simulator(seed=0).run(batch.circuit(batch.ids[3]), repetitions=7)
    assert result.measurements["c"].shape == (7, 3)


@pytest.mark.parametrize(
    "options",
    [{"dialect": name} for name in DIALECTS] + [{"gateset": "clifford+t"}],
    ids=lambda options: next(iter(options.values())),
)
def test_a_batchs_cirq_circuit_is_its_file(options):
    batch = urcc_hw.generate(harness.tiny_problem(), circuits=4, frame="none", **options)
    gates, measured = load_with_cirq(batch.qasm(1).encode())
    *operations, measurement = batch.circuit(1).all_operations()
    expected = np.abs(gates.final_state_vector(qubit_order=measured)) ** 2
    state = cirq.Circuit(operations).final_state_vector(qubit_order=measurement.qubits)
    assert np.abs(state) ** 2 == pytest.approx(expected, abs=1e-9)


def test_batches_that_differ_only_in_their_id_get_independent_shots():
    batches = [
        urcc_hw.generate(harness.tiny_problem(), name, circuits=20, dialect=name)
        for name in ("qasm2", "qasm3")
    ]
    assert len({(urcc_hw.simulate(b), urcc_hw.estimate(b))[1]["z1"].value for b in batches}) == 2


def test_validation_catches_a_wrong_weight(monkeypatch):
    build = Pipeline.build
    with monkeypatch.context() as patch:
        patch.setattr(Pipeline, "build", lambda *a: build(*a)._replace(weights=-build(*a).weights))
        batch = urcc_hw.generate(harness.tiny_problem(), circuits=4)
    with pytest.raises(InputError, match="has the weight -"):
        urcc_hw.validate(batch)


def test_validation_catches_a_gate_on_qubits_that_are_not_coupled(monkeypatch):
    options = {"circuits": 6, "optimize": 0, "device": harness.line_device(4)}
    with monkeypatch.context() as patch:
        patch.setattr(passes, "route", lambda circuits, _: (circuits, None))
        batch = urcc_hw.generate("spin3", **options)
    with pytest.raises(InputError, match="not coupled"):
        urcc_hw.validate(batch)


@pytest.mark.parametrize("line", ["rz(0.5.5) q[1];", "rz(1e) q[1];", "rz(0.5) q[1;"])
def test_the_reference_parser_meets_one_bad_line_among_many_like_it(line, monkeypatch):
    monkeypatch.setattr(circuit_check, "load_with_cirq", lambda _: (None, [0]))
    good = "".join(f"rz(0.{number}) q[{number % 2}];\n" for number in range(500))
    start = f'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[2] q;\n{good}'
    assert circuit_check._load((start + good).encode(), 1) == (None, [0])
    with pytest.raises(InputError, match="does not parse"):
        circuit_check._load(f"{start}{line}\n{good}".encode(), 1)
