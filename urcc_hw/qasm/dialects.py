"""How each dialect spells a program, and which gates it takes."""

from dataclasses import dataclass, replace

from urcc_hw.compiler.gates import CNOT, CZ, ECR, NOT, PRX, RX, RY, RZ, RZZ, SX, TDG, H, S, T
from urcc_hw.compiler.native_gates import WITH_CNOT, WITH_CZ, WITH_PRX, WITH_SX

ANGLES = {RX: 1, RY: 1, RZ: 1, PRX: 2, RZZ: 1}
_NAMES = {RX: "rx", RY: "ry", RZ: "rz", CZ: "cz", H: "h", S: "s", T: "t", TDG: "tdg", NOT: "x"}
_INCLUDE = 'include "stdgates.inc";\n'
_R_DEFINITION = "gate r(theta, phi) a { rz(-phi) a; rx(theta) a; rz(phi) a; }\n"
_ECR_DEFINITION = "gate ecr a, b { s a; sx b; cx a, b; x a; }\n"


@dataclass(frozen=True)
class Dialect:
    """Templates for the lines of a file, and the name of each kind of gate."""

    gate_names: dict[int, str]
    native: int = WITH_CZ
    version: str = "OPENQASM 3.0;\n"
    include: str = _INCLUDE
    qubit_register: str = "qubit[{size}] q;\n"
    bit_register: str = "bit[{size}] c;\n"
    opening: str = ""
    closing: str = ""
    measurement: str = "c[{bit}] = measure {qubit};\n"
    physical: bool = False  # `$3` in place of `q[3]`
    physical_on_a_device: bool = False
    first_qubit: int = 0
    zz_name: str | None = "rzz"
    idle_gate: int | None = None  # for a provider that refuses a qubit with no gate
    takes_barriers: bool = True
    barriers_by_default: bool = False  # for folded or twirled circuits

    @property
    def pair_kind(self) -> int:
        """Return the kind of its two-qubit gate."""
        return next(kind for kind in (RZZ, ECR, CNOT, CZ) if kind in self.gate_names)

    @property
    def verbatim(self) -> bool:
        """Say whether the files themselves tell the provider to compile nothing."""
        return "verbatim" in self.opening


_BRAKET_DIALECT = Dialect(
    _NAMES | {TDG: "ti"}, include="", physical_on_a_device=True, idle_gate=RZ, zz_name="zz"
)

DIALECTS = {
    "qasm3": Dialect(_NAMES),
    "qasm2": Dialect(
        _NAMES,
        version="OPENQASM 2.0;\n",
        include='include "qelib1.inc";\n',
        qubit_register="qreg q[{size}];\n",
        bit_register="creg c[{size}];\n",
        measurement="measure {qubit} -> c[{bit}];\n",
    ),
    "ibm": Dialect(
        {RZ: "rz", SX: "sx", NOT: "x", CZ: "cz"}, WITH_SX, physical=True, barriers_by_default=True
    ),
    "braket": _BRAKET_DIALECT,
    "braket-ionq": replace(
        _BRAKET_DIALECT,
        gate_names={RY: "ry", RZ: "rz", CNOT: "cnot"},
        native=WITH_CNOT,
        takes_barriers=False,
    ),
    "braket-iqm": replace(
        _BRAKET_DIALECT,
        gate_names={PRX: "prx", CZ: "cz"},
        native=WITH_PRX,
        opening="#pragma braket verbatim\nbox{\n",
        closing="}\n",
        physical=True,
        first_qubit=1,
        zz_name=None,
        idle_gate=PRX,
    ),
    "iqm": Dialect({PRX: "r", CZ: "cz"}, WITH_PRX, include=_INCLUDE + _R_DEFINITION, zz_name=None),
}
DIRECTED_KINDS = {"cx": CNOT, "ecr": ECR}


def with_directed_gate(dialect: Dialect, name: str) -> Dialect:
    """Return the dialect with a device's cx or ecr in place of cz."""
    names = {kind: spelt for kind, spelt in dialect.gate_names.items() if kind != CZ}
    include = dialect.include + _ECR_DEFINITION if name == "ecr" else dialect.include
    return replace(dialect, gate_names=names | {DIRECTED_KINDS[name]: name}, include=include)


@dataclass(frozen=True)
class Spelling:
    """A dialect, and the label that it gives each qubit of the circuits."""

    dialect: Dialect
    labels: list[int]
    register: int | None  # its size, or None for physical qubits
    barriers: bool = False  # after each two-qubit gate, or on all qubits around each aligned layer
    aligned: bool = False  # If so, consecutive two-qubit gates are a layer.

    def qubit(self, index: int) -> str:
        return f"q[{self.labels[index]}]" if self.register else f"${self.labels[index]}"
