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

_DEFINITION = "gate rzz(theta) a, b { cx a, b; rz(theta) b; cx a, b; }\n"


class ZzRotations(ExactAngles):
    def __init__(self, dialect: str, level: int, synthesis_bias: float) -> None:
        super().__init__(dialect, level, synthesis_bias)
        own = self.dialect
        if not own.zz_name:
            raise InputError(f"the {dialect} dialect has no ZZ rotation; use --gateset cz")
        self.dialect = replace(
            own,
            gate_names=own.gate_names | {RZZ: own.zz_name},
            native=WITH_CZ if own.native == WITH_CNOT else own.native,
            include=own.include + _DEFINITION * bool(own.include),  # no standard library has it
        )

    def _lower_pairs(self, circuits: Circuits, qubits: int) -> Circuits:
        return merge_blocks(circuits, qubits, with_rzz=True)

    def counts(self, circuits: Circuits, qubits: int) -> np.ndarray:
        circuits = self._lower_pairs(circuits, qubits)
        return costs_of(lower_to_native(circuits, qubits, WITH_CZ, False), qubits)

    def text_bytes(self, gates: GateCosts, synthesis_error: float) -> float:
        return 36 * gates.two_qubit + 29 * gates.one_qubit
