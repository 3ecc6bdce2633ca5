"""The table of a batch that has stored none, from its shot manifest or else from its files.

Formats 1 and 2 kept weights and readouts only in the shot manifest. If that is lost they are
guessed, and a guess is accepted only if it agrees with the seal in the manifest.
"""

import contextlib
import copy
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from urcc_hw.batch.circuit_table import UNKNOWN_QUBITS, CircuitTable, measured_columns
from urcc_hw.batch.folder import SHOT_MANIFEST
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.shot_manifest import Seal, exported_text, fresh_assignments, table_from_rows
from urcc_hw.batch.storage import FileReader, checksum_of
from urcc_hw.compiler.gates import Circuits, gate_counts
from urcc_hw.compiler.levels import NETWORK
from urcc_hw.core.errors import InputError
from urcc_hw.core.readouts import Readouts
from urcc_hw.core.workers import Workers
from urcc_hw.generation.chunks import ChunkMaker, Made, make_checks
from urcc_hw.generation.pipeline import twirled_readouts
from urcc_hw.generation.sources import Assignment, SeededSource, evolution_for, sampler_for
from urcc_hw.qasm.reader import QasmReader
from urcc_hw.simulation.state_vector import probabilities

# No release built a product formula as a Pauli network on more qubits than this.
_MOST_SIMULATED_BITS = 24
_SAME_PROBABILITY = 1e-9


def _compiled_again(
    manifest: Manifest, numbers: np.ndarray, workers: Workers, passes: Sequence[str] = ()
) -> Iterator[Made]:
    """Draw and compile some circuits, in rising order, with these passes or else their part's."""
    everyone = Assignment(np.arange(manifest.written), *fresh_assignments(manifest))
    owners = manifest.parts_of(numbers)
    for place in np.unique(owners).tolist():
        part = manifest.parts[place]
        # With the stored Lambda, the weights come out the same even where the strings do not.
        evolution = copy.copy(evolution_for(manifest, part.design))
        evolution.strengths = [point.strength for point in manifest.designs[part.design].points]
        source = SeededSource(manifest, sampler_for(manifest, part.design, evolution))
        maker = ChunkMaker(manifest, part._replace(passes=tuple(passes or part.passes)), source)
        chunks = maker.chunks(everyone.take(numbers[owners == place]))
        yield from workers.local.map(maker.make, chunks)


def _made_again(manifest: Manifest, numbers: np.ndarray, workers: Workers) -> CircuitTable:
    return CircuitTable.joined([made.table for made in _compiled_again(manifest, numbers, workers)])


def _with_measured_qubits(
    folder: Path, manifest: Manifest, table: CircuitTable, workers: Workers
) -> CircuitTable:
    """Fill in which qubits were measured, which a shot manifest does not say.

    A lost file's are those of its circuit compiled again, if that has the same row in all else.
    """
    files, reader = FileReader(folder), QasmReader(manifest.spelling)
    measured, lost = [np.zeros(0, int)] * len(table.cells), []
    for number in np.flatnonzero(table.measured_sizes).tolist():
        program = b""
        with contextlib.suppress(OSError):
            program = files.read(manifest.file_of(number))
        if checksum_of(program) != table.checksums[number].tobytes():
            measured[number] = np.array(UNKNOWN_QUBITS)
            lost.append(number)
        elif np.any(np.diff(qubits := reader.read(program).measured) != 1):
            measured[number] = qubits
    again = _made_again(manifest, np.array(lost), workers) if lost else table
    for row, number in enumerate(lost):
        made, recorded = again.take(np.array([row])), table.take(np.array([number]))
        if made.equals(recorded, but_for=("checksums", "measured", "measured_sizes")):
            measured[number] = made.measured
    return table.with_measured(measured)


def _as_the_files_are(folder: Path, manifest: Manifest, table: CircuitTable) -> CircuitTable:
    """Take the checksums, gate counts and measured qubits from the files, where they exist."""
    files, reader = FileReader(folder), QasmReader(manifest.spelling)
    checksums, counts = table.checksums.copy(), table.counts.copy()
    places = table.measured_places(manifest.bits)
    for number in manifest.rows:
        with contextlib.suppress(OSError, InputError):
            program = files.read(manifest.file_of(number))
            gates, places[number] = reader.read(program)
            counts[number] = gate_counts(Circuits(np.array([0, len(gates)]), gates), manifest.bits)
            checksums[number] = np.frombuffer(checksum_of(program), np.uint8)
    sizes, measured = measured_columns(places, len(places))
    return table._replace(
        checksums=checksums, counts=counts, measured_sizes=sizes, measured=measured
    )


def _with_plain_readouts(
    manifest: Manifest, table: CircuitTable, plain: np.ndarray
) -> CircuitTable:
    """Give some drawn circuits the readouts that they have if they are not Pauli networks."""
    readouts, numbers = table.readouts, np.flatnonzero(plain[: manifest.written])
    unflipped = Readouts.plain(len(numbers), readouts.masks.shape[1])
    places = table.take(numbers).measured_places(manifest.bits)
    negated, kept = readouts.negated.copy(), np.repeat(~plain, readouts.sizes)
    negated[numbers] = twirled_readouts(manifest, unflipped, places, numbers)[0].negated
    sizes = np.where(plain, 0, readouts.sizes).astype(np.int16)
    return table.with_readouts(
        Readouts(sizes, readouts.qubits[kept], readouts.masks[kept], negated)
    )


def _with_simulated_readouts(
    folder: Path, manifest: Manifest, table: CircuitTable, plain: np.ndarray, workers: Workers
) -> CircuitTable:
    """Take each file for its draw's Pauli network if the two give the same bits.

    The release that wrote it may have chosen otherwise than today's. A lost file is as in `plain`.
    """
    files, reader = FileReader(folder), QasmReader(manifest.spelling)

    def outcomes(program: bytes) -> np.ndarray:
        return probabilities(reader.read(program).gates, manifest.bits)

    tables, differs, first = [], plain.copy(), 0
    for made in _compiled_again(manifest, manifest.listed, workers, [NETWORK]):
        tables.append(made.table)
        for number, (name, network) in enumerate(made.files, first):
            with contextlib.suppress(OSError, InputError):
                distances = np.abs(outcomes(files.read(name)) - outcomes(bytes(network)))
                differs[number] = distances.max() > _SAME_PROBABILITY
        first += len(made.files)
    networks = CircuitTable.joined([*tables, make_checks(manifest)[0]])
    differs |= (table.measured_sizes > 0) | (networks.readout_sizes == 0)
    return _with_plain_readouts(manifest, table.with_readouts(networks.readouts), differs)


def _fits_the_seal(manifest: Manifest, table: CircuitTable) -> bool:
    seal = Seal()
    for _ in exported_text(manifest, table, seal):
        pass
    return seal.matches(manifest.seal or {})


def _guesses(folder: Path, manifest: Manifest, workers: Workers) -> Iterator[CircuitTable]:
    drawn = _made_again(manifest, manifest.listed, workers)
    yield (guessed := CircuitTable.joined([drawn, make_checks(manifest)[0]]))
    found = _as_the_files_are(folder, manifest, guessed)
    plain = (guessed.readout_sizes == 0) | (found.measured_sizes > 0)
    yield _with_plain_readouts(manifest, found, plain)
    if manifest.bits <= _MOST_SIMULATED_BITS and any(NETWORK in p.passes for p in manifest.parts):
        yield _with_simulated_readouts(folder, manifest, found, plain, workers)


def sealed_tables(folder: Path, manifest: Manifest, workers: Workers) -> Iterator[CircuitTable]:
    """Give whole tables that agree with the seal of the shot manifest, the cheapest first."""
    if manifest.is_retired.any() or manifest.learning:  # The seal does not cover all of those.
        return
    with contextlib.suppress(InputError):
        table = table_from_rows(folder / SHOT_MANIFEST, manifest)
        yield _with_measured_qubits(folder, manifest, table, workers)
    guesses = _guesses(folder, manifest, workers)
    yield from (table for table in guesses if _fits_the_seal(manifest, table))
