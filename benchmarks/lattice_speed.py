"""The Trotter frame's set-up against the lattice's size, and its writing against Qiskit's."""

import itertools
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import lattices
import numpy as np
from common import (
    mean_two_qubit_gates,
    median_of_turns,
    named_rotation,
    paper_gates,
    print_setting,
    print_table,
    qiskit_circuit,
    qiskit_transpiler,
    seconds,
    use_one_core,
)

import urcc_hw

OUR_CIRCUITS, PEER_CIRCUITS = 3000, 10
SET_UPS = {
    "anneal100": lambda: "anneal100",
    "the same on 300 spins": lambda: lattices.anneal(lattices.chain(300)),
    "the same on 1,000 spins": lambda: lattices.anneal(lattices.chain(1000)),
    "anneal_hex133": lambda: "anneal_hex133",
    "a 32 x 32 square, T = 1": lambda: lattices.anneal(lattices.square(32, 32), time=1),
    "hubbard6": lambda: "hubbard6",
}


def set_up(name):
    """In a process of its own, for the sake of its peak memory."""
    with tempfile.TemporaryDirectory() as folder:
        time = seconds(urcc_hw.generate, SET_UPS[name](), folder, method="te-pai", circuits=2)
    print(f"{time:.1f} s;{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6:.0f} MB")


def writing_row(problem, level, folders):
    from qiskit import qasm3

    def generate(circuits):
        options = {"method": "te-pai", "optimize": level, "workers": 1}
        return urcc_hw.generate(problem, next(folders), circuits=circuits, **options)

    batch, transpiler = generate(PEER_CIRCUITS), qiskit_transpiler(level)
    lists, counts = list(paper_gates(batch, PEER_CIRCUITS, named_rotation)), []

    def peer():
        for gates in lists:
            circuit = transpiler.run(qiskit_circuit(gates, batch.problem.qubits))
            qasm3.dumps_experimental(circuit)
            counts.append(circuit.count_ops()["cz"])

    few, many, theirs = median_of_turns(
        lambda _: seconds(generate, PEER_CIRCUITS),
        lambda _: seconds(generate, OUR_CIRCUITS),
        lambda _: seconds(peer) / PEER_CIRCUITS,
        turns=3,
    )
    ours = (many - few) / (OUR_CIRCUITS - PEER_CIRCUITS)
    gates = f"{mean_two_qubit_gates(batch):,.0f}", f"{np.mean(counts):,.0f}"
    ratios = f"{theirs / ours:.0f}", f"{theirs * OUR_CIRCUITS / many:.0f}"
    return [problem, level, *gates, f"{ours * 1e3:.2f} ms", f"{theirs * 1e3:.0f} ms", *ratios]


def main():
    use_one_core()
    print_setting("qiskit")
    subprocess.run([sys.executable, __file__, "hubbard6"], capture_output=True)  # compiles kernels
    # These come first, because a child's peak memory starts at its parent's size.
    printed = (
        subprocess.check_output([sys.executable, __file__, name], text=True) for name in SET_UPS
    )
    rows = [[name, *line.strip().split(";")] for name, line in zip(SET_UPS, printed, strict=True)]
    print_table(["problem", "set-up", "peak memory"], rows)
    rows = []
    for problem, level in itertools.product(("anneal100", "anneal_hex133"), (1, 2)):
        with tempfile.TemporaryDirectory() as scratch:
            folders = (Path(scratch, str(number)) for number in itertools.count())
            rows.append(writing_row(problem, level, folders))
    header = ["problem", "level", "our CZ", "Qiskit's CZ", "ours", "Qiskit"]
    print_table([*header, "ratio", "with our set-up"], rows)


if __name__ == "__main__":
    set_up(sys.argv[1]) if sys.argv[1:] else main()
