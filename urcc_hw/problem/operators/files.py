"""Pauli sums in files: a term or more a line, labels and numbers on alternate lines, or JSON."""

import itertools
import logging
import re
from collections.abc import Iterator
from pathlib import Path

from urcc_hw.core.errors import InputError, located, shown
from urcc_hw.core.json_text import parse_json
from urcc_hw.core.pauli import PauliSum
from urcc_hw.core.spreadsheets import cell_number
from urcc_hw.core.text_files import plain_symbols, read_text
from urcc_hw.problem.operators.objects import listed_terms
from urcc_hw.problem.operators.terms import (
    COEFFICIENT,
    LABEL,
    Labelling,
    Term,
    coefficient_value,
    hermitian_sum,
)
from urcc_hw.problem.operators.text import terms_in

MAX_FILE_CHARACTERS = 100_000_000
_TITLE_LINES = 4
_FLAGS = re.IGNORECASE | re.ASCII
_SIZE = rf"[-+]?(?:[0-9]+,[0-9]+(?:[ed][-+]?[0-9]+)?|{COEFFICIENT})"
_GAP = r"""(?P<gap>["'\s,;:|]++)"""
_ROW_FORMS = [
    re.compile(rf"""["']?{first}{_GAP}{second}["'\s,;]*+""", _FLAGS)
    for first, second in (
        (f"(?P<size>{_SIZE})", f"(?P<label>{LABEL})"),
        (f"(?P<label>{LABEL})", f"(?P<size>{_SIZE})"),
        (f"(?P<size>{_SIZE})", r"(?P<label>[0-3](?:[\s,;]*+[0-3])*+)"),
    )
]
_NUMBER_ALONE = re.compile(_SIZE, _FLAGS)
# What a title must not contain, lest a mistyped term be skipped as one.
_LIKE_A_TERM = re.compile(r"^\W*[0-9]|\b[IXYZixyz]_?[0-9]|\b[IXYZixyz]+\b|\[\]|[.,][0-9]\S*$")

_Lines = list[tuple[int, str]]


def _size(text: str) -> complex:
    if "," in text:
        return cell_number(text, "the coefficient")
    return (-1 if text[0] == "-" else 1) * coefficient_value(text.lstrip("+-"))


def _line_terms(line: str, labelling: Labelling) -> Iterator[Term]:
    for number, form in enumerate(_ROW_FORMS):
        match = form.fullmatch(line)
        # Between commas, `1,5` is two cells and not a number.
        if match and not ("," in match["size"] and match["gap"].strip() == ","):
            label = re.sub(r"[\s,;]", "", match["label"]) if number == 2 else match["label"]
            yield labelling.read(label), _size(match["size"])
            return
    yield from terms_in(line.removesuffix("+").strip(), labelling)


def _paired(lines: _Lines, labelling: Labelling) -> Iterator[Term]:
    number_first = bool(_NUMBER_ALONE.fullmatch(lines[0][1]))
    for pair in itertools.zip_longest(lines[::2], lines[1::2], fillvalue=(lines[-1][0] + 1, "")):
        (label_line, label), (size_line, size) = pair[:: -1 if number_first else 1]
        if not _NUMBER_ALONE.fullmatch(size) or not re.fullmatch(LABEL, label, _FLAGS):
            raise InputError(
                f"lines {min(label_line, size_line)} and {max(label_line, size_line)}: "
                f"{shown(pair[0][1])} and "
                f"{shown(pair[1][1])} are not a label and its number; give every number its label"
            )
        with located(f"line {label_line}"):
            yield labelling.read(label), _size(size)


def _terms(text: str, path: Path, labelling: Labelling) -> Iterator[Term]:
    stripped = (line.partition("#")[0].strip() for line in text.split("\n"))
    lines = [(number, line) for number, line in enumerate(stripped, 1) if line.strip(",;\t")]
    titles = list(
        itertools.takewhile(lambda item: not _LIKE_A_TERM.search(item[1]), lines[:_TITLE_LINES])
    )
    for number, title in titles:
        logging.getLogger(__name__).info(
            "%s: line %d is taken as a title: %s", path, number, shown(title)
        )
    lines = lines[len(titles) :]
    if any(
        _NUMBER_ALONE.fullmatch(line) and not re.fullmatch("[0-9]+,[0-3]+", line)
        for _, line in lines[:2]
    ):
        yield from _paired(lines, labelling)
        return
    if lines and lines[-1][1].endswith("+"):
        raise InputError(
            f"line {lines[-1][0]}: it ends in '+'; check that the file was saved in full"
        )
    for number, line in lines:
        with located(f"line {number}"):
            yield from _line_terms(line, labelling)


def read_pauli_sum(path: Path, labelling: Labelling) -> PauliSum:
    with located(path):
        text = plain_symbols(read_text(path, MAX_FILE_CHARACTERS))
        if re.match(r"\s*(\{|\[\s*[\[{])", text):
            return hermitian_sum(listed_terms(parse_json(text), labelling))
        return hermitian_sum(_terms(text, path, labelling))
