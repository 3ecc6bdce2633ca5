import json
from pathlib import Path

import pytest

import urcc_hw
from urcc_hw import InputError

import harness


def saved(name, counts, keep=slice(None)):
    return harness.write_jsonl(Path(name), dict(list(counts.items())[keep]))


def as_qiskit(counts):
    flipped = {name: {bits[::-1]: n for bits, n in row.items()} for name, row in counts.items()}
    Path("qiskit.json").write_text(json.dumps(flipped))
    return "qiskit.json"


def test_parts_in_any_order_and_format_equal_the_whole(batch):
    counts = harness.random_counts(batch)
    twin = urcc_hw.generate(harness.tiny_problem(), "twin", circuits=40, shots=5)
    urcc_hw.import_(twin, saved("all.jsonl", counts))
    urcc_hw.import_(batch, saved("late.jsonl", counts, slice(None, 14, -1)), format="jsonl")
    assert urcc_hw.status(batch).missing == tuple(batch.ids[:15])
    urcc_hw.import_(batch, as_qiskit(dict(list(counts.items())[:15])), format="qiskit")
    assert urcc_hw.estimate(batch) == urcc_hw.estimate(twin)


def test_the_same_results_again_change_nothing(batch):
    counts = harness.random_counts(batch)
    file = saved("all.jsonl", counts)
    assert urcc_hw.import_(batch, [file, file]).shots == 200
    before = harness.snapshot(batch)
    assert file.read_bytes() in before.values()
    assert urcc_hw.import_(batch, file).repeated == 40
    assert urcc_hw.import_(batch, saved("part.jsonl", counts, slice(9))).shots == 0
    assert urcc_hw.import_(batch, as_qiskit(counts), format="qiskit").shots == 0
    assert harness.snapshot(batch) == before


def test_a_file_that_grew_adds_only_its_new_lines(batch):
    counts = harness.random_counts(batch)
    urcc_hw.import_(batch, saved("log.jsonl", counts, slice(25)))
    assert urcc_hw.import_(batch, saved("log.jsonl", counts)).circuits == 15
    assert urcc_hw.status(batch).times[0].shots == 200


def test_a_second_run_counts_in_full_even_where_it_agrees_by_coincidence(batch):
    runs = [harness.random_counts(batch, seed, shots=1) for seed in (1, 2)]
    assert any(runs[0][name] == runs[1][name] for name in runs[0])
    urcc_hw.import_(batch, [saved(f"{number}.jsonl", run) for number, run in enumerate(runs)])
    assert urcc_hw.status(batch).times[0].shots == 80


def test_simulated_and_measured_results_are_never_mixed(batch):
    urcc_hw.simulate(batch)
    simulated = urcc_hw.estimate(batch)
    urcc_hw.import_(batch, saved("device.jsonl", harness.random_counts(batch, shots=3)))
    measured = urcc_hw.estimate(batch)
    assert (measured.origin, measured["mixed"].shots) == ("device", 120)
    assert "simulated results are left out" in " ".join(measured.warnings)
    assert urcc_hw.estimate(batch, origin="simulation") == simulated


def test_results_of_another_batch_are_refused(batch):
    other = urcc_hw.generate(harness.tiny_problem(), "other", circuits=40, shots=5, seed=1)
    with pytest.raises(InputError, match=r"other.jsonl: line 1: .* another batch"):
        urcc_hw.import_(batch, saved("other.jsonl", harness.random_counts(other)))
    urcc_hw.simulate(other)
    (other.path / "results").rename(batch.path / "results")
    with pytest.raises(InputError, match="another batch"):
        urcc_hw.estimate(batch)


def test_the_bit_order_is_never_guessed(batch):
    with pytest.raises(InputError, match="bit order"):
        urcc_hw.import_(batch, as_qiskit(harness.random_counts(batch)))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"id": "ID", "counts": {"01": 1}}', "has 2 bits, but the circuits measure 3"),
        ('{"id": "ID", "counts": {"01": 1, "0101": 1}}', "has 2 bits"),
        ('{"id": "ID", "counts": {"012": 1}}', "not a bitstring"),
        ('{"id": "ID", "counts": {"01\\ud800": 1}}', "not a bitstring"),
        ('{"id": "ID", "counts": {"010": -1}}', "whole number"),
        ('{"id": "ID", "counts": {"010": 0.5}}', "whole number"),
        ('{"id": "ID", "counts": {"010": NaN}}', "whole number"),
        ('{"id": "ID", "counts": {"010": true}}', "whole number"),
        ('{"id": "ID", "counts": {"010": 1, "010": 2}}', "twice"),
        ('{"id": "ID", "counts": ["010"]}', "give an object"),
        ('{"id": "ID9999", "counts": {"010": 1}}', "not a circuit id"),
        ('{"id": 3, "counts": {"010": 1}}', "not a circuit id"),
        ('{"id": "ID"}', "counts"),
        ('{"id": "ID", "counts": {"01', "not valid JSON"),
    ],
)
def test_a_bad_line_is_named_and_nothing_is_stored(batch, line, cause):
    good = saved("good.jsonl", harness.random_counts(batch))
    Path("bad.jsonl").write_text(good.read_text() + line.replace("ID", batch.ids[0]))
    before = harness.snapshot(batch)
    with pytest.raises(InputError, match=f"^bad.jsonl: line 41.*{cause}"):
        urcc_hw.import_(batch, [good, "bad.jsonl"])
    assert harness.snapshot(batch) == before


@pytest.mark.parametrize("name", ["outcomes-0.npz", "index.npz", "import.json"])
def test_damaged_stored_results_are_named(batch, name):
    urcc_hw.simulate(batch)
    path = next(batch.path.glob(f"results/*/{name}"))
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(InputError, match=f"{name}: stored results are damaged"):
        urcc_hw.estimate(batch)


def test_equal_sets_of_outcomes_on_different_circuits_are_no_repeat(batch):
    for name, outcomes in (("a", ["010", "000"]), ("b", ["000", "010"])):
        counts = {batch.ids[k]: {bits: 1} for k, bits in zip((0, 2), outcomes, strict=True)}
        assert urcc_hw.import_(batch, saved(name, counts)).shots == 2


def as_table(counts, header, row):
    lines = (row(name, bits, n) for name, tally in counts.items() for bits, n in tally.items())
    Path("r.csv").write_text("\n".join([header, *(",".join(map(str, cells)) for cells in lines)]))
    return "r.csv"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("id,bitstring,probability,shots", lambda name, bits, n: (name, bits, n / 5, 5)),
        ("id,shots,bitstring,frequency", lambda name, bits, n: (name, 5, bits, n / 5)),
        ("id,bitstring,frequency", lambda name, bits, n: (name, bits, n)),
        ("id,bitstring,count,prob,shots", lambda name, bits, n: (name, bits, n, n / 5, 5)),
        ("id,bitstring,shots", lambda name, bits, n: (name, bits, n)),
        ("id,bitstring,count", lambda name, bits, n: (name, f'"{list(map(int, bits))}"', n)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_tables_of_counts_or_probabilities_give_the_same_estimate(batch, header, row):
    counts = harness.random_counts(batch)
    twin = urcc_hw.generate(harness.tiny_problem(), "twin", circuits=40, shots=5)
    urcc_hw.import_(twin, saved("all.jsonl", counts))
    assert urcc_hw.import_(batch, as_table(counts, header, row), format="csv").shots == 200
    assert urcc_hw.estimate(batch) == urcc_hw.estimate(twin)


@pytest.mark.parametrize(
    ("header", "cell", "cause"),
    [
        ("probability", 0.9, "disagree"),
        ("probability", "36%", "disagree"),
        ("shots", 1024, "add up to 5"),
    ],
)
def test_counts_overrule_a_column_that_disagrees_with_a_warning(batch, header, cell, cause, caplog):
    counts = harness.random_counts(batch)
    file = as_table(counts, f"id,bitstring,count,{header}", lambda *cells: (*cells, cell))
    assert urcc_hw.import_(batch, file, format="csv").shots == 200
    assert cause in caplog.text and "r.csv: from line 2" in caplog.text


def test_shots_are_counts_beside_another_column_unless_they_are_all_one_total(batch):
    counts = harness.random_counts(batch)
    file = as_table(counts, "id,bitstring,weight,shots", lambda *cells: (*cells, 64))
    with pytest.raises(InputError, match="each row has all of its shots"):
        urcc_hw.import_(batch, file, format="csv")
    file = as_table(counts, "id,bitstring,shots,backend", lambda *cells: (*cells, "chip"))
    file = Path(file)
    file.write_text(f"# results from {batch.ids[0]} on\n{file.read_text()}")
    assert urcc_hw.import_(batch, file, format="csv").shots == 200


def test_printed_python_and_json_with_extras_are_told_apart_from_a_cut_file(batch):
    for text, cause in (("{'a': {'0': 1}}", "double quotes"), ('{"a": {"0": 1},}', "comma")):
        Path("r.txt").write_text(text)
        with pytest.raises(InputError, match=cause):
            urcc_hw.import_(batch, "r.txt", format="qiskit")


@pytest.mark.parametrize("name", ["", "shot"])
def test_a_column_that_may_hold_counts_is_not_skipped_as_an_index(batch, name):
    counts = harness.random_counts(batch)
    file = as_table(counts, f"id,bitstring,{name}", lambda *cells: cells)
    with pytest.raises(InputError, match="may hold counts"):
        urcc_hw.import_(batch, file, format="csv")
    shots = [
        (circuit, bits)
        for circuit, row in counts.items()
        for bits, n in row.items()
        for _ in range(n)
    ]
    rows = [f"{circuit},{bits},{number}" for number, (circuit, bits) in enumerate(shots)]
    Path("shots.csv").write_text("\n".join([f"id,bitstring,{name}", *rows]))
    assert urcc_hw.import_(batch, "shots.csv", format="csv").shots == 200


def test_a_circuit_with_other_shots_than_the_rest_is_pointed_out(batch, caplog):
    counts, name = harness.random_counts(batch), batch.ids[7]
    urcc_hw.import_(batch, saved("first.jsonl", counts, slice(5)))
    assert "usual" not in caplog.text
    counts[name][next(iter(counts[name]))] += 100
    urcc_hw.import_(batch, saved("rest.jsonl", counts, slice(5, None)))
    assert f"usual 5 shots, such as {name} with 105" in caplog.text
