"""`check` and `repair` as functions."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Literal, TypeAlias

from skillmend.deadline import Deadline
from skillmend.errors import InputError, SkillmendWarning, did_you_mean
from skillmend.files import StrPath
from skillmend.logs import LogSource, gather_logs
from skillmend.pddl import Action, Domain, patch, read_domain
from skillmend.predicates import ActionModel, Template, with_built_ins
from skillmend.repair.action import RepairSettings, repair_action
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
    actions = _open(domain, log, templates, robot).by_action()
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
    timeout: float | None = None,
    seed: int = 0,
    progress: Callable[[int, int | None], None] | None = None,
) -> RepairResult:
    """Find the smallest change to a domain that explains a log.

    Args:
        domain: A PDDL domain, or its file.
        log: Observations, or the files or data frames that hold them.
        templates: Further functions of poses.
        robot: A URDF, whose links get poses from the joint positions in each state.
        lock: What must not change: `pick`, `(empty ?g)`, `dist` or `pick:(empty ?g)`.
        only: The predicates and functions that new atoms may use; by default, all.
        error: What to minimise. The second is the paper's.
        timeout: Seconds after which to return the best so far, as Ctrl-C also does.
        seed: Picks the rows on which a long log is explored first.
        progress: Called with the number of actions done, and their total.
    """
    deadline = Deadline(timeout)
    if error not in OBJECTIVES:
        raise InputError(f"unknown error '{error}'{did_you_mean(error, OBJECTIVES)}")
    opened = _open(domain, log, templates, robot)
    settings = RepairSettings(
        Permissions.read(opened, lock, only), deadline, OBJECTIVES[error], seed
    )
    attempts = opened.by_action()
    actions: list[Action] = []
    summaries = []
    while len(actions) < len(attempts):
        try:
            if progress:
                progress(len(actions), len(attempts))
            repair = repair_action(attempts[len(actions)], settings)
            summaries.append(summarize(repair, settings))
            actions.append(repair.action)
        except KeyboardInterrupt:
            if deadline.expired:
                raise
            deadline.expire()
    repaired = patch(opened.domain, actions, arities(opened.templates))
    seconds = deadline.elapsed
    return RepairResult(opened.domain, repaired, tuple(summaries), seconds, not deadline.expired)


def arities(templates: Mapping[str, Template]) -> dict[str, int]:
    return {name: template.arity for name, template in templates.items()}


def open_domain(domain: Domain | StrPath, templates: Mapping[str, Template]) -> Domain:
    return domain if isinstance(domain, Domain) else read_domain(domain, arities(templates))


def _open(
    domain: Domain | StrPath,
    log: Observations,
    templates: Iterable[Template],
    robot: StrPath | None,
) -> Log:
    named = with_built_ins(templates)
    model = open_domain(domain, named)
    observations = gather_logs(log, model)
    if robot is not None:
        from skillmend.repair.checking.links import with_link_poses
        from skillmend.robots import load_kinematics

        observations = with_link_poses(observations, load_kinematics(robot))
    elif (first := observations[0].before).joints and not first.poses:
        message = "the log has joint positions, which play no part without --robot"
        warnings.warn(message, SkillmendWarning, stacklevel=3)
    return Log(ActionModel(model, named), observations)
