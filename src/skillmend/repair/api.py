"""`check` and `repair` as functions."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Literal, TypeAlias

from skillmend.deadline import Deadline
from skillmend.errors import InputError, did_you_mean, warn
from skillmend.files import StrPath
from skillmend.logs import LogSource, gather_logs
from skillmend.pddl import Domain, read_domain
from skillmend.predicates import ActionModel, Template, with_built_ins
from skillmend.predicates.templates import arities
from skillmend.progress import Progress
from skillmend.repair.action import RepairCandidate, RepairSettings, repair_action, with_unconfirmed
from skillmend.repair.checking.attempts import Log
from skillmend.repair.checking.model_check import ModelCheck
from skillmend.repair.results import CheckResult, RepairResult
from skillmend.repair.search.objectives import OBJECTIVES
from skillmend.repair.search.permissions import Permissions
from skillmend.repair.summary import summarize
from skillmend.state import Observation

Observations: TypeAlias = LogSource | Iterable[LogSource] | Iterable[Observation]


def check_domain(
    domain: Domain | StrPath,
    log: Observations,
    *,
    templates: Iterable[Template] = (),
    robot: StrPath | None = None,
) -> CheckResult:
    """Find the observations that a domain did not expect.

    Args:
        domain: A PDDL domain, or its file.
        log: Observations, or the files or data frames that hold them.
        templates: Further functions of poses.
        robot: A URDF, whose links get poses from the joint positions in each state.
    """
    actions = open_log(domain, log, templates, robot).by_action()
    return CheckResult(tuple(ModelCheck(each, each.action).summary() for each in actions))


def repair_domain(
    domain: Domain | StrPath,
    log: Observations,
    *,
    templates: Iterable[Template] = (),
    robot: StrPath | None = None,
    lock: Iterable[str] = (),
    only: Iterable[str] | None = None,
    error: Literal["description-length", "squared-distance"] = "description-length",
    min_success: float | None = None,
    adopt_unconfirmed: bool = False,
    timeout: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> RepairResult:
    """Find the smallest change to a domain that explains a log.

    Args:
        domain: A PDDL domain, or its file.
        log: Observations, or the files or data frames that hold them.
        templates: Further functions of poses.
        robot: A URDF, whose links get poses from the joint positions in each state.
        lock: What must not change: `pick`, `(empty ?g)`, `dist` or `pick:(empty ?g)`.
        only: The predicates and functions that new atoms may use; by default, all.
        error: What to minimize. The second is the paper's.
        min_success: Write each condition outside which the success rate is below this. By default
            one is written only if it at least halves the rate.
        adopt_unconfirmed: Also require the facts that held in every success, allowing for misreads.
        timeout: Seconds after which to return the best so far, as Ctrl-C also does.
        seed: Picks the rows on which a long log is explored first.
        progress: Called with the number of actions done, and their total.
    """
    deadline = Deadline(timeout)
    if error not in OBJECTIVES:
        raise InputError(f"unknown error '{error}'{did_you_mean(error, OBJECTIVES)}")
    if min_success is not None and not 0 <= min_success <= 1:
        raise InputError(f"--min-success is a share from 0 to 1, not {min_success:g}")
    opened = open_log(domain, log, templates, robot)
    allowed = Permissions.read(opened, lock, only)
    settings = RepairSettings(allowed, deadline, OBJECTIVES[error], seed, min_success)
    repairs = repair_actions(opened, settings, progress)
    if adopt_unconfirmed:
        repairs = list(map(with_unconfirmed, repairs))
    return summarize(opened.model, repairs, settings)


def repair_actions(
    log: Log, settings: RepairSettings, progress: Progress | None
) -> list[RepairCandidate]:
    """Repair each action of a log. Ctrl-C cuts the search short, and a second one is passed on.

    At first the actions share one level of the test against chance. If that shows the domain to be
    wrong, those with a doubtful edit are repaired again, each with the whole level.
    """
    actions = log.by_action()
    repairs: list[RepairCandidate] = []
    while len(repairs) < len(actions):
        try:
            if progress:
                progress(len(repairs), len(actions))
            repairs.append(repair_action(actions[len(repairs)], settings))
        except KeyboardInterrupt:
            if settings.deadline.expired:
                raise
            settings.deadline.expire()
    if all(repair.action == repair.attempts.action for repair in repairs):
        return repairs
    try:
        for place, repair in enumerate(repairs):
            if _is_doubtful(repair, len(actions)) and not settings.deadline.expired:
                again = repair_action(repair.attempts, replace(settings, proven=True), repair)
                repairs[place] = repair if settings.deadline.expired else again
    except KeyboardInterrupt:
        settings.deadline.expire()
    return repairs


def _is_doubtful(repair: RepairCandidate, actions: int) -> bool:
    """Whether a looser level could change a repair."""
    found = repair.precondition
    if repair.attempts.log.misreads.seen or found.judge.corrected is not found.judge.table:
        return True
    return bool(found.refused) and (actions > 1 or not repair.table.errors(found.proposal))


def open_domain(domain: Domain | StrPath, templates: Mapping[str, Template]) -> Domain:
    """A domain as given, or read from a file in which the templates need no declaration."""
    return domain if isinstance(domain, Domain) else read_domain(domain, arities(templates))


def open_log(
    domain: Domain | StrPath,
    log: Observations,
    templates: Iterable[Template],
    robot: StrPath | None,
) -> Log:
    """A domain with its templates, and the observations to compare with it."""
    named = with_built_ins(templates)
    model = open_domain(domain, named)
    observations = gather_logs(log, model)
    if "\n; @skills " in model.source.text:  # `abstract` wrote it, in terms of learned symbols.
        from skillmend.symbols.export import embedded_skills
        from skillmend.symbols.translation import in_symbols

        skills = embedded_skills(model.source.text, model.source.path)
        observations = in_symbols(observations, skills, list(model.actions))
    if robot is not None:
        from skillmend.repair.checking.links import with_link_poses
        from skillmend.robots import load_kinematics

        observations = with_link_poses(observations, load_kinematics(robot))
    elif (first := observations[0].before).joints and not first.poses:
        warn("the log has joint positions, which play no part without --robot")
    return Log(ActionModel(model, named), observations)
