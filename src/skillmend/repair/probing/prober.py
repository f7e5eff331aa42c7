"""Probing a controller: figure 2 of Thomason and Kress-Gazit.

Sample a state, run the controller, log what happened, and repair if that was unexpected.
"""

import time
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from skillmend.deadline import Deadline
from skillmend.errors import InputError, did_you_mean
from skillmend.files import StrPath
from skillmend.geometry import Floats
from skillmend.logs import LogWriter, read_logs, state_from_dict, state_to_dict, with_outcomes
from skillmend.pddl import Domain, patch
from skillmend.pddl import model as m
from skillmend.predicates import Template, with_built_ins
from skillmend.predicates.space import Space
from skillmend.predicates.space_file import read_space
from skillmend.repair.action import ActionRepairer, Hint, RepairCandidate, Settings
from skillmend.repair.api import arities, open_domain
from skillmend.repair.checking.attempts import Log
from skillmend.repair.probing.experiments import ExperimentDesigner
from skillmend.repair.probing.sampler import ProbeSampler
from skillmend.repair.results import RepairResult
from skillmend.repair.search import evidence
from skillmend.repair.search import tree as t
from skillmend.repair.search.editable import EditableFormula
from skillmend.repair.search.permissions import Permissions
from skillmend.repair.search.thresholds import Scanner
from skillmend.state import Observation

Strategy: TypeAlias = Literal["bisection", "difference", "naive"]
Outcome: TypeAlias = bool | Mapping[str, Any]
Choose: TypeAlias = Callable[[Sequence[str]], int]

_NAIVE_SHARE = 0.3  # Of the paper's active samples, the share drawn from the new formula alone.


class Prober:
    """Asks for experiments one at a time, for a robot that cannot be called as a function.

        while (before := prober.ask()) is not None:
            prober.tell(try_on_the_robot(before, prober.args))
        prober.result().write("fixed.pddl")

    Args:
        domain: A PDDL domain, or its file.
        action: The action that the controller carries out.
        space: A SPACE.yaml file: the states that may be asked for.
        log: A JSON Lines file. Each observation is added at once, and those in it are used.
        strategy: How to choose states. `difference` and `naive` are the paper's.
        patience: Probing has converged when every threshold is pinned and this many calls have
            passed with no change to the formula's atoms or to the effects.
        templates, robot, lock, only: As for `repair_domain`.
        seed: Fixes the states that are asked for, given the same outcomes.
    """

    def __init__(
        self,
        domain: Domain | StrPath,
        action: str,
        space: Space | StrPath,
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
        self._templates = with_built_ins(templates)
        self._domain = open_domain(domain, self._templates)
        self._space = space if isinstance(space, Space) else read_space(space)
        self._posed: Callable[[Sequence[Observation]], Sequence[Observation]] = list
        if robot is not None:
            from skillmend.repair.checking.links import linked

            self._space, self._posed = linked(self._space, robot)
        self._action = _action_for(
            self._domain, action, self._space, None if isinstance(space, Space) else space
        )
        self._strategy, self._patience = strategy, patience
        self._observations = _earlier_attempts(log, self._action.name)
        self._writer = None if log is None else LogWriter(log, append=True)
        if self._writer:
            weakref.finalize(self, self._writer.close)
        self._points = [self._space.point(o.before) for o in self._observations]

        anywhere = Observation(
            self._action.name, self._space.args, self._space.state(self._space.low)
        )
        allowed = Permissions.read(Log(self._domain, [anywhere], self._templates), lock, only)
        self._settings = Settings(allowed, Deadline(), seed=seed)
        names = [parameter.name for parameter in self._action.parameters]
        binding = dict(zip(names, self._space.args, strict=True))
        derived = frozenset(axiom.name for axiom in self._domain.axioms)
        rng = np.random.default_rng([seed, len(self._observations)])
        self._sampler = ProbeSampler(self._space, binding, self._templates, derived, rng)

        self._queue: deque[Floats] = deque()
        self._latest: tuple[ActionRepairer, RepairCandidate] | None = None
        self._judged = self._quiet_since = 0
        written = EditableFormula(self._action.precondition)
        self._old_set = self._new_set = self._sampler.plain(written, written.tree)
        self._converged = False
        self._repair_seconds: list[float] = []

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
        started = time.monotonic()
        if not self._observations:
            return RepairResult(self._domain, self._domain, (), 0.0, True)
        repairer = self._repairer()
        reading = repairer.best(self._hint(), cautious=True)
        if choose:
            reading = _chosen(repairer, reading, choose)
        repaired = patch(self._domain, [reading.action], arities(self._templates))
        summary = repairer.summary(reading)
        return RepairResult(self._domain, repaired, (summary,), time.monotonic() - started, True)

    def _repairer(self) -> ActionRepairer:
        observations = self._posed(with_outcomes(self._observations))
        (attempts,) = Log(self._domain, observations, self._templates).by_action()
        return ActionRepairer(attempts, self._settings)

    def _hint(self) -> Hint | None:
        return self._latest and Hint(self._latest[0].editable, self._latest[1].tree)

    def _next_round(self) -> Floats:
        """Bring the model up to date, and design the experiments that it calls for."""
        sampler, count = self._sampler, len(self._observations)
        if not count:
            points = np.vstack([sampler.draw(self._new_set, 1), sampler.closing_in(3)])
            return points if self._strategy == "bisection" else points[:1]
        fresh = count - self._judged
        repairer, reading = self._update()
        is_quiet = count - self._quiet_since >= self._patience and reading.table.worked.any()
        if self._strategy != "bisection":
            self._converged = bool(is_quiet)
            return self._papers_sample()[: not is_quiet]
        points = np.reshape(self._points, (count, -1))[~repairer.before.idle]
        designer = ExperimentDesigner(
            sampler, repairer.editable, reading.table, reading.tree, points, fresh
        )
        # A bound that the space cannot reach is never pinned, so it only doubles the wait.
        overdue = count - self._quiet_since >= 2 * self._patience
        self._converged = bool(is_quiet and (overdue or not designer.open_sites))
        return points[:0] if self._converged else designer.round(max(3, count // 12))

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

    def _update(self) -> tuple[ActionRepairer, RepairCandidate]:
        """Repair, if any observation since the last time was unexpected."""
        started, repairer, previous = time.perf_counter(), self._repairer(), self._latest
        hint = self._hint()
        reading = repairer.resumed(hint, previous[1]) if hint and previous else None
        if reading is None or reading.check.unexpected[self._judged :].any():
            reading = repairer.best(hint, validate=False)
            self._repair_seconds.append(time.perf_counter() - started)
            if previous is None or _gist(reading.action) != _gist(previous[1].action):
                self._quiet_since = len(self._observations)
            if (new_set := self._sampler.plain(repairer.editable, reading.tree)) != self._new_set:
                self._old_set, self._new_set = self._new_set, new_set
        self._latest, self._judged = (repairer, reading), len(self._observations)
        return self._latest


def _earlier_attempts(log: StrPath | None, action: str) -> list[Observation]:
    """The attempts that a log holds. Outcomes that were inferred will be again, from more data."""
    earlier = read_logs(log) if log is not None and Path(log).is_file() else []
    own = (observation for observation in earlier if observation.action == action)
    return [replace(o, success=None, inferred=False) if o.inferred else o for o in own]


def _action_for(domain: Domain, name: str, space: Space, path: StrPath | None) -> m.Action:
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


def _gist(action: m.Action) -> object:
    """An action without the thresholds of its precondition."""
    terms = (n for n in m.walk(action.precondition) if isinstance(n, m.Atom | m.Function))
    return sorted(map(str, terms)), action.effects, action.ensures


def _chosen(repairer: ActionRepairer, reading: RepairCandidate, choose: Choose) -> RepairCandidate:
    """Let a person pick among the atoms that the data cannot tell apart."""
    editable, table, tree = repairer.editable, reading.table, reading.tree
    scanner = Scanner(table)
    for path, leaf in t.leaves(tree):
        if leaf._replace(blur=0.0) != editable.original(leaf):
            rivals = evidence.alternatives(table, tree, path, scanner)
            options = [tree, *(t.substituted(tree, path, rival) for rival in rivals)]
            tree = (
                options[choose([editable.text(option) for option in options])] if rivals else tree
            )
    return reading if tree == reading.tree else repairer.with_precondition(reading, tree)
