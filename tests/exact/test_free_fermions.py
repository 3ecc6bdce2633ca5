import numpy as np
import pytest

import urcc_hw
from urcc_hw import InputError
from urcc_hw.exact import method_means
from urcc_hw.exact.fermions.evolution import free_fermions
from urcc_hw.exact.schroedinger import exact_states, expectations

import harness
import reference


def chain(seed, spins=5, **changes):
    """Return a disordered chain, with a random order, basis, product state and observable."""
    rng = np.random.default_rng(seed)
    (a, b, c), order = rng.permutation(list("XYZ")), rng.permutation(spins)
    bonds = [
        f"{p}{order[j]} {q}{order[j + 1]}" for j in range(spins - 1) for p, q in (b + b, b + c)
    ]
    fields = {
        "hamiltonian": [
            ("cos(2*t)", " ".join(f"{rng.normal():+f} {a}{q}" for q in range(spins))),
            ("1 + Heaviside(t - 0.3)", " ".join(f"{rng.normal():+f} {bond}" for bond in bonds)),
        ],
        "observables": {
            str(n): reference.sum_text(harness.random_terms(rng, spins, 4, "IIXYZ"))
            for n in range(4)
        },
        "time": [0.7, 0, 0.2],
        "initial_state": "".join(rng.choice(list("01+-rl"), spins)),
    }
    return urcc_hw.Problem(**fields | changes)


@pytest.mark.parametrize("seed", range(15))
def test_free_fermions_agree_with_the_state_vector(seed):
    problem = chain(seed)
    expected = expectations(problem, exact_states(problem))
    assert free_fermions(problem).exact() == pytest.approx(expected, abs=1e-9)
    assert max(map(abs, expected.values())) > 0.05


@pytest.mark.parametrize("seed", range(3))
def test_so_does_trotters_mean(seed, monkeypatch):
    expected = urcc_hw.exact_values(chain(seed), method="trotter", steps=2)
    monkeypatch.setattr(method_means, "_FEW_QUBITS", 0)
    found = urcc_hw.exact_values(chain(seed), method="trotter", steps=2)
    assert found == pytest.approx(expected, abs=1e-10)


def test_a_chain_longer_than_its_light_cone():
    ((name, time, value),) = reference.published_values("anneal100")
    assert urcc_hw.exact_values("anneal100")[name, time] == pytest.approx(value, abs=1e-8)


@pytest.mark.parametrize("extra", ["Z7", "Z0 Z29", "X3 X4", "Z3 Z5"])
def test_what_is_not_free_is_refused(extra):
    terms = [f"X{q}" for q in range(30)] + [f"Z{q} Z{q + 1}" for q in range(29)]
    problem = harness.tiny_problem(hamiltonian=" + ".join([*terms, extra]), initial_state="0" * 30)
    with pytest.raises(InputError, match="not free fermions"):
        urcc_hw.exact_values(problem)


def test_run_shows_the_exact_value_past_the_state_vectors_limit():
    terms = [f"X{q}" for q in range(21)] + [f"Z{q} Z{q + 1}" for q in range(20)]
    short, long = (
        harness.tiny_problem(hamiltonian=" + ".join(chosen), initial_state="0" * n, time=0.2)
        for chosen, n in ((terms[:8] + terms[21:28], 8), (terms, 21))
    )
    row = urcc_hw.run(long, method="te-pai", circuits=4)["z1"]
    assert row.exact == pytest.approx(urcc_hw.exact_values(short)["z1", 0.2], abs=1e-9)
