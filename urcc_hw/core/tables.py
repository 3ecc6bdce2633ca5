"""Plain-text tables."""

from collections.abc import Sequence

Rows = Sequence[Sequence[str | None]]


def without_empty_columns(header: Sequence[str], rows: Rows) -> tuple[list[str], list[list[str]]]:
    """A column of only None is left out, and any other None becomes a dash."""
    kept = [place for place in range(len(header)) if any(row[place] is not None for row in rows)]
    return [header[place] for place in kept], [
        [row[place] or "-" for place in kept] for row in rows
    ]


def text_table(header: Sequence[str], rows: Rows) -> str:
    """The first column is aligned left, and the others right."""
    titles, cells = without_empty_columns(header, rows)
    padded = [
        [(cell.rjust if number else cell.ljust)(max(map(len, column))) for cell in column]
        for number, column in enumerate(zip(titles, *cells, strict=True))
    ]
    return "\n".join("  ".join(line) for line in zip(*padded, strict=True))


def byte_size(count: float) -> str:
    power = min(max((len(f"{count * 1.001:.0f}") - 1) // 3, 1), 5)
    return f"{count / 1000**power:.3g} {' kMGTP'[power]}B"
