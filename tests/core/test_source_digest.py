import runpy
import shutil
from pathlib import Path

import pytest

import harness

FILES = ("a/b/c/kernels.py", "a/b/used.py", "a/b/__init__.py", "far.py", "unused.py")


@pytest.fixture
def digest_after():
    """Make a small package, and return a function that edits a file and hashes one module."""
    for name in (*FILES, "core/__init__.py"):
        Path("toy", name).parent.mkdir(parents=True, exist_ok=True)
        Path("toy", name).touch()
    copy = shutil.copy(harness.ROOT / "urcc_hw/core/source_digest.py", "toy/core")

    def edit(name, line="CHANGED = 1", module="toy.a.b.c.kernels"):
        with Path("toy", name).open("a") as stream:
            stream.write(line + "\n")
        return runpy.run_path(str(Path(copy).absolute()))["source_digest"](module)

    return edit


@pytest.mark.parametrize(
    "statement",
    [
        "from toy.a.b.used import X",
        "from toy.a.b.used \\\n    import X",
        "from toy.a.b import (\n    used,\n)",
        "import math, toy.a.b.used as used",
        "if True:\n    from toy.a.b.used import X",
        "used = importlib.import_module('toy.a.b.used')",
        "from toy import a",
        "from .. import used",
        "from ..used import X",
    ],
)
def test_every_style_of_import_is_followed_at_any_remove(digest_after, statement):
    first = digest_after("a/b/c/kernels.py", statement)
    second = digest_after("a/b/used.py", "from toy.far import Y")
    third = digest_after("far.py", "import toy.a.b.c.kernels")  # This closes a cycle.
    assert len({first, second, third}) == 3


def test_a_module_that_is_not_imported_changes_nothing(digest_after):
    before = digest_after("a/b/c/kernels.py", "from toy.a.b.used import X")
    assert digest_after("unused.py") == digest_after("a/b/__init__.py") == before


def test_a_subpackage_has_a_digest_and_a_foreign_module_has_none(digest_after):
    first, second = (digest_after("a/b/__init__.py", module="toy.a.b") for _ in range(2))
    assert first != second
    with pytest.raises(FileNotFoundError):
        digest_after("far.py", module="other.far")
