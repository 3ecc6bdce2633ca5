"""Learning the noise, and cancelling it."""

import csv
import itertools
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import PauliLindbladMap

import urcc_hw
from urcc_hw.batch.folder import manifest_of
from urcc_hw.batch.results import chosen_imports
from urcc_hw.cli.main import main
from urcc_hw.compiler.aligned.cones import COUPLER, EXPOSURES, PREPARATION, READOUT, WAIT
from urcc_hw.compiler.aligned.pair_gates import anticommute
from urcc_hw.devices.noise_model import NoiseModel
from urcc_hw.estimation.cancelling import weights
from urcc_hw.estimation.cancelling.fit import fitted
from urcc_hw.estimation.cancelling.observed import observed_in
from urcc_hw.estimation.cancelling.rates import SiteRates

from hidden_noise import HiddenChip, experiment, line, quench

pytestmark = pytest.mark.slow
QUENCH = quench(4, 1.5)


def uneven_model(seed, qubits=4, error=0.012):
    generator = np.random.default_rng(seed)

    def rates(paulis, total):
        return np.append(0, total * generator.dirichlet([1.5] * paulis))[None]

    return NoiseModel(
        couplers={(q, q + 1): rates(15, error) for q in range(qubits - 1)},
        waits={q: rates(3, error / 4) for q in range(qubits)},
        preparations={q: np.array([0.004]) for q in range(qubits)},
        readouts={q: generator.uniform(0.005, 0.03, 1) for q in range(qubits)},
    )


def generated(folder, problem=QUENCH, **options):
    usual = {"method": "te-pai", "overhead": 1.1, "cancel_noise": True, "gate_error": 0.01}
    return urcc_hw.generate(problem, folder, **usual | {"circuits": 600, "shots": 50} | options)


@pytest.fixture(scope="module")
def noisy(tmp_path_factory):
    batch = generated(tmp_path_factory.mktemp("noisy"), circuits=12_000, shots=20)
    urcc_hw.simulate(batch, noise_model=uneven_model(0))
    return batch


def exact(problem=QUENCH, **options):
    return next(iter(urcc_hw.exact_values(problem, **options).values()))


@pytest.mark.parametrize("scale", [0, 1, 1.7])
def test_the_weights_give_a_coupler_exactly_the_scaled_noise(noisy, scale):
    """Every set of insertions after one gate is enumerated."""
    manifest = manifest_of(noisy)
    rates = SiteRates.of_model(uneven_model(1, error=0.2), manifest)
    rates.values[-1, 5] = -0.003
    guessed = rates.sites.probabilities(manifest.guess.rates)
    factors = weights._Factors.of(rates, guessed, weights.NoiseScale(scale, True))
    inserted = np.array(list(itertools.product([False, True], repeat=15)))
    probabilities = np.where(inserted, guessed[-1, 1:], 1 - guessed[-1, 1:]).prod(axis=1)
    sums = factors.summed.reshape(rates.sites.size, len(EXPOSURES), -1)[-1, -1]
    found = np.exp(sums[weights.PLAIN]) * np.where(inserted, factors.inserted[-1, 1:], 1).prod(
        axis=1
    )
    assert probabilities @ found**2 == pytest.approx(np.exp(sums[weights.SQUARE]))
    for string in range(16):
        flips = anticommute(string, np.arange(1, 16))
        signs, rate = 1 - 2 * (inserted @ flips.astype(int) % 2), rates.values[-1, 1:] @ flips
        assert probabilities @ (found * signs) * np.exp(-2 * rate) == pytest.approx(
            np.exp(-2 * scale * rate)
        )


def test_exact_means_give_back_the_model_but_for_what_no_circuit_can_tell(noisy):
    manifest = manifest_of(noisy)
    true = SiteRates.of_model(uneven_model(2), manifest)
    observed, modelled = (
        observed_in(noisy, chosen_imports(noisy, None), true.sites),
        true.sites.modelled,
    )
    means = np.exp(-2 * observed.flips @ true.values[modelled])
    lessons = [each._replace(means=means[observed.rows([each])]) for each in observed.lessons]
    guessed = true.sites.probabilities(manifest.guess.rates)
    found = fitted(observed._replace(lessons=lessons), SiteRates.unknown(manifest), guessed).rates
    # The tests are not in the fit, and mix the layers as the drawn circuits do.
    tests = observed.flips[observed.rows(observed.tests)]
    assert tests @ found.values[modelled] == pytest.approx(tests @ true.values[modelled], rel=2e-3)
    for kind in (WAIT, COUPLER):
        totals = (each.values[true.sites.span(kind)].sum(axis=1) for each in (found, true))
        assert next(totals) == pytest.approx(next(totals), rel=5e-3)
    ends = [
        sum(each.values[true.sites.span(k), 1] for k in (PREPARATION, READOUT))
        for each in (found, true)
    ]
    assert ends[0] == pytest.approx(ends[1], abs=1e-4)


def test_the_learned_errors_are_within_their_error_bars(noisy):
    learned, true = urcc_hw.noise(noisy), uneven_model(0)
    pulls = [(row["error"] - 0.012) / row["stderr"] for row in learned.couplers]
    for row in learned.qubits:
        readout = -np.expm1(-2 * (true.readouts[row["qubit"]][0] + 0.004)) / 2
        pulls += [
            (row["wait"] - 0.003) / row["wait_stderr"],
            (row["readout"] - readout) / row["readout_stderr"],
        ]
    assert np.abs(pulls).max() < 4.5 and np.std(pulls) > 0.3
    assert not learned.warnings and abs(learned.recovered[0] - 1) < 4 * learned.recovered[1]


def test_the_cancelled_value_is_exact_and_the_raw_one_is_the_devices(noisy, tmp_path):
    (row,) = result = urcc_hw.estimate(noisy)
    assert not result.warnings and row.circuits == 12_000 and row.bound is None
    assert abs(row.mitigated - exact()) < 4 * row.mitigated_stderr < abs(row.value - exact()) / 4
    assert 0 < row.mitigated_errors["learning"] < row.mitigated_errors["sampling"] / 2
    # With so low a guess next to nothing is inserted.
    plain = generated(tmp_path, circuits=4000, gate_error=0, seed=1)
    urcc_hw.simulate(plain, noise_model=uneven_model(0))
    (other,) = urcc_hw.estimate(plain)
    assert abs(row.value - other.value) < 4 * np.hypot(row.stderr, other.stderr)


def test_the_poor_guess_of_a_noisy_chip_gets_a_warning(tmp_path):
    urcc_hw.simulate(batch := generated(tmp_path, gate_error=0), gate_error=0.02)
    assert any("do not trust the mitigated" in each for each in urcc_hw.estimate(batch).warnings)


def test_amplified_scales_fall_and_extrapolate_to_the_exact_value(noisy):
    (row,) = urcc_hw.estimate(noisy, extrapolate=True)
    scales, means, _ = np.transpose(row.scales)
    assert scales[0] > 1 and np.all(np.diff(scales) > 0) and np.all(np.diff(means) < 0)
    assert abs(row.mitigated - exact()) < 4 * row.mitigated_stderr < abs(row.value - exact()) / 4
    assert row.mitigated_errors["unfolded_noise"] == 0


def test_a_saved_model_gives_the_same_value_and_error(noisy, tmp_path, capsys):
    assert main(["noise", str(noisy.path), "-o", str(tmp_path / "model.json"), "--json"]) == 0
    assert len(json.loads(capsys.readouterr().out)["couplers"]) == 3
    (row,), (again,) = (
        urcc_hw.estimate(noisy, noise_model=m) for m in (None, tmp_path / "model.json")
    )
    assert again.mitigated == pytest.approx(row.mitigated, abs=1e-9)
    assert again.mitigated_errors == pytest.approx(row.mitigated_errors, rel=1e-3)


def test_the_learning_error_is_the_scatter_over_the_versions_of_the_model(noisy):
    """The versions are stretched, so that they move the value by more than its sampling does."""
    true, changes = uneven_model(0), np.array([0, 0.2, -0.2])
    couplers = {on: rates * (1 + changes[:, None]) for on, rates in true.couplers.items()}
    others = {
        name: {on: rates.repeat(3, axis=0) for on, rates in getattr(true, name).items()}
        for name in ("waits", "preparations", "readouts")
    }
    (row,) = urcc_hw.estimate(noisy, noise_model=NoiseModel(couplers=couplers, **others))
    high, low = (
        urcc_hw.estimate(
            noisy, noise_model=replace(true, couplers={on: r[[n]] for on, r in couplers.items()})
        )["z"].mitigated
        for n in (1, 2)
    )
    assert row.mitigated_errors["learning"] == pytest.approx((high - low) / 2, rel=0.1)


def test_a_wrong_model_fails_its_test_with_about_the_bias_that_it_has(noisy):
    result = urcc_hw.estimate(noisy, noise_model=uneven_model(0, error=0.005))
    (warning,) = (each for each in result.warnings if "fails its test" in each)
    said, found = (
        float(re.search(r"bias of about ([\d.]+) ", warning)[1]),
        exact() - result["z"].mitigated,
    )
    assert found > 4 * result["z"].mitigated_stderr and 0.5 < said / found < 2


def test_qiskits_maps_give_the_gates_and_the_rest_is_learned(noisy):
    rates = uneven_model(0).couplers
    maps = [
        PauliLindbladMap.from_sparse_list(
            [
                (
                    label.replace("I", ""),
                    [q for q, letter in zip(on, label, strict=True) if letter != "I"],
                    rates[on][0, n],
                )
                for on in layer
                for n in range(1, 16)
                if (label := "IXZY"[n & 3] + "IXZY"[n >> 2])
            ],
            4,
        )
        for layer in noisy.layers
    ]
    (row,) = result = urcc_hw.estimate(noisy, noise_model=maps)
    assert abs(row.mitigated - exact()) < 4 * row.mitigated_stderr and not result.warnings


def test_the_report_maps_the_noise(noisy):
    page = urcc_hw.report(noisy).read_text()
    assert page.count('alt="errors on the chip') == 2 and "known values give" in page


MOLECULAR = urcc_hw.Problem(
    hamiltonian=[("cos(t)", "0.6 X0 X1 Z2 + 0.5 Y1 Y2"), ("1", "0.7 Z0 + 0.4 X0 Y2")],
    observables={"e": "Z0 + 0.8 X0 X1 + 0.8 Y0 Y1 - Z1 Z2 + Z1 + 2"},
    initial_state="001",
    time=0.6,
)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "urcc", "frame": "none", "overhead": 2},
        {"grouping": "commuting", "frame": "none", "overhead": 1.5, "dialect": "iqm"},
        {"grouping": "shadows", "dialect": "braket-ionq", "shots": 2, "circuits": 16_000},
        {"device": line(3, "ecr"), "dialect": "ibm", "randomisations": 4},
    ],
)
def test_networks_swaps_and_groupings_are_cancelled_too(tmp_path, options):
    batch = generated(tmp_path, MOLECULAR, **{"circuits": 8000, "gate_error": 0.025} | options)
    urcc_hw.simulate(batch, gate_error=0.02, one_qubit_error=0.002, readout_error=(0.02, 0.05))
    (row,) = urcc_hw.estimate(batch)
    assert abs(row.mitigated - exact(MOLECULAR)) < 4 * row.mitigated_stderr
    assert 4 * row.mitigated_stderr < abs(row.value - exact(MOLECULAR))


def test_a_circuit_with_no_two_qubit_gate_has_its_readout_undone(tmp_path):
    lone = urcc_hw.Problem(
        hamiltonian=[("1", "X0"), ("t", "Z0")], observables={"z": "Z0"}, time=0.3, initial_state="0"
    )
    urcc_hw.simulate(batch := generated(tmp_path, lone, shots=200), readout_error=0.05)
    (row,) = urcc_hw.estimate(batch)
    assert abs(row.mitigated - exact(lone)) < 4 * row.mitigated_stderr < exact(lone) - row.value


def test_without_noise_nothing_is_learned_and_nothing_is_cancelled(tmp_path):
    (row,) = result = urcc_hw.run(
        QUENCH, method="te-pai", overhead=1.1, circuits=400, cancel_noise=True
    )
    assert row.mitigated == pytest.approx(row.value, abs=1e-9) and not result.warnings
    assert abs(row.value - row.exact) < 4 * row.stderr


def test_the_draw_is_the_statistical_unit(tmp_path):
    """Here the draws scatter and the shots hardly do, so more randomisations gain nothing."""
    options = {"method": "te-pai", "overhead": 3, "shots": 2000, "twirl": True, "allotment": "norm"}
    found = []
    for together in (1, 8):
        batch = urcc_hw.generate(
            QUENCH,
            tmp_path / str(together),
            circuits=200 * together,
            randomisations=together,
            **options,
        )
        urcc_hw.simulate(batch)
        found += urcc_hw.estimate(batch)
    assert [row.circuits for row in found] == [200, 1600]
    assert found[1].stderr == pytest.approx(found[0].stderr, rel=0.05)
    assert found[1].value == pytest.approx(found[0].value, abs=found[0].stderr / 3)


def test_results_without_the_learning_give_only_the_raw_value(tmp_path):
    batch = HiddenChip(4).run(
        generated(tmp_path / "all", circuits=60, dialect="ibm", device=line(4))
    )
    partial = generated(tmp_path / "some", circuits=60, dialect="ibm", device=line(4))
    with (batch.path / "circuits.csv").open() as stream:
        drawn = {row["id"] for row in csv.DictReader(stream) if row["group"] != "learn"}
    lines = (batch.path / "hidden.jsonl").read_text().splitlines(keepends=True)
    (tmp_path / "some.jsonl").write_text(
        "".join(each for each in lines if json.loads(each)["id"] in drawn)
    )
    urcc_hw.import_(partial, tmp_path / "some.jsonl")
    (row,) = result = urcc_hw.estimate(partial)
    assert row.value == pytest.approx(urcc_hw.estimate(batch)["z"].value) and row.mitigated is None
    assert any("group learn" in warning for warning in result.warnings)
    with pytest.raises(urcc_hw.InputError, match="group learn"):
        urcc_hw.noise(partial)
    assert urcc_hw.estimate(partial, noise_model=urcc_hw.noise(batch))[
        "z"
    ].mitigated == pytest.approx(urcc_hw.estimate(batch)["z"].mitigated)


def test_gates_that_seem_never_to_have_run_get_a_warning(tmp_path):
    chip = HiddenChip(4)
    chip.circuit = lambda text, scale: HiddenChip.circuit(chip, text, 0.01)
    batch = chip.run(generated(tmp_path, circuits=60, dialect="ibm", device=line(4)))
    for warnings in (urcc_hw.estimate(batch).warnings, urcc_hw.noise(batch).warnings):
        assert any("merged the repeated gates" in warning for warning in warnings)


def test_an_extension_on_a_worse_day_counts_only_for_its_circuits(tmp_path):
    """A tenth of the circuits meet thrice the noise, and bring half of the learning."""
    options = {"dialect": "ibm", "device": line(4)}

    def learned(batch):
        return np.mean([row["error"] for row in urcc_hw.noise(batch).couplers])

    first = learned(HiddenChip(4, 0.005).run(generated(tmp_path, circuits=540, **options)))
    both = learned(HiddenChip(4, 0.015).run(generated(tmp_path, circuits=600, **options), 1))
    assert both / first == pytest.approx(0.9 + 0.1 * 3, abs=0.15)


def test_hidden_noise_on_aer_leaves_no_bias_and_is_covered(tmp_path):
    """The guess is half of the error, or twice it.

    An interval that covers 95% misses over 7 of 40 with the probability 0.0007.
    """
    found = []
    for seed in range(40):
        chip, guess = HiddenChip(4, 0.015, seed), 0.015 * (2 if seed % 2 else 0.5)
        options = {"overhead": 1.1, "circuits": 400, "shots": 100, "gate_error": guess}
        (row,) = urcc_hw.estimate(experiment(tmp_path / str(seed), chip, seed, QUENCH, **options))
        found.append([row.value, row.mitigated, *row.mitigated_interval])
    raw, cancelled, low, high = np.transpose(found) - exact()
    assert abs(cancelled.mean()) < abs(raw.mean()) / 10
    assert np.count_nonzero((low > 0) | (high < 0)) <= 7


@pytest.mark.parametrize(
    ("chip", "warning"),
    [
        (HiddenChip(4, crosstalk=0.1), "are crosstalk between neighbours"),
        (HiddenChip(4, drift=lambda progress: 0.5 + progress), "drifted between 0.6"),
    ],
)
def test_noise_that_the_model_lacks_gets_a_warning_with_its_bias(tmp_path, chip, warning):
    batch = experiment(tmp_path, chip, 0, QUENCH, overhead=1.1, circuits=600, gate_error=0.02)
    assert any(
        warning in each and "implies a bias" in each for each in urcc_hw.estimate(batch).warnings
    )
    assert any(warning in each for each in urcc_hw.noise(batch).warnings)
