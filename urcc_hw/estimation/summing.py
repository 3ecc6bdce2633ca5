"""From stored outcomes to each circuit's sums over its shots."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.checks import CHECKS, CheckCounts
from urcc_hw.batch.folder import Batch, manifest_of, measured_places, table_of
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.results import Outcomes, StoredImport
from urcc_hw.core.errors import InputError
from urcc_hw.core.jit import helper, kernel, signed
from urcc_hw.core.pauli import Pauli, PauliSum, pauli_words, to_words, words_for
from urcc_hw.core.pauli_kernels import ONE, ZERO, bit_of, conflict, lowest_bit, popcount
from urcc_hw.core.readouts import Readouts
from urcc_hw.measurement.clifford import conjugated
from urcc_hw.measurement.groups import Group


class Terms(NamedTuple):
    """Group g owns the terms from `first[g]`. Each adds into one column of its circuit's row."""

    first: np.ndarray
    strings: np.ndarray
    masks: np.ndarray
    coefficients: np.ndarray
    columns: np.ndarray


def _columns(group: Group, by_term: bool) -> Iterable[PauliSum]:
    """Give what a group's columns measure, after its Clifford circuit."""
    if not by_term:
        return group.measured_parts.values()
    return (PauliSum(dict([conjugated(pauli, group.clifford)])) for pauli in group.terms)


def _terms(manifest: Manifest, by_term: bool) -> Terms:
    sign = manifest.register.sign_mask
    first, rows = [0], []
    for group in manifest.groups:
        rows.append((Pauli(), 1.0, 0))
        for column, part in enumerate(_columns(group, by_term), 1):
            rows.extend(
                (pauli, group.reweighted_coefficient(pauli, size), column)
                for pauli, size in part.terms.items()
            )
        first.append(len(rows))
    paulis, coefficients, columns = zip(*rows, strict=True)
    strings = pauli_words(paulis, manifest.problem.qubits)
    masks = to_words((pauli.support | sign for pauli in paulis), strings.shape[2])
    return Terms(np.array(first), strings, masks, np.array(coefficients), np.array(columns))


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


@helper
def _bits_of(
    readouts: Readouts, first: int, circuit: int, qubits: np.ndarray, bits: np.ndarray
) -> int:
    """Fill `bits` with those whose parity is that of `qubits`, and return 1 if it is negated."""
    negated = ZERO
    for word in range(len(bits)):
        bits[word] = ZERO if readouts.sizes[circuit] else qubits[word]
        negated ^= qubits[word] & readouts.negated[circuit, word]
    for row in range(first, first + signed(readouts.sizes[circuit])):
        if bit_of(qubits, signed(readouts.qubits[row])):
            for word in range(len(bits)):
                bits[word] ^= readouts.masks[row, word]
    return popcount(negated) & 1


class _Reading(NamedTuple):
    """How the outcomes of each circuit are to be read."""

    groups: np.ndarray
    bases: np.ndarray
    readouts: Readouts
    first_rows: np.ndarray  # of the readouts
    terms: Terms
    values: np.ndarray  # Unless it is empty, [b, q] stands for a reading b of qubit q, for +-1.


@kernel
def _add(
    shots: np.ndarray,
    sums: np.ndarray,
    stored: Outcomes,
    counted: np.ndarray,
    reading: _Reading,
    places: np.ndarray,
) -> None:
    """Add some stored outcomes to their circuits' shots and sums."""
    groups, bases, readouts, first_rows, terms, values = reading
    mask = np.empty(terms.masks.shape[1], np.uint64)
    for record in range(len(stored.circuits)):
        circuit = stored.circuits[record]
        if not counted[record] or circuit < 0:
            continue
        rows = range(stored.offsets[record], stored.offsets[record + 1])
        for row in rows:
            shots[circuit] += stored.counts[row]
        for term in range(terms.first[groups[circuit]], terms.first[groups[circuit] + 1]):
            if bases.shape[2] and conflict(terms.strings[term], bases[circuit]):
                continue
            total = 0.0
            flip = _bits_of(readouts, first_rows[circuit], circuit, terms.masks[term], mask)
            for row in rows:
                if len(values):
                    sign = _corrected_sign(stored.bits[row], mask, places[record], values)
                    total += sign * stored.counts[row]
                    continue
                ones = ZERO
                for word in range(len(mask)):
                    ones ^= stored.bits[row, word] & mask[word]
                total += (1 - 2 * (popcount(ones) & 1)) * stored.counts[row]
            sums[circuit, terms.columns[term]] += (1 - 2 * flip) * total * terms.coefficients[term]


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
    """Return the 1-norm of the terms that none of the random bases measures."""
    seen = _ever_measured(pauli_words(part.terms, 64 * bases.shape[2] - 1), bases)
    return float(np.abs([*part.terms.values()])[~seen].sum())


def _in_words(stored: Outcomes, counted: np.ndarray, manifest: Manifest) -> Outcomes:
    """Put the bits into 64-bit words, after the checks that keep the kernel in bounds."""
    rows = len(stored.counts)
    if not (
        len(stored.circuits) == len(stored.offsets) - 1 == len(counted)
        and stored.bits.shape == (rows, (manifest.bits + 7) // 8)
        and -CHECKS <= stored.circuits.min() <= stored.circuits.max() < manifest.written
        and 0 <= stored.offsets.min() <= stored.offsets.max() <= rows
    ):
        raise InputError("stored results do not fit this batch; move them out, and import again")
    padded = np.zeros((rows, 8 * words_for(manifest.problem.qubits)), np.uint8)
    padded[:, : stored.bits.shape[1]] = stored.bits
    return stored._replace(bits=padded.view("<u8"))


class Sums(NamedTuple):
    """Each circuit's shots, and its sums over them, in the columns and the weights of a `Tally`."""

    shots: np.ndarray
    sums: np.ndarray
    checks: CheckCounts


def summed_results(
    batch: Batch,
    imports: Sequence[StoredImport],
    misreading: np.ndarray | None = None,
    only_fixed: bool = False,
    by_term: bool = False,
) -> Sums:
    """Sum the stored outcomes of the drawn circuits.

    With `misreading[b, q]`, the probability that qubit q's b is misread, every sign is corrected.
    `only_fixed` keeps just the terms whose value a circuit's readout gives without any bit.
    """
    manifest, table = manifest_of(batch), table_of(batch)
    count, checks = manifest.written, CheckCounts.empty(manifest.bits)
    terms, cells = _terms(manifest, by_term), np.maximum(table.cells[:count], 0)
    shots, sums = np.zeros(count), np.zeros((count, terms.columns.max() + 1))
    values, places = np.zeros((0, manifest.bits)), np.zeros((0, manifest.bits), np.int64)
    if misreading is not None:  # These are the only two numbers whose mean is the true sign.
        values = np.array([[1], [-1]]) + misreading[0] - misreading[1]
        values /= 1 - misreading.sum(axis=0)
    if only_fixed:
        values = np.zeros((2, manifest.bits))
    first_rows = np.cumsum(table.readout_sizes) - table.readout_sizes
    groups, bases = manifest.cell_groups[cells], np.ascontiguousarray(table.bases)
    reading = _Reading(groups, bases, table.readouts, first_rows, terms, values)
    learns = np.append(manifest.learns, [False] * CHECKS)
    for stored in imports:
        for outcomes, counted in stored.outcomes():
            in_words = _in_words(outcomes, counted, manifest)
            if only_fixed:  # Every qubit has the same values, so its place does not matter.
                places = np.zeros((len(outcomes.circuits), manifest.bits), np.int64)
            elif misreading is not None:
                numbers = outcomes.circuits.tolist()
                places = np.array([measured_places(batch, n) for n in numbers], np.int64)
            _add(shots, sums, in_words, counted & ~learns[outcomes.circuits], reading, places)
            checks.add(*outcomes, counted=counted)
    sums *= (table.weights[:count] * manifest.stratum_shares[cells])[:, None]
    return Sums(shots, sums, checks)
