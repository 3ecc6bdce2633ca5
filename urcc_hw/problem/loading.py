"""Problem files, and the bundled examples."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from urcc_hw.core.errors import InputError, located, require_known_keys, shown
from urcc_hw.core.text_files import PathLike, plain_symbols, read_text
from urcc_hw.problem.model import Problem

EXAMPLES = Path(__file__).parent / "examples"
MAX_FILE_CHARACTERS = 50_000_000
_REQUIRED_KEYS = ("time", "initial_state", "hamiltonian", "observables")
_PROBLEM_KEYS = ("qubits", "parameters", "lattice", *_REQUIRED_KEYS)


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.toml"))


def _find(source: PathLike) -> Path:
    path = Path(source)
    if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises for a name that is too long)
        return path
    if os.fspath(source) in example_names():
        return EXAMPLES / f"{os.fspath(source)}.toml"
    raise InputError(
        f"{path}: no such problem file; give a TOML file's path, or one of the examples "
        + ", ".join(example_names())
    )


def _anchored(value: Any, folder: Path, depth: int = 0) -> Any:
    """Return a block or an observable with every `file` in it relative to the problem file."""
    if isinstance(value, list) and depth == 0:
        return [_anchored(item, folder, 1) for item in value]
    if isinstance(value, dict) and depth < 3:
        return {
            key: folder / item
            if key == "file" and isinstance(item, str)
            else _anchored(item, folder, depth + 1)
            for key, item in value.items()
        }
    return value


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        # Typography is undone only now, so that a name may keep a dash or a quotation mark.
        return tomllib.loads(
            re.sub(
                "[\N{LEFT DOUBLE QUOTATION MARK}\N{RIGHT DOUBLE QUOTATION MARK}]",
                '"',
                plain_symbols(text),
            )
        )


def _read_fields(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_FILE_CHARACTERS)
    try:
        fields = _parsed(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}; correct that place") from None
    require_known_keys(fields, _PROBLEM_KEYS)
    for key in _REQUIRED_KEYS:
        if key not in fields:
            raise InputError(
                f"{key!r} is missing; add it (plain keys go above the first [table] heading)"
            )
    return fields


def load_problem(problem: Problem | PathLike) -> Problem:
    """Return the problem in a TOML file, or the bundled example of that name.

    A `Problem` is returned as it is. A file wins over an example of the same name.

    Raises:
        InputError: If there is no such problem, or the file is wrong.

    Example:
        >>> urcc_hw.load_problem("anneal100").qubits
        100
    """
    if isinstance(problem, Problem):
        return problem
    if not isinstance(problem, str | os.PathLike):
        raise InputError(f"{shown(problem)} is not a problem; give a Problem, a path or a name")
    path = _find(problem)
    with located(path):
        fields = _read_fields(path)
        for key in ("hamiltonian", "initial_state"):
            fields[key] = _anchored(fields[key], path.parent)
        if isinstance(lattice := fields.get("lattice"), dict) and isinstance(
            lattice.get("device"), str
        ):
            lattice["device"] = path.parent / lattice["device"]
        if isinstance(fields["observables"], dict):
            fields["observables"] = {
                name: _anchored(entry, path.parent) for name, entry in fields["observables"].items()
            }
        loaded = Problem(**fields, name=path.stem)
    loaded._source = os.fspath(problem)
    return loaded
