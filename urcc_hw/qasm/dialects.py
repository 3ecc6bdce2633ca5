"""How each dialect spells a program."""

from dataclasses import dataclass

from urcc_hw.compiler.gates import CZ, NOT, RX, RY, RZ, TDG, H, S, T

ROTATION_KINDS = (RX, RY, RZ)
_STANDARD_NAMES = {RX: "rx", RY: "ry", RZ: "rz", CZ: "cz"}
_STANDARD_NAMES |= {H: "h", S: "s", T: "t", TDG: "tdg", NOT: "x"}


@dataclass(frozen=True)
class Dialect:
    """Templates for the lines of a file, and the name of each kind of gate."""

    version: str
    declarations: str
    qubit: str
    measurement: str
    gate_names: dict[int, str]


DIALECTS = {
    "qasm3": Dialect(
        version="OPENQASM 3.0;\n",
        declarations='include "stdgates.inc";\nqubit[{qubits}] q;\nbit[{qubits}] c;\n',
        qubit="q[{index}]",
        measurement="c[{bit}] = measure {qubit};\n",
        gate_names=_STANDARD_NAMES,
    ),
}
