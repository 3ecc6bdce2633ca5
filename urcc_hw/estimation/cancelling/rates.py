"""A noise model on a batch's sites."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from urcc_hw.batch.manifest import Manifest
from urcc_hw.compiler.aligned.cones import COUPLER, PREPARATION, READOUT, WAIT, NoiseSites
from urcc_hw.compiler.aligned.pair_gates import PAULI_PAIRS
from urcc_hw.core.pauli import X
from urcc_hw.devices.noise_model import NoiseModel

# So many versions give the model's variance to a quarter of itself.
VERSIONS = 32


class SiteRates(NamedTuple):
    sites: NoiseSites
    values: np.ndarray  # [site, Pauli]
    deviations: np.ndarray  # [site, Pauli, version], whose mean product is the covariance
    known: np.ndarray  # [site]

    @classmethod
    def unknown(cls, manifest: Manifest) -> "SiteRates":
        layers = itertools.chain.from_iterable(each.layers for each in manifest.learning)
        sites = NoiseSites.of([*itertools.chain(*layers)], manifest.style.pair)
        shape = sites.size, PAULI_PAIRS
        return cls(sites, np.zeros(shape), np.zeros((*shape, VERSIONS)), np.zeros(sites.size, bool))

    @classmethod
    def of_model(cls, model: NoiseModel, manifest: Manifest) -> "SiteRates":
        rates = cls.unknown(manifest)
        tables: dict[int, Any] = {WAIT: model.waits, PREPARATION: model.preparations}
        tables[READOUT] = model.readouts
        for site, (kind, on) in enumerate(rates.parts(manifest)):
            found = model.coupler(*on) if kind == COUPLER else tables[kind].get(on[0])
            if found is not None:
                versions, paulis = np.atleast_2d(found.T).T, _paulis_at(kind)
                rates.values[site, paulis], rates.known[site] = versions[0], True
                if len(versions) > 1:
                    others = versions[1 + np.arange(VERSIONS) % (len(versions) - 1)]
                    rates.deviations[site, paulis] = (others - versions[0]).T
        return rates

    def parts(self, manifest: Manifest) -> list[tuple[int, tuple[int, ...]]]:
        """List each site's kind, and the labels of its qubits."""
        labels = manifest.spelling.labels
        singles = [(kind, (label,)) for kind in range(COUPLER) for label in labels]
        pairs = [(COUPLER, (labels[a], labels[b])) for a, b in self.sites.couplers.tolist()]
        return [*singles, *pairs]

    def as_model(self, manifest: Manifest) -> NoiseModel:
        model = NoiseModel(gate=manifest.pair_gate_name)
        versions = self.values[:, :, None] + np.pad(self.deviations, [(0, 0), (0, 0), (1, 0)])
        for site, (kind, on) in enumerate(self.parts(manifest)):
            found = versions[site, _paulis_at(kind)].T
            if not self.known[site]:
                continue
            if kind == COUPLER:
                model.couplers[on[0], on[1]] = found
            elif kind == WAIT:
                model.waits[on[0]] = found
            else:
                (model.readouts if kind == READOUT else model.preparations)[on[0]] = found[:, 0]
        return model


def _paulis_at(kind: int) -> slice:
    """Return the Paulis that a `NoiseModel` lists for a kind of site."""
    return {COUPLER: slice(PAULI_PAIRS), WAIT: slice(4)}.get(kind, slice(X, X + 1))
