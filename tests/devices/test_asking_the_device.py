"""Gates, graphs and limits come from the backend, and a misfit is refused before it is paid for."""

import cirq
import networkx
import numpy as np
import pytest

import urcc_hw
from urcc_hw import InputError
from urcc_hw.batch.folder import manifest_of

import braket_fakes
import harness
from round_trip import assert_right

PROBLEM = harness.tiny_problem(time=0.6, observables={"o": "X0 + Z1"})
SMALL = {"circuits": 24, "shots": 100, "overhead": 1.2, "frame": "none"}


def fake(name):
    from qiskit_ibm_runtime import fake_provider

    return getattr(fake_provider, name)()


@pytest.mark.parametrize("twirl", [False, True])
@pytest.mark.parametrize(("name", "gate"), [("FakeSherbrooke", "ecr"), ("FakeManilaV2", "cx")])
def test_a_directed_gate_is_taken_from_the_backend(name, gate, twirl):
    from qiskit import qasm3
    from qiskit.quantum_info import Statevector
    from qiskit_ibm_runtime.utils.validations import validate_isa_circuits

    backend, problem = fake(name), harness.random_problem(3, qubits=4, strength=2)
    batch = urcc_hw.generate(problem, dialect="ibm", device=backend, circuits=12, twirl=twirl)
    assert f"\n{gate} " in batch.qasm(0) and "\ncz " not in batch.qasm(0)
    validate_isa_circuits(
        [qasm3.loads(batch.qasm(0)), *map(batch.qiskit_circuit, batch.ids)], backend.target
    )
    assert urcc_hw.validate(batch, sample=2).largest_distance < 1e-9
    labels, ours = manifest_of(batch).layout.labels, harness.probabilities_of(batch, 0)
    state = Statevector.from_label("0" * 5)
    for step in (circuit := batch.qiskit_circuit(0)).data:
        if step.name not in ("measure", "barrier"):
            on = [labels.index(circuit.find_bit(qubit).index) for qubit in step.qubits]
            state = state.evolve(step.operation, on)
    assert state.probabilities() == pytest.approx(ours, abs=1e-10)
    order = [cirq.LineQubit(label) for label in labels[::-1]]
    by_cirq = batch.circuit(0).final_state_vector(
        qubit_order=order, ignore_terminal_measurements=True
    )
    assert np.abs(by_cirq) ** 2 == pytest.approx(ours, abs=1e-10)


def test_a_qubit_whose_one_qubit_gates_are_dead_is_avoided_and_then_refused():
    from qiskit.primitives import BackendSamplerV2

    backend = fake("FakeManilaV2")
    batch = urcc_hw.generate(PROBLEM, "first", dialect="ibm", device=backend, circuits=8)
    end = min({0, 4} & set(manifest_of(batch).layout.labels) or manifest_of(batch).layout.labels)
    backend.target["sx"][end,].error = 1.0
    moved = urcc_hw.generate(PROBLEM, dialect="ibm", device=backend, circuits=8)
    assert end not in manifest_of(moved).layout.labels
    with pytest.raises(InputError, match=f"qubit {end} is missing or dead; nothing was submitted"):
        urcc_hw.execute(batch, BackendSamplerV2(backend=backend))


def test_an_ibm_backend_runs_a_batch_made_for_it_and_refuses_others():
    from qiskit_ibm_runtime import SamplerV2

    backend = fake("FakeManilaV2")
    batch = urcc_hw.generate(PROBLEM, dialect="ibm", device=backend, circuits=8, shots=10)
    assert urcc_hw.execute(batch, SamplerV2(backend)).shots == 80
    with pytest.raises(InputError, match="has no cz gate"):
        urcc_hw.execute(
            urcc_hw.generate(PROBLEM, "cz", dialect="ibm", circuits=8), SamplerV2(backend)
        )
    many = urcc_hw.generate(PROBLEM, "many", dialect="ibm", device=backend, circuits=8, shots=10**6)
    with pytest.raises(InputError, match="provider's limit"):
        urcc_hw.execute(many, SamplerV2(backend))


@pytest.mark.parametrize("dialect", ["iqm", "qasm3"])
def test_a_backend_with_only_r_and_cz_gets_those(dialect):
    from qiskit.providers.fake_provider import GenericBackendV2

    line = [[0, 1], [1, 2], [2, 3]]
    backend = GenericBackendV2(4, ["r", "cz"], coupling_map=line, noise_info=False, seed=0)
    batch = urcc_hw.generate(PROBLEM, dialect=dialect, device=backend, **SMALL)
    urcc_hw.execute(batch, backend)
    assert_right(batch)


def test_a_cirq_device_may_name_its_qubits():
    qubits = [cirq.NamedQubit(f"QB{number}") for number in (1, 2, 3, 10)]
    graph = networkx.star_graph(qubits)
    device = type("Star", (cirq.Device,), {"metadata": cirq.DeviceMetadata(qubits, graph)})()
    batch = urcc_hw.generate(PROBLEM, dialect="iqm", device=device, circuits=8, optimize=0)
    pairs = {op.qubits for op in batch.circuit(0).all_operations() if len(op.qubits) == 2}
    assert pairs and all(graph.has_edge(*pair) for pair in pairs)


def test_googles_engine_runs_a_batch_and_its_saved_results_import():
    import cirq_google

    engine = cirq_google.engine.create_noiseless_virtual_engine_from_latest_templates()
    processor = engine.get_processor("rainbow")
    with pytest.raises(InputError, match="has no qubit"):
        urcc_hw.execute(urcc_hw.generate(PROBLEM, "free", circuits=8), processor.get_sampler())
    batch = urcc_hw.generate(PROBLEM, device=processor.get_device(), circuits=8, shots=10)
    results = processor.get_sampler().run_batch(list(map(batch.circuit, batch.ids)), repetitions=10)
    cirq.to_json(results, "google.json")
    assert urcc_hw.import_(batch, "google.json").shots == 80
    assert urcc_hw.import_(batch, results).shots == 0
    assert urcc_hw.execute(batch, processor.get_sampler()).shots == 80


def test_brakets_graph_and_limits_are_read():
    device = braket_fakes.Device()
    device.properties = braket_fakes.properties(dead=[1])
    batch = urcc_hw.generate(PROBLEM, dialect="braket-iqm", device=device, circuits=12, shots=200)
    assert 1 not in manifest_of(batch).layout.labels
    urcc_hw.execute(batch, device)
    assert len(device.tasks) == 2 and len(device.sources) == 20


@pytest.mark.parametrize(
    ("vendor", "options", "cause"),
    [
        ("ionq", {"dialect": "braket"}, "has no cz gate"),
        ("ionq", {"dialect": "braket-ionq", "shots": 5}, "provider's limit is 10"),
        ("iqm", {"dialect": "braket-iqm", "optimize": 0}, "no working coupler"),
        (
            "rigetti",
            {"dialect": "braket-iqm", "device": harness.line_device(3, 1)},
            "has no prx gate",
        ),
        (
            "iqm",
            {"dialect": "braket", "twirl": True, "device": harness.line_device(3, 1)},
            "verbatim",
        ),
    ],
)
def test_a_batch_that_does_not_fit_braket_is_refused(vendor, options, cause):
    device = braket_fakes.Device(vendor)
    with pytest.raises(InputError, match=cause):
        urcc_hw.execute(urcc_hw.generate(PROBLEM, circuits=8, **options), device)
    assert not device.tasks


@pytest.mark.parametrize(
    ("vendor", "options"),
    [
        ("rigetti", {"dialect": "braket"}),
        ("ionq", {"dialect": "braket-ionq"}),
        ("ionq", {"dialect": "braket", "gateset": "rzz"}),
    ],
)
@pytest.mark.slow
def test_folds_go_to_braket_verbatim_in_its_native_gates(vendor, options):
    np.random.seed(0)  # noqa: NPY002
    device = braket_fakes.Device(vendor)
    options = SMALL | options | {"circuits": 32, "twirl": True, "noise_scales": (1, 3)}
    batch = urcc_hw.generate(PROBLEM, device=device, **options)
    urcc_hw.execute(batch, device)
    natives = {name.lower() for name in braket_fakes.NATIVES[vendor]}
    pairs = {row["id"]: int(row["two_qubit_gates"]) for row in harness.rows_of(batch, checks=True)}
    for source in device.sources:
        lines = source.partition("verbatim\nbox{\n")[2].partition("}")[0].splitlines()
        assert {line.replace("(", " ").split()[0] for line in lines} <= natives
        assert sum(line.count("$") == 2 for line in lines) == pairs[source.split()[4]]
    assert_right(batch)


@pytest.mark.parametrize("from_json", [False, True])
@pytest.mark.parametrize(("vendor", "dialect"), [("iqm", "braket-iqm"), ("rigetti", "braket")])
@pytest.mark.slow
def test_brakets_local_emulator_runs_a_batch(vendor, dialect, from_json):
    emulation = pytest.importorskip("braket.emulation.local_emulator")
    np.random.seed(0)  # noqa: NPY002
    properties, make = braket_fakes.properties(vendor), emulation.LocalEmulator
    emulator = (
        make.from_json(properties.json()) if from_json else make.from_device_properties(properties)
    )
    batch = urcc_hw.generate(
        PROBLEM, dialect=dialect, device=properties, **SMALL | {"circuits": 16}
    )
    urcc_hw.execute(batch, emulator)
    assert urcc_hw.status(batch).origin == "simulation"
    assert_right(batch)
    with pytest.raises(InputError, match="does not fit"):
        urcc_hw.execute(
            urcc_hw.generate(PROBLEM, "free", dialect=dialect, circuits=8, optimize=0), emulator
        )


def test_a_gate_that_googles_device_lacks_is_refused_before_anything_is_sent():
    from cirq_google import engine

    device = engine.create_device_from_processor_id("willow_pink")
    processor = engine.SimulatedLocalProcessor(processor_id="p", device=device)
    batch = urcc_hw.generate(harness.tiny_problem(), device=device, gateset="rzz", circuits=4)
    with pytest.raises(InputError, match=r"has no gate ZZ.*nothing was submitted"):
        urcc_hw.execute(batch, processor.get_sampler())
