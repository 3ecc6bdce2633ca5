"""`execute` against providers that fail: nothing is paid for twice, and nothing is lost."""

from types import SimpleNamespace

import cirq
import pytest

import urcc_hw
from urcc_hw import InputError
from urcc_hw.execution.failures import may_have_arrived

import braket_fakes
import harness


@pytest.fixture
def batch():
    options = {"dialect": "braket", "circuits": 16, "shots": 10, "optimize": 1}
    return urcc_hw.generate(harness.tiny_problem(time=0.3), **options)


def paid_once(device, batch):
    return device.paid() == batch.ids[:16] and not urcc_hw.status(batch).missing


@pytest.mark.parametrize("sets", [True, False])
def test_a_task_that_is_still_queued_is_not_submitted_again(batch, sets, caplog):
    device = braket_fakes.Device(sets=sets, states={0: "QUEUED", 1: "QUEUED"})
    urcc_hw.execute(batch, device)
    assert "not known to have finished" in caplog.text and next(iter(urcc_hw.jobs(batch))).submitted
    for fetch in (device.tasks.get, lambda arn: device.tasks[arn].result()):
        assert urcc_hw.execute(batch, device, fetch=fetch).shots == 0
    device.states.clear()
    urcc_hw.execute(batch, device, fetch=device.tasks.get)
    assert paid_once(device, batch) and not list(batch.path.glob("jobs/*.submitted"))
    assert "arn:0\tdone" in (batch.path / "jobs/history.tsv").read_text()


def test_only_the_task_that_failed_is_submitted_again(batch):
    device = braket_fakes.Device(sets=False, states={3: "FAILED"})
    assert urcc_hw.execute(batch, device).circuits == 15
    (lost,) = urcc_hw.status(batch).missing
    assert urcc_hw.execute(batch, device).circuits == 1
    assert device.paid() == sorted([*batch.ids[:16], lost])


def test_jobs_queue_side_by_side_and_stop_when_they_keep_failing(batch, caplog):
    device = braket_fakes.Device(states=dict.fromkeys(range(100), "CANCELLED"))
    with pytest.raises(InputError, match="jobs in a row failed"):
        urcc_hw.execute(batch, device, max_circuits=6)
    assert device.events == ["submit"] * 3 + ["wait"] * 3 and "6 circuit(s) failed" in caplog.text
    device.states.clear()
    assert urcc_hw.execute(batch, device, max_circuits=6).circuits == 16


def test_a_result_imported_by_hand_does_not_release_the_rest_of_its_job(batch):
    device = braket_fakes.Device(sets=False, states=dict.fromkeys(range(100), "RUNNING"))
    urcc_hw.execute(batch, device)
    device.states.clear()
    first = next(n for n, source in enumerate(device.sources) if "check" not in source)
    urcc_hw.import_(batch, device.tasks[f"arn:{first}"].result())
    assert urcc_hw.execute(batch, device, fetch=device.tasks.get).circuits == 15
    assert paid_once(device, batch) and urcc_hw.status(batch).times[0].shots == 160


@pytest.mark.parametrize("error", [KeyboardInterrupt, TimeoutError, ConnectionResetError])
@pytest.mark.parametrize("found", [True, False])
def test_a_submission_whose_answer_was_lost_waits_for_the_user(batch, error, found):
    device = braket_fakes.Device(sets=False, raises={5: error()})
    with pytest.raises(error):
        urcc_hw.execute(batch, device)
    assert "check" not in device.sources[5]
    urcc_hw.execute(batch, device, fetch=device.tasks.get)
    assert device.paid() == batch.ids[:16] and len(urcc_hw.status(batch).missing) == 1
    with pytest.raises(InputError, match="resend=True"):
        urcc_hw.execute(batch, device, fetch=device.tasks.get)
    if found:
        ledger = batch.path / "jobs/job-0001.submitted"
        ledger.write_text(ledger.read_text().replace("unknown\tunknown", "arn:5 submitted"))
    urcc_hw.execute(batch, device, fetch=device.tasks.get, resend=not found)
    assert len(device.paid()) == 17 - found and not urcc_hw.status(batch).missing


@pytest.mark.parametrize("sets", [True, False])
def test_a_ledger_of_format_1_is_collected(batch, sets):
    device = braket_fakes.Device(sets=sets, states=dict.fromkeys(range(100), "QUEUED"))
    urcc_hw.execute(batch, device)
    device.states.clear()
    for ledger in batch.path.glob("jobs/*.submitted"):
        ledger.write_text(
            "".join(f"{line.split()[0]}\n" for line in ledger.read_text().splitlines())
        )
    urcc_hw.execute(batch, device, fetch=lambda arn: device.tasks[arn].result())
    assert paid_once(device, batch)


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
def test_a_cirq_failure_keeps_the_circuits_that_finished(batch, error):
    class Failing(cirq.Sampler):
        runs = 0

        def run_sweep(self, *arguments, **options):
            self.runs += 1
            if self.runs == 13:
                raise error
            return cirq.Simulator(seed=0).run_sweep(*arguments, **options)

    sampler = Failing()
    with pytest.raises(error):
        urcc_hw.execute(batch, sampler)
    assert 4 <= len(urcc_hw.status(batch).missing) <= 7
    urcc_hw.execute(batch, sampler)
    assert sampler.runs == 21 and urcc_hw.status(batch).times[0].shots == 160


@pytest.mark.parametrize("interrupted", [False, True])
def test_an_ibm_job_in_error_is_run_again_and_blocks_nothing(batch, interrupted):
    from qiskit_ibm_runtime.exceptions import RuntimeJobFailureError

    counts, jobs = harness.ideal_counts(batch), {}
    stops = [KeyboardInterrupt] if interrupted else []

    class Sampler:
        def run(self, circuits, shots):
            def result():
                if name == "0":
                    raise stops.pop() if stops else RuntimeJobFailureError("an error")
                return [
                    {"id": circuit.name, "counts": counts[circuit.name]} for circuit in circuits
                ]

            name = str(len(jobs))
            jobs[name] = SimpleNamespace(job_id=lambda: name, result=result)
            return jobs[name]

    if interrupted:
        with pytest.raises(KeyboardInterrupt):
            urcc_hw.execute(batch, Sampler(), max_circuits=8)
    else:
        assert urcc_hw.execute(batch, Sampler(), max_circuits=8).circuits == 12
    urcc_hw.execute(batch, Sampler(), max_circuits=8, fetch=lambda name: jobs[name].result())
    assert len(jobs) == 5 and urcc_hw.status(batch).times[0].shots == 160


def sdk_errors():
    import requests
    from botocore.exceptions import ClientError, EndpointConnectionError
    from qiskit_ibm_runtime.api.exceptions import RequestsApiError
    from qiskit_ibm_runtime.exceptions import IBMRuntimeError

    def from_ibm(status):
        error = IBMRuntimeError("Failed to run program")
        error.__context__ = RequestsApiError("", status)
        return error

    def from_amazon(status):
        return ClientError({"ResponseMetadata": {"HTTPStatusCode": status}}, "CreateQuantumTask")

    lost = [make(status) for make in (from_ibm, from_amazon) for status in (500, 504, 524)]
    lost += [requests.exceptions.ChunkedEncodingError(), requests.exceptions.SSLError()]
    unreachable = requests.ConnectionError()
    unreachable.__context__ = ConnectionRefusedError()
    refused = [from_ibm(403), from_amazon(400), unreachable, ValueError()]
    return lost, [*refused, EndpointConnectionError(endpoint_url="")]


def test_only_an_error_that_shows_a_refusal_lets_a_job_be_sent_again(batch, caplog):
    lost, refused = sdk_errors()
    assert all(map(may_have_arrived, lost)) and not any(map(may_have_arrived, refused))
    device = braket_fakes.Device(raises={0: lost[0]})
    with pytest.raises(type(lost[0])):
        urcc_hw.execute(batch, device)
    urcc_hw.execute(batch, device)
    assert "resend=True" in caplog.text and device.paid() == batch.ids[:16]
