"""A file of blocks, each of some named arrays, which can be appended to and read in pieces.

A block is one line of JSON, and then `bytes` bytes: the arrays, one after another, under zlib.
"""

import json
import math
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

Arrays = Mapping[str, np.ndarray]
_LONGEST_HEADER = 10_000


def narrowed(counts: np.ndarray) -> np.ndarray:
    return counts.astype(np.min_scalar_type(int(counts.max(initial=0))))


def packed_block(label: Mapping[str, Any], arrays: Arrays) -> bytes:
    content = zlib.compress(b"".join(array.tobytes() for array in arrays.values()), 1)
    shapes = {name: (array.dtype.str, array.shape) for name, array in arrays.items()}
    header = json.dumps({**label, "bytes": len(content), "arrays": shapes}, separators=(",", ":"))
    return header.encode() + b"\n" + content


class StoredBlock(NamedTuple):
    path: Path
    header: dict[str, Any]
    end: int

    def arrays(self, count: int | None = None) -> dict[str, np.ndarray]:
        """Read the block, or its first so many arrays. It raises `zlib.error` if it is damaged."""
        wanted = list(self.header["arrays"].items())[:count]
        with self.path.open("rb") as stream:
            stream.seek(self.end - self.header["bytes"])
            packed = stream.read(self.header["bytes"])
        if count is None:
            content = zlib.decompress(packed)
        else:
            size = sum(np.dtype(kind).itemsize * math.prod(shape) for _, (kind, shape) in wanted)
            content = zlib.decompressobj().decompress(packed, size)
        arrays, start = {}, 0
        for name, (kind, shape) in wanted:
            arrays[name] = np.frombuffer(content, kind, math.prod(shape), start).reshape(shape)
            start += arrays[name].nbytes
        return arrays


def blocks_in(path: Path) -> Iterator[StoredBlock]:
    """Go through a file's blocks, up to any that was cut short."""
    size = path.stat().st_size
    with path.open("rb") as stream:
        while True:
            try:
                header = json.loads(stream.readline(_LONGEST_HEADER))
                end = stream.seek(header["bytes"], 1)
            except (ValueError, KeyError, TypeError):
                return
            if end > size:
                return
            yield StoredBlock(path, header, end)
