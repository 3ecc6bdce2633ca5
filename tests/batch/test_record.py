"""What a part stores is what was drawn and written, and is all that estimation needs."""

import json
import shutil
import zlib

import numpy as np
import pytest

import urcc_hw
from urcc_hw import InputError
from urcc_hw.batch import folder
from urcc_hw.batch.folder import measured_places, parsed_program, stored_draws, table_of
from urcc_hw.core.factors import EVENT, WORD
from urcc_hw.generation import sources
from urcc_hw.generation.sources import Assignment, RecordedSource

import elsewhere
import harness

CASES = [
    *(
        {"method": m, "frame": f}
        for m in ("urcc", "te-pai")
        for f in ("none", "commuting", "trotter")
    ),
    {"method": "qdrift"},
    {"method": "trotter"},
]


def spelt(draws):
    fields = draws.rotations[["branch", "flips", "layer", "angle"]].tolist()
    return draws.offsets.tolist(), draws.paulis[draws.rotations["pauli"]].tolist(), fields


@pytest.mark.parametrize("options", CASES, ids=lambda case: "-".join(case.values()))
def test_the_stored_draws_are_exactly_those_that_were_compiled(options):
    shutil.copytree(harness.ROOT / "tests" / "data" / "inputs", ".", dirs_exist_ok=True)
    batch, numbers = urcc_hw.generate("kicked.toml", circuits=30, **options), np.arange(30)
    stored, drawn = (
        RecordedSource(batch)(Assignment.recorded(batch, numbers)),
        harness.pipeline_of(batch).draw(numbers),
    )
    assert spelt(stored) == spelt(drawn) and len(drawn.rotations) > 30
    assert np.array_equal(np.sign(stored.weights), np.sign(drawn.weights))


def test_a_lattice_stores_its_formula_once():
    batch = urcc_hw.generate("anneal4x4", circuits=200, method="te-pai")
    sizes = {path.parent.name: 0 for path in batch.path.rglob("*")}
    for path in filter(lambda path: path.is_file(), batch.path.rglob("*")):
        sizes[path.parent.name] += path.stat().st_size
    assert sizes["parts"] < 0.03 * sizes["0000"]


def test_the_draws_file_can_be_read_as_the_manual_says(batch):
    content, circuits = (batch.path / "parts" / "0001.draws").read_bytes(), 0
    while content:
        line, _, content = content.partition(b"\n")
        header = json.loads(line)
        arrays, content = zlib.decompress(content[: header["bytes"]]), content[header["bytes"] :]
        sizes = (
            np.dtype(kind).itemsize * np.prod(shape) for kind, shape in header["arrays"].values()
        )
        assert len(arrays) == sum(sizes)
        circuits += header.get("circuits", 0)
    weights = np.load(batch.path / "parts" / "0001.npz")["weights"]
    assert circuits == 40
    assert weights.tolist() == [float(row["weight"]) for row in harness.rows_of(batch)]


def test_events_and_words_leave_their_signs_in_one_record():
    options = {"method": "te-pai", "frame": "none", "gateset": "clifford+t", "allotment": "norm"}
    batch = urcc_hw.generate(harness.tiny_problem(), circuits=40, **options)
    point, stored, seen = harness.design_of(batch).points[0], stored_draws(batch, 1), set()
    for number, row in enumerate(harness.rows_of(batch)):
        factors, rotations = stored.factors(number), stored.draw(number, 0).rotations
        product = point.weight / point.factor_limit * factors["value"].prod()
        assert float(row["weight"]) == pytest.approx(product, rel=1e-12)
        flips, words = (factors[factors["source"] == source] for source in (EVENT, WORD))
        assert flips["place"].tolist() == np.flatnonzero(abs(rotations["angle"]) == np.pi).tolist()
        assert np.all(words["place"] <= int(row["two_qubit_gates"])) and np.all(words["qubit"] < 2)
        seen |= set(factors["source"].tolist())
    assert seen == {EVENT, WORD}


def test_estimating_needs_no_circuit_file_even_to_correct_the_readout(monkeypatch):
    options = {"optimize": 1, "twirl": True, "device": harness.line_device(4)}
    batch = urcc_hw.generate("spin3", "b", circuits=40, **options)
    for number in range(40):
        assert np.array_equal(
            measured_places(batch, number), parsed_program(batch, number).measured
        )
    assert table_of(batch).measured_sizes.any()  # Swaps have moved some qubits.
    urcc_hw.simulate(batch, readout_error=(0.02, 0.05))
    before = urcc_hw.estimate(batch, correct_readout=True)
    shutil.rmtree("b/circuits")
    for name in ("circuits.csv", "parts/0001.draws"):
        (batch.path / name).unlink()
    monkeypatch.delattr(folder, "QasmReader")
    assert urcc_hw.estimate("b", correct_readout=True) == before


def test_validation_reads_the_stored_draws_and_never_draws(monkeypatch):
    batch = urcc_hw.generate(harness.tiny_problem(), circuits=20, method="te-pai", frame="trotter")
    elsewhere.draw_differently(monkeypatch)
    monkeypatch.delattr(sources, "sampler_for")
    assert urcc_hw.validate(batch).largest_distance < 1e-9


@pytest.mark.parametrize("name", ["0001.npz", "0001.draws"])
def test_a_changed_record_is_refused(batch, name):
    path = batch.path / "parts" / name
    path.write_bytes(path.read_bytes()[:-1] + b"?")
    with pytest.raises(InputError, match=f"{name}: was changed.*repeat the generate command"):
        urcc_hw.validate(batch)
