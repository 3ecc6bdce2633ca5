"""From a request to the design of a batch, or of the circuits that extend one."""

import logging
from dataclasses import asdict, replace

from urcc_hw.batch.cancelling import Guess
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.manifest_file import design_to_json
from urcc_hw.batch.parts import FRESH, Design
from urcc_hw.compiler.levels import ROUTE, SWAPS
from urcc_hw.core.choices import DEFAULT_CIRCUITS, UNRESOLVABLE_WEIGHT
from urcc_hw.core.errors import InputError
from urcc_hw.core.version import __version__
from urcc_hw.devices.layers import coupled_as
from urcc_hw.devices.layout import Layout
from urcc_hw.frames.frame import Frame
from urcc_hw.generation.sources import follows
from urcc_hw.generation.writing import Addition
from urcc_hw.measurement.cells import MIN_CIRCUITS, Cell, at_scales
from urcc_hw.planning.allocation import Allocation
from urcc_hw.planning.choices import DEFAULTS
from urcc_hw.planning.cone_pilot import cone_sizes
from urcc_hw.planning.frame_choice import FrameChoice
from urcc_hw.planning.gate_pilot import passes_for
from urcc_hw.planning.layering import guess_for, layers_for
from urcc_hw.planning.request import Request, require_circuits
from urcc_hw.planning.route_pilot import with_best_routing
from urcc_hw.planning.spreads import recorded_points
from urcc_hw.planning.study import Study
from urcc_hw.problem.block import marked_strings
from urcc_hw.problem.model import blocks_of, json_digest, problem_to_json
from urcc_hw.problem.settings import settings_of
from urcc_hw.qasm.dialects import DIALECTS
from urcc_hw.sampling.table import METHODS

_log = logging.getLogger(__name__)
# Circuits that are all alike need to be only enough for Student's interval.
_IDENTICAL_CIRCUITS = 100


def _layout(study: Study, request: Request, frame: Frame) -> Layout | None:
    layout = study.layout(request.register(study.problem), frame)
    dialect = DIALECTS[request.dialect]
    if layout and min(layout.labels) < dialect.first_qubit:
        raise InputError(
            f"{request.dialect} counts qubits from {dialect.first_qubit}, and the device from 0; "
            'use the provider\'s own labels, as in "qubits": [1, 2, 3]'
        )
    if dialect.physical and not layout:
        _log.warning("with no --device, the files couple any two qubits, which real chips refuse")
    native = request.dialect == "ibm" and request.gateset == "cz"
    return layout if native or not layout else layout.with_cz()


def _advise_on_folds(request: Request) -> None:
    dialect = DIALECTS[request.dialect]
    if not request.twirl:
        _log.warning("with no --twirl, coherent errors may spoil the extrapolation")
    if not (request.options.barriers or dialect.verbatim):
        remedy = "run" if request.dialect.startswith("braket") else "add --barriers, or run"
        _log.warning(
            "a provider's compiler may remove %s from these files, and %s would then be wrong; "
            "%s them with urcc_hw.execute",
            "the repeated gates" if request.cancel_noise else "the folds",
            "the learned noise" if request.cancel_noise else "the extrapolation",
            remedy,
        )


def _advise_on_guess(request: Request, guess: Guess) -> None:
    if request.gate_error is None and not guess.couplers:
        _log.info(
            "no gate error is known, so Paulis are inserted for one of %g. No guess gives a "
            "bias, and one within a factor of two gives the narrowest error bars; see --gate-error",
            guess.gate,
        )


def _design(study: Study, frames: FrameChoice, request: Request) -> tuple[Design, list[Cell]]:
    sampler = frames.sampler(request)
    points = recorded_points(study, request, sampler)
    local = (max(each.weights.values()) for each in cone_sizes(study, request, sampler) or ())
    if (weight := max(local, default=max(p.weight for p in points))) > UNRESOLVABLE_WEIGHT:
        raise InputError(
            f"an observable would have the weight {weight:.3g}, which no number of shots can "
            "resolve; lower --overhead"
        )
    cells = Allocation(study, request, sampler).with_shares(request.shots or 1)
    design = Design(frames.frame(request), request.overhead, request.segments, points, study.region)
    return design, at_scales(cells, request.scales)


def plan_batch(study: Study, frames: FrameChoice, request: Request) -> Addition:
    """Settle all that a request leaves open, and plan the first part of its batch."""
    problem, groups, settings = study.problem, study.groups, settings_of(study.problem)
    request.gate_set.require_installed()
    varied = METHODS[request.method].random or request.cancel_noise
    usual = DEFAULT_CIRCUITS if varied else _IDENTICAL_CIRCUITS
    defaults = DEFAULTS | {
        "circuits": request.in_whole_draws(
            max(usual, 2 * MIN_CIRCUITS * len(groups) * request.circuits_of_a_draw)
        )
    }
    circuits = request.circuits or defaults["circuits"]
    require_circuits(circuits, len(groups), len(settings), request)
    request = replace(request.with_defaults(defaults), circuits=circuits)
    design, cells = _design(study, frames, request)
    if reason := frames.why_no_steps(request):
        asked_for = request.frame != "auto" or request.steps or request.dt
        _log.log(logging.WARNING if asked_for else logging.INFO, "%s", reason)
    if METHODS[request.method].frame and marked_strings(blocks_of(problem)):
        _log.info("%s ignores the blocks that are marked as a frame", request.method)
    layout = _layout(study, request, design.frame)
    if request.needs_gates_kept:
        _advise_on_folds(request)
    asked = asdict(request) | {"circuits": None}
    del asked["barriers"]  # They change neither a draw nor a simulated shot.
    # A seed gives the simulated shots that it gave before there were these options.
    for name in ("dt", "cancel_noise", "randomisations", "gate_error"):
        if asked[name] == getattr(Request, name):
            del asked[name]
    register, guess = request.register(problem), None
    layers = layers_for(study, request, design.frame)
    if request.cancel_noise:
        guess = guess_for(study.calibration, layout, register.size, request.gate_error)
        _advise_on_guess(request, guess)
    # Another release or machine may make other files, whose results must not pass for these.
    made = problem_to_json(problem), design_to_json(design), cells, layout and layout.to_json()
    identity = [__version__, asked, request.options.barriers, *made]
    manifest = Manifest(
        batch_id=json_digest(identity if layers is None else [*identity, layers, guess])[:8],
        shot_seed=int(json_digest([asked, made[0]])[:8], 16),
        problem=problem,
        settings=settings,
        groups=groups,
        layout=layout,
        options=request.options,
        shots=request.shots or 1,
        request=asdict(request),
        defaults=defaults,
        designs=[design],
        cells=cells,
        layers=layers,
        guess=guess,
    )
    coupled = coupled_as(layout, layers, register.size)
    sampler, passes = frames.sampler(request), passes_for(study, request, design.frame, coupled)
    chosen = with_best_routing(passes, study, request, coupled, sampler)
    return Addition(manifest, 0, chosen, sampler, circuits)


def plan_addition(manifest: Manifest, circuits: int) -> Addition:
    """Plan so many more circuits for each setting, in the batch's own frame and groups.

    They join the cells of a design whose law today's sampler follows, or else get a new design.
    """
    request, last = Request(**manifest.request), len(manifest.designs) - 1
    request.gate_set.require_installed()
    study, frame = (
        Study(manifest.problem, manifest.groups, stored=manifest.designs[last]),
        manifest.designs[last].frame,
    )
    searched = any(SWAPS in part.passes and ROUTE not in part.passes for part in manifest.parts)
    coupled = coupled_as(manifest.layout, manifest.layers, manifest.bits)
    suited, circuits = passes_for(study, request, frame, coupled), request.in_whole_draws(circuits)
    passes = tuple(name for name in suited if not (searched and name == ROUTE))
    kept = any((p.kind, p.design) == (FRESH, last) and p.draws for p in manifest.parts)
    if not circuits or (kept and not METHODS[request.method].random):
        # A product formula is repeated as it is stored, since another would have another bias.
        return Addition(manifest, last, passes, None, circuits)
    frames = FrameChoice(study, frame)
    sampler = frames.sampler(request)
    for design in range(last, -1, -1):
        if follows(sampler, manifest, design):
            return Addition(manifest, design, passes, sampler, circuits)
    new, cells = _design(study, frames, replace(request, circuits=circuits))
    cells = [cell._replace(design=last + 1) for cell in cells]
    manifest = replace(manifest, designs=[*manifest.designs, new], cells=manifest.cells + cells)
    return Addition(manifest, last + 1, passes, sampler, circuits)
