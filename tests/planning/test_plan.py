import json
import re
import shlex

import numpy as np
import pytest

import urcc_hw
from urcc_hw.batch.folder import table_of
from urcc_hw.devices.providers import PROVIDERS
from urcc_hw.exact.dense import product_state
from urcc_hw.exact.draw_states import branch_states
from urcc_hw.gatesets.gate_set import GateCosts
from urcc_hw.measurement.table import GROUPINGS
from urcc_hw.planning import sizing
from urcc_hw.planning.prices import Prices
from urcc_hw.sampling.evolution import Evolution
from urcc_hw.sampling.urcc import urcc_sampler

import harness
import reference


@pytest.fixture(autouse=True)
def smaller_pilots(monkeypatch):
    monkeypatch.setattr(sizing, "SEARCH_WORK", 1e7)


@pytest.fixture
def without_pieces(monkeypatch):
    monkeypatch.setattr("urcc_hw.planning.pilots.run_piece_pilot", lambda *_: None)


def widest(result):
    return max(np.ptp(row.interval) / 2 for row in result)


def test_pilot_states_equal_plain_matrices():
    problem = harness.random_problem(1, qubits=3, strength=2)
    draws = urcc_sampler(Evolution(problem), None, 4).draw(0, np.arange(20), np.zeros(20, int))
    states = branch_states(draws, product_state(problem.initial_state), 2).reshape(20, 2, 2, 2, 2)
    for branch in (0, 1):
        expected = reference.branch_unitaries(draws, 3, branch) @ reference.ket(
            problem.initial_state
        )
        assert states[:, branch].transpose(0, 3, 2, 1).reshape(20, 8) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "error", "options"),
    [
        ("spin3", 0.05, {}),
        ("spin3", 0.1, {"overhead": 2, "shots": 1}),
        ("spin3", 0.1, {"grouping": "shadows", "overhead": 2}),
        ("spin3", 0.03, {"method": "trotter"}),
        ("spin3_lab", 0.1, {"method": "te-pai"}),
        ("spin3", 0.1, {"method": "qdrift"}),
        ("h2", 0.01, {}),
        ("h2", 0.01, {"method": "te-pai"}),
        *(("h2", 0.02, {"grouping": name}) for name in GROUPINGS),
        ("lih", 0.08, {"grouping": "ldf", "overhead": 2}),
        ("lih", 0.08, {"grouping": "commuting", "overhead": 2, "method": "te-pai"}),
    ],
)
@pytest.mark.slow
def test_a_batch_made_for_an_error_reaches_it(name, error, options):
    result = urcc_hw.run(name, error=error, **options)
    bias = max(abs(row.exact_bias or 0) for row in result)
    assert 0.6 * error < widest(result) + bias < 1.15 * error and bias <= 0.3 * error


@pytest.mark.slow
def test_a_plan_for_a_device_allows_for_results_that_cannot_use_the_control_variate():
    options = {"error": 0.02, "method": "urcc", "overhead": 2, "shots": 10}
    assert "has no control variate" in str(urcc_hw.plan("h2", **options))
    batch = urcc_hw.generate("h2", **urcc_hw.plan("h2", gate_error=1e-4, **options)["urcc"].options)
    urcc_hw.simulate(batch, gate_error=1e-4)
    assert 0.6 * 0.02 < widest(urcc_hw.estimate(batch)) < 1.15 * 0.02


def test_a_plan_weighs_the_gates_of_commuting_groups():
    problem = harness.tiny_problem(observables={"o": "X0 X1 + Y0 Y1 + Z0 Z1"})
    notes = urcc_hw.plan(problem, method="te-pai", overhead=2, error=0.01).notes
    (note,) = (note for note in notes if "--grouping commuting" in note)
    assert float(note.split()[4]) < 1 and "two-qubit gates a circuit" in note


@pytest.mark.slow
def test_the_printed_command_makes_the_planned_batch(urcc, tmp_path):
    status, output, _ = urcc("plan", "spin3", "--error", 0.1, "--gate-error", 0.002, "--json")
    plan = json.loads(output)
    assert status == 0 and not list(tmp_path.iterdir())
    assert [row["method"] for row in plan["rows"]] == ["urcc", "te-pai", "qdrift", "trotter"]
    row = plan["rows"][0]
    assert urcc(*shlex.split(row["command"])[1:])[0] == 0
    batch = urcc_hw.Batch("qasm_out/spin3")
    gates = table_of(batch).two_qubit_gates[:-4].mean()
    assert (len(batch), batch.shots) == (row["circuits"], row["shots"])
    assert row["two_qubit_gates"] == pytest.approx(gates, rel=0.05)
    assert row["damping"] == pytest.approx(0.998**gates, rel=0.03)
    blocks = sum(-(-len(text) // 4096) for text in harness.snapshot(batch).values())
    assert row["disk_bytes"] == pytest.approx(4096 * blocks, rel=0.2)


@pytest.mark.parametrize(
    "options", [{"gateset": "clifford+t"}, {"frame": "none", "overhead": 2}], ids=str
)
def test_t_gates_are_those_of_the_planned_frame(options):
    """Clifford+T prefers other formulas than CZ, so the plan must be for it or have no frame."""
    row = urcc_hw.plan("spin3", error=0.1, method="urcc", **options)["urcc"]
    batch = urcc_hw.generate("spin3", **row.options | {"circuits": 200, "gateset": "clifford+t"})
    assert row.t_gates == pytest.approx(table_of(batch).t_gates[:-4].mean(), rel=0.2)


@pytest.mark.slow
def test_prices_and_noise_move_the_choices(network_only):
    def row(**market):
        return urcc_hw.plan("spin3", method="urcc", frame="none", **market)["urcc"]

    dear_circuits, dear_shots = row(circuit_price=1, shot_price=1e-4), row(shot_price=1)
    assert dear_shots.shots == 1 < 100 < dear_circuits.shots
    assert dear_shots.cost == dear_shots.circuits > dear_circuits.circuits
    assert row(gate_error=0.02).overhead > 1.9 > row(gate_error=1e-5).overhead


@pytest.mark.slow
def test_trotter_is_recommended_where_it_wins_and_only_there():
    assert urcc_hw.plan("spin3", error=0.1).recommended == "trotter"
    terms = harness.random_terms(np.random.default_rng(0), 6, 400)
    many_weak_terms = harness.tiny_problem(
        hamiltonian=("0.003", reference.sum_text(terms)), initial_state="000000"
    )
    plan = urcc_hw.plan(many_weak_terms, error=0.1, frame="none")
    assert plan.recommended != "trotter"


def test_a_problem_too_large_to_simulate_is_planned_from_bounds(without_pieces):
    options = {"error": 0.1, "overhead": 2, "frame": "none", "allotment": "norm"}
    plan = urcc_hw.plan("chain100", method="urcc", **options)
    # The one observable has norm 1, so no outcome is larger than the weight. The aim is 0.95 E.
    assert plan["urcc"].circuits == pytest.approx(1.96**2 * 2**2 / 0.095**2, rel=0.01)
    assert plan["urcc"].variance_from == "bounds"
    assert "from bounds" in str(plan)


@pytest.mark.slow
def test_a_method_that_was_left_out_as_hopeless_can_still_be_looked_up():
    plan = urcc_hw.plan("anneal100", error=0.05, gate_error=0.003)
    assert "urcc" not in [row.method for row in plan] and plan["te-pai"].variance_from == "piece"
    assert plan["urcc"].two_qubit_gates > plan["te-pai"].two_qubit_gates
    with pytest.raises(KeyError):
        plan["suzuki"]


def test_deep_circuits_point_to_the_planner(urcc):
    assert (
        "urcc plan"
        in urcc("generate", "chain12", "--circuits", 6, "--optimize", 0, "--frame", "none")[2]
    )
    assert "urcc plan" not in urcc("generate", "h2", "--circuits", 10)[2]


def test_a_provider_sets_the_prices_the_limits_and_the_dialect():
    def row(provider, **prices):
        return urcc_hw.plan("h2", method="urcc", overhead=2, provider=provider, **prices)["urcc"]

    garnet, ionq = row("braket-garnet", shots=10), row("braket-ionq", shot_price=0.5)
    jobs = -(-garnet.circuits // 96)
    assert garnet.cost == pytest.approx(0.30 * jobs + 0.00145 * 10 * (garnet.circuits + 4 * jobs))
    assert "--dialect braket-iqm" in garnet.command
    assert ionq.shots == 100
    assert ionq.cost == pytest.approx((ionq.circuits + 4 * -(-ionq.circuits // 96)) * 50.30)


def test_a_price_counts_every_gate_of_every_shot():
    prices = Prices(PROVIDERS["quantinuum"].tariff)
    credits = 5 + 200 * (30 + 10 * 12 + 10 * 4) / 5000  # This is the provider's formula.
    assert prices.of(7, 200, GateCosts(12, 30, 5, 9), 4) == pytest.approx(7 * credits)


def test_a_biased_methods_bias_and_interval_add_up_to_the_error(without_pieces):
    row = urcc_hw.plan("anneal100", error=0.02, method="trotter", shots=1)["trotter"]
    exact = urcc_hw.exact_values("anneal100")["zz", 4]
    biased = urcc_hw.exact_values("anneal100", method="trotter", steps=row.steps)["zz", 4]
    assert row.bias_is_exact and row.bias == pytest.approx(abs(biased - exact)) and row.bias > 1e-3
    # No outcome is larger than 1, which is all that the plan knows of the variance.
    assert 1.96 / 0.95 / row.circuits**0.5 + row.bias == pytest.approx(0.02, rel=0.002)


@pytest.mark.slow
def test_depth_is_a_cost():
    def row(idle_error):
        options = {"method": "te-pai", "frame": "none", "gate_error": 1e-5, "optimize": 1}
        problem = harness.random_problem(1, qubits=5, strength=4)
        return urcc_hw.plan(problem, error=0.2, idle_error=idle_error, **options)["te-pai"]

    patient, hurried = row(0), row(0.02)
    assert hurried.depth < 0.7 * patient.depth
    waits = 5 * hurried.depth - 2 * hurried.two_qubit_gates
    # On five qubits with random terms, most of the waits lie in every cone, though not the last.
    whole = (1 - 0.02 * 4 / 3) ** waits
    assert whole < hurried.damping < whole**0.7


def test_groupings_are_compared_at_the_shots_that_the_user_fixed():
    """Commuting groups would look far cheaper if they alone could choose their shots."""
    problem = harness.tiny_problem(observables={"o": "X0 X1 + Y0 Y1 + Z0 Z1"})
    options = {"error": 0.01, "method": "te-pai", "shots": 5000, "frame": "none", "overhead": 2}
    usual, commuting = (
        urcc_hw.plan(problem, grouping=name, optimize=1, **options)
        for name in ("auto", "commuting")
    )
    (ratio,) = re.findall(r"would cost (\S+) times", " ".join(usual.notes))
    # The note has two figures, and allows for the damping by one more gate.
    expected = commuting["te-pai"].circuits / usual["te-pai"].circuits
    assert float(ratio) == pytest.approx(expected, rel=0.03)
