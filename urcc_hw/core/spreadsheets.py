"""CSV as spreadsheets save it: any delimiter, title rows, blank rows and decimal commas."""

import csv
import itertools
import math
import re
from collections.abc import Iterator

from urcc_hw.core.errors import InputError, shown
from urcc_hw.core.text_files import plain_symbols

_TITLE_LINES = 20
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")


def _column_name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip().lower())


class Sheet:
    """The rows below the first line that has a column named `key`. Names are in lower case."""

    def __init__(self, stream: Iterator[str], key: str, remedy: str) -> None:
        self._stream = stream
        for self._skipped, line in enumerate(itertools.islice(stream, _TITLE_LINES), 1):
            self._delimiter = max(",;\t|", key=line.count)
            cells = line.replace('"', "").split(self._delimiter)
            self.header = list(map(_column_name, cells))
            if key in self.header:
                return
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


def cell_number(cell: str, place: str) -> float:
    """A finite number, with a decimal point or a decimal comma."""
    if "," in cell and _THOUSANDS.fullmatch(cell):
        raise InputError(
            f"{place}: {shown(cell)} may have a decimal comma or a thousands separator; write it "
            "with a decimal point and no separator"
        )
    try:
        value = float(
            plain_symbols(cell).replace(",", ".").lower().replace("d", "e").replace("_", "!")
        )
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{place}: {shown(cell)} is not a number; correct it")
    return value
