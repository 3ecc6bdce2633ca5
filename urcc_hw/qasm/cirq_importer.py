"""A program as Cirq's own importer reads it."""

import threading
from typing import TYPE_CHECKING, Any

from urcc_hw.qasm.standard_text import standard_text

if TYPE_CHECKING:
    import cirq

_CIRQ_PARSER = threading.Lock()  # The parser is not safe in threads.


def load_with_cirq(program: bytes) -> tuple["cirq.Circuit", list[Any]]:
    """Return the gates as Cirq's importer reads them, and the qubit that each bit measures."""
    import cirq
    from cirq.contrib.qasm_import import circuit_from_qasm

    with _CIRQ_PARSER:
        circuit = circuit_from_qasm(standard_text(program.decode()))
    gates, measured = [], {}
    for operation in circuit.all_operations():
        if cirq.is_measurement(operation):
            bit = int(cirq.measurement_key_name(operation).removeprefix("c_"))
            measured[bit] = operation.qubits[0]
        else:
            gates.append(operation)
    return cirq.Circuit(gates), [measured[bit] for bit in sorted(measured)]
