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
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")


# Such as #REF!, #N/A and a cell too narrow for its number. None of them starts a comment.
_ERRORS = "REF|DIV/0|NAME|VALUE|NUM|NULL|SPILL|CALC|ERROR|WERT|BEZUG|ZAHL|VALEUR|NOMBRE|NOM|VALORE?"
_ERROR_CELL = re.compile(
    rf"""(?:^|[\s,;|"])(#\W?(?:{_ERRORS})[!?]|#N/?[ABDV]\b"""
    r"""|(?:#[^\sa-z,;|#]+[!?]|#{3,})(?="?[,;|\t])"""  # in any language, as a whole cell
    r"|#{5,}(?=(?: +(?:[-+.]?[0-9]\S*|[IXYZ][IXYZ0-9]*))+ *$))"
)
_HEADING = re.compile(r"#{3,}\t(?:(?!\b[IXYZ]+\b)[^#0-9])*")  # a comment, though a tab follows
# A title with a number, which is still no term and no row.
CAPTION = re.compile(
    r"(?:(?:n|num|number of)[ _]?)?(?:qubits|terms|points|rows|run|version|date|table)\b"
    r"[\s:=]*[\w.:/-]+[\s,;]*",
    re.IGNORECASE,
)
REMARKS = r"(remark|comment|note|description)s?"  # the name of a column that holds no data
Lines = list[tuple[int, str]]  # each with its number


def uncommented_lines(text: str) -> Lines:
    """Those that hold anything. Their ends stay, since a delimiter there marks an empty cell."""
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        own = line.partition("#")[0]
        if (
            (error := _ERROR_CELL.search(line))
            and error.start(1) == len(own)
            and not _HEADING.fullmatch(line)
        ):
            raise InputError(
                f"line {number}: {shown(error[1])} is a spreadsheet's error; correct that cell"
            )
        if own.strip(' \t,;|"'):
            lines.append((number, own))
    return lines


def split_cells(line: str, delimiter: str) -> list[str]:
    """Without their quotes, and without the empty ones at the end."""
    line = line.strip() if delimiter == " " else line
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    cells = [cell.strip(" \t'") for cell in cells]
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells or [""]


def counts_up(cells: Sequence[str]) -> bool:
    """Whether a column is an index, from 0 or from 1."""
    return any(list(cells) == list(map(str, range(n, n + len(cells)))) for n in (0, 1))


def say_what_was_read(path: object, content: str, titles: Lines) -> None:
    """A title was skipped, so that is said even where only warnings are shown."""
    if Path(str(path)).is_relative_to(_PACKAGE):  # a bundled example's
        return
    listed = ", ".join(f"line {number}, {shown(line.strip(), 40)}" for number, line in titles[:3])
    more = f", and {len(titles) - 3} more" * (len(titles) > 3)
    taken = f"; taken as a title: {listed}{more}" * bool(titles)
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
        """Each line's number and cells, as many as the header has."""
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
    """A finite number, with a decimal point or a decimal comma."""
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
