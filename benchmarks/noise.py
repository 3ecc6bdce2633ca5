"""spin3_lab and h2 through three SDKs' local models, saved vendor files, import and estimate."""

import json
import os
import tempfile
from pathlib import Path

import numpy as np
from common import print_setting, print_table

import urcc_hw

CIRCUITS, SHOTS = {"spin3_lab": 200, "h2": 600}, 200


def ibm():
    from qiskit_aer.primitives import SamplerV2
    from qiskit_ibm_runtime import RuntimeEncoder
    from qiskit_ibm_runtime.fake_provider import FakeTorino

    backend = FakeTorino()
    sampler = SamplerV2.from_backend(backend, seed=1)

    def run(batch, job):
        result = sampler.run(list(map(batch.qiskit_circuit, job.ids)), shots=job.shots).result()
        return json.dumps(list(result), cls=RuntimeEncoder)

    return {"dialect": "ibm", "device": backend}, run


def braket():
    os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
    from braket.default_simulator import StateVectorSimulator
    from braket.ir.openqasm import Program

    def run(batch, job):
        programs = (Program(source=batch.qasm(name)) for name in job.ids)
        results = (StateVectorSimulator().run(program, shots=job.shots) for program in programs)
        return f"[{','.join(result.json() for result in results)}]"

    return {"dialect": "braket"}, run


def cirq_grid():
    """A 3 x 3 grid with depolarising errors of 0.5% a CZ, and readout errors of 2%."""
    import cirq

    class Noise(cirq.NoiseModel):
        def noisy_operation(self, operation):
            if cirq.is_measurement(operation):
                return [cirq.bit_flip(0.02).on_each(operation.qubits), operation]
            return [operation] + [
                cirq.depolarize(0.005, 2).on(*operation.qubits) for _ in operation.qubits[1:]
            ]

    class Grid(cirq.Device):
        qubits = cirq.GridQubit.square(3)
        metadata = cirq.GridDeviceMetadata(
            [
                (a, a + step)
                for a in qubits
                for step in ((0, 1), (1, 0))
                if max((a + step).row, (a + step).col) < 3
            ],
            cirq.Gateset(cirq.CZ, cirq.XPowGate, cirq.YPowGate, cirq.ZPowGate),
        )

    simulator = cirq.DensityMatrixSimulator(noise=Noise(), seed=1, dtype=np.complex128)

    def run(batch, job):
        return cirq.to_json(
            simulator.run_batch(list(map(batch.circuit, job.ids)), repetitions=job.shots)
        )

    return {"device": Grid()}, run


def rows_of(model, options, run, problem, scratch):
    batch = urcc_hw.generate(
        problem, scratch / "batch", circuits=CIRCUITS[problem], shots=SHOTS, **options
    )
    for job in urcc_hw.jobs(batch):
        (scratch / f"{job.path.stem}.json").write_text(run(batch, job))
    urcc_hw.import_(batch, sorted(scratch.glob("job-*.json")))
    exact = urcc_hw.exact_values(problem)
    for row in urcc_hw.estimate(batch, correct_readout=True, normalise=True):
        value = exact[row.observable, row.time]
        if row.observable != "current":
            yield [
                model,
                f"{problem} `{row.observable}`",
                f"{row.time:.2f}",
                f"{value:.3f}",
                f"{row.damping:.2f}",
                f"{row.value - value:+.3f} ± {row.stderr:.3f}",
                f"{row.mitigated - value:+.3f} ± {row.mitigated_stderr:.3f}"
                if row.mitigated
                else "-",
            ]


def main():
    print_setting("qiskit-aer", "qiskit-ibm-runtime", "amazon-braket-sdk", "cirq-core")
    rows = []
    for model, setup in {"FakeTorino": ibm, "Cirq grid": cirq_grid, "Braket local": braket}.items():
        options, run = setup()
        for problem in CIRCUITS:
            with tempfile.TemporaryDirectory() as scratch:
                rows.extend(rows_of(model, options, run, problem, Path(scratch)))
    print_table(
        ["model", "observable", "time", "exact", "damping", "raw error", "mitigated error"], rows
    )


if __name__ == "__main__":
    main()
