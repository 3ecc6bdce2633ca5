"""From a problem and options to the manifest of their batch."""

import logging
from dataclasses import replace

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.options import MAX_CIRCUITS, Options
from urcc_hw.batch.recipe import Recipe
from urcc_hw.compiler.clifford_t.synthesis import WEIGHT_LIMIT
from urcc_hw.compiler.pipeline import Compiler
from urcc_hw.core.choices import DEFAULT_CIRCUITS, DEFAULT_OVERHEAD, DEFAULT_SHOTS, MAX_LEVEL
from urcc_hw.core.errors import InputError
from urcc_hw.core.extras import require_extra
from urcc_hw.core.pauli import Pauli
from urcc_hw.core.version import __version__
from urcc_hw.devices.device import Device
from urcc_hw.devices.layout import Layout, choose_layout, interactions
from urcc_hw.measurement.allotment import MIN_CIRCUITS
from urcc_hw.measurement.groupings import GROUPINGS
from urcc_hw.measurement.groups import outcome_limit
from urcc_hw.planning.frame_choice import cheapest_frame
from urcc_hw.planning.gate_pilot import GateCosts, gate_costs
from urcc_hw.planning.variance_pilot import Pilot, run_pilot
from urcc_hw.problem.block import marked_strings
from urcc_hw.problem.model import Problem, blocks_of, observables_of
from urcc_hw.qasm.dialects import DIALECTS
from urcc_hw.sampling.channels import channels_of, term_strengths
from urcc_hw.sampling.draws import Sampler, TimePoint
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.methods import METHODS

# An angle is a float, so asking a word for more than this would be asking for noise.
_FINEST_PRECISION = 1e-14
_FRAME_PILOT_ROTATIONS = 4000
_ALLOTMENT_PILOT_WORK = 3e7
# This much of the allotment follows the grouping's own rule, in case the pilot missed something.
_HEDGE = 0.1
# Circuits that are all alike need to be only enough for Student's interval.
_IDENTICAL_CIRCUITS = 100


class Designer:
    """Keeps what different batches of one problem and one grouping have in common."""

    def __init__(self, problem: Problem, grouping: str, device: Device | None = None) -> None:
        self.problem, self._device = problem, device
        self.groups = GROUPINGS[grouping](observables_of(problem), problem.qubits)
        if not self.groups:
            raise InputError("every observable is a constant; add one that needs measuring")
        self._own_shares = np.array([group.share for group in self.groups])
        self._own_shares /= self._own_shares.sum()
        self._channels = channels_of(blocks_of(problem))
        self._marked = marked_strings(blocks_of(problem))
        self._frames: dict[tuple[str, str], tuple[Pauli, ...]] = {}
        self._layouts: dict[bool, Layout] = {}
        self._compilers: dict[tuple[bool, bool], Compiler] = {}

    def frame(self, options: Options) -> tuple[Pauli, ...]:
        """Independent of the level, the dialect and the device, which must not change a draw."""
        method = METHODS[options.method]
        if options.frame == "none" or not method.unbiased:
            return ()

        def cost(frame: tuple[Pauli, ...]) -> float:
            sampler = method.sampler(self._evolution(frame), DEFAULT_OVERHEAD, None)
            gates = self.gate_costs(sampler, MAX_LEVEL, _FRAME_PILOT_ROTATIONS, on_device=False)
            dear, cheap = gates.two_qubit, gates.one_qubit
            if options.gateset == "clifford+t":
                dear, cheap = gates.rotations, gates.two_qubit
            # A frame that leaves little to sample also stays well under the overhead.
            return (1 + dear + cheap / 20) * max(point.weight for point in sampler.points)

        key = options.method, options.gateset
        if key not in self._frames:
            self._frames[key] = self._marked or cheapest_frame(
                self._channels, self.problem.qubits, cost
            )
        return self._frames[key]

    def _evolution(self, frame: tuple[Pauli, ...]) -> Evolution:
        return Evolution(self.problem, frame, self._channels)

    def sampler(self, options: Options) -> Sampler:
        evolution = self._evolution(self.frame(options))
        return METHODS[options.method].sampler(evolution, options.overhead, options.segments)

    def _layout(self, ancilla: bool) -> Layout | None:
        if self._device and ancilla not in self._layouts:
            weights = interactions(term_strengths(self._channels), self.problem.qubits, ancilla)
            self._layouts[ancilla] = choose_layout(self._device, weights, ancilla)
        return self._layouts.get(ancilla)

    def gate_costs(
        self, sampler: Sampler, level: int, budget: int, on_device: bool = True
    ) -> GateCosts:
        ancilla = sampler.ancilla
        if (ancilla, on_device) not in self._compilers:
            layout = self._layout(ancilla) if on_device else None
            compiler = Compiler(self.problem.initial_state, self.groups, ancilla, layout)
            self._compilers[ancilla, on_device] = compiler
        compiler, qubits = self._compilers[ancilla, on_device], self.problem.qubits + ancilla
        return gate_costs(sampler, compiler, self._own_shares, qubits, level, budget)

    def allotment_pilot(self, options: Options, sampler: Sampler) -> Pilot | None:
        if options.allotment == "norm" or len(self.groups) == 1:
            return None
        random = METHODS[options.method].random
        return run_pilot(self.problem, self.groups, sampler, random, _ALLOTMENT_PILOT_WORK)

    def shares(self, options: Options, pilot: Pilot | None, shots: int) -> np.ndarray:
        """[point, group]. Going by standard deviation minimises the summed variance."""
        shape = len(self.problem.times), len(self.groups)
        if options.allotment == "norm":
            return np.broadcast_to(self._own_shares, shape)
        if pilot:
            deviations = np.sqrt(pilot.variances(shots, options.centring).at(shots).sum(axis=2))
        else:  # as if the terms were uncorrelated, each with the variance 1
            deviations = np.broadcast_to([group.two_norm for group in self.groups], shape)
        # Where nothing varies, this leaves the grouping's own rule.
        deviations = deviations + 1e-6 * self._own_shares * max(g.two_norm for g in self.groups)
        shares = deviations / deviations.sum(axis=1, keepdims=True)
        # Rounding keeps the allotment, and so the batch, the same on every machine.
        return np.round((1 - _HEDGE) * shares + _HEDGE * self._own_shares, 6) + 1e-9

    def points(self, options: Options, sampler: Sampler) -> list[TimePoint]:
        """Gates that are off by e in all, in the operator norm, move a mean of norm 1 by 2 e."""
        bias = options.synthesis_bias
        if options.gateset == "cz":
            return sampler.points
        if bias == 0:
            return [point._replace(weight=point.weight * WEIGHT_LIMIT) for point in sampler.points]
        norm = max(outcome_limit(self.groups, name) for name in observables_of(self.problem))
        points = [p._replace(synthesis_error=bias / (2 * p.weight * norm)) for p in sampler.points]
        if any(p.synthesis_error < _FINEST_PRECISION * 2 * max(p.rotations, 1) for p in points):
            raise InputError(
                f"a synthesis bias of {bias:g} needs rotations finer than {_FINEST_PRECISION:g}, "
                "which is past floating point; use --synthesis-bias 0, which has no bias at all"
            )
        return points

    def _circuit_count(self, options: Options) -> int:
        fewest, times = MIN_CIRCUITS * len(self.groups), len(self.problem.times)
        usual = DEFAULT_CIRCUITS if METHODS[options.method].random else _IDENTICAL_CIRCUITS
        count = options.circuits or max(usual, 2 * fewest)
        if count < fewest:
            raise InputError(
                f"{count} circuit(s) are too few for an error bar, which needs {MIN_CIRCUITS} in "
                f"each of the {len(self.groups)} measurement group(s); "
                f"use --circuits {fewest} or more"
            )
        if count * times > MAX_CIRCUITS:
            raise InputError(
                f"{count * times:,} circuits are over {MAX_CIRCUITS:,}; split the batch"
            )
        return count

    def recipe(self, options: Options) -> Recipe:
        if options.gateset == "clifford+t":
            require_extra("pygridsynth", "clifford-t", "--gateset clifford+t")
        shots = options.shots or DEFAULT_SHOTS
        options = replace(options, circuits=self._circuit_count(options), shots=shots)
        if METHODS[options.method].random and options.segments is None:
            options = replace(options, overhead=options.overhead or DEFAULT_OVERHEAD)
        sampler, frame = self.sampler(options), self.frame(options)
        if options.frame == "auto" and self._marked and not frame:
            logging.getLogger(__name__).info("%s uses no frame, marked or not", options.method)
        layout, dialect = self._layout(sampler.ancilla), DIALECTS[options.dialect]
        if layout and min(layout.labels) < dialect.first_qubit:
            raise InputError(
                f"{options.dialect} counts qubits from {dialect.first_qubit}, and the "
                "device from 0; "
                'use the provider\'s own labels, as in "qubits": [1, 2, 3]'
            )
        if dialect.physical and not layout:
            logging.getLogger(__name__).warning(
                "with no --device, the files couple any two qubits, which real chips refuse"
            )
        manifest = Manifest(
            release=__version__,
            problem=self.problem,
            options=options,
            ancilla=sampler.ancilla,
            frame=frame,
            layout=layout,
            groups=self.groups,
            points=self.points(options, sampler),
            shares=self.shares(options, self.allotment_pilot(options, sampler), shots).tolist(),
        )
        return Recipe(manifest, sampler)
