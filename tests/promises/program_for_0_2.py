"""A user's program, written against release 0.2. It is never edited to suit a later release."""

import csv
import json
from pathlib import Path

import cirq
from matplotlib.figure import Figure

import urcc_hw

chain = urcc_hw.Problem(
    lattice={"chain": 4},
    hamiltonian=[
        {"coefficient": "t - 1", "sites": "h[i] X[i]"},
        {"coefficient": {"times": [0, 1], "values": [0, -1], "interpolation": "linear"},
         "bonds": "Z[i] Z[j]"},
    ],
    observables={"zz": {"bonds": "Z[i] Z[j]", "mean": True}, "z": {"each_bond": "Z[i] Z[j]"}},
    time=[0.5, 1],
    initial_state={"repeat": "+"},
    parameters={"h": [1, 0.9, 1.1, 1]},
    name="chain",
)  # fmt: skip
line = {"qubits": 5, "edges": [[0, 1], [1, 2], [2, 3], [3, 4]]}
exact = urcc_hw.exact_values(chain)["zz", 1]
assert 0.2 < exact < 0.5
assert 1e-4 < abs(urcc_hw.exact_values(chain, method="trotter", steps=2)["zz", 1] - exact) < 0.1


def agrees(row, value="value", stderr="stderr"):
    error = getattr(row, stderr)
    return 0 < error < 0.08 and abs(getattr(row, value) - exact) < 4.5 * error


options = {"method": "te-pai", "frame": "trotter", "steps": 2, "twirl": True, "device": line}
plan = urcc_hw.plan(
    chain, error=0.1, gate_error=0.002, idle_error=1e-4, noise_scales=(1, 3), **options
)
(choice,) = plan
assert isinstance(plan, urcc_hw.Plan) and isinstance(choice, urcc_hw.PlanRow)
assert (choice.frame, choice.steps, choice.variance_from) == ("trotter", 2, "pilot")
assert choice.depth > 0 and 0 < choice.damping < 1 and "--noise-scales 1,3" in choice.command
assert len(urcc_hw.generate(chain, "planned", device=line, **choice.options)) == 2 * choice.circuits

options |= {"shots": 40, "seed": 5, "grouping": "sorted", "noise_scales": [1, 3]}
urcc_hw.generate(chain, "chain", circuits=60, **options)
batch = urcc_hw.generate(chain, "chain", circuits=121, **options)
assert len(batch) == 242 and batch.ids[-1].endswith("-check3")
with (batch.path / "circuits.csv").open() as stream:
    rows = list(csv.DictReader(stream))
assert [row["id"] for row in rows] == batch.ids
assert list(rows[0])[13:16] == ["noise_scale", "draw_class", "cell"]
assert {row["noise_scale"] for row in rows[:-4]} == {"1", "3"}
(batch.path / rows[3]["file"]).unlink()
assert urcc_hw.generate(chain, "chain", circuits=121, **options).ids == batch.ids

checked = urcc_hw.validate(batch, sample=2)
assert isinstance(checked, urcc_hw.Validation) and checked.largest_distance < 1e-8
assert (checked.largest_difference, checked.truncation, len(checked.sampled)) == (None, 0, 2)

urcc_hw.simulate(batch, engine="auto", gate_error=0.005, readout_error=0.01)
noisy = urcc_hw.estimate(batch, extrapolate=True)
assert agrees(noisy["zz", 1], "mitigated", "mitigated_stderr")
assert [scale for scale, _, _ in noisy["zz", 1].scales] == [1, 3]
assert (noisy.seed, noisy.batch_id, noisy.truncation) == (5, batch.ids[0][:8], 0)
assert noisy.arrays("z")["value"].shape == (2, 3) and noisy.table()[-1]["other_site"] == 3
assert urcc_hw.report(batch, centring=False, extrapolate=True).is_file()

axes = Figure().subplots(2)
urcc_hw.plot_sites(batch, "z", ax=axes[0])
urcc_hw.plot_extrapolation(batch, "zz", time=1, ax=axes[1])
assert all(each.has_data() for each in axes)

small = urcc_hw.generate(chain, "small", circuits=40, shots=50, method="te-pai", gateset="rzz")
listed = urcc_hw.jobs(small, max_circuits=50)
assert isinstance(listed, urcc_hw.Jobs) and not any(job.submitted for job in listed)
first = next(iter(listed))
sampler = cirq.Simulator(seed=1)
results = [sampler.run(small.circuit(name), repetitions=first.shots) for name in first.ids]
imported = urcc_hw.import_(small, results, job=first.number, origin="device", run="monday")
assert isinstance(imported, urcc_hw.Imported) and imported.circuits == len(first.ids) - 4
urcc_hw.execute(small, sampler, origin="device", in_flight=2, resend=False)

status = urcc_hw.status(small)
assert isinstance(status.times[1], urcc_hw.TimeStatus) and not status.missing
assert json.loads(json.dumps(status.to_json()))["times"][1]["circuits_with_results"] == 40
result = urcc_hw.estimate(small, csv="chain.csv")
assert agrees(result["zz", 1]) and "other_site" in Path("chain.csv").read_text()
assert agrees(urcc_hw.run(chain, circuits=200, grouping="commuting", allotment="norm")["zz", 1])
