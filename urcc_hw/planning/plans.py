"""The result of planning."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import InitVar, asdict, dataclass
from typing import Any

from urcc_hw.core.choices import EVERY_OTHER
from urcc_hw.core.errors import InputError
from urcc_hw.core.tables import byte_size, duration, text_table
from urcc_hw.sampling.table import METHODS


@dataclass(frozen=True, kw_only=True)
class PlanRow:
    """The cheapest batch of one method for the error.

    The steps, the gates, the depth and the damping are means over the circuits of the deepest
    `time`. The disk, the cost and the device's time count all times.

    Attributes:
        options: The arguments for `generate` that make this batch, all but the device.
        frame: Its kind. `frame_terms` are applied exactly, in `steps` if it is the Trotter frame.
        t_gates: What Clifford+T would take in this frame, estimated from the number of rotations.
        depth: In two-qubit gates.
        circuits: For each time.
        bias: The largest bias of any estimate. It is a bound, unless `bias_is_exact`, or
            `bias_is_estimated` from a small piece of the lattice.
        reaches_error: False if the bias leaves too little of the error for the interval.
        limiting_observable: The one that sets the size, at `limiting_time`.
        variance_from: "pilot" for a simulated pilot run, "piece" for one on small pieces of the
            lattice, or "bounds" for the worst case.
        damping: What the errors in its terms' light cones leave of the observable that keeps the
            least, if a gate error is given or the device states one. No assumed rate is in it.
        cost: Of all circuits at all times, given prices.
        device_seconds: The time of all shots, if the device states what a shot takes.
        local_weight: The typical weight of a term, where each has its own. It then multiplies the
            error bar, and `overhead`, the whole circuit's weight, does not.
        randomisations: The circuits that share a draw. `circuits` counts them all.
        noise_weight: With `cancel_noise`, the typical weight that the noise adds to a term.
        extrapolate: Whether the sizes are for `estimate` with `extrapolate`.
        learning_circuits: Those that learn the noise, with `learning_shots` in all. They are in
            the disk, the cost and the device's time, and not in `circuits`.
    """

    method: str
    overhead: float
    segments: int
    frame: str
    frame_terms: int
    steps: int
    two_qubit_gates: float
    t_gates: float
    depth: float
    circuits: int
    shots: int
    disk_bytes: int
    bias: float
    bias_is_exact: bool
    variance_from: str
    damping: float | None
    cost: float | None
    options: dict[str, Any]
    command: str
    local_weight: float | None = None
    time: float = 0.0
    limiting_observable: str = ""
    limiting_time: float = 0.0
    bias_is_estimated: bool = False
    reaches_error: bool = True
    device_seconds: float | None = None
    randomisations: int = 1
    noise_weight: float | None = None
    extrapolate: bool = False
    learning_circuits: int = 0
    learning_shots: int = 0


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A row for each method that can be planned. Iterate over it, or look up `[method]`.

    A method that was left out as hopeless is planned when you look it up.

    Attributes:
        error: What each row aims for: the half-width of the widest 95% interval, plus any bias.
            It is by observable if it was given so.
        recommended: The method with the least cost over damping squared, or None if no row both
            reaches the error and keeps a signal.
        notes: Where the numbers come from, and why any method is left out.
        longest_time: Where no signal survives, about the longest time at which one would.
    """

    error: float | dict[str, float]
    rows: tuple[PlanRow, ...]
    recommended: str | None
    notes: tuple[str, ...]
    longest_time: float | None = None
    _alone: InitVar[Callable[..., "Plan"] | None] = None  # It plans the `method` that it is given.

    def __post_init__(self, _alone: Callable[..., "Plan"] | None) -> None:
        object.__setattr__(self, "_plan_alone", _alone)

    def __iter__(self) -> Iterator[PlanRow]:
        return iter(self.rows)

    def __getitem__(self, method: str) -> PlanRow:
        rows = {row.method: row for row in self.rows}
        if method not in rows and method in METHODS and (alone := vars(self)["_plan_alone"]):
            with contextlib.suppress(InputError):
                return alone(method=method)[method]
        return rows[method]

    def to_json(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return {**asdict(self), "command": self.recommended and self[self.recommended].command}

    def __str__(self) -> str:
        cells = [_cells(row) for row in self]
        lines = [
            f"for 95% intervals of {_spelled(self.error)}, with the gates of t = "
            f"{max(row.time for row in self):g}:",
            text_table(list(cells[0]), [list(row.values()) for row in cells]),
            *self.notes,
            f"recommended: {self.recommended or 'nothing'}",
            *([self[self.recommended].command] if self.recommended else []),
        ]
        return "\n".join(lines)


def _spelled(error: float | dict[str, float]) -> str:
    if not isinstance(error, dict):
        return f"+-{error:g}"
    named = [f"+-{size:g} for {name}" for name, size in error.items() if name != EVERY_OTHER]
    others = [f"+-{error[EVERY_OTHER]:g} for any other"] if EVERY_OTHER in error else []
    return ", ".join(named + others)


def _cells(row: PlanRow) -> dict[str, str | None]:
    steps = f"{row.steps} steps" if row.steps > 1 else "1 step"
    mark = "" if row.bias_is_exact else "~ " if row.bias_is_estimated else "< "
    return {
        "method": row.method,
        "frame": f"{row.frame}, {steps}" if row.steps else row.frame,
        "overhead": f"{row.overhead:.3g}",
        "term's weight": None if row.local_weight is None else f"{row.local_weight:.3g}",
        "noise's weight": None if row.noise_weight is None else f"{row.noise_weight:.3g}",
        "2q gates": f"{row.two_qubit_gates:,.0f}",
        "T gates": f"{row.t_gates:,.0f}",
        "2q depth": f"{row.depth:,.0f}",
        "circuits": f"{row.circuits:,}",
        "shots": f"{row.shots:,}",
        "randomisations": f"{row.randomisations:,}" if row.randomisations > 1 else None,
        "learning": f"{row.learning_circuits:,} x {row.learning_shots // row.learning_circuits:,}"
        if row.learning_circuits
        else None,
        "sized by": f"{row.limiting_observable}, t = {row.limiting_time:g}",
        "disk": byte_size(row.disk_bytes),
        "bias": f"{mark}{row.bias:.2g}",
        "variance": row.variance_from,
        "damping": None if row.damping is None else f"{row.damping:.3g}",
        "device time": None if row.device_seconds is None else duration(row.device_seconds),
        "cost": None if row.cost is None else f"{row.cost:,.2f}",
    }
