"""The paper's total error and gate counts for URCC and c-qDRIFT, on one observable."""

import math
import tempfile

import numpy as np
from scipy.optimize import brentq

import urcc_hw
from urcc_hw.batch.folder import manifest_of, table_of
from urcc_hw.batch.results import chosen_imports
from urcc_hw.estimation.tally import tally_results
from urcc_hw.measurement.forecast import Forecast
from urcc_hw.measurement.largest_degree_first import ldf_groups
from urcc_hw.problem.model import blocks_of, observables_of, problem_from_json, problem_to_json
from urcc_hw.sampling.components import components_of
from urcc_hw.sampling.urcc import log_weight, segments_for

FAILURE = 0.05
# The exact channel is computed up to here. Past it, the bias is continued as 1 / segments.
LONGEST_CHANNEL = 30_000


def total_error(bias, scale):
    """The appendix's error: where the two Hoeffding tails, shifted by the bias, sum to FAILURE."""

    def excess(error):
        return sum(math.exp(-((error + b) ** 2) / (2 * scale**2)) for b in (bias, -bias)) - FAILURE

    return brentq(excess, abs(bias), abs(bias) + 4 * scale, xtol=1e-15)


class Comparison:
    """Errors are distances from `target`, which by default is the exact value."""

    def __init__(self, example, observable, target=None):
        fields = problem_to_json(urcc_hw.load_problem(example))
        fields["observables"] = {observable: fields["observables"][observable]}
        self.problem, self.key = (
            problem_from_json(fields, example),
            (observable, fields["times"][0]),
        )
        self.exact = urcc_hw.exact_values(self.problem)[self.key]
        self.target = self.exact if target is None else target

        components = components_of(blocks_of(self.problem))
        self.strength = sum(component.strength for component in components)
        mean_support = sum(
            curve.strength * abs(size) * pauli.support.bit_count() / self.strength
            for curve, terms in components
            for pauli, size in terms.terms.items()
        )
        self.gates_a_segment = {"urcc": 4 * mean_support, "qdrift": 2 * (mean_support - 1)}
        urcc = segments_for(self.strength, 2)
        equal = round(urcc * self.gates_a_segment["urcc"] / self.gates_a_segment["qdrift"])
        self.equal_gates = {"urcc": urcc, "qdrift": equal}

        groups = ldf_groups(observables_of(self.problem), Forecast(self.problem.initial_state))
        shares = np.array([group.share for group in groups]) / sum(group.share for group in groups)
        ranges = np.array([group.ranges[observable] for group in groups])
        radii = {"urcc": np.abs(ranges).max(axis=1), "qdrift": np.ptp(ranges, axis=1) / 2}
        self.spread = {method: math.sqrt(np.sum(r**2 / shares)) for method, r in radii.items()}

        self._counts = np.unique([*np.geomspace(10, LONGEST_CHANNEL, 16).astype(int), equal])
        self._scaled_biases = [(self._qdrift_mean(n) - self.exact) * n for n in self._counts]

    def _qdrift_mean(self, segments):
        return urcc_hw.exact_values(self.problem, method="qdrift", segments=segments)[self.key]

    def error(self, method, segments, samples):
        bias, scale = self.exact - self.target, self.spread[method] / math.sqrt(samples)
        if method == "urcc":
            return total_error(bias, scale * math.exp(log_weight(self.strength, segments)))
        scaled = np.interp(math.log(segments), np.log(self._counts), self._scaled_biases)
        return total_error(bias + scaled / segments, scale)

    def segments(self, method, error, samples):
        """How many reach the error, or NaN if no number does."""

        def excess(exponent):
            return self.error(method, math.exp(exponent), samples) - error

        low, high = 0.0, math.log(1e13)
        if excess(high) >= 0:
            return math.nan
        return math.exp(low if excess(low) < 0 else brentq(excess, low, high))

    def samples(self, error):
        """How many URCC needs for the error, at overhead 2."""

        def excess(exponent):
            return self.error("urcc", self.equal_gates["urcc"], math.exp(exponent)) - error

        return math.exp(brentq(excess, 0, 60))

    def measured_errors(self, method, block_sizes, batches=10, circuits=10_000):
        """For each M, the errors of disjoint runs of M written circuits with one shot each."""
        errors = {size: [] for size in block_sizes}
        constant = observables_of(self.problem)[self.key[0]].constant
        options = {"method": method, "segments": self.equal_gates[method], "frame": "none"}
        options |= {"allotment": "norm", "grouping": "ldf"}
        for seed in range(batches):
            with tempfile.TemporaryDirectory() as folder:
                batch = urcc_hw.generate(
                    self.problem,
                    folder,
                    circuits=circuits,
                    shots=1,
                    seed=seed,
                    optimize=1,
                    **options,
                )
                urcc_hw.simulate(batch)
                values = tally_results(batch, chosen_imports(batch, None)).means[:, 1]
            groups = manifest_of(batch).cell_groups[table_of(batch).cells]
            for size in block_sizes:
                for start in range(0, circuits - size + 1, size):
                    owners, block = groups[start : start + size], values[start : start + size]
                    value = constant + np.sum(np.bincount(owners, block) / np.bincount(owners))
                    errors[size].append(abs(value - self.target))
        return errors
