"""What local weights need of a part's record: each setting's patches, and each circuit's events."""

import hashlib
from collections.abc import Sequence

import numpy as np

from urcc_hw.batch.blocks import StoredBlock, narrowed, packed_block
from urcc_hw.core.sparse_strings import SparseStrings
from urcc_hw.sampling.patches import Events, Patches

_EVENT_ARRAYS = (
    "events.sizes",
    "events.patches",
    "events.flips",
    "events.lengths",
    "events.factors",
)


def patches_block(setting: int, patches: Patches) -> bytes:
    arrays = patches._asdict() | {"first": narrowed(np.diff(patches.first))}
    return packed_block({"patches": setting}, arrays | {"factors": narrowed(patches.factors)})


def layout_digest(by_setting: Sequence[Patches]) -> str:
    """Return a hash of what the patches' numbers mean, which is free of rounding."""
    columns = (column for patches in by_setting for column in (patches.first, patches.factors))
    return hashlib.sha256(b"".join(column.tobytes() for column in columns)).hexdigest()


def event_arrays(events: Events) -> dict[str, np.ndarray]:
    sizes, lengths = np.diff(events.offsets), np.diff(events.strings.first)
    counts = sizes, events.patches, events.flips, lengths, events.strings.factors
    columns = map(narrowed, counts)
    return dict(zip(_EVENT_ARRAYS, columns, strict=True))


def _offsets(sizes: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def patches_in(block: StoredBlock) -> Patches:
    arrays = {name: array.copy() for name, array in block.arrays().items()}
    wide = {"first": _offsets(arrays["first"]), "factors": arrays["factors"].astype(np.int32)}
    return Patches(**arrays | wide)


def events_in(blocks: Sequence[StoredBlock]) -> Events:
    """Read the events of some blocks' circuits. They come first, so that the rest stays packed."""
    columns = zip(*(block.arrays(len(_EVENT_ARRAYS)).values() for block in blocks), strict=True)
    sizes, patches, flips, lengths, factors = map(np.concatenate, columns)
    strings = SparseStrings(_offsets(lengths), factors.astype(np.int32))
    return Events(_offsets(sizes), patches.astype(np.int32), flips.astype(bool), strings)
