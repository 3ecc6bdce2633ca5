import pytest

import urcc_hw
from urcc_hw import InputError
from urcc_hw.problem.loading import EXAMPLES

import harness


@pytest.mark.parametrize("seed", [1, 3, 4, 5])
def test_estimates_agree_with_exact_evolution(seed):
    problem = harness.random_problem(seed, qubits=2, strength=0.6)
    exact = urcc_hw.exact_values(problem)
    harness.assert_agrees(urcc_hw.dyson(problem, samples=200_000), exact, 0.03)


def test_a_hundred_qubits_agree_with_twelve_inside_the_light_cone(tmp_path):
    """In so short a time the middle of a chain does not know how long the chain is."""

    def chain(name, time, site):
        text = (EXAMPLES / f"{name}.toml").read_text().partition("[observables]")[0]
        text += f'[observables]\ncurrent = "X{site} Y{site + 1} - Y{site} X{site + 1}"'
        (tmp_path / f"{name}.toml").write_text(text.replace(f"time = {time}", "time = 0.015"))
        return f"{name}.toml"

    exact = urcc_hw.exact_values(chain("chain12", 0.8, 5))
    largest_stderr = abs(exact["current", 0.015]) / 10
    harness.assert_agrees(urcc_hw.dyson(chain("chain100", 0.3, 63)), exact, largest_stderr)


def test_a_hopeless_strength_is_refused_with_the_reason():
    with pytest.raises(InputError, match=r"Lambda = 18\.3 .* about 1e33 samples"):
        urcc_hw.dyson("chain100")
