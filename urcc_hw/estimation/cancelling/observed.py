"""What the Clifford circuits gave: the means of the parities that are certain without noise."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from urcc_hw.batch.folder import Batch, learning_record, manifest_of, table_of
from urcc_hw.batch.results import StoredImport, shots_stored
from urcc_hw.compiler.aligned.cones import (
    EXPOSURES,
    Cones,
    NoiseSites,
    cones_of,
    exposure_matrix,
)
from urcc_hw.compiler.aligned.skeletons import Skeleton

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_LEAST_EMPHASIS = 0.02  # Only one part may have a rare coupler, which must still be learned.


class Circuit(NamedTuple):
    """A Clifford circuit that has results. Those of one `design` differ only in their twirls."""

    design: int
    shots: float
    means: np.ndarray  # [parity], which would all be 1 without noise
    group: int  # of the drawn circuit that a test rounds, or -1 for a lesson
    terms: np.ndarray  # of that group, one for each parity
    part: int
    # Of a lesson's bits: the sum of their variances, and of the covariances between neighbours
    # that share no gate, which the model has as 0.
    variance: float
    covariance: float


class Observed(NamedTuple):
    """The circuits in the order in which their results were stored, and their designs.

    A lesson's parities are its single bits, and then the two bits of each gate.
    """

    lessons: list[Circuit]
    tests: list[Circuit]
    starts: np.ndarray  # [design]: its first row of `flips`, and at the end their number
    flips: "csr_array"  # [row, error of the model]: how often that error would flip that parity
    pairs: list[np.ndarray]  # [design][gate, qubit]
    emphasis: np.ndarray  # [lesson]: the factor on its weight in the fit

    def rows(self, circuits: Sequence[Circuit]) -> np.ndarray:
        spans = (np.arange(*self.starts[c.design : c.design + 2]) for c in circuits)
        return np.concatenate([np.zeros(0, int), *spans])


def _results(batch: Batch, imports: Sequence[StoredImport]) -> dict[int, list[tuple]]:
    """Gather the packed outcomes and their counts by circuit, in the order of their arrival."""
    learns, found = manifest_of(batch).learns, dict[int, list[tuple]]()
    for stored in imports:
        for (circuits, offsets, bits, counts), counted in stored.outcomes():
            for record in np.flatnonzero(counted & (circuits >= 0) & learns[circuits]):
                rows = slice(*offsets[record : record + 2])
                found.setdefault(int(circuits[record]), []).append((bits[rows], counts[rows]))
    return found


def _pairs(skeleton: Skeleton) -> np.ndarray:
    partners = skeleton.partners[:1].ravel()
    firsts = np.flatnonzero(partners > 0)
    return np.transpose([firsts, firsts + partners[firsts]])


def _scatters(
    flipped: np.ndarray, shares: np.ndarray, skeleton: Skeleton, sites: NoiseSites
) -> tuple[float, float]:
    (a, b), rates = sites.couplers.T, shares @ flipped
    apart = ~np.any(skeleton.partners[:1, a] == b - a, axis=0)
    covariances = shares @ (flipped[:, a] & flipped[:, b]) - rates[a] * rates[b]
    return float(rates @ (1 - rates)), float(covariances[apart].sum())


def _emphasis(batch: Batch, imports: Sequence[StoredImport], lessons: list[Circuit]) -> np.ndarray:
    """Let each part's lessons count as much as the drawn circuits that they came with.

    An extension may run on another day, and has more learning for its size than a large part.
    """
    manifest, parts = manifest_of(batch), np.array([lesson.part for lesson in lessons], int)
    has_run = shots_stored(batch, imports) > 0
    places, which = np.unique(parts, return_inverse=True)
    drawn = np.array([has_run[manifest.parts[place - 1].numbers].sum() for place in places])
    shares = (drawn + 1) / np.bincount(which, [lesson.shots for lesson in lessons])
    return np.maximum(shares / shares.max(initial=0), _LEAST_EMPHASIS)[which]


def observed_in(batch: Batch, imports: Sequence[StoredImport], sites: NoiseSites) -> Observed:
    from scipy.sparse import csr_array, eye_array, kron

    manifest, table, results = manifest_of(batch), table_of(batch), _results(batch, imports)
    designs, cones, pairs = dict[bytes, int](), list[Cones](), []
    circuits, masks, single = dict[int, Circuit](), [], np.eye(manifest.bits, dtype=bool)
    for number, skeleton, known in learning_record(batch):
        if number not in results:
            continue
        donor = table.draws[number]
        key = b"".join(array.tobytes() for array in (*skeleton, known.parities, donor))
        if (design := designs.setdefault(key, len(designs))) == len(cones):
            pairs.append(_pairs(skeleton))
            read = known.parities if donor >= 0 else np.vstack([single, single[pairs[-1]].any(1)])
            walked = cones_of(skeleton, read, manifest.style.pair, sites)
            assert walked
            cones.append(walked)
            masks.append(csr_array(read, dtype=np.int16))
        packed, counts = map(np.concatenate, zip(*results[number], strict=True))
        bits = np.unpackbits(packed, axis=1, count=manifest.bits, bitorder="little")
        flipped = bits ^ known.outcome
        odd = masks[design] @ flipped.T & 1
        group = manifest.cells[table.cells[donor]].group if donor >= 0 else -1
        means = 1 - 2 * odd @ counts / counts.sum()
        part = int(manifest.parts_of(manifest.originals[number]))
        scatters = _scatters(flipped, counts / counts.sum(), skeleton, sites)
        shots = float(counts.sum())
        circuits[number] = Circuit(design, shots, means, group, known.terms, part, *scatters)
    flips = csr_array((0, np.count_nonzero(sites.modelled)))
    if cones:
        errors = kron(eye_array(sites.size), csr_array(EXPOSURES, dtype=float), "csc")
        flips = exposure_matrix(cones, sites) @ errors[:, np.flatnonzero(sites.modelled)].tocsr()
    in_order = [circuits[number] for number in results if number in circuits]
    lessons = [circuit for circuit in in_order if circuit.group < 0]
    return Observed(
        lessons,
        [circuit for circuit in in_order if circuit.group >= 0 and len(circuit.terms)],
        np.cumsum([0, *(len(each.sizes) for each in cones)]),
        flips,
        pairs,
        _emphasis(batch, imports, lessons),
    )
