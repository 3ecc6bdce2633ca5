import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import urcc_hw
from urcc_hw import InputError
from urcc_hw.batch.folder import manifest_of
from urcc_hw.estimation.intervals import student
from urcc_hw.generation import writing

import harness


def imported(batch, counts, **options):
    urcc_hw.import_(batch, harness.write_jsonl(Path("results.jsonl"), counts))
    return urcc_hw.estimate(batch, **options)


@pytest.mark.parametrize("qubits", [2, 64, 70])
def test_the_estimate_equals_a_calculation_by_hand(qubits):
    last = qubits - 1
    problem = harness.tiny_problem(
        observables={"o": f"3 I + Z0 - 2 Z{last} + 0.5 Z0 Z{last} + 1.5 X0 X{last}"},
        initial_state="0" * qubits,
    )
    batch = urcc_hw.generate(problem, circuits=50, optimize=1, allotment="norm")
    counts, rows = harness.random_counts(batch), harness.rows_of(batch)
    counts[batch.ids[0]] = {"1" * (qubits + 1): 1000}  # many shots give a circuit no more say
    by_group = {}
    for row in rows:
        outcomes = [[1 - 2 * int(bit) for bit in bits] for bits in counts[row["id"]]]
        diagonal = [s[-1] * (s[0] - 2 * s[last] + 0.5 * s[0] * s[last]) for s in outcomes]
        values = (
            diagonal if row["group"] == "1" else [s[-1] * 1.5 * s[0] * s[last] for s in outcomes]
        )
        mean = np.average(values, weights=list(counts[row["id"]].values()))
        by_group.setdefault(row["group"], []).append(float(row["weight"]) * mean)
    first, second = np.array(by_group["0"]), np.array(by_group["1"])
    welch = stats.ttest_ind(first + 3, -second, equal_var=False).confidence_interval(0.9)
    found = imported(batch, counts, confidence=0.9, centring=False)["o"]
    assert (len(first), len(second)) == (15, 35)
    assert found.value == pytest.approx(3 + first.mean() + second.mean())
    assert found.stderr == pytest.approx(math.hypot(stats.sem(first), stats.sem(second)))
    assert student([first, second], 0.9)[1] == pytest.approx((welch.high - welch.low) / 2)
    assert 1 < np.ptp(found.interval) / (welch.high - welch.low) < 1.25
    # The diagonal group's eigenvalues run from -3.5 to 2.5, and the ancilla can flip either.
    reach = float(rows[0]["weight"]) * math.sqrt(2 * math.log(20) * (1.5**2 / 15 + 3.5**2 / 35))
    assert found.hoeffding == pytest.approx((found.value - reach, found.value + reach))
    assert (found.circuits, found.shots) == (50, 49 * 5 + 1000)


def without_group(batch, spared):
    """Results that lack all but `spared` circuits of the group that only "mixed" needs."""
    groups = [row["group"] for row in harness.rows_of(batch)]
    rare = min(set(groups), key=groups.count)
    lost = [name for name, group in zip(batch.ids, groups, strict=False) if group == rare][spared:]
    return {name: row for name, row in harness.random_counts(batch).items() if name not in lost}


@pytest.fixture
def two_groups():
    observables = {"mixed": "Z0 + 0.5 X0", "z0": "Z0", "constant": "2 I"}
    return urcc_hw.generate(
        harness.tiny_problem(observables=observables), circuits=100, allotment="norm"
    )


def test_a_group_without_results_gives_no_value(two_groups):
    result = imported(two_groups, without_group(two_groups, 0))
    assert (result["mixed"].value, result["mixed"].bound) == (None, None)
    assert result["mixed"].missing_circuits == 20
    assert result["z0"].stderr > 0
    assert result["constant"].interval == (2, 2)
    assert any("mixed at t = 0.9: no value, because group" in text for text in result.warnings)


def test_a_group_with_one_circuit_gives_a_bound_but_no_standard_error(two_groups):
    found = imported(two_groups, without_group(two_groups, 1))["mixed"]
    assert (found.stderr, found.interval) == (None, None)
    assert found.bound[0] <= found.value <= found.bound[1]


def test_outcomes_that_all_agree_give_no_interval_of_zero_width():
    batch = urcc_hw.generate(harness.tiny_problem(), circuits=40, optimize=1, allotment="norm")
    found = imported(batch, {name: {"000": 1} for name in batch.ids[:4]})["mixed"]
    assert found.interval == found.bound
    assert found.interval[1] - found.interval[0] > 1


def test_a_damped_ancilla_is_pointed_out():
    batch = urcc_hw.generate(harness.tiny_problem(), circuits=400)
    assert "ancilla's weighted sign" in imported(batch, harness.random_counts(batch)).warnings[0]


def test_no_results_at_all_are_refused(batch):
    with pytest.raises(InputError, match="no results yet"):
        urcc_hw.estimate(batch)


def test_the_estimate_is_the_sum_over_the_stored_cells(monkeypatch):
    """Circuits may come in any order, and a group may have several cells."""
    problem = harness.tiny_problem(time=[0.4, 0.9])
    order = np.random.default_rng(0).permutation(24) % 8
    monkeypatch.setattr(writing, "allocate", lambda *_: (order, np.arange(24)))
    assert len(manifest_of(urcc_hw.generate(problem, "split", circuits=12)).cells) == 8
    batch = urcc_hw.Batch("split")
    assert [int(row["cell"]) for row in harness.rows_of(batch)] == order.tolist()
    assert urcc_hw.validate(batch, sample=3).largest_distance < 1e-9
    harness.import_exact_outcomes(batch)
    found = {(r.observable, r.time): r.value for r in urcc_hw.estimate(batch, centring=False)}
    assert found == pytest.approx(harness.drawn_means(batch), abs=1e-9)
    assert [time.circuits_with_results for time in urcc_hw.status(batch).times] == [12, 12]


@pytest.mark.parametrize("method", ["urcc", "te-pai"])
def test_an_extended_batch_with_lost_results_weights_each_stratum_by_its_probability(method):
    problem, options = (
        harness.tiny_problem(observables={"o": "Z1"}),
        {"optimize": 1, "method": method},
    )
    urcc_hw.generate(problem, "b", circuits=20, **options)
    batch = urcc_hw.generate(problem, "b", circuits=90, **options)
    direct = urcc_hw.generate(problem, "direct", circuits=90, **options)
    assert harness.rows_of(batch) == harness.rows_of(direct)
    rows, counts, by_stratum = harness.rows_of(batch), harness.random_counts(batch), {}
    kept = [row for number, row in enumerate(rows) if number < 8 or number % 3]
    for row in kept:
        shots = counts[row["id"]]
        value = sum(n * (-1) ** bits[1:].count("1") for bits, n in shots.items()) / 5
        by_stratum.setdefault(row["draw_class"], []).append(np.sign(float(row["weight"])) * value)
    probabilities = harness.pipeline_of(batch).sampler.strata(0)
    assert by_stratum.keys() == probabilities.keys() and len(probabilities) > 1
    weight = urcc_hw.status(batch).times[0].weight
    found = imported(batch, {row["id"]: counts[row["id"]] for row in kept})["o"]
    assert found.value == pytest.approx(
        weight * sum(probabilities[c] * np.mean(by_stratum[c]) for c in probabilities)
    )


def test_a_stratum_without_results_gives_no_value():
    batch = urcc_hw.generate(harness.tiny_problem(observables={"o": "Z1"}), circuits=40)
    counts = harness.random_counts(batch)
    kept = [row["id"] for row in harness.rows_of(batch) if row["draw_class"] != "remainder"]
    result = imported(batch, {name: counts[name] for name in kept})
    assert result["o"].value is None and "group 0 (remainder) has no results" in str(
        result.warnings
    )
