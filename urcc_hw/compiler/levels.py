"""The compiler, and the passes that each optimisation level runs."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.endpoints import signed_axes
from urcc_hw.compiler.gates import Circuits
from urcc_hw.compiler.ladders import Couplers, couplers_of
from urcc_hw.compiler.measuring import GroupArrays
from urcc_hw.compiler.network.tree import build_tree
from urcc_hw.compiler.passes import (
    Compilation,
    CompilerContext,
    Pass,
    build_along_route,
    build_as_in_paper,
    build_quickly,
    build_with_ladders,
    build_with_swaps,
    drop_phases,
    fit_to_couplers,
    keep_light_cone,
    merge_rotations,
    rebuild_blocks,
    try_networks,
)
from urcc_hw.compiler.routing import graph_distances
from urcc_hw.compiler.swaps.routes import Router, by_search, through_network
from urcc_hw.core.modes import AS_NUMBERED, SwapNetwork
from urcc_hw.core.readouts import Readouts
from urcc_hw.core.register import Register
from urcc_hw.devices.layout import Layout
from urcc_hw.measurement.groups import Group
from urcc_hw.sampling.draws import Draws

# These name the optional passes of level 2. A batch records the ones that made it.
NETWORK, BLOCKS, LADDERS, SWAPS = "network", "blocks", "ladders", "swaps"
ROUTE, MODES, PHASES = "route", "modes", "phases"


class Compiled(NamedTuple):
    """Circuits in rotations and controlled Paulis, which a gate set then lowers."""

    circuits: Circuits
    readouts: Readouts
    places: np.ndarray | None  # [circuit, bit]: the qubit that it is measured on, after any swaps


def _level_1(register: Register) -> list[Pass]:
    # Under an ancilla, the light cone spares next to nothing.
    pruning = [] if register.ancillas else [keep_light_cone]
    return [merge_rotations, *pruning, build_quickly, fit_to_couplers]


def _builder(
    names: Sequence[str], couplers: Couplers | None, modes: SwapNetwork, qubits: int
) -> Pass:
    """Return the most thorough of the named ways to build a circuit."""
    if MODES in names:
        router = Router(partial(through_network, modes))
        all_pairs = 1 - np.eye(qubits, dtype=np.int64)
        return partial(build_along_route, router, couplers or couplers_of(all_pairs), True)
    if couplers and ROUTE in names:
        return partial(build_along_route, Router(partial(by_search, couplers)), couplers, False)
    if couplers and SWAPS in names:
        return build_with_swaps
    return build_with_ladders if couplers and LADDERS in names else build_quickly


def _level_2(names: Sequence[str], build: Pass) -> list[Pass]:
    blocks = [rebuild_blocks] if BLOCKS in names else []
    network = [try_networks, *blocks] if NETWORK in names else []
    phases = [drop_phases] if PHASES in names else []
    return [merge_rotations, *phases, keep_light_cone, build, fit_to_couplers, *blocks, *network]


class Compiler:
    """The compiler for one batch.

    `passes` names the optional passes of level 2. A name that is not known is ignored, since a
    stored batch may list a pass that no longer exists. `modes` are those of its frame.
    """

    def __init__(
        self,
        initial_state: str,
        groups: Sequence[Group],
        register: Register,
        layout: Layout | None,
        passes: Sequence[str],
        modes: SwapNetwork = AS_NUMBERED,
    ) -> None:
        couplers = tree = None
        if layout and not layout.complete:
            couplers = couplers_of(graph_distances(layout.edges, register.size))
            tree = build_tree(layout.tree, register.size)
        state, measured = (
            signed_axes(register.prepared(initial_state)),
            GroupArrays(groups, register),
        )
        self._context, self.parities = (
            CompilerContext(state, measured, couplers, tree),
            measured.parities,
        )
        self._levels: list[list[Pass]] = [
            [build_as_in_paper, fit_to_couplers],
            _level_1(register),
            _level_2(passes, _builder(passes, couplers, modes, register.size)),
        ]

    def bases(self, groups: np.ndarray, seed: int, numbers: np.ndarray) -> np.ndarray:
        """Return the basis that each circuit measures in, on the whole register."""
        return self._context.measured.bases(groups, seed, numbers)

    def compile(self, draws: Draws, groups: np.ndarray, bases: np.ndarray, level: int) -> Compiled:
        """Compile draw i into a circuit that measures group `groups[i]` in `bases[i]`."""
        plain = Readouts.plain(len(bases), bases.shape[2])
        work = Compilation(self._context, draws, groups, bases, plain)
        for run_pass in self._levels[level]:
            run_pass(work)
        return Compiled(work.circuits, work.readouts, work.places)
