"""CSV as spreadsheets save it: any delimiter, title rows, blank rows and decimal commas."""

import csv
import itertools
import logging
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from urcc_hw.core.errors import InputError, shown
from urcc_hw.core.text_files import plain_symbols

_PACKAGE = Path(__file__).parents[1]
_TITLE_LINES = 20
_TITLES_SHOWN = 3
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")


# A spreadsheet writes #REF!, #N/A, or ### for a narrow cell. None of these starts a comment.
_ERRORS = "REF|DIV/0|NAME|VALUE|NUM|NULL|SPILL|CALC|ERROR|WERT|BEZUG|ZAHL|VALEUR|NOMBRE|NOM|VALORE?"
_ERROR_CELL = re.compile(
    rf"""(?:^|[\s,;|"])(#\W?(?:{_ERRORS})[!?]|#N/?[ABDV]\b"""
    r"""|(?:#[^\sa-z,;|#]+[!?]|#{3,})(?="?[,;|\t])"""  # in any language, as a whole cell
    r"|#{5,}(?=(?: +(?:[-+.]?[0-9]\S*|[IXYZ][IXYZ0-9]*))+ *$))"
)
_HEADING = re.compile(r"#{3,}\t(?:(?!\b[IXYZ]+\b)[^#0-9])*")  # a comment with a tab after its #s
# A caption is a title that holds a number, and is still neither a term nor a row.
CAPTION = re.compile(
    r"(?:(?:n|num|number of)[ _]?)?(?:qubits|terms|points|rows|run|version|date|table)\b"
    r"[\s:=]*[\w.:/-]+[\s,;]*",
    re.IGNORECASE,
)
REMARKS = r"(remark|comment|note|description)s?"  # the name of a column that holds no data
Lines = list[tuple[int, str]]  # each line's number and text


def uncommented_lines(text: str) -> Lines:
    """Return the lines that hold anything but a comment, each with its number.

    They are not stripped, since a delimiter at either end marks an empty cell.
    """
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        content = line.partition("#")[0]
        if (
            (error := _ERROR_CELL.search(line))
            and error.start(1) == len(content)
            and not _HEADING.fullmatch(line)
        ):
            raise InputError(
                f"line {number}: {shown(error[1])} is a spreadsheet's error; correct that cell"
            )
        if content.strip(' \t,;|"'):
            lines.append((number, content))
    return lines


def split_cells(line: str, delimiter: str) -> list[str]:
    """Return a line's cells, without their quotes and without the empty ones at the end."""
    line = line.strip() if delimiter == " " else line
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    cells = [cell.strip(" \t'") for cell in cells]
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells or [""]


def without_remarks(text: str) -> str:
    """Return the text without its last column, if the header says that it holds remarks."""
    header = re.search(rf"""^(.*)([,;|\t]) *"?{REMARKS}"? *$""", text, re.IGNORECASE | re.MULTILINE)
    if not header or header[2] not in header[1]:
        return text
    width, below = len(split_cells(header[0], header[2])) - 1, text[header.start() :].split("\n")
    cell = rf"""(?:"[^"]*"|[^{header[2]}])*+"""
    kept = re.compile(rf"{cell}(?:[{header[2]}]{cell}){{0,{width - 1}}}")
    return text[: header.start()] + "\n".join(match[0] for match in map(kept.match, below) if match)


def counts_up(cells: Sequence[str]) -> bool:
    """Return whether a column is an index that counts from 0 or from 1."""
    return any(list(cells) == list(map(str, range(n, n + len(cells)))) for n in (0, 1))


def say_what_was_read(path: object, content: str, titles: Lines) -> None:
    """Log what a file was read as, and make that a warning if a title was skipped."""
    if Path(str(path)).is_relative_to(_PACKAGE):  # A bundled example needs no remark.
        return
    first, others = titles[:_TITLES_SHOWN], titles[_TITLES_SHOWN:]
    listed = ", ".join(f"line {number}, {shown(line.strip(), 40)}" for number, line in first)
    more = f", and {len(others)} more" if others else ""
    taken = f"; taken as a title: {listed}{more}" if titles else ""
    level = logging.WARNING if titles else logging.INFO
    logging.getLogger(__name__).log(
        level, "%s: read %s%s", path, content, taken, extra={"label": ""}
    )


def _column_name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip().lower())


class Sheet:
    """The rows below the first line that has a column named `key`. Names are in lower case."""

    def __init__(self, stream: Iterator[str], key: str, remedy: str) -> None:
        self._stream, self.titles = stream, Lines()
        for self._skipped, line in enumerate(itertools.islice(stream, _TITLE_LINES), 1):
            self._delimiter = max(",;\t|", key=line.count)
            cells = line.replace('"', "").split(self._delimiter)
            self.header = list(map(_column_name, cells))
            if key in self.header:
                if twice := [
                    name
                    for name in self.header
                    if self.header.count(name) > 1 and not re.fullmatch(f"|{REMARKS}", name)
                ]:
                    raise InputError(
                        f"has two columns named {shown(twice[0])}; remove or rename one"
                    )
                return
            if line.strip(" \t\n,;|"):
                self.titles.append((self._skipped, line))
        raise InputError(f"has no header row with the column {key}; {remedy}")

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield each line's number and cells, with as many cells as the header has."""
        reader = csv.reader(self._stream, delimiter=self._delimiter, skipinitialspace=True)
        width = len(self.header)
        try:
            for row in reader:
                cells = list(map(str.strip, row))
                if any(cells[width:]):
                    raise csv.Error("more cells than the header has; is a comma inside a number?")
                if any(cells):
                    yield self._skipped + reader.line_num, cells + [""] * (width - len(cells))
        except csv.Error as error:
            line = self._skipped + reader.line_num
            raise InputError(f"line {line}: {error}; save it again as CSV") from None


def cell_number(cell: str) -> float:
    """Return the finite number in a cell, which may have a decimal point or a decimal comma."""
    if "," in cell and _THOUSANDS.fullmatch(cell):
        raise InputError(
            f"{shown(cell)} may have a decimal comma or a thousands separator; write it "
            "with a decimal point and no separator"
        )
    try:
        value = float(
            plain_symbols(cell).replace(",", ".").lower().replace("d", "e").replace("_", "!")
        )
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{shown(cell)} is not a number; correct it")
    return value
