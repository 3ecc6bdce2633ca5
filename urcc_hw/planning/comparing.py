"""The methods side by side: which get a full search, and where Trotter's row stands."""

import contextlib
import math
from dataclasses import replace
from typing import Any, NamedTuple

from urcc_hw.core.choices import MAX_STEPS
from urcc_hw.core.errors import InputError
from urcc_hw.core.progress import busy
from urcc_hw.frames.table import FRAMES
from urcc_hw.planning.bias import with_segments
from urcc_hw.planning.noise_cones import DampingForecast
from urcc_hw.planning.overheads import CLEARLY_MORE
from urcc_hw.planning.plans import PlanRow
from urcc_hw.planning.request import Request
from urcc_hw.planning.rows import plan_row
from urcc_hw.planning.sizing import BIAS_SHARES, ESTIMATE_MARGIN, Sizer, Sizing
from urcc_hw.sampling.table import METHODS

# A sampled method cannot make up for a damping that costs this many times a rival's.
_HOPELESS = 20
# Steps are matched to a depth within this factor, in up to so many corrections of at most so much.
_NEAR_DEPTH, _CORRECTIONS, _LARGEST_CORRECTION = 1.15, 2, 4


class Entry(NamedTuple):
    sizing: Sizing
    row: PlanRow
    damping: DampingForecast  # of the row's circuits, which the sizing knew only roughly


def _is_formula(method: str) -> bool:
    frame = METHODS[method].frame
    return bool(frame and FRAMES[frame].has_steps)


class MethodTable:
    """A row for each method that is added, and notes on how each came about."""

    def __init__(self, sizer: Sizer, device: Any) -> None:
        self._sizer, self._device = sizer, device
        self._formulas: list[str] = []
        self._steps_at_depth: dict[str, int] = {}
        self.entries: dict[str, Entry] = {}
        self.notes: list[str] = []
        self.refusals: list[str] = []

    @property
    def best_unbiased(self) -> Entry | None:
        unbiased = (entry for name, entry in self.entries.items() if METHODS[name].unbiased)
        return min(unbiased, key=lambda entry: entry.sizing.log_cost, default=None)

    def fill(self, base: Request, methods: list[str], steps: int | None, dt: float | None) -> None:
        """Size the methods, first those that the others are measured against."""

        def turn(name: str) -> tuple[bool, int]:
            return not METHODS[name].unbiased, METHODS[name].register.ancillas

        self._formulas = list(filter(_is_formula, methods))
        for name in sorted(methods, key=turn):
            try:
                kept = base.overhead if METHODS[name].unbiased else None
                request = replace(base, method=name, overhead=kept, steps=steps, dt=dt)
                with busy(f"planning {name}"):
                    sized = self._formula if name in self._formulas else self._sampled
                    self.entries[name] = sized(request)
            except InputError as refusal:
                self.refusals.append(f"{name} is left out: {refusal}")
        self.entries = {name: self.entries[name] for name in methods if name in self.entries}

    def _entry(self, sizing: Sizing, rough: bool = False) -> Entry:
        return Entry(sizing, *plan_row(self._sizer, sizing, self._device, rough))

    def _sampled(self, request: Request) -> Entry:
        least, rival = -math.inf, self.best_unbiased
        if rival:
            least = rival.sizing.deepest.damping.log - math.log(_HOPELESS) / 2
            if self._sizer.is_wide:
                self._refuse_if_hopeless(request, rival, least)
        sizing = self._sizer.size(request, least)
        hopeless = not sizing.simulated and sizing.deepest.damping.log < least
        if rival and hopeless:
            self.notes.append(
                f"{request.method} keeps far less signal than {rival.row.method}, so its row is "
                f"rough; --method {request.method} sizes it in full"
            )
        entry = self._entry(sizing, hopeless)
        if self._formulas and entry.row.steps:  # The frame's residual is still at hand.
            alone = replace(request, method=self._formulas[0], overhead=None)
            depth = self._sizer.in_frame_of(sizing.request, alone)[1].gates.depth
            steps = entry.row.steps * max(entry.row.depth / max(depth, 1), 1)
            self._steps_at_depth[request.method] = min(round(steps), MAX_STEPS)
        return entry

    def _refuse_if_hopeless(self, request: Request, rival: Entry, least: float) -> None:
        """Spare a wide problem the searches for a frame, a layout or a bias that could not pay."""
        method, remedy = METHODS[request.method], f"--method {request.method} sizes it all the same"
        # An ancilla adds gates, and meets every event, so nearly all lie in each term's cone.
        gates = rival.row.two_qubit_gates
        if method.register.ancillas and 2 * gates * rival.damping.gate_error > math.log(_HOPELESS):
            raise InputError(
                f"its ancilla would bring the errors of over {gates:,.0f} two-qubit gates into "
                f"every term; {remedy}"
            )
        if not method.unbiased:  # A small bias takes more segments than the default.
            # Those are more than the square of Lambda, and even listing so many would be slow.
            strength = sum(part.strength for part in self._sizer.study.components)
            with contextlib.suppress(InputError):
                short = strength**2 < _HOPELESS * gates
                if short and self._sizer.deepest(request).damping.log >= least:
                    return
            raise InputError(
                f"its circuits would be far longer than {rival.row.method}'s; {remedy}"
            )

    def _formula(self, request: Request) -> Entry:
        """Size a product formula at the user's steps, or else at the best unbiased row's depth."""
        sizer, rival = self._sizer, self.best_unbiased
        if request.dt:
            request = self._as_steps_if_dense(request)
        if request.dt or request.segments or not rival:
            return self._entry(sizer.size(request))
        beside = self._entry(sizer.size(self._at_depth_of(rival, request)))
        to_beat = rival.sizing.log_cost
        if beside.sizing.reaches_error:
            to_beat = min(to_beat, beside.sizing.log_cost + CLEARLY_MORE)
        if self._other_steps_may_pay(beside.sizing, to_beat):
            with contextlib.suppress(InputError):  # The bias may need too many steps.
                fitted = sizer.size(request)
                if fitted.reaches_error and fitted.log_cost < to_beat:
                    return self._entry(fitted)
        self.notes.append(
            f"{request.method} has {beside.row.segments:,} step(s), to come nearest the depth "
            f"of {rival.row.method}; --steps or --dt sets them for both"
        )
        return beside

    def _as_steps_if_dense(self, request: Request) -> Request:
        steps = max(request.steps_to(self._sizer.study.problem.times) or ())
        try:
            self._sizer.frames.frame(request)
        except InputError:
            self.notes.append(
                f"this Hamiltonian is too dense for --dt, so {request.method} takes {steps:,} "
                "step(s) to every time"
            )
            return replace(request, dt=None, steps=steps)
        return request

    def _at_depth_of(self, rival: Entry, request: Request) -> Request:
        """Start from the steps that the rival's formula needs, and correct them in proportion."""
        steps, ratios = self._steps_at_depth.get(rival.row.method, 1), dict[int, float]()
        study = self._sizer.study
        for _ in range(1 + _CORRECTIONS):
            depth = self._sizer.deepest(with_segments(request, steps, study)).gates.depth
            ratio = max(rival.row.depth, 1) / max(depth, 1)
            if ratio in ratios.values():  # On a few qubits the depth stops growing.
                break
            ratios[steps] = ratio
            if 1 / _NEAR_DEPTH < ratio < _NEAR_DEPTH:
                break
            steps = min(max(round(steps * min(ratio, _LARGEST_CORRECTION)), 1), MAX_STEPS)
        return with_segments(request, min(ratios, key=lambda n: abs(math.log(ratios[n]))), study)

    def _other_steps_may_pay(self, beside: Sizing, to_beat: float) -> bool:
        """Say whether to search for the fewest steps, which is slow on a wide problem."""
        if beside.bias_is_bound:
            return False
        if not self._sizer.is_wide:
            return True
        order, damping = METHODS[beside.request.method].bias_order, beside.deepest.damping
        share = beside.bias_share / (ESTIMATE_MARGIN if beside.bias.estimated else 1)
        growth = (share / max(BIAS_SHARES)) ** (1 / order)
        predicted = beside.log_cost + 2 * (damping.log - damping.scaled(growth).log)
        return growth < 1 / _NEAR_DEPTH or predicted < to_beat
