"""`anneal100` from written files, on a simulated chip whose errors the batch has to learn."""

import tempfile
from pathlib import Path

import numpy as np
from common import print_setting, print_table

import urcc_hw
from urcc_hw.devices.noise_model import NoiseModel

SPINS, GATE_ERROR = 100, 0.003
OPTIONS = {"method": "te-pai", "overhead": 12, "circuits": 4000, "shots": 50}
OPTIONS |= {"cancel_noise": True, "gate_error": GATE_ERROR, "archive": True}


def uneven_chip(generator):
    """Give each coupler and each wait its own total, spread at random over its Paulis."""

    def rates(paulis, mean):
        shares = generator.dirichlet(np.ones(paulis)) * generator.uniform(0.5, 1.5)
        return np.append(0, mean * shares)[None]

    return NoiseModel(
        couplers={(q, q + 1): rates(15, GATE_ERROR) for q in range(SPINS - 1)},
        waits={q: rates(3, GATE_ERROR / 6) for q in range(SPINS)},
        preparations={q: np.zeros(1) for q in range(SPINS)},
    )


def main():
    print_setting("stim")
    (exact,), rows = urcc_hw.exact_values("anneal100").values(), []
    chips = {
        "even errors": {"gate_error": GATE_ERROR, "readout_error": 0.01},
        "uneven errors, and waits": {
            "noise_model": uneven_chip(np.random.default_rng(0)),
            "readout_error": (0.005, 0.015),
        },
    }
    for seed, (name, chip) in enumerate(chips.items()):
        with tempfile.TemporaryDirectory() as scratch:
            batch = urcc_hw.generate("anneal100", Path(scratch, "b"), seed=seed, **OPTIONS)
            urcc_hw.simulate(batch, **chip)
            (row,), (other,) = (urcc_hw.estimate(batch, extrapolate=way) for way in (False, True))
            print(urcc_hw.status(batch))
        found = (
            f"{each.mitigated - exact:+.4f} ± {np.ptp(each.mitigated_interval) / 2:.4f}"
            for each in (row, other)
        )
        share = row.mitigated_errors["learning"] ** 2 / row.mitigated_stderr**2
        rows.append([name, f"{row.value - exact:+.4f}", *found, f"{share:.0%}"])
    print_table(["chip", "raw error", "cancelled", "extrapolated", "learning's variance"], rows)


if __name__ == "__main__":
    main()
