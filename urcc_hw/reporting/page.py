"""The report's HTML. Every piece of text is escaped, and every picture is embedded."""

import base64
import io
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from html import escape
from typing import Any

from urcc_hw.batch.folder import Batch, manifest_of
from urcc_hw.batch.results import chosen_imports
from urcc_hw.core.version import __version__
from urcc_hw.estimation.announcing import condensed
from urcc_hw.estimation.cancelling.learning import learned_noise
from urcc_hw.estimation.cancelling.summary import checks_of, summary_of, tables_of
from urcc_hw.estimation.estimates import Estimates, rounded_table
from urcc_hw.estimation.sites import by_sites, name_and_sites
from urcc_hw.problem.model import observables_of, problem_to_json
from urcc_hw.reporting.chip_map import draw_chip
from urcc_hw.reporting.figures import Figures

_MOST_PLOTTED, _MOST_ROWS = 12, 40
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2128; background: #fff;
       max-width: 72rem; margin: 2rem auto; padding: 0 1rem; }
h1 { margin-bottom: 0; } h2 { margin-top: 2rem; border-bottom: 1px solid #d0d7de; }
h1, h3, td, li { overflow-wrap: anywhere; }
.scroll { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .55rem; text-align: right; border-bottom: 1px solid #e6e9ed;
         white-space: nowrap; }
th:first-child, td:first-child { text-align: left; padding-left: 0; }
.plots { display: grid; gap: .5rem; grid-template-columns: repeat(auto-fill, minmax(20rem, 1fr)); }
img { width: 100%; }
pre { background: #f6f8fa; padding: .8rem; white-space: pre-wrap; overflow-wrap: anywhere; }
.warning { background: #fff6dd; border-left: 4px solid #d9a400; padding: .4rem .8rem; }
"""


def _tag(name: str, text: object, attributes: str = "") -> str:
    return f"<{name}{attributes}>{escape(str(text))}</{name}>"


def _table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [
        [_tag("th", title) for title in header],
        *([_tag("td", cell) for cell in row] for row in rows),
    ]
    return (
        '<div class="scroll"><table>'
        + "".join(f"<tr>{''.join(line)}</tr>" for line in lines)
        + "</table></div>"
    )


def _picture(description: str, draw: Callable[..., None], *arguments: Any, zoom: float = 1) -> str:
    from matplotlib.figure import Figure

    figure, svg = (
        Figure(figsize=(4.4 * zoom, 3.2 * min(zoom, 1.4)), layout="constrained"),
        io.BytesIO(),
    )
    draw(figure.add_subplot(), *arguments)
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    data = base64.b64encode(svg.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/svg+xml;base64,{data}">'


def _estimates(result: Estimates) -> Iterator[str]:
    """Tabulate the estimates. Long tables are folded away, so that the plots stay in sight."""
    header, rows = rounded_table(result)
    if len(rows) <= _MOST_ROWS:
        yield _table(header, rows)
        return
    families, tables = by_sites(row.observable for row in result), dict[str, list[list[str]]]()
    for row in rows:
        name = name_and_sites(row[0])[0]
        tables.setdefault(name if name in families else "", []).append(row)
    for name, listed in sorted(tables.items()):
        summary = _tag(
            "summary", f"{name or ('Others' if families else 'All')}: {len(listed):,} estimates"
        )
        table = _table(header, listed)
        yield (
            table
            if not name and len(listed) <= _MOST_ROWS
            else f"<details>{summary}{table}</details>"
        )


def _observables(batch: Batch, figures: Figures, result: Estimates) -> Iterator[str]:
    problem = manifest_of(batch).problem
    families, last = by_sites(observables_of(problem)), problem.times.index(max(problem.times))
    mitigated = any(row.mitigated is not None for row in result)
    for name in families:
        yield _tag("h3", name) + '<div class="plots">'
        for column in ("value", "mitigated" if mitigated else "stderr"):
            yield _picture(
                f"{column} of {name} by site and time", figures.site_map, result, name, column
            )
        yield _picture(f"{name} by site", figures.site_profile, result, name) + "</div>"
    names = [
        one
        for one in observables_of(problem)
        if one not in families.get(name_and_sites(one)[0], ())
    ]
    if len(names) > _MOST_PLOTTED:
        yield _tag(
            "p", f"The first {_MOST_PLOTTED} are plotted; urcc_hw.plot_estimates draws any other."
        )
    for name in names[:_MOST_PLOTTED]:
        yield _tag("h3", name) + '<div class="plots">'
        yield _picture(f"{name} against time", figures.estimates, result, name)
        if (row := result[name, problem.times[last]]).scales:
            yield _picture(f"extrapolation of {name}", figures.extrapolation, row)
        yield _picture(f"convergence of {name}", figures.convergence, name, last, result.confidence)
        yield (
            _picture(f"variance of {name} by group", figures.variance_shares, name, last) + "</div>"
        )


def _circuits(batch: Batch, figures: Figures) -> Iterator[str]:
    manifest = manifest_of(batch)
    rows = [
        [f"{p.time:.6g}", f"{p.strength:.4f}", f"{p.segments:,}", f"{p.weight:.4g}"]
        for p in manifest.designs[-1].points
    ]
    yield _table(["time", "Lambda", "segments", "largest weight"], rows)
    yield '<div class="plots">'
    for column in manifest.options.gate_set.cost_columns:
        yield _picture(f"histogram of {column}", figures.gate_counts, column)
    yield "</div>"


def _noise(batch: Batch, result: Estimates) -> Iterator[str]:
    dampings = {
        row.time: f"{row.damping:.3f} ± {row.damping_stderr:.3f}"
        for row in result
        if row.damping is not None
    }
    if dampings:
        yield _tag("p", "The mean of weight times the ancilla's sign is 1 without noise.")
        yield _table(
            ["time", "damping"], [[f"{time:.6g}", text] for time, text in dampings.items()]
        )
    else:
        yield _tag("p", "There is no ancilla's sign to measure the damping by.")
    if result.readout_errors:
        pairs = zip(manifest_of(batch).spelling.labels, result.readout_errors, strict=True)
        yield _tag("p", "Readout errors, from the check circuits:")
        yield _table(
            ["qubit", "0 read as 1", "1 read as 0"],
            [[q, f"{a:.2%}", f"{b:.2%}"] for q, (a, b) in pairs],
        )
    else:
        yield _tag(
            "p", "The check circuits have no results, so nothing has confirmed the bit order."
        )


def _learned_noise(batch: Batch, result: Estimates, noise_model: Any) -> Iterator[str]:
    manifest, imports = manifest_of(batch), chosen_imports(batch, result.origin)
    noise = summary_of(learned_noise(batch, imports, noise_model), manifest)
    given = "" if noise_model is None else "a given model, and for the rest "
    yield _tag(
        "p", f"It is from {given}{noise.circuits:,} circuits with {noise.shots:,} shots in all."
    )
    yield from (_tag("p", f"{line.capitalize()}.") for line in checks_of(noise))
    for kind in ("readout", "wait"):
        yield _picture(f"errors on the chip: {kind}", draw_chip, manifest, noise, kind, zoom=2.2)
    for header, rows in tables_of(noise):
        yield f"<details>{_tag('summary', f'Each {header[0]}')}{_table(header, rows)}</details>"


def _repetition(batch: Batch, result: Estimates, settings: dict[str, Any]) -> Iterator[str]:
    manifest = manifest_of(batch)
    options = {name: value for name, value in manifest.request.items() if value is not None}
    arguments = [f"{name}={value!r}" for name, value in options.items()]
    arguments += ["device=..."] if manifest.layout else []
    releases = " and ".join(dict.fromkeys(part.release for part in manifest.parts))
    frame = manifest.designs[-1].frame
    yield _tag(
        "p",
        f"Generated by urcc-hw {releases}, and analysed by {__version__}. In the batch folder:",
    )
    yield _tag(
        "pre",
        "import urcc_hw\n\n"
        f'urcc_hw.generate(urcc_hw.Batch(".").problem, "../again", {", ".join(arguments)})\n'
        'urcc_hw.estimate(".", '
        f"{', '.join(f'{name}={value!r}' for name, value in settings.items())})",
    )
    sources = [stored.description for stored in chosen_imports(batch, result.origin)]
    yield _table(
        ["results", "format", "SHA-256"], [[s.source, s.format, s.sha256] for s in sources]
    )
    details = {
        f"The problem, whose SHA-256 is {manifest.problem_hash}": problem_to_json(manifest.problem),
        "The frame": frame.exact_strings and frame.to_json(),
        "The device's qubits": manifest.layout and manifest.layout.to_json(),
    }
    for title, content in details.items():
        if content:
            inside = _tag("summary", title) + _tag("pre", json.dumps(content, indent=1))
            yield f"<details>{inside}</details>"


def report_page(
    batch: Batch, result: Estimates, settings: dict[str, Any], noise_model: Any = None
) -> str:
    """Return the page. `settings` are the arguments of `estimate` that gave `result`."""
    manifest, figures = (
        manifest_of(batch),
        Figures(batch, result.origin, settings["centring"], settings.get("weights")),
    )
    rows = (replace(row, exact=figures.exact.get((row.observable, row.time))) for row in result)
    result = replace(result, estimates=tuple(rows))
    source = "a device"
    if result.origin != "device":
        source = f"a simulation, whose noise is {result.noise or 'none'}"
    if result.truncation:
        source += f", by a matrix product state truncated by {result.truncation:.1g}"
    summary = (
        f"Batch {manifest.batch_id}: {len(manifest.drawn):,} circuits of {manifest.shots:,} shots "
        f"on {manifest.bits} qubits, by {manifest.options.method}. The results are from {source}."
    )
    sections = {
        "Estimates": _estimates(result),
        "Observables": _observables(batch, figures, result),
        "Circuits": _circuits(batch, figures),
        **({"The noise": _learned_noise(batch, result, noise_model)} if manifest.guess else {}),
        "Noise checks": _noise(batch, result),
        "Repeating the run": _repetition(batch, result, settings),
    }
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"{_tag('title', manifest.problem.name)}<style>{_STYLE}</style></head><body>",
            _tag("h1", manifest.problem.name) + _tag("p", summary),
            *(_tag("p", warning, ' class="warning"') for warning in condensed(result.warnings)),
            *(_tag("h2", title) + "\n".join(parts) for title, parts in sections.items()),
            "</body></html>\n",
        ]
    )
