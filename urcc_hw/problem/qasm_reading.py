"""A preparation circuit in OpenQASM 2 or 3: unitary gates, and at most measurements at the end."""

import logging
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from urcc_hw.core.errors import InputError, located, shown, suggestion
from urcc_hw.core.spreadsheets import say_what_was_read
from urcc_hw.core.text_files import plain_symbols, read_text
from urcc_hw.problem.formula import constant_value
from urcc_hw.problem.qasm_gates import GATES, Rotations, controlled, inverse

MAX_GATES = 100_000
_MAX_FILE_CHARACTERS, _MAX_DEPTH = 5_000_000, 100
# A defined gate is counted along with its body, and a controlled one is several rotations.
_MAX_CALLS, _MAX_ROTATIONS = 2 * MAX_GATES, 8 * MAX_GATES
_MAX_CONTROLS, _MAX_POWER = 12, 1000
_TOO_LONG = f"has over {MAX_GATES:,} gates; shorten it"
_QASM_CONSTANTS = {"tau": math.tau, "\N{GREEK SMALL LETTER TAU}": math.tau, "euler": math.e}

_STATEMENT = re.compile(r"\s*+(?:(gate\s[^{;]*+)\{([^{}]*+)\}|([^;{}]*+);)")
_REGISTER = re.compile(
    r"(?:(qreg|creg)\s+(\w+)\s*(?:\[(.*)\])?|(qubit|bit)\b\s*(?:\[(.*)\])?\s*(\w+))", re.DOTALL
)
_CONST_DECLARATION = re.compile(
    r"const\s+(?:float|angle|u?int)\s*(?:\[\s*\d+\s*\])?\s+(\w+)\s*=(.*)", re.DOTALL
)
_OPERAND = r"\$?\w++\s*+(?:\[[^\]]*+\]\s*+)?"
_MEASURE = re.compile(rf"(?:{_OPERAND}=\s*)?measure\b\s*({_OPERAND})(?:->\s*{_OPERAND})?")
_BARRIER = re.compile(rf"\s*barrier\b\s*(?:{_OPERAND}(?:,\s*{_OPERAND})*)?")
_MODIFIER = re.compile(r"(ctrl|negctrl|inv|pow)\s*(?:\(([^@]*)\))?\s*@\s*")
_CALL = re.compile(r"(\w+)\s*(?:\((.*)\))?\s*([^()]*)", re.DOTALL)
_NOT_UNITARY = re.compile(r"(if|for|while|input|opaque|def|defcal|delay|let|box)\b")


class _Call(NamedTuple):
    modifiers: list[tuple[str, str]]
    name: str
    angles: list[str]
    operands: list[str]


class _Definition(NamedTuple):
    header: _Call
    body: list[_Call]
    depth: int


def _listed(text: str) -> list[str]:
    """Split at the commas outside brackets."""
    parts, depth = [""], 0
    for piece in re.split(r"([(),])", text):
        depth += (piece == "(") - (piece == ")")
        if piece == "," and not depth:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts] if text.strip() else []


def _call(text: str) -> _Call:
    modifiers, text = [], text.strip()
    if re.search(r"\b(OPENQASM|barrier|measure)\b", text):
        raise InputError(f"{shown(text)} is malformed, or lacks its ';'; correct it")
    while match := _MODIFIER.match(text):
        modifiers.append((match[1], match[2] or "1"))
        text = text[match.end() :]
    if _NOT_UNITARY.match(text) or not (match := _CALL.fullmatch(text)):
        raise InputError(
            f"{shown(text)} is not a fixed unitary gate; remove it, or write out its gates"
        )
    return _Call(modifiers, match[1], _listed(match[2] or ""), _listed(match[3]))


class _Preparation:
    def __init__(self, most_qubits: int) -> None:
        self.most_qubits, self.qubits, self.gates = most_qubits, 0, 0
        self.registers: dict[str, range] = {}
        self.definitions: dict[str, _Definition] = {}
        self.constants: dict[str, float] = dict(_QASM_CONSTANTS)
        self.rotations: Rotations = []
        self.used: set[int] = set()
        self.general_gates, self.phase_in_doubt = 0, False
        self.measured: dict[int, int] = {}  # the line of each qubit's measurement

    def _whole(self, text: str, low: int, high: int) -> int:
        value = (
            int(text)
            if text.isdecimal() and len(text) < 12
            else constant_value(text, self.constants)
        )
        if value != round(value) or not low <= value <= high:
            raise InputError(
                f"{shown(text.strip())} is not a whole number from {low:,} to {high:,}; correct it"
            )
        return round(value)

    def _qubits(self, operand: str) -> range:
        if operand.startswith("$") and not self.registers:
            qubit = self._whole(operand[1:], 0, self.most_qubits - 1)
            self.qubits = max(self.qubits, qubit + 1)
            return range(qubit, qubit + 1)
        name, _, index = (part.strip() for part in operand.removesuffix("]").partition("["))
        if name not in self.registers:
            raise InputError(f"{shown(operand)} is not in a qubit register; declare it first")
        register = self.registers[name]
        return (
            register[self._whole(index, -len(register), len(register) - 1) :][:1]
            if index
            else register
        )

    def _plain(self, name: str, angles: list[float], qubits: list[int]) -> Rotations:
        definition = self.definitions.get(name)
        angles = [*angles, 0.0] if (name, len(angles), definition) == ("cu", 3, None) else angles
        due = (
            (len(definition.header.angles), len(definition.header.operands))
            if definition
            else GATES[name][:2]
        )
        if (len(angles), len(qubits)) != due:
            raise InputError(f"{name} takes {due[0]} angle(s) and {due[1]} qubit(s); correct it")
        self.gates += 1
        if self.gates > _MAX_CALLS:
            raise InputError(_TOO_LONG)
        if not definition:
            self.general_gates += name in ("U", "u2", "u3")
            return GATES[name][2](*angles, *qubits)
        values = self.constants | dict(zip(definition.header.angles, angles, strict=True))
        places = dict(zip(definition.header.operands, qubits, strict=True))
        parts = (
            self._applied(call, values, [places[q] for q in call.operands])
            for call in definition.body
        )
        return [rotation for part in parts for rotation in part]

    def _applied(self, call: _Call, values: Mapping[str, float], qubits: list[int]) -> Rotations:
        if len(set(qubits)) < len(qubits):
            raise InputError(f"{call.name} has one qubit twice; correct it")
        counts = [
            self._whole(n, 1, _MAX_CONTROLS) if "ctrl" in kind else 0 for kind, n in call.modifiers
        ]
        controls, angles = (
            qubits[: sum(counts)],
            [constant_value(text, values) for text in call.angles],
        )
        before = self.general_gates
        rotations = self._plain(call.name, angles, qubits[sum(counts) :])
        self.phase_in_doubt |= bool(controls) and self.general_gates > before
        for (kind, text), count in list(zip(call.modifiers, counts, strict=True))[::-1]:
            power = -1 if kind == "inv" else 1
            if kind == "pow":
                power = self._whole(text, -_MAX_POWER, _MAX_POWER)
            if len(rotations) * abs(power) << count > _MAX_ROTATIONS:
                raise InputError(_TOO_LONG)
            rotations = (inverse(rotations) if power < 0 else rotations) * abs(power)
            rotations = controlled(rotations, controls[len(controls) - count :], kind == "ctrl")
            controls = controls[: len(controls) - count]
        return rotations

    def _require_known(self, name: str) -> None:
        if name not in self.definitions and name not in GATES:
            raise InputError(f"unknown gate {shown(name)}; define it, or {suggestion(name, GATES)}")

    def define(self, header: str, body: str) -> None:
        defined, depth = _call(header.removeprefix("gate")), 0
        *statements, rest = body.split(";")
        calls = [
            _call(text) for text in statements if text.strip() and not _BARRIER.fullmatch(text)
        ]
        for call in calls:
            self._require_known(call.name)
            inner = self.definitions.get(call.name)
            depth = max(depth, inner.depth + 1 if inner else 0)
            if call.name == defined.name or not set(call.operands) <= set(defined.operands):
                raise InputError(
                    f"the gate {defined.name} uses itself, or a qubit that it does not take; "
                    "correct it"
                )
        in_use = defined.name in self.definitions or any(
            c.name == defined.name for d in self.definitions.values() for c in d.body
        )
        if rest.strip() or in_use or depth > _MAX_DEPTH:
            raise InputError(
                f"the gate {defined.name} lacks a ';', is defined twice or too late, or is nested "
                "too deep; correct it"
            )
        self.definitions[defined.name] = _Definition(defined, calls, depth)

    def _gate(self, call: _Call) -> None:
        self._require_known(call.name)
        operands = list(map(self._qubits, call.operands))
        if len(sizes := {len(register) for register in operands} - {1}) > 1:
            raise InputError(f"{call.name} has registers of different sizes; correct it")
        for place in range(max(sizes, default=1)):
            qubits = [register[place % len(register)] for register in operands]
            for qubit in self.measured.keys() & qubits:
                raise InputError(
                    f"{call.name} follows the measurement on line {self.measured[qubit]}, so the "
                    "state is not a fixed unitary's; remove one of them"
                )
            self.rotations += self._applied(call, self.constants, qubits)
            self.used.update(qubits)
            if len(self.rotations) > _MAX_ROTATIONS:
                raise InputError(_TOO_LONG)

    def run(self, text: str, line: int) -> None:
        if not text or re.fullmatch(r"OPENQASM\s*[\d.]+", text) or _BARRIER.fullmatch(text):
            return
        if re.match(r"include\b", text):
            if not re.fullmatch(r"""include\s*["'](qelib1|stdgates)\.inc["']""", text):
                raise InputError(f"{shown(text)} is not a standard library; paste in its gates")
        elif match := _REGISTER.fullmatch(text):
            name, size = match[2] or match[6], self._whole(match[3] or match[5] or "1", 1, 10**9)
            if text.startswith("q"):
                if (
                    name in self.registers
                    or self.qubits + size > self.most_qubits
                    or (self.qubits and not self.registers)
                ):
                    raise InputError(
                        f"{name} is declared twice or after use, or makes over "
                        f"{self.most_qubits:,} qubits; correct it"
                    )
                self.registers[name], self.qubits = (
                    range(self.qubits, self.qubits + size),
                    self.qubits + size,
                )
        elif match := _CONST_DECLARATION.fullmatch(text):
            self.constants[match[1]] = constant_value(match[2], self.constants)
        elif match := _MEASURE.fullmatch(text):
            self.measured |= dict.fromkeys(self._qubits(match[1].strip()), line)
        elif re.match(r"reset\b", text):
            if not self.used.isdisjoint(self._qubits(text[5:].strip())):
                raise InputError("a reset after a gate is not a fixed unitary gate; remove it")
        else:
            self._gate(_call(text))


def _statements(text: str) -> Iterator[tuple[int, re.Match[str]]]:
    position, line = 0, 1
    while rest := re.compile(r"\s*+(\S[^\n]*)").match(text, position):
        line += text.count("\n", position, rest.start(1))
        if not (match := _STATEMENT.match(text, position)):
            raise InputError(
                f"line {line}: {shown(rest[1])} is not a fixed unitary gate, or lacks its "
                "';'; correct it"
            )
        yield line, match
        line, position = line + text.count("\n", rest.start(1), match.end()), match.end()


def read_qasm(path: Path, most_qubits: int) -> tuple[int, Rotations]:
    """Return a file's number of qubits and its rotations. Registers follow one another."""
    with located(path):
        text, program = (
            plain_symbols(read_text(path, _MAX_FILE_CHARACTERS)),
            _Preparation(most_qubits),
        )
        text = re.sub(r"//.*|/\*(?s:.*?)\*/", lambda found: " " + "\n" * found[0].count("\n"), text)
        for line, match in _statements(text):
            with located(f"line {line}"):
                if match[1]:
                    program.define(match[1], match[2])
                else:
                    program.run(match[3].strip(), line)
        if not program.qubits:
            raise InputError("has no qubits; declare a register, like qreg q[2];")
    registers = ", ".join(f"{name} from {span.start}" for name, span in program.registers.items())
    say_what_was_read(
        path,
        f"{program.gates:,} gate(s) on {program.qubits} qubit(s)"
        + (f", with {registers}" if len(program.registers) > 1 else ""),
        [],
    )
    if program.phase_in_doubt:
        logging.getLogger(__name__).warning(
            "%s: a control acts on U, u2 or u3, whose phase is taken as Qiskit's; the OpenQASM 3 "
            "standard gives them another, so check the state unless Qiskit wrote the file",
            path,
        )
    if program.measured:
        logging.getLogger(__name__).warning(
            "%s: the final measurements of %d qubit(s) are dropped",
            path,
            len(program.measured),
            extra={"label": ""},
        )
    return program.qubits, program.rotations
