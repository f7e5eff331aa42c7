"""Calling Kairos, PlanSys2's planner and validator for durative and numeric domains."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

from skillmend.errors import InputError
from skillmend.keys import Key
from skillmend.planning.constraints import Constraint
from skillmend.planning.export import PddlWriter
from skillmend.planning.lifted import LiftedTask
from skillmend.planning.plans import Flaw, Plan, timed_line
from skillmend.planning.timed import SEPARATION, Slot, timed_plan

MEMORY_MB = 4096


def is_installed() -> bool:
    """Whether this platform has Kairos."""
    return find_spec("kairos") is not None


def require_kairos(purpose: str) -> None:
    """Raise InputError, saying what cannot be done, unless Kairos is installed."""
    if not is_installed():
        raise InputError(
            f"{purpose} needs the package kairos-planner, which is not installed. It has wheels for"
            " Linux only: use Linux, WSL or a container, or build it from PlanSys2's sources."
            " `check` and `repair` work without it"
        )


@contextmanager
def searching(
    writer: PddlWriter,
    facts: frozenset[Key],
    constraints: Collection[Constraint],
    seconds: float,
    patience: float | None,
) -> Iterator[Any]:
    """Kairos's anytime search, in a thread of its own that ends with the block.

    Args:
        seconds: The time limit.
        patience: The seconds with no better plan after which it stops, or None to go on.
    """
    import kairos

    search = kairos.Planner().start(  # type: ignore[no-untyped-call]
        _parsed(writer, facts, constraints),
        timeout=seconds,
        stop_after_no_improvement=patience,
        memory_limit_mb=MEMORY_MB,
        epsilon=SEPARATION,
        threads=1,
    )
    try:
        yield search
    finally:
        search.stop()
        search.wait()


def validate_timed(
    lifted: LiftedTask,
    facts: frozenset[Key],
    actions: Sequence[Key],
    slots: Sequence[Slot],
    constraints: Collection[Constraint] = (),
) -> Plan | Flaw:
    """The timed plan that some actions of the problem make, or its first flaw."""
    require_kairos("checking a timed plan")
    import kairos

    lines = (timed_line(action, *slot) for action, slot in zip(actions, slots, strict=True))
    plan = kairos.parse_plan("\n".join(lines))
    report = kairos.validate(_parsed(PddlWriter(lifted), facts, constraints), plan)
    if report.valid:
        cost = report.makespan if lifted.problem.metric is None else report.metric
        cost = math.nan if cost is None else round(cost, 9)
        return timed_plan(lifted, facts, actions, slots, cost)
    plain = kairos.validate(_parsed(PddlWriter(lifted, slack=0), facts, constraints), plan)
    if plain.failed_step == report.failed_step and not plain.valid:
        report = plain  # Its message has the user's own numbers.
    errors = (each for each in report.diagnostics if each.severity == kairos.Severity.ERROR)
    reason = "; ".join(each.message for each in errors)
    if report.status != kairos.ValidationStatus.INVALID:
        raise InputError(f"Kairos cannot check this plan: {reason}")
    # Its `failed_step` is the one that breaks an invariant; the message names the one that fails.
    step = re.search(r"\bstep (\d+) \(", reason)
    return Flaw(reason, int(step[1]) if step else None, None)


def _parsed(writer: PddlWriter, facts: frozenset[Key], constraints: Collection[Constraint]) -> Any:
    import kairos

    try:
        domain = kairos.parse_domain(writer.domain(constraints))
        return kairos.parse_problem(writer.problem(facts), domain)
    except kairos.PddlError as error:
        errors = (each for each in error.diagnostics if each.severity == kairos.Severity.ERROR)
        raise InputError(f"Kairos cannot take this problem: {next(errors).message}") from None
