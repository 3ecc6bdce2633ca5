"""A draw's randomisations go as one parameterised circuit, and come back under their ids."""

import json
import re
from pathlib import Path
from types import SimpleNamespace

import cirq
import numpy as np
import openqasm3
import pytest
from devices.learning_batches import (
    assert_stored_rightly,
    by_cirq,
    due_shots,
    generate,
    of_file,
    rows_in,
)
from qiskit import qasm3
from qiskit.primitives import BitArray, DataBin, SamplerPubResult
from qiskit.quantum_info import Operator
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import RuntimeEncoder

import urcc_hw
from urcc_hw import InputError
from urcc_hw.commands.templates import templates

import harness

pytestmark = pytest.mark.slow


class KeepingSampler(SamplerV2):
    """It keeps what it was sent and what came of it, and may be interrupted in its second wait."""

    def __init__(self, interrupted=False):
        super().__init__(seed=1)
        self.pubs, self.results, self.interrupted = [], {}, interrupted

    def run(self, pubs, shots):
        self.pubs += pubs
        ticket = f"ticket{len(self.results)}"
        self.results[ticket] = super().run(pubs, shots=shots).result()

        def result():
            if self.interrupted and ticket == "ticket1":
                raise KeyboardInterrupt
            return self.results[ticket]

        return SimpleNamespace(job_id=lambda: ticket, result=result)


def test_a_qiskit_sampler_gets_a_pub_a_draw_and_resumes_without_paying_twice():
    batch, sampler = generate(), KeepingSampler(interrupted=True)
    options = {"origin": "device", "max_circuits": 70}
    with pytest.raises(KeyboardInterrupt):
        urcc_hw.execute(batch, sampler, **options)
    urcc_hw.execute(batch, sampler, fetch=sampler.results.get, **options)
    assert_stored_rightly(batch)
    joined = [pub[0].metadata["ids"] for pub in sampler.pubs if isinstance(pub, tuple)]
    drawn = sorted(batch.ids)[:24]
    for first in range(0, 24, 4):
        assert any(set(drawn[first : first + 4]) <= set(ids) for ids in joined)
    assert len(sampler.pubs) < 40 and len(sampler.results) == 4


@pytest.mark.parametrize("saved", [False, True])
@pytest.mark.parametrize("labelled", [False, True])
def test_results_with_parameter_sets_import_by_hand(saved, labelled):
    batch, sampler = generate(), KeepingSampler()
    urcc_hw.execute(batch, sampler)
    Path(batch, "results").rename("withdrawn")
    results = [pub for result in sampler.results.values() for pub in result]
    if labelled:
        results.reverse()
    else:
        results = [SamplerPubResult(pub.data) for pub in results]
    if saved:
        Path("saved.json").write_text(json.dumps(results, cls=RuntimeEncoder))
    urcc_hw.import_(batch, "saved.json" if saved else results, job=1)
    assert_stored_rightly(batch)


def test_parameter_sets_are_never_pooled():
    batch = generate()

    def result(shape, **metadata):
        data = DataBin(c=BitArray(np.zeros((*shape, 60, 1), np.uint8), 3), shape=shape)
        return SamplerPubResult(data, {"circuit_metadata": metadata})

    for wrong, cause in [
        (result((4,), id=batch.ids[0]), "4 parameter set"),
        (result((4,), ids=batch.ids[:3]), "names 3"),
        (result((2, 4)), "cannot be told apart"),
        (result((4,)), "4 result"),
        ({"c": np.zeros((4, 60, 3), bool)}, "4 result"),
    ]:
        with pytest.raises(InputError, match=cause):
            urcc_hw.import_(batch, [wrong])


def test_ibms_sampler_counts_and_prices_a_template_as_one_circuit():
    from qiskit_ibm_runtime import SamplerV2 as IbmSampler
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2

    backend = FakeManilaV2()
    batch = generate(dialect="ibm", device=backend)
    for name in backend.target.operation_names:  # With no noise, a mix-up shows at once.
        for qubits in backend.target[name]:
            if qubits and name != "delay":
                backend.target[name][qubits].error = backend.target[name][qubits].duration = 0
    sampler, options = IbmSampler(backend), {"origin": "device", "max_circuits": 100}
    with pytest.raises(InputError, match=r"116 circuits .* 2 task") as refusal:
        urcc_hw.execute(batch, sampler, circuit_price=1, max_cost=1, **options)
    assert 11.6 < float(re.search(r"about ([\d.]+\d)", str(refusal.value))[1]) < 40
    urcc_hw.execute(batch, sampler, **options)
    assert_stored_rightly(batch)


def test_a_sampler_with_only_r_and_cz_gets_two_pulses_a_run():
    from qiskit.primitives import BackendSamplerV2
    from qiskit.providers.fake_provider import GenericBackendV2

    backend = GenericBackendV2(3, ["r", "cz"], coupling_map=[[0, 1], [1, 2]], noise_info=False)
    batch, sent = generate(device=backend), []
    sampler = BackendSamplerV2(backend=backend, options={"seed_simulator": 1})
    run = backend.run
    backend.run = lambda circuits, **options: sent.extend(circuits) or run(circuits, **options)
    urcc_hw.execute(batch, sampler)
    assert_stored_rightly(batch)
    for gates in (circuit.count_ops() for circuit in sent):
        assert "cz" not in gates or gates["r"] == 2 * 3 * (gates["barrier"] // 2 + 1)


@pytest.mark.parametrize("dialect", ["qasm3", "iqm"])
def test_a_cirq_sampler_gets_a_sweep_a_draw_and_its_saved_results_import(dialect):
    class Keeping(cirq.Sampler):
        def run_sweep(self, program, params, repetitions):
            sweeps.append(cirq.Simulator(seed=1).run_sweep(program, params, repetitions))
            return sweeps[-1]

    batch, sweeps = generate(dialect=dialect, device=harness.line_device(3)), []
    urcc_hw.execute(batch, Keeping())
    assert_stored_rightly(batch)
    assert len(sweeps) < 25
    Path(batch, "results").rename("withdrawn")
    cirq.to_json(sweeps, "job-0001.json")
    urcc_hw.import_(batch, "job-0001.json")
    assert_stored_rightly(batch)


def test_googles_engine_takes_the_sweeps():
    import cirq_google

    engine = cirq_google.engine.create_noiseless_virtual_engine_from_latest_templates()
    processor = engine.get_processor("rainbow")
    batch = generate(device=processor.get_device())
    urcc_hw.execute(batch, processor.get_sampler())
    assert_stored_rightly(batch)


def exported(batch):
    paths = templates(batch, "exported")
    tables = {path: rows_in(path.with_suffix(".csv")) for path in paths}
    rows = [row for table in tables.values() for row in table]
    assert sorted((row["id"], int(row["shots"])) for row in rows) == sorted(
        due_shots(batch).items()
    )
    return tables


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"dialect": "ibm", "device": harness.line_device(3) | {"gate": "ecr"}},
        {"dialect": "iqm", "device": harness.line_device(3)},
        {"gateset": "rzz", "cancel_noise": False, "gate_error": None},
    ],
    ids=["qasm3", "ibm", "iqm", "rzz"],
)
def test_an_exported_template_bound_to_a_row_is_that_circuit(options):
    batch = generate(**options)
    tables = exported(batch)
    assert len(tables) < len(batch) / 2
    for path, rows in list(tables.items())[::4]:
        openqasm3.parse(text := path.read_text())
        assert not any(row["id"] in text for row in rows)
        template, (name, _, *angles) = qasm3.loads(text), rows[-1].values()
        assert [parameter.name for parameter in template.parameters] == list(rows[-1])[2:]
        bound = template.assign_parameters(list(map(float, angles)))
        file = qasm3.loads(batch.qasm(name))
        assert bound.count_ops() == file.count_ops()
        assert re.findall(".*measure.*", text) == re.findall(".*measure.*", batch.qasm(name))
        one, other = (Operator(c.remove_final_measurements(inplace=False)) for c in (bound, file))
        assert one == other


def test_braket_runs_an_exported_template():
    from braket.devices import LocalSimulator
    from braket.ir.openqasm import Program

    batch = generate(dialect="braket-iqm", device=harness.line_device(3, 1))
    for path, rows in list(exported(batch).items())[:6]:
        inputs = {name: float(cell) for name, cell in list(rows[-1].items())[2:]}
        program, expected = Program(source=path.read_text(), inputs=inputs), rows[-1]["id"]
        bits = LocalSimulator().run(program, shots=50).result().measurements
        assert by_cirq(batch.qasm(expected)) == pytest.approx(of_file(batch, expected), abs=1e-9)
        assert of_file(batch, expected)[bits @ [1, 2, 4]].min() > 1e-9


def test_an_export_is_refused_where_there_can_be_no_inputs(batch):
    with pytest.raises(InputError, match="--randomisations"):
        templates(batch)
    with pytest.raises(InputError, match="OpenQASM 2"):
        templates(generate("old", dialect="qasm2"))
