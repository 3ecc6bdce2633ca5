"""The error rates and the timing of a batch's qubits, and where each number comes from."""

from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean, median
from typing import Any, NamedTuple

import numpy as np

from urcc_hw.core.tables import duration
from urcc_hw.devices.calibration import Calibration
from urcc_hw.devices.layout import Layout

# These are nominal: only what they make cheapest matters. The second is a share of the gate error.
_GATE_ERROR, _IDLE_SHARE = 1e-3, 0.05
_TWIRLED_WAIT = 0.25  # the least share of a gate's error, with two pulses in each wait


class Rate(NamedTuple):
    """The probability of an error, by a circuit's qubit or pair of qubits."""

    values: np.ndarray
    source: str  # It is empty if the rate is only assumed.


class ShotTime(NamedTuple):
    """The seconds that a shot's parts take."""

    reset: float
    readout: float
    layer: float  # of two-qubit gates


class Chip(NamedTuple):
    gate: Rate
    idle: Rate  # of a qubit that waits through a layer of two-qubit gates
    readout: Rate
    shot_time: ShotTime | None

    def seconds(self, depth: float, scales: Sequence[float]) -> float | None:
        """Return the mean time of a shot over the noise scales, if the device states its parts."""
        if not (time := self.shot_time):
            return None
        return time.reset + time.readout + depth * fmean(scales) * time.layer

    def with_twirled_waits(self) -> "Chip":
        """Return the rates once each wait has a run of one-qubit gates, as cancelling needs."""
        couplers = self.gate.values[self.gate.values > 0]
        least = _TWIRLED_WAIT * (np.median(couplers) if len(couplers) else 0)
        source = self.idle.source if np.median(self.idle.values) >= least else ""
        return self._replace(idle=Rate(np.maximum(self.idle.values, least), source))

    def notes(self, gate_error: float) -> list[str]:
        """Say where each number comes from. `gate_error` is the mean over the circuits' gates."""
        rates = (
            (self.gate, f"a two-qubit gate error of {gate_error:.2g}", "--gate-error"),
            (self.idle, f"an idle error of {self.idle.values.mean():.2g} a layer", "--idle-error"),
        )
        notes = [
            f"{rate.source}: {what}" if rate.source else f"assumed: {what} ({flag})"
            for rate, what, flag in rates
        ]
        if self.readout.source:
            notes.append(
                f"{self.readout.source}: a readout error of {self.readout.values.mean():.2g}"
            )
        elif self.gate.source:
            notes.append("assumed: no readout error (readout_errors in a --device file)")
        if time := self.shot_time:
            notes.append(
                f"from the device: a shot takes {duration(time.reset)} to reset, "
                f"{duration(time.readout)} to read, and {duration(time.layer)} for each layer"
            )
        return notes


def _looked_up(stated: Mapping[Any, float], parts: Iterable[Any]) -> np.ndarray:
    """Return the parts' values. One that has none takes the median of the device's others."""
    usual = median(stated.values())
    return np.array([stated.get(part, usual) for part in parts])


class NoiseSources(NamedTuple):
    """What the user gave, which comes first, and what the device states."""

    gate_error: float | None = None
    idle_error: float | None = None
    calibration: Calibration = Calibration()
    gate_source: str = "from --gate-error"

    @property
    def knows_gate_error(self) -> bool:
        stated = self.calibration.edge_errors or self.calibration.layer_fidelities
        return self.gate_error is not None or bool(stated)

    def chip(self, layout: Layout | None, qubits: int) -> Chip:
        """Return the rates on a layout's qubits, or on any so many if there is no device."""
        stated = self.calibration if layout else Calibration()
        labels, edges = (layout.labels, layout.edges) if layout else ([], [])
        couplers = [tuple(sorted(labels[end] for end in edge)) for edge in edges]
        gate = self._gate(stated, edges, couplers, qubits)
        layer = None
        if stated.gate_times and couplers:
            layer = float(np.median(_looked_up(stated.gate_times, couplers)))
        if self.idle_error is not None:
            idle = Rate(np.full(qubits, self.idle_error), "from --idle-error")
        elif layer and stated.t1 and stated.t2:
            # Twirled, relaxation gives X and Y each t / 4 T1, and Z the rest of t / 2 T2.
            t1, t2 = _looked_up(stated.t1, labels), _looked_up(stated.t2, labels)
            errors = -np.expm1(-layer / t1) / 4 - np.expm1(-layer / t2) / 2
            idle = Rate(errors, "from T1, T2 and the gate time of the qubits in use")
        else:
            usual = (
                np.median(gate.values[tuple(np.transpose(edges))]) if edges else gate.values[0, 0]
            )
            idle = Rate(np.full(qubits, _IDLE_SHARE * usual), "")
        readout = Rate(np.zeros(qubits), "")
        if stated.readout_errors:
            readout = Rate(_looked_up(stated.readout_errors, labels), "from the qubits in use")
        shot_time = None
        if stated.reset_time and stated.readout_times and layer:
            slowest = float(_looked_up(stated.readout_times, labels).max())
            shot_time = ShotTime(stated.reset_time, slowest, layer)
        return Chip(gate, idle, readout, shot_time)

    def _gate(
        self, stated: Calibration, edges: list[list[int]], couplers: list[Any], qubits: int
    ) -> Rate:
        if self.gate_error is not None:
            return Rate(np.broadcast_to(self.gate_error, (qubits, qubits)), self.gate_source)
        if not (edges and self.knows_gate_error):
            return Rate(np.broadcast_to(_GATE_ERROR, (qubits, qubits)), "")
        errors, source = np.zeros(len(edges)), "from the couplers in use"
        if stated.edge_errors:
            errors = _looked_up(stated.edge_errors, couplers)
        if chains := stated.layer_fidelities:
            # A layer shows the crosstalk that a lone gate's benchmark misses. It is measured on
            # the best chain, so it does not speak for a coupler that is known to be worse.
            length = min(chains, key=lambda length: (abs(length - qubits), -length))
            layered = 1 - chains[length] ** (1 / (length - 1))
            errors = np.maximum(errors, layered)
            source = (
                f"from the device's layer fidelity on {length} qubits ({layered:.2g} a gate) and "
                "any worse couplers in use"
            )
        values, (a, b) = np.zeros((qubits, qubits)), np.transpose(edges)
        values[a, b] = values[b, a] = errors
        return Rate(values, source)
