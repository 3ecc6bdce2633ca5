"""`urcc noise`."""

import logging
from pathlib import Path

from urcc_hw.batch.folder import Batch, manifest_of
from urcc_hw.batch.results import chosen_imports
from urcc_hw.core.errors import InputError
from urcc_hw.core.progress import busy
from urcc_hw.core.safe_files import replacing_output
from urcc_hw.core.text_files import PathLike
from urcc_hw.devices.noise_files import noise_model_text
from urcc_hw.estimation.cancelling.learning import learned_noise
from urcc_hw.estimation.cancelling.summary import LearnedNoise, summary_of


@busy("learning the noise")
def noise(
    directory: PathLike, output: PathLike | None = None, *, origin: str | None = None
) -> LearnedNoise:
    """Show the noise that a batch has learned, and how well that model holds.

    `estimate` learns the same model by itself, so this is only to look at it, or to keep it.

    Args:
        directory: A batch that was generated with `cancel_noise`, and has results.
        output: A file to save the model in, with its uncertainty, for any `noise_model` option.
        origin: As in `estimate`.

    Raises:
        InputError: If none of the circuits that learn the noise has results.

    Example:
        >>> batch = urcc_hw.generate("spin3", circuits=30, cancel_noise=True)
        >>> _ = urcc_hw.simulate(batch, gate_error=0.01)
        >>> round(urcc_hw.noise(batch).couplers[0]["error"], 2)
        0.01
    """
    batch = Batch(directory)
    learned = learned_noise(batch, chosen_imports(batch, origin), None)
    if not learned.rates.known.any():
        raise InputError(
            f"{batch.path}: none of the circuits that learn the noise has results; run the rows of "
            "the group learn, and import them too"
        )
    summary = summary_of(learned, manifest_of(batch))
    for warning in summary.warnings:
        logging.getLogger(__name__).warning("%s", warning)
    if output is not None:
        with replacing_output(Path(output)) as stream:
            stream.write(noise_model_text(summary.model))
    return summary
