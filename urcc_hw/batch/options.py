"""The options that define a batch."""

from dataclasses import dataclass

from urcc_hw.core.choices import CHOICES, DEFAULT_OVERHEAD, MAX_LEVEL
from urcc_hw.core.errors import InputError, require_between, require_choice, require_integer
from urcc_hw.core.random_streams import MAX_SEED
from urcc_hw.sampling.segments import MAX_SEGMENTS

MAX_CIRCUITS = 100_000_000
MAX_SHOTS = 100_000_000


@dataclass
class Options:
    """Checked on construction. `generate` documents each one."""

    circuits: int | None
    shots: int
    seed: int
    overhead: float | None
    segments: int | None
    method: str
    frame: str
    optimize: int
    grouping: str
    gateset: str
    dialect: str

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            require_choice(name, getattr(self, name), choices)
        if self.circuits is not None:
            self.circuits = require_integer("circuits", self.circuits, 1, MAX_CIRCUITS)
        self.shots = require_integer("shots", self.shots, 1, MAX_SHOTS)
        self.seed = require_integer("seed", self.seed, 0, MAX_SEED)
        self.optimize = require_integer("optimize", self.optimize, 0, MAX_LEVEL)
        if self.segments is None:
            given = DEFAULT_OVERHEAD if self.overhead is None else self.overhead
            self.overhead = require_between("overhead", given, 1, 1e12)
        elif self.overhead is None:
            self.segments = require_integer("segments", self.segments, 1, MAX_SEGMENTS)
        else:
            raise InputError("overhead and segments set the same thing; give only one of them")
