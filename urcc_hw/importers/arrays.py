"""NumPy arrays inside result files, read without trusting their headers."""

import io

import numpy as np
from numpy.lib import format as npy

from urcc_hw.core.errors import InputError

MAX_ARRAY_BYTES = 500_000_000


def npy_array(content: bytes) -> np.ndarray:
    """Read an array in .npy form, without unpickling or allocating what its header claims."""
    stream = io.BytesIO(content)
    old = npy.read_magic(stream) == (1, 0)
    shape, by_column, kind = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
        stream
    )
    if kind.kind not in "biu":
        raise InputError("an array does not hold bits; check that this is the raw result")
    return np.frombuffer(content, kind, offset=stream.tell()).reshape(
        shape, order="F" if by_column else "C"
    )
