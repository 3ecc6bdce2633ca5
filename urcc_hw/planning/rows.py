"""A sized batch as a row of the plan."""

import math
from dataclasses import replace
from typing import Any

from urcc_hw.gatesets.clifford_t.gate_set import estimated_t_gates
from urcc_hw.planning.command_line import arguments_of, generate_command
from urcc_hw.planning.plans import PlanRow
from urcc_hw.planning.sizing import Sizer, Sizing
from urcc_hw.planning.spreads import recorded_points

_PILOT_ROTATIONS = 40_000
_BLOCK_BYTES, _ROW_BYTES = 4096, 200


def _file_bytes(text_of_gates: float, qubits: int) -> int:
    return math.ceil((100 + 22 * qubits + text_of_gates) / _BLOCK_BYTES) * _BLOCK_BYTES + _ROW_BYTES


def plan_row(sizer: Sizer, sizing: Sizing, device: Any, noisy: bool, priced: bool) -> PlanRow:
    request, problem, prices = sizing.request, sizer.study.problem, sizer.prices
    frame = sizer.frames.frame(request)
    sampler, gate_set = sizer.frames.sampler(request), request.gate_set
    points = recorded_points(sizer.study, request, sampler)
    gates = sizer.gate_pilot.costs(
        request, frame, sampler, request.optimize, _PILOT_ROTATIONS, sizing.cells
    )
    rotations = gates.rotations
    if gate_set.exact:  # rebuilt blocks have new angles, so Clifford+T goes without them
        with_t = replace(request, gateset="clifford+t", dialect="qasm3")
        rotations = sizer.gate_pilot.costs(
            with_t, frame, sampler, request.optimize, _PILOT_ROTATIONS // 5, sizing.cells
        ).rotations
    synthesis_error = min(point.synthesis_error for point in points)
    total, shots = sizing.circuits * len(points), request.shots or 1
    arguments = arguments_of(request, circuits=sizing.circuits, shots=shots)
    qubits, scales = request.register(problem).size, request.scales
    known = prices._replace(idle_error=prices.idle_error or 0.0)  # nothing nominal is reported
    return PlanRow(
        method=request.method,
        overhead=max(point.weight for point in points),
        segments=max(point.segments for point in points),
        local_weight=max((p.local_weight or 0 for p in points), default=0) or None,
        frame=frame.kind,
        frame_terms=len(frame.exact_strings),
        steps=max(frame.steps, default=0),
        two_qubit_gates=gates.two_qubit,
        t_gates=estimated_t_gates(rotations, synthesis_error),
        depth=gates.depth,
        circuits=sizing.circuits,
        shots=shots,
        disk_bytes=total
        * _file_bytes(
            gate_set.text_bytes(gates, synthesis_error) * sum(scales) / len(scales), problem.qubits
        ),
        bias=sizing.bias.size + request.synthesis_bias,
        bias_is_exact=sizing.bias.exact and not request.synthesis_bias,
        variance_from="pilot"
        if sizing.simulated
        else "forecast"
        if sizing.local_weight
        else "bounds",
        damping=math.exp(known.log_damping(gates, qubits)) if noisy else None,
        cost=prices.of_scales(total / len(scales), shots, gates, qubits, scales)
        if priced
        else None,
        options=arguments,
        command=generate_command(problem, arguments, device),
    )
