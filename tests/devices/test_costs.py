"""`execute` shows a cost before it sends, and keeps a batch's total under `max_cost`."""

import logging
from types import SimpleNamespace

import cirq
import pytest

import urcc_hw
from urcc_hw import InputError

import harness
from braket_fakes import QuickDevice

# The batch is two jobs of ten circuits, with their checks, at ten shots.
PRICES = {"max_circuits": 10, "job_price": 1, "circuit_price": 0.5, "shot_price": 0.01}
TOTAL = 2 * 1 + 20 * 0.5 + 200 * 0.01


@pytest.fixture
def batch():
    options = {"dialect": "braket", "circuits": 12, "shots": 10, "optimize": 0, "frame": "none"}
    return urcc_hw.generate(harness.tiny_problem(time=0.3), **options)


def test_the_cost_is_shown_by_default_before_anything_is_sent(batch, caplog):
    device = QuickDevice(batch, raises={0: KeyboardInterrupt()})
    with pytest.raises(KeyboardInterrupt):
        urcc_hw.execute(batch, device, provider="braket-rigetti", max_circuits=10)
    ((_, level, message),) = caplog.record_tuples
    assert level >= logging.lastResort.level
    assert message == "sending 20 circuits of 10 shot(s) in 2 task(s), for about USD 0.69"


def test_a_rehearsal_shows_no_cost_and_is_not_limited(batch, caplog):
    assert urcc_hw.execute(batch, cirq.Simulator(), max_cost=0.01).circuits == 12
    assert "sending" not in caplog.text


def test_a_devices_published_price_comes_first_and_each_task_pays_a_fee(batch):
    device = QuickDevice(batch, sets=False)
    device.properties.service.deviceCost = SimpleNamespace(price=0.08, unit="shot")
    with pytest.raises(InputError, match=r"16 task\(s\) .* about USD 17\.60"):
        urcc_hw.execute(batch, device, provider="braket-rigetti", max_cost=17)
    assert not device.tasks


def test_gates_are_priced_as_the_files_have_them(batch):
    rows = harness.rows_of(batch, checks=True)
    bits = len(next(iter(harness.ideal_counts(batch)[batch.ids[0]])))
    gates = (10 * int(row["two_qubit_gates"]) + int(row["one_qubit_gates"]) for row in rows)
    credits = sum(5 + 10 * (count + 10 * bits) / 5000 for count in gates)
    device, options = QuickDevice(batch, sets=False), {"provider": "quantinuum"}
    with pytest.raises(InputError, match="about HQC"):
        urcc_hw.execute(batch, device, max_cost=credits - 0.001, **options)
    assert urcc_hw.execute(batch, device, max_cost=credits, **options).circuits == 12


def test_a_limit_needs_a_price(batch, caplog):
    device = QuickDevice(batch)
    with pytest.raises(InputError, match=r"no price is known.*shot_price="):
        urcc_hw.execute(batch, device, provider="iqm", max_cost=100)
    with pytest.raises(InputError, match="max cost is -1"):
        urcc_hw.execute(batch, device, max_cost=-1)
    assert not device.tasks
    urcc_hw.execute(batch, device)
    assert "a price that is not known" in caplog.text


@pytest.mark.parametrize("first", ["failed", "old history", "lost answer"])
@pytest.mark.slow
def test_the_limit_counts_what_earlier_calls_sent(batch, first):
    device = QuickDevice(batch, states={1: "FAILED"})
    with pytest.raises(InputError, match=r"total to 14\.00, and max_cost is 13\.99"):
        urcc_hw.execute(batch, device, max_cost=TOTAL - 0.01, **PRICES)
    if first == "lost answer":
        device.raises[1] = TimeoutError()
        with pytest.raises(TimeoutError):
            urcc_hw.execute(batch, device, max_cost=TOTAL, **PRICES)
    else:
        urcc_hw.execute(batch, device, max_cost=TOTAL, **PRICES)
    if first == "old history":
        history = batch.path / "jobs/history.tsv"
        history.write_text(history.read_text().replace("\t0\t10\n", "\n"))
    for _ in range(2):
        with pytest.raises(InputError, match=r"about 7\.00, .* total to 21\.00"):
            urcc_hw.execute(batch, device, max_cost=TOTAL, resend=True, **PRICES)
    assert len(device.tasks) == 2
    assert urcc_hw.execute(batch, device, max_cost=21, **PRICES).circuits == 6


def test_a_limit_of_zero_only_collects_and_needs_no_price(batch):
    device = QuickDevice(batch, states={0: "QUEUED"})
    urcc_hw.execute(batch, device, max_circuits=10, in_flight=1)
    device.states.clear()
    assert urcc_hw.execute(batch, device, fetch=device.tasks.get, max_cost=0).circuits == 6
    assert len(device.tasks) == 1
