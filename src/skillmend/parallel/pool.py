"""Workers on this machine.

The standard library's process pools give up every job when one worker dies, and cannot stop a job
that has begun. Here each worker has a pipe of its own, and a thread that waits on it.
"""

import threading
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextvars import copy_context
from multiprocessing.connection import Connection

from skillmend.parallel import jobs
from skillmend.parallel.processes import ChildProcess, WorkerLost

_ATTEMPTS = 3


class ProcessPool:
    """Up to `size` processes, each started when it is first needed."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._threads = ThreadPoolExecutor(size)
        self._workers: dict[int, ChildProcess] = {}
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, request: bytes) -> Future[bytes]:
        return self._threads.submit(copy_context().run, self._deliver, request)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._workers.values():
                worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers.values():
            worker.close()

    def _deliver(self, request: bytes) -> bytes:
        thread = threading.get_ident()
        for _ in range(_ATTEMPTS):
            with self._lock:
                if self._closed:
                    raise CancelledError
                if thread not in self._workers:
                    self._workers[thread] = ChildProcess(_serve)
                pipe = self._workers[thread].pipe
            try:
                pipe.send_bytes(request)
                return bytes(pipe.recv_bytes())
            except (EOFError, OSError):
                with self._lock:
                    code = self._workers.pop(thread).close()
        cause = f"a job ended its worker {_ATTEMPTS} times, last with exit code {code}"
        raise WorkerLost(f"{cause}; if memory ran out, use fewer --workers")


def _serve(pipe: Connection) -> None:
    while True:
        pipe.send_bytes(jobs.run(pipe.recv_bytes()))
