"""A table with one damaged cell is refused, or gives what it gave before."""

import itertools
from pathlib import Path

import numpy as np
import pytest

from urcc_hw import InputError
from urcc_hw.devices.device import load_device
from urcc_hw.importers.readers.table import read_table
from urcc_hw.problem.model import problem_to_json

import harness

# None leaves another valid value, which no reader could know from the right one.
DAMAGES = ["", " ", "#REF!", "#DIV/0!", "#N/A", "#NAME?", "#VALUE!", "#####", "NaN", "inf", "n/a"]
DAMAGES += ["None", "-", "?", "TRUE", "Err:502", "3-Mar", "{}?", "'{}q", "{}%", "{} (old)", "O.5"]


def terms(path):
    return problem_to_json(harness.tiny_problem(observables={"o": {"file": path}}))


def pulse(path):
    coefficient = {"file": path, "interpolation": "step"}
    return problem_to_json(harness.tiny_problem(hamiltonian=[(coefficient, "X0")]))


def results(path):
    with path.open() as stream:
        found = list(read_table(stream, "", False, 8))
    if any(set(key) - set("01") or len(key) != 2 for each in found for key in each.counts):
        raise InputError("as the importer does for what is not a bitstring")
    if {each.circuit for each in found} != {"c0", "c1"}:
        raise InputError("as the importer does for an unknown circuit")
    return [(each.circuit, each.counts, each.shots) for each in found]


def tables(rng):
    labels = rng.permutation(["XI", "ZY", "II", "YX"]).tolist()
    sparse = rng.permutation(["X0", "Z0 Y1", "I", "Y0 X1"]).tolist()
    sizes, times = [f"{x:.3f}" for x in rng.normal(size=4)], ["0", "0.25", "0.5", "1"]
    index, zeros = list("0123"), ["0.0"] * 4
    ids, bits, counts = ["c0", "c0", "c1", "c1"], ["01", "11", "00", "10"], list("2635")
    shares = [str(int(count) / 8) for count in counts]
    return {
        "label first": (terms, {"label": labels, "coefficient": sizes}),
        "label last": (terms, {"weight": sizes, "pauli": labels}),
        "sparse labels": (terms, {"weight": sizes, "pauli": sparse}),
        "two parts": (terms, {"label": labels, "real": sizes, "imag": zeros}),
        "indexed terms": (terms, {"index": index, "label": labels, "coeff": sizes}),
        "pulse": (pulse, {"time": times, "value": sizes}),
        "indexed pulse": (pulse, {"index": index, "value": sizes, "t": times}),
        "counts": (results, {"id": ids, "bitstring": bits, "count": counts}),
        "shares": (results, {"id": ids, "shots": ["8"] * 4, "bits": bits, "probability": shares}),
        "edges": (load_device, {"from": index, "to": list("1234")}),
    }


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "], ids=ascii)
@pytest.mark.parametrize("kind", tables(np.random.default_rng(0)))
def test_one_damaged_cell_never_changes_the_result_silently(kind, delimiter, caplog):
    rng, path = np.random.default_rng(list((kind + delimiter).encode())), Path("table.txt")
    read, columns = tables(rng)[kind]

    def outcome(rows):
        path.write_text("".join(delimiter.join(row) + "\n" for row in rows))
        caplog.clear()
        try:
            return read(path)
        except InputError:
            return None

    rows, readable = list(map(list, zip(*columns.values(), strict=True))), 0
    for header in ([list(columns)], []):
        if (right := outcome(header + rows)) is None:
            continue
        readable += 1
        for row, column in itertools.product((0, 1, 3), range(len(columns))):
            for damage in DAMAGES if row == 0 else ["", *rng.choice(DAMAGES, 5)]:
                damaged = [list(each) for each in rows]
                damaged[row][column] = damage.format(rows[row][column])
                found = outcome(header + damaged)
                assert found in (None, right) or "taken to have 1" in caplog.text, path.read_text()
    assert readable or (read is results and delimiter == " ")
