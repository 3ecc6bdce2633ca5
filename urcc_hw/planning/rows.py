"""A sized batch as a row of the plan."""

import math
from dataclasses import replace
from typing import Any

from urcc_hw.gatesets.clifford_t.gate_set import estimated_t_gates
from urcc_hw.planning.command_line import arguments_of, generate_command
from urcc_hw.planning.gate_pilot import GatePilot
from urcc_hw.planning.noise_cones import DampingForecast
from urcc_hw.planning.noise_cost import learning_for_plan
from urcc_hw.planning.plans import PlanRow
from urcc_hw.planning.sizing import Sizer, Sizing
from urcc_hw.planning.spreads import recorded_points

_PILOT_ROTATIONS, _SMALL_PILOT = 40_000, 8000
_BLOCK_BYTES, _ROW_BYTES, _RUN_BYTES = 4096, 200, 110
_FOR_COUNTING_T_GATES: dict[str, Any] = {"gateset": "clifford+t", "dialect": "qasm3"}
_FOR_COUNTING_T_GATES |= {"cancel_noise": False, "randomisations": 1}


def _file_bytes(text_of_gates: float, qubits: int) -> int:
    return math.ceil((100 + 22 * qubits + text_of_gates) / _BLOCK_BYTES) * _BLOCK_BYTES + _ROW_BYTES


def _aligned_bytes(qubits: int, layers: float) -> float:
    """Estimate a file's bytes, if every qubit has a run of one-qubit gates before each layer."""
    return _RUN_BYTES * qubits * (layers + 1)


def plan_row(
    sizer: Sizer, sizing: Sizing, device: Any, rough: bool
) -> tuple[PlanRow, DampingForecast]:
    """Count the gates of the batch's cells, unless a `rough` row keeps the sizing's counts."""
    request, problem, pilot = sizing.request, sizer.study.problem, sizer.depth_pilot
    sampler, gate_set = sizer.sampler(request), request.gate_set
    frame, points = sizer.frames.frame(request), recorded_points(sizer.study, request, sampler)
    deepest, level, cells = sizing.deepest, request.optimize, sizing.cells
    if not rough:
        deepest = pilot.deepest(request, frame, sampler, level, _PILOT_ROTATIONS, cells)
    gates, rotations = deepest.mean_gates(sampler), deepest.gates.rotations
    if not rough and len(points) > 1:
        gates = pilot.gate_pilot.costs(request, frame, sampler, level, _SMALL_PILOT, cells)
    if not rough and gate_set.exact:
        # Rebuilt blocks have new angles, so Clifford+T goes without them. Routing adds no angle.
        with_t = replace(request, **_FOR_COUNTING_T_GATES)
        rotations = (
            GatePilot(sizer.study, on_device=False)
            .sample(with_t, frame, sampler, level, _SMALL_PILOT, cells, deepest.setting)
            .costs.rotations
        )
    synthesis_error = min(point.synthesis_error for point in points)
    total, shots = sizing.circuits * len(points), request.shots or 1
    arguments = arguments_of(request, circuits=sizing.circuits, shots=shots)
    qubits, scales = request.register(problem).size, request.scales
    chip, bias = deepest.chip, sizing.bias
    seconds = chip.seconds(gates.depth, scales)
    prices = sizer.prices.by_time(seconds)
    cost = prices.of_draws(total / request.circuits_of_a_draw, request, gates, qubits)
    text = gate_set.text_bytes(gates, synthesis_error) * sum(scales) / len(scales)
    if deepest.layers:
        text = max(text, _aligned_bytes(qubits, gates.depth))
    disk, learning, learning_shots = total * _file_bytes(text, problem.qubits), 0, 0
    if sizing.noise:
        effort = learning_for_plan(deepest, qubits, sizing.circuits, shots)
        learning, learning_shots = effort.circuits, effort.circuits * effort.learning.shots
        cost += prices.of_learning(effort, qubits)
        text = _aligned_bytes(qubits, max(effort.learning.depths) / 2)
        disk += learning * _file_bytes(text, problem.qubits)
    row = PlanRow(
        method=request.method,
        overhead=max(point.weight for point in points),
        segments=max(point.segments for point in points),
        local_weight=max((p.local_weight or 0 for p in points), default=0) or None,
        frame=frame.kind,
        frame_terms=len(frame.exact_strings),
        steps=frame.steps[deepest.setting] if frame.steps else 0,
        two_qubit_gates=deepest.gates.two_qubit,
        t_gates=estimated_t_gates(rotations, synthesis_error),
        depth=deepest.gates.depth,
        circuits=sizing.circuits,
        shots=shots,
        disk_bytes=disk,
        bias=bias.size + request.synthesis_bias,
        bias_is_exact=bias.exact and not request.synthesis_bias,
        bias_is_estimated=bias.estimated,
        reaches_error=sizing.reaches_error,
        variance_from=sizing.variance_from,
        damping=math.exp(deepest.damping.log_stated) if chip.gate.source else None,
        cost=None if prices.nominal else cost,
        options=arguments,
        command=generate_command(problem, arguments, device),
        time=points[deepest.setting].time,
        limiting_observable=sizing.limiting[0],
        limiting_time=sizing.limiting[1],
        device_seconds=seconds and seconds * (total * shots + learning_shots),
        randomisations=request.randomisations,
        noise_weight=sizing.noise and math.sqrt(sizing.noise.square),
        extrapolate=bool(request.noise_scales or (sizing.noise and sizing.noise.extrapolates)),
        learning_circuits=learning,
        learning_shots=learning_shots,
    )
    return row, deepest.damping
