"""The options that define a batch."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from urcc_hw.batch.choices import CHOICES
from urcc_hw.core.choices import MAX_LEVEL, MAX_SCALE, MAX_STEPS, MAX_WEIGHT
from urcc_hw.core.errors import (
    InputError,
    require_at_least,
    require_between,
    require_choice,
    require_integer,
    shown,
)
from urcc_hw.core.random_streams import MAX_SEED
from urcc_hw.core.register import Register
from urcc_hw.gatesets.gate_set import GateSet
from urcc_hw.gatesets.table import GATE_SETS
from urcc_hw.measurement.cells import MIN_CIRCUITS
from urcc_hw.problem.model import Problem
from urcc_hw.sampling.segments import MAX_SEGMENTS
from urcc_hw.sampling.table import METHODS

MAX_CIRCUITS = 100_000_000
MAX_SHOTS = 100_000_000


def _checked_scales(given: Any) -> tuple[float, ...] | None:
    if given is None:
        return None
    listed = isinstance(given, Iterable) and not isinstance(given, str)
    scales = sorted(
        require_at_least("a noise scale", own, 1, MAX_SCALE) for own in (given if listed else ())
    )
    if scales[:1] != [1] or len(set(scales)) < len(scales):
        raise InputError(
            f"the noise scales are {shown(given)}; give a list of different ones with 1 among "
            "them, such as 1,3,5"
        )
    return tuple(map(float, scales)) if len(scales) > 1 else None


@dataclass(kw_only=True)
class Options:
    """Checked on construction; None is left to a default or a plan. `generate` documents them."""

    circuits: int | None = None
    shots: int | None = None
    seed: int = 0
    overhead: float | None = None
    segments: int | None = None
    steps: int | None = None
    method: str = "urcc"
    frame: str = "auto"
    optimize: int = MAX_LEVEL
    grouping: str = "auto"
    allotment: str = "variance"
    gateset: str = "cz"
    synthesis_bias: float = 0.0
    dialect: str = "qasm3"
    twirl: bool = False
    noise_scales: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            require_choice(name, getattr(self, name), choices)
        limits = {
            "circuits": MAX_CIRCUITS,
            "shots": MAX_SHOTS,
            "segments": MAX_SEGMENTS,
            "steps": MAX_STEPS,
        }
        for name, limit in limits.items():
            if getattr(self, name) is not None:
                setattr(self, name, require_integer(name, getattr(self, name), 1, limit))
        self.seed = require_integer("seed", self.seed, 0, MAX_SEED)
        self.optimize = require_integer("optimize", self.optimize, 0, MAX_LEVEL)
        self.synthesis_bias = require_at_least("synthesis bias", self.synthesis_bias, 0)
        if not isinstance(self.twirl, bool):
            raise InputError(f"twirl is {shown(self.twirl)}; give True or False")
        self.noise_scales = _checked_scales(self.noise_scales)
        _ = self.gate_set  # which refuses what it cannot serve
        if self.steps:
            self._check_steps()
        if self.overhead is not None:
            self.overhead = require_between("overhead", self.overhead, 1, MAX_WEIGHT)
            if self.segments is not None:
                raise InputError("overhead and segments set the same thing; give only one of them")

    def _check_steps(self) -> None:
        own = METHODS[self.method].frame
        if (own or self.frame) not in ("auto", "trotter"):
            raise InputError(
                f"steps are those of the Trotter frame, which {self.method} with --frame "
                f"{self.frame} does not use; leave out --steps"
            )
        if own:  # the method is the formula itself
            if self.segments not in (None, self.steps):
                raise InputError(f"for {self.method}, steps and segments are one; give only one")
            self.segments, self.steps = self.steps, None

    def with_defaults(self, defaults: Mapping[str, Any]) -> "Options":
        """With the shots filled in, and the overhead where the method has one."""
        sampled = METHODS[self.method].random and self.segments is None
        overhead = self.overhead or (defaults["overhead"] if sampled else None)
        return replace(self, shots=self.shots or defaults["shots"], overhead=overhead)

    def register(self, problem: Problem) -> Register:
        return METHODS[self.method].register(problem.qubits)

    @property
    def gate_set(self) -> GateSet:
        return GATE_SETS[self.gateset](self.dialect, self.optimize, self.synthesis_bias)

    @property
    def scales(self) -> tuple[float, ...]:
        return self.noise_scales or (1,)

    @property
    def dressed(self) -> bool:
        """Whether the two-qubit gates are twirled or folded, which no compiler may then undo."""
        return self.twirl or bool(self.noise_scales)

    @property
    def signed_words(self) -> bool:
        """Whether synthesis draws from signed mixtures, which now and then flip a weight."""
        return not (GATE_SETS[self.gateset].exact or self.synthesis_bias)

    @property
    def centring(self) -> bool:
        """Centring needs the weighted sign's mean to be exactly 1, which biased words spoil."""
        return not self.synthesis_bias


def require_circuits(circuits: int, groups: int, times: int, scales: int) -> None:
    fewest, each = MIN_CIRCUITS * groups * scales, " at each noise scale" * (scales > 1)
    if circuits < fewest:
        raise InputError(
            f"{circuits} circuit(s) are too few for an error bar, which needs {MIN_CIRCUITS} in "
            f"each of the {groups} measurement group(s){each}; use --circuits {fewest} or more"
        )
    if circuits * times > MAX_CIRCUITS:
        raise InputError(
            f"{circuits * times:,} circuits are over {MAX_CIRCUITS:,}; split the batch"
        )
