"""The lattice of docs/devices.md on a fake IBM chip, raw and extrapolated, and its picture."""

import tempfile
from pathlib import Path

from common import print_setting
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeTorino

import urcc_hw

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "extrapolation.png"


def main():
    print_setting("qiskit-aer", "qiskit-ibm-runtime")
    bonds, fields = "Z0 Z1 + Z1 Z2 + Z2 Z3 + Z3 Z4 + Z4 Z5", "X0 + X1 + X2 + X3 + X4 + X5"
    chain = urcc_hw.Problem(
        hamiltonian=[bonds, ("0.7", fields)],
        observables={"z": fields.replace("X", "Z")},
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
