"""Pauli sums in files: a term or more a line, a table, labels and numbers in turn, or JSON."""

import contextlib
import itertools
import logging
import re
from collections.abc import Iterator
from pathlib import Path

from urcc_hw.core.errors import InputError, located, shown
from urcc_hw.core.json_text import json_in, parse_json
from urcc_hw.core.pauli import PauliSum
from urcc_hw.core.spreadsheets import CAPTION, Lines, say_what_was_read, uncommented_lines
from urcc_hw.core.text_files import plain_symbols, read_text
from urcc_hw.problem.formula_syntax import NAME
from urcc_hw.problem.operators.objects import listed_terms
from urcc_hw.problem.operators.tables import find_table, table_terms
from urcc_hw.problem.operators.terms import (
    FERMIONS,
    LABEL,
    NUMERIC_CELL,
    Labelling,
    Term,
    hermitian_sum,
    signed_coefficient,
)
from urcc_hw.problem.operators.text import has_every_coefficient, printed_terms, terms_in

MAX_FILE_CHARACTERS = 100_000_000
_TITLE_LINES = 20
_FLAGS = re.IGNORECASE | re.ASCII
_GAP = r"""(?P<gap>["'\s,;:|]++)"""
_ROW_FORMS = [
    re.compile(rf"""["']?{first}{_GAP}{second}["'\s,;]*+""", _FLAGS)
    for first, second in (
        (f"(?P<coefficient>{NUMERIC_CELL})", f"(?P<label>{LABEL})"),
        (f"(?P<label>{LABEL})", f"(?P<coefficient>{NUMERIC_CELL})"),
        (f"(?P<coefficient>{NUMERIC_CELL})", r"(?P<label>[0-3](?:[\s,;]*+[0-3])*+)"),
    )
]
_NUMBER_ALONE, _LABEL_ALONE = re.compile(NUMERIC_CELL, _FLAGS), re.compile(LABEL, _FLAGS)
# As a sum this has a constant, but it is more likely a row with an index or an imaginary part.
_THREE_CELLS = re.compile(
    rf"(?:(?:{NUMERIC_CELL})\s+(?:{LABEL})|(?:{LABEL})\s+[-+](?=\S)(?:{NUMERIC_CELL}))\s+[-+](?=\S)(?:{NUMERIC_CELL})",
    _FLAGS,
)
_CONSTANT_TERM = re.compile(r"^\W*(?i:id|identity|const|constant|offset|nan)(?:\W*$|\W+[0-9])")
# A title must have none of these, or a mistyped term could be skipped as a title.
_LIKE_A_TERM = re.compile(
    r"^\W*[0-9](?![0-9]{3}-[0-9]{2}-)|\b[IXYZixyz]_?[{(\[]?[0-9]|\b[IXYZixyz]+\b|\[\]"
    r"|[\s,;:|=(\"][-+]?\.?[0-9][0-9.,ej+-]*\W*$|\b(?:[acn]|S[pmxyz]|[ac]dag)_?[\[({]?[0-9]"
    rf"|{_CONSTANT_TERM.pattern}|^[-+] ?(?:\w|$)|(?<![a-z]{{2}})[XYZxyz][0-9]"
)
# A title may end in a setting, as in "Ising model, J = 1".
_SETTING = re.compile(r"(?<=[a-z]{3}),? +[A-Za-z]{1,2} ?= ?[0-9]+$")


def _row(line: str) -> tuple[int, re.Match[str]] | None:
    for number, form in enumerate(_ROW_FORMS):
        match = form.fullmatch(line)
        # Between commas, `1,5` is two cells and not a number.
        if match and not ("," in match["coefficient"] and match["gap"].strip() == ","):
            return None if FERMIONS.match(match["label"]) else (number, match)
    return None


def _paired(lines: Lines, labelling: Labelling) -> Iterator[Term]:
    number_first = bool(_NUMBER_ALONE.fullmatch(lines[0][1]))
    for pair in itertools.zip_longest(lines[::2], lines[1::2], fillvalue=(lines[-1][0] + 1, "")):
        (label_line, label), (number_line, coefficient) = pair[:: -1 if number_first else 1]
        if not _NUMBER_ALONE.fullmatch(coefficient) or not _LABEL_ALONE.fullmatch(label):
            raise InputError(
                f"lines {pair[0][0]} and {pair[1][0]}: {shown(pair[0][1])} and "
                f"{shown(pair[1][1])} are not a label and its number; give every number its label"
            )
        with located(f"lines {min(label_line, number_line)} and {max(label_line, number_line)}"):
            yield labelling.read(label), signed_coefficient(coefficient)


def _require_coefficients(lines: Lines, rows: list, path: Path) -> None:
    """Refuse a lone label if other lines show that its cell is empty; or else it stands for 1."""
    bare = [(n, line) for n, line in lines if _LABEL_ALONE.fullmatch(line.strip(" \t,;|\"'"))]
    found = [row for row in rows if row]
    in_cells = any(form == 1 or match["gap"].strip(" ") for form, match in found)
    if bare and in_cells:
        raise InputError(
            f"line {bare[0][0]}: {shown(bare[0][1].strip())} has no coefficient; fill in its cell"
        )
    bare = [(n, line) for n, line in lines if _LABEL_ALONE.fullmatch(line.strip(" \t+-"))]
    if bare and found:
        logging.getLogger(__name__).warning(
            "%s: line %d has no coefficient, unlike others, and is taken to have 1",
            path,
            bare[0][0],
        )


def _by_line(raw: Lines, path: Path, labelling: Labelling) -> Iterator[Term]:
    lines = [(number, line.strip()) for number, line in raw]
    alone = (line for _, line in lines[:2] if _NUMBER_ALONE.fullmatch(line))
    if any(not re.fullmatch("[0-9]+,[0-3]+", line) for line in alone):
        yield from _paired(lines, labelling)
        return
    if lines and lines[-1][1].endswith("+"):
        raise InputError(
            f"line {lines[-1][0]}: it ends in '+'; check that the file was saved in full"
        )
    rows = [_row(line) for _, line in lines]
    _require_coefficients(raw, rows, path)
    in_cells = any(row and row[0] != 2 and row[1]["gap"].strip(" ") for row in rows[:3])
    for (number, line), row in zip(lines, rows, strict=True):
        with located(f"line {number}"):
            if row:
                labelling.require_clear_numbers(line)
                labelling.note_hidden_names(line)
                label = re.sub(r"[\s,;]", "", row[1]["label"]) if row[0] == 2 else row[1]["label"]
                yield labelling.read(label), signed_coefficient(row[1]["coefficient"])
            elif (
                in_cells and "\t" in line and not has_every_coefficient(line.removesuffix("+"))
            ) or _THREE_CELLS.fullmatch(line):
                raise InputError(f"cannot read {shown(line)}; give a label and one number")
            else:
                try:
                    yield from terms_in(line.removesuffix("+").strip(), labelling)
                except InputError as error:
                    hint = " (if it is a title, put # before it)" if number == lines[0][0] else ""
                    raise InputError(f"{error}{hint}") from None


def _is_title(line: str, labelling: Labelling) -> bool:
    words = re.findall(NAME, line)
    if words and all(word in labelling.names for word in words):
        return False
    return bool(CAPTION.fullmatch(line)) or not _LIKE_A_TERM.search(_SETTING.sub("", line))


def _from_lines(text: str, path: Path, labelling: Labelling) -> tuple[PauliSum, str, Lines]:
    def line_by_line(lines: Lines, above: Lines) -> tuple[PauliSum, str, Lines]:
        titles = list(
            itertools.takewhile(
                lambda entry: _is_title(entry[1].strip(), labelling), lines[:_TITLE_LINES]
            )
        )
        return hermitian_sum(_by_line(lines[len(titles) :], path, labelling)), "", above + titles

    lines = uncommented_lines(text)
    if not (table := find_table(lines, _TITLE_LINES)):
        return line_by_line(lines, [])
    for number, title in table.titles:
        if _row(title.strip()) or _CONSTANT_TERM.match(title):
            raise InputError(
                f"line {number}: {shown(title)} stands above the header; move it below"
            )
    try:
        return hermitian_sum(table_terms(table, labelling)), table.description, table.titles
    except InputError:
        # Under a header of two names, the rows may be lined up in any way.
        if len(table.roles) == 2 and all(
            _row(line.strip()) or not re.search(r"[0-9IXYZ]", line) for _, line in table.rows
        ):
            with contextlib.suppress(InputError):
                return line_by_line(table.rows, table.titles)
        raise


def read_pauli_sum(path: Path, labelling: Labelling) -> PauliSum:
    with located(path):
        text, columns, titles = plain_symbols(read_text(path, MAX_FILE_CHARACTERS)), "", Lines()
        if in_json := json_in(text):
            terms = hermitian_sum(listed_terms(parse_json(in_json), labelling))
        elif printed := printed_terms(re.sub(r"\A(?:\s*#.*)+", "", text).strip(), labelling):
            terms = hermitian_sum(printed)
        else:
            terms, columns, titles = _from_lines(text, path, labelling)
    say_what_was_read(
        path, f"{len(terms.terms):,} term(s) of 1-norm {terms.norm:.6g}{columns}", titles
    )
    return terms
