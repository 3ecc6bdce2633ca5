"""Compiling for the 57-qubit heavy-hex graph, against pytket followed by Qiskit level 3."""

import tempfile
import time
from pathlib import Path

import numpy as np
from common import (
    mean_two_qubit_gates,
    print_setting,
    print_table,
    pytket_circuits,
    pytket_optimised,
    qiskit_transpiler,
    use_one_core,
)

import urcc_hw

PEER_CIRCUITS, OUR_CIRCUITS = 10, 1000


def peer_gates(circuit, transpiler):
    from pytket.qasm import circuit_to_qasm_str
    from qiskit import qasm2

    converted = qasm2.loads(circuit_to_qasm_str(pytket_optimised(circuit)))
    converted.measure_all()
    return transpiler.run(converted).count_ops()["cz"]


def main():
    use_one_core()
    from qiskit.transpiler import CouplingMap

    print_setting("qiskit", "pytket")
    coupling, rows = CouplingMap.from_heavy_hex(5), []
    device = {"qubits": coupling.size(), "edges": list(coupling.get_edges())}
    transpiler = qiskit_transpiler(3, coupling)
    options = {"frame": "none", "device": device, "workers": 1}
    for problem in ("spin3", "chain12", "lih", "h2"):
        with tempfile.TemporaryDirectory() as scratch:
            urcc_hw.generate(problem, Path(scratch, "warm"), circuits=320, **options)
            start = time.perf_counter()
            batch = urcc_hw.generate(
                problem, Path(scratch, "timed"), circuits=OUR_CIRCUITS, **options
            )
            ours = (time.perf_counter() - start) / OUR_CIRCUITS
            circuits, gates = (
                pytket_circuits(batch, PEER_CIRCUITS),
                mean_two_qubit_gates(batch, PEER_CIRCUITS),
            )
        start = time.perf_counter()
        peer = np.mean([peer_gates(circuit, transpiler) for circuit in circuits])
        speed = (time.perf_counter() - start) / PEER_CIRCUITS / ours
        rows.append([problem, f"{peer:,.0f}", f"{gates:,.0f}", f"{speed:,.0f}"])
    print_table(["problem", "CZ, pytket + Qiskit", "CZ, urcc-hw", "our speed, as a multiple"], rows)


if __name__ == "__main__":
    main()
