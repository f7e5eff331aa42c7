"""One ordered, lazy `map` in front of either kind of pool."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from skillmend.errors import InputError
from skillmend.parallel.jobs import pack, unpack

if TYPE_CHECKING:
    from skillmend.parallel.cluster import ClusterPool
    from skillmend.parallel.pool import ProcessPool

    Pool = ClusterPool | ProcessPool

Job = TypeVar("Job")
Result = TypeVar("Result")

_JOBS_AHEAD_PER_WORKER = 8


class Map(Protocol):
    """The builtin `map` over one iterable, or anything that gives the same results."""

    def __call__(
        self, function: Callable[[Job], Result], jobs: Iterable[Job], /
    ) -> Iterator[Result]: ...


@contextmanager
def spread(workers: int = 1, cluster: str | None = None) -> Iterator[Map]:
    """A `map` that works in several local processes, or on the Dask scheduler at `cluster`.

    Results, warnings and errors come in the order of the jobs, whoever ran them. Only a few jobs
    are taken ahead of the results, so there may be endlessly many. The function, the jobs and the
    results must pickle. Ctrl-C reaches the caller alone, and leaving the block stops the work.
    """
    if workers < 1:
        raise InputError("there must be at least 1 worker")
    pool: Pool
    if cluster is not None:
        if workers > 1:
            raise InputError("give --workers or --cluster, not both; a cluster has its own workers")
        from skillmend.parallel.cluster import ClusterPool

        pool = ClusterPool(cluster)
    elif workers > 1:
        from skillmend.parallel.pool import ProcessPool

        pool = ProcessPool(workers)
    else:
        yield map
        return
    with closing(pool):
        yield partial(_in_order, pool)


def _in_order(
    pool: "Pool", function: Callable[[Job], Result], jobs: Iterable[Job]
) -> Iterator[Result]:
    pending: deque[Any] = deque()
    already_warned: dict[Any, Any] = {}
    try:
        for job in jobs:
            pending.append(pool.submit(pack(function, job)))
            if len(pending) >= _JOBS_AHEAD_PER_WORKER * pool.size:
                yield unpack(pending.popleft().result(), already_warned).value
        while pending:
            yield unpack(pending.popleft().result(), already_warned).value
    finally:
        for unfinished in pending:
            unfinished.cancel()
