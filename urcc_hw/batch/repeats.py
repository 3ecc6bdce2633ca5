"""Telling a record that is already stored from a new run that happens to equal it.

Records with one key are one run of one circuit, and count once. Where the provider or the user
names the run, the name decides. Otherwise equal records are one if they come from the same source,
or if there are too many of them for chance.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np

from urcc_hw.batch.fingerprints import mixed, occurrences
from urcc_hw.batch.results import Index

_LOG_COINCIDENCE = math.log(1e-6)


def fresh_keys(new: Index, content: int) -> np.ndarray:
    """Key new records by their run, or else by their source and `content`, a hash of the import."""
    turns = occurrences(mixed(new.sources, new.runs, new.digests))
    return mixed(np.where(new.runs, new.runs, mixed(new.sources, content)), new.digests, turns)


def _among(hashes: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.isin(hashes, others, kind="sort")  # NumPy 2.0's other kind overflows on 64 bits


def _pairs(one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pair the places of equal values: the first with the first, the second with the second."""
    one, other = (mixed(side, occurrences(side)) for side in (one, other))
    return np.intersect1d(one, other, assume_unique=True, return_indices=True)[1:]


def _rows_by_source(index: Index) -> dict[int, np.ndarray]:
    order = np.argsort(index.sources, kind="stable")
    sources, starts = np.unique(index.sources[order], return_index=True)
    return dict(zip(sources.tolist(), np.split(order, starts[1:]), strict=True))


def _overlapping(new: Index, old: Index) -> Iterator[tuple[np.ndarray, np.ndarray, int, int]]:
    """Give the rows and the sources of each two files or objects that have an equal record."""
    holders: dict[int, set[int]] = defaultdict(set)
    shared = _among(old.digests, new.digests)
    shared &= (old.circuits >= 0) | (new.circuits.max() < 0)
    if new is old:
        shared &= _among(old.digests, old.digests[occurrences(old.digests) > 0])
    for digest, source in zip(
        old.digests[shared].tolist(), old.sources[shared].tolist(), strict=True
    ):
        holders[digest].add(source)
    olds = _rows_by_source(old) if holders else {}
    for source, rows in _rows_by_source(new).items() if holders else ():
        others = set().union(*(holders.get(digest, ()) for digest in new.digests[rows].tolist()))
        for other in sorted(others):
            if new is not old or other < source:
                yield rows, olds[other], source, other


def _adopt(
    new: Index,
    log_likelihood: np.ndarray,
    old: Index,
    rows: np.ndarray,
    olds: np.ndarray,
    related: bool,
) -> None:
    """Give some new records the keys of old ones, if they are those over again.

    They are only if, for all the circuits that both sides have, every record of one side recurs on
    the other. Judging record by record would drop the runs that agree by chance, and bias the mean.
    """
    mine, theirs = _pairs(new.digests[rows], old.digests[olds])
    mine, theirs = rows[mine], olds[theirs]
    unnamed = (new.runs[mine] == 0) | (old.runs[theirs] == 0)
    mine, theirs = mine[unnamed], theirs[unnamed]
    # Every job runs the same checks, often with the same outcomes, so they decide nothing.
    shared = np.intersect1d(new.circuits[rows], old.circuits[olds])
    shared = shared[shared >= 0] if new.circuits[rows].max() >= 0 else shared
    deciding = np.isin(new.circuits[mine], shared)
    fewer = min(np.isin(side, shared).sum() for side in (new.circuits[rows], old.circuits[olds]))
    if 0 < fewer == deciding.sum() and (
        related or log_likelihood[mine[deciding]].sum() < _LOG_COINCIDENCE
    ):
        new.keys[mine] = old.keys[theirs]
    elif related:  # a file that was edited
        certain = log_likelihood[mine] < _LOG_COINCIDENCE
        new.keys[mine[certain]] = old.keys[theirs[certain]]


def adopt_keys(
    new: Index,
    log_likelihood: np.ndarray,
    old: Index,
    grown: Collection[int] = (),
    namesakes: Collection[int] = (),
    adopted: np.ndarray | None = None,
) -> None:
    """Give the new records that repeat old ones their keys. `old` may be `new` itself.

    `log_likelihood` is the log of each record's probability of recurring by chance.

    The sources that have `grown` begin with the bytes that they had. `namesakes` are those that may
    be an old import's, where that recorded only the names of its files. `adopted` marks the records
    that have another import's keys already.
    """
    taken = np.zeros(len(new.keys), bool) if adopted is None else adopted
    taken = taken & ~_among(new.keys, old.keys)

    def free_first(rows: np.ndarray) -> np.ndarray:
        """Put first the rows with no adopted key, since equal records may be two imports'."""
        return rows[np.argsort(taken[rows], kind="stable")]

    if new is not old:
        _adopt(
            new,
            log_likelihood,
            old,
            free_first(np.arange(len(new.keys))),
            np.arange(len(old.keys)),
            related=False,
        )
    for rows, olds, source, other in _overlapping(new, old):
        _adopt(
            new, log_likelihood, old, free_first(rows), olds, source == other or source in namesakes
        )
    for source in grown:  # a table's rows add up, so a circuit's one record may have grown too
        rows, olds = np.flatnonzero(new.sources == source), np.flatnonzero(old.sources == source)
        mine, theirs = _pairs(new.circuits[rows], old.circuits[olds])
        names = new.runs[rows[mine]], old.runs[olds[theirs]]
        same = (names[0] == 0) | (names[1] == 0) | (names[0] == names[1])
        new.keys[rows[mine[same]]] = old.keys[olds[theirs[same]]]


def is_renamed(new: Index, log_likelihood: np.ndarray, old: Index) -> bool:
    """Say whether a run that is new by its name equals an old one beyond chance."""
    shared = (new.circuits >= 0) & np.isin(new.circuits, old.circuits)
    equal = _among(new.digests, old.digests) & ~_among(new.keys, old.keys)
    return bool(equal[shared].all() and log_likelihood[shared].sum() < _LOG_COINCIDENCE)


def may_overlap(new: Index, old: Index) -> bool:
    """Say whether a circuit's records differ in size, as a sum over runs does from one of them."""
    rows = np.flatnonzero((new.circuits >= 0) & ~_among(new.keys, old.keys))
    mine, theirs = _pairs(new.circuits[rows], old.circuits)
    sizes = np.sort([new.shots[rows[mine]], old.shots[theirs]], axis=0)
    return bool(np.any(sizes[1] >= 2 * sizes[0]))
