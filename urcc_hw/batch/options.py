"""The options that define a batch."""

from dataclasses import dataclass

from urcc_hw.compiler.gates import T
from urcc_hw.core.choices import CHOICES, MAX_LEVEL, MAX_WEIGHT
from urcc_hw.core.errors import (
    InputError,
    require_at_least,
    require_between,
    require_choice,
    require_integer,
)
from urcc_hw.core.random_streams import MAX_SEED
from urcc_hw.qasm.dialects import DIALECTS
from urcc_hw.sampling.segments import MAX_SEGMENTS

MAX_CIRCUITS = 100_000_000
MAX_SHOTS = 100_000_000


@dataclass(kw_only=True)
class Options:
    """Checked on construction; None is left to a default or a plan. `generate` documents them."""

    circuits: int | None = None
    shots: int | None = None
    seed: int = 0
    overhead: float | None = None
    segments: int | None = None
    method: str = "urcc"
    frame: str = "auto"
    optimize: int = MAX_LEVEL
    grouping: str = "ldf"
    allotment: str = "variance"
    gateset: str = "cz"
    synthesis_bias: float = 0.0
    dialect: str = "qasm3"

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            require_choice(name, getattr(self, name), choices)
        limits = {"circuits": MAX_CIRCUITS, "shots": MAX_SHOTS, "segments": MAX_SEGMENTS}
        for name, limit in limits.items():
            if getattr(self, name) is not None:
                setattr(self, name, require_integer(name, getattr(self, name), 1, limit))
        self.seed = require_integer("seed", self.seed, 0, MAX_SEED)
        self.optimize = require_integer("optimize", self.optimize, 0, MAX_LEVEL)
        self.synthesis_bias = require_at_least("synthesis bias", self.synthesis_bias, 0)
        if self.synthesis_bias and self.gateset != "clifford+t":
            raise InputError("a synthesis bias is only for Clifford+T; add --gateset clifford+t")
        if self.gateset == "clifford+t" and T not in DIALECTS[self.dialect].gate_names:
            raise InputError(
                f"the {self.dialect} dialect has no T gate; use qasm3, qasm2 or braket "
                "for Clifford+T"
            )
        if self.overhead is not None:
            self.overhead = require_between("overhead", self.overhead, 1, MAX_WEIGHT)
            if self.segments is not None:
                raise InputError("overhead and segments set the same thing; give only one of them")

    @property
    def centring(self) -> bool:
        """Centring needs the weighted sign's mean to be exactly 1, which biased words spoil."""
        return not self.synthesis_bias
