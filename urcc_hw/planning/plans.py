"""The result of planning."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

from urcc_hw.core.tables import byte_size, text_table


@dataclass(frozen=True, kw_only=True)
class PlanRow:
    """The cheapest batch of one method that reaches the error. Gate figures are means a circuit.

    Attributes:
        options: The arguments for `generate` that make this batch, all but the device.
        frame: Its kind. `frame_terms` are applied exactly, in `steps` if it is the Trotter frame.
        t_gates: What Clifford+T would take in this frame, estimated from the number of rotations.
        depth: In two-qubit gates.
        circuits: For each time.
        bias: The largest bias of any estimate; `bias_is_exact` says if it is that or a bound.
        variance_from: "pilot" for a simulated pilot run, "forecast" for an estimate from the laws
            of local weights, or "bounds" for the worst case.
        damping: (1 - gate error) to the power of the two-qubit gates, given a gate error; and
            the same for an idle error, if that is given too.
        cost: Of all circuits at all times, given prices.
        local_weight: The typical weight of a term, where each has its own. It then multiplies the
            error bar, and `overhead`, the whole circuit's weight, does not.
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


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A row for each method that can reach the error. Iterate over it, or look up `[method]`.

    Attributes:
        error: What each row aims for: the half-width of the widest 95% interval, plus any bias.
        recommended: The method with the least cost over damping squared.
        notes: The assumptions, and why any method is left out.
    """

    error: float
    rows: tuple[PlanRow, ...]
    recommended: str
    notes: tuple[str, ...]

    def __iter__(self) -> Iterator[PlanRow]:
        return iter(self.rows)

    def __getitem__(self, method: str) -> PlanRow:
        return {row.method: row for row in self.rows}[method]

    def to_json(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return {**asdict(self), "command": self[self.recommended].command}

    def __str__(self) -> str:
        header = [
            "method",
            "frame",
            "overhead",
            "term's weight",
            "2q gates",
            "T gates",
            "2q depth",
            "circuits",
            "shots",
        ]
        header += ["disk", "bias", "variance", "damping", "cost"]
        lines = [
            f"for 95% intervals of +-{self.error:g}:",
            text_table(header, [_cells(row) for row in self]),
            *self.notes,
            f"recommended: {self.recommended}",
            self[self.recommended].command,
        ]
        return "\n".join(lines)


def _cells(row: PlanRow) -> list[str | None]:
    steps = f"{row.steps} steps" if row.steps > 1 else "1 step"
    return [
        row.method,
        f"{row.frame}, {steps}" if row.steps else row.frame,
        f"{row.overhead:.3g}",
        None if row.local_weight is None else f"{row.local_weight:.3g}",
        f"{row.two_qubit_gates:,.0f}",
        f"{row.t_gates:,.0f}",
        f"{row.depth:,.0f}",
        f"{row.circuits:,}",
        f"{row.shots:,}",
        byte_size(row.disk_bytes),
        f"{'' if row.bias_is_exact else '< '}{row.bias:.2g}",
        row.variance_from,
        None if row.damping is None else f"{row.damping:.3g}",
        None if row.cost is None else f"{row.cost:,.2f}",
    ]
