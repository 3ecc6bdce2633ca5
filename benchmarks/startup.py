"""The waits of a fresh install, beside those of another checkout, whose folder is the argument."""

import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from common import median_of_turns, print_setting, print_table, seconds

STEPS = (
    "pip install",
    "first run",
    "plan, after that run",
    "plan, as the first command",
    "plan, again",
)


def waits(source):
    with tempfile.TemporaryDirectory() as scratch:

        def timed(cache, program, *arguments):
            settings = os.environ | {"URCC_CACHE_DIR": str(Path(scratch, cache))}
            command = [Path(scratch, "bin", program), *arguments]
            return seconds(subprocess.run, command, env=settings, capture_output=True, check=True)

        venv.create(scratch, with_pip=True)
        return [
            timed("", "pip", "install", Path(source).resolve()),
            timed("one", "urcc", "run", "spin3"),
            timed("one", "urcc", "plan", "spin3"),
            timed("other", "urcc", "plan", "spin3"),
            *median_of_turns(lambda _: timed("other", "urcc", "plan", "spin3"), turns=3),
        ]


if __name__ == "__main__":
    print_setting()
    columns = waits(sys.argv[1]), waits(Path(__file__).parents[1])
    rows = [
        [step, f"{other:.1f} s", f"{own:.1f} s", f"{own / other:.2f}"]
        for step, other, own in zip(STEPS, *columns, strict=True)
    ]
    print_table(["spin3", "the other", "this one", "ratio"], rows)
