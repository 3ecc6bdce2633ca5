import numpy as np
import pytest

from urcc_hw import InputError
from urcc_hw.core.pauli import words_for
from urcc_hw.core.readouts import Readouts


def random_text(rng, bits):
    entries = []
    for qubit in np.flatnonzero(rng.random(bits) < rng.choice([0, 0.5])):
        sources = [f"c{bit}" for bit in np.flatnonzero(rng.random(bits) < 2 / bits)]
        entries.append(f"q{qubit}={'^'.join(sources + ['1'][: rng.integers(2)]) or 0}")
    return " ".join(entries)


def outcomes(text, measured):
    if not text:
        return list(measured)
    values, found = {f"c{bit}": int(b) for bit, b in enumerate(measured)}, [0] * len(measured)
    for qubit, sources in (entry.split("=") for entry in text.split()):
        found[int(qubit[1:])] = sum((values | {"0": 0, "1": 1})[s] for s in sources.split("^")) % 2
    return found


@pytest.mark.parametrize("bits", [3, 64, 65, 150])
def test_texts_survive_as_arrays_and_flipped_bits_give_the_same_outcomes(bits):
    rng = np.random.default_rng(bits)
    texts = [random_text(rng, bits) for _ in range(30)]
    readouts = Readouts.from_texts(texts, bits, words_for(bits))
    assert readouts.texts(bits) == texts and "" in texts
    flips, measured = rng.integers(0, 2, (2, 30, bits))
    flipped = readouts.with_flipped_bits(flips.astype(bool)).texts(bits)
    assert list(map(outcomes, flipped, measured ^ flips)) == list(map(outcomes, texts, measured))
    assert Readouts.from_texts(flipped, bits, words_for(bits)).texts(bits) == flipped


@pytest.mark.parametrize("text", ["q3=c0", "q0=c3", "q0=c1^c1", "q0=", "q0=c1^0", "c0", "q0=1^c1"])
def test_a_text_that_is_no_readout_is_refused(text):
    with pytest.raises(InputError, match="not the readout"):
        Readouts.from_texts([text], 3, 1)
