"""One term's label and coefficient, in every spelling that is accepted."""

import cmath
import re
from collections.abc import Iterable
from typing import NamedTuple

from urcc_hw.core.errors import InputError, shown
from urcc_hw.core.pauli import LETTERS, Pauli, PauliSum
from urcc_hw.problem.formula_syntax import NUMBER

MAX_TERMS = 300_000
# Relative to the largest coefficient, an imaginary part this small is rounding.
_ROUNDING = 1e-9

# Brackets are for complex numbers only, because a spreadsheet's (0.5) means -0.5.
COEFFICIENT = rf"\(\s*[-+]?{NUMBER}(?:\s*[-+]\s*{NUMBER})?j\s*\)|{NUMBER}j?"
SPARSE = r"[IXYZ]_?[0-9]{1,9}(?:[ \t]*+(?:\*[ \t]*+)?[IXYZ]_?[0-9]{1,9})*+"
LABEL = rf"{SPARSE}|[IXYZ]++|\[[^\]\[]*+\]"
_FACTOR = re.compile(r"([IXYZ])_?([0-9]+)")
_DIGITS = str.maketrans("0123", "IXYZ")

Term = tuple[Pauli, complex]


class Labelling(NamedTuple):
    """The qubits that labels refer to."""

    size: int
    first_qubit_last: bool = False  # in dense labels, as Qiskit has it

    def string(self, factors: Iterable[tuple[int, str]]) -> Pauli:
        axes: dict[int, int] = {}
        for qubit, letter in factors:
            if not 0 <= qubit < self.size:
                raise InputError(
                    f"{letter}{qubit} is outside the {self.size} qubits, which count from 0; "
                    "correct the index or the number of qubits"
                )
            if qubit in axes:
                raise InputError(
                    f"qubit {qubit} is twice in one term; is a '+' missing between terms?"
                )
            axes[qubit] = LETTERS.index(letter)
        return Pauli.on(axes.items())

    def read(self, label: str) -> Pauli:
        """`X0 Y2`, `[X0 Y2]`, `XIY`, or `102` with 0 to 3 for I, X, Y and Z."""
        text = label.upper().strip().removeprefix("[").removesuffix("]").strip()
        if text in ("", "I"):
            return Pauli()
        if re.fullmatch(SPARSE, text):
            return self.string((int(digits), letter) for letter, digits in _FACTOR.findall(text))
        if not re.fullmatch(r"[IXYZ]+|[0-3]+", text):
            raise InputError(
                f"{shown(label)} is not a Pauli string; write it like 'X0 Y2' or 'XIY'"
            )
        if len(text) != self.size:
            raise InputError(
                f"{shown(label)} has {len(text)} places for {self.size} qubits; give one a qubit, "
                "as text with any leading zeros"
            )
        return Pauli.from_dense(text.translate(_DIGITS)[:: -1 if self.first_qubit_last else 1])


def coefficient_value(text: str) -> complex:
    value = complex("".join(text.split()).lower().replace("d", "e"))
    if not cmath.isfinite(value):
        raise InputError(f"the coefficient {shown(text)} is too large; rescale it")
    return value


def hermitian_sum(terms: Iterable[Term]) -> PauliSum:
    """Repeated terms add up first, since their imaginary parts may cancel."""
    totals: dict[Pauli, complex] = {}
    for pauli, size in terms:
        totals[pauli] = totals.get(pauli, 0) + size
        if len(totals) > MAX_TERMS:
            raise InputError(f"there are over {MAX_TERMS:,} terms; drop the smallest")
        if not max(abs(totals[pauli].real), abs(totals[pauli].imag)) < 1e150 or cmath.isnan(size):
            raise InputError(
                f"the coefficient of {pauli.label} is {size:g}; give a finite, usable number"
            )
    if not totals:
        raise InputError("there are no terms; write some, like '0.5 X0 Y1 - Z2'")
    largest = max(map(abs, totals.values()))
    for pauli, size in totals.items():
        if abs(size.imag) > _ROUNDING * largest:
            raise InputError(
                f"the coefficient {size:g} of {pauli.label} is not real, so the operator is not "
                "Hermitian; remove the imaginary part"
            )
    return PauliSum.of((pauli, float(size.real)) for pauli, size in totals.items())
