"""Pauli strings and their real linear combinations."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# An axis is its x bit plus twice its z bit, so the product of two axes is their XOR.
X, Z, Y = 1, 2, 3
LETTERS = "IXZY"
_X_BITS, _Z_BITS = str.maketrans(LETTERS, "0101"), str.maketrans(LETTERS, "0011")


def set_bits(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


class Pauli(NamedTuple):
    """A Hermitian Pauli string. Bit q of `x` and of `z` give its axis on qubit q."""

    x: int = 0
    z: int = 0

    @classmethod
    def on(cls, axes: Iterable[tuple[int, int]]) -> "Pauli":
        """Return the string with the given (qubit, axis) pairs."""
        x = z = 0
        for qubit, axis in axes:
            x |= (axis & 1) << qubit
            z |= (axis >> 1) << qubit
        return cls(x, z)

    @classmethod
    def from_dense(cls, letters: str) -> "Pauli":
        backwards = letters[::-1]
        return cls(int(backwards.translate(_X_BITS), 2), int(backwards.translate(_Z_BITS), 2))

    @classmethod
    def from_label(cls, label: str) -> "Pauli":
        factors = label.split() if label != "I" else []
        return cls.on((int(factor[1:]), LETTERS.index(factor[0])) for factor in factors)

    @property
    def support(self) -> int:
        return self.x | self.z

    @property
    def label(self) -> str:
        """Return the string in sparse form, such as `X0 Y3`."""
        return " ".join(f"{LETTERS[self.axis(q)]}{q}" for q in set_bits(self.support)) or "I"

    def axis(self, qubit: int) -> int:
        return (self.x >> qubit & 1) | (self.z >> qubit & 1) << 1

    def fits(self, basis: "Pauli") -> bool:
        """Return whether measuring every qubit along its axis in `basis` measures this string."""
        return self == (basis.x & self.support, basis.z & self.support)

    def commutes(self, other: "Pauli") -> bool:
        return ((self.x & other.z) ^ (self.z & other.x)).bit_count() % 2 == 0

    def times(self, other: "Pauli") -> tuple["Pauli", int]:
        """Return the string S and the power k in `self` `other` = i^k S."""
        x, z = self.x ^ other.x, self.z ^ other.z
        power = (
            (self.x & self.z).bit_count() + (other.x & other.z).bit_count() - (x & z).bit_count()
        )
        return Pauli(x, z), (power + 2 * (self.z & other.x).bit_count()) % 4

    def dense(self, qubits: int) -> str:
        """Return a letter for each qubit, with qubit 0 first, such as `XIIY`."""
        return "".join(LETTERS[self.axis(qubit)] for qubit in range(qubits))


IDENTITY = Pauli()


@dataclass(frozen=True)
class PauliSum:
    """A sum of distinct Pauli strings with real, non-zero coefficients."""

    terms: dict[Pauli, float]

    @classmethod
    def of(cls, terms: Iterable[tuple[Pauli, float]]) -> "PauliSum":
        totals: dict[Pauli, float] = {}
        for pauli, coefficient in terms:
            totals[pauli] = totals.get(pauli, 0.0) + coefficient
        return cls({pauli: total for pauli, total in totals.items() if total != 0})

    @classmethod
    def from_json(cls, terms: dict[str, float]) -> "PauliSum":
        return cls({Pauli.from_label(label): float(value) for label, value in terms.items()})

    def to_json(self) -> dict[str, float]:
        return {pauli.label: coefficient for pauli, coefficient in self.terms.items()}

    @property
    def constant(self) -> float:
        return self.terms.get(IDENTITY, 0.0)

    @property
    def traceless(self) -> "PauliSum":
        return PauliSum({pauli: c for pauli, c in self.terms.items() if pauli != IDENTITY})

    @property
    def norm(self) -> float:
        """Return the 1-norm of the coefficients."""
        return math.fsum(map(abs, self.terms.values()))


def words_for(qubits: int) -> int:
    """Return how many 64-bit words hold a mask of `qubits` qubits and one ancilla."""
    return qubits // 64 + 1


def to_words(masks: Iterable[int], words: int) -> np.ndarray:
    """Return masks as the rows of a uint64 array, with the low word first."""
    packed = b"".join(mask.to_bytes(8 * words, "little") for mask in masks)
    return np.frombuffer(packed, "<u8").reshape(-1, words).astype(np.uint64)


def from_mask_words(words: np.ndarray) -> list[int]:
    """Return the masks that `to_words` packed into rows."""
    if words.shape[1] == 1:
        return words[:, 0].tolist()
    return [int.from_bytes(row.tobytes(), "little") for row in words.astype("<u8")]


def pauli_words(paulis: Iterable[Pauli], qubits: int) -> np.ndarray:
    """Return strings as kernels take them: `[string, 0]` is the x words and `[string, 1]` the z."""
    words = words_for(qubits)
    return to_words((mask for pauli in paulis for mask in pauli), words).reshape(-1, 2, words)


def from_words(string: np.ndarray) -> Pauli:
    return Pauli(*(int.from_bytes(words.astype("<u8").tobytes(), "little") for words in string))


def dense_labels(strings: np.ndarray, qubits: int) -> list[str]:
    """Return `Pauli.dense` of each of many strings."""
    bits = np.unpackbits(
        strings.astype("<u8").view(np.uint8), axis=2, count=qubits, bitorder="little"
    )
    letters = np.frombuffer(LETTERS.encode(), np.uint8)[bits[:, 0] + 2 * bits[:, 1]]
    return np.ascontiguousarray(letters).view(f"S{qubits}").ravel().astype(str).tolist()


def norms_by_qubit(coefficients: Mapping[Pauli, float]) -> dict[int, float]:
    """Return, for each qubit, the 1-norm of the terms that act on it."""
    norms: dict[int, float] = {}
    for pauli, coefficient in coefficients.items():
        for qubit in set_bits(pauli.support):
            norms[qubit] = norms.get(qubit, 0.0) + abs(coefficient)
    return norms
