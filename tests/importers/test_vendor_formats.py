"""Three circuits of 20 shots on four bits: X on q0; X on q0 and q1; X on q1 and H on q3."""

import gzip
import json
from pathlib import Path

import pytest

from urcc_hw import InputError
from urcc_hw.importers.formats import format_of, read_records
from urcc_hw.importers.records import Context

import harness

SAMPLES = harness.ROOT / "tests" / "data" / "vendor_results"
MUST_BE_NAMED = {"braket_counts": "braket", "qiskit_counts": "qiskit", "qiskit_memory": "qiskit"}
MUST_BE_NAMED["iqm_fake_backend_counts_noisy"] = "qiskit"


def read(path, format=None):
    """Return each record's counts, with c[0] first."""
    path, found = Path(path), []
    context = Context(4, range(4), path.parent)
    for record in read_records(path, format or format_of(path), context, 20):
        order = [list(record.qubits).index(q) for q in range(4)] if record.qubits else range(4)
        order = order[::-1] if record.first_bit_last else order
        found.append({"".join(key[i] for i in order): n for key, n in record.counts.items()})
    return found


def saved(content, name="result.json"):
    Path(name).write_text(content if isinstance(content, str) else json.dumps(content))
    return name


@pytest.mark.parametrize("path", sorted(SAMPLES.iterdir()), ids=lambda path: path.stem)
def test_files_that_the_sdks_saved(path):
    first, second, third = read(path, MUST_BE_NAMED.get(path.stem))
    assert [sum(counts.values()) for counts in (first, second, third)] == [20] * 3
    least = 17 if "noisy" in path.name else 20
    assert min(first["1000"], second["1100"], third["0100"] + third["0101"]) >= least
    if path.stem in MUST_BE_NAMED:
        with pytest.raises(InputError, match="never guessed"):
            format_of(path)


@pytest.mark.parametrize("path", sorted(SAMPLES.iterdir()), ids=lambda path: path.stem)
def test_gzipped_files_are_read_and_cut_ones_are_refused(path):
    content, format = path.read_bytes(), MUST_BE_NAMED.get(path.stem)
    Path("whole.gz").write_bytes(gzip.compress(content))
    assert read("whole.gz", format) == read(path, format)
    for cut in (content[: len(content) * 2 // 3], gzip.compress(content)[:-9]):
        Path("cut").write_bytes(cut)
        with pytest.raises(InputError, match="saved in full"):
            read("cut", format)


ROWS = [[1, 1, 0, 1]] * 3


@pytest.mark.parametrize(
    ("content", "format", "amount"),
    [
        ({"c": ["1011"] * 3}, "quantinuum", 3),
        ([{"status": "completed", "results": {"c": ["1011"] * 3}}], "quantinuum", 3),
        ({"11": 1.0}, "ionq", 1),
        ({"a06df3f3-4a34-4dc2-8d4f-c0853bc49e73": {"11": 3}}, "ionq", 3),
        ({"probabilities": {"registers": {"output_all": {"1101": 1.0}}}}, None, 1),
        ({"histogram": {"registers": {"output_all": {"1101": 3}}}}, None, 3),
        ([{f"c_4_0_{bit}": [[row[bit]] for row in ROWS] for bit in (2, 0, 3, 1)}], None, 3),
        ({"status": "ready", "measurements": [{"c": ROWS}]}, None, 3),
        ([{"measurement_keys": ["c_2", "c_0", "c_1", "c_3"], "counts": {"0111": 3}}], None, 3),
        ({"0xb": 3}, "qiskit", 3),
        ('[\n{"1011": 3}\n]', "qiskit", 3),
        ("id,bitstring,count\nx,1101,20\n", "csv", 20),
        ("Run 7\nID;Outcome;Probability\n\nx;'1011;1,0\n", "csv-qiskit", 1),
        ("id,c[3],c[2],c[1],c[0]\n" + "x,1,0,1,1\n" * 20, None, 20),
    ],
)
def test_formats_known_from_their_documentation(content, format, amount):
    assert read(saved(content), format) == [{"1101": amount}]


def test_braket_columns_failures_and_files_in_the_cloud_layout():
    result = json.loads((SAMPLES / "braket_program_set_result.json").read_text())
    first, second, _ = (program["executableResults"] for program in result["programResults"])
    first[0] |= {"measurements": None, "measuredQubits": [3, 0, 1, 2]}
    first[0]["measurementProbabilities"] = {"0100": 0.75, "1000": 0.25}
    second[0] = {"inputsIndex": 0, "failureMetadata": {"failureReason": "offline"}}
    Path("programs/2").mkdir(parents=True)
    third = result["programResults"][2]
    saved(third["executableResults"][0], "programs/2/0.json")
    saved(third | {"executableResults": ["0.json"]}, "programs/2/results.json")
    result["programResults"][2] = "programs/2/results.json"
    found = read(saved(result))
    assert found[:2] == [{"1000": 0.75, "0001": 0.25}, {}]
    assert set(found[2]) == {"0100", "0101"}
    result["programResults"][2] = str(SAMPLES / "braket_counts.json")
    with pytest.raises(InputError, match="download the task's whole folder"):
        read(saved(result))


@pytest.mark.parametrize(
    ("content", "format", "cause"),
    [
        ({"0011": 3}, "ionq", "in decimal"),
        ("id,bitstring,count\nx,1101,20\ny,1101,2", "csv", "last circuit has only 2"),
        ("id,bitstring,cuont\nx,1101,20\n", "csv", "cuont"),
        ("id;bitstring;count\nx;1101;1,000\n", "csv", "thousands"),
        ("id,bitstring,count\nx,1101,20\n", None, "never guessed"),
        (
            '"PrimitiveResult([SamplerPubResult(data=DataBin(c=BitArray(<shape=()>)))])"',
            None,
            "no shots",
        ),
        ([{"bits": [["c", [0]], ["c", [0]]], "qubits": []}], None, "each one once"),
        ([{"cirq_type": "ResultDict", "records": {"c": {}}}], None, "entry 0: not a whole cirq"),
    ],
)
def test_doubtful_files_are_refused(content, format, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(content), format)
