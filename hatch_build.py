"""The build step that compiles the usual kernels into a wheel, to spare the first run the wait.

They serve the processor and the versions of Python, Numba and NumPy that built them. Anywhere else,
or if this step fails, each kernel is compiled on its first use instead.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# Only the lean compiler can load shipped kernels, so without it there is nothing to do.
_SCRIPT = """
from urcc_hw import plan, run
from urcc_hw.core.jit import MODE
if MODE == "lean":
    {}
"""
# The exercises start on different kernels, and share what they compile.
_EXERCISES = (
    "run('spin3', circuits=200, frame='trotter', optimize=1); plan('spin3')",
    "run('spin3', circuits=200, frame='none'); run('h2', circuits=200)",
)


class CompileKernels(BuildHookInterface):
    def initialize(self, version, build_data):
        self._scratch = tempfile.TemporaryDirectory()
        if version == "editable" or os.environ.get("URCC_NO_KERNELS"):
            return
        folder = Path(self._scratch.name)
        paths = os.pathsep.join(filter(None, [self.root, os.environ.get("PYTHONPATH")]))
        settings = os.environ | {"URCC_CACHE_DIR": str(folder), "PYTHONPATH": paths}
        settings["PYTHONPYCACHEPREFIX"] = str(folder / "bytecode")
        running = [
            subprocess.Popen(
                [sys.executable, "-c", _SCRIPT.format(code)],
                cwd=folder,
                env=settings,
            )
            for code in _EXERCISES
        ]
        if any([process.wait() for process in running]):  # noqa: C419 (each is waited for)
            self.app.display_warning("some kernels are left to be compiled on their first use")
        for path in folder.glob("kernels/*"):
            if path.suffix != ".lock":
                build_data["force_include"][str(path)] = f"urcc_hw/kernels/{path.name}"

    def finalize(self, version, build_data, artifact_path):
        self._scratch.cleanup()
