import numba
import numpy as np
from scipy import stats

from urcc_hw.core.random_streams import start_stream, uniform


@numba.njit
def numbers(seed, circuit, purpose, count):
    stream = np.empty(4, np.uint64)
    start_stream(stream, seed, circuit, purpose)
    state = stream.copy()
    return state, [uniform(stream) for _ in range(count)]


def plain_xoshiro(s, count):
    def rotate(word, bits):
        return (word << bits | word >> 64 - bits) % 2**64

    for _ in range(count):
        yield ((rotate((s[0] + s[3]) % 2**64, 23) + s[0]) % 2**64 >> 11) / 2**53
        c, d = s[2] ^ s[0], s[3] ^ s[1]
        s = [s[0] ^ d, s[1] ^ c, c ^ (s[1] << 17) % 2**64, rotate(d, 45)]


def test_the_generator_equals_its_plain_twin():
    state, drawn = numbers(2**63 - 1, 5, 0, 200)
    assert drawn == list(plain_xoshiro(state.tolist(), 200))


def test_neighbouring_streams_are_uniform_and_unrelated():
    keys = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]
    firsts = np.array(
        [[numbers(s, 2 * k + c, p, 1)[1][0] for k in range(5000)] for s, c, p in keys]
    )
    assert stats.kstest(firsts.ravel(), "uniform").pvalue > 1e-4
    assert np.abs(np.corrcoef(firsts) - np.eye(4)).max() < 4.5 / np.sqrt(5000)
