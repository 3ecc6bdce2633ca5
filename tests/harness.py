"""Helpers that drive the package."""

import csv
import json
import runpy
from pathlib import Path

import numpy as np

import urcc_hw
from urcc_hw.batch.folder import manifest_of
from urcc_hw.batch.recipe import Recipe
from urcc_hw.qasm.reader import QasmReader
from urcc_hw.simulation.engines import FastEngine
from urcc_hw.simulation.noise import Noise
from urcc_hw.simulation.state_vector import probabilities

import reference

ROOT = Path(__file__).parents[1]
# A correct result strays this far less than once in 100,000 tries.
SIGMAS = 4.5

TINY = {
    "hamiltonian": [("cos(3*t)", "0.6 X0 Y1 - 0.3 Z0"), ("1", "0.4 Y0 + 0.5 X1")],
    "observables": {"mixed": "Z0 - 0.5 X0 Z1 + 2 I", "z1": "Z1"},
    "time": 0.9,
    "initial_state": "0r",
}


def tiny_problem(**changes):
    return urcc_hw.Problem(**{**TINY, **changes})


def random_terms(rng, qubits, count, letters="IXYZ"):
    strings = ["".join(rng.choice(list(letters), qubits)) for _ in range(count)]
    return {string: rng.normal() for string in strings if set(string) != {"I"}} or {"Z" * qubits: 1}


def random_problem(seed, qubits=None, strength=1.0, marked=False):
    """Non-commuting terms, a drive that changes sign, and a block that commutes with itself."""
    rng = np.random.default_rng(seed)
    qubits = qubits or int(rng.integers(1, 5))
    blocks = []
    for coefficient, letters in (("1 + t", "IZ"), ("cos(4*t)", "IXYZ"), ("0.5", "IIXYZ")):
        terms = random_terms(rng, qubits, rng.integers(1, 5), letters)
        scale = strength / 2 / sum(map(abs, terms.values()))
        text = reference.sum_text({p: c * scale for p, c in terms.items()})
        blocks.append({"coefficient": coefficient, "terms": text, "frame": marked and not blocks})
    return urcc_hw.Problem(
        hamiltonian=blocks,
        observables={name: reference.sum_text(random_terms(rng, qubits, 3)) for name in "ab"},
        time=[0.6, 1.0][: rng.integers(1, 3)],
        initial_state="".join(rng.choice(list("01+-rl" if seed % 2 else "01"), qubits)),
    )


def rows_of(batch, checks=False):
    with (Path(batch) / "circuits.csv").open(newline="") as stream:
        return [row for row in csv.DictReader(stream) if checks or row["group"] != "check"]


def recipe_of(batch):
    return Recipe(manifest_of(batch))


def snapshot(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def write_jsonl(path, counts_by_id):
    lines = (json.dumps({"id": name, "counts": counts}) for name, counts in counts_by_id.items())
    path.write_text("\n".join(lines) + "\n")
    return path


def random_counts(batch, seed=0, shots=5):
    """What a dead device gives, for every circuit but the checks."""
    rng, bits = np.random.default_rng(seed), manifest_of(batch).bits
    counts = {}
    for name in batch.ids[: len(batch)]:
        outcomes = ["".join(map(str, row)) for row in rng.integers(0, 2, (shots, bits))]
        counts[name] = {outcome: outcomes.count(outcome) for outcome in outcomes}
    return counts


def assert_agrees(estimates, exact, largest_stderr=np.inf):
    """`largest_stderr` keeps a test from passing only because its error bars are wide."""
    assert len(estimates) == len(exact)
    for row in estimates:
        assert row.stderr < largest_stderr, row
        assert abs(row.value - exact[row.observable, row.time]) <= SIGMAS * row.stderr + 1e-9, row


def parity_mean(row, qubits, bits, chances):
    """The mean parity of some qubits, read as the row says. Bits other than `bits` are 0."""
    readout = dict(entry.split("=") for entry in row["readout"].split())
    sources = [readout.get(f"q{q}", "0") if readout else f"c{q}" for q in qubits]
    mean = 0
    for outcome, chance in enumerate(chances):
        values = {
            f"c{bit}": int(d) for bit, d in zip(bits, f"{outcome:0{len(bits)}b}", strict=True)
        }
        ones = sum((values | {"1": 1}).get(name, 0) for name in "^".join(sources).split("^"))
        mean += chance * (-1) ** ones
    return mean


def ideal_counts(batch):
    """Every circuit's counts from the fast engine, the checks included, with c[0] first."""
    manifest = manifest_of(batch)
    engine = FastEngine(manifest, 0, Noise(0, 0, 0, 0))
    return {
        name: engine.counts(batch.qasm(name).encode(), manifest.number_of(name))
        for name in batch.ids
    }


def probabilities_of(batch, circuit):
    """By the fast simulator; bit j of the index is the batch's qubit j."""
    manifest = manifest_of(batch)
    return probabilities(
        QasmReader(manifest.spelling).read(batch.qasm(circuit).encode()).gates, manifest.bits
    )


def line_device(qubits, first=0):
    labels = list(range(first, first + qubits))
    return {"qubits": labels, "edges": [[label, label + 1] for label in labels[:-1]]}


def run_code(code, names=None):
    """Run the project's own example code, and give its variables."""
    Path("example.py").write_text(code, encoding="utf-8")
    try:
        return runpy.run_path("example.py", names, "__main__")
    finally:
        Path("example.py").unlink(missing_ok=True)
