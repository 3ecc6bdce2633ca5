"""Gaussian elimination over GF(2), on rows that are the bits of integers."""

from collections.abc import Iterable, Sequence


def reduced_basis(rows: Iterable[int]) -> dict[int, int]:
    """Return a basis for the XORs of `rows`, keyed by each member's highest bit, its pivot.

    No other member has that bit, so a row is the XOR of the members whose pivots it contains.
    """
    basis: dict[int, int] = {}
    for row in rows:
        for pivot, member in basis.items():
            if row >> pivot & 1:
                row ^= member
        if row:
            pivot = row.bit_length() - 1
            basis |= {key: member ^ row for key, member in basis.items() if member >> pivot & 1}
            basis[pivot] = row
    return dict(sorted(basis.items()))


def dependencies(rows: Sequence[int]) -> list[int]:
    """Return a basis for the sets of rows whose XOR is 0. Bit i of a set stands for `rows[i]`."""
    tagged = (row << len(rows) | 1 << number for number, row in enumerate(rows))
    return [member for pivot, member in reduced_basis(tagged).items() if pivot < len(rows)]
