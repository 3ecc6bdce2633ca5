"""Which two-qubit gates have a noise that shows in the ancilla's sign.

Averaged over the draws, the sign is carried through a circuit by its Clifford gates alone. An error
off the qubits that carry it leaves the sign as it is, and still damps the observable.
"""

import functools
from collections.abc import Callable

import numpy as np

from urcc_hw.batch.folder import Batch, manifest_of, table_of
from urcc_hw.compiler.gates import Circuits, quarter_turns
from urcc_hw.compiler.levels import BLOCKS, NETWORK, Compiled, Compiler
from urcc_hw.core.jit import kernel, signed
from urcc_hw.core.pauli import Z
from urcc_hw.core.readouts import qubits_read
from urcc_hw.generation.pipeline import compiler_for
from urcc_hw.generation.sources import Assignment, source_of

_SAMPLED_CIRCUITS = 48
_NO_CLIFFORD_ANGLE = 1.0


@kernel
def _count_seen(circuits: Circuits, axes: np.ndarray) -> tuple[int, int]:
    """Count the two-qubit gates that meet the string `axes[circuit]` on its way back, and all."""
    seen = total = 0
    for index in range(len(axes)):
        string = axes[index]
        for place in range(circuits.offsets[index + 1] - 1, circuits.offsets[index] - 1, -1):
            gate = circuits.gates[place]
            a, b, first, second = gate["a"], gate["b"], gate["kind"] & 3, signed(gate["kind"]) >> 2
            a_anticommutes = string[a] != 0 and string[a] != first
            if b < 0:
                if a_anticommutes and quarter_turns(gate["angle"]) in (1, 3):
                    string[a] ^= first
                continue
            total += 1
            seen += 1 if string[a] or string[b] else 0
            if string[b] != 0 and string[b] != second:
                string[a] ^= first
            if a_anticommutes:
                string[b] ^= second
    return seen, total


def _sign_strings(compiled: Compiled, bits: int) -> np.ndarray:
    """Return the axes [circuit, qubit] of the string that each circuit's sign is read from."""
    (_, readouts, places), sign = compiled, [1 << bits - 1]
    circuits = range(len(readouts.sizes))
    return Z * np.concatenate([qubits_read(readouts, places, n, sign, bits) for n in circuits])


def seen_shares(batch: Batch) -> Callable[[np.ndarray], float | None]:
    """Return a function from some circuits to the share of their gates that damp the sign.

    It compiles a sample of their draws again, and gives None if those can no longer be known.
    """
    manifest, table = manifest_of(batch), table_of(batch)
    sources = functools.cache(lambda place: source_of(batch, place))

    @functools.cache
    def compiler(place: int, as_network: bool) -> Compiler:
        # A rebuilt block hides its Clifford gates among rotations.
        left_out = {BLOCKS} if as_network else {BLOCKS, NETWORK}
        passes = [name for name in manifest.parts[place].passes if name not in left_out]
        return compiler_for(manifest, passes)

    def counts(numbers: np.ndarray, place: int, as_network: bool) -> tuple[int, int]:
        source, assigned = sources(place), Assignment.recorded(batch, numbers)
        assert source
        draws = source(assigned)
        # A remainder is a Clifford gate, but averages out as any other drawn rotation does.
        draws.rotations["angle"][np.abs(draws.rotations["angle"]) == np.pi] = _NO_CLIFFORD_ANGLE
        groups, used = manifest.cell_groups[assigned.cells], compiler(place, as_network)
        bases = used.bases(groups, manifest.options.seed, assigned.draws)
        compiled = used.compile(draws, groups, bases, manifest.options.optimize)
        return _count_seen(compiled.circuits, _sign_strings(compiled, manifest.bits))

    def share(circuits: np.ndarray) -> float | None:
        # Each circuit is sampled in proportion to its gates, so that a few deep ones are not lost.
        ends = np.cumsum(table.two_qubit_gates[circuits], dtype=float)
        if not ends.any():
            return 1.0
        marks = ends[-1] * (np.arange(_SAMPLED_CIRCUITS) + 0.5) / _SAMPLED_CIRCUITS
        sample = circuits[np.searchsorted(ends, marks)]
        kinds = np.transpose([manifest.parts_of(sample), table.readout_sizes[sample] > 0])
        found = 0.0
        for place, as_network in np.unique(kinds, axis=0).tolist():
            if not sources(place):
                return None
            numbers = sample[np.all(kinds == (place, as_network), axis=1)]
            seen, total = counts(numbers, place, bool(as_network))
            found += len(numbers) / len(sample) * seen / max(total, 1)
        return found

    return share
