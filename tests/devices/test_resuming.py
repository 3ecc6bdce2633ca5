from types import SimpleNamespace

import pytest

import urcc_hw
from urcc_hw import InputError

import harness


class PaidSampler:
    """Has Qiskit's interface, keeps a bill, and can fail at any step of its second job."""

    def __init__(self, batch, fails=None):
        self.counts, self.fails, self.jobs = harness.ideal_counts(batch), fails, {}

    def run(self, circuits, shots):
        failing = self.fails if len(self.jobs) == 1 else None
        if failing == "submit":
            self.fails = None
            raise ConnectionError
        name = f"ticket{len(self.jobs)}"
        self.jobs[name] = [{"id": c.name, "counts": self.counts[c.name]} for c in circuits]
        if failing == "reversed":
            for entry in self.jobs[name]:
                entry["counts"] = {bits[::-1]: count for bits, count in entry["counts"].items()}

        def result():
            if failing == "wait":
                raise KeyboardInterrupt
            return self.jobs[name]

        return SimpleNamespace(job_id=lambda: name, result=result)


def test_a_failed_submission_resumes_with_that_job(batch):
    sampler = PaidSampler(batch, "submit")
    with pytest.raises(ConnectionError):
        urcc_hw.execute(batch, sampler, max_circuits=14)
    assert len(urcc_hw.status(batch).missing) == 30
    assert urcc_hw.execute(batch, sampler, max_circuits=14).circuits == 30
    assert urcc_hw.execute(batch, sampler, max_circuits=14).circuits == 0
    assert len(sampler.jobs) == 4


@pytest.mark.parametrize("later_limit", [14, 9])
def test_a_job_that_was_paid_for_is_fetched_and_never_submitted_again(batch, later_limit):
    sampler = PaidSampler(batch, "wait")
    with pytest.raises(KeyboardInterrupt):
        urcc_hw.execute(batch, sampler, max_circuits=14)
    with pytest.raises(InputError, match=r"already submitted \(as ticket1\)"):
        urcc_hw.execute(batch, sampler, max_circuits=later_limit)
    urcc_hw.execute(batch, sampler, max_circuits=later_limit, fetch=sampler.jobs.get)
    paid = [
        entry["id"] for job in sampler.jobs.values() for entry in job if "check" not in entry["id"]
    ]
    assert sorted(paid) == batch.ids[:40]
    assert not urcc_hw.status(batch).missing


def test_results_that_fail_their_checks_are_kept(batch):
    sampler = PaidSampler(batch, "reversed")
    for _ in range(2):
        with pytest.raises(InputError, match=r"job-0002\.jsonl: .*reversed"):
            urcc_hw.execute(batch, sampler, max_circuits=14)
    assert len(sampler.jobs) == 4 and len(urcc_hw.status(batch).missing) == 10
    assert (
        urcc_hw.import_(batch, batch.path / "jobs/job-0002.jsonl", skip_checks=True).circuits == 10
    )


def test_something_that_cannot_run_circuits_is_refused(batch):
    with pytest.raises(InputError, match="cannot run circuits"):
        urcc_hw.execute(batch, "ibm_torino")


def test_a_download_under_its_jobs_id_is_a_repeat_and_under_another_name_is_pointed_out(
    batch, caplog
):
    sampler = PaidSampler(batch)
    urcc_hw.execute(batch, sampler)
    assert urcc_hw.import_(batch, sampler.jobs["ticket0"], run="ticket0").shots == 0
    assert "counted again" not in caplog.text
    assert urcc_hw.import_(batch, sampler.jobs["ticket0"], run="monday").shots == 200
    assert "beyond chance, but are counted again" in caplog.text
