"""Running chunks of work on all cores or on a cluster, in order and in bounded memory."""

import itertools
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple, TypeVar

from urcc_hw.core.errors import InputError, require_integer, shown
from urcc_hw.core.extras import require_extra

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")

_CONNECT_SECONDS = 10
_MAX_WORKERS = 4096
_CHUNKS_AHEAD_PER_WORKER = 2


class Workers(NamedTuple):
    """An executor, or else threads, which suffice as kernels, hashes and writes release the GIL."""

    size: int
    executor: Executor | None = None

    @property
    def local(self) -> "Workers":
        """Return this machine's workers, for work that cannot be sent to a cluster."""
        return Workers(_cores()) if self.executor else self

    def map(self, work: Callable[[Chunk], Result], chunks: Iterable[Chunk]) -> Iterator[Result]:
        if self.size == 1 and not self.executor:
            yield from map(work, chunks)
            return
        running: deque[Future[Result]] = deque()
        with ExitStack() as stack:
            pool = self.executor or stack.enter_context(ThreadPoolExecutor(self.size))
            stack.callback(lambda: [future.cancel() for future in running])
            for chunk in chunks:
                running.append(pool.submit(work, chunk))
                if len(running) > _CHUNKS_AHEAD_PER_WORKER * self.size:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_workers(workers: int | None, scheduler: Any) -> Iterator[Workers]:
    """Yield the workers for `scheduler`: None, an executor, or a Dask client or address."""
    size = None if workers is None else require_integer("workers", workers, 1, _MAX_WORKERS)
    with ExitStack() as stack:
        if isinstance(scheduler, str):
            require_extra("distributed", "dask", "--scheduler")
            from distributed import Client

            try:
                scheduler = stack.enter_context(
                    Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
                )
            except (OSError, ValueError) as error:
                raise InputError(
                    f"no Dask scheduler answers at {shown(scheduler)} ({error}); start one, or "
                    "correct the address"
                ) from None
        if hasattr(scheduler, "get_executor"):
            size = size or max(sum(scheduler.nthreads().values()), 1)
            scheduler = scheduler.get_executor(pure=False)
        if scheduler is not None and not isinstance(scheduler, Executor):
            raise InputError(f"the scheduler is {shown(scheduler)}; give an address or an Executor")
        yield Workers(size or _cores(), scheduler)


def in_groups(items: Iterable[Chunk], size: int) -> Iterator[list[Chunk]]:
    iterator = iter(items)
    while group := list(itertools.islice(iterator, size)):
        yield group
