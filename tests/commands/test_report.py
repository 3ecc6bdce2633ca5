import csv
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import urcc_hw
from urcc_hw import InputError

import harness

HOSTILE = '=cmd|"<script>alert(1)</script>" $\\frac{$ &'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data + "\n"


@pytest.fixture
def finished():
    problem = harness.tiny_problem(
        observables={HOSTILE: "Z0 - 0.5 X0 Z1 + 3 I", "c": "2 I"}, time=[0.9, 0.4]
    )
    batch = urcc_hw.generate(problem, "b", circuits=200, seed=5)
    urcc_hw.simulate(batch, readout_error=0.03)
    return batch


def test_the_page_stands_alone_and_keeps_names_as_text(urcc, finished):
    assert urcc("report", finished, "--correct-readout")[:2] == (0, f"{Path('b/report.html')}\n")
    page = Page(finished.path / "report.html")
    assert not {"script", "link", "a"} & {tag for tag, _ in page.tags}
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert len(sources) == 7 and all(source.startswith("data:image/svg+xml") for source in sources)
    assert HOSTILE in page.text
    assert f"{urcc_hw.exact_values(finished.problem)[HOSTILE, 0.9]:.6g}" in page.text


def test_the_pages_own_code_repeats_the_batch(finished, monkeypatch):
    code = re.search(
        r"import urcc_hw\n.*?estimate[^\n]*", Page(urcc_hw.report(finished)).text, re.DOTALL
    )[0]
    monkeypatch.chdir(finished.path)
    harness.run_code(code)
    assert harness.snapshot("../again").items() <= harness.snapshot(".").items()


def test_a_report_on_very_few_results(batch):
    counts = dict(list(harness.ideal_counts(batch).items())[:1])
    urcc_hw.import_(batch, harness.write_jsonl(Path("one.jsonl"), counts))
    assert "no value" in Page(urcc_hw.report(batch)).text


def test_plots_show_the_estimates_on_the_callers_axes(finished):
    result, (first, second, third, fourth) = urcc_hw.estimate(finished), Figure().subplots(4)
    assert urcc_hw.plot_estimates(finished, ax=first) is first
    curve, points = first.lines[:2]
    assert curve.get_xydata()[0] == pytest.approx([0, 4])
    assert points.get_ydata().tolist() == [result[HOSTILE, time].value for time in (0.9, 0.4)]
    urcc_hw.plot_convergence(finished, HOSTILE, time=0.4, ax=second)
    assert second.lines[0].get_xydata()[-1] == pytest.approx([200, result[HOSTILE, 0.4].value])
    urcc_hw.plot_variance_shares(finished, ax=third)
    assert sum(bar.get_width() for bar in third.patches) == pytest.approx(100)
    urcc_hw.plot_gate_counts(finished, ax=fourth)
    assert sum(bar.get_height() for bar in fourth.patches) == 400
    with pytest.raises(InputError, match=r"no time 0\.5"):
        urcc_hw.plot_convergence(finished, time=0.5, ax=second)


def test_estimates_export_to_csv_at_full_precision(urcc, finished):
    assert urcc("estimate", finished, "--csv", "out.csv")[0] == 0
    with Path("out.csv").open(newline="", encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["observable"] for row in rows] == [f"'{HOSTILE}"] * 2 + ["c"] * 2
    found = [[float(row[key]) for key in ("value", "interval_low", "bound_high")] for row in rows]
    assert np.array_equal(
        found, [[r.value, r.interval[0], r.bound[1]] for r in urcc_hw.estimate(finished)]
    )
    assert urcc("estimate", finished, "--csv", "nowhere/out.csv")[0] == 2
