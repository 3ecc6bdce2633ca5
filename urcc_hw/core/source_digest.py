"""A hash of all the source in this package that a module may depend on.

Parsing the modules would slow every start, so their text is searched, and any doubt counts as a
dependency. A module depends on each module whose full name it mentions anywhere, on all of each
subpackage that it mentions, and on the whole package if it has a relative import.
"""

import functools
import hashlib
import re
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_FULL_NAME = re.compile(_PACKAGE.name.encode() + rb"(?:\.\w+)*")
_RELATIVE_IMPORT = re.compile(rb"from[\s\\]*\.[\w.\s\\]*import")


@functools.cache
def _files_named(name: str) -> tuple[Path, ...]:
    """Return the file of the module, or the files of the subpackage, that a name starts with."""
    path = _PACKAGE.joinpath(*name.split(".")[1:])
    files = tuple(path.rglob("*.py")) if path.is_dir() else ()
    if path == _PACKAGE:
        return files
    if (module := path.with_suffix(".py")).is_file():
        files += (module,)
    return files or _files_named(name.rpartition(".")[0])


@functools.cache
def _read(path: Path) -> tuple[bytes, frozenset[Path]]:
    """Return the hash of a file's name and content, and the files that it may import."""
    source = path.read_bytes()
    names = {name.decode() for name in _FULL_NAME.findall(source)}
    if _RELATIVE_IMPORT.search(source):
        names.add(_PACKAGE.name)
    digest = hashlib.sha256(path.relative_to(_PACKAGE).as_posix().encode() + b"\0" + source)
    return digest.digest(), frozenset(file for name in names for file in _files_named(name))


@functools.cache
def source_digest(module: str) -> str:
    """Return the hash of a module of this package, and of all that it imports, at any remove."""
    if module.partition(".")[0] != _PACKAGE.name or not _files_named(module):
        raise FileNotFoundError(f"the source of {module} is not in {_PACKAGE}")
    found: set[Path] = set()
    newest = set(_files_named(module))
    while newest:
        found |= newest
        newest = set().union(*(_read(path)[1] for path in newest)) - found
    return hashlib.sha256(b"".join(sorted(_read(path)[0] for path in found))).hexdigest()
