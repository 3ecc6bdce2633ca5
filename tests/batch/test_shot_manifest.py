import csv

import pytest

import urcc_hw
from urcc_hw import InputError

import harness


def save(batch, rows, encoding="utf-8", title="", **style):
    with (batch.path / "circuits.csv").open("w", encoding=encoding, newline="") as stream:
        stream.write(title)
        writer = csv.DictWriter(stream, list(rows[0]), **style)
        writer.writeheader()
        writer.writerows(rows)


def test_a_trip_through_a_spreadsheet_changes_no_estimate(batch):
    urcc_hw.simulate(batch)
    before = urcc_hw.estimate(batch)["mixed"].value
    rows = [
        {"done": "yes", **row, "weight": f"{float(row['weight']):.9f}".replace(".", ",")}
        for row in harness.rows_of(batch, checks=True)[::-1]
    ]
    save(batch, rows, "utf-16", "My circuits\r\n\r\n", delimiter=";", quoting=csv.QUOTE_ALL)
    assert urcc_hw.estimate(batch)["mixed"].value == pytest.approx(before, abs=1e-8)


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("weight", "2"),
        ("weight", "nan"),
        ("weight", "x"),
        ("group", "9"),
        ("cell", "0"),
        ("cell", "99"),
        ("cell", ""),
        ("file", "../x"),
        ("id", "7"),
    ],
)
def test_a_changed_value_is_refused(batch, column, value):
    rows = harness.rows_of(batch, checks=True)
    rows[3][column] = value
    save(batch, rows)
    with pytest.raises(InputError, match=r"circuits\.csv: .*repeat the generate command"):
        urcc_hw.status(batch)


@pytest.mark.parametrize("kept", [range(43), [0, 0, *range(2, 44)]])
def test_lost_and_doubled_rows_are_refused(batch, kept):
    rows = harness.rows_of(batch, checks=True)
    save(batch, [rows[index] for index in kept])
    with pytest.raises(InputError, match=r"circuits\.csv"):
        urcc_hw.status(batch)
