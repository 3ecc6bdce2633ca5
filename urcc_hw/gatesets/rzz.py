"""The gate set rzz, rx, ry, rz, with every rzz between 0 and pi/2, as IBM and IonQ require."""

from dataclasses import replace

import numpy as np

from urcc_hw.compiler.blocks.merging import merge_blocks
from urcc_hw.compiler.gates import RZZ, Circuits
from urcc_hw.compiler.native_gates import WITH_CNOT, WITH_CZ, lower_to_native
from urcc_hw.core.errors import InputError
from urcc_hw.gatesets.cz import costs_of
from urcc_hw.gatesets.exact_angles import ExactAngles
from urcc_hw.gatesets.gate_set import GateCosts

# No standard library of gates has rzz.
_DEFINITION = "gate rzz(theta) a, b { cx a, b; rz(theta) b; cx a, b; }\n"
_BYTES_OF_RZZ, _BYTES_OF_A_ROTATION = 36, 29  # in a file, on average


class ZzRotations(ExactAngles):
    gates_in_a_pair_rotation = 1

    def __init__(self, dialect: str, level: int, synthesis_bias: float) -> None:
        super().__init__(dialect, level, synthesis_bias)
        given = self.dialect
        if not given.zz_name:
            raise InputError(f"the {dialect} dialect has no ZZ rotation; use --gateset cz")
        self.dialect = replace(
            given,
            gate_names=given.gate_names | {RZZ: given.zz_name},
            native=WITH_CZ if given.native == WITH_CNOT else given.native,
            include=given.include + _DEFINITION if given.include else "",
        )

    def lower_pairs(self, circuits: Circuits, qubits: int) -> Circuits:
        return merge_blocks(circuits, qubits, with_rzz=True)

    def counts(self, circuits: Circuits, qubits: int) -> np.ndarray:
        circuits = self.lower_pairs(circuits, qubits)
        return costs_of(lower_to_native(circuits, qubits, WITH_CZ, False), qubits)

    def text_bytes(self, gates: GateCosts, synthesis_error: float) -> float:
        return _BYTES_OF_RZZ * gates.two_qubit + _BYTES_OF_A_ROTATION * gates.one_qubit
