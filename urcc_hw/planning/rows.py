"""A sized batch as a row of the plan."""

import math
import shlex

from urcc_hw.batch.options import Options
from urcc_hw.compiler.clifford_t.synthesis import WEIGHT_LIMIT
from urcc_hw.core.choices import CHOICES, MAX_LEVEL
from urcc_hw.planning.design import Designer
from urcc_hw.planning.gate_pilot import GateCosts
from urcc_hw.planning.plans import PlanRow
from urcc_hw.planning.sizing import Prices, Sizing

_PILOT_ROTATIONS = 40_000
_BLOCK_BYTES, _ROW_BYTES = 4096, 200
_DEFAULTS = {name: choices[0] for name, choices in CHOICES.items() if name != "method"}
_DEFAULTS_AND_NUMBERS = {**_DEFAULTS, "optimize": MAX_LEVEL, "synthesis_bias": 0}


def _t_gates(rotations: float, synthesis_error: float) -> float:
    """A word of precision e has about 3 log2(1 / e) T gates."""
    count = max(rotations, 1)
    precision = synthesis_error / count / 2 or math.sqrt(math.log(WEIGHT_LIMIT) / count)
    return rotations * 3 * max(-math.log2(precision), 0)


def _file_bytes(options: Options, gates: GateCosts, t_gates: float, qubits: int) -> int:
    singles = (
        29 * gates.one_qubit if options.gateset == "cz" else 21 * t_gates + 8 * gates.one_qubit
    )
    text = 100 + 22 * qubits + 15 * gates.two_qubit + singles
    return math.ceil(text / _BLOCK_BYTES) * _BLOCK_BYTES + _ROW_BYTES


def plan_row(
    designer: Designer,
    sizing: Sizing,
    prices: Prices,
    source: str,
    device: str | None,
    noisy: bool,
    priced: bool,
) -> PlanRow:
    """`source` is what names the problem on a command line, and `device` the device."""
    options, sampler = sizing.options, designer.sampler(sizing.options)
    points = designer.points(options, sampler)
    gates = designer.gate_costs(sampler, options.optimize, _PILOT_ROTATIONS)
    t_gates = _t_gates(gates.rotations, min(point.synthesis_error for point in points))
    total, shots = sizing.circuits * len(points), options.shots or 1
    chosen = {"method": options.method, "overhead": options.overhead, "segments": options.segments}
    chosen |= {"circuits": sizing.circuits, "shots": shots}
    arguments = {name: value for name, value in chosen.items() if value is not None}
    for name, default in _DEFAULTS_AND_NUMBERS.items():
        if getattr(options, name) != default:
            arguments[name] = getattr(options, name)
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in arguments.items())
    flags += f" --device {shlex.quote(device)}" if device else ""
    return PlanRow(
        method=options.method,
        overhead=max(point.weight for point in points),
        segments=max(point.segments for point in points),
        frame_terms=len(designer.frame(options)),
        two_qubit_gates=gates.two_qubit,
        t_gates=t_gates,
        depth=gates.depth,
        circuits=sizing.circuits,
        shots=shots,
        disk_bytes=total * _file_bytes(options, gates, t_gates, designer.problem.qubits),
        bias=sizing.bias.size + options.synthesis_bias,
        bias_is_exact=sizing.bias.exact and not options.synthesis_bias,
        variance_from="pilot" if sizing.simulated else "bounds",
        damping=math.exp(prices.log_damping(gates.two_qubit)) if noisy else None,
        cost=prices.of(total, shots, gates, designer.problem.qubits + sampler.ancilla)
        if priced
        else None,
        options=arguments,
        command=f"urcc generate {shlex.quote(source)} {flags}",
    )
