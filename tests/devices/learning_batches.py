"""Small batches that cancel noise, and a check that every result is stored under its circuit."""

import csv
import re
from collections import defaultdict

import cirq
import numpy as np

import urcc_hw
from urcc_hw.batch.folder import manifest_of
from urcc_hw.batch.results import stored_imports, without_repeats
from urcc_hw.qasm.cirq_importer import load_with_cirq

import harness

CHAIN = urcc_hw.Problem(
    lattice={"chain": 3},
    hamiltonian=[{"bonds": "Z[i] Z[j]", "sites": "0.7 X[i]"}],
    observables={"z": {"each_site": "Z[i]"}},
    initial_state="000",
    time=1,
)
USUAL = {"method": "te-pai", "circuits": 24, "shots": 60, "randomisations": 4, "workers": 1}


def generate(folder="batch", **options):
    noise = {"cancel_noise": True, "gate_error": 0.01}
    return urcc_hw.generate(CHAIN, folder, **USUAL | noise | options)


def due_shots(batch):
    return {row["id"]: int(row["shots"]) for row in harness.rows_of(batch, checks=True)}


def learning_ids(batch):
    return {row["id"] for row in harness.rows_of(batch) if row["group"] == "learn"}


def rows_in(path):
    with path.open(newline="") as stream:
        return list(csv.DictReader(stream))


def by_cirq(text):
    """Return the probabilities of a program's outcomes, where c[j] is bit j of the index."""
    gates, measured = load_with_cirq(text.encode())
    return np.abs(cirq.final_state_vector(gates, qubit_order=measured[::-1], dtype=complex)) ** 2


def of_file(batch, name):
    """Return the same for a circuit's file, by the much quicker fast engine."""
    labels = manifest_of(batch).spelling.labels
    read = [labels.index(int(label)) for label in re.findall(r"measure \D+(\d+)", batch.qasm(name))]
    states = np.arange(2 ** len(labels))
    outcomes = sum((states >> qubit & 1) << bit for bit, qubit in enumerate(read))
    return np.bincount(outcomes, harness.probabilities_of(batch, name))


def stored_counts(batch):
    manifest = manifest_of(batch)
    counts = defaultdict(lambda: np.zeros(2**manifest.bits))
    for stored in without_repeats(stored_imports(batch)):
        for part, counted in stored.outcomes():
            for record in np.flatnonzero(counted & (part.circuits >= 0)):
                rows, name = slice(*part.offsets[record : record + 2]), part.circuits[record]
                np.add.at(counts[manifest.id_of(name)], part.bits[rows, 0], part.counts[rows])
    return counts


def assert_stored_rightly(batch):
    """Most learning circuits have one outcome, which their twirls' flips set row by row."""
    counts, shots, certain = stored_counts(batch), due_shots(batch), []
    assert counts.keys() == set(batch.ids[:-4])
    for name, found in counts.items():
        expected = of_file(batch, name)
        assert round(found.sum()) == shots[name]
        assert not found[expected < 1e-9].any()
        # By Hoeffding's bound, each of these fails with a probability under 1e-7.
        assert np.abs(found / shots[name] - expected).max() < 3 / np.sqrt(shots[name])
        certain += np.flatnonzero(expected > 1 - 1e-9).tolist()
    assert len(certain) > 50 and len(set(certain)) == 8
