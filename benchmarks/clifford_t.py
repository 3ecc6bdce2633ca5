"""Clifford+T on spin3: T gates, weight, and generation time against CZ circuits."""

import itertools
import tempfile
from pathlib import Path

import numpy as np
from common import median_of_turns, print_setting, print_table, seconds, use_one_core

import urcc_hw
from urcc_hw.batch.folder import table_of

CASES = {
    "cz": {},
    "clifford+t, bias 1e-3": {"gateset": "clifford+t", "synthesis_bias": 1e-3},
    "clifford+t, unbiased": {"gateset": "clifford+t"},
}


def rows_at(level, folders):
    def generate(options):
        return urcc_hw.generate(
            "spin3",
            next(folders),
            circuits=1000,
            optimize=level,
            frame="none",
            allotment="norm",  # so that a row's weight is its draw's
            workers=1,
            **options,
        )

    tables = [table_of(generate(options)) for options in CASES.values()]  # synthesises the words
    timers = [lambda _, options=options: seconds(generate, options) for options in CASES.values()]
    times = median_of_turns(*timers)
    for name, table, time in zip(CASES, tables, times, strict=True):
        weight = np.abs(table.weights[:1000]).mean() / tables[0].weights[0]
        yield [
            level,
            name,
            f"{table.t_gates[:1000].mean():,.0f}",
            f"{weight:.3f}",
            f"{time / times[0]:.1f}",
        ]


def main():
    use_one_core()
    print_setting("pygridsynth")
    with tempfile.TemporaryDirectory() as scratch:
        folders = (Path(scratch, str(number)) for number in itertools.count())
        rows = [row for level in (1, 2) for row in rows_at(level, folders)]
    print_table(["--optimize", "gate set", "T gates", "weight over CZ's", "time over CZ's"], rows)


if __name__ == "__main__":
    main()
