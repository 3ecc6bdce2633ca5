"""The waits of a fresh install, beside those of another checkout, whose folder is the argument."""

import os
import shutil
import subprocess
import sys
import tempfile
import venv
from functools import partial
from pathlib import Path

from common import median_of_turns, print_setting, print_table, seconds


class Install:
    def __init__(self, source, folder):
        self.source, self.folder = Path(source).resolve(), folder
        venv.create(folder, with_pip=True)

    def _timed(self, cache, program, *arguments):
        settings = os.environ | {"URCC_CACHE_DIR": str(self.folder / cache)}
        command = [self.folder / "bin" / program, *arguments]
        return seconds(subprocess.run, command, env=settings, capture_output=True, check=True)

    def install(self, _):
        return self._timed("", "pip", "install", self.source)

    def first_run(self, _):
        (self.folder / "run").mkdir()
        return self._timed("run", "urcc", "run", "spin3")

    def plan_after_run(self, turn):
        shutil.copytree(self.folder / "run", self.folder / f"after-{turn}")
        return self._timed(f"after-{turn}", "urcc", "plan", "spin3")

    def first_plan(self, _):
        return self._timed("plan", "urcc", "plan", "spin3")


STEPS = (
    ("pip install", Install.install, 1),
    ("first run", Install.first_run, 1),
    ("plan, as the first command", Install.first_plan, 1),
    ("plan, after the first run", Install.plan_after_run, 7),
    ("plan, again", Install.first_plan, 7),
)

if __name__ == "__main__":
    print_setting()
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        sources = {"other": sys.argv[1], "ours": Path(__file__).parents[1]}
        installs = [Install(source, Path(scratch, name)) for name, source in sources.items()]
        for name, step, turns in STEPS:
            other, ours = median_of_turns(*(partial(step, each) for each in installs), turns=turns)
            rows.append([name, f"{other:.1f} s", f"{ours:.1f} s", f"{ours / other:.2f}"])
    print_table(["spin3", "the other", "this one", "ratio"], rows)
