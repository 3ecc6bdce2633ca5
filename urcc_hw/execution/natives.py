"""A file's gates as a device's own, which no provider's compiler then has cause to touch."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from urcc_hw.compiler.gates import (
    CNOT,
    CZ,
    GATE,
    NOT,
    PRX,
    QUARTER_TURN,
    RX,
    RY,
    RZ,
    RZZ,
    SX,
    TDG,
    Circuits,
    H,
    S,
    T,
)
from urcc_hw.compiler.native_gates import WITH_PRX, WITH_SX, lower_to_native
from urcc_hw.qasm.dialects import Spelling
from urcc_hw.qasm.reader import Program
from urcc_hw.qasm.runs import in_form, with_two_prx, with_two_sx

_LAYER = re.compile(r"(?:^.* \$[0-9]+, \$[0-9]+;\n)+", re.MULTILINE)
_AS_ROTATIONS = {
    H: [(RZ, math.pi), (RY, QUARTER_TURN)],
    S: [(RZ, QUARTER_TURN)],
    T: [(RZ, QUARTER_TURN / 2)],
    TDG: [(RZ, -QUARTER_TURN / 2)],
    NOT: [(RX, math.pi)],
    SX: [(RX, QUARTER_TURN)],
}


def _as_rotations(gates: np.ndarray) -> Iterator[tuple[float, int, int, int, float]]:
    """Yield the gates as one-qubit rotations, with cz or rzz between them."""
    for angle, a, b, kind, phase in gates[["angle", "a", "b", "kind", "phase"]].tolist():
        if kind == CNOT:
            yield from [
                (-QUARTER_TURN, b, -1, RY, 0),
                (0, a, b, CZ, 0),
                (QUARTER_TURN, b, -1, RY, 0),
            ]
        elif kind == PRX:
            yield from [(-phase, a, -1, RZ, 0), (angle, a, -1, RX, 0), (phase, a, -1, RZ, 0)]
        else:
            for part, part_angle in _AS_ROTATIONS.get(kind, [(kind, angle)]):
                yield part_angle, a, b, part, 0


def in_natives(program: Program, native: int, aligned: bool) -> Program:
    if aligned:  # Its layers stay whole, and its pulses the same whatever the angles.
        form = with_two_prx if native == WITH_PRX else with_two_sx
        return in_form(program, form, cnot_as_cz=True)
    rows = list(_as_rotations(program.gates))
    gates = np.zeros(len(rows), GATE)
    gates[["angle", "a", "b", "kind", "phase"]] = rows
    circuits = Circuits(np.array([0, len(gates)]), gates)
    return program._replace(
        gates=lower_to_native(circuits, len(program.measured), native, True).gates
    )


def _with_rx(gates: np.ndarray, labels: Sequence[int]) -> Iterator[str]:
    for angle, a, b, kind in gates[["angle", "a", "b", "kind"]].tolist():
        name = {RZ: f"rz({angle:.16f})", SX: f"rx({QUARTER_TURN})", NOT: f"rx({math.pi})", CZ: "cz"}
        yield f"{name[kind]} {', '.join(f'${labels[q]}' for q in (a, b) if q >= 0)};"


def _with_gpi(gates: np.ndarray, labels: Sequence[int]) -> Iterator[str]:
    """Yield IonQ's gates. It has no rz, so that is carried in the phases of later pulses."""
    carried = [0.0] * len(labels)
    for angle, a, b, kind in gates[["angle", "a", "b", "kind"]].tolist():
        if kind == RZ:
            carried[a] += angle
        elif b < 0:
            yield f"{'gpi2' if kind == SX else 'gpi'}({-carried[a] % math.tau:.16f}) ${labels[a]};"
        else:
            yield f"zz({angle if kind == RZZ else QUARTER_TURN:.16f}) ${labels[a]}, ${labels[b]};"
            for qubit in (a, b) if kind == CZ else ():
                carried[qubit] -= QUARTER_TURN


def with_fences(text: str, labels: Sequence[int]) -> str:
    """Put a barrier on all qubits around each layer of an aligned program in a verbatim box."""
    fence = f"barrier {', '.join(f'${label}' for label in labels)};\n"
    return _LAYER.sub(lambda layer: fence + layer[0] + fence, text)


def verbatim_text(program: Program, spelling: Spelling, name: str, natives: set[str]) -> str | None:
    """Return a Braket program in Rigetti's or IonQ's gates, or None if the device has neither."""
    gates, labels = in_natives(program, WITH_SX, spelling.aligned).gates, spelling.labels
    if {"gpi", "gpi2", "zz"} <= natives:
        lines = list(_with_gpi(gates, labels))
        idle = "gpi(0.0) ${0};\ngpi(0.0) ${0};"
    elif {"rx", "rz", "cz"} <= natives and RZZ not in gates["kind"]:
        lines, idle = list(_with_rx(gates, labels)), "rz(0.0) ${0};"
    else:
        return None
    moved = gates[gates["kind"] != RZ]
    lines += [
        idle.format(labels[q]) for q in sorted(set(range(len(labels))) - {*moved["a"], *moved["b"]})
    ]
    ends = (f"c[{bit}] = measure ${labels[qubit]};" for bit, qubit in enumerate(program.measured))
    head = (
        f"OPENQASM 3.0;\n// urcc-hw {name}\nbit[{len(labels)}] c;\n#pragma braket verbatim\nbox{{"
    )
    return "\n".join([head, *lines, "}", *ends, ""])
