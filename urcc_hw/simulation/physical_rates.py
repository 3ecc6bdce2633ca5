"""The nearest model with no negative rate, since only such a one can be sampled.

A learned model is known up to a gauge. A depolarising channel on one qubit can be added after its
preparation and its gates, and taken away before its gates and its readout, and no outcome changes.
That freedom is used first. What stays negative is then taken from the other rates of its site.
"""

import logging

import numpy as np

from urcc_hw.devices.noise_model import NoiseModel
from urcc_hw.devices.pauli_labels import conjugated_pairs

_MATERIAL_SHARE = 0.01


def _regauged(model: NoiseModel) -> NoiseModel:
    """Return version 0 in the gauge whose negative rates have the least sum of squares."""
    from scipy import optimize, sparse

    free = sorted(model.preparations.keys() & model.readouts.keys())
    parts: list[dict] = [model.couplers, model.preparations, model.readouts]
    rates = np.concatenate([[], *(np.ravel(each[0]) for part in parts for each in part.values())])
    if free and (lowest := rates.min()) < 0:
        column, after = {q: n for n, q in enumerate(free)}, conjugated_pairs(model.gate)
        entries = [
            (16 * number + pauli, column[qubit], sign)
            for number, pair in enumerate(model.couplers)
            for side, qubit in enumerate(pair)
            for single in np.arange(1, 4) * 4**side
            for pauli, sign in ((single, 1), (after[single], -1))
            if qubit in column
        ]
        ends = [(q, 2) for q in model.preparations] + [(q, -2) for q in model.readouts]
        entries += [
            (row, column[qubit], sign)
            for row, (qubit, sign) in enumerate(ends, 16 * len(model.couplers))
            if qubit in column
        ]
        rows, columns, signs = np.transpose(entries)
        moves = sparse.csr_array((signs, (rows, columns)), shape=(len(rates), len(free)))

        def cost(gauge: np.ndarray) -> tuple[float, np.ndarray]:
            negative = np.minimum(rates / -lowest + moves @ gauge, 0)
            return np.sum(negative**2) / 2, moves.T @ negative

        options = {"ftol": 0, "gtol": 1e-10}
        best = optimize.minimize(
            cost, np.zeros(len(free)), jac=True, method="L-BFGS-B", options=options
        )
        rates = rates - lowest * (moves @ best.x)
    couplers, preparations, readouts = np.split(
        rates, np.cumsum([16 * len(model.couplers), len(model.preparations)])
    )
    return NoiseModel(
        gate=model.gate,
        couplers=dict(zip(model.couplers, couplers.reshape(-1, 1, 16), strict=True)),
        waits={qubit: each[:1].astype(float) for qubit, each in model.waits.items()},
        preparations=dict(zip(model.preparations, preparations[:, None], strict=True)),
        readouts=dict(zip(model.readouts, readouts[:, None], strict=True)),
    )


def _projected(rates: np.ndarray) -> np.ndarray:
    """Return the nearest rates that are not negative and have the same sum, or else zeros."""
    if rates.min() >= 0 or rates.sum() <= 0:
        return rates * (rates.min() >= 0) + 0.0
    largest = np.sort(rates)[::-1]
    cuts = (np.cumsum(largest) - rates.sum()) / np.arange(1, len(rates) + 1)
    return np.maximum(rates - cuts.max(), 0)


def physical_model(given: NoiseModel) -> NoiseModel:
    """Return version 0 of a model with no negative rate, and say so if that changed it much."""
    model, negative, total = _regauged(given), 0.0, 0.0
    sites = [each[0, 1:] for each in (*model.couplers.values(), *model.waits.values())]
    for rates in (*sites, *model.preparations.values(), *model.readouts.values()):
        negative -= np.minimum(rates, 0).sum()
        total += np.abs(rates).sum()
        rates[:] = _projected(rates)
    if negative > _MATERIAL_SHARE * total:
        logging.getLogger(__name__).warning(
            "%.0f%% of the noise model's rates, by size, are negative and cannot be simulated; "
            "they are set to 0, and the other rates of each gate or wait shrink to keep its total",
            100 * negative / total,
        )
    return model
