"""Terms in columns: a label, a coefficient or its two parts, and perhaps an index."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from urcc_hw.core.errors import InputError, located, shown
from urcc_hw.core.spreadsheets import REMARKS, Lines, counts_up, split_cells
from urcc_hw.problem.operators.terms import LABEL, NUMERIC_CELL, Labelling, Term, signed_coefficient

_ROLES = {
    "label": r"(pauli|label|term|string|operator|op|word)s?([ _](string|label|word|term)s?)?",
    "real": r"(coef+|coefficient|weight|value|amplitude)s?([ _]re(al)?)?( ?[(\[].*)?"
    r"|re(al)?([ _].*)?",
    "imaginary": r"((coef+|coefficient)s?[ _])?im(ag(inary)?)?([ _].*)?",
    "remarks": REMARKS,
    "index": r"|index|idx|unnamed: 0|no\.?|#",
}


class TermTable(NamedTuple):
    roles: list[str]
    delimiter: str
    rows: Lines
    titles: Lines

    @property
    def description(self) -> str:
        return f", from the columns {', '.join(self.roles)}"


def _role(name: str) -> str | None:
    return next((role for role, form in _ROLES.items() if re.fullmatch(form, name.lower())), None)


def _delimiter(line: str) -> str:
    return next((mark for mark in "\t;|," if mark in line.strip(" ")), " ")


def _headless(lines: Lines) -> TermTable | None:
    """Return a table of three columns with no header, if the lines form one.

    Its two numbers are an index and a coefficient if the first counts up, and otherwise a real and
    an imaginary part.
    """
    delimiter = _delimiter(lines[0][1])
    first = split_cells(lines[0][1], delimiter)
    if len(first) != 3:
        return None
    labels = [bool(re.fullmatch(LABEL, cell, re.IGNORECASE)) for cell in first]
    numeric = [bool(re.fullmatch(NUMERIC_CELL, cell, re.IGNORECASE)) for cell in first]
    if (sum(labels), sum(numeric)) != (1, 2):
        return None
    indices = (split_cells(line, delimiter)[0] for _, line in lines)
    indexed = numeric[0] and len(lines) > 1 and counts_up(list(indices))
    # With a comma between them, two whole numbers could be one with a decimal comma.
    if not indexed and (labels[1] or (delimiter == "," and "." not in lines[0][1])):
        return None
    numbers = iter(("index", "real") if indexed else ("real", "imaginary"))
    return TermTable(
        ["label" if is_label else next(numbers) for is_label in labels], delimiter, lines, []
    )


def find_table(lines: Lines, most_titles: int) -> TermTable | None:
    for place, (number, line) in enumerate(lines[:most_titles]):
        names = split_cells(line, delimiter := _delimiter(line))
        roles = list(map(_role, names))
        rows = lines[place + 1 :]
        if not {"label", "real"} <= set(roles) or not rows:
            continue
        # Between spaces, a label may be several cells.
        if delimiter == " " and (len(roles) == 2 or _delimiter(rows[0][1]) != " "):
            continue
        for name, role in zip(names, roles, strict=True):
            if role is None or roles.count(role) > 1:
                raise InputError(
                    f"line {number}: the column {shown(name)} has no clear meaning; "
                    "remove or rename it"
                )
        if any(delimiter in row for _, row in rows[:2]):
            return TermTable([role for role in roles if role], delimiter, rows, lines[:place])
    return _headless(lines) if lines else None


def table_terms(table: TermTable, labelling: Labelling) -> Iterator[Term]:
    for number, line in table.rows:
        with located(f"line {number}"):
            cells = split_cells(line, table.delimiter)
            if len(cells) > len(table.roles):
                raise InputError(
                    f"cannot read {shown(line)}, which has too many cells; is a comma "
                    "inside a number?"
                )
            row = dict(zip(table.roles, cells + [""] * len(table.roles), strict=False))
            for role in (
                role for role, cell in row.items() if not cell and role not in ("index", "remarks")
            ):
                name = "label" if role == "label" else "coefficient"
                raise InputError(f"{shown(line.strip())} has no {name}; fill in its cell")
            coefficient = signed_coefficient(row["real"]) + 1j * signed_coefficient(
                row.get("imaginary", "0")
            )
            yield labelling.read(row["label"]), coefficient
