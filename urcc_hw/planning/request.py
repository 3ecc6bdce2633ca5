"""What the user asks for. Planning narrows a request down, until it leaves nothing open."""

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from urcc_hw.batch.options import Options
from urcc_hw.compiler.gates import RZZ
from urcc_hw.core.choices import MAX_LEVEL, MAX_LOCAL_OVERHEAD, MAX_SCALE, MAX_STEPS, MAX_WEIGHT
from urcc_hw.core.errors import (
    InputError,
    require_at_least,
    require_between,
    require_choice,
    require_integer,
    shown,
)
from urcc_hw.core.random_streams import MAX_SEED
from urcc_hw.frames.table import FRAMES
from urcc_hw.measurement.cells import MIN_CIRCUITS
from urcc_hw.planning.choices import CHOICES
from urcc_hw.sampling.segments import MAX_SEGMENTS
from urcc_hw.sampling.table import METHODS

MAX_CIRCUITS = 100_000_000
MAX_SHOTS = 100_000_000
MAX_RANDOMISATIONS = 100_000
_WHOLE_STEPS = 1e-9  # A time this near to a whole number of steps takes no further one.
_LIMITS = {
    "circuits": MAX_CIRCUITS,
    "shots": MAX_SHOTS,
    "segments": MAX_SEGMENTS,
    "steps": MAX_STEPS,
    "randomisations": MAX_RANDOMISATIONS,
}


def _checked_scales(given: Any) -> tuple[float, ...] | None:
    if given is None:
        return None
    listed = given if isinstance(given, Iterable) and not isinstance(given, str) else ()
    scales = sorted(require_at_least("a noise scale", scale, 1, MAX_SCALE) for scale in listed)
    if scales[:1] != [1] or len(set(scales)) < len(scales):
        raise InputError(
            f"the noise scales are {shown(given)}; give a list of different ones with 1 among "
            "them, such as 1,3,5"
        )
    return tuple(map(float, scales)) if len(scales) > 1 else None


@dataclass(frozen=True, kw_only=True)
class Request(Options):
    """The arguments of `generate`, checked on construction. None leaves a choice open."""

    circuits: int | None = None
    shots: int | None = None
    overhead: float | None = None
    segments: int | None = None
    steps: int | None = None
    dt: float | None = None
    frame: str = "auto"
    grouping: str = "auto"
    allotment: str = "variance"
    gate_error: float | None = None

    def __post_init__(self) -> None:
        store = functools.partial(object.__setattr__, self)
        for name, choices in CHOICES.items():
            require_choice(name, getattr(self, name), choices)
        for name, limit in _LIMITS.items():
            if getattr(self, name) is not None:
                store(name, require_integer(name, getattr(self, name), 1, limit))
        store("seed", require_integer("seed", self.seed, 0, MAX_SEED))
        store("optimize", require_integer("optimize", self.optimize, 0, MAX_LEVEL))
        store("synthesis_bias", require_at_least("synthesis bias", self.synthesis_bias, 0))
        for name in ("twirl", "cancel_noise"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} is {shown(getattr(self, name))}; give True or False")
        if not isinstance(self.barriers, bool | None):
            raise InputError(f"barriers is {shown(self.barriers)}; give True or False")
        store("noise_scales", _checked_scales(self.noise_scales))
        # The gate set refuses the options that it cannot serve.
        if not self.gate_set.dialect.takes_barriers and self.barriers:
            raise InputError(
                f"{self.dialect} has no barriers; leave out --barriers, and run folded or twirled "
                "circuits with urcc_hw.execute, which sends them verbatim"
            )
        if self.gate_error is not None:
            store("gate_error", require_at_least("gate error", self.gate_error, 0, 1))
        if self.cancel_noise or self.randomisations > 1:
            self._check_randomising()
            store("twirl", True)
        if self.dt is not None:
            store("dt", require_between("dt", self.dt, 0))
        if self.steps or self.dt:
            self._check_steps()
        if self.steps and METHODS[self.method].frame:  # The method is the formula.
            store("segments", self.steps)
            store("steps", None)
        if self.overhead is not None:
            most = MAX_LOCAL_OVERHEAD if METHODS[self.method].local_weights else MAX_WEIGHT
            store("overhead", require_between("overhead", self.overhead, 1, most))
            if self.segments is not None:
                raise InputError("overhead and segments set the same thing; give only one of them")

    def _check_randomising(self) -> None:
        flag = "--cancel-noise" if self.cancel_noise else "--randomisations"
        if not self.gate_set.exact:
            raise InputError(
                f"{flag} puts Paulis into the angles of rotations, which {self.gateset} lacks; "
                "use --gateset cz"
            )
        if self.cancel_noise and self.gate_set.dialect.pair_kind == RZZ:
            raise InputError(
                "--cancel-noise needs Pauli noise, and an rzz cannot be twirled to that; use "
                "--gateset cz, which becomes a device's ecr or cx where it has one"
            )
        if self.cancel_noise and self.noise_scales:
            raise InputError(
                "--cancel-noise gives every noise scale from the same shots, with no folds; leave "
                "out --noise-scales, and see estimate --extrapolate"
            )

    def in_whole_draws(self, circuits: int) -> int:
        """Round a number of circuits up, so that the last draw has all its randomisations."""
        return -(-circuits // self.randomisations) * self.randomisations

    def _check_steps(self) -> None:
        method_frame = METHODS[self.method].frame
        kind = method_frame or self.frame
        if kind != "auto" and not FRAMES[kind].has_steps:
            raise InputError(
                f"steps are those of the Trotter frame, which {self.method} with --frame "
                f"{self.frame} does not use; leave out {'--dt' if self.dt else '--steps'}"
            )
        if self.dt and (self.steps or (method_frame and self.segments)):
            raise InputError("dt and steps set the same thing; give only one of them")
        if method_frame and self.segments not in (None, self.steps):
            raise InputError(f"for {self.method}, steps and segments are one; give only one")

    def steps_to(self, times: Sequence[float]) -> tuple[int, ...] | None:
        """Return the steps to each time, if `steps` or `dt` fixes them. No step is over `dt`."""
        if not self.dt:
            return (self.steps,) * len(times) if self.steps else None
        if max(times) / self.dt > MAX_STEPS + _WHOLE_STEPS:
            raise InputError(
                f"a dt of {self.dt:g} gives over {MAX_STEPS:,} steps to the time {max(times):g}; "
                "raise --dt"
            )
        return tuple(max(math.ceil(time / self.dt - _WHOLE_STEPS), 1) for time in times)

    def with_defaults(self, defaults: Mapping[str, Any]) -> "Request":
        """Fill in the shots, and the overhead where the method has one."""
        sampled = METHODS[self.method].random and self.segments is None
        overhead = self.overhead or (defaults["overhead"] if sampled else None)
        return replace(self, shots=self.shots or defaults["shots"], overhead=overhead)

    @property
    def options(self) -> Options:
        options = Options(**{field.name: getattr(self, field.name) for field in fields(Options)})
        dialect = self.gate_set.dialect
        usual = dialect.takes_barriers if self.cancel_noise else dialect.barriers_by_default
        usual &= self.dressed
        return replace(options, barriers=usual if self.barriers is None else self.barriers)


def require_circuits(circuits: int, groups: int, settings: int, options: Options) -> None:
    if circuits < (fewest := MIN_CIRCUITS * groups * options.circuits_of_a_draw):
        each = " at each noise scale" if options.noise_scales else ""
        each += f", each with its {options.randomisations} randomisations" * (
            options.randomisations > 1
        )
        raise InputError(
            f"{circuits} circuit(s) are too few for an error bar, which needs {MIN_CIRCUITS} in "
            f"each of the {groups} measurement group(s){each}; use --circuits {fewest} or more"
        )
    if circuits * settings > MAX_CIRCUITS:
        raise InputError(
            f"{circuits * settings:,} circuits are over {MAX_CIRCUITS:,}; split the batch"
        )
