from pathlib import Path

import matplotlib.figure
import numpy as np
import pytest
from scipy import stats

import urcc_hw
from urcc_hw import InputError
from urcc_hw.estimation.extrapolation import extrapolated, noise_growth

import harness

SCALES = np.array([1.0, 3, 5])
PROBLEM = harness.tiny_problem(observables={"o": "Z0 + 2 I"}, time=0.5)
FOLDED = {"twirl": True, "noise_scales": (1, 3, 5), "optimize": 1, "frame": "none"}


@pytest.mark.parametrize("scales", [[1, 3], [1, 3, 5], [1, 1.5, 2, 4]])
def test_one_exponential_is_undone_exactly(scales):
    scales = np.array(scales, float)
    found = extrapolated(scales, -0.8 * np.exp(-0.2 * scales), 1e-10 * np.eye(len(scales)))
    assert found.value == pytest.approx(-0.8) and not found.complaint


def spread_rates(low, high):
    return lambda rng: (rng.dirichlet(np.ones(4)), rng.uniform(low, high, 4))


def binomial_rates(rng):
    """Each of 40 gates damps a Pauli path, or misses it."""
    hits = np.arange(41)
    return stats.binom.pmf(hits, 40, rng.uniform(0.2, 0.8)), hits * rng.uniform(0.002, 0.02)


def undamped_part(rng):
    part = rng.uniform(0, 0.3)
    return np.array([part, 1 - part]), np.array([0, rng.uniform(0.05, 0.5)])


def opposite_signs(rng):
    part = rng.uniform(0, 0.3)
    return np.array([1 + part, -part]), rng.uniform(0.05, 0.4, 2)


def unscaled_noise(rng):
    """Up to 5% more noise comes from gates that folding does not repeat."""
    rate = rng.uniform(0.05, 0.4, 1)
    return np.exp(-rate * rng.uniform(0, 0.05)), rate


# Each gives the coefficients and the rates of a sum of decays, whose noiseless value is 1.
DECAYS = {
    "spread": spread_rates(0, 0.5),
    "weak": spread_rates(0, 0.1),
    "strong": spread_rates(0.3, 0.8),
    "binomial": binomial_rates,
    "undamped part": undamped_part,
    "opposite signs": opposite_signs,
    "unscaled noise": unscaled_noise,
}


def errors_on(family, scales):
    """Return the true, the claimed and the raw errors, with no statistical error to hide behind."""
    rng, errors = np.random.default_rng(0), []
    for _ in range(300):
        coefficients, rates = DECAYS[family](rng)
        means = np.exp(-np.outer(scales, rates)) @ coefficients
        found = extrapolated(np.array(scales, float), means, 1e-10 * np.eye(len(scales)))
        claimed = np.hypot(found.model_error, found.unfolded_error)
        errors.append((abs(found.value - 1), claimed, abs(means[0] - 1)))
    return np.transpose(errors)


@pytest.mark.parametrize("scales", [(1, 3, 5), (1, 1.5, 2)], ids=str)
@pytest.mark.parametrize("family", DECAYS)
def test_the_error_bar_covers_the_error_of_the_model(family, scales):
    true, claimed, raw = errors_on(family, scales)
    assert np.sum(true < 1.96 * claimed) >= 297
    # An interval as wide as the correction would cover too, and say nothing.
    assert np.median(1.96 * claimed / raw) < 1 / 4
    if family != "opposite signs":  # Those can cancel, and leave no raw error to improve on.
        assert np.max(true / raw) < 1 / 3


@pytest.mark.parametrize(("family", "least"), [("spread", 0.5), ("unscaled noise", 1)])
def test_the_error_of_the_model_is_not_overstated(family, least):
    """Each family tries one of the error's two parts, and would fail if that part were doubled."""
    true, claimed, _ = errors_on(family, SCALES)
    assert np.max(true / claimed) > least


def test_the_statistical_error_is_that_of_the_fit():
    rng, means, covariance = np.random.default_rng(0), np.exp(-0.2 * SCALES), 1e-4 * (np.eye(3) + 2)
    values = [
        extrapolated(SCALES, noisy, covariance).value
        for noisy in rng.multivariate_normal(means, covariance, 1000)
    ]
    weights = extrapolated(SCALES, means, covariance).weights
    assert np.std(values) == pytest.approx(np.sqrt(weights @ covariance @ weights), rel=0.1)
    assert noise_growth(SCALES, -0.2) == pytest.approx(weights @ weights, rel=0.01)


@pytest.mark.parametrize(
    ("means", "complaint"),
    [
        ([0.5, 0.2, 0.4], "poorly"),
        ([0.3, 0.4, 0.5], "poorly"),
        ([0.5, 0.1, 0.01], "no signal"),
        ([0, 0.01, 0], "no signal"),
    ],
)
def test_a_poor_fit_and_a_lost_signal_are_pointed_out(means, complaint):
    found = extrapolated(SCALES, np.array(means), 1e-4 * np.eye(3))
    assert complaint in found.complaint and abs(found.value) < 2


def test_a_noisy_batch_is_extrapolated_towards_its_identity_term_and_plotted(urcc):
    batch = urcc_hw.generate(
        PROBLEM, circuits=900, shots=300, method="te-pai", overhead=1.2, **FOLDED
    )
    urcc_hw.simulate(batch, gate_error=0.02, readout_error=(0.02, 0.05))
    row, exact = (
        urcc_hw.estimate(batch, extrapolate=True)["o"],
        urcc_hw.exact_values(PROBLEM)["o", 0.5],
    )
    assert row.value == urcc_hw.estimate(batch)["o"].value and row.circuits == 300
    assert abs(row.mitigated - exact) < min(3 * row.mitigated_stderr, (exact - row.value) / 3)
    axes = urcc_hw.plot_extrapolation(batch, ax=matplotlib.figure.Figure().add_subplot())
    curve = next(line for line in axes.lines if line.get_label() == "fit").get_ydata()
    assert (curve[0], curve[-1]) == pytest.approx((row.mitigated, row.scales[-1][1]))
    assert urcc("report", batch, "--extrapolate")[0] == 0
    assert "extrapolation of o" in (batch.path / "report.html").read_text()


def test_a_draw_that_lacks_a_scale_is_left_out_of_the_fit():
    batch = urcc_hw.generate(PROBLEM, circuits=90, **FOLDED)
    counts, values = harness.ideal_counts(batch), []
    for name, lost in (("one", {40}), ("whole", {39, 40, 41})):
        twin = urcc_hw.generate(PROBLEM, name, circuits=90, **FOLDED)
        kept = {
            id: tally for number, (id, tally) in enumerate(counts.items()) if number not in lost
        }
        urcc_hw.import_(twin, harness.write_jsonl(Path("r.jsonl"), kept))
        values.append(urcc_hw.estimate(twin, extrapolate=True)["o"].mitigated)
    assert values[0] == values[1]


def test_extrapolation_needs_scales_and_excludes_normalising(batch):
    urcc_hw.simulate(batch)
    with pytest.raises(InputError, match="--noise-scales"):
        urcc_hw.estimate(batch, extrapolate=True)
    with pytest.raises(InputError, match="only one"):
        urcc_hw.estimate(batch, extrapolate=True, normalise=True)


def test_normalising_says_what_it_assumes_and_where_the_data_disagree():
    """The spin decays with the noise scale, and the ancilla's sign does not."""
    batch = urcc_hw.generate(PROBLEM, circuits=300, overhead=1.2, **FOLDED | {"twirl": False})
    urcc_hw.simulate(batch)
    (warning,) = urcc_hw.estimate(batch, normalise=True).warnings
    assert "--normalise assumes" in warning and "do not trust" not in warning
    counts, rng = harness.ideal_counts(batch), np.random.default_rng(0)
    for row in harness.rows_of(batch):
        shots = [bits for bits, count in counts[row["id"]].items() for _ in range(count)]
        lost = rng.random(len(shots)) < 0.05 * float(row["noise_scale"])
        shots = [f"1{bits[1:]}" if gone else bits for bits, gone in zip(shots, lost, strict=True)]
        counts[row["id"]] = {bits: shots.count(bits) for bits in shots}
    urcc_hw.import_(batch, harness.write_jsonl(Path("r.jsonl"), counts))
    result = urcc_hw.estimate(batch, normalise=True)
    assert "differ between the noise scales" in str(result.warnings) and result["o"].value


def test_the_plan_counts_the_scales():
    options = {"method": "te-pai", "overhead": 2, "shots": 10, "gate_error": 0.01, "shot_price": 1}
    plain, folded = (
        urcc_hw.plan(PROBLEM, **options, **more)["te-pai"]
        for more in ({}, {"noise_scales": (1, 3, 5), "twirl": True})
    )
    assert folded.cost > 4 * plain.cost and folded.circuits % 3 == 0
    assert folded.command.endswith("--twirl --noise-scales 1,3,5")


@pytest.mark.slow
def test_a_quench_under_every_kind_of_noise():
    import noisy_chip

    exact, runs = urcc_hw.exact_values(noisy_chip.quench())["z", 1], 10
    batches = (noisy_chip.experiment(str(seed), seed, circuits=150) for seed in range(runs))
    rows = [urcc_hw.estimate(batch, extrapolate=True)["z"] for batch in batches]
    raw, mitigated = (
        np.linalg.norm([getattr(r, name) - exact for r in rows]) for name in ("value", "mitigated")
    )
    assert mitigated < raw / 3
    covered = sum(low <= exact <= high for low, high in (row.mitigated_interval for row in rows))
    assert covered >= stats.binom.ppf(0.001, runs, 0.95)
