"""Any scale of the noise from the same shots, by a weight for each term.

At the scale s, an error with the rate l needs its Pauli inserted with the probability
p = (1 - exp(-2 (s - 1) l)) / 2, which is negative below 1. It was inserted with the known
probability q. So each place in a term's cone gives the factor p / q if it was, and otherwise
(1 - p) / (1 - q). Their product has the mean 1 for any rates, and is the term's control variate.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from urcc_hw.batch.blocks import StoredBlock
from urcc_hw.batch.circuit_table import REMEDY, CircuitTable
from urcc_hw.batch.folder import Batch, manifest_of, stored_draws
from urcc_hw.batch.parts import LEARNING, draws_file
from urcc_hw.batch.stored_draws import table_in
from urcc_hw.batch.stored_layers import Randomisations, randomisations_in
from urcc_hw.compiler.aligned.cones import READOUT, by_exposure, cones_of, exposure_matrix
from urcc_hw.core.errors import InputError
from urcc_hw.core.readouts import qubits_read
from urcc_hw.core.workers import open_workers
from urcc_hw.devices.noise_model import probability_of
from urcc_hw.estimation.cancelling.rates import SiteRates

# It stands for a probability of 0, so that a weight times the slope of its logarithm stays finite.
_TINY = 1e-30
# What is summed over a cone's places: the logarithm of the weight if nothing is inserted, that of
# the readout's factor, that of the weight's mean square, the sums of q, |p| and p^2 / q, and the
# places whose rates are not known. The versions' changes to the first two come after these.
PLAIN, UNDOING, SQUARE, INSERTED, MOVED, MOVED_SQUARED, UNKNOWN, SUMS = range(8)


class NoiseScale(NamedTuple):
    scale: float
    undoes_readout: bool


RAW, CANCELLED = NoiseScale(1, False), NoiseScale(0, True)


class _Factors(NamedTuple):
    """What each error gives at one scale."""

    summed: np.ndarray  # [column of the exposures, sum]
    inserted: np.ndarray  # [site, Pauli]: the further factor if it is inserted
    slopes: np.ndarray  # [site, Pauli, version]: the change of that factor's logarithm

    @classmethod
    def of(cls, rates: SiteRates, guessed: np.ndarray, wanted: NoiseScale) -> "_Factors":
        at_readout = np.zeros((rates.sites.size, 1))
        at_readout[rates.sites.span(READOUT)] = 1
        growth, undone = (wanted.scale - 1) * (1 - at_readout), wanted.undoes_readout * at_readout
        p, q = probability_of(growth * rates.values), np.maximum(guessed, _TINY)
        p = np.where(np.abs(p) < _TINY, _TINY, p) * (guessed > 0)
        sums = np.zeros((*p.shape, SUMS))
        sums[..., PLAIN], sums[..., UNDOING] = (
            np.log1p(-p) - np.log1p(-q),
            2 * undone * rates.values,
        )
        sums[..., SQUARE] = np.log(p**2 / q + (1 - p) ** 2 / (1 - q))
        sums[..., INSERTED], sums[..., MOVED], sums[..., MOVED_SQUARED] = q, np.abs(p), p**2 / q
        sums[..., UNKNOWN] = rates.sites.modelled & ~rates.known[:, None] & (wanted != RAW)
        deviations = rates.deviations[..., : 0 if wanted == RAW else None]
        change = (growth * (1 - 2 * p))[..., None] * deviations
        plain = -change / (1 - p[..., None])
        return cls(
            by_exposure(np.concatenate([sums, plain, 2 * undone[..., None] * deviations], axis=2)),
            p / q * (1 - q) / (1 - p),
            change / np.where(p, p, 1)[..., None] - plain,
        )


class DrawWeights(NamedTuple):
    """The weights of a draw's circuits at one scale. Term 0 is the ancilla's sign alone."""

    weights: np.ndarray  # [circuit, term], whose mean is 1
    sums: np.ndarray  # [term, sum]
    # How each version changes the logarithms: of all the weights, of the readout's factor, and
    # further of the weight of each (circuit, term) that an insertion hits.
    of_weights: np.ndarray  # [term, version]
    of_undoing: np.ndarray  # [term, version]
    hits: tuple[np.ndarray, np.ndarray]
    of_hits: np.ndarray  # [hit, version]

    def moved(self, values: np.ndarray) -> np.ndarray:
        """Return [term, version]: the change of the sum of `values`, if those go as the weights."""
        change = values.sum(axis=0)[:, None] * self.of_weights
        np.add.at(change, self.hits[1], values[self.hits][:, None] * self.of_hits)
        return change


Weighed = tuple[slice, list[DrawWeights]]  # some circuits' numbers, and their weights by scale


class _Weigher:
    def __init__(self, batch: Batch, rates: SiteRates, scales: Sequence[NoiseScale]) -> None:
        self._manifest, self._sites = manifest_of(batch), rates.sites
        assert self._manifest.guess
        guessed = rates.sites.probabilities(self._manifest.guess.rates)
        self._factors = [_Factors.of(rates, guessed, scale) for scale in scales]

    def _of_draw(
        self, table: CircuitTable, places: np.ndarray, row: int, draw: Randomisations
    ) -> Iterator[DrawWeights]:
        manifest = self._manifest
        masks = manifest.term_masks[manifest.cells[table.cells[row]].group]
        read = qubits_read(table.readouts, places, row, masks, manifest.bits)
        cones = cones_of(draw.skeleton, read, manifest.style.pair, self._sites, draw.inserted)
        if not cones:
            raise InputError(
                "a circuit that replaces a lost one uses a coupler whose noise the batch does not "
                "learn; extend the batch with a higher --circuits, or restore the lost file"
            )
        exposures, (numbers, terms, sites) = exposure_matrix([cones], self._sites), cones.hits.T
        hit = draw.inserted[numbers]
        hits, errors = (hit["circuit"], terms), (sites, hit["pauli"])
        for factors in self._factors:
            summed, versions = exposures @ factors.summed, factors.slopes.shape[2]
            sums, changes = summed[:, :SUMS], summed[:, SUMS:]
            weights = np.tile(np.exp(sums[:, PLAIN]), (draw.circuits, 1))
            np.multiply.at(weights, hits, factors.inserted[errors])
            of_weights, of_undoing = changes[:, :versions], changes[:, versions:]
            yield DrawWeights(weights, sums, of_weights, of_undoing, hits, factors.slopes[errors])

    def of_block(self, wanted: np.ndarray, block: StoredBlock) -> list[Weighed]:
        arrays, found, row = block.arrays(), [], 0
        table = table_in(arrays)
        places = table.measured_places(self._manifest.bits)
        for draw in randomisations_in(arrays):
            numbers = slice(
                block.header["first"] + row, block.header["first"] + row + draw.circuits
            )
            if wanted[numbers].any():
                found.append((numbers, list(self._of_draw(table, places, row, draw))))
            row += draw.circuits
        return found


def weights_of(
    batch: Batch, rates: SiteRates, scales: Sequence[NoiseScale], wanted: np.ndarray
) -> Iterator[Weighed]:
    """Weigh the draws that hold any of the circuits that are marked as `wanted`."""
    work = functools.partial(_Weigher(batch, rates, scales).of_block, wanted)
    with open_workers(None, None) as workers:
        for place, part in manifest_of(batch).numbered_parts.items():
            if part.kind == LEARNING or not wanted[part.numbers].any():
                continue
            if not (stored := stored_draws(batch, place)):
                raise InputError(
                    f"{batch.path / draws_file(place)}: is lost, and only it says which Paulis "
                    f"were inserted; restore it from a copy, or {REMEDY}"
                )
            for found in workers.local.map(work, stored.blocks):
                yield from found
