"""Workers on this machine.

The standard library's process pools give up every job when one worker dies, and cannot stop a job
that has begun. Here each worker has a pipe of its own, and a thread that waits on it.
"""

import multiprocessing
import os
import signal
import sys
import threading
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

from skillmend.errors import LimitError
from skillmend.trials import parcels

_ATTEMPTS = 3
_SPAWN = multiprocessing.get_context("spawn")  # A fork would copy locks that other threads hold.


class ProcessPool:
    """Up to `size` processes, each started when it is first needed."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._threads = ThreadPoolExecutor(size, initializer=_block_interrupts)
        self._workers: dict[int, tuple[BaseProcess, Connection]] = {}
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, parcel: bytes) -> Future[bytes]:
        return self._threads.submit(self._deliver, parcel)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process, _ in self._workers.values():
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        for thread in list(self._workers):
            self._bury(thread)

    def _deliver(self, parcel: bytes) -> bytes:
        thread = threading.get_ident()
        for _ in range(_ATTEMPTS):
            pipe = self._pipe_of(thread)
            try:
                pipe.send_bytes(parcel)
                return pipe.recv_bytes()
            except (EOFError, OSError):
                code = self._bury(thread)
        raise LimitError(
            f"a job ended its worker {_ATTEMPTS} times, last with exit code {code}; if memory ran"
            " out, use fewer --workers"
        )

    def _pipe_of(self, thread: int) -> Connection:
        with self._lock:
            if self._closed:
                raise CancelledError
            if thread not in self._workers:
                ours, theirs = _SPAWN.Pipe()
                process = _SPAWN.Process(target=_serve, args=(theirs,), daemon=True)
                process.start()
                theirs.close()
                self._workers[thread] = process, ours
            return self._workers[thread][1]

    def _bury(self, thread: int) -> int | None:
        with self._lock:
            process, pipe = self._workers.pop(thread)
            pipe.close()
            process.kill()
            process.join()
        return process.exitcode


def _block_interrupts() -> None:
    """A worker inherits its thread's signal mask, which shields it from Ctrl-C while it starts."""
    if sys.platform != "win32":
        resource_tracker.ensure_running()  # Starting it later would clear the mask.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send_bytes(parcels.run(pipe.recv_bytes()))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
