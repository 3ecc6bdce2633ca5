import itertools

import numba
import numpy as np

from urcc_hw.core.pauli import Pauli, pauli_words
from urcc_hw.core.pauli_kernels import anticommute, multiply_from_left

import reference


def test_products_and_commutation_match_matrices_across_a_word_boundary():
    @numba.njit
    def multiply(factor, product):
        return anticommute(factor, product), multiply_from_left(factor, product)

    pairs = ["".join(pair) for pair in itertools.product("IXYZ", repeat=2)]
    for left, right in itertools.product(pairs, repeat=2):
        factor, product = pauli_words([Pauli.from_dense("I" * 63 + p) for p in (left, right)], 65)
        clash, power = multiply(factor, product)
        a, b = reference.matrix(left), reference.matrix(right)
        result = reference.matrix(reference.letters_of(product, 65)[63:])
        assert np.allclose(a @ b, 1j**power * result)
        assert clash == np.allclose(a @ b, -b @ a)
