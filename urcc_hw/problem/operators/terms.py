"""One term's label and coefficient, in every spelling that is accepted."""

import cmath
import logging
import re
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from urcc_hw.core.errors import InputError, shown
from urcc_hw.core.pauli import LETTERS, Pauli, PauliSum
from urcc_hw.core.spreadsheets import cell_number
from urcc_hw.problem.formula_syntax import NUMBER
from urcc_hw.problem.operators.algebra import MAX_TERMS
from urcc_hw.problem.operators.budget import Budget

# Relative to the largest coefficient, an imaginary part this small is rounding.
_IMAGINARY_ROUNDING = 1e-9
_LARGEST_COEFFICIENT = 1e150

# Brackets are for complex numbers only, because a spreadsheet's (0.5) means -0.5.
COEFFICIENT = rf"\(\s*[-+]?{NUMBER}(?:\s*[-+]\s*{NUMBER})?j\s*\)|{NUMBER}j?"
# A whole cell may also have a sign, a decimal comma, or an imaginary part with no brackets.
NUMERIC_CELL = (
    rf"[-+]?(?:[0-9]+,[0-9]+(?:[ed][-+]?[0-9]+)?|{NUMBER}\s*[-+]\s*{NUMBER}j|{COEFFICIENT})"
)
SPARSE = r"[IXYZ]_?[0-9]{1,9}(?:[ \t]*+(?:\*[ \t]*+)?[IXYZ]_?[0-9]{1,9})*+"
LABEL = rf"{SPARSE}|[IXYZ]++|\[[^\]\[]*+\]"
# OpenFermion prints fermions so. Digits with no space between them are a dense label.
FERMIONS = re.compile(r"\[(?![0-9]+\])(?:\s*+[0-9]{1,9}+\^?)+\s*\]")
_LETTER_AND_QUBIT = re.compile(r"([IXYZ])_?([0-9]+)")
_ENDS_IN_A_NAME = re.compile(r"(?<![\w.])([0-9.]++)([jJ]|[eEdD][0-9]+)\b")
_DIGITS_TO_LETTERS = str.maketrans("0123", "IXYZ")

Term = tuple[Pauli, complex]


class Labelling(NamedTuple):
    """The qubits that labels refer to, the values of names, and what pays for products."""

    size: int
    first_qubit_last: bool = False  # in dense labels, as Qiskit has it
    order_given: bool = False
    names: Mapping[str, Any] = MappingProxyType({})  # numbers, and tuples of them
    counts: Mapping[str, int] = MappingProxyType({})  # how many places i, j and b each run over
    budget: Budget | None = None  # shared with the problem's other blocks, or observables

    def require_qubit(self, qubit: int, name: str) -> None:
        if not 0 <= qubit < self.size:
            raise InputError(
                f"{name}{qubit} is outside the {self.size} qubits, which count from 0; "
                "correct the index or the number of qubits"
            )

    def require_clear_numbers(self, text: str) -> None:
        """Refuse `2J` and warn of `2E0`, which are numbers, if a parameter is named J or E0."""
        for number, name in _ENDS_IN_A_NAME.findall(text) if self.names else ():
            if name in self.names and name not in self.counts and number.strip("0."):
                remedy = f"write {number}*{name} for a multiple of that parameter, or rename it"
                if name in "jJ":
                    raise InputError(f"{number}{name} would be an imaginary number; {remedy}")
                logging.getLogger(__name__).warning("%s%s is one number; %s", number, name, remedy)

    def note_hidden_names(self, plain_sum: str) -> None:
        """Warn of each parameter whose name is read as a Pauli matrix in `plain_sum`."""
        words = re.findall(r"\b[IXYZixyz]_?[0-9]+\b", plain_sum) if self.names else ()
        for word in self.names.keys() & words:
            logging.getLogger(__name__).warning(
                "%s is read as a Pauli matrix; if the parameter is meant, rename it", word
            )

    def string(self, factors: Iterable[tuple[int, str]]) -> Pauli:
        axes: dict[int, int] = {}
        for qubit, letter in factors:
            self.require_qubit(qubit, letter)
            if qubit in axes:
                raise InputError(
                    f"qubit {qubit} is twice in one term; is a '+' missing between terms?"
                )
            axes[qubit] = LETTERS.index(letter)
        return Pauli.on(axes.items())

    def require_order(self, label: str) -> None:
        """Refuse a label whose order matters and is not given, as Qiskit puts qubit 0 last."""
        if not self.order_given and label != label[::-1] and label.isalpha():
            raise InputError(
                'a list of pairs does not reveal its order of qubits; add order = "qiskit" if it '
                'is from to_list(), or else "qubit-0-first"'
            )

    def read(self, label: str) -> Pauli:
        """Read `X0 Y2`, `[X0 Y2]`, `XIY`, or `102` with 0 to 3 for I, X, Y and Z."""
        text = label.upper().strip().removeprefix("[").removesuffix("]").strip()
        if text in ("", "I"):
            return Pauli()
        if re.fullmatch(SPARSE, text):
            return self.string(
                (int(digits), letter) for letter, digits in _LETTER_AND_QUBIT.findall(text)
            )
        if not re.fullmatch(r"[IXYZ]+|[0-3]+", text):
            raise InputError(
                f"{shown(label)} is not a Pauli string; write it like 'X0 Y2' or 'XIY'"
            )
        if len(text) != self.size:
            raise InputError(
                f"{shown(label)} has {len(text)} places for {self.size} qubits; give one a qubit, "
                "as text with any leading zeros"
            )
        return Pauli.from_dense(
            text.translate(_DIGITS_TO_LETTERS)[:: -1 if self.first_qubit_last else 1]
        )


def coefficient_value(text: str) -> complex:
    value = complex("".join(text.split()).lower().replace("d", "e"))
    if not cmath.isfinite(value):
        raise InputError(f"the coefficient {shown(text)} is too large; rescale it")
    return value


def signed_coefficient(text: str) -> complex:
    """Return the real or complex number in a cell."""
    text = text.strip()
    if "," in text or "j" not in text.lower():
        return cell_number(text)
    if not re.fullmatch(NUMERIC_CELL, text, re.IGNORECASE | re.ASCII):
        raise InputError(f"{shown(text)} is not a number; correct it")
    return (
        -coefficient_value(text[1:])
        if text.startswith("-(")
        else coefficient_value(text.removeprefix("+"))
    )


def hermitian_sum(terms: Iterable[Term]) -> PauliSum:
    """Add up the terms, and refuse an imaginary part that does not cancel."""
    totals: dict[Pauli, complex] = {}
    for pauli, coefficient in terms:
        totals[pauli] = totals.get(pauli, 0) + coefficient
        if len(totals) > MAX_TERMS:
            raise InputError(f"there are over {MAX_TERMS:,} terms; drop the smallest")
        larger_part = max(abs(totals[pauli].real), abs(totals[pauli].imag))
        if not larger_part < _LARGEST_COEFFICIENT or cmath.isnan(coefficient):
            raise InputError(
                f"the coefficient of {pauli.label} is {coefficient:g}; give a finite, usable number"
            )
    if not totals:
        raise InputError("there are no terms; write some, like '0.5 X0 Y1 - Z2'")
    largest = max(map(abs, totals.values()))
    for pauli, coefficient in totals.items():
        if abs(coefficient.imag) > _IMAGINARY_ROUNDING * largest:
            raise InputError(
                f"the coefficient {coefficient:g} of {pauli.label} is not real, so the operator "
                "is not Hermitian; remove the imaginary part, or add the conjugate with + h.c."
            )
    return PauliSum.of((pauli, float(coefficient.real)) for pauli, coefficient in totals.items())
