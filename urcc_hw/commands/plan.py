"""`urcc plan`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

from urcc_hw.core.errors import InputError, require_at_least, require_between, require_choice
from urcc_hw.core.progress import busy
from urcc_hw.core.text_files import PathLike
from urcc_hw.devices.device import load_device
from urcc_hw.devices.providers import PRICES_DATED, PROVIDERS, with_fees
from urcc_hw.planning.frame_choice import FrameChoice
from urcc_hw.planning.plans import Plan, PlanRow
from urcc_hw.planning.prices import IDLE_SHARE, Prices
from urcc_hw.planning.request import Request
from urcc_hw.planning.rows import plan_row
from urcc_hw.planning.sizing import WIDER_ON_A_DEVICE, Sizer, Sizing, device_note
from urcc_hw.planning.study import Study
from urcc_hw.problem.loading import load_problem
from urcc_hw.problem.model import Problem
from urcc_hw.sampling.table import METHODS


def _prices(
    provider: str | None, gate_error: float | None, given: dict[str, float | None]
) -> Prices:
    """Settle the prices, with the fees that are `given` in place of the provider's."""
    prices, listed = Prices(), None
    if gate_error is not None:
        prices = prices._replace(gate_error=require_at_least("gate error", gate_error, 0, 1))
    if provider is not None:
        row = PROVIDERS[require_choice("provider", provider, PROVIDERS)]
        prices, listed = prices._replace(limits=row.limits), row.tariff
    if (tariff := with_fees(listed, given)) is None:
        return prices
    if not any(tariff):
        raise InputError("all prices are 0, so no batch is cheapest; give one above 0")
    return prices._replace(tariff=tariff)


def _assumptions(
    rows: list[PlanRow], prices: Prices, provider: str | None, noisy: bool, priced: bool
) -> list[str]:
    notes = []
    if not noisy:
        notes.append(f"assumed: a two-qubit gate error of {prices.gate_error:g} (--gate-error)")
    if prices.idle_error is None:
        notes.append(
            f"assumed: an idle error of {IDLE_SHARE * prices.gate_error:g} a layer (--idle-error)"
        )
    if not priced:
        notes.append(
            f"assumed: a circuit costs as much as {prices.tariff.circuit:g} shots "
            "(--provider, --circuit-price, --shot-price)"
        )
    elif provider and PROVIDERS[provider].tariff:
        notes.append(
            f"costs are in {PROVIDERS[provider].currency}, from {provider}'s list prices of "
            f"{PRICES_DATED} where you gave none; check them before you rely on them"
        )
    if any(not METHODS[row.method].unbiased for row in rows):
        notes.append("for a biased method, the bias and the interval add up to the error")
    if any(not row.bias_is_exact and not METHODS[row.method].unbiased for row in rows):
        notes.append("a bias marked < is only a bound, and far fewer segments often do")
    if any(row.variance_from == "bounds" for row in rows):
        notes.append("rows from bounds are too large to simulate, and may need far fewer circuits")
    if any(row.variance_from == "forecast" for row in rows):
        notes.append(
            "a forecast takes the terms to be uncorrelated; extend the batch if it is short"
        )
    return notes


def _on_commuting_groups(sizer: Sizer, usual: Sizing, shots: int | None) -> list[str]:
    """Note what commuting groups would cost, with their gates and the damping from those."""
    request = replace(usual.request, grouping="commuting", shots=shots)
    other = sizer.regrouped(request.grouping)
    if not any(group.clifford for group in other.study.groups):
        return []
    found = other.resize(request, usual.bias)
    if (
        found.gates.two_qubit < usual.gates.two_qubit + 0.5
        and found.log_cost > usual.log_cost - 0.1
    ):
        return []
    return [
        f"--grouping commuting would cost {math.exp(found.log_cost - usual.log_cost):.2g} times as "
        f"much for {request.method}, with the damping counted: {found.gates.two_qubit:,.0f} "
        f"two-qubit gates a circuit against {usual.gates.two_qubit:,.0f}"
    ]


def plan(
    problem: Problem | PathLike,
    *,
    error: float = 0.05,
    gate_error: float | None = None,
    idle_error: float | None = None,
    provider: str | None = None,
    job_price: float | None = None,
    circuit_price: float | None = None,
    shot_price: float | None = None,
    method: str | None = None,
    overhead: float | None = None,
    shots: int | None = None,
    steps: int | None = None,
    dt: float | None = None,
    frame: str = "auto",
    optimize: int = 2,
    grouping: str = "auto",
    allotment: str = "variance",
    gateset: str = "cz",
    synthesis_bias: float = 0,
    dialect: str | None = None,
    twirl: bool = False,
    noise_scales: Sequence[float] | None = None,
    barriers: bool | None = None,
    device: Any = None,
) -> Plan:
    """Work out what each method would cost for a target error. No file is written.

    For each method it chooses the overhead, the shots and the circuits with the least price over
    damping squared, where the damping is (1 - gate error) to the power of the two-qubit gates,
    times the same for the idle error and the qubits' waits.

    Args:
        problem: A `Problem`, a TOML file, or the name of a bundled example.
        error: The half-width that the widest 95% interval is to have, plus any bias.
        gate_error: Of a two-qubit gate. The choices assume 0.001 if it is not given. With it or a
            provider, the sizes are for a device's results, where URCC has no control variate.
        idle_error: Of a qubit that waits through one layer of two-qubit gates, which makes depth
            a cost. The choices assume a twentieth of the gate error if it is not given.
        provider: Whose limits, list prices and dialect to use.
        job_price: The fee for a job. It and the next two replace the provider's.
        circuit_price: The fee for a circuit. With no prices, it is taken to be 100 shots' worth.
        shot_price: The fee for a shot.
        method: Plan only this one.
        overhead: Keep this one for the unbiased methods, in place of choosing it.
        shots: Keep this number, in place of choosing it.
        steps: Keep this number, for the methods that can use the Trotter frame.
        dt: In place of `steps`: their length, so that each time gets its own number.
        frame: As in `generate`, and so are the remaining options.

    Raises:
        InputError: If the input is refused, or no method can reach the error.

    Example:
        >>> row = urcc_hw.plan("h2", error=0.02, method="te-pai")["te-pai"]
        >>> len(urcc_hw.generate("h2", **row.options)) == row.circuits
        True
    """
    error = require_between("error", error, 0)
    fees = {"job": job_price, "circuit": circuit_price, "shot": shot_price}
    if job_price is not None and provider is None:
        raise InputError("a job price needs a provider's job size; add --provider")
    prices = _prices(provider, gate_error, fees)
    if idle_error is not None:
        prices = prices._replace(idle_error=require_at_least("idle error", idle_error, 0, 1))
    noisy, priced = gate_error is not None, prices.tariff is not Prices().tariff
    base = Request(
        method=method or "urcc",
        overhead=overhead,
        shots=shots,
        frame=frame,
        optimize=optimize,
        grouping=grouping,
        allotment=allotment,
        gateset=gateset,
        synthesis_bias=synthesis_bias,
        dialect=dialect or (PROVIDERS[provider].dialect if provider else "qasm3"),
        twirl=twirl,
        noise_scales=cast(Any, noise_scales),
        barriers=barriers,
    )
    keeps_folds = PROVIDERS[provider].keeps_folds if provider and base.noise_scales else "files"
    if keeps_folds == "never":
        raise InputError(
            f"{provider}'s compiler would remove the folds, and the extrapolation would be wrong; "
            "use --provider braket-ionq, or leave out --noise-scales"
        )
    if keeps_folds == "option" and barriers is None:
        base = replace(base, barriers=True)
    study = Study.of(
        load_problem(problem), grouping, None if device is None else load_device(device)
    )
    sizer = Sizer(
        study, FrameChoice(study), error, prices, noisy or provider is not None or base.dressed
    )
    rows, sizings, refusals = [], {}, []
    for name in [method] if method else METHODS:
        try:
            kept = base.overhead if METHODS[name].unbiased else None
            request = replace(base, method=name, overhead=kept, steps=steps, dt=dt)
            with busy(f"planning {name}"):
                sizing = sizer.size(request)
                rows.append(plan_row(sizer, sizing, device, noisy, priced))
            sizings[name] = sizing
        except InputError as refusal:
            refusals.append(f"{name} is left out: {refusal}")
    if not rows:
        raise InputError(refusals[0])
    best = min(sizings, key=lambda name: sizings[name].log_cost)
    notes = _assumptions(rows, prices, provider, noisy, priced)
    notes += [
        device_note(name, sized.on_a_device)
        for name, sized in sizings.items()
        if sized.on_a_device > WIDER_ON_A_DEVICE
    ]
    if base.noise_scales:
        notes.append(
            "the sizes are for the extrapolated value, without its model's error; the circuits "
            "count all noise scales, and the gates and the damping are those of scale 1"
        )
    if keeps_folds == "execute":
        notes.append(f"{provider} keeps the folds only if the batch is run with urcc_hw.execute")
    if grouping == "auto":
        with busy("trying commuting groups"):
            notes += _on_commuting_groups(sizer, sizings[best], base.shots)
    return Plan(error=error, rows=tuple(rows), recommended=best, notes=(*notes, *refusals))
