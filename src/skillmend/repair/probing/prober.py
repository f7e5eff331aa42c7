"""Probing a controller: figure 2 of Thomason and Kress-Gazit.

Sample a state, run the controller, log what happened, and repair if that was unexpected.
"""

import weakref
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from skillmend.deadline import Deadline
from skillmend.errors import InputError, did_you_mean
from skillmend.files import StrPath
from skillmend.geometry import Floats
from skillmend.logic import bind
from skillmend.logs import LogWriter, read_logs, state_from_dict, state_to_dict, with_outcomes
from skillmend.pddl import Domain
from skillmend.pddl import model as m
from skillmend.predicates import ActionModel, Template, with_built_ins
from skillmend.predicates.space import ProbeSpace
from skillmend.predicates.space_file import read_space
from skillmend.repair.action import (
    RepairCandidate,
    RepairSettings,
    carried_over,
    repair_action,
    tabulated,
)
from skillmend.repair.api import open_domain
from skillmend.repair.checking.attempts import Attempts, Log
from skillmend.repair.checking.model_check import ModelCheck
from skillmend.repair.inference.rates import strongest_split, with_rates
from skillmend.repair.probing.experiments import ExperimentDesigner
from skillmend.repair.probing.sampler import ProbeSampler
from skillmend.repair.results import RepairResult
from skillmend.repair.search import evidence
from skillmend.repair.search import tree as t
from skillmend.repair.search.editable import EditableFormula
from skillmend.repair.search.permissions import Permissions
from skillmend.repair.search.thresholds import Scanner
from skillmend.repair.summary import summarize
from skillmend.state import Observation

Strategy: TypeAlias = Literal["bisection", "difference", "naive"]
Outcome: TypeAlias = bool | Mapping[str, Any]
Choose: TypeAlias = Callable[[Sequence[str]], int]

_NAIVE_SHARE = 0.3  # Of the paper's active samples, the share drawn from the new formula alone.
_UNEXPLAINED = 0.08  # A hypothesis that gets a larger share wrong may be missing a success rate.
_FEWEST_FOR_A_RATE = 8
_EARLY = 80  # Up to so many calls, only the failures that a hypothesis allows count against it.


class Prober:
    """Asks for experiments one at a time, for a robot that cannot be called as a function.

        while (before := prober.ask()) is not None:
            prober.tell(try_on_the_robot(before, prober.args))
        prober.result().write("fixed.pddl")

    Args:
        domain: A PDDL domain, or its file.
        action: The action that the controller carries out.
        space: A SPACE.yaml file: the states that may be asked for. It is unrelated to
            `skillmend.Space`, which is the range of a grounding's parameter.
        log: A JSON Lines file. Each observation is added at once, and those in it are used.
        strategy: How to choose states. `difference` and `naive` are the paper's.
        patience: Probing has converged when every threshold is pinned and this many calls have
            passed with no change to the formula's atoms or to the effects.
        templates: Further functions of poses.
        robot: A URDF, whose links get poses from the joint positions in each state.
        lock: What must not change, as for `repair_domain`.
        only: The predicates and functions that new atoms may use; by default, all.
        seed: Fixes the states that are asked for, given the same outcomes.
    """

    def __init__(
        self,
        domain: Domain | StrPath,
        action: str,
        space: ProbeSpace | StrPath,
        *,
        log: StrPath | None = None,
        strategy: Strategy = "bisection",
        patience: int = 150,
        templates: Iterable[Template] = (),
        robot: StrPath | None = None,
        lock: Iterable[str] = (),
        only: Iterable[str] | None = None,
        seed: int = 0,
    ) -> None:
        if strategy not in (strategies := get_args(Strategy)):
            raise InputError(f"unknown strategy '{strategy}'{did_you_mean(strategy, strategies)}")
        named = with_built_ins(templates)
        self._domain = open_domain(domain, named)
        self._model = ActionModel(self._domain, named)
        if not isinstance(space, ProbeSpace | str | PathLike):
            raise InputError(f"space must be a SPACE.yaml file, not a {type(space).__name__}")
        self._space = space if isinstance(space, ProbeSpace) else read_space(space)
        self._posed: Callable[[Sequence[Observation]], Sequence[Observation]] = list
        if robot is not None:
            from skillmend.repair.checking.links import linked

            self._space, self._posed = linked(self._space, robot)
        self._action = _action_for(
            self._domain, action, self._space, None if isinstance(space, ProbeSpace) else space
        )
        self._strategy, self._patience = strategy, patience
        self._observations = _earlier_attempts(log, self._action.name)
        self._is_drawn = not self._observations  # A log may hold anybody's retries.
        self._writer = None if log is None else LogWriter(log, append=True)
        if self._writer:
            weakref.finalize(self, self._writer.close)
        self._points = [self._space.point(o.before) for o in self._observations]

        anywhere = Observation(
            self._action.name, self._space.args, self._space.state(self._space.high)
        )
        opened = Log(self._model, [anywhere])
        allowed = Permissions.read(opened, lock, only)
        self._settings = RepairSettings(allowed, Deadline(), seed=seed)
        binding = bind(self._action.parameters, self._space.args)
        objects = opened.by_action()[0].situation(0).objects
        rng = np.random.default_rng([seed, len(self._observations)])
        self._sampler = ProbeSampler(self._space, binding, named, objects, rng)

        self._queue: deque[Floats] = deque()
        self._latest: RepairCandidate | None = None
        self._judged = self._quiet_since = 0
        written = EditableFormula.of(self._action.precondition)
        self._old_set = self._new_set = self._sampler.plain(written, written.tree)
        self._converged = False

    @property
    def args(self) -> list[str]:
        """The objects that fill the action's parameters."""
        return list(self._space.args)

    @property
    def observations(self) -> tuple[Observation, ...]:
        """Everything observed, in the log and since."""
        return tuple(self._observations)

    @property
    def converged(self) -> bool:
        """Whether `ask` has no further state to give."""
        return self._converged

    def ask(self) -> dict[str, Any] | None:
        """The state to try next, in the form of a log's `before`, or None on convergence.

        It gives the same state until `tell` is called.
        """
        if not self._queue and not self._converged:
            self._queue.extend(self._next_round())
        return state_to_dict(self._space.state(self._queue[0])) if self._queue else None

    def tell(self, outcome: Outcome, before: Mapping[str, Any] | None = None) -> None:
        """Record how the last state asked for went: a Boolean for success, or the state after.

        Args:
            outcome: What the controller did.
            before: The state that was really reached, if it differs from the one asked for.
        """
        if not self._queue:
            raise InputError("tell() needs an ask() before it")
        state = self._space.state(self._queue[0]) if before is None else state_from_dict(before)
        observation = Observation(self._action.name, self._space.args, state)
        if isinstance(outcome, Mapping):
            observation = replace(observation, after=state_from_dict(outcome))
        elif isinstance(outcome, int | np.bool_ | np.integer) and outcome in (0, 1):
            observation = replace(observation, success=bool(outcome))
        else:
            raise InputError(f"an outcome is True, False or a state as a dict, not {outcome!r:.60}")
        self._points.append(self._queue[0] if before is None else self._space.point(state))
        self._observations.append(observation)
        self._queue.popleft()
        if self._writer:
            self._writer.write(observation)

    def result(self, choose: Choose | None = None) -> RepairResult:
        """The best repair from everything observed so far.

        Args:
            choose: Called with preconditions that fit equally well; returns the index of one.
        """
        if not self._observations:
            return RepairResult(self._domain, self._domain, (), 0.0, True)
        settings = replace(self._settings, deadline=Deadline())
        attempts = self._attempts()
        if attempts.succeeded.any():
            repair = repair_action(attempts, settings, self._latest)
        else:
            repair = tabulated(attempts, settings)
        if choose:
            repair = _chosen(repair, choose)
        return summarize(self._model, [repair], settings)

    def _attempts(self) -> Attempts:
        observations = self._posed(with_outcomes(self._observations))
        return Log(self._model, observations, self._is_drawn).by_action()[0]

    def _next_round(self) -> Floats:
        """Bring the model up to date, and design the experiments that it calls for."""
        sampler, count = self._sampler, len(self._observations)
        if not count:
            points = np.vstack([sampler.draw(self._new_set, 1), sampler.closing_in(3)])
            return points if self._strategy == "bisection" else points[:1]
        fresh = count - self._judged
        repair = self._update()
        is_quiet = count - self._quiet_since >= self._patience and repair.table.worked.any()
        if self._strategy != "bisection":
            self._converged = bool(is_quiet)
            return self._papers_sample()[: not is_quiet]
        points = np.reshape(self._points, (count, -1))[~repair.before.idle]
        rates = _rates_to_locate(repair)
        tree = repair.tree if rates is None else rates
        designer = ExperimentDesigner(sampler, repair.table, tree, points, fresh)
        # A bound that the space cannot reach is never pinned, so it only doubles the wait.
        overdue = count - self._quiet_since >= 2 * self._patience
        self._converged = bool(is_quiet and (overdue or not designer.open_sites))
        design = designer.round if rates is None else designer.round_of_rates
        return points[:0] if self._converged else design(max(3, count // 12))

    def _papers_sample(self) -> Floats:
        """Section V-A: a state in the old set or the new but not both, or else one in the new."""
        old, new, sampler = self._old_set, self._new_set, self._sampler
        between = m.Or((m.And((old, m.Not(new))), m.And((new, m.Not(old)))))
        is_active = (
            self._strategy == "difference" and old != new and sampler.rng.random() > _NAIVE_SHARE
        )
        for formula in (between, new) if is_active else (new,):
            if len(points := sampler.draw(formula, 4)):
                return points[[sampler.rng.integers(len(points))]]
        return self._space.uniform(1, sampler.rng)

    def _update(self) -> RepairCandidate:
        """Repair, if any observation since the last time was unexpected."""
        attempts, earlier = self._attempts(), self._latest
        repair = None
        if earlier and not ModelCheck(attempts, earlier.action).unexpected[self._judged :].any():
            repair = carried_over(earlier, attempts, self._settings)
        if repair is None:
            repair = repair_action(attempts, self._settings, earlier, validate=False)
            if earlier is None or _gist(repair.action) != _gist(earlier.action):
                self._quiet_since = len(self._observations)
            new_set = self._sampler.plain(repair.table.editable, repair.tree)
            if new_set != self._new_set:
                self._old_set, self._new_set = self._new_set, new_set
        self._latest, self._judged = repair, len(self._observations)
        return repair


def _earlier_attempts(log: StrPath | None, action: str) -> list[Observation]:
    """The attempts that a log holds. Outcomes that were inferred will be again, from more data."""
    earlier = read_logs(log) if log is not None and Path(log).is_file() else []
    own = (observation for observation in earlier if observation.action == action)
    return [replace(o, success=None, inferred=False) if o.inferred else o for o in own]


def _action_for(domain: Domain, name: str, space: ProbeSpace, path: StrPath | None) -> m.Action:
    if (action := domain.actions.get(name.lower())) is None:
        cause = f"the domain has no action '{name}'{did_you_mean(name, domain.actions)}"
        raise InputError(cause, domain.source.path)
    if len(space.args) != len(action.parameters):
        wanted = " ".join(parameter.name for parameter in action.parameters) or "no arguments"
        raise InputError(
            f"args: '{action.name}' takes {wanted}, but {len(space.args)} are given", path
        )
    if not space.coordinates:
        raise InputError("nothing varies; give at least one range, such as x: [0, 1]", path)
    return action


def _rates_to_locate(repair: RepairCandidate) -> t.Tree | None:
    """The conditions that change the success rate, if the hypothesis gets too many calls wrong.

    Until one has passed the test, the likeliest stands in, so that both its sides are tried.
    """
    judge, table, tree = repair.precondition.judge, repair.table, repair.tree
    errors, failures = table.errors(tree), int(np.sum(table.predict(tree) & ~table.worked))
    # At first the hypothesis often refuses successes, for want of evidence for all its atoms.
    errors = errors if len(table) > _EARLY else failures
    if errors < max(_UNEXPLAINED * len(table), _FEWEST_FOR_A_RATE):
        return None
    supported, rates = with_rates(judge, judge.believed(tree), 1.0, Deadline())
    if rates:
        return supported
    rows = table.predict(supported)
    if errors < 1.5 * _UNEXPLAINED * len(table) or table.worked[rows].sum() < _FEWEST_FOR_A_RATE:
        return None
    likeliest = strongest_split(table, rows, table.worked, judge.test)
    return likeliest and t.joined(supported, likeliest, True)


def _gist(action: m.Action) -> object:
    """An action without the thresholds of its precondition."""
    terms = (n for n in m.walk(action.precondition) if isinstance(n, m.Atom | m.Function))
    return sorted(map(str, terms)), action.effects, action.ensures


def _chosen(repair: RepairCandidate, choose: Choose) -> RepairCandidate:
    """Let a person pick among the atoms that the data cannot tell apart."""
    editable, table, tree = repair.table.editable, repair.table, repair.tree
    scanner = Scanner(table)
    for path, leaf in t.leaves(tree):
        if editable.is_changed(leaf):
            rivals = evidence.alternatives(table, tree, path, scanner)
            options = [tree, *(t.substituted(tree, path, rival) for rival in rivals)]
            tree = (
                options[choose([editable.text(option) for option in options])] if rivals else tree
            )
    return repair.with_tree(tree)
