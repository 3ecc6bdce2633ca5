"""Programs as a `cirq.Circuit`, in which no moment has both one- and two-qubit gates."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from urcc_hw.compiler.gates import CNOT, CZ, ECR, NOT, PRX, RX, RY, RZ, RZZ, SX, TDG, H, S, T
from urcc_hw.compiler.native_gates import WITH_PRX
from urcc_hw.qasm.dialects import Spelling
from urcc_hw.qasm.reader import Program
from urcc_hw.qasm.runs import in_form, stages, with_prx_and_rz
from urcc_hw.qasm.templates import Template

if TYPE_CHECKING:
    import cirq

_ECR_MATRIX = np.array([[0, 0, 1, 1j], [0, 0, 1j, 1], [1, -1j, 0, 0], [-1j, 1, 0, 0]]) / math.sqrt(
    2
)


def _operations(
    gates: np.ndarray, exponents: Iterable[Sequence[Any]], qubits: Sequence[Any]
) -> Iterator[Any]:
    """Yield Cirq's gates. `exponents` has each one's angle and phase, and any rz merged into it."""
    import cirq

    rotations = {RX: cirq.rx, RY: cirq.ry, RZ: cirq.rz}
    fixed = {CZ: cirq.CZ, CNOT: cirq.CNOT, H: cirq.H, S: cirq.S, T: cirq.T, TDG: cirq.T**-1}
    fixed |= {NOT: cirq.X, SX: cirq.X**0.5}
    fixed[ECR] = cirq.MatrixGate(_ECR_MATRIX, name="ECR")
    rows = gates[["angle", "a", "b", "kind"]].tolist()
    for (angle, a, b, kind), (exponent, phase, *rz) in zip(rows, exponents, strict=True):
        gate: cirq.Gate
        if rz:
            gate = cirq.PhasedXZGate(
                x_exponent=exponent, z_exponent=rz[0], axis_phase_exponent=phase
            )
        elif kind == PRX:
            gate = cirq.PhasedXPowGate(phase_exponent=phase, exponent=exponent)
        elif kind == RZZ:
            gate = cirq.ZZ**exponent
        else:
            gate = rotations[kind](angle) if kind in rotations else fixed[kind]
        yield gate.on(qubits[a]) if b < 0 else gate.on(qubits[a], qubits[b])


def _alternating(gates: np.ndarray) -> Iterator[list[int]]:
    """Yield the gates of each moment, with the two-qubit gates in as few moments as can be."""
    depths, layers = defaultdict[int, int](int), defaultdict[int, list[int]](list)
    ready = defaultdict[int, list[int]](list)  # one-qubit gates, by the layers that they wait for
    ends = gates[["a", "b"]].tolist()
    for place, (a, b) in enumerate(ends):
        if b < 0:
            ready[depths[a]].append(place)
        else:
            layers[depth := max(depths[a], depths[b])].append(place)
            depths[a] = depths[b] = depth + 1
    waiting = defaultdict[int, deque[int]](deque)
    for depth in range(len(layers) + 1):
        for place in ready[depth]:
            waiting[ends[place][0]].append(place)
        # Only the qubits of the next layer add moments. The others use those that there are.
        due = [qubit for place in layers[depth] for qubit in ends[place]] or list(waiting)
        for _ in range(max((len(waiting[qubit]) for qubit in due), default=0)):
            yield [run.popleft() for run in waiting.values() if run]
        if layers[depth]:
            yield layers[depth]


def _as_aligned(gates: np.ndarray) -> list[list[int]]:
    """List the gates of each moment: a layer, or the first gates of a row's runs, and so on."""
    moments, steps = defaultdict[tuple[int, int], list[int]](list), Counter[tuple[int, int]]()
    for place, run in enumerate(zip(stages(gates).tolist(), gates["a"].tolist(), strict=True)):
        moments[run[0], steps[run]].append(place)
        steps[run] += 1
    return list(moments.values())


def _circuit(
    program: Program,
    exponents: Iterable[Sequence[Any]],
    moments: Iterable[list[int]],
    qubits: Sequence[Any],
) -> "cirq.Circuit":
    import cirq

    operations = list(_operations(program.gates, exponents, qubits))
    return cirq.Circuit.from_moments(
        *(cirq.Moment(operations[place] for place in places) for places in moments),
        cirq.measure(*(qubits[qubit] for qubit in program.measured.tolist()), key="c"),
    )


def to_cirq(program: Program, qubits: Sequence[Any]) -> "cirq.Circuit":
    """Return a program that is not aligned, gate for gate."""
    exponents = Template.of([program]).arguments([], math.pi)
    return _circuit(program, exponents, _alternating(program.gates), qubits)


def to_cirq_sweep(
    programs: Iterable[Program], qubits: Sequence[Any], spelling: Spelling
) -> tuple["cirq.Circuit", Any]:
    """Return aligned programs with one gate list as a circuit, and the sweep that gives them.

    Each run becomes a PhasedXZ gate, unless the device has no rz and so needs its two prx.
    """
    import cirq
    import sympy

    merged = spelling.dialect.native != WITH_PRX
    template = Template.of(in_form(each, with_prx_and_rz) if merged else each for each in programs)
    program, names = template.program, template.names
    exponents = template.arguments(list(map(sympy.Symbol, names)), math.pi)
    kept = program.gates["kind"] != RZ
    for place in np.flatnonzero(~kept).tolist():
        exponents[place - 1].append(exponents[place][0])
    program = program._replace(gates=program.gates[kept])
    circuit = _circuit(program, compress(exponents, kept), _as_aligned(program.gates), qubits)
    points = list(map(cirq.Points, names, (template.values.T / math.pi).tolist()))
    return circuit, cirq.Zip(*points) if points else cirq.ListSweep([{}] * len(template.values))
