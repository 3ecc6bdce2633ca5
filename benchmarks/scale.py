"""Time and memory as batches grow, two workers against one, and large problems.

Give it a file of a large Hamiltonian, with its qubits and electrons, to time that too.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from common import measured_command, median_of_turns, print_setting, print_table, seconds

import urcc_hw


def growth(scratch):
    """h2 at 10 shots a circuit, so the larger batch has ten million shots."""
    readings = {}
    for circuits in (100_000, 1_000_000):
        batch, results = scratch / "batch", scratch / "results.jsonl"
        arguments = ["--circuits", circuits, "--shots", 10, "--archive", "--frame", "commuting"]
        readings["generate", circuits] = measured_command("generate", "h2", "-o", batch, *arguments)
        readings["simulate", circuits] = measured_command("simulate", batch)
        next(batch.glob("results/*/original/*")).replace(results)
        shutil.rmtree(batch / "results")
        readings["import", circuits] = measured_command("import", batch, results)
        readings["estimate", circuits] = measured_command("estimate", batch)
        shutil.rmtree(batch)
    rows = []
    for command in ("generate", "simulate", "import", "estimate"):
        (short, small), (long, large) = readings[command, 100_000], readings[command, 1_000_000]
        rows.append(
            [
                command,
                f"{short:.1f} s, {small:.0f} MB",
                f"{long:.1f} s, {large:.0f} MB",
                f"{long / short:.1f}",
            ]
        )
    print_table(["command", "100,000 circuits", "1,000,000 circuits", "time ratio"], rows)


def speed_ups(scratch):
    from distributed import LocalCluster

    def ratio(name, one, two):
        def generating(settings):
            def timer(_):
                shutil.rmtree(scratch / "batch", ignore_errors=True)
                return seconds(
                    urcc_hw.generate,
                    "chain12",
                    scratch / "batch",
                    circuits=12_000,
                    frame="none",
                    **settings,
                )

            return timer

        def simulating(settings):
            return lambda turn: seconds(urcc_hw.simulate, scratch / "small", seed=turn, **settings)

        urcc_hw.generate("chain12", scratch / "small", circuits=1200, frame="none", **two)
        times = median_of_turns(
            generating(one), generating(two), simulating(one), simulating(two), turns=3
        )
        return [name, f"{times[0] / times[1]:.2f}", f"{times[2] / times[3]:.2f}"]

    rows = [ratio("local", {"workers": 1}, {"workers": 2})]
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=1, **settings) as one, LocalCluster(n_workers=2, **settings) as two:
        rows.append(
            ratio("Dask", *({"scheduler": cluster.scheduler_address} for cluster in (one, two)))
        )
    print_table(["two workers over one", "generate", "simulate"], rows)


def large_problems(scratch):
    bonds = " + ".join(f"X{q} X{q + 1} + Y{q} Y{q + 1}" for q in range(999))
    problems = {
        "a chain of 1,000 qubits": (
            "10" * 500,
            0.1,
            f'coefficient = "cos(2*t)/4"\nterms = "{bonds}"',
            '"Z500"',
        )
    }
    if sys.argv[1:]:
        file, qubits, electrons = Path(sys.argv[1]).resolve(), int(sys.argv[2]), int(sys.argv[3])
        state = ("1" * (electrons // 2)).ljust(qubits // 2, "0") * 2
        problems[file.name] = state, 0.1, f"file = '{file}'", f"{{ file = '{file}' }}"
    rows = []
    for name, (state, time, block, observable) in problems.items():
        path, batch = scratch / "large.toml", scratch / name
        path.write_text(
            f'time = {time}\ninitial_state = "{state}"\n[[hamiltonian]]\n{block}\n[observables]\no '
            f"= {observable}"
        )
        circuits = 10 if len(state) > 100 else 1000
        taken, memory = measured_command("generate", path, "-o", batch, "--circuits", circuits)
        gates = urcc_hw.status(batch).times[0].two_qubit_gates
        rows.append([name, circuits, f"{gates:,.0f}", f"{taken:.1f} s, {memory:.0f} MB"])
    print_table(["problem", "circuits", "two-qubit gates", "generate"], rows)


def main():
    print_setting("distributed")
    measured_command("run", "h2")  # fills the kernel cache
    for part in (large_problems, speed_ups, growth):
        with tempfile.TemporaryDirectory() as scratch:
            part(Path(scratch))


if __name__ == "__main__":
    main()
