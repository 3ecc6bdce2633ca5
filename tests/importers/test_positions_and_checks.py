import json
from pathlib import Path

import numpy as np
import pytest

import urcc_hw
from urcc_hw import InputError
from urcc_hw.batch.checks import check_patterns

import harness


def saved(name, content):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(json.dumps(content))
    return name


@pytest.fixture
def counts(batch):
    return harness.ideal_counts(batch)


@pytest.mark.parametrize("bits", [3, 4, 5, 13, 101])
def test_patterns_are_asymmetric_and_try_both_values_of_every_bit(bits):
    patterns = check_patterns(bits)
    assert not any(np.array_equal(row, row[::-1]) for row in patterns)
    assert patterns.max(axis=0).min() == 1 > patterns.min(axis=0).max()


def test_check_circuits_give_their_patterns(batch, counts):
    expected = [{"".join(map(str, row)): 5} for row in check_patterns(3)]
    assert [counts[name] for name in batch.ids[-4:]] == expected


def test_a_list_in_the_order_of_the_shot_manifest_equals_results_with_ids(batch, counts):
    twin = urcc_hw.generate(harness.tiny_problem(), "twin", circuits=40, shots=5)
    urcc_hw.import_(twin, harness.write_jsonl(Path("ids.jsonl"), counts))
    urcc_hw.import_(batch, saved("list.json", list(counts.values())), format="braket")
    assert urcc_hw.estimate(batch) == urcc_hw.estimate(twin)


def test_a_reversed_bit_order_is_refused_unless_overridden(urcc, batch, counts):
    saved("counts.json", counts)
    status, _, errors = urcc("import", batch, "counts.json", "--format", "qiskit")
    assert status == 2 and "bit order reversed" in errors
    assert urcc_hw.status(batch).origin is None
    assert urcc("import", batch, "counts.json", "--format", "qiskit", "--skip-checks")[0] == 0


@pytest.mark.parametrize("shift", [-1, 1, 2, 7])
def test_shifted_results_are_refused(shift):
    batch = urcc_hw.generate(harness.tiny_problem(), circuits=40, shots=50)
    counts = harness.ideal_counts(batch)
    shifted = dict(zip(counts, np.roll(list(counts.values()), shift), strict=True))
    with pytest.raises(InputError, match=r"shifted|reversed"):
        urcc_hw.import_(batch, harness.write_jsonl(Path("shifted.jsonl"), shifted))


@pytest.mark.parametrize("shots", [1, 10, 1000])
def test_a_merely_noisy_device_passes(shots):
    batch = urcc_hw.generate(harness.tiny_problem(), circuits=12, shots=shots)
    refusals = []
    for seed in range(15):
        urcc_hw.simulate(batch, seed=seed, readout_error=(0.1, 0.25))
        (file,) = batch.path.glob(f"results/*/original/fast-seed-{seed}.jsonl")
        try:
            assert urcc_hw.import_(batch, file).circuits == 12
        except InputError as error:
            refusals.append(str(error))
    # An import makes six tests at p < 0.001, so two false alarms in 15 have a probability < 0.4%.
    assert len(refusals) <= 1
    assert all("--skip-checks" in refusal for refusal in refusals)


def test_jobs_keep_the_limits_and_mix_times_and_groups():
    batch = urcc_hw.generate(
        "spin3_lab", circuits=240, shots=5000, allotment="norm", grouping="ldf"
    )
    rows = {row["id"]: (row["time"], row["group"]) for row in harness.rows_of(batch)}
    jobs = list(urcc_hw.jobs(batch, provider="braket-garnet"))
    assert sorted(name for job in jobs for name in job.ids if name in rows) == sorted(rows)
    for job in jobs:
        assert len(job.ids) * 5000 <= 200_000
        assert set(job.ids) - set(rows) == set(batch.ids[-4:])
        cells = [rows[name] for name in job.ids if name in rows]
        assert {cells.count(cell) for cell in set(rows.values())} <= {2, 3}
        assert len(set(cells[:18])) == len(set(cells[-18:])) == 12
    assert list(urcc_hw.jobs(batch, provider="braket-garnet")) == jobs


def test_shots_outside_a_providers_limits_are_refused(batch):
    with pytest.raises(InputError, match="--shots 100"):
        urcc_hw.jobs(batch, provider="braket-ionq")


def test_jobs_come_back_by_name_and_failed_circuits_get_a_new_job(batch, counts):
    jobs = list(urcc_hw.jobs(batch, max_circuits=14))
    lost = next(name for name in jobs[2].ids if "check" not in name)
    for job in jobs[:3]:
        saved(f"back/{job.path.stem}.json", [None if n == lost else counts[n] for n in job.ids])
    assert urcc_hw.import_(batch, "back", format="braket").circuits == 29
    left = list(urcc_hw.jobs(batch, max_circuits=14))
    assert left[0] == jobs[3]
    assert (left[1].number, set(left[1].ids) - set(batch.ids[-4:])) == (5, {lost})


def test_results_given_to_the_wrong_job_are_refused():
    batch = urcc_hw.generate("spin3", circuits=90, shots=50)
    counts, (first, *_) = harness.ideal_counts(batch), urcc_hw.jobs(batch, max_circuits=34)
    saved("some.json", [counts[name] for name in first.ids])
    for job, cause in (
        (None, "--job N"),
        (2, "another job's"),
        (3, "another job's"),
        (0, "has 94"),
    ):
        with pytest.raises(InputError, match=cause):
            urcc_hw.import_(batch, "some.json", format="braket", job=job)
    assert urcc_hw.import_(batch, "some.json", format="braket", job=1).circuits == 30


def test_probabilities_are_used_as_they_are():
    """At one shot, rounding probabilities into counts would leave nothing."""
    batch = urcc_hw.generate(
        harness.tiny_problem(), circuits=300, shots=1, optimize=1, allotment="norm", grouping="ldf"
    )
    for name in batch.ids:
        probabilities = harness.probabilities_of(batch, name)
        saved(
            f"ionq/{name}.json",
            {str(state): p for state, p in enumerate(probabilities) if p > 1e-12},
        )
    assert urcc_hw.import_(batch, "ionq", format="ionq").shots == 300
    by_group = {}
    for row in harness.rows_of(batch):
        if row["basis"][1] == "Z":
            sign = harness.parity_mean(
                row, [1, 2], [2, 1, 0], harness.probabilities_of(batch, row["id"])
            )
            by_group.setdefault(row["group"], []).append(float(row["weight"]) * sign)
    value = urcc_hw.estimate(batch, centring=False)["z1"].value
    assert any(value == pytest.approx(np.mean(means)) for means in by_group.values())


def test_bitstrings_whose_zeros_a_spreadsheet_ate_are_refused(batch, counts):
    rows = [
        f"{name},{int(bits)},{n}" for name, tally in counts.items() for bits, n in tally.items()
    ]
    Path("eaten.csv").write_text("\n".join(["id,bitstring,count", *rows]))
    with pytest.raises(InputError, match="leading zeros"):
        urcc_hw.import_(batch, "eaten.csv", format="csv")
