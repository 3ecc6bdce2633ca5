"""Nine published experiments: our gates, unbiased and by plain Trotter, beside the best peer's."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import NamedTuple

import cirq
import numpy as np
import peer_circuits as peers
from chips import CHIPS
from common import print_setting, print_table, use_one_core
from qiskit.quantum_info import Statevector

import urcc_hw
from urcc_hw.core.cache import cache_folder
from urcc_hw.core.pauli import set_bits
from urcc_hw.problem.model import observables_of

CHECKOUT = Path(__file__).resolve().parents[1]
FILES = CHECKOUT / "benchmarks" / "experiments"
CIRCUITS = 30
YARDSTICK = "kibble_zurek100"


class Experiment(NamedTuple):
    chip: str | None
    gateset: str
    steps: int
    scripts: dict


HUBBARD_SCRIPTS = {
    "ffsim": peers.ffsim_gates,
    "Pauli strings": peers.chain,
    "fermionic swaps": peers.fermionic_swaps,
}
EXPERIMENTS = {
    "ising7x8": Experiment(None, "rzz", 20, {"": peers.pauli_strings}),
    "kibble_zurek100": Experiment("hex156", "cz", 16, {"": peers.chain}),
    "wall46": Experiment("hex156", "cz", 12, {"": peers.chain}),
    "structure_factor50": Experiment("hex156", "cz", 10, {"": peers.chain}),
    "hubbard30": Experiment("hex156", "cz", 15, HUBBARD_SCRIPTS),
    "otoc40": Experiment("hex156", "cz", 20, {"": peers.echo}),
    "pxp40": Experiment("hex156", "cz", 12, {"": peers.pxp_ring}),
    "schwinger32": Experiment(None, "rzz", 8, {"": peers.pauli_strings}),
    "bulk_spin133": Experiment("hex133", "cz", 8, {"": peers.pauli_strings}),
}


def device_of(chip):
    """The chip with its qubits numbered at random, as in `chips.py`."""
    if chip is None:
        return None
    device = json.loads((CHIPS / f"{chip}.json").read_text())
    labels = np.random.default_rng(0).permutation(device["qubits"]).tolist()
    return device | {"edges": [[labels[a], labels[b]] for a, b in device["edges"]]}


def variant(name, *replacements, **fields):
    """An experiment with some of its text, and then some of its fields, replaced."""
    text = (FILES / f"{name}.toml").read_text()
    for old, new in replacements:
        text = text.replace(old, new)
    return urcc_hw.Problem(**tomllib.loads(text) | fields)


def our_cost(problem, experiment, **options):
    """The mean two-qubit gates and depth at the last time."""
    target = {"device": device_of(experiment.chip), "gateset": experiment.gateset}
    with tempfile.TemporaryDirectory() as folder:
        batch = urcc_hw.generate(problem, folder, workers=1, **target, **options)
        table = np.genfromtxt(batch.path / "circuits.csv", delimiter=",", names=True)
    last = table[table["time"] == np.nanmax(table["time"])]
    return last["two_qubit_gates"].mean(), last["two_qubit_depth"].mean()


def our_trotter_cost(problem, experiment):
    return our_cost(problem, experiment, method="trotter", steps=experiment.steps, circuits=2)


def compiled_by_peers(problem, experiment, edges):
    """Each (script, compiler) with its circuit. pytket gets only the best script's circuit."""
    results = {
        name: peers.by_qiskit(script(problem, experiment.steps), edges, experiment.gateset)
        for name, script in experiment.scripts.items()
    }
    best = min(results, key=lambda name: peers.cost(results[name][1]))
    source, result = results[best]
    circuits = {(name, "Qiskit"): circuit for name, (_, circuit) in results.items()}
    circuits[best, "pytket"] = peers.by_pytket(source, result.layout, edges, experiment.gateset)
    return circuits


def at_depth(cost):
    return "{:,.0f} at {:,.0f}".format(*cost)


def hubbard_rows(interleaved, theirs):
    experiment = EXPERIMENTS["hubbard30"]
    modes = [(f"2*{site}+1", f"{site}+30") for site in "ij"] + [(f"2*{s}", s) for s in "ij"]
    separate = variant("hubbard30", *modes, initial_state="10" * 15 + "01" * 15)
    costs = {
        "ours, spins interleaved": interleaved,
        "ours, all ups before all downs": our_trotter_cost(separate, experiment),
        "ffsim": theirs["ffsim", "Qiskit"],
        "Qiskit level 3, Pauli strings": theirs["Pauli strings", "Qiskit"],
        "Qiskit level 3, fermionic swaps": theirs["fermionic swaps", "Qiskit"],
    }
    return [
        [name, f"{gates / experiment.steps:,.0f}", f"{depth / experiment.steps:.1f}"]
        for name, (gates, depth) in costs.items()
    ]


def print_gates(names, unbiased):
    rows, hubbard = [], []
    for name in names:
        experiment, problem = EXPERIMENTS[name], urcc_hw.load_problem(FILES / f"{name}.toml")
        edges = experiment.chip and device_of(experiment.chip)["edges"]
        circuits = compiled_by_peers(problem, experiment, edges)
        theirs = {peer: peers.cost(circuit) for peer, circuit in circuits.items()}
        least, plain = min(theirs.values()), our_trotter_cost(problem, experiment)
        scripts, compilers = zip(*(peer for peer in theirs if theirs[peer] == least), strict=True)
        sampled = unbiased and our_cost(problem, experiment, method="te-pai", circuits=CIRCUITS)
        rows.append(
            [
                name,
                f"{experiment.chip or 'all pairs'}, {experiment.gateset}",
                at_depth(sampled) if sampled else "",
                experiment.steps,
                at_depth(plain),
                at_depth(least),
                ", ".join(filter(None, [" and ".join(compilers), scripts[0]])),
            ]
        )
        if name == "hubbard30":
            hubbard = hubbard_rows(plain, theirs)
    header = ["experiment", "target", "unbiased", "steps", "our Trotter", "the best peer's", "peer"]
    print_table(header, rows)
    if hubbard:
        print_table(["hubbard30", "CZ a step", "depth a step"], hubbard)


def small_problems():
    """Each experiment on a few qubits, where exact evolution can judge the peers' circuits."""
    spins = {"observables": {"z": {"each_site": "Z[i]"}, "zz": {"each_bond": "Z[i] Z[j]"}}}
    qubits = cirq.LineQubit.range(9)
    tilted = cirq.Circuit(cirq.ry(1.2).on_each(qubits))
    dimers = cirq.Circuit(
        [cirq.X(a), cirq.X(b), cirq.H(a), cirq.CNOT(a, b)]
        for a, b in zip(qubits[:6:2], qubits[1:6:2], strict=True)
    ) + cirq.S(qubits[3])
    charges = [f"Z{site} {(-1) ** site:+}" for site in range(6)]
    field = " + ".join(f"0.25 ({' + '.join(charges[:link])})^2" for link in range(1, 6))
    tree = {"edges": [[0, 1], [1, 2], [2, 3], [2, 4], [4, 5]]}
    return {
        "ising7x8": variant("ising7x8", ("7, 8", "3, 3"), time=1, initial_state=tilted, **spins),
        "kibble_zurek100": variant("kibble_zurek100", ("100", "6"), ("T = 8", "T = 2")),
        "wall46": variant("wall46", ("= 46", "= 6"), time=2, initial_state="111000", **spins),
        "structure_factor50": variant(
            "structure_factor50", ("= 50", "= 6"), time=2, initial_state=dimers
        ),
        "hubbard30": variant("hubbard30", ("= 30", "= 4"), qubits=8, time=1),
        "otoc40": variant("otoc40", ("40", "6"), ("X20", "X3"), ("T = 2", "T = 1")),
        "pxp40": variant("pxp40", ("40", "8"), time=2),
        "schwinger32": variant(
            "schwinger32",
            ("= 32", "= 6"),
            ('file = "schwinger32_field.txt"', f'terms = "{field}"'),
            time=2,
        ),
        "bulk_spin133": variant("bulk_spin133", ("Z65", "Z1"), lattice=tree, time=1),
    }


def values_of(circuit, problem):
    """The problem's observables, from the exact outcomes of a compiled circuit."""
    places = {
        circuit.find_bit(gate.clbits[0]).index: circuit.find_bit(gate.qubits[0]).index
        for gate in circuit.get_instructions("measure")
    }
    chances = Statevector(circuit.remove_final_measurements(inplace=False)).probabilities()

    def mean(pauli):
        mask = sum(1 << places[bit] for bit in set_bits(pauli.support))
        return chances @ (-1.0) ** np.bitwise_count(np.arange(len(chances)) & mask)

    sums = observables_of(problem).values()
    return np.array([sum(size * mean(p) for p, size in each.terms.items()) for each in sums])


def print_orders(names):
    rows, problems = [], small_problems()
    for name in names:
        experiment, problem = EXPERIMENTS[name], problems[name]
        ring = [[qubit, (qubit + 1) % problem.qubits] for qubit in range(problem.qubits)]
        known = urcc_hw.exact_values(problem)
        exact = [known[observable, problem.times[-1]] for observable in observables_of(problem)]
        for script, build in experiment.scripts.items():
            errors = {}
            for steps in (8, 16):
                single = experiment._replace(steps=steps, scripts={script: build})
                circuits = compiled_by_peers(problem, single, experiment.chip and ring)
                for peer, circuit in circuits.items():
                    error = np.linalg.norm(values_of(circuit, problem) - exact)
                    errors.setdefault(", ".join(filter(None, peer[::-1])), []).append(error)
            rows += [[name, peer, *pair, pair[0] / pair[1]] for peer, pair in errors.items()]
    header = ["a small copy of", "peer", "error, 8 steps", "error, 16 steps", "ratio"]
    print_table(header, ([*row[:2], *(f"{value:.3g}" for value in row[2:])] for row in rows))
    if not all(3.5 < row[-1] < 4.5 for row in rows):
        sys.exit("a peer's error does not fall as 1 / steps^2")


# A child's peak memory starts at its parent's size, so a tiny process stands in between.
_LAUNCHER = """
import resource, subprocess, sys
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(status, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""


def measured_plan(checkout, *arguments):
    """Run a checkout's `urcc plan` in a new process: its status, CPU seconds and peak MB."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, "-m", "urcc_hw", "plan", *arguments]
    settings = os.environ | {"PYTHONPATH": str(checkout)}
    output = subprocess.check_output(command, cwd=checkout, env=settings)
    status, taken, peak = map(float, output.split())
    return status, taken, peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def warm_plan(checkout, name, scratch):
    """The warm-up cannot reach every kernel, so a run that compiled one is repeated."""
    experiment = EXPERIMENTS[name]
    arguments = [FILES / f"{name}.toml", "--gateset", experiment.gateset]
    if experiment.chip:
        (scratch / "chip.json").write_text(json.dumps(device_of(experiment.chip)))
        arguments += ["--device", scratch / "chip.json"]
    kernels = set(cache_folder().glob("kernels/*"))
    reading = measured_plan(checkout, *arguments)
    if kernels != set(cache_folder().glob("kernels/*")):
        reading = measured_plan(checkout, *arguments)
    return reading


def print_plans(names, other):
    if not (other / "urcc_hw").is_dir():
        sys.exit(f"{other} is not a checkout: it has no folder urcc_hw")
    for checkout in (other, CHECKOUT):
        measured_plan(checkout, "spin3")
    with tempfile.TemporaryDirectory() as scratch:
        failed, yardstick, _ = reading = warm_plan(other, YARDSTICK, Path(scratch))
        if failed:
            sys.exit(f"{other} cannot plan {YARDSTICK}")
        readings = {f"{YARDSTICK}, by the other checkout": reading}
        readings |= {name: warm_plan(CHECKOUT, name, Path(scratch)) for name in names}
    rows = [
        [
            name,
            f"{taken:.1f} s",
            "failed" if status else f"{taken / yardstick:.2f}",
            f"{peak:,.0f} MB",
        ]
        for name, (status, taken, peak) in readings.items()
    ]
    print_table(["plan", "CPU time", "ratio", "peak memory"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="EXPERIMENT", help="default: all nine")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--plain", action="store_true", help="leave out the unbiased circuits")
    mode.add_argument("--check", action="store_true", help="test that the peers are second order")
    mode.add_argument("--plan", type=Path, metavar="CHECKOUT", help="time `urcc plan` beside it")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in EXPERIMENTS]:
        parser.error(f"no experiment {unknown[0]}; choose from {', '.join(EXPERIMENTS)}")
    names = options.names or list(EXPERIMENTS)
    use_one_core()
    print_setting("qiskit", "pytket", "ffsim")
    if options.plan:
        print_plans(names, options.plan.resolve())
    elif options.check:
        print_orders(names)
    else:
        print_gates(names, unbiased=not options.plain)


if __name__ == "__main__":
    main()
