"""Counting an expression's terms and multiplications, far more quickly than it is expanded.

Each Pauli string is reduced to a short linear hash, so the hash of a product is the XOR of its
factors'. Coefficients are left out, and so terms that would cancel are counted.
"""

import re
import zlib

from urcc_hw.core.pauli import Pauli
from urcc_hw.problem.formula_syntax import MAX_NESTING
from urcc_hw.problem.operators.algebra import as_operator
from urcc_hw.problem.operators.budget import Budget
from urcc_hw.problem.operators.expression import POWERS, ExpressionReader
from urcc_hw.problem.operators.terms import Labelling
from urcc_hw.problem.operators.tokens import CONJUGATE

_ALL_ONES = 0xFFFFFFFF


def _hash(pauli: Pauli, size: int) -> int:
    """Return a string's CRC without the inversions, which would spoil its linearity."""
    bits = pauli.z << size | pauli.x
    return zlib.crc32(bits.to_bytes(bits.bit_length() // 8 + 1), _ALL_ONES) ^ _ALL_ONES


class _TermCounter:
    """A walk over an expression's sums, products and powers. The reader works out the rest."""

    def __init__(self, reader: ExpressionReader, repeats: int) -> None:
        self.reader, self.repeats, self.factors = reader, repeats, 0

    def sum(self, depth: int) -> set[int]:
        strings = self.product(depth)
        while self.reader.take("+", "-"):
            if re.fullmatch(CONJUGATE, self.reader.token()):
                self.reader.position += 1
            else:
                strings |= self.product(depth)
        return strings

    def product(self, depth: int) -> set[int]:
        strings = self.factor(depth)
        while self.reader.take("*", "@", "/", "%") or self.reader.stands_beside():
            strings = self.times(strings, self.factor(depth))
        return strings

    def factor(self, depth: int) -> set[int]:
        reader = self.reader
        self.factors += 1
        while reader.take("+", "-"):
            pass
        if depth < MAX_NESTING and reader.take("("):
            base = self.sum(depth + 1)
            reader.take(")")
        else:
            base = {_hash(pauli, reader.labelling.size) for pauli in as_operator(reader.atom())}
        strings = base
        if reader.take("**", "^") and (power := reader.exponent()) in POWERS:
            for _ in range(POWERS.index(power)):  # type: ignore[arg-type]
                strings = self.times(strings, base)
        return strings

    def times(self, left: set[int], right: set[int]) -> set[int]:
        self.reader.budget.spend_on_product(len(left) * len(right), self.repeats)
        return {one ^ other for one in left for other in right}


def count_expression(text: str, labelling: Labelling, budget: Budget, repeats: int = 1) -> int:
    """Return the number of an expression's terms, and pay for expanding it `repeats` times."""
    counter = _TermCounter(ExpressionReader(text, labelling._replace(budget=budget)), repeats)
    terms = len(counter.sum(0))
    if labelling.counts:  # On a lattice even small products add up, as the text is read again.
        budget.spend(multiplications=counter.factors * repeats)
    return terms
