"""Placing a problem so that each of its bonds lies on a coupler."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from urcc_hw.devices.device import Device

Bonds = Mapping[tuple[int, int], float]  # each bond's share of the two-qubit gates

# The limits count steps of a search, and not seconds, so that every machine finds the same.
_MATCHER_STEPS, _MATCHES = 1_000_000, 3000
_WALK_STEPS, _WALKS = 20, 24
# A large graph has too many embeddings to list, so it is also tried without its worst couplers.
_SHARES_AVOIDED = (0, 0.03, 0.1, 0.3)
_RANK_JITTER = 3  # how many places a walk may move a qubit in its order of preference


def _graph(nodes: Sequence[int], edges: Sequence[tuple[int, int]]) -> Any:
    """Return a graph in which each node holds its label."""
    import rustworkx

    graph, index = rustworkx.PyGraph(multigraph=False), {n: i for i, n in enumerate(nodes)}
    graph.add_nodes_from(nodes)
    graph.add_edges_from_no_data([(index[a], index[b]) for a, b in edges])
    return graph


def _matches(problem: Any, chip: Any) -> Iterator[dict[int, int]]:
    import rustworkx

    found = rustworkx.vf2_mapping(
        chip, problem, subgraph=True, induced=False, id_order=False, call_limit=_MATCHER_STEPS
    )
    for match in itertools.islice(found, _MATCHES):
        yield {problem[qubit]: chip[place] for place, qubit in match.items()}


def _room_from(neighbours: Sequence[Sequence[int]], start: int, used: set[int], enough: int) -> int:
    reached, seen = [start], {start}
    for qubit in reached:
        if len(reached) >= enough:
            break
        fresh = [other for other in neighbours[qubit] if other not in seen and other not in used]
        reached += fresh
        seen.update(fresh)
    return len(reached)


def _walk(neighbours: Sequence[Sequence[int]], length: int, seed: int) -> list[int] | None:
    """Search depth first for a path of `length` qubits, avoiding pockets that are too small.

    The general matcher gets lost on long paths.
    """
    random = np.random.RandomState(seed)
    degrees = np.array([len(adjacent) or len(neighbours) for adjacent in neighbours])
    start = int(
        np.argmin(
            np.where(degrees < len(neighbours), degrees * (seed % 2), degrees)
            + random.random_sample(len(neighbours))
        )
    )
    # Keeping near the start fills the chip row by row, and cuts off little.
    order = [start]
    for qubit in order:
        order += [other for other in neighbours[qubit] if other not in order]
    rank = {
        qubit: place + _RANK_JITTER * random.random_sample() for place, qubit in enumerate(order)
    }
    path, used, choices = list[int](), set[int](), [iter([start])]
    for _ in range(_WALK_STEPS * length):
        if (step := next(choices[-1], None)) is None:
            if not path:
                return None
            used.remove(path.pop())
            choices.pop()
            continue
        path.append(step)
        used.add(step)
        if not (left := length - len(path)):
            return path
        ahead = sorted(
            (other for other in neighbours[step] if other not in used), key=rank.__getitem__
        )
        if len(ahead) > 1:
            ahead = [
                other for other in ahead if _room_from(neighbours, other, used, 2 * left) >= left
            ]
        choices.append(iter(ahead))
    return None


def _walks(chain: Sequence[int], chip: Any) -> Iterator[dict[int, int]]:
    neighbours = [sorted(chip.neighbors(place)) for place in chip.node_indices()]
    for path in filter(None, (_walk(neighbours, len(chain), seed) for seed in range(_WALKS))):
        for places in (path, path[::-1]):
            yield {qubit: chip[place] for qubit, place in zip(chain, places, strict=True)}


def _as_chain(problem: Any) -> list[int]:
    """Return a problem's qubits from end to end if it is a single open chain, or else none."""
    import rustworkx

    ends = [node for node in problem.node_indices() if problem.degree(node) == 1]
    if (
        len(ends) != 2
        or problem.num_edges() != len(problem) - 1
        or not rustworkx.is_connected(problem)
    ):
        return []
    return [problem[ends[0]], *(problem[b] for _, b in rustworkx.dfs_edges(problem, ends[0]))]


def embeddings(device: Device, bonds: Bonds) -> Iterator[dict[int, int]]:
    """Yield maps from the bonded qubits to the device's labels. The search may miss some."""
    problem = _graph(sorted({qubit for bond in bonds for qubit in bond}), list(bonds))
    chain, errors = _as_chain(problem), list(device.edge_errors.values())
    if not bonds or len(bonds) > len(errors):
        return
    for worst in sorted({float(np.quantile(errors, 1 - s)) for s in _SHARES_AVOIDED}, reverse=True):
        good = [edge for edge, error in device.edge_errors.items() if error <= worst]
        chip = _graph(sorted(device.readout_errors), good)
        found = list(_walks(chain, chip)) if chain else []
        found += _matches(problem, chip)
        if not found:
            return
        yield from found
