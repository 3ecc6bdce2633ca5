"""Circuits that differ only in their angles, as one circuit with parameters."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from urcc_hw.qasm.dialects import ANGLES
from urcc_hw.qasm.reader import Program

_ANGLE = re.compile(r"(-?[0-9]\.[0-9]+)(?=[,)])")
_NAME_LINE = re.compile(r"^// urcc-hw .*$", re.MULTILINE)
_FIRST_REGISTER = re.compile(r"^(?=(qu)?bit\[)", re.MULTILINE)


def gate_list(program: Program) -> bytes:
    """Return all of a program but its angles."""
    columns = [program.gates[name] for name in ("kind", "a", "b")]
    return np.concatenate([*columns, program.measured]).astype(np.int16).tobytes()


def _angles(program: Program) -> np.ndarray:
    return np.column_stack([program.gates["angle"], program.gates["phase"]])


class Template(NamedTuple):
    """The common gates of some programs. Its parameters are the angles that differ among them."""

    program: Program  # the first of them
    free: np.ndarray  # [gate, angle or phase]: whether that is a parameter
    values: np.ndarray  # [program, parameter], in the order of the gates

    @classmethod
    def of(cls, programs: Iterable[Program]) -> "Template":
        first, *others = programs
        angles = np.array([_angles(program) for program in (first, *others)])
        free = (angles != angles[0]).any(axis=0)
        return cls(first, free, angles[:, free])

    @property
    def names(self) -> list[str]:
        """Name the parameters. The zeros keep their order where an SDK sorts them by name."""
        count = self.values.shape[1]
        return [f"a{index:0{len(str(count))}d}" for index in range(count)]

    def arguments(self, symbols: Sequence[Any], unit: float = 1.0) -> list[list[Any]]:
        """List each gate's angle and phase in a unit, with a symbol for each parameter."""
        arguments = (_angles(self.program) / unit).tolist()
        for (gate, place), symbol in zip(np.argwhere(self.free).tolist(), symbols, strict=True):
            arguments[gate][place] = symbol
        return arguments


def templates_of(
    numbers: Iterable[int], programs: Iterable[Program]
) -> Iterator[tuple[Template, list[int]]]:
    """Join the neighbours that have one gate list, and yield each template with their numbers."""
    numbered = zip(numbers, programs, strict=True)
    for _, alike in itertools.groupby(numbered, lambda pair: gate_list(pair[1])):
        members = list(alike)
        yield Template.of(program for _, program in members), [number for number, _ in members]


def with_inputs(template: Template, text: str, name: str) -> str:
    """Turn the file of a template's first program into OpenQASM 3 with an input for each parameter.

    The program's id goes, since a result that quoted it would be taken for that one circuit's.
    """
    counts = np.array([ANGLES.get(kind, 0) for kind in template.program.gates["kind"].tolist()])
    free = template.free[np.arange(2) < counts[:, None]]
    pieces, names = _ANGLE.split(_NAME_LINE.sub(f"// urcc-hw {name}", text)), template.names
    assert len(pieces) == 2 * len(free) + 1
    for place, parameter in zip(np.flatnonzero(free).tolist(), names, strict=True):
        pieces[2 * place + 1] = parameter
    inputs = "".join(f"input float[64] {parameter};\n" for parameter in names)
    return _FIRST_REGISTER.sub(inputs, "".join(pieces), count=1)
