"""Tables of named parts, such as the methods."""

import importlib
from collections.abc import Iterator, Mapping
from typing import TypeVar

Part = TypeVar("Part")


class Registry(Mapping[str, Part]):
    """A table from names to `module:attribute`, imported on demand to keep `urcc --help` quick."""

    def __init__(self, package: str, places: dict[str, str]) -> None:
        self._package, self.places = package, places

    def __getitem__(self, name: str) -> Part:
        module, attribute = self.places[name].split(":")
        return getattr(importlib.import_module(module, self._package), attribute)

    def __contains__(self, name: object) -> bool:
        return name in self.places

    def __iter__(self) -> Iterator[str]:
        return iter(self.places)

    def __len__(self) -> int:
        return len(self.places)
