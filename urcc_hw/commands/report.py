"""`urcc report`."""

import os
from pathlib import Path
from typing import Any

from urcc_hw.batch.folder import Batch, locked
from urcc_hw.commands.estimate import estimate
from urcc_hw.core.progress import busy
from urcc_hw.core.safe_files import replacing
from urcc_hw.core.text_files import PathLike
from urcc_hw.reporting.page import report_page


@busy("drawing the report")
def report(
    directory: PathLike,
    *,
    confidence: float = 0.95,
    origin: str | None = None,
    centring: bool = True,
    weights: str | None = None,
    correct_readout: bool = False,
    normalise: bool = False,
    extrapolate: bool = False,
    noise_model: Any = None,
) -> Path:
    """Write `report.html` into the batch, and give its path. The page needs no other file.

    It has the estimates, their plots, the gate counts, the noise checks, a map of any learned
    noise, and what it takes to repeat the run. The options are those of `estimate`.

    Raises:
        InputError: If the batch is damaged, or has no results at all.

    Example:
        >>> _ = urcc_hw.run("h2", "demo", circuits=100)
        >>> urcc_hw.report("demo").name
        'report.html'
    """
    settings: dict[str, Any] = {"confidence": confidence, "origin": origin, "centring": centring}
    settings |= {
        "correct_readout": correct_readout,
        "normalise": normalise,
        "extrapolate": extrapolate,
    }
    settings |= {"weights": weights} if weights else {}
    batch = Batch(directory)
    if noise_model is not None:  # The page quotes the call, and only a file has a name.
        named = isinstance(noise_model, str | os.PathLike)
        settings["noise_model"] = os.fspath(noise_model) if named else ...
    result = estimate(batch, **settings | {"noise_model": noise_model})
    page = report_page(batch, result, settings, noise_model)
    path = batch.path / "report.html"
    with locked(batch.path), replacing(path) as stream:
        stream.write(page)
    return path
