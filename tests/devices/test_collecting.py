"""Whatever goes wrong in one job, the others' results come in, and nothing is paid for twice."""

import shlex
import shutil
from types import SimpleNamespace

import cirq
import pytest
from botocore.exceptions import ClientError, ReadTimeoutError

import urcc_hw
from urcc_hw import InputError

import braket_fakes
import harness
from braket_fakes import QuickDevice

ALL = range(1000)
SMALL_JOBS = {"max_circuits": 8}  # That makes five jobs, each with four drawn circuits.


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    options = {"circuits": 20, "shots": 10, "optimize": 1, "device": harness.line_device(3, 1)}
    folder = tmp_path_factory.mktemp("template") / "batch"
    return urcc_hw.generate(harness.tiny_problem(time=0.3), folder, dialect="braket-iqm", **options)


@pytest.fixture
def batch(template):
    return urcc_hw.Batch(shutil.copytree(template, "a batch"))


def resume(batch, device, **options):
    return urcc_hw.execute(batch, device, fetch=device.tasks.__getitem__, **SMALL_JOBS | options)


def with_three_jobs_out(batch):
    device = QuickDevice(batch, download_errors={0: KeyboardInterrupt()})
    with pytest.raises(KeyboardInterrupt):
        resume(batch, device)
    device.download_errors.clear()
    assert len(device.tasks) == 3
    return device


def missing(batch):
    return len(urcc_hw.status(batch).missing)


def paid_once(batch, device):
    return device.paid() == batch.ids[:20] and urcc_hw.status(batch).times[0].shots == 200


def no_such_key(key):
    return ClientError({"Error": {"Code": "NoSuchKey", "Key": key}}, "GetObject")


@pytest.mark.parametrize("fault", ["dead", "lost file", "damaged list", "limits"])
def test_a_fault_in_what_is_still_to_send_keeps_no_result_out(batch, fault):
    device, options = with_three_jobs_out(batch), {}
    last = list(urcc_hw.jobs(batch))[-1]
    if fault == "dead":
        device.properties = braket_fakes.properties(dead=[2])
    elif fault == "lost file":
        next(batch.path.rglob(f"{min(last.ids)}.qasm")).unlink()
    elif fault == "damaged list":
        last.path.write_text("position,id\n7,x\n")
    else:
        options = {"max_shots": 20}
    with pytest.raises(InputError, match="this call imported 120 shots of 12 circuits"):
        resume(batch, device, **options)
    assert missing(batch) == 8 and len(device.tasks) == 3


@pytest.mark.parametrize("fault", ["ticket", "ledger", "lost list", "download", "result"])
@pytest.mark.slow
def test_a_fault_in_a_paid_job_keeps_no_other_out_and_does_not_release_it(batch, fault):
    device, jobs = with_three_jobs_out(batch), batch.path / "jobs"
    ledger, task = jobs / "job-0001.submitted", device.tasks["arn:0"]
    saved = {path: path.read_text() for path in jobs.glob("job-0001.*")}
    if fault in ("ticket", "ledger"):
        ledger.write_text("arn:99 submitted 0 8\n" if fault == "ticket" else "two words\n")
    elif fault == "lost list":
        (jobs / "job-0001.csv").unlink()
    elif fault == "download":
        device.download_errors[0] = TimeoutError()
    else:
        device.tasks["arn:0"] = SimpleNamespace(result=object)
    with pytest.raises(Exception, match=r"job-0001\.submitted"):
        resume(batch, device)
    assert missing(batch) == (12 if fault in ("ledger", "lost list") else 4)
    for path, text in saved.items():
        path.write_text(text)
    device.tasks["arn:0"], device.download_errors = task, {}
    resume(batch, device)
    assert paid_once(batch, device)


def test_a_ticket_that_fetch_does_not_know_is_no_failure(batch, caplog):
    counts, jobs = harness.ideal_counts(batch), []

    class Sampler:
        def run(self, circuits, shots):
            jobs.append([{"id": c.name, "counts": counts[c.name]} for c in circuits])
            return SimpleNamespace(job_id=lambda: "ticket", result=lambda: 1 / 0)

    with pytest.raises(ZeroDivisionError):
        urcc_hw.execute(batch, Sampler())
    urcc_hw.execute(batch, Sampler(), fetch={}.get)
    assert len(jobs) == 1 and "not known to have finished" in caplog.text
    assert urcc_hw.execute(batch, Sampler(), fetch={"ticket": jobs[0]}.get).circuits == 20


def test_a_job_that_is_accepted_but_gives_no_id_is_collected(batch):
    counts = harness.ideal_counts(batch)

    class Sampler:
        def run(self, circuits, shots):
            result = [{"id": c.name, "counts": counts[c.name]} for c in circuits]
            return SimpleNamespace(job_id=lambda: 1 / 0, result=lambda: result)

    assert urcc_hw.execute(batch, Sampler()).circuits == 20


@pytest.mark.parametrize("way_out", ["command", "keyword", "download", "delete"])
@pytest.mark.slow
def test_a_refused_job_blocks_no_other_and_each_way_out_works(batch, urcc, way_out):
    device = QuickDevice(batch, inverted={0})
    for _ in range(2):
        with pytest.raises(InputError, match=r"job-0001\.jsonl: .*check circuits") as refusal:
            resume(batch, device)
        assert [(job.number, job.submitted) for job in urcc_hw.jobs(batch)] == [(1, True)]
    assert missing(batch) == 4 and len(device.tasks) == 5
    if way_out == "command":
        command = str(refusal.value).partition("run urcc ")[2].partition(";")[0]
        assert urcc(*shlex.split(command))[0] == 0
    elif way_out == "download":
        urcc_hw.import_(batch, device.tasks["arn:0"].result(), skip_checks=True)
    elif way_out == "delete":
        (batch.path / "jobs/job-0001.jsonl").unlink()
    resume(batch, device, skip_checks=way_out == "keyword")
    assert urcc_hw.status(batch).times[0].shots == 200 and not urcc_hw.jobs(batch)
    assert len(device.tasks) == 5 + (way_out == "delete")
    assert not list(batch.path.glob("jobs/job-*.[js]*"))


def test_a_refused_rehearsal_is_not_told_to_import_itself_as_a_devices(batch):
    with pytest.raises(InputError, match="skip_checks=True") as refusal:
        urcc_hw.execute(batch, cirq.ZerosSampler())
    assert "urcc import" not in str(refusal.value)
    assert urcc_hw.execute(batch, cirq.ZerosSampler(), skip_checks=True).circuits == 20
    assert urcc_hw.status(batch).origin == "simulation"


@pytest.mark.parametrize(
    "error",
    [ReadTimeoutError(endpoint_url=""), ValueError(), no_such_key("t/programs/3/results.json")],
    ids=["timeout", "garbled", "one file"],
)
def test_a_failed_program_set_keeps_its_ticket_when_its_download_fails(batch, error):
    device = QuickDevice(batch, partly_failed={0}, download_errors={0: error})
    for _ in range(2):
        with pytest.raises(type(error), match="arn:0 could not be collected"):
            resume(batch, device)
    assert device.paid() == batch.ids[:20] and missing(batch) == 4
    device.download_errors.clear()
    resume(batch, device)
    assert len(device.paid()) == 21 and not missing(batch)


@pytest.mark.parametrize("shown_by", ["no file", "resend", "one circuit"])
def test_a_failed_task_with_no_results_is_sent_again(batch, shown_by):
    error = no_such_key("t/results.json") if shown_by == "no file" else PermissionError()
    device = QuickDevice(batch, sets=shown_by != "one circuit", states={0: "QUEUED"})
    resume(batch, device)
    device.states[0], device.download_errors[0] = "FAILED", error
    resume(batch, device, resend=shown_by == "resend")
    assert not missing(batch) and "arn:0\tfailed" in (batch.path / "jobs/history.tsv").read_text()


def test_a_check_whose_download_failed_is_still_collected(batch):
    device = QuickDevice(batch, sets=False, download_errors={23: TimeoutError()})
    with pytest.raises(TimeoutError):
        resume(batch, device, max_circuits=24)
    assert "check" in device.sources[23] and not missing(batch)
    device.events.clear()
    device.download_errors.clear()
    resume(batch, device)
    assert device.events == ["wait"] and not list(batch.path.glob("jobs/*.submitted"))


@pytest.mark.parametrize(
    ("fault", "most"),
    [
        ({"states": dict.fromkeys(ALL, "FAILED")}, 4),
        ({"download_errors": {number: PermissionError() for number in ALL}}, 3),
        ({"inverted": ALL}, 16),
    ],
    ids=["failed", "out of reach", "wrong"],
)
def test_a_fault_in_every_task_costs_only_a_few(batch, fault, most):
    device = QuickDevice(batch, sets=False, **fault)
    with pytest.raises((InputError, PermissionError)):
        resume(batch, device)
    assert len(device.tasks) == most


def test_a_few_tasks_go_first_then_their_job_and_then_the_others_together(batch):
    device = QuickDevice(batch, sets=False)
    resume(batch, device)
    rounds = [[event] * tasks for tasks in (3, 5, 32) for event in ("submit", "wait")]
    assert device.events == [event for events in rounds for event in events]
    assert paid_once(batch, device)
