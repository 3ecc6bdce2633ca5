"""The reach of an event, and the coverage of intervals on graphs of very different shapes."""

import itertools

import numpy as np
import pytest
from scipy.linalg import expm

import urcc_hw
from urcc_hw.batch.checks import CheckCounts
from urcc_hw.batch.folder import manifest_of
from urcc_hw.estimation import reach
from urcc_hw.estimation.estimator import Estimator, Key
from urcc_hw.estimation.tally import Tally, members_of
from urcc_hw.exact.dense import product_state
from urcc_hw.exact.draw_states import branch_states
from urcc_hw.generation.sources import sampler_for
from urcc_hw.problem.model import blocks_of

import harness
import reference

X, Y, Z = (reference.MATRICES[letter] for letter in "XYZ")
LEAVES, SPINS, POOL, RUNS = 99, 12, 1000, 1000


def star(leaves=LEAVES):
    return urcc_hw.Problem(
        lattice={"edges": [[0, leaf] for leaf in range(1, leaves + 1)]},
        hamiltonian=[{"terms": "0.1 X0"}, {"bonds": "0.8 Z[i] Z[j] + 0.01 X[j]"}],
        observables={"y": {"bonds": "Y[j]", "mean": True}},
        initial_state="r" + "+" * leaves,
        time=1,
    )


def ising(spins, couplings, field=0.1, time=1.0):
    bonds = " + ".join(f"{size} Z{i} Z{j}" for (i, j), size in couplings.items())
    return urcc_hw.Problem(
        lattice={"chain": spins},
        hamiltonian=[bonds, {"sites": f"{field} X[i]"}],
        observables={"z": {"sites": "Z[i]", "mean": True}},
        initial_state="r" * spins,
        time=time,
    )


def chain(spins=SPINS, **settings):
    return ising(spins, dict.fromkeys(itertools.pairwise(range(spins)), 1), **settings)


def long_range(spins=SPINS):
    pairs = itertools.combinations(range(spins), 2)
    return ising(spins, {(i, j): 0.4 / (j - i) ** 0.5 for i, j in pairs})


def reach_by_paths(problem, time):
    """Follow every path from every event, for an H with constant coefficients."""
    angles = {}
    for block in blocks_of(problem):
        for pauli, size in block.terms.terms.items():
            letters = pauli.dense(problem.qubits)
            angles[letters] = angles.get(letters, 0) + 2 * abs(size) * time

    def meet(one, other):
        return any(a != b and "I" not in (a, b) for a, b in zip(one, other, strict=True))

    def spread(event, length):
        found = {event: 1.0}
        for _ in range(length):
            found = {
                string: max(
                    [found.get(string, 0)]
                    + [min(angle / length, 1) * found[s] for s in found if meet(s, string)]
                )
                for string, angle in angles.items()
            }
        qubits = range(problem.qubits)
        return sum(max([0, *(v for s, v in found.items() if s[q] != "I")]) for q in qubits)

    return max(spread(event, length) for event in angles for length in range(1, 6))


@pytest.mark.parametrize("seed", range(6))
def test_the_reach_is_that_of_the_best_paths(seed):
    terms = harness.random_terms(np.random.default_rng(seed), 14, 12, "IIIIIIIIIIIIIIIXYZ")
    terms = {letters: np.clip(size, -1.2, 1.2) for letters, size in terms.items()}
    problem = urcc_hw.Problem(
        hamiltonian=[reference.sum_text(terms)],
        observables={"o": "Z0"},
        initial_state="0" * 14,
        time=0.8,
    )
    assert reach.Reach(problem).at(0.8) == pytest.approx(reach_by_paths(problem, 0.8), abs=0.01)


def test_the_reach_follows_the_graph_and_the_time(monkeypatch):
    short, long = (reach.Reach(chain(n, field=1, time=8)) for n in (60, 120))
    assert short.at(2) == pytest.approx(long.at(2)) and 4 < short.at(2) < 8
    assert long.at(8) > 2 * long.at(2) > 4 * long.at(0.01)
    monkeypatch.setattr(reach, "_FACTORS_FOLLOWED", 1)  # Only the likeliest event is then tried.
    assert reach.Reach(star()).at(1) == 1 + LEAVES
    assert reach.Reach(star()).at(0.1) == pytest.approx(1 + 0.16 * LEAVES)


def exact_star():
    """The leaves act as one large spin."""
    m = np.arange(LEAVES + 1) - LEAVES / 2
    raising = np.diag(np.sqrt(LEAVES / 2 * (LEAVES / 2 + 1) - m[:-1] * m[1:]), -1)
    x, y, z = raising + raising.T, -1j * (raising - raising.T), 2 * np.diag(m)
    hamiltonian = 0.1 * np.kron(X, np.eye(len(m))) + 0.8 * np.kron(Z, z)
    hamiltonian += 0.01 * np.kron(np.eye(2), x)
    state = expm(-1j * hamiltonian) @ np.kron(reference.ket("r"), np.linalg.eigh(x)[1][:, -1])
    return np.vdot(state, np.kron(np.eye(2), y) @ state).real / LEAVES


def star_means(problem, draws):
    """Keep each state as a sum of products, one for each history of the hub's Z."""
    strings = [reference.letters_of(words, problem.qubits) for words in draws.paulis]
    leaf_of = [len(letters.rstrip("I")) - 2 for letters in strings]
    for start, stop in itertools.pairwise(draws.offsets):
        signs, amplitudes = np.array([1, -1]), reference.ket("r")
        leaves = np.full((2, LEAVES, 2), 0.5**0.5, complex)
        for row, angle in draws.rotations[start:stop][["pauli", "angle"]].tolist():
            cos, sin, leaf = np.cos(angle / 2), np.sin(angle / 2), leaf_of[row]
            if leaf < 0:
                signs, leaves = np.append(signs, -signs), np.concatenate([leaves, leaves])
                amplitudes = np.append(cos * amplitudes, -1j * sin * amplitudes)
            elif strings[row][0] == "Z":
                leaves[:, leaf] *= cos - 1j * sin * np.outer(signs, [1, -1])
            else:
                leaves[:, leaf] = cos * leaves[:, leaf] - 1j * sin * leaves[:, leaf, ::-1]
        overlaps = np.einsum("sja,tja->stj", leaves.conj(), leaves) + 1e-100
        with_y = np.einsum("sja,ab,tjb->stj", leaves.conj(), Y, leaves)
        terms = (with_y / overlaps).mean(axis=2) * overlaps.prod(axis=2) * (signs[:, None] == signs)
        yield (amplitudes.conj() @ terms @ amplitudes).real


def magnetisations(problem, draws):
    states = branch_states(draws, product_state(problem.initial_state), 1)[:, 0]
    ones = np.bitwise_count(np.arange(2**problem.qubits))
    return np.abs(states) ** 2 @ (1 - 2.0 * ones / problem.qubits)


def experiments(problem, means_of, frame, circuits):
    """Fill a batch's cells again and again from a pool of draws, with their exact outcomes."""
    options = {"method": "te-pai", "frame": frame, "optimize": 1, "shots": 10_000}
    batch, rng = urcc_hw.generate(problem, circuits=circuits, **options), np.random.default_rng(0)
    manifest = manifest_of(batch)
    cells = np.array([int(row["cell"]) for row in harness.rows_of(batch)])
    members, means = members_of(cells, len(manifest.cells)), np.zeros((RUNS, circuits, 2))
    sampler, numbers = sampler_for(manifest, 0), np.arange(POOL)
    for cell, rows in zip(manifest.cells, members, strict=True):
        draws = sampler.draw(1, numbers, 0 * numbers, [cell.stratum] * POOL)
        pool = np.transpose([np.ones(POOL), list(means_of(problem, draws))])
        pool *= cell.probability * draws.weights[:, None]
        means[:, rows] = pool[rng.integers(POOL, size=(RUNS, len(rows)))]
    everyone = np.ones(circuits, bool)
    tally = Tally(members, everyone, cells, 10_000 * everyone, None, [], CheckCounts.empty(1))
    return [Estimator(manifest, tally._replace(means=run), True) for run in means]


def coverage(estimators, name, exact):
    rows = (estimator.estimates(0.95)[0][Key(name, 0)] for estimator in estimators)
    return np.mean([row.interval[0] <= exact <= row.interval[1] for row in rows])


@pytest.mark.slow
def test_the_interval_covers_on_a_star_where_a_fixed_reach_would_not(monkeypatch):
    problem, exact = star(), exact_star()
    assert exact == pytest.approx(0.0157, abs=1e-4)
    estimators = experiments(problem, star_means, "commuting", 60)
    assert coverage(estimators, "y", exact) >= 0.92
    monkeypatch.setattr(reach.reach_of(estimators[0].manifest.problem), "at", lambda _: 3)
    assert coverage(estimators, "y", exact) < 0.85


@pytest.mark.slow
@pytest.mark.parametrize("circuits", [60, 400])
@pytest.mark.parametrize("frame", ["commuting", "trotter"])
@pytest.mark.parametrize("model", [chain, long_range])
def test_the_interval_covers_on_a_chain_and_with_long_ranges(model, frame, circuits):
    problem = model()
    estimators = experiments(problem, magnetisations, frame, circuits)
    assert coverage(estimators, "z", urcc_hw.exact_values(problem)["z", 1]) >= 0.92


def test_the_allowance_is_shown_apart_and_is_what_widens_the_interval():
    batch = urcc_hw.generate(star(9), method="te-pai", frame="commuting", circuits=60, shots=1000)
    urcc_hw.simulate(batch)
    (row,) = result = urcc_hw.estimate(batch)
    students = np.sqrt((np.ptp(row.interval) / 2) ** 2 - row.allowance**2)
    assert 1.96 < students / row.stderr < 2.3 and row.allowance > row.stderr
    assert "allowance" in str(result) and result.table()[0]["allowance"] == row.allowance
