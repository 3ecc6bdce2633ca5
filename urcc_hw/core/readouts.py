"""How the measured bits of circuits give the outcomes of their qubits.

As text, `q1=c0^c2 q3=c3^1` means that qubit 1's outcome is c[0] XOR c[2], and qubit 3's is c[3]
negated. A qubit that is not named counts as 0. An empty text means that qubit q's outcome is c[q].
"""

import functools
import operator
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.core.errors import InputError, shown
from urcc_hw.core.pauli import from_mask_words, set_bits, to_words

_ENTRY = re.compile(r"q([0-9]{1,5})=(?:0|1|(c[0-9]{1,5}(?:\^c[0-9]{1,5})*)(?:\^1)?)")


class Readouts(NamedTuple):
    """Circuit i has the next `sizes[i]` rows. One with no rows reads qubit q from bit q."""

    sizes: np.ndarray
    qubits: np.ndarray  # [row]
    masks: np.ndarray  # [row, word]: the bits whose parity is that qubit's outcome
    negated: np.ndarray  # [circuit, word]: the qubits whose outcomes are then negated

    @classmethod
    def plain(cls, circuits: int, words: int) -> "Readouts":
        """Return the readouts of circuits in which every bit is its qubit's outcome."""
        no_rows = np.zeros(0, np.int16), np.zeros((0, words), np.uint64)
        return cls(np.zeros(circuits, np.int16), *no_rows, np.zeros((circuits, words), np.uint64))

    @classmethod
    def of_rows(
        cls, sizes: np.ndarray, qubits: np.ndarray, masks: np.ndarray, negated: np.ndarray
    ) -> "Readouts":
        """Build the readouts from rows of which each says whether it is `negated`."""
        by_circuit = np.zeros((len(sizes), masks.shape[1]), np.uint64)
        bits = negated.astype(np.uint64) << (qubits & 63).astype(np.uint64)
        np.bitwise_xor.at(by_circuit, (np.repeat(np.arange(len(sizes)), sizes), qubits >> 6), bits)
        return cls(sizes.astype(np.int16), qubits.astype(np.int16), masks, by_circuit)

    @classmethod
    def from_texts(cls, texts: Sequence[str], bits: int, words: int) -> "Readouts":
        parsed = [parse_readout(text, bits) for text in texts]
        return cls(
            np.array([len(rows) for rows, _ in parsed], np.int16),
            np.array([qubit for rows, _ in parsed for qubit, _ in rows], np.int16),
            to_words((mask for rows, _ in parsed for _, mask in rows), words),
            to_words((negated for _, negated in parsed), words),
        )

    def repeated(self, counts: np.ndarray) -> "Readouts":
        """Return the readouts with each circuit's repeated so many times."""
        sizes, ends = self.sizes.repeat(counts), np.cumsum(self.sizes).repeat(counts)
        rows = np.arange(sizes.sum()) + np.repeat(ends - np.cumsum(sizes), sizes)
        return Readouts(sizes, self.qubits[rows], self.masks[rows], self.negated.repeat(counts, 0))

    def with_flipped_bits(self, flips: np.ndarray) -> "Readouts":
        """Return the readouts once an X precedes the measurements in `flips[circuit, bit]`."""
        padded = np.zeros((len(flips), 64 * self.masks.shape[1]), bool)
        padded[:, : flips.shape[1]] = flips
        flipped = np.packbits(padded, axis=1, bitorder="little").view("<u8")
        odd = np.bitwise_count(self.masks & np.repeat(flipped, self.sizes, axis=0)).sum(axis=1) & 1
        changes = self.of_rows(self.sizes, self.qubits, self.masks, odd).negated
        changes[self.sizes == 0] = flipped[self.sizes == 0]
        return self._replace(negated=self.negated ^ changes)

    def texts(self, bits: int, in_full: bool = False) -> list[str]:
        """Spell each circuit's readout. A plain one is empty, unless it is wanted `in_full`."""
        rows = list(zip(self.qubits.tolist(), from_mask_words(self.masks), strict=True))
        ends = np.cumsum(self.sizes).tolist()
        return [
            _text(tuple(rows[end - size : end]), negated, bits)
            if size or negated or in_full
            else ""
            for size, end, negated in zip(
                self.sizes.tolist(), ends, from_mask_words(self.negated), strict=True
            )
        ]


def qubits_read(
    readouts: Readouts, places: np.ndarray | None, circuit: int, masks: Sequence[int], bits: int
) -> np.ndarray:
    """Return [mask, qubit]: the measured qubits whose parity is that of each mask's outcomes.

    Bit j of a circuit measures the qubit `places[circuit, j]`, or else qubit j.
    """
    if size := int(readouts.sizes[circuit]):
        first = int(readouts.sizes[:circuit].sum())
        rows = slice(first, first + size)
        sources = dict(
            zip(readouts.qubits[rows].tolist(), from_mask_words(readouts.masks[rows]), strict=True)
        )
        masks = [
            functools.reduce(operator.xor, (sources.get(q, 0) for q in set_bits(mask)), 0)
            for mask in masks
        ]
    words = to_words(masks, readouts.masks.shape[1]).view(np.uint8)
    by_bit = np.unpackbits(words, axis=1, count=bits, bitorder="little").view(bool)
    return by_bit if places is None else by_bit.take(np.argsort(places[circuit]), axis=1)


_Rows = tuple[tuple[int, int], ...]  # each a qubit, and the mask of its bits


@functools.cache
def _plain_rows(bits: int) -> _Rows:
    return tuple((qubit, 1 << qubit) for qubit in range(bits))


@functools.lru_cache(maxsize=50_000)
def _entry(qubit: int, mask: int, negated: int) -> str:
    sources = [f"c{bit}" for bit in set_bits(mask)]
    return f"q{qubit}={'^'.join([*sources, '1'] if negated else sources) or 0}"


def _text(rows: _Rows, negated: int, bits: int) -> str:
    return " ".join([_entry(q, mask, negated >> q & 1) for q, mask in rows or _plain_rows(bits)])


@functools.lru_cache(maxsize=1000)
def parse_readout(text: str, bits: int) -> tuple[_Rows, int]:
    """Return one circuit's rows, and the mask of its negated qubits."""
    rows, negated = [], 0
    for entry in text.split():
        match = _ENTRY.fullmatch(entry)
        sources = [int(name[1:]) for name in match[2].split("^")] if match and match[2] else []
        if not match or max([int(match[1]), *sources]) >= bits or len(set(sources)) < len(sources):
            raise InputError(f"{shown(entry)} is not the readout of a qubit;")
        rows.append((int(match[1]), sum(1 << bit for bit in sources)))
        negated |= entry.endswith(("=1", "^1")) << int(match[1])
    return () if tuple(rows) == _plain_rows(bits) else tuple(rows), negated
