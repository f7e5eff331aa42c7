"""Jobs and their replies as bytes, so that every kind of worker behaves in the same way."""

import pickle
import threading
import traceback
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from skillmend.errors import InputError
from skillmend.files import current_limits, limited_to

Report = Callable[[Any], None]
"""Sends a value to the parent process before the job has ended."""

# Jobs are not written to share a process, and a Dask worker may have several threads.
_ONE_AT_A_TIME = threading.Lock()
_UNPICKLABLE = (pickle.PicklingError, TypeError, AttributeError)


class WorkerTraceback(Exception):
    """The traceback of an error in another process, attached to that error as its cause."""


class Reply(NamedTuple):
    """A value or an error from a worker, and the warnings issued since its previous reply."""

    value: Any
    is_last: bool
    warnings: list[tuple[str, type[Warning], str, int]]
    error: BaseException | None
    traceback: str


def pack(function: Callable[[Any], object], job: object) -> bytes:
    """The request for `function(job)`, under the file limits now in force."""
    try:
        return pickle.dumps((function, job, current_limits()))
    except _UNPICKLABLE as error:
        raise InputError(f"this work cannot be sent to another process: {error}") from error


def run(request: bytes) -> bytes:
    """Do a packed job in a worker, and return its one reply."""
    replies: list[bytes] = []
    with _ONE_AT_A_TIME:
        answer(lambda _: _call(request), replies.append)
    return replies[0]


def answer(work: Callable[[Report], object], send: Callable[[bytes], None]) -> None:
    """Do some work in a worker. Send a reply for each report, then one for its result or error."""

    def reply(value: object, is_last: bool = False, error: BaseException | None = None) -> None:
        issued = [(str(w.message), w.category, w.filename, w.lineno) for w in caught]
        try:
            packed = pickle.dumps(Reply(value, is_last, issued, error, traceback.format_exc()))
        except _UNPICKLABLE as cause:
            raise InputError(f"a result cannot be sent back from its worker: {cause}") from cause
        finally:
            caught.clear()
        send(packed)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        try:
            reply(work(reply), True)
        except (Exception, SystemExit) as error:
            reply(None, True, _picklable(error))


def unpack(packed: bytes, already_warned: dict[Any, Any]) -> Reply:
    """Repeat a reply's warnings in this process, and raise its error if it has one."""
    reply: Reply = pickle.loads(packed)
    for warning in reply.warnings:
        warnings.warn_explicit(*warning, registry=already_warned)
    if reply.error is not None:
        raise reply.error from WorkerTraceback(reply.traceback)
    return reply


def _call(request: bytes) -> object:
    try:
        function, job, limits = pickle.loads(request)
    except (ImportError, AttributeError) as error:
        raise InputError(f"a worker cannot import the code of its job: {error}") from error
    with limited_to(limits):
        return function(job)


def _picklable(error: BaseException) -> BaseException:
    """The error or, if it cannot be pickled and loaded again, a `RuntimeError` with its text."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error
