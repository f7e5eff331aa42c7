"""Child processes that can be stopped at any moment, and that never outlive their parent."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from skillmend.deadline import Deadline
from skillmend.errors import LimitError
from skillmend.files import Limits, current_limits, limited_to
from skillmend.parallel import jobs

_LONGEST_POLL = 60.0  # Seconds. `poll` overflows on a very long timeout.


class WorkerLost(LimitError):
    """A child process ended before its job did. The usual cause is lack of memory."""


class ChildProcess:
    """A process that runs `serve` on one end of a pipe, and leaves Ctrl-C to its parent."""

    def __init__(self, serve: Callable[[Connection], None]) -> None:
        context: Any = multiprocessing.get_context("fork" if _can_fork() else "spawn")
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(
            target=_main, args=(serve, theirs, current_limits()), daemon=True
        )
        with _interrupts_blocked(context.get_start_method()), theirs:
            self._process.start()

    def kill(self) -> None:
        """End the process. Any thread may call this."""
        self._process.kill()

    def close(self) -> int | None:
        """End the process, wait for it, and return its exit code."""
        self.kill()
        self._process.join()
        self.pipe.close()
        return self._process.exitcode  # type: ignore[no-any-return]


@contextmanager
def isolated(work: Callable[[jobs.Report], object], deadline: Deadline) -> Iterator[Iterator[Any]]:
    """Run work that cannot be interrupted, or that may abort, in a child process.

    The block iterates over the values that the work reports, and leaving it ends the child.

    Args:
        work: A function of a function that reports one value. It and the values must pickle.
        deadline: When the iterator stops waiting, and raises `LimitError`.

    Raises:
        WorkerLost: From the iterator, if the child died.
    """

    def reports() -> Iterator[Any]:
        already_warned: dict[Any, Any] = {}
        while True:
            deadline.check("there was an answer")
            if child.pipe.poll(min(deadline.left, _LONGEST_POLL)):
                try:
                    packed = child.pipe.recv_bytes()
                except (EOFError, OSError):
                    raise WorkerLost(f"the work ended with exit code {child.close()}") from None
                if (reply := jobs.unpack(packed, already_warned)).is_last:
                    return
                yield reply.value

    with closing(ChildProcess(partial(_serve_once, work))) as child:
        yield reports()


def _serve_once(work: Callable[[jobs.Report], object], pipe: Connection) -> None:
    jobs.answer(work, pipe.send_bytes)


def _can_fork() -> bool:
    """Whether this process has one thread, counting those of native libraries.

    A fork starts sooner than a new interpreter, but copies the locks that other threads hold.
    """
    threads = Path("/proc/self/task")
    return sys.platform == "linux" and threads.is_dir() and len(list(threads.iterdir())) == 1


@contextmanager
def _interrupts_blocked(start_method: str) -> Iterator[None]:
    """A child inherits this thread's signal mask, which shields it from Ctrl-C while it starts."""
    if sys.platform == "win32":
        yield
        return
    if start_method == "spawn":
        from multiprocessing import resource_tracker

        resource_tracker.ensure_running()  # Starting it later would clear the mask.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _main(serve: Callable[[Connection], None], pipe: Connection, limits: Limits) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.setrecursionlimit(max(sys.getrecursionlimit(), limits.stack_frames))
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError), limited_to(limits):
        serve(pipe)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
