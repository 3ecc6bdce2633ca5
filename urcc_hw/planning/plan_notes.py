"""What a plan says beneath its table."""

import math
from collections.abc import Collection
from dataclasses import replace

from urcc_hw.core.errors import shown
from urcc_hw.devices.providers import PRICES_DATED, PROVIDERS
from urcc_hw.estimation.sites import name_and_sites
from urcc_hw.planning.comparing import Entry
from urcc_hw.planning.prices import GATES_FOR_A_SHOT, Prices
from urcc_hw.planning.sizing import (
    ESTIMATE_MARGIN,
    WIDER_ON_A_DEVICE,
    Sizer,
    Sizing,
    device_note,
)
from urcc_hw.planning.survival import LEAST_DAMPING
from urcc_hw.sampling.table import METHODS


def on_prices(prices: Prices, provider: str | None, timed: bool) -> list[str]:
    if prices.nominal:
        return [
            f"assumed: a circuit costs as much as {prices.tariff.circuit:g} shots, and one more "
            f"for every {GATES_FOR_A_SHOT} two-qubit gates "
            "(--provider, --circuit-price, --shot-price)"
        ]
    if not (provider and PROVIDERS[provider].tariff):
        return []
    note = (
        f"costs are in {PROVIDERS[provider].currency}, from {provider}'s list prices of "
        f"{PRICES_DATED} where you gave none; check them before you rely on them"
    )
    return [note] + ["a shot is priced by its time on this device"] * bool(timed and prices.second)


def on_errors(errors: dict[str, float]) -> list[str]:
    free = dict.fromkeys(name_and_sites(n)[0] for n, error in errors.items() if error == math.inf)
    if not free:
        return []
    return [f"the observables with no error, in {shown(list(free), 200)}, do not set the size"]


def _on_too_much_bias(sizing: Sizing) -> str:
    bias = sizing.bias
    known = "bias" if bias.exact else "estimated bias" if bias.estimated else "bound on the bias"
    over = sizing.bias_share > (ESTIMATE_MARGIN if bias.estimated else 1)
    verdict = "is over the error" if over else "leaves too little of the error"
    return f"{sizing.request.method}'s {known} {verdict} at these steps"


def on_cancelling(entry: Entry) -> list[str]:
    """Weigh cancelling against extrapolating, for a row whose noise is learned."""
    if not (noise := entry.sizing.noise):
        return []
    method = entry.row.method
    way = "estimate --extrapolate, without that" if noise.extrapolates else "cancelling"
    notes = [
        f"for {method}, cancelling the noise multiplies the variance by about "
        f"{noise.cancelled:.2g}. Extrapolating would by {noise.extrapolated:.2g}, and leaves an "
        f"error of its model, so the sizes are for {way}",
        "learning is its circuits times their shots; a guess that is off by two, or noise on few "
        "Paulis, widens the error bars",
    ]
    if entry.row.randomisations > 1:
        notes.append(
            "a draw's randomisations are priced as one parameterised circuit, as execute sends "
            "them to a Qiskit or Cirq sampler; otherwise give --randomisations 1"
        )
    return notes


def on_rows(entries: Collection[Entry]) -> list[str]:
    sizings, rows = [entry.sizing for entry in entries], [entry.row for entry in entries]
    biased = [row for row in rows if not METHODS[row.method].unbiased]
    sources = {row.variance_from for row in rows}
    notes = {
        "for a biased method, the bias and the interval add up to the error": bool(biased),
        "a bias marked < is only a bound, and far fewer segments often do": any(
            not (row.bias_is_exact or row.bias_is_estimated) for row in biased
        ),
        "a bias marked ~ is an estimate from a small piece of the lattice, and is counted "
        f"{ESTIMATE_MARGIN:g} times": any(row.bias_is_estimated for row in biased),
        "rows from bounds are too large to simulate, and may need far fewer circuits": (
            "bounds" in sources
        ),
        "a variance from pieces misses correlations that reach past them; extend the batch if it "
        "is short": "piece" in sources,
    }
    return [
        *(note for note, applies in notes.items() if applies),
        *(_on_too_much_bias(sizing) for sizing in sizings if not sizing.reaches_error),
        *(
            device_note(sizing.request.method, sizing.on_a_device)
            for sizing in sizings
            if sizing.on_a_device > WIDER_ON_A_DEVICE
        ),
    ]


def on_lost_signal(entry: Entry, longest: float | None, method: str, for_a_chip: bool) -> list[str]:
    """Say what the row that keeps the most is left with, and how long a `method` could run."""
    damping, row = entry.damping, entry.row
    lost = "no signal survives" if for_a_chip else "at the assumed errors no signal would survive"
    remedy = f"the longest time that would work is about {longest}, for {method}"
    return [
        f"{lost}: at t = {row.time:g}, {row.method} keeps {math.exp(damping.log):.1g} of "
        f"{damping.observable}, and under {LEAST_DAMPING:g} cannot be undone",
        remedy
        if longest
        else "no shorter time was found to work; use fewer steps, or a better device",
    ]


def on_commuting_groups(sizer: Sizer, usual: Sizing, shots: int | None) -> list[str]:
    """Note what commuting groups would cost, with their gates and the damping from those.

    They cannot improve on a single group, and on a wide problem their pilot would be slow.
    """
    if len(sizer.study.groups) == 1 or sizer.is_wide:
        return []
    request = replace(usual.request, grouping="commuting", shots=shots)
    other = sizer.for_study(sizer.study.regrouped(request.grouping), sizer.frames)
    if not any(group.clifford for group in other.study.groups):
        return []
    found = other.resize(request, usual.bias)
    theirs, ours = found.deepest.gates.two_qubit, usual.deepest.gates.two_qubit
    if theirs < ours + 0.5 and found.log_cost > usual.log_cost - 0.1:
        return []
    ratio = math.exp(min(found.log_cost - usual.log_cost, 700))
    return [
        f"--grouping commuting would cost {ratio:.2g} times as much for {request.method}, with the "
        f"damping counted: {theirs:,.0f} two-qubit gates a circuit against {ours:,.0f}"
    ]
