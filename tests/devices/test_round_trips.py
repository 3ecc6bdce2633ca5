"""Each dialect through its provider's own SDK, on local simulators and fake backends."""

import json
from pathlib import Path

import cirq
import numpy as np
import pytest

import urcc_hw
from urcc_hw import InputError
from urcc_hw.planning.choices import CHOICES

import harness
from round_trip import assert_right

# With little overhead and many shots, few circuits give a sharp test.
PROBLEM = harness.tiny_problem(time=0.6)
SHARP = {"circuits": 80, "shots": 200, "overhead": 1.2, "frame": "none"}


@pytest.mark.parametrize("dialect", CHOICES["dialect"])
@pytest.mark.parametrize("seed", range(3))
def test_every_dialect_validates_and_runs_the_same(dialect, seed):
    problem, device = (
        harness.random_problem(seed, 3, 2),
        harness.line_device(6, 1) if seed else None,
    )
    options = {"circuits": 12, "device": device, "optimize": (2, 0, 1)[seed], "overhead": 9}
    batch, plain = (
        urcc_hw.generate(problem, d + n, dialect=d, **options)
        for d, n in ((dialect, ""), ("qasm3", "!"))
    )
    assert urcc_hw.validate(batch, sample=1).largest_distance < 1e-9
    for number in range(12):
        ours = harness.probabilities_of(batch, number)
        assert ours == pytest.approx(harness.probabilities_of(plain, number), abs=1e-10)
    assert cirq.Simulator(seed=0).run(batch.circuit(batch.ids[-4])).measurements["c"].tolist() == [
        [1, 0, 0, 0]
    ]


@pytest.mark.slow
def test_ibm_takes_the_files_as_they_are_and_its_saved_results_import():
    from qiskit import qasm3
    from qiskit_aer.primitives import SamplerV2
    from qiskit_ibm_runtime import RuntimeEncoder
    from qiskit_ibm_runtime.fake_provider import FakeTorino
    from qiskit_ibm_runtime.utils.validations import validate_isa_circuits

    backend = FakeTorino()
    batch = urcc_hw.generate(
        PROBLEM, dialect="ibm", device=backend, **SHARP | {"circuits": 40, "overhead": 1.5}
    )
    (job,) = urcc_hw.jobs(batch, provider="ibm")
    circuits = [qasm3.loads(batch.qasm(name)) for name in job.ids]
    validate_isa_circuits(circuits, backend.target)
    result = (
        SamplerV2(options={"backend_options": {"method": "matrix_product_state"}})
        .run(circuits, shots=200)
        .result()
    )
    Path("job-0001.json").write_text(json.dumps(list(result), cls=RuntimeEncoder))
    assert urcc_hw.import_(batch, "job-0001.json").circuits == 40
    assert urcc_hw.import_(batch, result, job=1).repeated == 40
    assert_right(batch)


def test_a_qiskit_sampler_and_a_backends_result():
    from qiskit import qasm3
    from qiskit.primitives import StatevectorSampler
    from qiskit_aer import AerSimulator

    batch = urcc_hw.generate(PROBLEM, **SHARP)
    sampler = StatevectorSampler(seed=np.random.default_rng(0))
    assert urcc_hw.execute(batch, sampler, max_circuits=30).circuits == 80
    assert_right(batch)
    circuits = [qasm3.loads_experimental(batch.qasm(name)) for name in batch.ids]
    result = AerSimulator(seed_simulator=1).run(circuits, shots=200).result()
    assert urcc_hw.import_(batch, result).shots == 80 * 200
    assert_right(batch)


@pytest.mark.parametrize("dialect", ["braket", "braket-ionq", "braket-iqm"])
def test_brakets_local_simulator(dialect):
    from braket.devices import LocalSimulator
    from braket.ir.openqasm import Program

    np.random.seed(0)  # noqa: NPY002
    device = {"qubits": [2, 5, 9], "edges": [[5, 2], [2, 9]]} if dialect == "braket-iqm" else None
    batch = urcc_hw.generate(
        PROBLEM,
        dialect=dialect,
        device=device,
        optimize=1,
        **SHARP | {"circuits": 40, "overhead": 1.5},
    )
    results = [
        LocalSimulator().run(Program(source=batch.qasm(name)), shots=200).result()
        for name in batch.ids
    ]
    assert urcc_hw.import_(batch, results[::-1]).circuits == 40
    assert_right(batch)


def test_braket_program_sets_through_execute():
    from braket.devices import LocalSimulator

    batch = urcc_hw.generate(PROBLEM, dialect="braket", circuits=8, shots=7)
    assert urcc_hw.execute(batch, LocalSimulator(), max_circuits=8).shots == 56


def test_pytket_reads_qasm2_and_its_results_import():
    from pytket.backends.backendresult import BackendResult
    from pytket.qasm import circuit_from_qasm_str
    from pytket.utils.outcomearray import OutcomeArray

    batch, rng, results = (
        urcc_hw.generate(PROBLEM, dialect="qasm2", **SHARP),
        np.random.default_rng(0),
        [],
    )
    for name in batch.ids:
        circuit = circuit_from_qasm_str(batch.qasm(name))
        assert [bit.index for bit in circuit.qubit_to_bit_map.values()] == [[0], [1], [2]]
        gates = circuit_from_qasm_str(batch.qasm(name).partition("measure")[0])
        outcomes = rng.choice(8, 200, p=np.abs(gates.get_statevector()) ** 2)
        shots = OutcomeArray.from_readouts(outcomes[:, None] >> np.arange(3) & 1)
        results.append(BackendResult(c_bits=circuit.bits[::-1], shots=shots))
    Path("tket.json").write_text(json.dumps([result.to_dict() for result in results]))
    urcc_hw.import_(batch, "tket.json")
    assert urcc_hw.import_(batch, results).repeated == 80
    assert_right(batch)


class Grid(cirq.Device):
    def __init__(self):
        qubits = cirq.GridQubit.rect(2, 3, top=4, left=1)
        pairs = [(a, b) for a in qubits for b in qubits if a < b and a.is_adjacent(b)]
        self._metadata = cirq.GridDeviceMetadata(pairs, cirq.Gateset(cirq.CZ))

    @property
    def metadata(self):
        return self._metadata

    def validate_operation(self, operation):
        assert set(operation.qubits) <= self.metadata.qubit_set
        assert (
            len(operation.qubits) != 2 or frozenset(operation.qubits) in self.metadata.qubit_pairs
        )


def test_a_cirq_device_and_its_saved_results():
    batch = urcc_hw.generate(PROBLEM, device=Grid(), **SHARP)
    circuits = list(map(batch.circuit, batch.ids))
    for circuit in circuits:
        Grid().validate_circuit(circuit)
    results = cirq.Simulator(seed=0).run_batch(circuits, repetitions=200)
    cirq.to_json(results, "cirq.json")
    urcc_hw.import_(batch, "cirq.json")
    assert urcc_hw.import_(batch, results).repeated == 80
    assert_right(batch)


def test_dialects_refuse_what_they_cannot_hold():
    with pytest.raises(InputError, match="no T gate"):
        urcc_hw.generate(PROBLEM, dialect="ibm", gateset="clifford+t")
    with pytest.raises(InputError, match="counts qubits from 1"):
        urcc_hw.generate(PROBLEM, dialect="braket-iqm", device=harness.line_device(3))


@pytest.mark.parametrize("dialect", ["qasm2", "braket"])
def test_clifford_t_in_other_dialects(dialect):
    batch = urcc_hw.generate(
        PROBLEM, dialect=dialect, gateset="clifford+t", circuits=4, device=harness.line_device(3)
    )
    assert urcc_hw.validate(batch, sample=1).largest_distance < 1e-9
