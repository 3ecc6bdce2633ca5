"""Lists of edges, whose first pair may instead be the counts of the sites and the bonds."""

import logging
import re
from collections.abc import Sequence
from typing import Any

from urcc_hw.core.errors import InputError, shown
from urcc_hw.core.spreadsheets import Lines, uncommented_lines, without_remarks

_END = r"([0-9]{1,9}(?:\.[0-9]*)?(?:[Ee]\+?0?[0-9])?)"  # a label, even from numpy.savetxt
_GAP = r'(?:[\s",;|-]*[\s",;|]|--?|\s+--)'  # In `0 -1` the dash is a sign, and not a gap.
_EDGE = re.compile(rf"""[\s"(\[]*{_END}{_GAP}{_END}[\s",;)\]]*""")
_Edges = Sequence[Sequence[int]]

_log = logging.getLogger(__name__)


def _labels(edges: _Edges) -> set[int]:
    return {end for edge in edges for end in edge}


def _counted_sites(first: Sequence[int], rest: _Edges) -> range | None:
    """Return the sites if `first` fits as the counts of the sites and bonds of `rest`.

    The bonds may be listed both ways. The sites count from 1 only if a bond reaches the last.
    """
    (sites, bonds), labels = first, _labels(rest)
    if not rest or bonds not in (len(rest), len(set(map(frozenset, rest)))):
        return None
    start = int(sites in labels)
    counted = range(start, start + sites)
    return counted if all(label in counted for label in labels) else None


def note_possible_counts(place: str, edges: _Edges) -> None:
    """Warn if the first pair, which is taken as an edge, looks like counts of the others."""
    if len(edges) < 2:
        return
    (sites, bonds), rest = edges[0], edges[1:]
    highest = max(_labels(rest))
    fit = _counted_sites((sites, bonds), rest) or _counted_sites((bonds, sites), rest)
    # The counts of a file that was cut short do not fit, but they stand apart from its bonds.
    if fit or (sites >= highest and bonds > highest):
        _log.warning(
            "%s is taken as an edge from %d to %d, but may count the sites and bonds (%d follow); "
            "if it does, remove it",
            *(place, sites, bonds, len(rest)),
        )


def _fields(source: object, number: int, edges: list[list[int]]) -> dict[str, Any]:
    """Return a device's fields from a file's pairs, of which the first is on line `number`."""
    (sites, bonds), rest, place = edges[0], edges[1:], f"{source}: line {number}"
    counted = _counted_sites(edges[0], rest)
    if counted is None and sites == bonds:
        raise InputError(
            f"line {number} is neither an edge nor the counts of sites and bonds, as {len(rest)} "
            f"bond(s) on {len(_labels(rest))} sites follow; correct it, or check that the file "
            "was saved in full"
        )
    # A list that has the higher label first throughout, as 3 2, 2 1, 1 0, fits by its nature.
    like_the_rest = bonds in _labels(rest) and all(a > b for a, b in edges)
    if counted is None or like_the_rest:
        note_possible_counts(place, edges)
        return {"qubits": sorted(_labels(edges)), "edges": edges}
    taken = f"{place} is taken as counts: {sites} sites, from {counted.start}, and {bonds} bonds"
    if sites == bonds:
        _log.info("%s", taken)
    else:
        _log.warning("%s; if it is an edge, move it to the end, and if not, put # before it", taken)
    return {"qubits": counted, "edges": rest}


def read_edge_list(source: object, text: str) -> tuple[dict[str, Any], Lines]:
    """Return a device's fields from a pair of labels on each line, and the titles above them."""
    lines, edges = uncommented_lines(without_remarks(text)), list[list[int]]()
    for number, line in lines:
        match = _EDGE.fullmatch(line)
        if match and all(float(end) % 1 == 0 for end in match.groups()):
            edges.append([int(float(end)) for end in match.groups()])
        elif number != lines[0][0] and line.lstrip().startswith(("{", "[[")):
            raise InputError(f"line {number} starts JSON, below other text; remove that text")
        elif edges or re.search(r"\b[0-9]", re.sub(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", "", line)):
            raise InputError(
                f"line {number}: {shown(line)} is not an edge; give two qubits, put # before a "
                "title, or give JSON like [[0, 1], [1, 2]]"
            )
    titles = lines[: len(lines) - len(edges)]
    return _fields(source, lines[len(titles)][0], edges) if edges else {}, titles
