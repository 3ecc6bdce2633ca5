"""Arrays of bits as text."""

import numpy as np


def bitstrings(bits: np.ndarray) -> list[str]:
    """Return each row of zeros and ones as text, with column 0 first."""
    text, width = (bits + ord("0")).astype(np.uint8).tobytes().decode(), bits.shape[1]
    return [text[start : start + width] for start in range(0, len(text), width)]
