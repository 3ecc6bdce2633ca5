"""Running chunks of work on all cores, in order and in bounded memory."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from urcc_hw.core.errors import require_integer

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")


def worker_count(workers: int | None) -> int:
    if workers is not None:
        return require_integer("workers", workers, 1, 4096)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_in_order(
    work: Callable[[Chunk], Result], chunks: Iterable[Chunk], workers: int
) -> Iterator[Result]:
    """Like `map`. Threads suffice, because kernels, hashing and file writes release the GIL."""
    if workers == 1:
        yield from map(work, chunks)
        return
    running: deque[Future[Result]] = deque()
    pool = ThreadPoolExecutor(workers)
    try:
        for chunk in chunks:
            running.append(pool.submit(work, chunk))
            if len(running) > 2 * workers:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def progress_bar(action: str, circuits: int) -> Any:
    """A bar on standard error, drawn only on a terminal."""
    from tqdm import tqdm

    return tqdm(desc=action, total=circuits, unit=" circuits", disable=None, leave=False)
