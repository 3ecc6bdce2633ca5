"""Clifford circuits on Stim, with fresh faults for each shot at any width."""

import functools

import numpy as np

from urcc_hw.compiler.aligned.cliffords import CLIFFORDS, stim_names
from urcc_hw.core.pauli import X, Y, Z
from urcc_hw.qasm.reader import Program
from urcc_hw.simulation.channels import Channels
from urcc_hw.simulation.noise import Noise
from urcc_hw.simulation.steps import Steps

_TOLERANCE = 1e-9  # of an entry of a gate's matrix
_STIM_ORDER = 0, X, Y, Z
# These are a cz, and an rzz of 0 to 3 quarter turns. An rzz of a half turn is a Z on both qubits.
_PAIR_NAMES = ["CZ", "I", "SQRT_ZZ", "Z", "SQRT_ZZ_DAG"]


def _key(parts: np.ndarray) -> np.ndarray:
    """Tell the Clifford gates apart by the signs of their quaternions' parts."""
    signs = (parts > 0.25).astype(int) - (parts < -0.25)
    return np.abs(np.sum(signs * [27, 9, 3, 1], axis=1))


_NUMBERS = np.zeros(41, int)
_NUMBERS[_key(CLIFFORDS)] = np.arange(len(CLIFFORDS))


def _gate_numbers(steps: Steps) -> np.ndarray | None:
    """Return each step's place in CLIFFORDS and then _PAIR_NAMES, or None if one has none."""
    paired, numbers = steps.on[:, 1] >= 0, np.empty(len(steps.on), int)
    a, b, c, d = steps.matrices[~paired].reshape(-1, 4).T
    top, beside = np.array([a, b]) / np.sqrt(a * d - b * c)
    parts = np.stack([top.real, -beside.imag, -beside.real, -top.imag], axis=1)
    numbers[~paired] = _NUMBERS[_key(parts)]
    nearest = CLIFFORDS[numbers[~paired]]
    misses = parts - nearest * np.where(np.sum(parts * nearest, axis=1) < 0, -1, 1)[:, None]
    diagonals = steps.matrices[paired]
    turns = np.angle(diagonals[:, 0, 1]) / (np.pi / 2)
    if np.any(np.abs(misses) > _TOLERANCE) or np.any(np.abs(turns - np.rint(turns)) > _TOLERANCE):
        return None
    numbers[paired] = len(CLIFFORDS) + (diagonals[:, 1, 1] == 1) * (1 + np.rint(turns) % 4)
    return numbers


@functools.lru_cache(maxsize=2**14)
def _channel_name(probabilities: bytes, paired: bool) -> str:
    table = np.frombuffer(probabilities).reshape(4, 4).T[np.ix_(_STIM_ORDER, _STIM_ORDER)]
    errors = (table if paired else table[:, 0]).ravel()[1:]
    # Stim samples an even channel several times faster, but not one that more than mixes.
    if np.all(errors == errors[0]) and errors[0] < table[0, 0]:
        return f"DEPOLARIZE{1 + paired}({errors.sum():.12g})"
    return f"PAULI_CHANNEL_{1 + paired}({','.join(f'{error:.9g}' for error in errors)})"


def noisy_clifford_samples(
    program: Program, channels: Channels, shots: int, generator: np.random.Generator
) -> np.ndarray | None:
    """Return the outcomes [shot, bit], or None unless each run of gates is a Clifford gate."""
    steps, sites = channels.place(program.gates)
    if (numbers := _gate_numbers(steps)) is None:
        return None
    import stim

    used, first, inverse = np.unique(sites.channels, return_index=True, return_inverse=True)
    names = [*stim_names(), *_PAIR_NAMES]
    numbers = np.insert(numbers, sites.places, len(names) + inverse)
    names += [
        _channel_name(channels.probabilities[channel].tobytes(), second >= 0)
        for channel, second in zip(used.tolist(), sites.on[first, 1].tolist(), strict=True)
    ]
    on, qubits = np.insert(steps.on, sites.places, sites.on, axis=0), len(channels.misreadings)
    words = [*(f" {qubit}" for qubit in range(qubits)), *(f"\n{name}" for name in names), ""]
    text = "".join(np.array(words, object)[np.column_stack([qubits + numbers, on]).ravel()])
    circuit = stim.Circuit(f"{text}\nM {' '.join(map(str, program.measured.tolist()))}")
    bits = circuit.compile_sampler(seed=int(generator.integers(2**63))).sample(shots)
    return channels.misread(bits.astype(np.uint8), program.measured, generator)


def clifford_samples(program: Program, shots: int, seed: int = 0) -> np.ndarray | None:
    """Return noiseless outcomes [shot, bit], or None if the program is no Clifford circuit."""
    channels = Channels(Noise(0, 0, 0, 0), range(len(program.measured)), aligned=False)
    return noisy_clifford_samples(program, channels, shots, np.random.default_rng(seed))
