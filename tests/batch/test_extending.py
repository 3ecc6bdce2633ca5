"""Extending a batch adds a part, which may be drawn by another law than the earlier ones."""

from collections import defaultdict

import numpy as np
import pytest

import urcc_hw
from urcc_hw.batch.folder import manifest_of
from urcc_hw.frames.trotter.frame import TrotterFrame

import elsewhere
import harness

PROBLEM = harness.tiny_problem(time=[0.5, 0.9])


def generate(circuits, folder="b", **options):
    usual = {"method": "te-pai", "frame": "none", "grouping": "ldf", "overhead": 4, "shots": 20}
    return urcc_hw.generate(PROBLEM, folder, circuits=circuits, **usual | options)


@pytest.mark.parametrize("options", [{}, {"noise_scales": (1, 2, 3), "twirl": True}])
def test_earlier_parts_stay_as_they_are_and_the_circuits_are_those_of_a_larger_batch(options):
    before = harness.snapshot(generate(200, **options))
    generate(201, **options)
    after, direct = (harness.snapshot(generate(230, name, **options)) for name in ("b", "direct"))
    changed = {name for name, content in before.items() if after[name] != content}
    assert changed == {"manifest.json", "circuits.csv"}
    assert [part.size for part in manifest_of(urcc_hw.Batch("b")).parts] == [4, 400, 2, 58]
    assert all(after[name] == direct[name] for name in direct if name.startswith("circuits"))


def by_the_rows(batch, counts):
    """Estimate `z1` at the last time from the shot manifest, as the manual says."""
    manifest, cells = manifest_of(batch), defaultdict(list)
    for row in harness.rows_of(batch):
        group = manifest.groups[int(row["group"])]
        if row["time"] == "0.9" and "z1" in group.parts and row["id"] in counts:
            shots = counts[row["id"]]
            parity = sum(n * (-1) ** int(bits[1]) for bits, n in shots.items()) / sum(
                shots.values()
            )
            cells[int(row["cell"])].append(float(row["weight"]) * parity)
    values, sizes = defaultdict(float), defaultdict(int)
    for number, listed in cells.items():
        design = manifest.cells[number].design
        values[design] += manifest.stratum_shares[number] * np.mean(listed)
        sizes[design] += len(listed)
    return np.average(list(values.values()), weights=list(sizes.values())), len(values)


def test_two_laws_are_averaged_by_their_circuits_and_never_share_a_cell(monkeypatch):
    generate(60, optimize=1)
    elsewhere.draw_differently(monkeypatch)
    generate(90, optimize=1)
    batch = generate(140, optimize=1)
    first, second = (design.points[1].weight for design in manifest_of(batch).designs)
    assert first > 2 * second
    counts = harness.random_counts(batch)
    counts = {
        name: counts[name] for n, name in enumerate(counts) if n % 7 or n < 40 or 120 <= n < 160
    }
    urcc_hw.import_(batch, harness.write_jsonl(batch.path.parent / "r.jsonl", counts))
    found = urcc_hw.estimate(batch, centring=False, weights="global")["z1", 0.9]
    assert by_the_rows(batch, counts) == (pytest.approx(found.value), 2)
    assert urcc_hw.validate(batch, sample=4).largest_distance < 1e-9


@pytest.mark.parametrize("centring", [True, False])
def test_a_batch_of_two_laws_has_no_bias_and_gains_from_both(monkeypatch, centring):
    urcc_hw.simulate(generate(1500))
    before = urcc_hw.estimate("b", centring=centring)
    elsewhere.draw_differently(monkeypatch)
    batch = generate(3000)
    waiting = urcc_hw.estimate(batch, centring=centring)
    assert [(r.value, r.stderr) for r in waiting] == [(r.value, r.stderr) for r in before]
    urcc_hw.simulate(batch)
    after = urcc_hw.estimate(batch, centring=centring)
    harness.assert_agrees(after, urcc_hw.exact_values(PROBLEM), 0.05)
    for row, earlier in zip(after, before, strict=True):
        assert row.stderr < 0.75 * earlier.stderr and row.bound[0] < row.value < row.bound[1]


@pytest.mark.parametrize("more", [1, 2, 3, 5])
def test_a_few_circuits_of_another_law_never_cost_the_error_bar(monkeypatch, more):
    generate(40)
    elsewhere.draw_differently(monkeypatch)
    urcc_hw.simulate(batch := generate(40 + more))
    result = urcc_hw.estimate(batch)
    assert len(batch) == 2 * (40 + more) and all(row.stderr for row in result)
    unused = sum("not used yet" in warning for warning in result.warnings)
    assert result["mixed", 0.9].circuits == 40 + more - unused and unused == (more in (1, 3))


def test_two_laws_extrapolate_together_and_are_reported(monkeypatch):
    options = {"twirl": True, "noise_scales": (1, 3), "shots": 100}
    generate(401, **options)
    elsewhere.draw_differently(monkeypatch)
    urcc_hw.simulate(batch := generate(900, **options), gate_error=0.01)
    result, exact = urcc_hw.estimate(batch, extrapolate=True), urcc_hw.exact_values(PROBLEM)
    for row in result:
        error = row.mitigated - exact[row.observable, row.time]
        assert abs(error) < harness.SIGMAS * row.mitigated_stderr < 0.5
    assert urcc_hw.report(batch, extrapolate=True).is_file()


def test_parts_that_feel_other_noise_get_a_warning(monkeypatch):
    options = {"frame": "none", "shots": 5}
    urcc_hw.generate("chain12", "b", circuits=8, **options)
    elsewhere.compile_differently(monkeypatch)
    monkeypatch.setattr("urcc_hw.generation.writing.__version__", "9.9")
    batch = urcc_hw.generate("chain12", "b", circuits=16, **options)
    urcc_hw.import_(
        batch, harness.write_jsonl(batch.path.parent / "r.jsonl", harness.random_counts(batch))
    )
    assert "compiled differently" in str(urcc_hw.estimate(batch).warnings)


def test_a_product_formula_is_repeated_as_it_was_stored(monkeypatch):
    def gates(batch, position):
        return batch.qasm(position).split("\n", 2)[2]

    options = {"method": "trotter", "steps": 2}
    problem = harness.tiny_problem(time=[0.5, 0.9], observables={"z": "Z1"})
    urcc_hw.generate(problem, "b", circuits=2, **options)
    monkeypatch.delattr(TrotterFrame, "evolution")
    batch = urcc_hw.generate(problem, "b", circuits=3, **options)
    assert gates(batch, 0) == gates(batch, 4) != gates(batch, 5) == gates(batch, 1)
