"""A log sorted by action, and matched against a domain."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import chain
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from skillmend import logic
from skillmend.errors import InputError, did_you_mean
from skillmend.geometry import Floats
from skillmend.pddl import model as m
from skillmend.predicates import ActionModel, Batch, Binding, Situation, Template, truth
from skillmend.repair.checking.vocabulary import Vocabulary
from skillmend.state import Observation, State

Bools: TypeAlias = NDArray[np.bool_]
Moment: TypeAlias = Literal["before", "after"]

_NOTHING_KNOWN = State()


@dataclass(frozen=True)
class Log:
    """Observations, the domain that they are judged by, and the templates that read poses."""

    domain: m.Domain
    observations: Sequence[Observation]
    templates: Mapping[str, Template]

    def by_action(self) -> list["Attempts"]:
        """The attempts at each action that occurs, in the domain's order."""
        rows = defaultdict(list)
        for observation in self.observations:
            rows[self._action_of(observation).name].append(observation)
        actions = [action for action in self.domain.actions.values() if action.name in rows]
        return [
            Attempts(self, action, self.vocabulary.translated(action, rows[action.name]))
            for action in actions
        ]

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(self.domain, self.observations)

    @cached_property
    def types(self) -> dict[str, tuple[str, ...]]:
        """Each object's types. Logs give none, so they come from the places where it appears."""
        found: dict[str, set[str]] = defaultdict(set)
        calls = {(self._action_of(o).parameters, o.args) for o in self.observations}
        signatures = {**self.domain.functions, **self.domain.predicates}
        keys = self.vocabulary.facts | self.vocabulary.values
        for parameters, objects in [*calls, *((signatures.get(k[0], ()), k[1:]) for k in keys)]:
            for parameter, name in zip(parameters, objects, strict=False):
                found[name].add(parameter.types[0] if len(parameter.types) == 1 else "object")
        return {**{name: tuple(types) for name, types in found.items()}, **self.domain.constants}

    def _action_of(self, observation: Observation) -> m.Action:
        actions, name = self.domain.actions, observation.action
        if not name and len(actions) == 1:
            name = next(iter(actions))
        if not name:
            cause = f"no action is named, and the domain has {len(actions)}; add an 'action' column"
        elif name not in actions:
            cause = f"the domain has no action '{name}'{did_you_mean(name, actions)}"
        elif observation.args and len(observation.args) != len(actions[name].parameters):
            wanted = " ".join(p.name for p in actions[name].parameters) or "no arguments"
            cause = f"'{name}' takes {wanted}, but the log gives {' '.join(observation.args)}"
        else:
            return actions[name]
        raise InputError(cause, observation.path, observation.line)


@dataclass(frozen=True)
class Attempts:
    """Every observation of one action, as columns."""

    log: Log
    action: m.Action
    observations: Sequence[Observation]
    _situations: dict[tuple[Moment, int], Situation] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.observations)

    @cached_property
    def bindings(self) -> list[Binding]:
        """Each row's arguments. Where the log names none, a parameter stands for itself."""
        names = [parameter.name for parameter in self.action.parameters]
        calls = {observation.args for observation in self.observations}
        shared = {args: dict(zip(names, args or names, strict=True)) for args in calls}
        return [shared[observation.args] for observation in self.observations]

    @cached_property
    def before(self) -> Batch:
        return self._batch([o.before for o in self.observations], "before")

    @cached_property
    def after(self) -> Batch:
        states = [observation.after or _NOTHING_KNOWN for observation in self.observations]
        return self._batch(states, "after")

    @cached_property
    def succeeded(self) -> Bools:
        return np.array([bool(observation.success) for observation in self.observations])

    @cached_property
    def inferred(self) -> Bools:
        """The rows whose outcome was read from the change of state."""
        return np.array([observation.inferred for observation in self.observations])

    def truth(self, formula: m.Formula, moment: Moment = "before") -> Floats:
        """1, 0 or NaN for each row."""
        return truth(formula, getattr(self, moment))

    def _batch(self, states: Sequence[State], moment: Moment) -> Batch:
        model = ActionModel(self.log.domain, self.log.templates)

        @cache
        def situation(row: int) -> logic.Situation:
            objects = self.situation(row, moment).objects
            return model.situation(states[row], objects, list(self.bindings[row].values()))

        return Batch(states, self.bindings, model.templates, situation=situation)

    def unrecorded(self, column: Floats) -> Bools:
        """The rows of the files in which a column is unknown from start to end."""
        known_in_file = np.bincount(self._files, ~np.isnan(column)) > 0
        return np.asarray(~known_in_file[self._files])

    def situation(self, row: int, moment: Moment = "before") -> Situation:
        """One row's state. Quantifiers range over the constants and the objects that it names."""
        if (moment, row) not in self._situations:
            log, states = self.log, (self.before.states[row], self.after.states[row])
            keys = (key for s in states for key in chain(s.facts, s.false_facts, s.values))
            named = chain(
                log.domain.constants, self.observations[row].args, *(s.poses for s in states)
            )
            names = sorted({*named, *(name for key in keys for name in key[1:])})
            objects = {name: log.types.get(name, ("object",)) for name in names}
            state = states[moment == "after"]
            self._situations[moment, row] = Situation(log.domain, state, objects, log.templates)
        return self._situations[moment, row]

    @cached_property
    def _files(self) -> NDArray[np.intp]:
        numbers: dict[str | None, int] = {}
        return np.array([numbers.setdefault(o.path, len(numbers)) for o in self.observations])
