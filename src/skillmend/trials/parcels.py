"""A job and its outcome as bytes, so that every kind of worker behaves in the same way."""

import pickle
import threading
import traceback
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from skillmend.errors import InputError
from skillmend.files import current_limits, limited_to

# Jobs are not written to share a process, and a Dask worker may have several threads.
_ONE_AT_A_TIME = threading.Lock()


class WorkerTraceback(Exception):
    """The traceback of an error in another process, attached to that error as its cause."""


class _Outcome(NamedTuple):
    result: object
    error: BaseException | None
    traceback: str
    warnings: list[tuple[str, type[Warning], str, int]]


def pack(function: Callable[[Any], object], job: object) -> bytes:
    """The parcel that asks a worker for `function(job)`, under the file limits now in force."""
    try:
        return pickle.dumps((function, job, current_limits()))
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(f"this work cannot be sent to another process: {error}") from error


def run(parcel: bytes) -> bytes:
    """Do the job in a parcel, in a worker. Whatever happens is in the reply."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        try:
            outcome = _Outcome(_call(parcel), None, "", [])
        except (Exception, SystemExit) as error:
            outcome = _Outcome(None, _portable(error), traceback.format_exc(), [])
    outcome.warnings.extend((str(w.message), w.category, w.filename, w.lineno) for w in caught)
    try:
        return pickle.dumps(outcome)
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        refusal = InputError(f"a result cannot be sent back from its worker: {error}")
        return pickle.dumps(_Outcome(None, refusal, traceback.format_exc(), []))


def unpack(reply: bytes, already_warned: dict[Any, Any]) -> Any:
    """Return a job's result or raise its error, after repeating its warnings here."""
    outcome: _Outcome = pickle.loads(reply)
    for warning in outcome.warnings:
        warnings.warn_explicit(*warning, registry=already_warned)
    if outcome.error is not None:
        raise outcome.error from WorkerTraceback(outcome.traceback)
    return outcome.result


def _call(parcel: bytes) -> object:
    try:
        function, job, limits = pickle.loads(parcel)
    except (ImportError, AttributeError) as error:
        raise InputError(f"a worker cannot import the code of its job: {error}") from error
    with limited_to(limits):
        return function(job)


def _portable(error: BaseException) -> BaseException:
    """The error, or its text if it would not survive the journey."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error
