"""What all the batches of one problem and one grouping have in common."""

import copy
import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from urcc_hw.batch.parts import Design
from urcc_hw.core.errors import InputError
from urcc_hw.core.pauli import Pauli
from urcc_hw.core.register import Register
from urcc_hw.devices.calibration import Calibration
from urcc_hw.devices.device import Device
from urcc_hw.devices.embedding import Bonds
from urcc_hw.devices.error_rates import Pair
from urcc_hw.devices.layout import Layout, bonds_of, choose_layout, interactions
from urcc_hw.frames.frame import Frame
from urcc_hw.frames.goal import Coupling
from urcc_hw.frames.trotter_search.mode_orders import pairs_of
from urcc_hw.measurement.cells import MIN_CIRCUITS
from urcc_hw.measurement.forecast import Forecast
from urcc_hw.measurement.groups import Group, outcome_limit
from urcc_hw.measurement.table import GROUPINGS
from urcc_hw.problem.model import Problem, blocks_of, observables_of, preparation_of
from urcc_hw.sampling.components import components_of, term_strengths
from urcc_hw.sampling.region import region_of, within

# Even a state that hardly moves is measured through draws, which excite about this much of it.
_LEAST_MIXING = 0.2
_LONGEST_LOCAL_TERM, _MOST_NEIGHBOURS = 3, 6


def forecast_of(problem: Problem) -> Forecast:
    """Forecast the state. Its mixing is the square of the angle that a qubit could turn through."""
    if preparation_of(problem):
        return Forecast(problem.initial_state)
    start, angle = Forecast(problem.initial_state, 0.0), 0.0
    for component in components_of(blocks_of(problem)):
        angle += (
            2
            * component.curve.strength
            * math.sqrt(start.moments(component.terms)[1] / start.qubits)
        )
    return replace(start, mixing=round(min(_LEAST_MIXING + angle**2, 1.0), 3))


class Study:
    def __init__(
        self,
        problem: Problem,
        groups: list[Group],
        device: Device | None = None,
        stored: Design | None = None,
    ) -> None:
        """Study a problem. With a `stored` design, it keeps to that one's part of H."""
        if not groups:
            raise InputError("every observable is a constant; add one that needs measuring")
        self.problem, self.groups, self._device = problem, groups, device
        components = components_of(blocks_of(problem))
        self.region = stored.region if stored else region_of(problem, components)
        self.components = within(components, self.region)
        self.rule_shares = np.array([group.share for group in groups])  # by the grouping's rule
        self.rule_shares /= self.rule_shares.sum()
        self._layouts: dict[tuple[Register, bool], Layout] = {}

    @classmethod
    def of(
        cls,
        problem: Problem,
        grouping: str,
        device: Device | None = None,
        circuits: int | None = None,
    ) -> "Study":
        forecast = replace(forecast_of(problem), most_groups=(circuits or math.inf) / MIN_CIRCUITS)
        return cls(problem, GROUPINGS[grouping](observables_of(problem), forecast), device)

    @cached_property
    def forecasts(self) -> list[dict[str, tuple[float, float]]]:
        """Forecast the mean and the variance of each group's parts."""
        forecast = forecast_of(self.problem)
        return [
            {name: forecast.moments(part) for name, part in group.parts.items()}
            for group in self.groups
        ]

    @cached_property
    def largest_shares(self) -> np.ndarray:
        """Return for each group the largest share that it has of any observable's 1-norm."""
        norms = {name: terms.traceless.norm for name, terms in observables_of(self.problem).items()}
        return np.array(
            [max(part.norm / norms[name] for name, part in g.parts.items()) for g in self.groups]
        )

    def regrouped(self, grouping: str) -> "Study":
        other = Study.of(self.problem, grouping, self._device)
        other._layouts = self._layouts
        return other

    def without_device(self) -> "Study":
        bare = copy.copy(self)
        bare._device, bare._layouts = None, {}
        return bare

    @cached_property
    def outcome_limit(self) -> float:
        """Return the most that one shot of every group can add to any observable."""
        return max(outcome_limit(self.groups, name) for name in observables_of(self.problem))

    @cached_property
    def bonds(self) -> Bonds:
        return bonds_of(term_strengths(self.components))

    @cached_property
    def lattice(self) -> list[Pair]:
        """List the bonds of H, if its terms are short and link each qubit to a few others."""
        import rustworkx

        strengths = term_strengths(components_of(blocks_of(self.problem)))
        if any(pauli.support.bit_count() > _LONGEST_LOCAL_TERM for pauli in strengths):
            return []
        graph, bonds = rustworkx.PyGraph(), sorted(bonds_of(strengths))
        graph.add_nodes_from(range(self.problem.qubits))
        graph.add_edges_from_no_data(bonds)
        sparse = max(map(graph.degree, graph.node_indices())) <= _MOST_NEIGHBOURS
        return bonds if sparse and rustworkx.is_connected(graph) else []

    @property
    def calibration(self) -> Calibration:
        return self._device.calibration if self._device else Calibration()

    @cached_property
    def coupling(self) -> Coupling:
        """Say how the device lets fermionic modes be ordered."""
        device, strengths = self._device, term_strengths(self.components)
        if not device or not pairs_of(strengths):
            return Coupling.ALL_PAIRS
        register = Register(self.problem.qubits)
        if all(pauli.support.bit_count() <= 2 for pauli in strengths):
            usual = self._layout(device, register, on_a_line=False)
            if not usual.complete and usual.couples(self.bonds):
                return Coupling.AS_NUMBERED
        line = self._layout(device, register, on_a_line=True)
        if line.complete:
            return Coupling.ALL_PAIRS
        return Coupling.LINE if line.couples(bonds_of(self._line)) else Coupling.AS_NUMBERED

    @property
    def _line(self) -> dict[Pauli, float]:
        return {Pauli(0, 3 << place): 1.0 for place in range(self.problem.qubits - 1)}

    def _layout(self, device: Device, register: Register, on_a_line: bool) -> Layout:
        if (key := (register, on_a_line)) not in self._layouts:
            strengths = self._line if on_a_line else term_strengths(self.components)
            weights = interactions(strengths, register)
            self._layouts[key] = choose_layout(
                device, weights, bonds_of(strengths), register, on_a_line
            )
        return self._layouts[key]

    def layout(self, register: Register, frame: Frame) -> Layout | None:
        """Return the device's qubits for circuits in a frame, which may need them in a line."""
        on_a_line = bool(frame.modes.order)
        return self._layout(self._device, register, on_a_line) if self._device else None
