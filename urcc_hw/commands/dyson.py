"""`urcc dyson`."""

import math
from dataclasses import replace

import numpy as np

from urcc_hw.compiler.endpoints import signed_axes
from urcc_hw.core.errors import InputError, require_between, require_integer
from urcc_hw.core.pauli import Pauli, PauliSum, pauli_words, to_words, words_for
from urcc_hw.core.progress import busy
from urcc_hw.core.random_streams import MAX_SEED
from urcc_hw.core.text_files import PathLike
from urcc_hw.estimation.announcing import announced
from urcc_hw.estimation.error_bars import Quantity, with_error_bars
from urcc_hw.estimation.estimates import Estimate, Estimates
from urcc_hw.estimation.intervals import Sample
from urcc_hw.estimation.rare_events import KINDS_OF_RISK, PAULI_EVENTS
from urcc_hw.exact.pauli_overlaps import branch_overlaps
from urcc_hw.measurement.cells import Cell
from urcc_hw.problem.loading import load_problem
from urcc_hw.problem.model import Problem, observables_of, preparation_of
from urcc_hw.sampling.draws import Sampler
from urcc_hw.sampling.dyson import dyson_sampler
from urcc_hw.sampling.evolution import Evolution

MAX_SAMPLES = 50_000_000
_CHUNK = 50_000
# Past this standard error, as a share of the observable's norm, an estimate says nothing.
_HOPELESS = 0.5


def _require_hope(strength: float, time: float, samples: int) -> None:
    reachable = math.log(_HOPELESS * math.sqrt(samples)) / 2
    if strength > reachable:
        exponent = math.ceil((4 * strength - 2 * math.log(_HOPELESS)) / math.log(10))
        raise InputError(
            f"Lambda = {strength:.3g} at t = {time:g} gives the weight e^(2 Lambda), which takes "
            f"about 1e{exponent} samples to resolve, and {samples:,} reach Lambda = "
            f"{reachable:.3g}; shorten the time, raise --samples, or use urcc generate"
        )


def _values(
    problem: Problem, sampler: Sampler, terms: PauliSum, point: int, samples: int, seed: int
) -> np.ndarray:
    state = signed_axes(problem.initial_state).tolist()
    axes = pauli_words([Pauli.on(enumerate(map(abs, state)))], problem.qubits)[0]
    against = sum((axis < 0) << qubit for qubit, axis in enumerate(state))
    mask = to_words([against], words_for(problem.qubits))[0]
    strings, coefficients = (
        pauli_words(terms.terms, problem.qubits),
        np.array([*terms.terms.values()]),
    )
    values = np.empty(samples)
    for start in range(0, samples, _CHUNK):
        numbers = np.arange(start, min(start + _CHUNK, samples))
        draws = sampler.draw(
            seed, numbers * len(problem.times) + point, np.full(len(numbers), point)
        )
        values[numbers] = draws.weights * branch_overlaps(draws, strings, coefficients, axes, mask)
    return values


@busy("sampling")
def dyson(
    problem: Problem | PathLike,
    *,
    samples: int = 1_000_000,
    seed: int = 0,
    confidence: float = 0.95,
) -> Estimates:
    """Estimate the observables classically, for short times and any number of qubits.

    Each sample is e^(2 Lambda) Re <psi| u'^dagger O u |psi>, where u and u' are independent
    terms of the Dyson series. They are Pauli strings, so no device or state vector is needed.
    The `circuits` of an estimate count its samples.

    Args:
        problem: A `Problem`, a TOML file, or the name of a bundled example.
        samples: For each time.
        seed: Fixes the draws.
        confidence: The level of the intervals and bounds.

    Raises:
        InputError: If Lambda is too large for the samples to resolve anything.

    Example:
        >>> drive = urcc_hw.Problem(
        ...     hamiltonian="X0", observables={"z": "Z0"}, time=0.5, initial_state="0"
        ... )
        >>> round(urcc_hw.dyson(drive)["z"].value, 1)
        0.5
    """
    samples = require_integer("samples", samples, 100, MAX_SAMPLES)
    seed = require_integer("seed", seed, 0, MAX_SEED)
    confidence = require_between("confidence", confidence, 0, 1)
    loaded = load_problem(problem)
    if preparation_of(loaded):
        raise InputError(
            "dyson needs a product state, not a preparation circuit; use urcc generate"
        )
    evolution = Evolution(loaded)
    _require_hope(max(evolution.strengths), max(loaded.times), samples)
    sampler = dyson_sampler(evolution)
    estimates, warnings = [], []
    for name, observable in observables_of(loaded).items():
        terms = observable.traceless
        for number, point in enumerate(sampler.points):
            cells = {}
            if terms.terms:
                values = _values(loaded, sampler, terms, number, samples, seed)
                cells[Cell(number, 0, 1.0)] = Sample(
                    values, np.ones(samples), point.weight, (-terms.norm, terms.norm)
                )
            blank = Estimate(
                observable=name, time=point.time, circuits=samples, shots=0, missing_circuits=0
            )
            risks = np.zeros((1, KINDS_OF_RISK, 2))
            risks[0, PAULI_EVENTS] = 2 * point.weight * terms.norm, min(2 * point.strength, 1)
            limits = -terms.norm, terms.norm
            quantity = Quantity(observable.constant, limits, cells, risks, np.ones(1))
            estimate, notes = with_error_bars(blank, quantity, confidence)
            estimates.append(estimate)
            warnings.extend(notes)
    return replace(announced(estimates, confidence, "classical", warnings), seed=seed)
