"""Helpers that drive the package."""

import csv
import itertools
import json
import runpy
from collections import Counter
from pathlib import Path

import numpy as np

import urcc_hw
from urcc_hw.batch.folder import manifest_of
from urcc_hw.generation.pipeline import Pipeline
from urcc_hw.generation.sources import Assignment, SeededSource, sampler_for
from urcc_hw.problem.model import observables_of
from urcc_hw.qasm.reader import QasmReader
from urcc_hw.sampling.draws import flips_of
from urcc_hw.simulation.fast_engine import FastEngine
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


def random_problem(seed, qubits=None, strength=1.0, marked=False, observables=None):
    """Non-commuting terms, a drive that changes sign, and a block that commutes with itself."""
    rng = np.random.default_rng(seed)
    qubits = qubits or int(rng.integers(1, 5))
    blocks = []
    for coefficient, letters in (("1 + t", "IZ"), ("cos(4*t)", "IXYZ"), ("0.5", "IIXYZ")):
        terms = random_terms(rng, qubits, rng.integers(1, 5), letters)
        scale = strength / 2 / sum(map(abs, terms.values()))
        text = reference.sum_text({p: c * scale for p, c in terms.items()})
        blocks.append({"coefficient": coefficient, "terms": text, "frame": marked and not blocks})
    usual = {name: reference.sum_text(random_terms(rng, qubits, 3)) for name in "ab"}
    return urcc_hw.Problem(
        hamiltonian=blocks,
        observables=observables or usual,
        time=[0.6, 1.0][: rng.integers(1, 3)],
        initial_state="".join(rng.choice(list("01+-rl" if seed % 2 else "01"), qubits)),
    )


def telling_problem(seed, **settings):
    """A random problem whose one observable is the strings that have grown most by the end.

    Its value is far from 0, and from where it began.
    """
    first = random_problem(seed, **settings)
    strings = list(map("".join, itertools.product("IXYZ", repeat=first.qubits)))[1:]
    every = {letters: reference.label(letters) for letters in strings}
    values = urcc_hw.exact_values(random_problem(seed, **settings, observables=every))
    start, growth = reference.ket(first.initial_state), {}
    for letters in strings:
        value = values[letters, max(first.times)]
        growth[letters] = value * (value - np.vdot(start, reference.matrix(letters) @ start).real)
    if max(growth.values()) < 0.4:
        return telling_problem(seed + 1000, **settings)
    terms = {p: values[p, max(first.times)] for p in sorted(growth, key=growth.get)[-3:]}
    return random_problem(seed, **settings, observables={"o": reference.sum_text(terms)})


def rows_of(batch, checks=False):
    with (Path(batch) / "circuits.csv").open(newline="") as stream:
        return [row for row in csv.DictReader(stream) if checks or row["group"] != "check"]


class Redrawn:
    """A batch's first design, drawn again from its seed and not read from its record."""

    def __init__(self, batch):
        self._batch, manifest = batch, manifest_of(batch)
        self.sampler = sampler_for(manifest, 0)
        self._source = SeededSource(manifest, self.sampler)
        self._pipeline = Pipeline(manifest, manifest.parts[1].passes)

    def draw(self, numbers):
        """Return some circuits' draws, with the weights that they have before any synthesis."""
        assigned = Assignment.recorded(self._batch, numbers)
        draws = self._source(assigned)
        return draws._replace(
            weights=self._pipeline.weights(assigned.cells, draws, flips_of(draws))
        )

    def build(self, numbers):
        assigned = Assignment.recorded(self._batch, numbers)
        return self._pipeline.build(assigned, self._source(assigned))


def pipeline_of(batch):
    return Redrawn(batch)


def design_of(batch):
    return manifest_of(urcc_hw.Batch(batch)).designs[0]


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


def parity_mean(row, qubits, bits, probabilities):
    """The mean parity of some qubits, read as the row says. Bits other than `bits` are 0."""
    readout = dict(entry.split("=") for entry in row["readout"].split())
    sources = [readout.get(f"q{q}", "0") if readout else f"c{q}" for q in qubits]
    mean = 0
    for outcome, probability in enumerate(probabilities):
        values = {
            f"c{bit}": int(d) for bit, d in zip(bits, f"{outcome:0{len(bits)}b}", strict=True)
        }
        ones = sum((values | {"1": 1}).get(name, 0) for name in "^".join(sources).split("^"))
        mean += probability * (-1) ** ones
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


def import_exact_outcomes(batch):
    """Every file's outcome probabilities, as an ideal device would give them."""
    manifest, lines = manifest_of(batch), []
    for name in batch.ids[: len(batch)]:
        gates, measured = QasmReader(manifest.spelling).read(batch.qasm(name).encode())
        outcomes = {
            "".join(str(outcome >> qubit & 1) for qubit in measured): probability
            for outcome, probability in enumerate(probabilities(gates, manifest.bits))
        }
        lines.append(json.dumps({"id": name, "probabilities": outcomes, "shots": batch.shots}))
    Path("exact.jsonl").write_text("\n".join(lines) + "\n")
    urcc_hw.import_(batch, "exact.jsonl")


def drawn_means(batch):
    """Return the plain estimates that the batch's draws stand for, by plain matrices."""
    manifest, rows, problem = manifest_of(batch), rows_of(batch), batch.problem
    draws, start = (
        pipeline_of(batch).draw(np.arange(len(rows))),
        reference.ket(problem.initial_state),
    )
    zero, one = (reference.branch_unitaries(draws, problem.qubits, b) @ start for b in (0, 1))
    sizes, shares = Counter(row["cell"] for row in rows), Counter()
    for cell in manifest.cells:
        shares[cell.setting, cell.group] += cell.share * (cell.noise_scale == 1)
    means = {
        (name, time): terms.constant
        for name, terms in observables_of(problem).items()
        for time in problem.times
    }
    for row, bra, ket, weight in zip(rows, zero, one, draws.weights, strict=True):
        for name, part in manifest.groups[int(row["group"])].parts.items():
            terms = {pauli.dense(problem.qubits): size for pauli, size in part.terms.items()}
            value = np.vdot(bra, reference.sum_matrix(terms) @ ket).real
            cell = manifest.cells[int(row["cell"])]
            share = (cell.noise_scale == 1) * cell.share / shares[cell.setting, cell.group]
            means[name, float(row["time"])] += share * weight * value / sizes[row["cell"]]
    return means


def widening_nothing(events):
    """Return the events with empty strings, so that a cone wrongly ignores them."""
    return events._replace(strings=events.strings._replace(first=0 * events.strings.first))
