"""The learned errors, drawn where they are on the chip."""

import math
from typing import Any

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.estimation.cancelling.summary import LearnedNoise

_MOST_LABELS, _SWEEPS = 160, 200


def _along_a_snake(order: np.ndarray) -> np.ndarray:
    rows, columns = np.divmod(order, width := math.ceil(math.sqrt(1.6 * len(order))))
    return np.transpose([np.where(rows % 2, width - 1 - columns, columns), -rows]).astype(float)


def _by_distances(distances: np.ndarray) -> np.ndarray:
    """Place points in a plane, so that the near ones are as far apart as they are in the graph."""
    squares = distances**2 - (distances**2).mean(axis=0)
    sizes, axes = np.linalg.eigh(squares.mean(axis=1, keepdims=True) - squares)
    points = axes[:, :-3:-1] * np.sqrt(np.maximum(sizes[:-3:-1], 0) / 2)
    weights = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    for _ in range(_SWEEPS):
        apart = points[:, None] - points
        wanted = apart * (distances / (np.linalg.norm(apart, axis=2) + 1e-12))[..., None]
        points = np.einsum("ab,abk->ak", weights, points + wanted) / weights.sum(axis=1)[:, None]
    return points


def _positions(manifest: Manifest, edges: list[list[int]]) -> np.ndarray:
    """Return where to draw each qubit: by a grid's coordinates, or else by the couplers."""
    from scipy.sparse.csgraph import shortest_path

    layout, qubits = manifest.layout, manifest.bits
    if layout and layout.grid and len(layout.grid[0]) == 2:
        return np.array(layout.grid, float)[:, ::-1] * [1, -1]
    graph = np.zeros((qubits, qubits))
    graph[*np.reshape(layout.edges if layout else edges, (-1, 2)).T.astype(int)] = 1
    distances = shortest_path(graph, directed=False)
    farthest = distances[np.isfinite(distances)].max()
    if farthest == qubits - 1:
        return _along_a_snake(distances[distances.max(axis=1).argmax()].astype(int))
    return _by_distances(np.minimum(distances, farthest + 1))


def draw_chip(axes: Any, manifest: Manifest, noise: LearnedNoise, kind: str) -> None:
    """Colour the couplers by their errors, and the qubits by those of this kind."""
    from matplotlib.collections import LineCollection

    index = {label: qubit for qubit, label in enumerate(manifest.spelling.labels)}
    edges = [[index[label] for label in row["qubits"]] for row in noise.couplers]
    points, size = _positions(manifest, edges), min(12_000 / manifest.bits, 260)
    bars = {"shrink": 0.8, "aspect": 30, "pad": 0.01}
    if edges:
        errors = [100 * row["error"] for row in noise.couplers]
        lines = LineCollection(
            [*points[edges]], array=errors, cmap="YlOrRd", linewidths=size**0.5 / 3
        )
        lines.set_clim(0, max(*errors, 1e-3))
        axes.figure.colorbar(axes.add_collection(lines), label="coupler's error, %", **bars)
    errors = [np.nan if row[kind] is None else 100 * row[kind] for row in noise.qubits]
    style = {"cmap": "Blues", "edgecolors": "0.4", "linewidths": 0.5, "plotnonfinite": True}
    top = 1.4 * np.nanmax([*errors, 1e-3])  # The labels stay legible on the darkest.
    dots = axes.scatter(*points.T, size, errors, vmin=0, vmax=top, zorder=2, **style)
    axes.figure.colorbar(dots, label=f"qubit's {kind} error, %", **bars)
    for label, qubit in index.items() if len(index) <= _MOST_LABELS else ():
        axes.text(*points[qubit], str(label), ha="center", va="center", fontsize=size**0.5 / 2)
    axes.margins(0.06)
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()
