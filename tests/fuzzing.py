"""Seeded mutation of good input. A parser may accept it or refuse it, and do nothing else."""

import random
import re
from pathlib import Path

import urcc_hw
from urcc_hw import InputError
from urcc_hw.devices.device import load_device
from urcc_hw.problem.loading import EXAMPLES

import harness

TOKENS = [
    *"()[]{},;:\"'\n\t #=+-*/^.<&|_\\\0",
    *"\N{MINUS SIGN}\N{SUPERSCRIPT TWO}",
    *"\N{ARABIC-INDIC DIGIT THREE}\N{LATIN SMALL LETTER DOTLESS I}",
    *[
        "**",
        "1e999",
        "1e308",
        "1e-320",
        "9" * 5000,
        "0",
        "-1",
        "nan",
        "inf",
        "j",
        "t",
        "I",
        "X0",
        "Z9",
        "0x",
    ],
    *["null", "true", "[]", "{}", '""', "exp(", "Max(", "1/0", "\\ud800", "c_0", "c0"],
]
VENDOR_FILES = sorted((harness.ROOT / "tests" / "data" / "vendor_results").iterdir())


def mutated(text, rng):
    pieces = re.findall(r"[\w.]+|\W", text)
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(len(pieces) + 1)
        pieces[place : place + rng.choice([0, 1, 1, 3])] = rng.choices(
            TOKENS + pieces[:60], k=rng.randint(0, 2)
        )
    return "".join(pieces)


def _problem(**fields):
    return urcc_hw.Problem(
        **{
            "hamiltonian": "Z0",
            "observables": {"z": "Z0"},
            "time": 1,
            "initial_state": "000",
            **fields,
        }
    )


def targets():
    """Yield each parser's name, a text that it accepts, and a call that reads such a file."""
    batch = urcc_hw.generate("spin3", "fuzzed", circuits=6, shots=20)
    rows, ids = (batch.path / "circuits.csv").read_text(), batch.ids

    def shot_manifest(path):
        try:
            (batch.path / "circuits.csv").write_bytes(path.read_bytes())
            urcc_hw.status(batch.path)
        finally:
            (batch.path / "circuits.csv").write_text(rows)

    def importing(format):
        return lambda path: urcc_hw.import_(batch, path, format=format, job=1, skip_checks=True)

    (batch.path / "jobs").mkdir(exist_ok=True)
    (batch.path / "jobs/job-0001.csv").write_text(
        "position,id\n" + "".join(f"{k},{ids[k]}\n" for k in range(3))
    )
    formula = "Piecewise((sin(2*t)**2, t < 0.5), (sqrt(t)/(1 + exp(-t)), True)) + Max(t, 0.3)"
    yield "formula", formula, lambda path: _problem(hamiltonian=(path.read_text("utf-8"), "X0"))
    yield "problem", (EXAMPLES / "spin3_lab.toml").read_text(), urcc_hw.load_problem
    for text in (
        "0.5 X0 Z2 - Y1\n(1+0j) [X1] +\nIZZ;0,5\n2 0 1 3",
        "XIZ\n(0.5+0j)\nIII\n2",
        '[["XIZ", 0.5], {"label": "Z0", "coeff": {"real": 1}}]',
    ):
        yield "terms", text, lambda path: _problem(hamiltonian={"file": path})
    pulse = {"file": "input", "interpolation": "linear"}
    yield "pulse", "t;f\n0;1,5\n0,5;-1\n1;0", lambda _: _problem(hamiltonian=(pulse, "X0"))
    device = '{"qubits": 4, "edges": [[0, 1], [1, 2], [2, 3]], "edge_errors": [0.1, 0, null]}'
    yield "device", device, load_device
    yield "circuits.csv", rows, shot_manifest
    yield (
        "jsonl",
        f'{{"id": "{ids[0]}", "counts": {{"0110": 3}}}}\n'
        f'{{"id": "{ids[1]}", "probabilities": {{"0000": 1.0}}, "shots": 5}}',
        importing(None),
    )
    yield "csv", f"id,bitstring,count\n{ids[0]},0110,20\n{ids[1]},0010,20\n", importing("csv")
    yield (
        "ionq",
        '[{"3": 0.5, "1": 0.5}, {"histogram": {"registers": {"output_all": {"1101": '
        '3}}}}, {"0": 4}]',
        importing("ionq"),
    )
    for path in VENDOR_FILES:
        bare = ("counts" in path.stem and "pytket" not in path.stem) or "memory" in path.stem
        yield path.stem, path.read_text(), importing("qiskit" if bare else None)


def crashes(seed, tries):
    """Yield each mutated text that a parser fails on without a refusal. Use an empty folder."""
    rng, path = random.Random(seed), Path("input")
    for name, good, read in targets():
        path.write_text(good, "utf-8")
        read(path)
        for _ in range(tries):
            path.write_text(text := mutated(good, rng), "utf-8")
            try:
                read(path)
            except InputError:
                pass
            except Exception as error:
                yield name, repr(error)[:200], text
