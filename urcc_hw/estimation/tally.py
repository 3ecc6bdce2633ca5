"""From stored outcomes to one number for each circuit and observable."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.folder import Batch, manifest_of, table_of
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.results import Outcomes, StoredImport
from urcc_hw.core.errors import InputError
from urcc_hw.core.jit import kernel
from urcc_hw.core.pauli import to_words, words_for
from urcc_hw.core.pauli_kernels import ZERO, popcount


class Terms(NamedTuple):
    """Group g owns the terms from `first[g]`. Each adds into one column of its circuit's row."""

    first: np.ndarray
    masks: np.ndarray
    sizes: np.ndarray
    columns: np.ndarray


class Tally(NamedTuple):
    """Each circuit's shots, and its weight times its mean outcomes.

    Column 0 is the ancilla's sign alone. Column 1 + j is the sign times its group's part j.
    """

    shots: np.ndarray
    means: np.ndarray


def _terms(manifest: Manifest) -> Terms:
    sign = manifest.ancilla << manifest.problem.qubits
    first, rows = [0], []
    for group in manifest.groups:
        rows.append((sign, 1.0, 0))
        for column, part in enumerate(group.parts.values(), 1):
            rows.extend((pauli.support | sign, size, column) for pauli, size in part.terms.items())
        first.append(len(rows))
    masks, sizes, columns = zip(*rows, strict=True)
    words = to_words(masks, words_for(manifest.problem.qubits))
    return Terms(np.array(first), words, np.array(sizes), np.array(columns))


@kernel
def _add(
    tally: Tally, part: Outcomes, counted: np.ndarray, groups: np.ndarray, terms: Terms
) -> None:
    for record in range(len(part.circuits)):
        if not counted[record]:
            continue
        circuit = part.circuits[record]
        for row in range(part.offsets[record], part.offsets[record + 1]):
            count = part.counts[row]
            tally.shots[circuit] += count
            for term in range(terms.first[groups[circuit]], terms.first[groups[circuit] + 1]):
                ones = ZERO
                for word in range(terms.masks.shape[1]):
                    ones ^= part.bits[row, word] & terms.masks[term, word]
                sign = 1 - 2 * (popcount(ones) & 1)
                tally.means[circuit, terms.columns[term]] += sign * count * terms.sizes[term]


def _in_words(part: Outcomes, counted: np.ndarray, manifest: Manifest) -> Outcomes:
    """The part with its bits in 64-bit words, after the checks that keep the kernel in bounds."""
    rows = len(part.counts)
    if not (
        len(part.circuits) == len(part.offsets) - 1 == len(counted)
        and part.bits.shape == (rows, (manifest.bits + 7) // 8)
        and 0 <= part.circuits.min() <= part.circuits.max() < manifest.size
        and 0 <= part.offsets.min() <= part.offsets.max() <= rows
    ):
        raise InputError("stored results do not fit this batch; move them out, and import again")
    padded = np.zeros((rows, 8 * words_for(manifest.problem.qubits)), np.uint8)
    padded[:, : part.bits.shape[1]] = part.bits
    return part._replace(bits=padded.view("<u8"))


def tally_results(batch: Batch, imports: Sequence[StoredImport]) -> Tally:
    manifest, weights = manifest_of(batch), table_of(batch).weights
    terms = _terms(manifest)
    tally = Tally(np.zeros(len(batch)), np.zeros((len(batch), terms.columns.max() + 1)))
    for stored in imports:
        for part, counted in stored.outcomes():
            _add(tally, _in_words(part, counted, manifest), counted, manifest.group_of, terms)
    tally.means[:] *= (weights / np.where(tally.shots > 0, tally.shots, 1))[:, None]
    return tally
