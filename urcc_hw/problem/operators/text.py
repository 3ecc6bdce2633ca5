"""A Pauli sum as text: an expression, or what a library prints."""

import logging
import re
from collections.abc import Iterator

from urcc_hw.core.errors import InputError, shown
from urcc_hw.core.pauli import PauliSum
from urcc_hw.core.text_files import plain_symbols
from urcc_hw.problem.operators.expression import read_expression
from urcc_hw.problem.operators.terms import (
    COEFFICIENT,
    FERMIONS,
    LABEL,
    Labelling,
    Term,
    coefficient_value,
    hermitian_sum,
    signed_coefficient,
)

_PLAIN_TERM = re.compile(
    rf"(?P<signs>(?:[-+]\s*+){{0,2}})(?:(?P<coefficient>{COEFFICIENT})\s*+(?:\*\s*+)?)?"
    rf"(?P<label>{LABEL})\s*+",
    re.IGNORECASE | re.ASCII,
)
_SPARSE_PAULI_OP = re.compile(r"SparsePauliOp\(\s*\[([^\]]*)\],\s*coeffs=\[([^\]]*)\]\s*\)")
_OBSERVABLE = re.compile(r"<SparseObservable with [^:]*: (.*)>", re.DOTALL)
_LABEL_AND_NUMBER = re.compile(
    r"""\(\s*['"](\w*)['"]\s*,\s*(?:np\.\w+)?(\([^()]*\)|[^(),]*)\s*\)\s*,?\s*"""
)


def plain_terms(text: str) -> list[re.Match[str]] | None:
    """Return the terms of a plain sum, which is usual and quick to read, or else None."""
    matches, position = [], 0
    while position < len(text):
        match = _PLAIN_TERM.match(text, position)
        if not match or (position and not match["signs"]) or FERMIONS.match(match["label"]):
            return None
        matches.append(match)
        position = match.end()
    return matches


def has_every_coefficient(text: str) -> bool:
    matches = plain_terms(text)
    return matches is not None and all(match["coefficient"] for match in matches)


def terms_in(text: str, labelling: Labelling) -> Iterator[Term]:
    if (matches := plain_terms(text)) is None:
        yield from read_expression(text, labelling).items()
        return
    labelling.require_clear_numbers(text)
    labelling.note_hidden_names(text)
    for match in matches:
        coefficient = coefficient_value(match["coefficient"] or "1")
        yield labelling.read(match["label"]), (-1) ** match["signs"].count("-") * coefficient


def _from_qiskit(labels: str, coefficients: str, labelling: Labelling) -> Iterator[Term]:
    names, numbers = [label.strip("'\" \n") for label in labels.split(",")], coefficients.split(",")
    if len(names) != len(numbers) or "..." in labels + coefficients:
        raise InputError(
            "the printed operator is cut short; give the object, or save str() of its to_list() "
            'and add order = "qiskit"'
        )
    labelling = labelling._replace(first_qubit_last=True)
    return zip(map(labelling.read, names), map(signed_coefficient, numbers), strict=True)


def _from_pairs(text: str, labelling: Labelling) -> Iterator[Term]:
    """Yield the terms of a printed list of (label, coefficient)."""
    inside = text.removeprefix("[").strip()
    if _LABEL_AND_NUMBER.sub("", inside) != "]":
        raise InputError(
            f"cannot read {shown(_LABEL_AND_NUMBER.sub('', inside))}; write pairs like ('XZ', 0.5)"
        )
    for label, coefficient in _LABEL_AND_NUMBER.findall(inside):
        labelling.require_order(label)
        yield (
            labelling.read(label),
            signed_coefficient(coefficient.strip("() ") if "j" not in coefficient else coefficient),
        )


def printed_terms(text: str, labelling: Labelling) -> Iterator[Term] | None:
    """Return the terms if the whole text is an operator as a library prints it, or else None."""
    if match := _SPARSE_PAULI_OP.fullmatch(text):
        return _from_qiskit(match[1], match[2], labelling)
    if match := _OBSERVABLE.fullmatch(text):
        return terms_in(match[1].replace(")()", ") I"), labelling)
    if re.match(r"""\[\s*\(\s*['"]""", text):
        return _from_pairs(text, labelling)
    if re.search(r"\(q\([0-9]", text) and re.search(r"\.[0-9]{3}\b", text):
        logging.getLogger(__name__).warning(
            "Cirq prints only three decimals, and leaves out smaller terms; if there were more, "
            "give the object itself"
        )
    if re.match(r"\(\s*\n", text):
        return terms_in(text, labelling)
    return None


def parse_pauli_sum(text: str, labelling: Labelling) -> PauliSum:
    text = plain_symbols(text).strip()
    return hermitian_sum(printed_terms(text, labelling) or terms_in(text, labelling))
