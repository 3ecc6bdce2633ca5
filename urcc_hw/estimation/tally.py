"""From stored outcomes to one number for each circuit and observable."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.checks import CHECKS, CheckCounts
from urcc_hw.batch.folder import Batch, CircuitTable, manifest_of, measured_places, table_of
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.readout import measured_mask
from urcc_hw.batch.results import Outcomes, StoredImport
from urcc_hw.core.errors import InputError
from urcc_hw.core.jit import helper, kernel
from urcc_hw.core.pauli import Pauli, PauliSum, pauli_words, to_words, words_for
from urcc_hw.core.pauli_kernels import ONE, ZERO, bit_of, conflict, lowest_bit, popcount


class Terms(NamedTuple):
    """Group g owns the terms from `first[g]`. Each adds into one column of its circuit's row."""

    first: np.ndarray
    strings: np.ndarray
    masks: np.ndarray
    sizes: np.ndarray
    columns: np.ndarray


class Tally(NamedTuple):
    """Each circuit's cell and shots, and its mean outcomes times its weight and its stratum's probability.

    Column 0 is the ancilla's sign alone. Column 1 + j is the sign times its group's part j.
    """

    cells: np.ndarray
    shots: np.ndarray
    means: np.ndarray
    bases: np.ndarray  # empty unless each circuit drew its own
    checks: CheckCounts


def _terms(manifest: Manifest) -> Terms:
    sign = manifest.register.sign_mask
    first, rows = [0], []
    for group in manifest.groups:
        rows.append((Pauli(), 1.0, 0))
        for column, part in enumerate(group.measured_parts.values(), 1):
            rows.extend(
                (pauli, group.counted_size(pauli, size), column)
                for pauli, size in part.terms.items()
            )
        first.append(len(rows))
    paulis, sizes, columns = zip(*rows, strict=True)
    strings = pauli_words(paulis, manifest.problem.qubits)
    masks = to_words((pauli.support | sign for pauli in paulis), strings.shape[2])
    return Terms(np.array(first), strings, masks, np.array(sizes), np.array(columns))


@helper
def _corrected_sign(
    bits: np.ndarray, mask: np.ndarray, places: np.ndarray, values: np.ndarray
) -> float:
    product = 1.0
    for word in range(len(mask)):
        left = mask[word]
        while left:
            bit = min(64 * word + lowest_bit(left), values.shape[1] - 1)
            product *= values[bit_of(bits, bit), places[bit]]
            left &= left - ONE
    return product


@kernel
def _add(
    tally: Tally,
    part: Outcomes,
    counted: np.ndarray,
    groups: np.ndarray,
    terms: Terms,
    table: CircuitTable,
    places: np.ndarray,
    values: np.ndarray,
) -> None:
    """If there are `values`, `values[b, q]` stands for a reading b of qubit q, in place of +-1."""
    mask = np.empty(terms.masks.shape[1], np.uint64)
    for record in range(len(part.circuits)):
        circuit = part.circuits[record]
        if not counted[record] or circuit < 0:
            continue
        rows = range(part.offsets[record], part.offsets[record + 1])
        for row in rows:
            tally.shots[circuit] += part.counts[row]
        readout = table.readouts[table.readout_spans[circuit, 0] : table.readout_spans[circuit, 1]]
        for term in range(terms.first[groups[circuit]], terms.first[groups[circuit] + 1]):
            if len(tally.bases) and conflict(terms.strings[term], tally.bases[circuit]):
                continue
            total, flip = 0.0, measured_mask(readout, terms.masks[term], mask)
            for row in rows:
                if len(values):
                    total += (
                        _corrected_sign(part.bits[row], mask, places[record], values)
                        * part.counts[row]
                    )
                    continue
                ones = ZERO
                for word in range(len(mask)):
                    ones ^= part.bits[row, word] & mask[word]
                total += (1 - 2 * (popcount(ones) & 1)) * part.counts[row]
            tally.means[circuit, terms.columns[term]] += (1 - 2 * flip) * total * terms.sizes[term]


@kernel
def _ever_measured(strings: np.ndarray, bases: np.ndarray) -> np.ndarray:
    seen = np.zeros(len(strings), np.bool_)
    for term in range(len(strings)):
        for circuit in range(len(bases)):
            if not conflict(strings[term], bases[circuit]):
                seen[term] = True
                break
    return seen


def unseen_norm(part: PauliSum, bases: np.ndarray) -> float:
    """The 1-norm of the terms that none of the random bases measures."""
    seen = _ever_measured(pauli_words(part.terms, 64 * bases.shape[2] - 1), bases)
    return float(np.abs([*part.terms.values()])[~seen].sum())


def _in_words(part: Outcomes, counted: np.ndarray, manifest: Manifest) -> Outcomes:
    """The part with its bits in 64-bit words, after the checks that keep the kernel in bounds."""
    rows = len(part.counts)
    if not (
        len(part.circuits) == len(part.offsets) - 1 == len(counted)
        and part.bits.shape == (rows, (manifest.bits + 7) // 8)
        and -CHECKS <= part.circuits.min() <= part.circuits.max() < manifest.size
        and 0 <= part.offsets.min() <= part.offsets.max() <= rows
    ):
        raise InputError("stored results do not fit this batch; move them out, and import again")
    padded = np.zeros((rows, 8 * words_for(manifest.problem.qubits)), np.uint8)
    padded[:, : part.bits.shape[1]] = part.bits
    return part._replace(bits=padded.view("<u8"))


def tally_results(
    batch: Batch,
    imports: Sequence[StoredImport],
    misreading: np.ndarray | None = None,
    only_fixed: bool = False,
) -> Tally:
    """With `misreading[b, q]`, the probability that qubit q's b is misread, every sign is corrected.

    `only_fixed` keeps just the terms whose value a circuit's `readout` gives without any bit.
    """
    manifest, table = manifest_of(batch), table_of(batch)
    terms, groups = _terms(manifest), manifest.cell_groups[table.cells]
    means = np.zeros((len(batch), terms.columns.max() + 1))
    tally = Tally(
        table.cells, np.zeros(len(batch)), means, table.bases, CheckCounts.empty(manifest.bits)
    )
    values, places = np.zeros((0, manifest.bits)), np.zeros((0, manifest.bits), np.int64)
    if misreading is not None:  # the only two numbers whose mean is the true sign
        values = (np.array([[1], [-1]]) + misreading[0] - misreading[1]) / (
            1 - misreading.sum(axis=0)
        )
    if only_fixed:
        values = np.zeros((2, manifest.bits))
    for stored in imports:
        for part, counted in stored.outcomes():
            in_words = _in_words(part, counted, manifest)
            if only_fixed:  # every qubit has the same values, so its place does not matter
                places = np.zeros((len(part.circuits), manifest.bits), np.int64)
            elif misreading is not None:
                places = np.array(
                    [measured_places(batch, number) for number in part.circuits.tolist()]
                )
            _add(tally, in_words, counted, groups, terms, table, places, values)
            tally.checks.add(*part, counted=counted)
    weights = table.weights[: len(batch)] * manifest.stratum_shares[table.cells]
    means *= (weights / np.where(tally.shots > 0, tally.shots, 1))[:, None]
    return tally
