"""`urcc templates`."""

from collections.abc import Iterator
from pathlib import Path

from urcc_hw.batch.folder import Batch, manifest_of, parsed_program, read_program
from urcc_hw.core.errors import InputError
from urcc_hw.core.progress import progress_bar
from urcc_hw.core.safe_files import replacing
from urcc_hw.core.text_files import PathLike
from urcc_hw.execution.sharing import gathered, is_randomised, template_key
from urcc_hw.qasm.templates import Template, templates_of, with_inputs

_FOLDER = "templates"


def _templates(batch: Batch) -> Iterator[tuple[Template, list[int]]]:
    for numbers in gathered(manifest_of(batch).rows, template_key(batch)):
        programs = (parsed_program(batch, number) for number in numbers)
        yield from templates_of(numbers, programs)


def _write(batch: Batch, template: Template, numbers: list[int], path: Path) -> None:
    manifest = manifest_of(batch)
    with replacing(path) as stream:
        stream.write(with_inputs(template, read_program(batch, numbers[0]).decode(), path.stem))
    with replacing(path.with_suffix(".csv")) as stream:
        stream.write(",".join(["id", "shots", *template.names]) + "\n")
        for number, angles in zip(numbers, template.values.tolist(), strict=True):
            cells = manifest.id_of(number), manifest.shots_of(number), *angles
            stream.write(",".join(map(str, cells)) + "\n")


def templates(directory: PathLike, output: PathLike | None = None) -> list[Path]:
    """Write each draw as OpenQASM 3 with inputs, beside a CSV table of its circuits' angles.

    A table has a row for each circuit: its id, its shots, and a value in radians for each input.
    Every row of `circuits.csv` is in one table. Import the results by those ids.

    Args:
        directory: The folder of a batch that has `randomisations`.
        output: The folder to write, by default `templates` in the batch.

    Returns:
        The programs' files. Each one's table has its name, with `.csv`.

    Raises:
        InputError: If the batch has no randomisations, or is in the dialect qasm2.

    Example:
        >>> batch = urcc_hw.generate("h2", circuits=40, randomisations=4)
        >>> len(urcc_hw.templates(batch))  # ten draws, and four checks
        14
    """
    batch = Batch(directory)
    manifest, folder = manifest_of(batch), batch.path / _FOLDER if output is None else Path(output)
    if not is_randomised(batch):
        raise InputError(
            f"{batch.path}: no two of its circuits share a draw; run its files as they are, or "
            "generate it with --randomisations"
        )
    if manifest.options.dialect == "qasm2":
        raise InputError(
            f"{batch.path}: is in OpenQASM 2, which has no inputs; generate it with --dialect qasm3"
        )
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; give a folder for the templates")
    folder.mkdir(parents=True, exist_ok=True)
    prefix, paths = f"template-{manifest.batch_id}-n", list[Path]()
    # A batch that has been extended or repaired numbers its templates anew.
    for suffix in ("qasm", "csv"):
        for stale in folder.glob(f"{prefix}*.{suffix}"):
            stale.unlink()
    with progress_bar("writing templates", len(batch.ids)) as bar:
        for index, (template, numbers) in enumerate(_templates(batch)):
            paths.append(folder / f"{prefix}{index:06d}.qasm")
            _write(batch, template, numbers, paths[-1])
            bar.update(len(numbers))
    return paths
