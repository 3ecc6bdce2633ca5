"""The few layers of couplers from which all the layers of a lattice's circuits are taken."""

import itertools
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from urcc_hw.devices.error_rates import Pair
from urcc_hw.devices.layout import Layout

Layers = list[list[list[int]]]  # for each colour, its couplers, which share no qubit


def fewest_colours(pairs: Iterable[Pair]) -> list[list[Pair]]:
    """Colour some couplers. That takes at most one colour more than the busiest qubit needs."""
    import rustworkx

    graph, edges = rustworkx.PyGraph(), sorted(pairs)
    graph.extend_from_edge_list(edges)
    try:
        colours = rustworkx.graph_bipartite_edge_color(graph)
    except rustworkx.GraphNotBipartite:
        ways = rustworkx.graph_greedy_edge_color, rustworkx.graph_misra_gries_edge_color
        colours = min((way(graph) for way in ways), key=lambda found: len(set(found.values())))
    return [
        [edge for number, edge in enumerate(edges) if colours[number] == colour]
        for colour in sorted(set(colours.values()))
    ]


def layers_of(couplers: Iterable[Pair], together: Iterable[Sequence[Pair]]) -> Layers:
    """Colour the couplers, and keep each set that runs `together` in one colour if it fits."""
    left, layers = set(couplers), list[list[Pair]]()
    for wanted in (*together, *([pair] for pair in sorted(left))):
        if new := sorted(left.intersection(wanted)):
            qubits = {qubit for pair in new for qubit in pair}
            free = (each for each in layers if all(map(qubits.isdisjoint, each)))
            if (layer := next(free, None)) is None:
                layers.append(layer := [])
            layer += new
            left -= set(new)
    return [sorted(map(list, layer)) for layer in layers]


def layers_in_use(layers: Layers | None, used: Collection[Pair]) -> Layers:
    """Keep the couplers that are used, or colour those if there are no layers."""
    kept = (
        [[a, b] for a, b in layer if (a, b) in used] for layer in layers or fewest_colours(used)
    )
    return list(filter(None, kept))


def colour_matrix(layers: Layers, qubits: int) -> np.ndarray:
    """Return the colour of each [qubit, qubit]. With no layers, any gates may run together."""
    colours = np.zeros((qubits, qubits), np.int16)
    for colour, layer in enumerate(layers):
        a, b = np.transpose(layer)
        colours[a, b] = colours[b, a] = colour
    return colours


def coupled_as(layout: Layout | None, layers: Layers | None, qubits: int) -> Layout | None:
    """Return the couplers to compile for: a chip's, or else those of any layers."""
    if layers and (not layout or layout.complete):
        return Layout.of_lattice(qubits, itertools.chain(*layers))
    return layout
