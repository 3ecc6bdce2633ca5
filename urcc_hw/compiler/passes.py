"""The compiler's passes. Each takes a `Compilation`, and fills in or improves a part of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import numpy as np

from urcc_hw.compiler.blocks.merging import merge_blocks
from urcc_hw.compiler.gates import Circuits, followed_by
from urcc_hw.compiler.ladders import Couplers, ladder_circuits
from urcc_hw.compiler.light_cone import prune
from urcc_hw.compiler.measuring import GroupArrays
from urcc_hw.compiler.merging import Merged, merge
from urcc_hw.compiler.network.synthesis import network_circuits
from urcc_hw.compiler.network.tree import Tree
from urcc_hw.compiler.paper import paper_circuits
from urcc_hw.compiler.phases import without_phases
from urcc_hw.compiler.quick import quick_circuits
from urcc_hw.compiler.routing import route
from urcc_hw.compiler.swaps.building import swap_circuits
from urcc_hw.compiler.swaps.following import routed_circuits
from urcc_hw.compiler.swaps.routes import Router
from urcc_hw.compiler.targets import TargetBits, Targets, before_tails
from urcc_hw.core.readouts import Readouts
from urcc_hw.sampling.draws import Draws


class CompilerContext(NamedTuple):
    """What all the circuits of a batch share."""

    state: np.ndarray  # the signed axis of each qubit's initial state, an ancilla included
    measured: GroupArrays
    couplers: Couplers | None  # None if all pairs are coupled
    tree: Tree | None  # the couplers that a Pauli network uses


@dataclass
class Compilation:
    """Some circuits on their way through the passes."""

    context: CompilerContext
    draws: Draws
    groups: np.ndarray
    bases: np.ndarray
    readouts: Readouts
    places: np.ndarray | None = None  # [circuit, bit]: the qubit that it is measured on
    merged: Merged = field(init=False)
    targets: Targets = field(init=False)
    circuits: Circuits = field(init=False)


Pass = Callable[[Compilation], None]


def merge_rotations(work: Compilation) -> None:
    """Merge equal rotations. The group's Clifford circuit joins the tail."""
    merged = merge(work.draws, len(work.context.state))
    cliffords = work.context.measured.cliffords(work.groups)
    work.merged = merged._replace(tails=followed_by(merged.tails, cliffords))


def drop_phases(work: Compilation) -> None:
    """Drop the rotations that give the initial state only a phase."""
    work.merged = without_phases(work.merged, work.context.state)


def keep_light_cone(work: Compilation) -> None:
    """Find the strings that are measured, and drop the rotations that cannot affect them."""
    targets = work.context.measured.targets(work.groups, work.bases)
    work.targets = before_tails(targets, work.merged.tails)
    work.merged = prune(work.merged, work.targets)


def build_as_in_paper(work: Compilation) -> None:
    """Build a pair of CNOT ladders for every drawn rotation."""
    cliffords = work.context.measured.cliffords(work.groups)
    work.circuits = paper_circuits(work.draws, work.context.state, cliffords, work.bases)


def build_quickly(work: Compilation) -> None:
    """Build the gadgets on hub qubits, as if all pairs were coupled."""
    work.circuits = quick_circuits(work.merged, work.context.state, work.bases)


def build_with_ladders(work: Compilation) -> None:
    """Build the gadgets along the couplers, with every qubit left in its place."""
    state, couplers = work.context.state, cast(Couplers, work.context.couplers)
    work.circuits = ladder_circuits(work.merged, state, work.bases, couplers)


def build_with_swaps(work: Compilation) -> None:
    """Build the gadgets along the couplers, with swaps that bring their qubits together."""
    state, couplers = work.context.state, cast(Couplers, work.context.couplers)
    work.circuits, work.places = swap_circuits(work.merged, state, work.bases, couplers)


def build_along_route(
    router: Router, couplers: Couplers, fermionic: bool, work: Compilation
) -> None:
    """Build the gadgets between the swaps that were found for their formula."""
    state, moves = work.context.state, work.context.couplers is not None
    work.circuits, places = routed_circuits(
        work.merged, router.routes(work.draws), state, work.bases, couplers, fermionic, moves
    )
    work.places = places if moves else None


def fit_to_couplers(work: Compilation) -> None:
    """Add swaps before any gate whose qubits are not coupled."""
    if work.context.couplers:
        work.circuits, ends = route(work.circuits, work.context.couplers.distances)
        work.places = ends if work.places is None else np.take_along_axis(ends, work.places, 1)


def rebuild_blocks(work: Compilation) -> None:
    """Give each run of gates on one pair the fewest two-qubit gates."""
    work.circuits = merge_blocks(work.circuits, len(work.context.state))


def try_networks(work: Compilation) -> None:
    """Replace each circuit by a Pauli network, unless that has more two-qubit gates."""
    state, measured, _, tree = work.context
    bits = TargetBits.all_plain(work.targets)
    for variant in tree.variants() if tree else [None]:
        work.circuits = network_circuits(
            work.merged, state, work.targets, work.circuits, bits, variant
        )
    work.readouts = measured.readouts(work.groups, bits)
    if work.places is not None:
        work.places[~bits.plain] = np.arange(len(state))
