"""Reading and checking each field of a problem, whether it came from TOML or from Python."""

import itertools
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from urcc_hw.core.errors import (
    InputError,
    located,
    require_choice,
    require_known_keys,
    shown,
)
from urcc_hw.core.pauli import PauliSum
from urcc_hw.problem.block import Block, marked_strings
from urcc_hw.problem.curve import Curve
from urcc_hw.problem.expressions import comes_from, sympy_formula
from urcc_hw.problem.fitting import fit_callable
from urcc_hw.problem.formula import Formula, constant_value
from urcc_hw.problem.formula_syntax import NAME
from urcc_hw.problem.operators.files import read_pauli_sum
from urcc_hw.problem.operators.objects import is_operator, listed_terms, operator_sums
from urcc_hw.problem.operators.terms import Labelling, hermitian_sum
from urcc_hw.problem.operators.text import parse_pauli_sum
from urcc_hw.problem.pulses import read_pulse

MAX_TIMES = 10_000
MAX_NORM = 1e100
_SUM_KEYS = ("terms", "file", "order", "select")
_BLOCK_KEYS = ("coefficient", *_SUM_KEYS, "frame", "breakpoints")


def _formula_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if comes_from("sympy", value):
        return sympy_formula(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        if not abs(cast(float, value)) < MAX_NORM:
            raise InputError(f"{shown(value)} is not a finite number of a usable size; rescale it")
        return repr(float(value))
    raise InputError(f"{shown(value)} cannot be used; give a real number or a formula in quotes")


def _as_list(value: Any) -> list[Any]:
    single = isinstance(value, str | Mapping) or not isinstance(value, Iterable)
    return [value] if single or getattr(value, "ndim", 1) == 0 else list(value)


def _require_table(value: Any, example: str) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{shown(value)} is not a table; give entries like {example}")
    return value


def read_parameters(given: Any) -> dict[str, float]:
    """Each parameter's value. A formula may use the parameters before it."""
    parameters: dict[str, float] = {}
    for key, value in _require_table(given, "J = 0.5").items():
        name = str(key)
        with located(shown(name)):
            if name == "t" or not re.fullmatch(NAME, name):
                raise InputError("not a free name; use letters, digits and '_', and not 't'")
            parameters[name] = constant_value(_formula_text(value), parameters)
    return parameters


def read_times(given: Any, parameters: Mapping[str, float]) -> tuple[float, ...]:
    listed = _as_list(given)
    if not 1 <= len(listed) <= MAX_TIMES:
        raise InputError(f"there are {len(listed)} times; give from 1 to {MAX_TIMES:,}")
    times = tuple(constant_value(_formula_text(time), parameters) + 0.0 for time in listed)
    if min(times) < 0:
        raise InputError(f"{min(times):g} is negative; evolution runs forward from t = 0")
    if len(set(times)) < len(times):
        raise InputError("a time is listed twice, and would be paid for twice; remove one")
    if 0 < max(times) < 1 / MAX_NORM or max(times) > MAX_NORM:
        raise InputError(f"{max(times):g} is too extreme to compute with; change the units")
    return times


@dataclass(frozen=True)
class OperatorReader:
    """Reads blocks and observables, once the fields that they depend on are known."""

    qubits: int
    qubit_order: Sequence[Any] | None
    parameters: Mapping[str, float]
    end: float

    def hamiltonian(self, given: Any) -> tuple[Block, ...]:
        single = is_operator(given) or _is_pair(given)
        entries = [given] if single else _as_list(given)
        if not entries:
            raise InputError("hamiltonian: there are no blocks; add one")
        blocks: list[Block] = []
        for number, entry in enumerate(entries, 1):
            with located(f"hamiltonian block {number}"):
                blocks.extend(self._blocks(entry))
        for first, second in itertools.combinations(marked_strings(blocks), 2):
            if not first.commutes(second):
                raise InputError(
                    f"hamiltonian: the frame's terms {first.label} and {second.label} do not "
                    "commute; take frame = true off one of their blocks"
                )
        return tuple(blocks)

    def observables(self, given: Any) -> dict[str, PauliSum]:
        with located("observables"):
            if not _require_table(given, 'z1 = "Z1"'):
                raise InputError('there are none; add one, like z1 = "Z1"')
        observables = {}
        for name, entry in given.items():
            with located(f"observable {shown(name)}"):
                if not isinstance(name, str) or not name.strip() or not name.isprintable():
                    raise InputError("the name is empty or unprintable; rename it")
                fields = entry if isinstance(entry, Mapping) else {"terms": entry}
                require_known_keys(fields, _SUM_KEYS)
                observables[name] = _checked(
                    PauliSum.of(
                        (pauli, size * constant_value(factor, self.parameters))
                        for factor, part in self._sums(fields).items()
                        for pauli, size in part.terms.items()
                    )
                )
        return observables

    def _blocks(self, entry: Any) -> Iterable[Block]:
        if _is_pair(entry):
            entry = {"coefficient": entry[0], "terms": entry[1]}
        fields = entry if isinstance(entry, Mapping) else {"terms": entry}
        require_known_keys(fields, _BLOCK_KEYS)
        marked = fields.get("frame", False)
        if not isinstance(marked, bool):
            raise InputError(f"frame is {shown(marked)}; give true or false")
        for factor, terms in self._sums(fields).items():
            block = Block(
                self._coefficient(fields, factor, _checked(terms)), terms, self.end, marked
            )
            # Fitting the curve now refuses a bad coefficient while its place is known.
            if not block.curve.strength < MAX_NORM:
                raise InputError("the coefficient is too large to compute with; change the units")
            yield block

    def _coefficient(
        self, fields: Mapping[str, Any], factor: str, terms: PauliSum
    ) -> Formula | Curve:
        given = fields.get("coefficient", "1")
        if isinstance(given, Mapping) and factor == "1" and "breakpoints" not in fields:
            return read_pulse(given, self.end)
        if not callable(given) or comes_from("sympy", given):
            if "breakpoints" in fields:
                raise InputError("breakpoints are only for Python functions; remove them")
            text = _formula_text(given)
            formula = Formula.parse(text, self.parameters)
            return (
                formula if factor == "1" else Formula.parse(f"({text})*{factor}", self.parameters)
            )
        if factor != "1":
            raise InputError("a function multiplies terms with symbols; use one or the other")
        breakpoints = [
            constant_value(_formula_text(time), self.parameters)
            for time in _as_list(fields.get("breakpoints", []))
        ]
        with located("the coefficient function"):
            return fit_callable(given, self.end, terms.traceless.norm or 1.0, breakpoints)

    def _sums(self, fields: Mapping[str, Any]) -> dict[str, PauliSum]:
        """The entry's Pauli sums, keyed by the formula that multiplies each."""
        if ("terms" in fields) == ("file" in fields):
            raise InputError("give either 'terms' or 'file', and not both")
        terms = fields.get("terms")
        order = require_choice(
            "order", fields.get("order", "qubit-0-first"), ("qubit-0-first", "qiskit")
        )
        labelling = Labelling(self.qubits, order == "qiskit")
        if "file" in fields:
            if not isinstance(fields["file"], str | Path):
                raise InputError(f"file is {shown(fields['file'])}; give a path in quotes")
            sums = {"1": read_pauli_sum(Path(fields["file"]), labelling)}
        elif isinstance(terms, str):
            sums = {"1": parse_pauli_sum(terms, labelling)}
        elif is_operator(terms):
            sums = operator_sums(terms, labelling, self.qubit_order)
        elif isinstance(terms, Mapping | list):
            sums = {"1": hermitian_sum(listed_terms(terms, labelling))}
        else:
            raise InputError(
                f'{shown(terms)} is not a Pauli sum; give text like "X0 + Z1", or an operator'
            )
        if "select" not in fields:
            return sums
        choice = require_choice("select", fields["select"], ("diagonal", "off-diagonal"))
        diagonal = choice == "diagonal"
        return {
            factor: PauliSum({p: c for p, c in part.terms.items() if (p.x == 0) == diagonal})
            for factor, part in sums.items()
        }


def _is_pair(entry: Any) -> bool:
    """Whether `entry` is (coefficient, terms), and not a sequence of two blocks."""
    if not isinstance(entry, tuple) or len(entry) != 2:
        return False
    if isinstance(entry[0], Mapping):
        return "interpolation" in entry[0]
    return not isinstance(entry[0], tuple) and not is_operator(entry[0])


def _checked(terms: PauliSum) -> PauliSum:
    if not sum(map(abs, terms.terms.values())) < MAX_NORM:
        raise InputError("the terms are too large to compute with; change the units")
    return terms
