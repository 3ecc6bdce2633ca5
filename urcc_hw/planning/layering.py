"""Whether a batch's circuits are aligned in layers, and what is guessed of their noise."""

from statistics import median
from typing import cast

import numpy as np

from urcc_hw.batch.cancelling import Guess
from urcc_hw.compiler.aligned.pair_gates import pair_gate
from urcc_hw.compiler.aligned.scheduling import aligned
from urcc_hw.compiler.gates import CZ, Circuits
from urcc_hw.core.pauli import set_bits
from urcc_hw.devices.calibration import Calibration
from urcc_hw.devices.error_rates import TYPICAL_ERROR, Pair
from urcc_hw.devices.layers import Layers, colour_matrix, fewest_colours, layers_in_use, layers_of
from urcc_hw.devices.layout import Layout
from urcc_hw.frames.frame import Frame
from urcc_hw.gatesets.exact_angles import ExactAngles
from urcc_hw.planning.chip import NoiseSources
from urcc_hw.planning.request import Request
from urcc_hw.planning.study import Study

# A guess that is too low costs more than one that is too high, so no part is taken to be perfect.
_LEAST_ERROR, _LARGEST_ERROR = 1e-4, 0.3


def _run_together(frame: Frame) -> list[list[Pair]]:
    """List the pairs of qubits of each of a formula's sets of simultaneous terms."""
    supports = ({term.support for term in terms} for terms in frame.simultaneous)
    pairs = ([list(set_bits(each)) for each in listed] for listed in supports)
    return [[(on[0], on[1]) for on in listed if len(on) == 2] for listed in pairs]


def layers_for(study: Study, request: Request, frame: Frame) -> Layers | None:
    """Return the colours of the couplers, or None if the circuits are not to be aligned.

    With no chip to say which qubits are coupled, a lattice's formula keeps to its bonds. Any other
    circuits then get no colours, and any of their gates may share a layer.
    """
    options, register = request.options, request.register(study.problem)
    needed = options.cancel_noise or options.randomisations > 1
    fenced = options.cancel_noise or (options.twirl and options.barriers and options.gate_set.exact)
    if not fenced or not (needed or (study.lattice and not register.ancillas)):
        return [] if needed else None
    layout = study.layout(register, frame)
    if layout and not layout.complete:
        couplers = [(a, b) for a, b in layout.edges]
    elif study.lattice and frame.layered and not (register.ancillas or frame.modes.order):
        couplers = study.lattice
    else:
        return [] if needed else None
    bonds = set(study.bonds)
    if frame.modes.order:
        bonds = {(place, place + 1) for place in range(study.problem.qubits - 1)}
    if register.ancillas or not bonds <= set(couplers):  # Routing then uses all the couplers.
        return layers_of(couplers, fewest_colours(couplers))
    together = [] if frame.modes.order else _run_together(frame)
    return layers_of(couplers, [*together, *fewest_colours(bonds)])


def aligned_depths(
    circuits: Circuits, request: Request, layers: Layers, qubits: int
) -> tuple[np.ndarray, Layers]:
    """Count the layers of some compiled circuits, and colour the couplers that they use."""
    offsets, gates = cast(ExactAngles, request.gate_set).lower_pairs(circuits, qubits)
    colours, pair = colour_matrix(layers, qubits), pair_gate(CZ, qubits, [])
    listed = (aligned(each, colours, pair) for each in np.split(gates, offsets[1:-1]))
    used = {(min(pair), max(pair)) for pair in np.unique(gates[["a", "b"]]).tolist()}
    couplers = {pair for pair in used if pair[0] >= 0}
    return np.array([len(each.partners) for each in listed]), layers_in_use(layers, couplers)


def typical_error(calibration: Calibration, gate_error: float | None) -> float:
    """Return the gate error to size a batch for, before its qubits are chosen."""
    stated = list(calibration.edge_errors.values())
    return median(stated) if stated else TYPICAL_ERROR if gate_error is None else gate_error


def guess_for(
    calibration: Calibration, layout: Layout | None, qubits: int, gate_error: float | None
) -> Guess:
    """Guess the noise from what a device states, and otherwise from the error of a gate."""
    sources = NoiseSources(calibration=calibration if layout else Calibration())
    if not sources.knows_gate_error:
        sources = NoiseSources(
            typical_error(sources.calibration, gate_error), None, sources.calibration
        )
    chip, couplers = sources.chip(layout, qubits).with_twirled_waits(), []
    errors = np.clip(chip.gate.values, _LEAST_ERROR, _LARGEST_ERROR)
    if layout and sources.gate_error is None:
        couplers = [(a, b, float(errors[a, b])) for a, b in layout.edges]
    usual = float(np.median([error for *_, error in couplers] or errors[0, 0]))
    waits = np.clip(chip.idle.values, _LEAST_ERROR / 4, _LARGEST_ERROR)
    return Guess(usual, couplers, waits.tolist(), usual)
