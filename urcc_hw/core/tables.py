"""Plain-text tables."""

from collections.abc import Sequence


def text_table(header: Sequence[str], rows: Sequence[Sequence[str | None]]) -> str:
    """The first column is aligned left and the others right. A column of only None is left out."""
    columns = [
        [title, *(cell or "-" for cell in cells)]
        for title, *cells in zip(header, *rows, strict=True)
        if any(cell is not None for cell in cells)
    ]
    padded = [
        [(cell.rjust if number else cell.ljust)(max(map(len, column))) for cell in column]
        for number, column in enumerate(columns)
    ]
    return "\n".join("  ".join(line) for line in zip(*padded, strict=True))
