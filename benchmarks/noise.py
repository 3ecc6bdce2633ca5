"""The lattice of docs/noise.md on a fake IBM chip, raw and extrapolated, and its picture."""

import tempfile
from pathlib import Path

from common import print_setting
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeTorino

import urcc_hw

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "extrapolation.png"


def main():
    print_setting("qiskit-aer", "qiskit-ibm-runtime")
    chain = urcc_hw.Problem(
        lattice={"chain": 6},
        hamiltonian=[{"bonds": "Z[i] Z[j]", "sites": "0.7 X[i]"}],
        observables={"z": {"sites": "Z[i]"}},
        initial_state="000000",
        time=1,
    )
    backend = FakeTorino()
    options = {"method": "te-pai", "overhead": 1.2, "circuits": 240, "shots": 2000}
    options |= {"dialect": "ibm", "device": backend, "twirl": True, "noise_scales": (1, 3, 5)}
    with tempfile.TemporaryDirectory() as scratch:
        batch = urcc_hw.generate(chain, Path(scratch, "b"), **options)
        urcc_hw.execute(batch, SamplerV2.from_backend(backend, seed=1))
        print(urcc_hw.estimate(batch, extrapolate=True), urcc_hw.exact_values(chain), sep="\n")
        figure = urcc_hw.plot_extrapolation(batch).figure
    figure.set_size_inches(5, 3.2)
    figure.savefig(PICTURE, dpi=110)


if __name__ == "__main__":
    main()
