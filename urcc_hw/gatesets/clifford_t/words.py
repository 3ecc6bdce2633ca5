"""Words in H, S, T and X that approximate a Z rotation, each verified here before it is used."""

import contextlib
import functools
import os
import re
import threading
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import mpmath

from urcc_hw.core.cache import cache_folder

# pygridsynth sets mpmath's global precision and reseeds a generator of its own.
_LIBRARY_LOCK = threading.Lock()
# Its epsilon is a looser measure than ours, and is not always met: try a range, loosest first.
_EPSILON_FACTORS = (2.0, 1.6, 1.0, 0.5, 0.1, 0.01)
_EIGHTHS_OF_PHASE = {"T": 1, "S": 2}
_mp = mpmath.mp.clone()
_mp.dps = 60


class Word(NamedTuple):
    """A unitary [[a, -b*], [b, a*]] up to phase. Its letters are in time order."""

    letters: str
    multiplier: complex  # a*^2: what it multiplies a coherence by, once twirled with powers of S
    flip_probability: float  # |b|^2
    error: float  # the operator-norm distance from the rotation, at the best global phase


def measure_word(letters: str, angle: float) -> Word:
    """Multiply the word out exactly, in the integers extended by w = exp(i pi / 4)."""
    top, bottom = [1, 0, 0, 0], [0, 0, 0, 0]  # the first column, in powers of w
    determinant = 0  # as a power of w
    for letter in letters:
        if letter in _EIGHTHS_OF_PHASE:
            for _ in range(_EIGHTHS_OF_PHASE[letter]):
                bottom = [-bottom[3], *bottom[:3]]
        elif letter == "H":
            pairs = list(zip(top, bottom, strict=True))
            top, bottom = [p + q for p, q in pairs], [p - q for p, q in pairs]
        else:
            top, bottom = bottom, top
        determinant += _EIGHTHS_OF_PHASE.get(letter, 4)
    scale = _mp.expjpi(_mp.mpf(-determinant) / 8) / _mp.sqrt(2) ** letters.count("H")
    a = scale * _mp.polyval(top[::-1], _mp.expjpi(_mp.mpf(1) / 4))
    overlap = abs((a * _mp.expj(_mp.mpf(angle) / 2)).real)
    error = float(_mp.sqrt(abs(2 - 2 * overlap)))
    return Word(letters, complex(a.conjugate() ** 2), float(abs(1 - abs(a) ** 2)), error)


def _from_library(angle: float, epsilon: float) -> str:
    from pygridsynth.gridsynth import gridsynth_gates

    product = gridsynth_gates(mpmath.mpf(angle), mpmath.mpf(epsilon), up_to_phase=True)
    return product.replace("W", "")[::-1]


def _search(angle: float, precision: float) -> Word:
    # Near a multiple of pi/4 the library spends many T gates where one, or none, is enough.
    nearest = measure_word("T" * (round(angle / float(_mp.pi / 4)) % 8), angle)
    if nearest.error <= precision and len(nearest.letters) < 2:
        return nearest
    for factor in _EPSILON_FACTORS:
        with contextlib.suppress(ArithmeticError, ValueError, RecursionError):
            word = measure_word(_from_library(angle, min(factor * precision, 1.0)), angle)
            if word.error <= precision:
                return word
    raise RuntimeError(f"pygridsynth found no word within {precision:g} of rz({angle!r})")


@functools.cache
def _folder() -> Path:
    return cache_folder() / f"words-{version('pygridsynth')}"


@functools.cache
def _stored_word(angle: float, precision: float) -> Word:
    path = _folder() / precision.hex() / angle.hex()
    with contextlib.suppress(OSError, ValueError):
        if stored := re.fullmatch(r"([HSTX]*)\n", path.read_text()):
            word = measure_word(stored[1], angle)
            if word.error <= precision:
                return word
    word = _search(angle, precision)
    with contextlib.suppress(OSError):  # The cache only saves time.
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f"{path.name}-{os.getpid()}")
        partial.write_text(word.letters + "\n")
        partial.replace(path)
    return word


def word_for(angle: float, precision: float) -> Word:
    """Return a word within `precision` of rz(angle).

    Each word is synthesised once, and kept on disk.
    """
    with _LIBRARY_LOCK:
        return _stored_word(angle, precision)
