"""One ordered, lazy `map` in front of either kind of pool."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any, Protocol, TypeVar

from skillmend.errors import InputError
from skillmend.trials import parcels

Job = TypeVar("Job")
Result = TypeVar("Result")

_JOBS_AHEAD_PER_WORKER = 8


class Map(Protocol):
    """The builtin `map` over one iterable, or anything that gives the same results."""

    def __call__(
        self, function: Callable[[Job], Result], jobs: Iterable[Job], /
    ) -> Iterator[Result]: ...


class Ticket(Protocol):
    """A parcel that has been handed to a pool."""

    def result(self) -> bytes:
        """Wait for the reply."""

    def cancel(self) -> object: ...


class Pool(Protocol):
    """Workers that run parcels, and run one again if its worker dies."""

    size: int

    def submit(self, parcel: bytes) -> Ticket: ...

    def close(self) -> None:
        """Give up all unfinished work."""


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
        from skillmend.trials.cluster import ClusterPool

        pool = ClusterPool(cluster)
    elif workers > 1:
        from skillmend.trials.processes import ProcessPool

        pool = ProcessPool(workers)
    else:
        yield map
        return
    with closing(pool):
        yield partial(_in_order, pool)


def _in_order(
    pool: Pool, function: Callable[[Job], Result], jobs: Iterable[Job]
) -> Iterator[Result]:
    tickets: deque[Ticket] = deque()
    already_warned: dict[Any, Any] = {}
    try:
        for job in jobs:
            tickets.append(pool.submit(parcels.pack(function, job)))
            if len(tickets) >= _JOBS_AHEAD_PER_WORKER * pool.size:
                yield parcels.unpack(tickets.popleft().result(), already_warned)
        while tickets:
            yield parcels.unpack(tickets.popleft().result(), already_warned)
    finally:
        for ticket in tickets:
            ticket.cancel()
