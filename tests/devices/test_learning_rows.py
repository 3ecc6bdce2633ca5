"""Circuits that learn the noise have shots of their own, and no compiler may shorten them."""

import itertools
import json
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from devices.learning_batches import (
    assert_stored_rightly,
    due_shots,
    generate,
    learning_ids,
    of_file,
    rows_in,
    stored_counts,
)
from devices.test_keeping_folds import Sent, stand_in

import urcc_hw
from urcc_hw import InputError
from urcc_hw.batch.folder import manifest_of
from urcc_hw.execution.on_braket import on_braket

import harness
from braket_fakes import Device, name_in, properties

pytestmark = pytest.mark.slow
LINE = harness.line_device(3, 1)


@pytest.mark.parametrize("provider", [None, "ibm"])
@pytest.mark.parametrize("limits", [(300, 10**6), (40, 10**6), (300, 4000), (7, 10**6)])
def test_jobs_keep_the_limits_with_each_rows_shots(provider, limits):
    batch = generate(circuits=96)
    shots, learning = due_shots(batch), learning_ids(batch)
    assert len(set(shots.values())) == 2 and list(map(batch.shots_of, shots)) == [*shots.values()]
    options = {"provider": provider, "max_circuits": limits[0], "max_shots": limits[1]}
    jobs = list(urcc_hw.jobs(batch, **options))
    assert sorted(n for job in jobs for n in job.ids if "check" not in n) == sorted(batch.ids[:-4])
    for job in jobs:
        due = [shots[name] for name in job.ids]
        assert due == [int(row["shots"]) for row in rows_in(job.path)] == list(job.circuit_shots)
        assert len(due) <= limits[0] and sum(due) <= limits[1] and job.shots == 60
        assert abs(len(learning.intersection(job.ids)) - len(learning) / len(jobs)) < 1
        assert not provider or len(list(itertools.groupby(due))) <= 2
    assert list(urcc_hw.jobs(batch, **options)) == jobs


def test_each_job_has_whole_draws_and_every_depth_of_learning_all_along_it():
    batch = generate(circuits=96)
    learning = learning_ids(batch)
    depths = {row["id"]: int(row["two_qubit_gates"]) for row in harness.rows_of(batch)}
    jobs = urcc_hw.jobs(batch, max_circuits=56)
    assert len(jobs) == 4 and len(due := set(manifest_of(batch).learning[0].depths)) == 3
    for job in jobs:
        assert {depths[name] for name in job.ids if name in learning} >= due
        for half in (job.ids[: len(job.ids) // 2], job.ids[len(job.ids) // 2 :]):
            assert 0.3 < np.mean([name in learning for name in half]) < 0.6
        draws = [int(n[9:]) // 4 if n in depths.keys() - learning else None for n in job.ids]
        assert {len(list(run)) for draw, run in itertools.groupby(draws) if draw is not None} == {4}


def test_limits_with_no_room_for_learning_are_refused():
    with pytest.raises(InputError, match=r"learn the noise.*raise the limits"):
        urcc_hw.jobs(generate(), max_circuits=5)


def test_a_backend_gets_two_tasks_a_job_even_if_the_jobs_were_listed_before(caplog):
    from qiskit_aer import AerSimulator

    batch, backend, tasks = generate(), AerSimulator(seed_simulator=1), []
    run = backend.run
    backend.run = lambda circuits, shots: tasks.append(shots) or run(circuits, shots=shots)
    urcc_hw.jobs(batch, max_circuits=70)
    urcc_hw.execute(batch, backend, max_circuits=70)
    assert len(tasks) == 4 and "differ" not in caplog.text
    assert_stored_rightly(batch)


def test_the_cost_counts_each_rows_shots_and_a_failed_task_alone_is_paid_again():
    batch = generate(dialect="braket-iqm", device=LINE, randomisations=1, circuits=8)
    device, shots = Device(states={1: "FAILED"}), due_shots(batch)
    sets = device.properties.action["braket.ir.openqasm.program_set"]
    sets.maximumExecutables, sets.maximumTotalShots = 200, 10**6
    prices = {"job_price": 7, "shot_price": 1}
    total = 2 * 7 + sum(shots.values())
    with pytest.raises(InputError, match=f"{total - 14:,} shots in 2 task.* {total:,}.00"):
        urcc_hw.execute(batch, device, max_cost=total - 1, **prices)
    urcc_hw.execute(batch, device, max_cost=total, **prices)
    assert stored_counts(batch).keys() == learning_ids(batch)
    with pytest.raises(InputError, match=f"total to {total + 7 + 12 * 60:,}.00"):
        urcc_hw.execute(batch, device, max_cost=total, **prices)
    urcc_hw.execute(batch, device)
    assert {name for name, times in Counter(device.paid()).items() if times == 1} == learning_ids(
        batch
    )
    assert_stored_rightly(batch)


def test_sending_stops_when_only_the_learning_comes_back():
    batch = generate(dialect="braket-iqm", device=LINE)
    device = Device(states=dict.fromkeys(range(1, 99, 2), "FAILED"))
    with pytest.raises(InputError, match="jobs in a row failed"):
        urcc_hw.execute(batch, device)
    assert len(device.tasks) <= 6


def test_lost_learning_circuits_get_jobs_without_any_drawn_one():
    batch = generate()
    learning, counts = learning_ids(batch), harness.ideal_counts(batch)
    drawn = {name: counts[name] for name in counts.keys() - learning}
    urcc_hw.import_(batch, harness.write_jsonl(Path("drawn.jsonl"), drawn))
    jobs = urcc_hw.jobs(batch, provider="ibm", max_circuits=48)
    assert [len(learning.intersection(job.ids)) for job in jobs] == [44, 44]


@pytest.mark.parametrize(
    ("vendor", "dialect", "pulses"),
    [("rigetti", "braket", "rx"), ("ionq", "braket-ionq", "gpi2"), ("iqm", "braket-iqm", "prx")],
)
def test_braket_gets_whole_layers_and_two_pulses_a_run_verbatim(vendor, dialect, pulses):
    device = Device(vendor, sets=False)
    device.properties.paradigm.nativeGateSet += ["barrier"] * (vendor != "ionq")
    batch = generate(dialect=dialect, device=device.properties)
    backend, layers = on_braket(batch, device), {}
    for row in harness.rows_of(batch)[::7]:
        result = backend.submit([row["id"]]).handle.result()
        layers[row["id"]] = int(row["two_qubit_depth"])
        labels = [int(label) for label in re.findall(r"measure \$(\d+)", device.sources[-1])]
        bits = result.measurements[:, [result.measured_qubits.index(label) for label in labels]]
        assert len(bits) == int(row["shots"])
        assert of_file(batch, row["id"])[bits @ [1, 2, 4]].min() > 1e-9
    for source in device.sources:
        count = layers[name_in(source)]
        assert "verbatim" in source and source.count(f"\n{pulses}(") == 2 * 3 * (count + 1)
        assert source.count("\nbarrier") == (0 if vendor == "ionq" else 2 * count)


@pytest.mark.parametrize("barriers", [[], ["barrier"]])
@pytest.mark.parametrize(("vendor", "dialect"), [("iqm", "braket-iqm"), ("rigetti", "braket")])
def test_brakets_emulator_accepts_the_layers(vendor, dialect, barriers):
    from braket.emulation.local_emulator import LocalEmulator

    device = properties(vendor)
    device.paradigm.nativeGateSet += barriers
    batch = generate(dialect=dialect, device=device)
    backend = on_braket(batch, LocalEmulator.from_device_properties(device))
    backend.require_fit([-1, 0, 24])
    assert len(backend.submit([batch.ids[0]]).handle.result().measurements) == batch.shots_of(0)


def test_routes_that_cancel_gates_are_refused_or_warned_of(caplog):
    batch, cause = generate(barriers=False), r"learned noise would be too small.*--cancel-noise"
    with pytest.raises(InputError, match=cause):
        urcc_hw.execute(batch, stand_in("cirq_ionq.sampler.Sampler"))
    with pytest.raises(InputError, match=cause):
        urcc_hw.jobs(batch, provider="braket-rigetti")
    with pytest.raises(Sent):
        urcc_hw.execute(batch, stand_in("ours.Sampler"))
    assert "not known to keep the repeated gates" in caplog.text
    assert urcc_hw.jobs(batch, provider="quantinuum") and "--barriers" in caplog.text
    device = Device("rigetti")
    device.properties.paradigm.nativeGateSet = []
    with pytest.raises(InputError, match=cause):
        urcc_hw.execute(generate("on_braket", dialect="braket", device=LINE), device)


def test_probabilities_get_each_rows_shots_and_no_warning(caplog):
    batch, entries = generate(), []
    for name in batch.ids:
        shares = {f"{i:03b}"[::-1]: p for i, p in enumerate(of_file(batch, name)) if p > 1e-9}
        entries.append(json.dumps({"id": name, "probabilities": shares}))
    Path("shares.jsonl").write_text("\n".join(entries))
    urcc_hw.import_(batch, "shares.jsonl")
    assert "differ" not in caplog.text
    assert_stored_rightly(batch)


@pytest.mark.parametrize("shots", [60, 2000])
def test_a_table_may_end_in_a_learning_row_unless_that_is_cut(shots, caplog):
    batch = generate(shots=shots)
    last, drawn = min(learning_ids(batch)), min(batch.ids)

    def import_table(count):
        lines = ["id,c0,c1,c2,count", f"{drawn},0,0,0,{shots}", f"{last},0,0,0,{count}"]
        Path(f"{count}.csv").write_text("\n".join(lines))
        return urcc_hw.import_(batch, f"{count}.csv")

    with pytest.raises(InputError, match=f"of its {batch.shots_of(last)} shots"):
        import_table(batch.shots_of(last) - 1)
    assert import_table(batch.shots_of(last)).shots and "differ" not in caplog.text
    assert import_table(batch.shots).shots
    assert f"usual {batch.shots_of(last)} shots, such as {last} with {shots}" in caplog.text
