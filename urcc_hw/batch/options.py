"""The options that define a batch."""

from dataclasses import dataclass

from urcc_hw.core.choices import CHOICES, DEFAULT_OVERHEAD, MAX_LEVEL, MAX_WEIGHT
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
    synthesis_bias: float
    dialect: str

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            require_choice(name, getattr(self, name), choices)
        if self.circuits is not None:
            self.circuits = require_integer("circuits", self.circuits, 1, MAX_CIRCUITS)
        self.shots = require_integer("shots", self.shots, 1, MAX_SHOTS)
        self.seed = require_integer("seed", self.seed, 0, MAX_SEED)
        self.optimize = require_integer("optimize", self.optimize, 0, MAX_LEVEL)
        self.overhead, self.segments = sampling_size(self.overhead, self.segments)
        if isinstance(self.synthesis_bias, int | float) and self.synthesis_bias == 0:
            self.synthesis_bias = 0.0
        else:
            self.synthesis_bias = require_between("synthesis bias", self.synthesis_bias, 0)
            if self.gateset != "clifford+t":
                raise InputError(
                    "a synthesis bias is only for Clifford+T; add --gateset clifford+t"
                )


def sampling_size(overhead: float | None, segments: int | None) -> tuple[float | None, int | None]:
    """Exactly one of the two, checked."""
    if segments is None:
        given = DEFAULT_OVERHEAD if overhead is None else overhead
        return require_between("overhead", given, 1, MAX_WEIGHT), None
    if overhead is not None:
        raise InputError("overhead and segments set the same thing; give only one of them")
    return None, require_integer("segments", segments, 1, MAX_SEGMENTS)
