"""The commands and the code of the README, the docs and the tutorials, run as written."""

import doctest
import re
import runpy
import shlex
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import nbformat
import pytest

import urcc_hw

import harness

PAGES = [harness.ROOT / "README.md", *sorted((harness.ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((harness.ROOT / "tutorials").glob("*.ipynb"))
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run_and_its_links_lead_somewhere(page, urcc):
    text, names = page.read_text(encoding="utf-8"), {}
    for language, code in BLOCK.findall(text):
        if file := re.match(r"(?:#|//) file: (\S+)", code):
            Path(file[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            names = harness.run_code(code, names)
        elif language == "sh":
            for command in re.findall(r"^urcc (.*)", code, re.MULTILINE):
                status, _, errors = urcc(*shlex.split(command, comments=True))
                assert status == 0, errors
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings}


def test_the_readme_shows_real_output_and_the_test_command_of_ci(urcc):
    readme = PAGES[0].read_text(encoding="utf-8")
    assert urcc("run", "spin3")[1] in readme
    (command,) = [line for line in readme.splitlines() if "pytest" in line]
    assert command in (harness.ROOT / ".ci" / "run").read_text().splitlines()


def test_the_reference_pages_are_current():
    for page, text in runpy.run_path(harness.ROOT / "docs" / "make_reference.py")["PAGES"].items():
        assert (harness.ROOT / "docs" / page).read_text(encoding="utf-8") == text()


@pytest.mark.filterwarnings("ignore:.*non-interactive")
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
@pytest.mark.slow
def test_a_tutorial_runs_and_shows_its_picture(path):
    matplotlib.use("agg")
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    harness.run_code("\n".join(cell.source for cell in cells))
    assert plt.get_fignums()
    assert all(any(each.has_data() for each in plt.figure(n).axes) for n in plt.get_fignums())
    assert any("image/png" in out.get("data", {}) for cell in cells for out in cell.outputs)
    plt.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("name", [each for each in urcc_hw.__all__ if re.match("[a-z]", each)])
def test_every_function_has_an_example_that_runs(name):
    matplotlib.use("agg")
    text = getattr(urcc_hw, name).__doc__
    example = doctest.DocTestParser().get_doctest(text, {"urcc_hw": urcc_hw}, name, None, None)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed
    plt.close("all")
