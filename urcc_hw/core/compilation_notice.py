"""The notice that explains the pause of a first run."""

import contextlib
import logging
from typing import Any

from numba.core import event

_PACKAGE_NAME = __name__.partition(".")[0]


class _CompilationNotice(event.Listener):
    given = False

    def on_start(self, started: Any) -> None:
        with contextlib.suppress(AttributeError, KeyError, TypeError):  # Numba's event may change.
            module = started.data["dispatcher"].py_func.__module__
            if not self.given and module.startswith(_PACKAGE_NAME):
                self.given = True
                # This is a warning because Python shows nothing less by default.
                logging.getLogger(__name__).warning(
                    "compiling kernels, for up to half a minute; later runs take them from a cache",
                    extra={"label": ""},
                )

    def on_end(self, ended: Any) -> None:
        """Do nothing; Numba requires this method."""


def announce_compilation() -> None:
    """Arrange for one notice when the first of this package's kernels is compiled."""
    event.register("numba:compile", _CompilationNotice())
