"""The `readout` column, which says how a circuit's measured bits give its qubits' outcomes.

`q1=c0^c2 q3=c3^1` means that qubit 1's outcome is c[0] XOR c[2], and qubit 3's is c[3] negated.
A qubit that is not named counts as 0. An empty text means that qubit q's outcome is c[q].
"""

import numpy as np

from urcc_hw.core.jit import helper, signed
from urcc_hw.core.pauli_kernels import ONE, ZERO, bit_of

_QUBIT, _BIT, _ZERO, _NINE = b"qc09"


@helper
def measured_mask(readout: np.ndarray, qubits: np.ndarray, bits: np.ndarray) -> int:
    """Fill `bits` with those whose parity is that of `qubits`, and return 1 if it is negated."""
    for word in range(len(bits)):
        bits[word] = ZERO if len(readout) else qubits[word]
    wanted = flip = place = 0
    while place < len(readout):
        letter, number = readout[place], 0
        place += 1
        if letter in (_QUBIT, _BIT):
            while place < len(readout) and _ZERO <= readout[place] <= _NINE:
                number = (10 * number + signed(readout[place]) - _ZERO) % (64 * len(bits))
                place += 1
        if letter == _QUBIT:
            wanted = bit_of(qubits, number)
        elif letter == _BIT and wanted:
            bits[number >> 6] ^= ONE << np.uint64(number & 63)
        elif letter == _ZERO + 1:
            flip ^= wanted
    return flip
