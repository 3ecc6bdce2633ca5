"""The passes for each optimisation level."""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.blocks.merging import merge_blocks
from urcc_hw.compiler.endpoints import signed_axes
from urcc_hw.compiler.gates import GATE, Circuits, followed_by, gate_counts
from urcc_hw.compiler.ladders import couplers_of, ladder_circuits
from urcc_hw.compiler.light_cone import prune
from urcc_hw.compiler.merging import Merged, merge
from urcc_hw.compiler.network.synthesis import network_circuits
from urcc_hw.compiler.network.tree import Tree, build_tree
from urcc_hw.compiler.paper import paper_circuits
from urcc_hw.compiler.quick import quick_circuits
from urcc_hw.compiler.routing import graph_distances, route
from urcc_hw.compiler.swaps.building import swap_circuits
from urcc_hw.compiler.targets import Targets, before_tails
from urcc_hw.core.pauli import Pauli, pauli_words, set_bits, to_words, words_for
from urcc_hw.core.readouts import Readouts
from urcc_hw.core.register import Register
from urcc_hw.devices.layout import Layout
from urcc_hw.measurement.groups import Group
from urcc_hw.measurement.shadows import draw_bases
from urcc_hw.sampling.draws import NO_LAYER, Draws

# What level 2 can add to level 1. A batch stores its own, so that its files never change.
NETWORK, BLOCKS, LADDERS, SWAPS = "network", "blocks", "ladders", "swaps"


class Compiled(NamedTuple):
    """Circuits in rotations and controlled Paulis, which a gate set then lowers."""

    circuits: Circuits
    readouts: Readouts
    places: np.ndarray | None  # [circuit, bit]: the qubit that it is measured on, after any swaps


class Compiler:
    def __init__(
        self,
        initial_state: str,
        groups: Sequence[Group],
        register: Register,
        layout: Layout | None,
        passes: Sequence[str],
    ) -> None:
        self._register, self._passes = register, passes
        self._state = signed_axes(register.prepared(initial_state))
        self._random_bases = groups[0].basis is None
        qubits, sign = register.system, register.sign_mask
        bases = (group.basis or Pauli() for group in groups)
        self._bases = pauli_words((Pauli(x | sign, z) for x, z in bases), qubits)
        signs = {qubit: 1 << qubit for qubit in set_bits(sign)}
        self.parities = [group.parities | signs for group in groups]
        self._masks = [to_words(own.values(), words_for(qubits)) for own in self.parities]
        self._cliffords = [
            np.array(
                [(0, a, b, first + 4 * second, NO_LAYER, 0) for first, a, second, b in g.clifford],
                GATE,
            )
            for g in groups
        ]
        self._clifford_sizes = np.array([len(group.clifford) for group in groups])
        self._couplers = self._tree = None
        if layout and not layout.complete:
            self._couplers = couplers_of(graph_distances(layout.edges, len(self._state)))
            self._tree = build_tree(layout.tree, len(self._state))

    def bases(self, groups: np.ndarray, seed: int, numbers: np.ndarray) -> np.ndarray:
        """What each circuit measures, on the whole register."""
        bases = self._bases[groups]
        if self._random_bases:
            draw_bases(bases, self._register.system, seed, numbers)
        return bases

    def compile(self, draws: Draws, groups: np.ndarray, bases: np.ndarray, level: int) -> Compiled:
        cliffords = self._cliffords_of(groups)
        if level == 0:
            return self._routed(paper_circuits(draws, self._state, cliffords, bases))
        merged = merge(draws, len(self._state))
        # A group's Clifford joins the tail, which level 2 replaces by a measurement of its own.
        merged = merged._replace(tails=followed_by(merged.tails, cliffords))
        # Under an ancilla the light cone spares next to nothing, so the quick path skips it.
        if level == 1 and self._register.ancillas:
            return self._routed(quick_circuits(merged, self._state, bases))
        targets, flips = before_tails(self._targets(groups, bases), merged.tails)
        merged = prune(merged, targets)
        if level == 1:
            return self._routed(quick_circuits(merged, self._state, bases))
        best = functools.reduce(self._fewer_pairs, map(self._in_blocks, self._built(merged, bases)))
        if NETWORK in self._passes:
            best = self._with_networks(best, merged, targets, flips, groups)
            best = self._in_blocks(best)
        return best

    def _built(self, merged: Merged, bases: np.ndarray) -> Iterator[Compiled]:
        """Along couplers, the quick circuits serve only as the network's fallback."""
        if NETWORK in self._passes or not {LADDERS, SWAPS} & set(self._passes):
            yield self._routed(quick_circuits(merged, self._state, bases))
        if self._couplers and LADDERS in self._passes:
            yield self._routed(ladder_circuits(merged, self._state, bases, self._couplers))
        if self._couplers and SWAPS in self._passes:
            circuits, moved = swap_circuits(merged, self._state, bases, self._couplers)
            routed, places = route(circuits, self._couplers.distances)
            yield Compiled(
                routed,
                Readouts.plain(len(bases), bases.shape[2]),
                np.take_along_axis(places, moved, axis=1),
            )

    def _fewer_pairs(self, first: Compiled, second: Compiled) -> Compiled:
        """The better of each circuit, from two routings."""
        counts = (gate_counts(own.circuits, self._register.size)[:, 0] for own in (first, second))
        chosen = [second if wins else first for wins in np.greater(*counts).tolist()]
        gates = [
            c.circuits.gates[slice(*c.circuits.offsets[i : i + 2])] for i, c in enumerate(chosen)
        ]
        places = np.array([own.places[i] for i, own in enumerate(chosen) if own.places is not None])
        circuits = Circuits(np.cumsum([0, *map(len, gates)]), np.concatenate(gates))
        return Compiled(circuits, first.readouts, places)

    def _in_blocks(self, compiled: Compiled) -> Compiled:
        if BLOCKS not in self._passes:
            return compiled
        return compiled._replace(circuits=merge_blocks(compiled.circuits, self._register.size))

    def _cliffords_of(self, groups: np.ndarray) -> Circuits:
        sizes = self._clifford_sizes[groups]
        gates = [np.zeros(0, GATE), *(self._cliffords[group] for group in groups[sizes > 0])]
        return Circuits(np.concatenate([[0], np.cumsum(sizes)]), np.concatenate(gates))

    def _routed(self, circuits: Circuits) -> Compiled:
        plain = Readouts.plain(len(circuits.offsets) - 1, self._bases.shape[2])
        if self._couplers is None:
            return Compiled(circuits, plain, None)
        routed, places = route(circuits, self._couplers.distances)
        return Compiled(routed, plain, places)

    def _trees(self) -> Iterator[Tree | None]:
        """Each is one try at synthesis. They hold scratch space, so no two threads share one."""
        if self._tree is None:
            yield None
        else:
            for compact in (True, False):
                yield self._tree._replace(
                    compact=compact, sides=self._tree.sides.copy(), costs=self._tree.costs.copy()
                )

    def _targets(self, groups: np.ndarray, bases: np.ndarray) -> Targets:
        masks = [self._masks[group] for group in groups.tolist()]
        sizes = list(map(len, masks))
        strings = np.repeat(bases, sizes, axis=0) & np.concatenate(masks)[:, None]
        return Targets(bases, np.cumsum([0, *sizes]), strings)

    def _with_networks(
        self,
        rival: Compiled,
        merged: Merged,
        targets: Targets,
        flips: np.ndarray,
        groups: np.ndarray,
    ) -> Compiled:
        """Replace each circuit by a Pauli network, unless that has more two-qubit gates."""
        circuits, sizes = rival.circuits, np.diff(targets.offsets)
        networks, negated = np.zeros(len(groups), bool), np.zeros(len(flips), bool)
        masks = np.zeros_like(targets.strings[:, 0])
        for tree in self._trees():
            circuits, found = network_circuits(merged, self._state, targets, flips, circuits, tree)
            rows = np.repeat(~found.plain, sizes)
            masks[rows], negated[rows] = found.masks[rows], found.flips[rows]
            networks |= ~found.plain
        if rival.places is not None:
            rival.places[networks] = np.arange(len(self._state))
        # A target's value is given to its pivot qubit.
        pivots = np.array([pivot for group in groups.tolist() for pivot in self.parities[group]])
        rows = np.repeat(networks, sizes)
        readouts = Readouts.of_rows(sizes * networks, pivots[rows], masks[rows], negated[rows])
        return Compiled(circuits, readouts, rival.places)
