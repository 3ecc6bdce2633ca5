"""Signs of life on standard error, drawn only on a terminal."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_TICK_SECONDS = 1.0


def progress_bar(action: str, circuits: int) -> Any:
    from tqdm import tqdm

    return tqdm(desc=action, total=circuits, unit=" circuits", disable=None, leave=False)


@contextmanager
def busy(action: str) -> Iterator[None]:
    """Show the time so far, during work whose length is not known."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    from tqdm import tqdm

    done = threading.Event()
    with tqdm(desc=action, bar_format="{desc}: {elapsed}", leave=False) as line:

        def tick() -> None:
            while not done.wait(_TICK_SECONDS):
                line.refresh()

        clock = threading.Thread(target=tick, daemon=True)
        clock.start()
        try:
            yield
        finally:
            done.set()
            clock.join()
