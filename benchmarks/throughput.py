"""Generation against Qiskit, and the fast engine against Cirq, on one core."""

import shutil
import tempfile
from pathlib import Path

from common import (
    measured_command,
    median_of_turns,
    print_setting,
    print_table,
    qiskit_circuits,
    qiskit_transpiler,
    seconds,
    use_one_core,
)

import urcc_hw

QUICK = {"optimize": 1, "frame": "none", "workers": 1}
OUR_CIRCUITS, PEER_CIRCUITS = 10_000, 100


def generation_row(problem, scratch):
    from qiskit import qasm3

    batch = urcc_hw.generate(problem, scratch / problem, circuits=400, **QUICK)
    circuits, transpiler = qiskit_circuits(batch, PEER_CIRCUITS), qiskit_transpiler(1)

    def export():
        for circuit in circuits:
            qasm3.dumps_experimental(transpiler.run(circuit))

    def ours(turn):
        folder = scratch / f"{problem}-{turn}"
        return seconds(urcc_hw.generate, problem, folder, circuits=OUR_CIRCUITS, **QUICK)

    ours, peer = median_of_turns(ours, lambda _: seconds(export))
    ours, peer = ours / OUR_CIRCUITS, peer / PEER_CIRCUITS
    return [problem, f"{ours * 1e3:.3f} ms", f"{peer * 1e3:.2f} ms", f"{peer / ours:.0f}"]


def engine_row(scratch):
    def timer(engine, circuits):
        batch = urcc_hw.generate("spin3", scratch / engine, circuits=circuits, **QUICK)
        return lambda turn: (
            seconds(urcc_hw.simulate, batch, engine=engine, seed=turn, workers=1) / circuits
        )

    fast, cirq = median_of_turns(timer("fast", 5000), timer("cirq", 20))
    return ["spin3", f"{fast * 1e3:.3f} ms", f"{cirq * 1e3:.0f} ms", f"{cirq / fast:.0f}"]


def memory_row(problem, scratch):
    folder = scratch / "large"
    _, peak = measured_command(
        "generate", problem, "-o", folder, "--circuits", 100_000, "--optimize", 1, "--frame", "none"
    )
    shutil.rmtree(folder)
    return [problem, f"{peak:.0f} MB"]


def main():
    print_setting("qiskit", "cirq-core")
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        measured_command("run", "spin3", "--optimize", 1)  # fills the kernel cache
        memory = [memory_row(problem, scratch) for problem in ("spin3", "lih")]
        use_one_core()
        rows = [generation_row(problem, scratch) for problem in ("spin3", "chain12", "lih")]
        print_table(["problem", "generate", "Qiskit level 1 + export", "ratio"], rows)
        print_table(["problem", "fast engine", "Cirq engine", "ratio"], [engine_row(scratch)])
        print_table(["problem", "peak memory, 100,000 circuits"], memory)


if __name__ == "__main__":
    main()
