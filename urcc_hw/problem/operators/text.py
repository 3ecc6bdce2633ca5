"""A Pauli sum as an expression: `0.5 X0 Y1 - ZIZ + 3 I`, or as OpenFermion prints it."""

import re
from collections.abc import Iterator

from urcc_hw.core.errors import InputError, shown
from urcc_hw.core.pauli import PauliSum
from urcc_hw.core.text_files import plain_symbols
from urcc_hw.problem.operators.terms import (
    COEFFICIENT,
    LABEL,
    Labelling,
    Term,
    coefficient_value,
    hermitian_sum,
)

_TERM = re.compile(
    rf"(?P<signs>(?:[-+]\s*+){{0,2}})(?:(?P<size>{COEFFICIENT})\s*+(?:\*\s*+)?)?(?P<label>{LABEL})\s*+",
    re.IGNORECASE | re.ASCII,
)


def terms_in(text: str, labelling: Labelling) -> Iterator[Term]:
    position = 0
    while position < len(text):
        match = _TERM.match(text, position)
        if not match or (position and not match["signs"]):
            raise InputError(
                f"cannot read {shown(text[position : position + 30])}; write terms like "
                "'0.5 X0 Y1 - Z2 + 3 I', with a sign between them, plain numbers and decimal points"
            )
        size = coefficient_value(match["size"] or "1")
        yield labelling.read(match["label"]), (-1) ** match["signs"].count("-") * size
        position = match.end()


def parse_pauli_sum(text: str, labelling: Labelling) -> PauliSum:
    return hermitian_sum(terms_in(plain_symbols(text).strip(), labelling))
