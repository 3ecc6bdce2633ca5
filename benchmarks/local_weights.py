"""What a weight for each term gains: in variance, in gates, and what it costs in `estimate`."""

import json
import logging
import sys
import tempfile
from pathlib import Path

import ising_draws
import numpy as np
from common import (
    measured_command,
    median_of_turns,
    print_setting,
    print_table,
    seconds,
    use_one_core,
)

import urcc_hw
from urcc_hw.batch.folder import manifest_of, table_of

HEAVY_HEX = {"lattice": {"heavy_hex": 133}, "initial_state": {"repeat": "0"}, "time": 2}


def anneal(spins, **observables):
    return urcc_hw.Problem(
        name=f"a chain of {spins:,}",
        lattice={"chain": spins},
        hamiltonian=[
            {"coefficient": "t/4 - 1", "sites": "X[i]"},
            {"coefficient": "-t/4", "bonds": "Z[i] Z[j]"},
        ],
        observables=observables or {"zz": {"bonds": "Z[i] Z[j]", "mean": True}},
        initial_state={"repeat": "+"},
        time=4,
    )


def others():
    yield "anneal_hex133"
    yield urcc_hw.Problem(
        name="an XXZ domain wall of 46 spins",
        lattice={"chain": 46},
        hamiltonian=[{"bonds": "(X[i] X[j] + Y[i] Y[j] + Z[i] Z[j]) / 4"}],
        observables={"z": {"each_site": "Z[i]"}},
        initial_state="1" * 23 + "0" * 23,
        time=6,
    )
    yield urcc_hw.Problem(
        name="one spin of a heavy-hex quench",
        hamiltonian=[{"bonds": "-Z[i] Z[j]", "sites": "X[i]"}],
        observables={"z": "Z65"},
        **HEAVY_HEX,
    )


def generated(scratch, problem, circuits, **options):
    folder = tempfile.mkdtemp(dir=scratch)
    return urcc_hw.generate(problem, folder, method="te-pai", circuits=circuits, **options)


def described(batch):
    design, gates = manifest_of(batch).designs[0], table_of(batch).two_qubit_gates[: len(batch)]
    point = design.points[-1]
    weights = (f"{weight:.3g}" for weight in (point.weight, point.local_weight or point.weight))
    return [batch.problem.name, *weights, design.frame.steps[-1], f"{gates.mean():,.0f}"]


def chains(scratch):
    rows = []
    for spins, circuits in ((100, 3000), (1000, 100)):
        planned = urcc_hw.plan(anneal(spins), error=0.02, method="te-pai")["te-pai"]
        for overhead in (2, planned.options["overhead"]):
            batch = generated(scratch, anneal(spins), circuits, overhead=overhead)
            variances = ising_draws.variances(batch).values()
            rows.append(described(batch) + [f"{v[1]:.2g} + {v[2]:.2g} / S" for v in variances])
    print_table(["problem", "overhead", "term's weight", "steps", "CZ", "local", "global"], rows)


def lattices(scratch):
    rows = [
        described(generated(scratch, problem, 100, overhead=overhead))
        for problem in others()
        for overhead in (2, 5, 30)
    ]
    print_table(["problem", "overhead", "term's weight", "steps", "CZ"], rows)


def one_spin(scratch):
    rows = []
    for spins in (100, 300, 1000, 3000):
        problem = anneal(spins, x=f"X{spins // 2}")
        elapsed = seconds(generated, scratch, problem, 2)
        rows.append([*described(generated(scratch, problem, 100)), f"{elapsed:.1f} s"])
    print_table(["problem", "overhead", "term's weight", "steps", "CZ", "set-up"], rows)


def with_random_bits(batch, shots):
    rng, path = np.random.default_rng(0), Path(batch, "random.jsonl")
    with path.open("w") as stream:
        for name in batch.ids[: len(batch)]:
            bits = rng.integers(48, 50, (shots, batch.problem.qubits), np.uint8)
            counts = {row.tobytes().decode(): 1 for row in bits}
            print(json.dumps({"id": name, "counts": counts}), file=stream)
    urcc_hw.import_(batch, path)
    return batch


def estimating(scratch):
    rows, weights = [], ("local", "global")
    for spins, circuits, shots in ((100, 10_000, 100), (100, 10_000, 1), (1000, 1000, 100)):
        problem = anneal(spins, zz={"each_bond": "Z[i] Z[j]"})
        batch = generated(scratch, problem, circuits, shots=shots, overhead=2 ** (spins / 100))
        with_random_bits(batch, shots)
        calls = (lambda _, b=batch, w=w: seconds(urcc_hw.estimate, b, weights=w) for w in weights)
        commands = (
            lambda _, b=batch.path, w=w: measured_command("estimate", b, "--weights", w)[0]
            for w in weights
        )
        rows.append([f"{spins:,}", f"{circuits:,}", shots])
        for timers in (calls, commands):
            local, whole = median_of_turns(*timers, turns=5)
            rows[-1].append(f"{local:.2f} s, {whole:.2f} s: {local / whole:.1f}")
    print_table(["spins", "circuits", "shots", "the function", "the command"], rows)


def main():
    print_setting()
    logging.disable(logging.WARNING)
    use_one_core()
    tables = {table.__name__: table for table in (chains, lattices, one_spin, estimating)}
    for table in map(tables.get, sys.argv[1:] or tables):
        with tempfile.TemporaryDirectory() as scratch:
            table(scratch)


if __name__ == "__main__":
    main()
