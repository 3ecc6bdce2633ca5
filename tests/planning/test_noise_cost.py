"""Plans that cancel the noise, against the batches that they lead to."""

import numpy as np
import pytest

import urcc_hw
from urcc_hw.batch.folder import manifest_of, table_of

from hidden_noise import quench

pytestmark = pytest.mark.slow
CANCELLING = {"method": "te-pai", "cancel_noise": True}


@pytest.mark.parametrize(("spins", "gate_error"), [(4, 0.015), (8, 0.005)])
def test_the_planned_batch_reaches_about_its_error(tmp_path, spins, gate_error):
    problem = quench(spins, 1.5)
    (row,) = urcc_hw.plan(problem, error=0.015, gate_error=gate_error, **CANCELLING)
    batch = urcc_hw.generate(problem, tmp_path, **row.options)
    urcc_hw.simulate(batch, gate_error=gate_error)
    (found,) = urcc_hw.estimate(batch, extrapolate=row.extrapolate)
    assert 0.5 < np.ptp(found.mitigated_interval) / 2 / 0.015 < 1.3
    manifest, table = manifest_of(batch), table_of(batch)
    assert len(manifest.drawn) == row.circuits
    assert table.shots[:-4][manifest.learns].sum() == pytest.approx(row.learning_shots, rel=0.3)
    assert table.counts[manifest.drawn, 3].mean() == pytest.approx(row.depth, rel=0.15)


def test_randomisations_are_chosen_only_where_parameter_sets_are_cheap():
    options = {"error": 0.01, "gate_error": 0.005, "overhead": 1.2} | CANCELLING
    ibm, kept, braket = (
        urcc_hw.plan(quench(6), **options | more)["te-pai"]
        for more in (
            {"provider": "ibm"},
            {"provider": "ibm", "randomisations": 1},
            {"provider": "braket-garnet"},
        )
    )
    assert ibm.randomisations > 1 == kept.randomisations == braket.randomisations
    assert ibm.cost < kept.cost and ibm.circuits % ibm.randomisations == 0
    assert f"--randomisations {ibm.randomisations}" in ibm.command


def test_strong_noise_is_extrapolated_and_mild_noise_cancelled():
    mild, strong = (
        urcc_hw.plan(quench(8, 2), gate_error=rate, overhead=1.5, **CANCELLING)
        for rate in (0.002, 0.05)
    )
    assert (mild["te-pai"].extrapolate, strong["te-pai"].extrapolate) == (False, True)
    assert any("estimate --extrapolate" in note for note in strong.notes)


def test_generate_sizes_for_the_cancelled_value_and_may_be_repeated(tmp_path):
    options = {"error": 0.03, "gate_error": 0.01} | CANCELLING
    first, again = (urcc_hw.generate(quench(), tmp_path, **options).ids for _ in range(2))
    urcc_hw.simulate(tmp_path, gate_error=0.01)
    assert first == again and np.ptp(urcc_hw.estimate(tmp_path)["z"].mitigated_interval) / 2 < 0.04
