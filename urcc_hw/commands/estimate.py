"""`urcc estimate`."""

from dataclasses import replace
from typing import Any

from urcc_hw.batch.folder import Batch, manifest_of, table_of
from urcc_hw.batch.results import chosen_imports, imports_by_origin, may_be_noisy
from urcc_hw.batch.seeds import note_meeting
from urcc_hw.core.errors import require_between
from urcc_hw.core.progress import busy
from urcc_hw.core.text_files import PathLike
from urcc_hw.estimation.announcing import announced
from urcc_hw.estimation.cancelling.values import Cancelling
from urcc_hw.estimation.control_variates import allows_control_variate
from urcc_hw.estimation.diagnostics import (
    method_bias,
    missing_circuits,
    mixed_origins,
    noise,
    truncation,
    unlike_parts,
    unused_circuits,
)
from urcc_hw.estimation.estimates import Estimates
from urcc_hw.estimation.estimator import Estimator
from urcc_hw.estimation.local_weights import has_local_weights, weight_ratios
from urcc_hw.estimation.mitigated_value import Mitigation
from urcc_hw.estimation.mitigation import mitigated
from urcc_hw.estimation.tally import tally_results


@busy("estimating")
def estimate(
    directory: PathLike,
    *,
    confidence: float = 0.95,
    origin: str | None = None,
    centring: bool = True,
    weights: str | None = None,
    correct_readout: bool = False,
    normalise: bool = False,
    extrapolate: bool = False,
    noise_model: Any = None,
    csv: PathLike | None = None,
) -> Estimates:
    """Estimate every observable at every time from a batch's stored results.

    A circuit contributes its weight times the mean, over its shots, of the ancilla's sign times
    its group's terms. The value is the identity term plus each cell's mean over circuits.
    Shots of one draw are not independent samples, so every error bar counts draws. A batch that
    was generated with `cancel_noise` gets `mitigated` values, with its learned noise cancelled.

    Args:
        directory: The batch folder.
        confidence: The level of the intervals and bounds.
        origin: "device" or "simulation". By default, the device's results if there are any.
        centring: Use the weighted sign, whose mean is 1, as a control variate. It lowers the
            variance and adds no bias. Noise would spoil that for URCC, which therefore has it only
            for results from `simulate` with no noise.
        weights: "local" gives each term only the signs in its own light cone, and "global" gives
            each circuit one weight. The default is local, for TE-PAI and wherever that gains.
        correct_readout: Add a `mitigated` value with the check circuits' readout errors undone.
        normalise: Add a `mitigated` value divided by the damping of the ancilla's sign. There is
            none where the noise of most gates misses that sign, as it does in the Trotter frame.
        extrapolate: Add a `mitigated` value extrapolated from the batch's noise scales to none.
            Like `normalise`, it also undoes any readout errors that the checks show. With
            `cancel_noise` it takes the place of cancelling, and amplifies the learned noise.
        noise_model: What to cancel in place of the learned noise: a file that `noise` saved, its
            result, or Qiskit's `PauliLindbladMap`s. Whatever it leaves out is still learned.
        csv: A file to write the estimates to as well.

    Raises:
        InputError: If the batch is damaged, or has no results at all.

    Example:
        >>> batch = urcc_hw.generate("h2", circuits=200)
        >>> _ = urcc_hw.simulate(batch)
        >>> round(urcc_hw.estimate(batch)["energy"].value, 1)
        -1.1
    """
    confidence = require_between("confidence", confidence, 0, 1)
    batch = Batch(directory)
    manifest, imports = manifest_of(batch), chosen_imports(batch, origin)
    chosen, table = imports[0].description.origin, table_of(batch)
    control_variate = bool(centring) and allows_control_variate(manifest, imports)
    how = Mitigation(correct_readout, normalise, extrapolate, control_variate, confidence)
    local, cancelling = has_local_weights(manifest, weights), None
    ratios = weight_ratios(batch) if local else None
    if manifest.guess or noise_model is not None:
        cancelling = Cancelling(batch, imports, ratios, noise_model, how)
    tally = cancelling.raw if cancelling else tally_results(batch, imports, ratios=ratios)
    estimator = Estimator(manifest, tally, control_variate)
    estimates, notes = estimator.estimates(confidence)
    truncated = max(stored.description.truncation for stored in imports)
    warnings = [
        *truncation(manifest, truncated, estimates),
        *mixed_origins(imports),
        *method_bias(manifest),
        *missing_circuits(tally, table, manifest.options.randomisations),
        *unused_circuits(estimator),
        *(unlike_parts(manifest, tally, table) if may_be_noisy(imports) else ()),
        *noise(estimator, estimates),
    ]
    if weights == "local" and not local:
        warnings.append(
            "each circuit keeps one weight: either its terms' light cones hold nearly all that is "
            "drawn, or the batch has no record of its events"
        )
    if origin is None and len(imports_by_origin(batch)) > 1:
        warnings.append("the simulated results are left out; see them with --origin simulation")
    if cancelling or correct_readout or normalise or extrapolate:
        estimates, complaints = (
            cancelling.mitigated(estimates)
            if cancelling
            else mitigated(batch, imports, tally, estimates, how)
        )
        warnings += complaints
    wrong, tried = tally.checks.misreadings()
    result = replace(
        announced(list(estimates.values()), confidence, chosen, warnings + notes),
        noise=imports[-1].description.noise,
        truncation=truncated,
        batch_id=manifest.batch_id,
        seed=manifest.options.seed,
        weights="local" if local else "global",
        readout_errors=tuple(map(tuple, (wrong / tried).T.tolist())) if tried.all() else None,
    )
    note_meeting(manifest, batch.path)
    if csv is not None:
        result.to_csv(csv)
    return result
