"""No shot is lost, counted twice, or mixed with a simulation's."""

import json
import shutil
from pathlib import Path

import cirq
import numpy as np
import pytest

import urcc_hw
from urcc_hw import InputError
from urcc_hw.execution.simulators import simulator_name

import harness


def shots(batch):
    return urcc_hw.status(batch).times[0].shots


def a_file_each(folder, counts):
    Path(folder).mkdir()
    return [
        harness.write_jsonl(Path(folder, f"{n}.jsonl"), {n: tally}) for n, tally in counts.items()
    ]


def certain(batch):
    return {name: {"000": 5} for name in batch.ids[: len(batch)]}


def withdraw(batch, number):
    shutil.rmtree(sorted(batch.path.glob("results/*"))[number])


def test_a_second_run_counts_although_its_files_equal_the_firsts(batch):
    for folder in ("monday", "tuesday"):
        for file in a_file_each(folder, dict(list(certain(batch).items())[:6])):
            assert urcc_hw.import_(batch, file).shots == 5
    assert shots(batch) == 60


@pytest.mark.parametrize("first", ["file", "folder"])
def test_a_file_and_its_folder_count_once(batch, first):
    file = a_file_each("run", certain(batch))[3]
    found = [urcc_hw.import_(batch, p) for p in [file, "run"][:: 1 if first == "file" else -1]]
    assert shots(batch) == 200 and found[1].repeated == 1
    assert "already stored, in results/000001-" in str(found[1])


@pytest.mark.parametrize("each", [1, 50])
def test_a_copy_is_known_by_being_too_much_for_coincidence(batch, each):
    a_file_each("run", harness.random_counts(batch, shots=each))
    shutil.copytree("run", "copy")
    harness.write_jsonl(Path("joined.jsonl"), harness.random_counts(batch, shots=each))
    urcc_hw.import_(batch, "joined.jsonl")
    shutil.copy("joined.jsonl", "again.jsonl")
    assert urcc_hw.import_(batch, "again.jsonl").shots == 0
    assert urcc_hw.import_(batch, "copy").shots == 0


def test_a_copy_inside_the_folder_counts_once(batch):
    Path("run").mkdir()
    for name in ("a", "a (1)"):
        harness.write_jsonl(Path("run", name), harness.random_counts(batch))
    assert urcc_hw.import_(batch, "run").shots == shots(batch) == 200


def test_a_path_that_is_used_again_holds_a_new_run(batch):
    for seed in (1, 2):
        harness.write_jsonl(Path("r.jsonl"), harness.random_counts(batch, seed, shots=1))
        assert urcc_hw.import_(batch, "r.jsonl").shots == 40


def test_the_name_of_a_run_decides(batch):
    counts = harness.random_counts(batch)
    file = harness.write_jsonl(Path("r.jsonl"), counts)
    assert [urcc_hw.import_(batch, file, run=name).shots for name in "aba"] == [200, 200, 0]
    for number, run in enumerate("cdc"):
        Path(f"{number}.json").write_text(
            json.dumps({"id": batch.ids[0], "counts": {"000": 1}, "run": run})
        )
        urcc_hw.import_(batch, f"{number}.json")
    assert shots(batch) == 402


def test_an_object_counts_once_and_its_equal_again(batch):
    first, second = ({"id": batch.ids[0], "counts": {"000": 5}} for _ in range(2))
    assert [
        urcc_hw.import_(batch, source).shots for source in (first, first, second, [first, second])
    ] == [5, 0, 5, 0]


@pytest.mark.parametrize("withdrawn", [0, 1, 2])
def test_withdrawing_an_import_of_a_growing_log_loses_only_what_no_other_holds(batch, withdrawn):
    counts = list(certain(batch).items())
    for length in (10, 25, 40):
        urcc_hw.import_(batch, harness.write_jsonl(Path("log.jsonl"), dict(counts[:length])))
    withdraw(batch, withdrawn)
    assert shots(batch) == (125 if withdrawn == 2 else 200)
    urcc_hw.import_(batch, "log.jsonl")
    assert shots(batch) == 200


def test_so_does_withdrawing_one_of_format_1(batch):
    counts, earlier = list(harness.random_counts(batch).items()), 0
    for length in (25, 40):
        urcc_hw.import_(batch, harness.write_jsonl(Path("log.jsonl"), dict(counts[:length])))
        path = max(batch.path.glob("results/*/index.npz"))
        with np.load(path) as index:
            kept = {name: index[name] for name in ("circuits", "shots", "digests")}
        np.savez(path, **kept, counted=np.arange(length) >= earlier)
        earlier = length
    assert shots(batch) == 200 and urcc_hw.import_(batch, "log.jsonl").shots == 0
    withdraw(batch, 0)
    assert shots(batch) == 200


def test_a_table_that_grew_by_another_pass_adds_only_that(batch):
    text = "id,bitstring,count\n"
    for outcome in ("000", "001"):
        text += "".join(f"{name},{outcome},5\n" for name in batch.ids[:40])
        Path("log.csv").write_text(text)
        assert urcc_hw.import_(batch, "log.csv", format="csv").shots == 200
    assert shots(batch) == 400


def test_a_log_may_hold_one_outcome_of_a_circuit_twice(batch):
    line = json.dumps({"id": batch.ids[0], "counts": {"000": 1}}) + "\n"
    for lines in (2, 3):
        Path("log.jsonl").write_text(line * lines)
        urcc_hw.import_(batch, "log.jsonl")
        assert shots(batch) == lines


def simulators():
    import cirq_google
    from braket.devices import LocalSimulator
    from qiskit.primitives import BackendSamplerV2, StatevectorSampler
    from qiskit.providers.fake_provider import GenericBackendV2
    from qiskit_aer.primitives import SamplerV2
    from qiskit_ibm_runtime import SamplerV2 as RuntimeSampler
    from qiskit_ibm_runtime.fake_provider import FakeManilaV2

    yield from (cirq.Simulator(), cirq.DensityMatrixSimulator(), LocalSimulator())
    yield from (StatevectorSampler(), SamplerV2(), RuntimeSampler(FakeManilaV2()))
    yield BackendSamplerV2(backend=GenericBackendV2(3))
    yield cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        "rainbow", cirq.Simulator
    ).get_sampler("rainbow")


@pytest.mark.slow
def test_the_sdks_simulators_are_recognised():
    from urcc_hw.execution.simulators import simulator_name

    assert all(map(simulator_name, simulators()))
    assert simulator_name(cirq.Simulator()) != simulator_name(
        cirq.Simulator(noise=cirq.depolarize(0.1))
    )


def test_a_rehearsal_is_kept_apart_and_leaves_the_batch_to_run():
    batch = urcc_hw.generate(harness.tiny_problem(), circuits=8, shots=3)
    assert [urcc_hw.execute(batch, cirq.Simulator()).shots for _ in range(2)] == [24, 0]
    assert urcc_hw.estimate(batch).origin == "simulation" and len(urcc_hw.jobs(batch)) == 1
    assert urcc_hw.execute(batch, cirq.Simulator(), origin="device").shots == 24
    assert (urcc_hw.status(batch).origin, shots(batch)) == ("device", 24)


def test_an_import_can_be_marked_as_a_simulation(batch, urcc):
    file = harness.write_jsonl(Path("r.jsonl"), harness.random_counts(batch))
    assert urcc("import", batch, file, "--origin", "simulation")[0] == 0
    assert urcc_hw.status(batch).origin == "simulation"
    urcc_hw.import_(batch, file, origin="device")
    with pytest.raises(InputError, match="already imported as a device's"):
        urcc_hw.import_(batch, file, origin="simulation")


def test_a_file_that_names_a_simulator_is_pointed_out(batch, caplog):
    results = [{"header": {"name": n}, "data": {"counts": {"0x1": 5}}} for n in batch.ids[:40]]
    Path("aer.json").write_text(json.dumps({"backend_name": "aer_simulator", "results": results}))
    urcc_hw.import_(batch, "aer.json")
    assert "--origin simulation" in caplog.text
    urcc_hw.import_(batch, harness.write_jsonl(Path("r.jsonl"), harness.random_counts(batch)))
    assert "is from the simulator 'aer_simulator'" in urcc_hw.estimate(batch).warnings[0]


def test_rehearsals_under_aer_are_told_apart_by_their_error_rates():
    from qiskit_aer import AerSimulator, noise

    def name(rate):
        model = noise.NoiseModel()
        model.add_all_qubit_quantum_error(noise.depolarizing_error(rate, 2), ["cz"])
        return simulator_name(AerSimulator(noise_model=model))

    assert name(0.001) == name(0.001) != name(0.2)


def table(path, *passes):
    rows = (
        f"{name},{bits},{n}\n" for run in passes for name in run for bits, n in run[name].items()
    )
    Path(path).write_text("id,bitstring,count\n" + "".join(rows))
    return path


def test_a_table_that_sums_two_passes_is_known_under_its_name_or_else_pointed_out(batch, caplog):
    first = harness.random_counts(batch)
    second = {name: tally if "check" in name else {"000": 5} for name, tally in first.items()}
    urcc_hw.import_(batch, table("log.csv", first), format="csv", run="monday")
    urcc_hw.import_(batch, table("log.csv", first, second), format="csv", run="monday")
    assert shots(batch) == 400 and "includes the other" not in caplog.text
    urcc_hw.import_(batch, table("copy.csv", first, second, second, second), format="csv")
    assert "includes the other" in caplog.text


def test_two_files_and_their_concatenation_count_once_where_they_agree_by_coincidence(batch):
    first = dict(list(harness.random_counts(batch).items())[:40])
    second = first | {name: {"010": 2, "101": 2, "111": 1} for name in batch.ids[:30]}
    files = [
        harness.write_jsonl(Path(f"{n}.jsonl"), tally) for n, tally in enumerate((first, second))
    ]
    urcc_hw.import_(batch, files)
    Path("both.jsonl").write_text("".join(file.read_text() for file in files))
    assert shots(batch) == 400 and urcc_hw.import_(batch, "both.jsonl").shots == 0


def test_rehearsals_on_googles_virtual_processor_are_told_apart_by_their_noise():
    import cirq_google

    def name(simulator):
        processor = cirq_google.engine.SimulatedLocalProcessor(processor_id="p", sampler=simulator)
        return simulator_name(processor.get_sampler())

    assert name(cirq.Simulator()) != name(cirq.Simulator(noise=cirq.depolarize(0.1)))
