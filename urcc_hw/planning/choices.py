"""The named options of a batch, and the defaults. It imports no library."""

from collections.abc import Collection
from typing import Any

from urcc_hw.core.choices import DEFAULT_OVERHEAD, DEFAULT_SHOTS, DIALECT_NAMES, MAX_LEVEL
from urcc_hw.frames.table import FRAMES
from urcc_hw.gatesets.table import GATE_SETS
from urcc_hw.measurement.table import GROUPINGS
from urcc_hw.sampling.table import METHODS

CHOICES: dict[str, Collection[str]] = {
    "method": METHODS,
    "frame": ("auto", *FRAMES),
    "grouping": GROUPINGS,
    "allotment": ("variance", "norm"),
    "gateset": GATE_SETS,
    "dialect": DIALECT_NAMES,
}
DEFAULTS: dict[str, Any] = {
    "shots": DEFAULT_SHOTS,
    "seed": 0,
    "overhead": DEFAULT_OVERHEAD,
    "optimize": MAX_LEVEL,
    "synthesis_bias": 0.0,
    **{name: next(iter(choices)) for name, choices in CHOICES.items()},
}
