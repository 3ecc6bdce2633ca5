"""`urcc plan`."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

from urcc_hw.core.errors import InputError, require_at_least, require_choice
from urcc_hw.core.progress import busy
from urcc_hw.core.text_files import PathLike
from urcc_hw.devices.calibration import Calibration
from urcc_hw.devices.device import load_device
from urcc_hw.devices.error_rates import TYPICAL_ERROR
from urcc_hw.devices.providers import PROVIDERS, with_fees
from urcc_hw.planning import plan_notes
from urcc_hw.planning.chip import NoiseSources
from urcc_hw.planning.comparing import MethodTable
from urcc_hw.planning.frame_choice import FrameChoice
from urcc_hw.planning.plans import Plan
from urcc_hw.planning.precision import checked_error
from urcc_hw.planning.prices import Prices
from urcc_hw.planning.request import Request
from urcc_hw.planning.sizing import Sizer
from urcc_hw.planning.study import Study
from urcc_hw.planning.survival import longest_time, survives
from urcc_hw.problem.loading import load_problem
from urcc_hw.problem.model import Problem
from urcc_hw.sampling.table import METHODS


def _prices(provider: str | None, given: dict[str, float | None]) -> Prices:
    """Settle the prices, with the fees that are `given` in place of the provider's."""
    prices, listed = Prices(), None
    if provider is not None:
        row = PROVIDERS[require_choice("provider", provider, PROVIDERS)]
        second = row.second if given["shot"] is None else 0.0
        prices, listed = Prices(prices.tariff, row.limits, second, row.parameter_set), row.tariff
    elif given["circuit"] is not None:
        prices = prices._replace(parameter_set=1.0)
    if (tariff := with_fees(listed, given)) is None:
        return prices
    if not any(tariff):
        raise InputError("all prices are 0, so no batch is cheapest; give one above 0")
    return prices._replace(tariff=tariff)


def _rate(name: str, given: float | None) -> float | None:
    return None if given is None else require_at_least(name, given, 0, 1)


def plan(
    problem: Problem | PathLike,
    *,
    error: float | Mapping[str, float] = 0.05,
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
    cancel_noise: bool = False,
    randomisations: int | None = None,
    device: Any = None,
) -> Plan:
    """Work out what each method would cost for a target error. No file is written.

    For each method it chooses the overhead, the shots and the circuits with the least price over
    damping squared, where the damping comes from the errors in each term's light cone. Trotter
    stands beside the others, at the given steps or at the best unbiased method's depth. Where no
    signal survives, the plan recommends nothing, and gives the longest time that would work.

    Args:
        problem: A `Problem`, a TOML file, or the name of a bundled example.
        error: The half-width that the widest 95% interval is to have, plus any bias. A mapping
            gives it by the name of an observable or of its family, and under "*" for all others.
            An observable that it leaves out does not set the size.
        gate_error: Of a two-qubit gate, in place of the device's. With neither, the choices assume
            0.001. With either, or a provider, the sizes are for a device's results, where URCC has
            no control variate.
        idle_error: Of a qubit that waits through one layer of two-qubit gates, in place of the one
            from the device's coherence times. With neither, the choices assume a twentieth of the
            gate error. With `cancel_noise` they assume at least a quarter.
        provider: Whose limits, list prices and dialect to use.
        job_price: The fee for a job. It and the next two replace the provider's.
        circuit_price: The fee for a circuit. With no prices, it is taken to be 100 shots' worth,
            and more for a long circuit.
        shot_price: The fee for a shot.
        method: Plan only this one.
        overhead: Keep this one for the unbiased methods, in place of choosing it.
        shots: Keep this number, in place of choosing it.
        steps: Keep this number, for the methods that can use the Trotter frame.
        dt: In place of `steps`: their length, so that each time gets its own number.
        cancel_noise: Size for the mitigated values, by cancelling or by extrapolating, whichever
            pays, and price the learning.
        randomisations: Keep this number. With `cancel_noise` the default is the cheapest.
        frame: As in `generate`, and so are the remaining options.

    Raises:
        InputError: If the input is refused, or no method can be planned.

    Example:
        >>> row = urcc_hw.plan("h2", error=0.02, method="te-pai")["te-pai"]
        >>> len(urcc_hw.generate("h2", **row.options)) == row.circuits
        True
    """
    asked = locals().copy()
    fees = {"job": job_price, "circuit": circuit_price, "shot": shot_price}
    if job_price is not None and provider is None:
        raise InputError("a job price needs a provider's job size; add --provider")
    prices, rates = (
        _prices(provider, fees),
        (_rate("gate error", gate_error), _rate("idle error", idle_error)),
    )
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
        cancel_noise=cancel_noise,
        gate_error=rates[0] if cancel_noise else None,
        randomisations=1 if randomisations is None else randomisations,
    )
    keeps_folds = PROVIDERS[provider].keeps_folds if provider and base.needs_gates_kept else "files"
    kept = "the repeated gates" if cancel_noise else "the folds"
    if keeps_folds == "never":
        raise InputError(
            f"{provider}'s compiler would remove {kept}, and the mitigated values would be wrong; "
            "use --provider braket-ionq, or leave out "
            + ("--cancel-noise" if cancel_noise else "--noise-scales")
        )
    if keeps_folds == "option" and barriers is None:
        base = replace(base, barriers=True)
    loaded, target = load_problem(problem), None if device is None else load_device(device)
    error, study = checked_error(error, loaded), Study.of(loaded, grouping, target)
    noise = NoiseSources(*rates, target.calibration if target else Calibration())
    if cancel_noise and not noise.knows_gate_error:
        noise = noise._replace(gate_error=TYPICAL_ERROR, gate_source="assumed (--gate-error)")
    noisy, randomises = (
        noise.knows_gate_error or bool(provider),
        cancel_noise and not randomisations,
    )
    sizer = Sizer(
        study, FrameChoice(study), error, prices, noisy or base.dressed, noise, randomises
    )
    table = MethodTable(sizer, device)
    table.fill(base, [method] if method else list(METHODS), steps, dt)
    if not table.entries:
        raise InputError(table.refusals[0])
    entries = sorted(table.entries.values(), key=lambda entry: entry.sizing.log_cost)
    # A bound is no reason to turn down the one method that the user asked for.
    accurate = [e for e in entries if e.row.reaches_error or (method and e.sizing.bias_is_bound)]
    best = next((entry for entry in accurate if survives(entry.damping)), None)
    shown = best or table.best_unbiased or entries[0]
    chip = shown.sizing.deepest.chip
    notes = [
        *chip.notes(shown.damping.gate_error),
        *plan_notes.on_prices(prices, provider, timed=bool(chip.shot_time)),
        *plan_notes.on_errors(sizer.errors),
        *table.notes,
        *plan_notes.on_rows(table.entries.values()),
        *plan_notes.on_cancelling(shown),
    ]
    if base.noise_scales:
        notes.append(
            "the sizes are for the extrapolated value, without its model's error; the circuits "
            "count all noise scales, and the gates and the damping are those of scale 1"
        )
    if keeps_folds == "execute":
        notes.append(f"{provider} keeps {kept} only if the batch is run with urcc_hw.execute")
    if best and grouping == "auto":
        with busy("trying commuting groups"):
            notes += plan_notes.on_commuting_groups(sizer, best.sizing, base.shots)
    notes, longest = notes + table.refusals, None
    if not survives(shown.damping):
        with busy("finding the longest time"):
            longest = None if steps else longest_time(sizer, shown)  # Fixed steps do not shrink.
        # With no chip in view the rates are nominal, and the circuits may be for a simulator.
        for_a_chip = noisy or target is not None or idle_error is not None
        strongest = max([*accurate, shown], key=lambda entry: entry.damping.log)
        notes += plan_notes.on_lost_signal(strongest, longest, shown.row.method, for_a_chip)
        best = None if for_a_chip else next(iter(accurate), None)
    return Plan(
        error=error,
        rows=tuple(entry.row for entry in table.entries.values()),
        recommended=best.row.method if best else None,
        notes=tuple(notes),
        longest_time=longest,
        _alone=None if method else functools.partial(plan, **asked),
    )
