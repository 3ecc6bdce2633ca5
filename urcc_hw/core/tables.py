"""Plain-text tables."""

from collections.abc import Sequence

Rows = Sequence[Sequence[str | None]]


def without_empty_columns(header: Sequence[str], rows: Rows) -> tuple[list[str], list[list[str]]]:
    """Return the table without its columns of only None, and with a dash for any other None."""
    kept = [place for place in range(len(header)) if any(row[place] is not None for row in rows)]
    return [header[place] for place in kept], [
        [row[place] or "-" for place in kept] for row in rows
    ]


def text_table(header: Sequence[str], rows: Rows) -> str:
    """Return a table as text, with the first column aligned left and the others right."""
    titles, cells = without_empty_columns(header, rows)
    padded = [
        [(cell.rjust if number else cell.ljust)(max(map(len, column))) for cell in column]
        for number, column in enumerate(zip(titles, *cells, strict=True))
    ]
    return "\n".join("  ".join(line) for line in zip(*padded, strict=True))


def byte_size(count: float) -> str:
    """Return a number of bytes to three figures, such as `1.25 MB`."""
    # The factor sends 999.6 kB, which would round to 1e+03, to the next unit.
    power = min(max((len(f"{count * 1.001:.0f}") - 1) // 3, 1), 5)
    return f"{count / 1000**power:.3g} {' kMGTP'[power]}B"


def duration(seconds: float) -> str:
    """Return a time to three figures, such as `250 us` or `1.5 h`."""
    units = {"d": 86_400, "h": 3600, "min": 60, "s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
    unit = next((unit for unit, size in units.items() if seconds * 1.001 >= size), "ns")
    return f"{seconds / units[unit]:.3g} {unit}"
