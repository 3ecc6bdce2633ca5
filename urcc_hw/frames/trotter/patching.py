"""The patches of a residual, set among the formula's gates."""

from collections.abc import Iterator

import numpy as np

from urcc_hw.core.cones import touches
from urcc_hw.core.jit import kernel, with_room
from urcc_hw.core.sparse_strings import SparseStrings, factor_range
from urcc_hw.frames.trotter.drawing import FixedRotations
from urcc_hw.frames.trotter.residual import BASIS_SIZE, Residual
from urcc_hw.sampling.drive import term_strengths_until
from urcc_hw.sampling.patches import LEFTOVER, USUAL, Patches, PatchTable, taken, unions, window_of


@kernel
def _widened(starts: SparseStrings, gates: SparseStrings, on_qubit: SparseStrings) -> SparseStrings:
    """Return the qubits of each start's light cone back through the gates, with all their axes.

    `on_qubit` lists the gates on each qubit, in order. A cone meets only those.
    """
    qubits, count = len(on_qubit.first) - 1, len(starts.first) - 1
    first, factors = np.zeros(count + 1, np.int64), np.empty(0, np.int32)
    cone, members = np.zeros(qubits, np.int64), np.empty(qubits, np.int64)
    waiting = np.empty(qubits, np.int64)  # for each member, the end of its gates that are to come
    for row in range(count):
        size, gate, source, index = 0, len(gates.first), starts, row
        while gate >= 0:
            joins = size == 0 or touches(cone, source, index)
            for place in range(*factor_range(source, index)):
                qubit, axis = source.factors[place] >> 2, source.factors[place] & 3
                if joins and not cone[qubit]:
                    members[size], waiting[size] = qubit, on_qubit.first[qubit + 1]
                    size += 1
                cone[qubit] |= 1 << axis if joins else 0
            latest = -1
            for member in range(size):
                start = on_qubit.first[members[member]]
                while waiting[member] > start and on_qubit.factors[waiting[member] - 1] >= gate:
                    waiting[member] -= 1
                if waiting[member] > start:
                    latest = max(latest, on_qubit.factors[waiting[member] - 1])
            gate, source, index = latest, gates, latest
        factors = with_room(factors, first[row] + size)
        for member in range(size):
            factors[first[row] + member], cone[members[member]] = 4 * members[member], 0
        first[row + 1] = first[row] + size
    return SparseStrings(first, factors[: first[-1]])


def _with_pending_gates(strings: SparseStrings, gates: SparseStrings, qubits: int) -> SparseStrings:
    """Return what each string can touch once any first few of the gates surround it."""
    order = np.argsort(gates.factors >> 2, kind="stable")
    owners = np.repeat(np.arange(len(gates.first) - 1, dtype=np.int32), np.diff(gates.first))
    first = np.searchsorted(gates.factors[order] >> 2, np.arange(qubits + 1))
    cones = _widened(strings, gates, SparseStrings(first, owners[order]))
    return unions(cones, np.arange(len(cones.first) - 1), len(cones.first) - 1)


def _sources(
    residual: Residual, pieces: np.ndarray, terms: int
) -> Iterator[tuple[np.ndarray, ...]]:
    """Yield the sources of a stride's events, their rows and strengths, and which are set aside."""
    for piece in pieces:
        start, count = int(piece["first_row"]), int(piece["rows"])
        rows = np.arange(start, start + count)
        running = residual.running[BASIS_SIZE * start : BASIS_SIZE * (start + count)]
        strengths = np.diff(np.abs(running).reshape(BASIS_SIZE, count).sum(axis=0), prepend=0)
        yield 2 * rows + USUAL, rows, strengths, residual.pending[rows] > 0
        if len(residual.leftover.terms):
            before, after = (
                term_strengths_until(residual.leftover, terms, piece["start"] + end)
                for end in (0, piece["width"])
            )
            yield 2 * rows[:terms] + LEFTOVER, rows[:terms], after - before, np.ones(terms, bool)


def _window(
    residual: Residual, pieces: np.ndarray, terms: int, qubits: int
) -> tuple[Patches, np.ndarray, np.ndarray]:
    """Return a stride's patches, and the sources of its events with the patch of each."""
    columns = zip(*_sources(residual, pieces, terms), strict=True)
    sources, rows, strengths, pending = map(np.concatenate, columns)
    window, owners = window_of(taken(residual.strings, rows), np.maximum(strengths, 0), pending)
    strings, piece = SparseStrings(window.first, window.factors), pieces[0]
    gate_terms = residual.gate_terms[piece["first_gate"] : piece["first_gate"] + piece["gates"]]
    gates, dressed = taken(residual.strings, piece["first_row"] + gate_terms), window.dressed
    cones = _with_pending_gates(taken(strings, np.flatnonzero(dressed)), gates, qubits)
    both = Patches.joined([window, Patches.of_gates(cones)])
    chosen = np.where(dressed, len(dressed) + np.cumsum(dressed) - 1, np.arange(len(dressed)))
    first, factors = taken(SparseStrings(both.first, both.factors), chosen)
    return window._replace(first=first, factors=factors), sources, owners


def residual_patches(
    residual: Residual, fixed: FixedRotations, strings: SparseStrings, terms: int, qubits: int
) -> PatchTable:
    """Split the residual into patches. `strings` are those of the fixed rotations."""
    by_setting, rows = [], np.zeros(2 * len(residual.pending) + LEFTOVER, np.int32)
    starts, windows = np.zeros(len(fixed.before_events), np.int32), dict[int, Patches]()

    def gates(start: int, stop: int) -> Patches:
        return Patches.of_gates(taken(strings, fixed.rotations["pauli"][start:stop]))

    def window(pieces: np.ndarray) -> Patches:
        if (first := int(pieces["first_row"][0])) not in windows:
            windows[first], sources, owners = _window(residual, pieces, terms, qubits)
            rows[sources] = owners
        return windows[first]

    for point in range(len(fixed.first_rotation) - 1):
        pieces = residual.pieces[slice(*residual.first_piece[point : point + 2])]
        (done, end), parts, size = fixed.first_rotation[point : point + 2], [], 0
        for stride in np.unique(pieces["stride"]):
            stop = fixed.before_events[stride]
            parts += [gates(done, stop), window(pieces[pieces["stride"] == stride])]
            starts[stride] = size + stop - done
            size, done = int(starts[stride]) + len(parts[-1].strengths), stop
        by_setting.append(Patches.joined([*parts, gates(done, end)]))
    return PatchTable(by_setting, rows, residual.strings, starts)
