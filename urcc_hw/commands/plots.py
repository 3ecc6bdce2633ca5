"""The report's plots, on the caller's Matplotlib axes."""

import math
from typing import Any

from urcc_hw.batch.folder import Batch, manifest_of
from urcc_hw.batch.seeds import note_meeting
from urcc_hw.commands.estimate import estimate
from urcc_hw.core.errors import InputError, require_between, require_choice, shown
from urcc_hw.core.text_files import PathLike
from urcc_hw.estimation.sites import by_sites
from urcc_hw.problem.model import observables_of
from urcc_hw.reporting.figures import Figures


def _axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def _name(batch: Batch, observable: str | None) -> str:
    names = list(observables_of(batch.problem))
    return require_choice("observable", observable or names[0], names)


def _setting(batch: Batch, time: float | None) -> int:
    times = tuple(setting.time for setting in manifest_of(batch).settings)
    for setting, known in enumerate(times):
        if math.isclose(known, max(times) if time is None else time, rel_tol=1e-5):
            return setting
    raise InputError(f"the batch has no time {shown(time)}; use one of {shown(times, 200)}")


def plot_estimates(
    directory: PathLike, observable: str | None = None, *, ax: Any = None, **options: Any
) -> Any:
    """Plot an observable against time, with its intervals, and the exact curve up to 14 qubits.

    Args:
        directory: The batch folder.
        observable: Its name; by default the first.
        ax: The axes to draw on; by default those of a new figure. They are returned.
        **options: Those of `estimate`.

    Example:
        >>> _ = urcc_hw.run("spin3_lab", "demo", circuits=100)
        >>> urcc_hw.plot_estimates("demo", "z1").figure.savefig("z1.png")
    """
    batch = Batch(directory)
    name, result, axes = _name(batch, observable), estimate(batch, **options), _axes(ax)
    note_meeting(manifest_of(batch), batch.path, axes)
    Figures(batch).estimates(axes, result, name)
    return axes


def plot_sites(
    directory: PathLike, name: str | None = None, *, ax: Any = None, **options: Any
) -> Any:
    """Draw a map of site, or bond, against time. It shows mitigated values if any are asked for.

    `name` is that of an `each_site` or `each_bond` observable; by default the first. The other
    arguments are as in `plot_estimates`.

    Example:
        >>> wall = urcc_hw.Problem(
        ...     lattice={"chain": 4},
        ...     hamiltonian=[{"bonds": "X[i] X[j] + Y[i] Y[j]"}],
        ...     observables={"z": {"each_site": "Z[i]"}},
        ...     time=[0.3, 0.6],
        ...     initial_state="1100",
        ... )
        >>> _ = urcc_hw.run(wall, "demo", circuits=100)
        >>> urcc_hw.plot_sites("demo", "z").figure.savefig("z.png")
    """
    batch = Batch(directory)
    if not (names := list(by_sites(observables_of(batch.problem)))):
        raise InputError(
            'the problem has no observable by site; add one, like z = { each_site = "Z[i]" }'
        )
    name, result = require_choice("name", name or names[0], names), estimate(batch, **options)
    column = "mitigated" if any(row.mitigated is not None for row in result) else "value"
    Figures(batch).site_map(axes := _axes(ax), result, name, column)
    return axes


def plot_convergence(
    directory: PathLike,
    observable: str | None = None,
    *,
    time: float | None = None,
    ax: Any = None,
    confidence: float = 0.95,
    origin: str | None = None,
) -> Any:
    """Plot the estimate and its interval from the first n circuits, against n.

    `time` is by default the latest. The other arguments are as in `plot_estimates`.

    Example:
        >>> _ = urcc_hw.run("h2", "demo", circuits=200)
        >>> urcc_hw.plot_convergence("demo").figure.savefig("convergence.png")
    """
    batch, level = Batch(directory), require_between("confidence", confidence, 0, 1)
    name, setting, axes = _name(batch, observable), _setting(batch, time), _axes(ax)
    note_meeting(manifest_of(batch), batch.path, axes)
    Figures(batch, origin).convergence(axes, name, setting, level)
    return axes


def plot_extrapolation(
    directory: PathLike,
    observable: str | None = None,
    *,
    time: float | None = None,
    ax: Any = None,
    **options: Any,
) -> Any:
    """Plot the means at the noise scales, their fit, and the extrapolated value's interval.

    `time` is by default the latest. The other arguments are as in `plot_estimates`.

    Example:
        >>> batch = urcc_hw.generate("spin3", circuits=300, twirl=True, noise_scales=(1, 3, 5))
        >>> _ = urcc_hw.simulate(batch, gate_error=0.02)
        >>> urcc_hw.plot_extrapolation(batch, "z1").figure.savefig("fit.png")
    """
    batch = Batch(directory)
    key, axes = (_name(batch, observable), batch.problem.times[_setting(batch, time)]), _axes(ax)
    options["extrapolate"] = True
    Figures(batch).extrapolation(axes, estimate(batch, **options)[key])
    return axes


def plot_variance_shares(
    directory: PathLike,
    observable: str | None = None,
    *,
    time: float | None = None,
    ax: Any = None,
    origin: str | None = None,
) -> Any:
    """Plot each measurement group's share of an estimate's variance, the largest first.

    The arguments are as in `plot_convergence`.

    Example:
        >>> _ = urcc_hw.run("h2", "demo", circuits=200)
        >>> urcc_hw.plot_variance_shares("demo").figure.savefig("shares.png")
    """
    batch = Batch(directory)
    name, setting, axes = _name(batch, observable), _setting(batch, time), _axes(ax)
    Figures(batch, origin).variance_shares(axes, name, setting)
    return axes


def plot_gate_counts(
    directory: PathLike, column: str = "two_qubit_gates", *, ax: Any = None
) -> Any:
    """Plot a histogram of the circuits' "two_qubit_gates" or "t_gates". It needs no results.

    Example:
        >>> batch = urcc_hw.generate("chain12", circuits=100)
        >>> urcc_hw.plot_gate_counts(batch).figure.savefig("gates.png")
    """
    require_choice("column", column, ("two_qubit_gates", "t_gates"))
    batch, axes = Batch(directory), _axes(ax)
    Figures(batch).gate_counts(axes, column)
    return axes
