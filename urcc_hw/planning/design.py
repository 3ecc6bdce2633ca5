"""From a study and options to the manifest of their batch."""

import logging
from dataclasses import replace

from urcc_hw.batch.choices import DEFAULTS
from urcc_hw.batch.manifest import Manifest
from urcc_hw.batch.options import Options, require_circuits
from urcc_hw.core.choices import DEFAULT_CIRCUITS
from urcc_hw.core.errors import InputError
from urcc_hw.core.version import __version__
from urcc_hw.devices.layout import Layout
from urcc_hw.generation.pipeline import Pipeline
from urcc_hw.measurement.cells import MIN_CIRCUITS, at_scales
from urcc_hw.planning.allocation import Allocation
from urcc_hw.planning.frame_choice import FrameChoice
from urcc_hw.planning.gate_pilot import passes_for
from urcc_hw.planning.study import Study
from urcc_hw.problem.block import marked_strings
from urcc_hw.problem.model import blocks_of
from urcc_hw.qasm.dialects import DIALECTS
from urcc_hw.sampling.table import METHODS

_log = logging.getLogger(__name__)
# Circuits that are all alike need to be only enough for Student's interval.
_IDENTICAL_CIRCUITS = 100


def _layout(study: Study, options: Options) -> Layout | None:
    layout, dialect = study.layout(options.register(study.problem)), DIALECTS[options.dialect]
    if layout and min(layout.labels) < dialect.first_qubit:
        raise InputError(
            f"{options.dialect} counts qubits from {dialect.first_qubit}, and the device from 0; "
            'use the provider\'s own labels, as in "qubits": [1, 2, 3]'
        )
    if dialect.physical and not layout:
        _log.warning("with no --device, the files couple any two qubits, which real chips refuse")
    native = options.dialect == "ibm" and options.gateset == "cz"
    return layout if native or not layout else layout.with_cz()


def design_batch(study: Study, frames: FrameChoice, options: Options) -> Pipeline:
    problem, groups = study.problem, study.groups
    options.gate_set.require_installed()
    usual = DEFAULT_CIRCUITS if METHODS[options.method].random else _IDENTICAL_CIRCUITS
    defaults = DEFAULTS | {
        "circuits": max(usual, 2 * MIN_CIRCUITS * len(groups) * len(options.scales))
    }
    circuits = options.circuits or defaults["circuits"]
    require_circuits(circuits, len(groups), len(problem.times), len(options.scales))
    options = replace(options.with_defaults(defaults), circuits=circuits)
    sampler, frame = frames.sampler(options), frames.frame(options)
    if METHODS[options.method].frame and marked_strings(blocks_of(problem)):
        _log.info("%s ignores the blocks that are marked as a frame", options.method)
    layout = _layout(study, options)
    if options.noise_scales and not options.twirl:
        _log.warning("with no --twirl, coherent errors may spoil the extrapolation")
    manifest = Manifest(
        release=__version__,
        problem=problem,
        options=options,
        defaults=defaults,
        frame=frame,
        passes=passes_for(study, options, frame, layout),
        layout=layout,
        groups=groups,
        points=options.gate_set.budgeted(sampler.points, study.outcome_limit),
        cells=at_scales(
            Allocation(study, options, sampler).with_shares(options.shots or 1), options.scales
        ),
    )
    return Pipeline(manifest, sampler)
