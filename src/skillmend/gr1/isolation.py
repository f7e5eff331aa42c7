"""Work in a child process, so that no engine can overrun a limit or take the program down.

One operation on decision diagrams cannot be interrupted, and may abort when memory runs out.
"""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from skillmend.errors import SkillmendError, SkillmendWarning
from skillmend.files import Limits, current_limits, limited_to
from skillmend.gr1.solver import Progress
from skillmend.gr1.space import Budget

T = TypeVar("T")

_SECONDS_PER_POLL = 0.5


def isolated(
    work: Callable[[Progress], Iterable[T]], budget: Budget, progress: Progress
) -> Iterator[T]:
    """Yield what `work` yields, and pass on its progress, warnings and errors.

    `work` and its results must be picklable.

    Raises:
        LimitError: The time ran out, or the child died.
    """
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_serve, args=(work, sender, current_limits()))
    child.start()
    sender.close()
    try:
        while True:
            if budget.seconds_left() < 0:
                raise budget.out_of_time()
            if not receiver.poll(min(budget.seconds_left(), _SECONDS_PER_POLL)):
                continue
            try:
                kind, content = receiver.recv()
            except (EOFError, OSError):
                raise budget.out_of_memory() from None
            match kind:
                case "result":
                    yield content
                case "progress":
                    progress(*content)
                case "warning":
                    warnings.warn(content, SkillmendWarning, stacklevel=2)
                case "error":
                    raise content
                case _:
                    return
    finally:
        child.kill()
        child.join()
        receiver.close()


def _serve(work: Callable[[Progress], Iterable[T]], pipe: Connection, limits: Limits) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle.
    threading.Thread(target=_follow_parent, daemon=True).start()
    warnings.showwarning = lambda message, *_, **__: pipe.send(("warning", str(message)))
    try:
        with limited_to(limits):
            for result in work(lambda *counts: pipe.send(("progress", counts))):
                pipe.send(("result", result))
        pipe.send(("done", None))
    except (SkillmendError, MemoryError) as error:
        pipe.send(("error", error))
    except Exception:
        pipe.send(("error", RuntimeError(traceback.format_exc())))


def _follow_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
