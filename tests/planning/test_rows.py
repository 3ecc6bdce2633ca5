"""What a plan's rows show: the deepest time, an error for each observable, and Trotter."""

import json
import shlex

import numpy as np
import pytest

import urcc_hw
from urcc_hw.batch.folder import table_of
from urcc_hw.planning import baselines, frame_choice
from urcc_hw.planning.bias import BiasSearch
from urcc_hw.planning.overheads import RealFrame, Trial, cheapest_overhead, gain_from_new_steps
from urcc_hw.planning.sizing import Sizer

OBSERVABLES = {"z": {"each_site": "Z[i]"}, "big": "10 Z0 Z1"}
FORMULA = {"method": "trotter", "dt": 0.1, "shots": 10}


def chain(spins=4, **changes):
    fields = {
        "lattice": {"chain": spins},
        "hamiltonian": [{"bonds": "Z[i] Z[j]", "sites": "0.7 X[i]"}],
        "observables": OBSERVABLES,
        "time": [0.2, 1.0],
        "initial_state": {"repeat": "0"},
    }
    return urcc_hw.Problem(**fields | changes)


def test_the_gates_are_the_deepest_times_and_the_cost_is_all_times():
    options = FORMULA | {"error": 2, "optimize": 1, "provider": "quantinuum"}
    (row,) = urcc_hw.plan(chain(), **options)
    table = table_of(batch := urcc_hw.generate(chain(), **row.options))
    gates, singles, _, depth = table.counts[:-4].T
    assert (row.time, row.steps) == (1.0, 10) and len(batch) == 2 * row.circuits
    assert (row.two_qubit_gates, row.depth) == (gates.max(), depth.max())
    assert gates.max() > 1.5 * gates.mean()
    checks = 4 * -(-len(batch) // 96) * (5 + 10 * 10 * 4 / 5000)
    credits = np.sum(5 + 10 * (singles + 10 * gates + 10 * 4) / 5000)
    assert row.cost == pytest.approx(credits + checks, rel=0.01)


def test_each_observable_may_have_an_error():
    def row(error):
        return urcc_hw.plan(chain(), error=error, **FORMULA | {"dt": 0.02})["trotter"]

    tight, loose = row(0.03), row({"*": 0.03, "big": 2})
    assert (tight.limiting_observable, tight.limiting_time) == ("big", 1.0)
    assert loose.limiting_observable.startswith("z[") and loose.circuits < tight.circuits / 50
    assert row({"z": 0.03}).circuits == loose.circuits
    assert row({"z": 1, "z[2]": 0.03}).limiting_observable == "z[2]"


def test_an_observable_with_no_error_is_named():
    assert "['big'], do not set the size" in str(urcc_hw.plan(chain(), error={"z": 1}, **FORMULA))


@pytest.mark.slow
@pytest.mark.parametrize("errors", [{"z": 0.02, "big": 2}, {"z": 0.5, "big": 0.2}], ids=str)
def test_a_batch_reaches_the_errors_of_its_observables(errors):
    result = urcc_hw.run(chain(), error=errors, method="te-pai")
    widths = [np.ptp(row.interval) / 2 / errors[row.observable.split("[")[0]] for row in result]
    assert 0.6 < max(widths) < 1.15


@pytest.mark.parametrize(
    ("words", "error"),
    [
        ("--error 0.2", 0.2),
        ("--error 0.2 --error big=2", {"*": 0.2, "big": 2}),
        ("--error zz[0,1]=0.3,big=2", {"zz[0,1]": 0.3, "big": 2}),
    ],
)
def test_the_command_line_takes_errors_by_name(urcc, tmp_path, words, error):
    (tmp_path / "p.toml").write_text(
        'lattice = { chain = 2 }\ntime = 1\ninitial_state = "00"\n[[hamiltonian]]\n'
        'sites = "X[i]"\n[observables]\nbig = "9 Z0"\nzz = { each_bond = "Z[i] Z[j]" }\n'
    )
    options = "p.toml", "--method", "trotter", "--steps", 1, *words.split()
    plan = json.loads(urcc("plan", *options, "--json")[1])
    assert plan["error"] == error and urcc("generate", *options)[0] == 0
    assert urcc(*shlex.split(plan["command"])[1:], "-o", "planned")[0] == 0
    assert len(urcc_hw.Batch("qasm_out/p")) == len(urcc_hw.Batch("planned"))


@pytest.mark.parametrize("command", ["plan", "generate", "run"])
@pytest.mark.parametrize(
    ("error", "message"),
    [
        ("z=0.1", "error names 'z', which is not an observable; did you mean 'z1'?"),
        ("z1=0", "the error of z1 is 0.0; give a number above 0"),
        ("z1=", "cannot read 'z1='"),
        ("0,05", "cannot read '0,05'"),
    ],
)
def test_a_wrong_error_is_refused(urcc, command, error, message):
    status, _, said = urcc(command, "spin3", "--error", error)
    assert status == 2 and message in said


@pytest.mark.slow
def test_trotter_stands_at_our_depth_and_a_useless_bound_is_not_recommended(monkeypatch):
    def bounded(search, budget):
        request, bias = within(search, budget)
        return request, bias._replace(size=2.0, exact=False, estimated=False, by_observable=None)

    within = BiasSearch.within
    monkeypatch.setattr(BiasSearch, "within", bounded)
    plan = urcc_hw.plan(chain(10, time=2, observables={"z": OBSERVABLES["z"]}), overhead=2)
    ours, theirs = plan[plan.recommended], plan["trotter"]
    assert 0.8 < theirs.depth / ours.depth < 1.25 and theirs.steps > ours.steps
    assert ours.bias == 0 and not theirs.reaches_error
    assert "trotter's bound on the bias is over the error at these steps" in plan.notes


def test_steps_that_are_too_long_are_shown_and_not_recommended():
    problem = chain(3, time=2, observables={"z": "Z1"})
    plan = urcc_hw.plan(problem, method="trotter", dt=1)
    exact = urcc_hw.exact_values(problem)["z", 2]
    biased = urcc_hw.exact_values(problem, method="trotter", steps=2)["z", 2]
    assert abs(biased - exact) > 0.05 and plan["trotter"].bias > 0.05
    assert plan["trotter"].steps == 2 and plan.recommended is None
    assert "trotter's bias is over the error at these steps" in plan.notes


@pytest.mark.parametrize(("size", "recommended"), [(0.01, "trotter"), (0.025, None)])
def test_an_estimated_bias_is_marked_and_has_a_margin(monkeypatch, size, recommended):
    def within(search, budget):
        request, bias = exact(search, budget)
        return request, bias._replace(
            size=size, exact=not guessed, estimated=guessed, by_observable=None
        )

    exact, plans = BiasSearch.within, []
    monkeypatch.setattr(BiasSearch, "within", within)
    for guessed in (False, True):  # noqa: B007 (`within` reads it)
        plans.append(urcc_hw.plan(chain(3, observables={"z": "Z1"}), **FORMULA | {"shots": 1}))
    known, plan = plans
    assert (known.recommended, plan.recommended) == ("trotter", recommended)
    assert (
        plan["trotter"].bias_is_estimated and f"~ {size}" in str(plan) and "marked ~" in str(plan)
    )
    if recommended:
        growth = plan["trotter"].circuits / known["trotter"].circuits
        assert growth == pytest.approx((0.04 / 0.03) ** 2, rel=0.02)


def test_a_hamiltonian_too_dense_for_dt_gets_as_many_steps(monkeypatch):
    monkeypatch.setattr(baselines.FrameCandidates, "of", lambda *_: iter(()))
    plan = urcc_hw.plan(chain(3), error=1, **FORMULA)
    assert plan["trotter"].segments == 10 and "too dense for --dt" in str(plan)
    assert len(urcc_hw.generate(chain(3), **plan["trotter"].options))


@pytest.mark.slow
def test_a_wide_problem_takes_few_searches_and_gives_reasons(monkeypatch):
    searched, choose = [], frame_choice.FrameChoice._choose

    def counted(frames, request):
        searched.append(request.method)
        return choose(frames, request)

    monkeypatch.setattr(frame_choice.FrameChoice, "_choose", counted)
    mean = {"z": {"sites": "Z[i]", "mean": True}}
    plan = urcc_hw.plan(chain(40, time=1.5, observables=mean), gate_error=0.01)
    assert [row.method for row in plan] == ["te-pai", "trotter"]
    assert searched.count("te-pai") <= 2 and "urcc" not in searched
    assert "urcc is left out: its ancilla" in str(plan) and "qdrift is left out" in str(plan)


@pytest.mark.slow
def test_a_wide_problems_overheads_are_compared_on_its_last_time(monkeypatch):
    tried, trial = set(), Sizer._trial

    def noted(sizer, *arguments):
        tried.add(sizer.study.problem.times)
        return trial(sizer, *arguments)

    monkeypatch.setattr(Sizer, "_trial", noted)
    problem = chain(24, time=[0.3, 0.8], observables={"z": {"sites": "Z[i]", "mean": True}})
    (row,) = urcc_hw.plan(problem, method="te-pai")
    gates = table_of(urcc_hw.generate(problem, **row.options)).two_qubit_gates[:-4]
    last = np.sort(gates)[row.circuits :]
    assert tried == {(0.8,)} and row.two_qubit_gates == pytest.approx(last.mean(), rel=0.1)


@pytest.mark.parametrize("overhead", [1.2, 40])
def test_the_gain_from_new_steps_is_that_of_a_search(overhead):
    steps = np.linspace(0.1, 10, 100_000)

    def gates(overhead):
        return steps + 3 / steps**4 / np.log(overhead)

    usual = gates(2).argmin()
    gain = gain_from_new_steps(gates(overhead)[usual] / gates(2)[usual], overhead, 2)
    assert gain == pytest.approx(gates(overhead).min() / gates(overhead)[usual], rel=1e-3)
    assert gain < 0.95


@pytest.mark.parametrize(("failing", "chosen"), [((), 10), ((10,), 5), ((10, 5), 2)])
def test_an_overhead_is_taken_only_if_its_frame_has_the_predicted_gates(failing, chosen):
    def trial_at(overhead):
        return Trial(overhead, -np.log(overhead), True, None, 1000 / overhead, -1 / overhead)

    def real_at(overhead):
        return RealFrame(10**6 if overhead in failing else 1100 / overhead)

    assert cheapest_overhead(trial_at, real_at) == chosen
