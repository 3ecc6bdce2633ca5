"""What pytket's FullPeepholeOptimise still finds to remove from our finished circuits."""

import tempfile
from pathlib import Path

import numpy as np
from common import print_setting, print_table

import urcc_hw

CASES = [
    ("spin3", "urcc", 20),
    ("chain12", "urcc", 20),
    ("chain12", "te-pai", 20),
    ("lih", "urcc", 20),
    ("lih", "te-pai", 20),
    ("hubbard6", "te-pai", 3),
    ("ring14", "urcc", 20),
    ("anneal4x4", "urcc", 6),
    ("anneal4x4", "te-pai", 6),
    ("anneal100", "te-pai", 2),
]


def counts(text):
    from pytket import OpType, passes
    from pytket.qasm import circuit_from_qasm_str

    gates = (line for line in text.splitlines() if not line.startswith(("measure", "creg")))
    circuit = circuit_from_qasm_str("\n".join(gates))
    before = circuit.n_2qb_gates()
    passes.FullPeepholeOptimise(target_2qb_gate=OpType.CX).apply(circuit)
    return before, circuit.n_2qb_gates()


def main():
    print_setting("pytket")
    rows = []
    for problem, method, circuits in CASES:
        with tempfile.TemporaryDirectory() as scratch:
            batch = urcc_hw.generate(
                problem, Path(scratch, "b"), circuits=400, method=method, dialect="qasm2"
            )
            sample = np.linspace(0, len(batch) - 1, circuits).astype(int).tolist()
            before, after = np.mean([counts(batch.qasm(number)) for number in sample], axis=0)
        rows.append(
            [problem, method, f"{before:,.1f}", f"{after:,.1f}", f"{1 - after / before:.1%}"]
        )
    print_table(["problem", "method", "our CZ", "after pytket", "removed"], rows)


if __name__ == "__main__":
    main()
