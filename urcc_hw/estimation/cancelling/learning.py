"""A batch's noise: what is given, what is learned, and how well that holds."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from urcc_hw.batch.folder import Batch, manifest_of
from urcc_hw.batch.results import StoredImport
from urcc_hw.core.errors import InputError
from urcc_hw.devices.noise_files import load_noise_model
from urcc_hw.estimation.cancelling.checks import (
    Crosstalk,
    Drift,
    Tests,
    crosstalk_of,
    drift_of,
    tested,
    too_clean,
)
from urcc_hw.estimation.cancelling.fit import fitted
from urcc_hw.estimation.cancelling.observed import observed_in
from urcc_hw.estimation.cancelling.rates import SiteRates


class Learned(NamedTuple):
    rates: SiteRates
    tests: Tests
    drift: Drift | None
    crosstalk: Crosstalk | None
    circuits: int
    shots: int
    doubts: list[str]


def learned_noise(batch: Batch, imports: Sequence[StoredImport], noise_model: Any) -> Learned:
    """Fit whatever a given model leaves out, or else all of the noise, and test the result."""
    manifest = manifest_of(batch)
    if not manifest.guess:
        raise InputError(
            f"{batch.path}: has no inserted Paulis and no circuits that learn the noise; generate "
            "a batch with --cancel-noise"
        )
    given = SiteRates.unknown(manifest)
    if noise_model is not None:
        model = load_noise_model(noise_model, manifest.labelled_layers, manifest.pair_gate_name)
        given = SiteRates.of_model(model, manifest)
        if not given.known.any():
            raise InputError(
                f"the noise model has none of the qubits of {batch.path}; give one for the labels "
                "in its files, or leave out --noise-model"
            )
    observed = observed_in(batch, imports, given.sites)
    guessed = given.sites.probabilities(manifest.guess.rates)
    fit, from_a_device = fitted(observed, given, guessed), imports[0].description.origin == "device"
    circuits = [*observed.lessons, *observed.tests]
    return Learned(
        fit.rates,
        tested(manifest, observed, fit.rates),
        drift_of(fit),
        crosstalk_of(observed),
        len(circuits),
        round(sum(circuit.shots for circuit in circuits)),
        [*too_clean(fit.rates, guessed)] if from_a_device and noise_model is None else [],
    )
