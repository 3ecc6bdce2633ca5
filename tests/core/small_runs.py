"""Small runs from end to end, which between them reach every kernel.

`python small_runs.py FOLDER [NAME...]` does the named runs, or all of them, in a folder, and writes
what they gave to its report.json. The environment decides how the kernels are compiled.
"""

import csv
import functools
import importlib
import json
import pkgutil
import re
import sys
from pathlib import Path
from unittest import mock

import numpy as np

import urcc_hw
from urcc_hw.core import jit

SQUARE = [[0, 1], [1, 2], [2, 3], [3, 0]]
NUMBER = re.compile(r"-?\d+\.\d+")


def chain(qubits, marked=True, **changes):
    """Return a driven chain. Marking its bonds as the frame spares a search, which is slow."""
    bonds = " + ".join(f"{0.3 + 0.1 * (q % 3):g} Z{q} Z{q + 1}" for q in range(qubits - 1))
    fields = " + ".join(f"{0.5 - 0.1 * (q % 2):g} X{q}" for q in range(qubits))
    last = qubits - 1
    settings = {
        "hamiltonian": [
            {"coefficient": "1", "terms": bonds, "frame": marked},
            ("cos(3*t)", fields),
            ("t", f"0.2 Y0 X{last}"),
        ],
        "observables": {"a": f"Z0 - 0.5 X0 X{last} + 0.3 Y0 Y{last}", "b": f"Z0 Z{last} + X1"},
        "time": [0.3, 0.7],
        "initial_state": ("0r+1" * qubits)[:qubits],
    }
    return urcc_hw.Problem(**settings | changes)


def line(qubits):
    return {"qubits": list(range(qubits)), "edges": [[q, q + 1] for q in range(qubits - 1)]}


def written(problem, folder, **options):
    """Generate a batch, and return it with its weights and the gates and angles of its files."""
    options = {"circuits": 24, "shots": 8, "allotment": "norm"} | options
    batch = urcc_hw.generate(problem, folder, workers=1, **options)
    with Path(folder, "circuits.csv").open(newline="") as stream:
        weights = [float(row["weight"]) for row in csv.DictReader(stream)]
    # The header is left out, since a circuit's id may depend on the last digit of a weight.
    texts = [re.sub("//.*", "", batch.qasm(name)) for name in batch.ids]
    return batch, {
        "weights": weights,
        "gates": [NUMBER.sub("", text) for text in texts],
        "angles": [float(angle) for text in texts for angle in NUMBER.findall(text)],
    }


def end_to_end(folder, qubits=3, marked=True, noise=None, estimating=None, **options):
    batch, found = written(chain(qubits, marked), folder, **options)
    urcc_hw.validate(batch, sample=2)
    urcc_hw.simulate(batch, engine="fast", workers=1, **noise or {})
    rows = urcc_hw.estimate(batch, **estimating or {})
    numbers = [(row.value, row.stderr, *row.bound, row.mitigated or 0.0) for row in rows]
    return found | {"values": [number for row in numbers for number in row]}


def wide(folder, **options):
    """Generate circuits whose Pauli strings take two words, with the observables across both."""
    observables = {"a": "Z63 Z64 + X64 X65 + Y1 Y65", "b": "Z0"}
    return written(chain(66, time=0.05, observables=observables), folder, **options)[1]


def fermions(folder):
    """Generate circuits that swap modes along a line, and sort them back to measure a hop."""
    hops = " + ".join(f"cdag{q} c{q + 2}" for q in range(4))
    problem = urcc_hw.Problem(
        hamiltonian=f"{hops} + h.c. + n0 n1 + n2 n3 + n4 n5",
        observables={"a": "n0 + X0 Z1 X2"},
        time=0.3,
        initial_state="100110",
    )
    options = {"method": "te-pai", "frame": "trotter", "steps": 1, "device": line(6)}
    return written(problem, folder, **options)[1]


def cancelled(folder):
    """Generate aligned circuits with insertions, and walk their cones. Few of them learn."""
    from urcc_hw.generation.learning import sizing

    with mock.patch.multiple(sizing, _SHOTS_FOR_A_GATE=0, _FEWEST_TESTS=4, _PERIODS=(1, 1)):
        options = {"method": "trotter", "steps": 1, "cancel_noise": True, "gate_error": 0.1}
        problem = chain(3, time=0.3, observables={"a": "Z0 Z1 + Z2"})
        batch, found = written(problem, folder, **options, circuits=8, dialect="ibm")
    urcc_hw.simulate(batch, engine="fast", workers=1)
    return found | {"values": [row.mitigated for row in urcc_hw.estimate(batch)]}


def classical(folder):
    """Return the answers that need no batch."""
    problem = chain(2, time=0.3)
    means = urcc_hw.exact_values(problem, method="qdrift", segments=3)
    sampled = urcc_hw.dyson(problem, samples=200)
    return {"values": [*means.values(), *(row.value for row in sampled)]}


def on_a_line(folder):
    """Return exact probabilities, and the value of noisy shots from a matrix product state."""
    # The kernels must be watched before any module that has one is imported.
    from urcc_hw.batch.folder import manifest_of
    from urcc_hw.qasm.reader import QasmReader
    from urcc_hw.simulation.state_vector import probabilities

    options = {"circuits": 4, "frame": "none", "optimize": 1, "grouping": "ldf"}
    batch, found = written(chain(3, time=0.3, observables={"a": "Z0"}), folder, **options)
    urcc_hw.simulate(batch, engine="mps", gate_error=0.02, workers=1)
    gates, measured = QasmReader(manifest_of(batch).spelling).read(batch.qasm(0).encode())
    exact = probabilities(gates, len(measured)).tolist()
    return found | {"values": [*exact, *(row.value for row in urcc_hw.estimate(batch))]}


def planned(folder):
    """Return a plan's damping, on a device whose qubits wait."""
    device = line(3) | {"edge_errors": [0.01, 0.02], "t1": 1e-4, "t2": 1e-4, "gate_time": 1e-7}
    options = {"method": "trotter", "steps": 1, "optimize": 1, "shots": 8, "grouping": "ldf"}
    (row,) = urcc_hw.plan(chain(3, time=0.3), device=device, **options)
    return {"values": [row.damping, row.two_qubit_gates]}


def on_pieces(folder):
    """Return the states of some controlled draws, on a product of two pieces."""
    # The kernels must be watched before any module that has one is imported.
    from urcc_hw.exact.piece_states import PieceStates, Tiling, advance
    from urcc_hw.sampling.evolution import Evolution
    from urcc_hw.sampling.urcc import urcc_sampler

    problem, tiling = chain(4), Tiling.of([[0, 1], [3, 2]])
    draws = urcc_sampler(Evolution(problem), None, 4).draw(0, np.arange(6), np.ones(6, int))
    states = PieceStates.of(problem.initial_state, tiling, 6, 2)
    advance(states, draws, tiling)
    return {"values": np.concatenate([part.ravel() for part in states]).view(float).tolist()}


def _run(function=end_to_end, **options):
    return functools.partial(function, **options)


RUNS = {
    "quick": _run(frame="none", optimize=1, grouping="ldf"),
    "strata": _run(qubits=2, frame="none", optimize=1, allotment="variance", circuits=72),
    "search": _run(qubits=2, marked=False, method="te-pai"),
    "paper": _run(frame="none", optimize=0, grouping="sorted", dialect="qasm2"),
    "network": _run(qubits=5, frame="commuting", grouping="overlapped"),
    "te-pai": _run(qubits=5, method="te-pai", frame="commuting", grouping="commuting"),
    "trotter frame": _run(frame="trotter", steps=1, grouping="shadows", circuits=60),
    "blocks": _run(qubits=5, method="te-pai", frame="trotter", gateset="rzz"),
    "qdrift": _run(method="qdrift", segments=6, dialect="braket-ionq"),
    "trotter": _run(method="trotter", segments=2, dialect="iqm", device=line(3)),
    "clifford+t": _run(method="te-pai", frame="commuting", gateset="clifford+t", optimize=1),
    "sparse": _run(qubits=5, frame="none", device=line(7), dialect="ibm"),
    "directed": _run(frame="none", optimize=1, device=line(4) | {"gate": "ecr"}, dialect="ibm"),
    "sparse trotter frame": _run(qubits=5, frame="trotter", steps=1, device=line(6)),
    "ladders": _run(qubits=4, method="te-pai", frame="trotter", steps=1, device=SQUARE),
    "route": _run(qubits=5, method="te-pai", frame="trotter", steps=1, device=line(5)),
    "fermions": fermions,
    "mitigated": _run(
        method="te-pai",
        frame="none",
        circuits=72,
        twirl=True,
        noise_scales=(1, 2, 3),
        noise={"gate_error": 0.02, "one_qubit_error": 0.002, "readout_error": (0.01, 0.04)},
        estimating={"correct_readout": True, "extrapolate": True},
    ),
    "cancelled": cancelled,
    "normalised": _run(
        frame="none", circuits=60, noise={"gate_error": 0.002}, estimating={"normalise": True}
    ),
    "local weights": _run(qubits=10, method="te-pai", frame="trotter", steps=1, overhead=3),
    "wide": _run(wide, frame="commuting", circuits=12),
    "wide trotter frame": _run(wide, method="te-pai", frame="trotter", steps=1, circuits=12),
    "classical": classical,
    "mps": on_a_line,
    "planned": planned,
    "pieces": on_pieces,
}


def watch_kernels():
    """Return a set that holds the name of each kernel until it is called."""
    waiting, decorate = set(), jit.kernel

    def watched(function):
        name = f"{function.__module__}.{function.__name__}"
        waiting.add(name)

        @functools.wraps(function)
        def call(*arguments, **keywords):
            waiting.discard(name)
            return function(*arguments, **keywords)

        return decorate(call)

    jit.kernel = watched
    for module in pkgutil.walk_packages(urcc_hw.__path__, "urcc_hw."):
        source = Path(module.module_finder.find_spec(module.name).origin).read_text("utf-8")
        if "@kernel" in source:
            importlib.import_module(module.name)
    return waiting


def spoil_empty_arrays():
    """Fill each new `np.empty` with large numbers, so that reading it before writing shows."""
    empty = np.empty

    def spoilt(*arguments, **keywords):
        array = empty(*arguments, **keywords)
        if array.nbytes and not array.dtype.hasobject:
            array.ravel("K").view(np.uint8).fill(0x5A)
        return array

    np.empty = spoilt


if __name__ == "__main__":
    unreached = set()
    if jit.MODE == "python":
        unreached = watch_kernels()
        spoil_empty_arrays()
    folder, *names = sys.argv[1:]
    results = {name: RUNS[name](Path(folder, name)) for name in names or RUNS}
    report = {"mode": jit.MODE, "results": results, "unreached": sorted(unreached)}
    Path(folder, "report.json").write_text(json.dumps(report))
