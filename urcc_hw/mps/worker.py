"""The worker that runs circuits on Aer, from JSON on standard input to JSON on its output.

It is a process of its own because Aer keeps its settings and its log of truncations in globals,
which threads would share, and which are never cleared.
"""

import json
import re
import sys
from typing import Any


def _circuit(job: dict[str, Any]) -> Any:
    import numpy as np
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Pauli

    circuit = QuantumCircuit(job["qubits"], len(job["measured"]))
    for name, arguments, qubits in job["gates"]:
        if name == "unitary":
            circuit.unitary(np.array(arguments) @ [1, 1j], qubits[::-1])
        else:
            getattr(circuit, name)(*arguments, *qubits)
    for number, qubits in enumerate(job["parities"]):
        circuit.save_expectation_value(Pauli("Z" * len(qubits)), qubits, label=str(number))
    circuit.measure(job["measured"], range(len(job["measured"])))
    return circuit


def main() -> None:
    from qiskit_aer import AerSimulator

    request, replies, logged = json.load(sys.stdin), [], 0
    simulator = AerSimulator(
        method="matrix_product_state",
        matrix_product_state_max_bond_dimension=request["bond"],
        matrix_product_state_truncation_threshold=request["threshold"],
        chop_threshold=1e-30,  # Small truncations are otherwise not logged.
        enable_truncation=False,  # Leaving out idle qubits would misplace the parities.
        max_memory_mb=-1,  # Aer's own estimate ignores the limit on the bond.
        mps_log_data=True,
        max_parallel_threads=1,
    )
    for job in request["jobs"]:
        settings = {"shots": job["shots"], "seed_simulator": job["seed"], "memory": True}
        result = simulator.run(_circuit(job), **settings).result()
        data, log = result.data(0), result.results[0].metadata["MPS_log_data"]
        discarded = re.findall(r"discarded_value=([\d.e+-]+)", log[logged:])
        logged = len(log) - len(" }")
        replies.append(
            {
                "shots": [bits[::-1] for bits in result.get_memory(0)] if job["measured"] else [],
                "means": [data[str(number)] for number in range(len(job["parities"]))],
                "discarded": sum(map(float, discarded)),
            }
        )
    json.dump(replies, sys.stdout)


if __name__ == "__main__":
    main()
