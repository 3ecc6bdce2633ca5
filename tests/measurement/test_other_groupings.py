import itertools
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import urcc_hw
from urcc_hw import InputError
from urcc_hw.core.pauli import PauliSum
from urcc_hw.measurement.forecast import Forecast
from urcc_hw.measurement.table import GROUPINGS
from urcc_hw.problem.model import observables_of

import harness


def test_overlapped_parts_add_up_to_the_observable_and_fit_their_bases():
    observables = observables_of(urcc_hw.load_problem("lih"))
    groups = GROUPINGS["overlapped"](observables, Forecast("0" * 12))
    parts = [term for group in groups for term in group.parts["energy"].terms.items()]
    assert PauliSum.of(parts).terms == pytest.approx(observables["energy"].traceless.terms)
    assert len(parts) > 2 * 630
    for group, qubit in itertools.product(groups, range(12)):
        axes = {pauli.axis(qubit) for pauli in group.parts["energy"].terms}
        assert axes <= {0, group.basis.axis(qubit)}


def test_overlapped_shares_lower_the_cost_that_they_optimise():
    observables = observables_of(urcc_hw.load_problem("lih"))

    def cost(grouping):
        groups = GROUPINGS[grouping](observables, Forecast("0" * 12))
        squares = [sum(c**2 for c in group.parts["energy"].terms.values()) for group in groups]
        shares = np.array([group.share for group in groups])
        return np.sum(squares / shares) * shares.sum()

    assert cost("overlapped") < 0.7 * cost("ldf")


def test_shadow_bases_are_uniform():
    batch = urcc_hw.generate(harness.tiny_problem(), circuits=1800, grouping="shadows")
    counts = Counter(row["basis"] for row in harness.rows_of(batch))
    assert set(counts) == {a + b for a in "XYZ" for b in "XYZ"}
    assert stats.chisquare(list(counts.values())).pvalue > 1e-4


@pytest.mark.parametrize("grouping", ["auto", "sorted", "overlapped", "commuting", "shadows"])
@pytest.mark.slow
def test_estimates_agree_and_files_validate(grouping):
    observables = {"a": "Z0 - 0.5 X0 Z1 + Z1 + 0.7 Y0 Y1 + 2 I", "b": "Y1 - Z0 Y1", "c": "3 I"}
    problem = harness.tiny_problem(observables=observables)
    result = urcc_hw.run(problem, "b", circuits=6000, shots=10, grouping=grouping)
    harness.assert_agrees(result, urcc_hw.exact_values(problem), 0.08)
    assert urcc_hw.validate("b", sample=2).largest_distance < 1e-10


def test_a_term_that_no_shadow_measured_widens_the_interval():
    observables = {"o": "Z0 + 5 " + " ".join(f"Z{qubit}" for qubit in range(2, 11))}
    problem = harness.tiny_problem(observables=observables, initial_state="0" * 11)
    result = urcc_hw.run(problem, circuits=100, grouping="shadows")
    assert result["o"].interval[0] <= result["o"].exact <= result["o"].interval[1]
    assert "1-norm 5 fell in no circuit's basis" in result.warnings[0]


def test_shadows_refuse_a_term_that_they_would_never_see():
    observables = {"o": " ".join(f"Z{qubit}" for qubit in range(30))}
    problem = harness.tiny_problem(observables=observables, initial_state="0" * 30)
    with pytest.raises(InputError, match=r"3\^30"):
        urcc_hw.generate(problem, grouping="shadows")
