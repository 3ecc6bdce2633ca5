import math

import pytest

import urcc_hw

import harness


@pytest.mark.parametrize(("segments", "mean"), [(47, 0.45591), (188, 0.64091), (1880, 0.71105)])
def test_the_exact_channel_on_spin3(segments, mean):
    means = urcc_hw.exact_values("spin3", method="qdrift", segments=segments)
    assert means["z1", math.pi] == pytest.approx(mean, abs=1e-5)


def test_estimates_tend_to_the_channel_and_show_their_bias():
    result = urcc_hw.run("spin3", "b", method="qdrift", frame="none")
    harness.assert_agrees(result, urcc_hw.exact_values("spin3", method="qdrift"), 0.02)
    assert "qubit[3] q;" in urcc_hw.Batch("b").qasm(0)
    assert "qdrift is biased" in result.warnings[0]
    for row in result:
        assert 5 * row.stderr < abs(row.exact_bias) < row.bias_bound
        assert row.bound[0] <= row.exact <= row.bound[1]
        assert not row.interval[0] <= row.exact <= row.interval[1]


@pytest.mark.parametrize("seed", range(6))
def test_the_bias_bound_holds(seed):
    problem = harness.random_problem(seed)
    for row in urcc_hw.run(problem, method="qdrift", segments=20, circuits=12, shots=1):
        assert abs(row.exact_bias) <= row.bias_bound
