"""What cancelling needs of a part's record: skeletons, insertions and known values."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.blocks import Arrays, StoredBlock
from urcc_hw.compiler.aligned.randomising import INSERTION
from urcc_hw.compiler.aligned.skeletons import Skeleton

_INSERTED = "inserted."


class Randomisations(NamedTuple):
    """Consecutive circuits that share a skeleton. Their insertions number them from 0."""

    circuits: int
    skeleton: Skeleton
    inserted: np.ndarray


class KnownValues(NamedTuple):
    """What a Clifford circuit gives without noise."""

    outcome: np.ndarray  # [qubit]: one that it can give
    # A test has these parities for certain, one for each of some terms of its drawn circuit's
    # group. A circuit that learns the noise has none listed, since all of its bits are certain.
    terms: np.ndarray
    parities: np.ndarray  # [term, qubit]


def layer_arrays(listed: Sequence[Randomisations]) -> dict[str, np.ndarray]:
    inserted = np.concatenate([each.inserted for each in listed])
    sizes = [(each.circuits, len(each.skeleton.partners), len(each.inserted)) for each in listed]
    return {
        "layers.sizes": np.array(sizes, np.int32),
        "layers.partners": np.concatenate([each.skeleton.partners for each in listed]),
        "layers.codes": np.concatenate([each.skeleton.codes for each in listed]),
    } | {_INSERTED + name: inserted[name] for name in INSERTION.names or ()}


def _pieces(array: np.ndarray, sizes: np.ndarray) -> list[np.ndarray]:
    return np.split(array.copy(), np.cumsum(sizes)[:-1])


def randomisations_in(arrays: Arrays) -> Iterator[Randomisations]:
    counts, depths, sizes = arrays["layers.sizes"].T
    inserted = np.zeros(sizes.sum(), INSERTION)
    for name in INSERTION.names or ():
        inserted[name] = arrays[_INSERTED + name]
    partners = _pieces(arrays["layers.partners"], depths)
    skeletons = map(Skeleton, partners, _pieces(arrays["layers.codes"], depths + 1))
    return map(Randomisations, counts.tolist(), skeletons, _pieces(inserted, sizes))


def known_arrays(listed: Sequence[KnownValues]) -> dict[str, np.ndarray]:
    return {
        "known.outcomes": np.array([each.outcome for each in listed]),
        "known.sizes": np.array([len(each.terms) for each in listed], np.int32),
        "known.terms": np.concatenate([each.terms for each in listed]).astype(np.int32),
        "known.parities": np.concatenate([each.parities for each in listed]),
    }


def _known_values_in(arrays: Arrays) -> Iterator[KnownValues]:
    terms, parities = (
        _pieces(arrays[name], arrays["known.sizes"]) for name in ("known.terms", "known.parities")
    )
    return map(KnownValues, arrays["known.outcomes"], terms, parities)


def clifford_circuits(blocks: Iterable[StoredBlock]) -> Iterator[tuple[int, Skeleton, KnownValues]]:
    """Go through the record of a part that learns the noise, with each circuit's number."""
    for block in blocks:
        arrays = block.arrays()
        both = zip(randomisations_in(arrays), _known_values_in(arrays), strict=True)
        for number, (layers, known) in enumerate(both, block.header["first"]):
            yield number, layers.skeleton, known
