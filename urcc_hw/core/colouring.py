"""Colouring sets of qubits, so that those of one colour are disjoint and can run in parallel."""

from collections.abc import Iterable


def greedy_colours(supports: Iterable[int]) -> list[int]:
    """Give each mask of qubits in turn the lowest colour in which its qubits are still free."""
    busy: list[int] = []
    colours = []
    for support in supports:
        colour = next((c for c, used in enumerate(busy) if not used & support), len(busy))
        if colour == len(busy):
            busy.append(0)
        busy[colour] |= support
        colours.append(colour)
    return colours
