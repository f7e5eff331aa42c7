"""Probing a controller that is a Python function."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from skillmend.deadline import Deadline
from skillmend.errors import InputError
from skillmend.files import user_line
from skillmend.progress import Progress
from skillmend.repair.probing.prober import Choose, Outcome, Prober
from skillmend.repair.results import RepairResult
from skillmend.state import Observation

Controller: TypeAlias = Callable[[dict[str, Any], list[str]], Outcome]


@dataclass(frozen=True)
class ProbeResult:
    """The best model that probing found.

    Attributes:
        calls: How often the controller was run this time.
        stopped: `converged`, `out of calls`, `out of time`, `interrupted` or `controller failed`.
        observations: Those of the log and those made this time.
    """

    repair: RepairResult
    calls: int
    stopped: str
    observations: tuple[Observation, ...]


class ControllerError(InputError):
    """The controller raised an exception, or returned something that is no outcome.

    Attributes:
        result: Everything observed until then, and the best model for it.
    """

    result: ProbeResult


def probe_controller(
    prober: Prober,
    controller: Controller,
    calls: int,
    *,
    timeout: float | None = None,
    choose: Choose | None = None,
    progress: Progress | None = None,
) -> ProbeResult:
    """Run a controller on the states that a prober asks for, until it converges or must stop.

    Ctrl-C stops it too, with the best model so far.

    Args:
        prober: Chooses the states, and holds the domain, the action and the log.
        controller: Takes the state before and the arguments. Returns success, or the state after.
        calls: The most calls to make.
        timeout: Seconds after which to start no further call.
        choose: Called with preconditions that fit equally well; returns the index of one.
        progress: Called with the calls made, and `calls`.
    """
    deadline = Deadline(timeout)
    made, stopped, failure = 0, "out of calls", None
    try:
        while made < calls:
            if deadline.expired or (before := prober.ask()) is None:
                stopped = "converged" if prober.converged else "out of time"
                break
            made += 1
            try:
                prober.tell(controller(before, prober.args))
            except (Exception, SystemExit) as error:
                stopped, failure = "controller failed", error
                break
            if progress:
                progress(made, calls)
    except KeyboardInterrupt:
        stopped = "interrupted"
    result = ProbeResult(
        prober.result(None if failure else choose), made, stopped, prober.observations
    )
    if failure:
        raise _explained(failure, result) from failure
    return result


def _explained(failure: BaseException, result: ProbeResult) -> ControllerError:
    if isinstance(failure, InputError):
        error = ControllerError(
            f"on call {result.calls}: {failure.cause}", failure.path, failure.line
        )
    else:
        cause = f"the controller raised {type(failure).__name__} on call {result.calls}: {failure}"
        error = ControllerError(cause, *(user_line(failure) or ()))
    error.result = result
    return error
