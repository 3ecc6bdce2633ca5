"""How much noise damps each observable, from its terms' light cones in compiled circuits.

Carried back through a circuit, a term is a sum of strings from a group. Clifford gates map the
group, and any other rotation joins it if it anticommutes with a member. An error where the group
has no factor leaves the term as it is. Every other one is taken to damp all of the term, so the
forecast is exact for Clifford circuits, and otherwise errs on the low side.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from urcc_hw.compiler.gates import quarter_turns
from urcc_hw.core.jit import helper, kernel, signed
from urcc_hw.core.pauli import PauliSum, X, Z
from urcc_hw.core.readouts import qubits_read
from urcc_hw.core.register import Register
from urcc_hw.measurement.groups import Group
from urcc_hw.planning.chip import Chip
from urcc_hw.planning.gate_pilot import PILOT_SEED, GateSample

_TERMS_OF_A_PART = 48
_WORK_FOR_A_GROUP = 4e6  # in terms times gates. Circuits that long differ little from each other.
_TOTAL_LOSS = 1e-12  # It stands for a factor of 0, which has no logarithm.


@helper
def _clashes(members: np.ndarray, qubit: int, axis: int) -> int:
    """Return the mask of the members that anticommute with an axis on a qubit."""
    with_x = members[qubit, 0] if axis != X else 0
    return with_x ^ (members[qubit, 1] if axis != Z else 0)


@helper
def _multiply(members: np.ndarray, qubit: int, axis: int, which: int) -> None:
    """Multiply the members in a mask by an axis on a qubit."""
    members[qubit, 0] ^= which if axis != Z else 0
    members[qubit, 1] ^= which if axis != X else 0


@kernel
def _losses_in_cones(
    gates: np.ndarray, read: np.ndarray, losses: np.ndarray, idle: np.ndarray, coins: np.ndarray
) -> np.ndarray:
    """Sum [term, gates or waits] the losses in the cone of Z on the qubits `read[term]`.

    A list of the group's generators would grow. So 63 random members stand for it, one in each bit
    of the words [qubit, X or Z], and they miss a clash with the probability 2^-63.
    """
    sums, qubits = np.zeros((len(read), 2)), read.shape[1]
    members, layers = np.zeros((qubits, 2), np.int64), np.zeros(qubits, np.int64)
    for term in range(len(read)):
        for qubit in range(qubits):
            members[qubit, 0], layers[qubit] = 0, 0
            members[qubit, 1] = coins[len(gates)] if read[term, qubit] else 0
        for place in range(len(gates) - 1, -1, -1):
            gate = gates[place]
            a, b, first, second = gate["a"], gate["b"], gate["kind"] & 3, signed(gate["kind"]) >> 2
            on_a = _clashes(members, a, first)
            if b < 0:
                quarters = quarter_turns(gate["angle"]) if on_a else 0
                if quarters < 0:
                    _multiply(members, a, first, coins[place])
                elif quarters & 1:
                    _multiply(members, a, first, on_a)
                continue
            # Gates run as late as they can, so a qubit does not wait before its first one.
            layer, inside = max(layers[a], layers[b]), False
            for qubit in (a, b):
                if members[qubit, 0] | members[qubit, 1]:
                    sums[term, 1] += (layer - layers[qubit]) * idle[qubit]
                    inside = True
                layers[qubit] = layer + 1
            if inside:
                sums[term, 0] += losses[place]
                _multiply(members, a, first, _clashes(members, b, second))
                _multiply(members, b, second, on_a)
    return sums


def _losses(errors: np.ndarray, paulis: int) -> np.ndarray:
    """Return minus the logarithm of what is left of a string that meets one of so many Paulis."""
    return -np.log(np.maximum(1 - errors * (paulis + 1) / paulis, _TOTAL_LOSS))


def _some_terms(part: PauliSum) -> tuple[list[int], np.ndarray]:
    """Return the supports of a part's terms and their shares, or a sample if there are many."""
    supports, sizes = [p.support for p in part.terms], np.abs(list(part.terms.values()))
    if len(supports) <= _TERMS_OF_A_PART:
        return supports, sizes / sizes.sum()
    marks = (np.arange(_TERMS_OF_A_PART) + 0.5) / _TERMS_OF_A_PART * sizes.sum()
    picked = np.searchsorted(np.cumsum(sizes), marks)
    return [supports[place] for place in picked], np.full(len(picked), 1 / len(picked))


class DampingForecast(NamedTuple):
    """The damping of the wanted observable that keeps the least, as logarithms."""

    observable: str
    log: float  # with the rates that are assumed
    log_stated: float  # with none of those
    log_readout: float  # the part of both that no shorter circuit would spare
    gate_error: float  # the mean over the circuits' two-qubit gates

    def scaled(self, factor: float) -> "DampingForecast":
        """Return the forecast for circuits with `factor` times the gates in each cone."""
        fixed = self.log_readout * (1 - factor)
        return self._replace(
            log=factor * self.log + fixed, log_stated=factor * self.log_stated + fixed
        )


def forecast_damping(
    sample: GateSample, groups: list[Group], register: Register, chip: Chip, wanted: set[str]
) -> DampingForecast:
    """Average the terms' dampings by their coefficients. Each includes the sign of any ancilla."""
    from scipy.special import logsumexp

    circuits, found = sample.compiled.circuits, defaultdict(list)
    idle, readout = _losses(chip.idle.values, 3), _losses(chip.readout.values, 1)
    stated = np.array([bool(chip.gate.source), bool(chip.idle.source), True])
    coins = np.random.default_rng(PILOT_SEED).integers(2**63, size=len(circuits.gates) + 1)
    errors = chip.gate.values[circuits.gates["a"], circuits.gates["b"]]
    losses = _losses(errors, 15)
    work: dict[int, float] = defaultdict(float)
    for index, group in enumerate(sample.groups.tolist()):
        if work[group] > _WORK_FOR_A_GROUP:
            continue
        parts = {name: _some_terms(part) for name, part in groups[group].measured_parts.items()}
        masks = [mask | register.sign_mask for supports, _ in parts.values() for mask in supports]
        read = qubits_read(*sample.compiled[1:], index, masks, register.size)
        span = slice(*circuits.offsets[index : index + 2])
        work[group] += len(masks) * (span.stop - span.start)
        sums = _losses_in_cones(circuits.gates[span], read, losses[span], idle, coins)
        sums, start = np.column_stack([sums * sample.stretches[index], read @ readout]), 0
        for name, (_, shares) in parts.items():
            found[name].append(np.column_stack([shares, sums[start : start + len(shares)]]))
            start += len(shares)

    def logs(name: str) -> list[float]:
        shares, sums = np.split(np.concatenate(found[name]), [1], axis=1)
        exponents = -sums @ np.transpose([(1, 1, 1), stated, (0, 0, 1)])
        return logsumexp(exponents, axis=0, b=shares / shares.sum()).round(12).tolist()

    paired = errors[circuits.gates["b"] >= 0]
    gate_error = float(paired.mean() if len(paired) else chip.gate.values.max())
    by_name = {name: logs(name) for name in [n for n in found if n in wanted] or found}
    weakest = min(by_name, key=by_name.__getitem__)
    log, log_stated, log_readout = by_name[weakest]
    return DampingForecast(weakest, log, log_stated, log_readout, gate_error)
