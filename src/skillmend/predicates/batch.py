"""Many states as columns, so that a template is evaluated on all of them at once."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, groupby
from typing import TypeAlias

import numpy as np

from skillmend.geometry import Floats, Pose
from skillmend.pddl.model import Atom, Function
from skillmend.predicates.bodies import Bodies
from skillmend.predicates.templates import TEMPLATES, Template
from skillmend.state import Key, State

Binding: TypeAlias = Mapping[str, str]
"""The object for each variable. A term that it leaves out stands for itself."""

_NO_POSE = (math.nan,) * 7
_NO_SIZE = (0.0,) * 3


def ground(term: Atom | Function, binding: Binding) -> Key:
    """The key under which a state holds an atom or a function."""
    return (term.name, *[binding.get(arg, arg) for arg in term.args])


@dataclass(frozen=True)
class Batch:
    """n states, each with the arguments of an action. In every column, unknown is NaN.

    Either each row has a state of its own, or there is one state and the rows differ in the
    columns of `poses`, `values` and `facts`, as a sampler's draws do.

    Attributes:
        states: n states, or one.
        bindings: The action's arguments in each of `states`.
        poses: For some objects, (n, 7) poses that replace the state's.
        values: For some functions, n values that replace the state's.
        facts: For some facts, n truths that replace the state's.
    """

    states: Sequence[State]
    bindings: Sequence[Binding]
    templates: Mapping[str, Template] = field(default_factory=lambda: TEMPLATES)
    poses: Mapping[str, Floats] = field(default_factory=dict)
    values: Mapping[Key, Floats] = field(default_factory=dict)
    facts: Mapping[Key, Floats] = field(default_factory=dict)
    _functions: dict[Function, Floats] = field(default_factory=dict, init=False, repr=False)
    _bodies: dict[str, Bodies] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        drawn = chain(self.poses.values(), self.values.values(), self.facts.values())
        return len(next(drawn, self.states))

    def row(self, index: int) -> tuple[State, Binding]:
        """One row as a state of its own."""
        if not (self.poses or self.values or self.facts):
            return self.states[index], self.bindings[index]
        state = self.states[0]
        true = {fact for fact, column in self.facts.items() if column[index]}
        false = self.facts.keys() - true
        drawn = replace(
            state,
            poses={**state.poses, **{o: Pose(*p[index].tolist()) for o, p in self.poses.items()}},
            values={**state.values, **{k: float(v[index]) for k, v in self.values.items()}},
            facts=state.facts - false | true,
            false_facts=frozenset() if state.complete else state.false_facts - true | false,
            unoriented=state.unoriented - self.poses.keys(),
        )
        return drawn, self.bindings[0]

    def fact(self, atom: Atom) -> Floats:
        """1 where the states list an atom as true, and 0 where as false."""
        keys = self._keys(atom)
        if atom.name == "=":
            return self._column([key[1] == key[2] for key in keys])
        if keys and keys[0] in self.facts:
            return np.asarray(self.facts[keys[0]], dtype=float)
        return self._column(list(map(State.holds, self.states, keys)))

    def function(self, function: Function) -> Floats:
        """A function's values: the states' own, or else those that its template computes."""
        if function not in self._functions:
            values = self._logged(function)
            template = self.templates.get(function.name)
            if template and template.symmetric and self.value_keys:
                swapped = self._logged(Function(function.name, function.args[::-1]))
                values = np.where(np.isnan(values), swapped, values)
            missing = np.isnan(values)
            if missing.any() and (computed := self.computed(function)) is not None:
                values = np.where(missing, computed, values)
            self._functions[function] = values
        return self._functions[function]

    def computed(self, function: Function) -> Floats | None:
        """A function's values from poses alone, or None if no template computes it."""
        template = self.templates.get(function.name)
        if template is None or template.arity != len(function.args):
            return None
        bodies = [self.bodies(arg) for arg in function.args]
        if any(np.isnan(body.poses[:, 0]).all() for body in bodies):
            return None
        return template.values(*bodies)

    def bodies(self, term: str) -> Bodies:
        """The poses and sizes of what a variable or an object's name stands for."""
        if term not in self._bodies:
            self._bodies[term] = self._gather([b.get(term, term) for b in self.bindings])
        return self._bodies[term]

    @cached_property
    def value_keys(self) -> set[Key]:
        """Every key under which some state has a value."""
        return set().union(*self._value_layouts)

    def _logged(self, function: Function) -> Floats:
        keys = {ground(function, binding) for binding in self._distinct_bindings.values()}
        if drawn := keys & self.values.keys():
            return self.values[drawn.pop()]
        if keys.isdisjoint(self.value_keys):
            return np.full(len(self), np.nan)
        if len(keys) == 1 and len(self._value_layouts) == 1 < len(self.states):
            return self._value_table[:, self._value_layouts[0].index(keys.pop())]
        rows = zip(self.states, self._keys(function), strict=True)
        return self._column([state.values.get(key) for state, key in rows])

    @cached_property
    def _value_layouts(self) -> list[tuple[Key, ...]]:
        """The keys of the states' values, in order. A log usually has the same in every row."""
        runs = groupby(tuple(state.values) for state in self.states)
        return list(dict.fromkeys(layout for layout, _ in runs))

    @cached_property
    def _value_table(self) -> Floats:
        return self._table([s.values.values() for s in self.states], len(self._value_layouts[0]))

    @cached_property
    def _bystanders(self) -> list[Bodies]:
        layouts = [(id(b), tuple(s.poses)) for s, b in zip(self.states, self.bindings, strict=True)]
        by_layout = {
            (call, posed): [
                name
                for name in dict.fromkeys([*posed, *self.poses])
                if name not in self._distinct_bindings[call].values()
            ]
            for call, posed in set(layouts)
        }
        others = [by_layout[layout] for layout in layouts] if any(by_layout.values()) else []
        places = range(max(map(len, others), default=0))
        return [self._gather([n[i] if i < len(n) else "" for n in others]) for i in places]

    def _gather(self, names: list[str]) -> Bodies:
        rows = list(zip(self.states, names, strict=True))
        if names and names[0] in self.poses:
            poses, oriented = self.poses[names[0]], [True]
        else:
            poses = self._table([state.poses.get(name, _NO_POSE) for state, name in rows], 7)
            oriented = [name not in state.unoriented for state, name in rows]
        sizes = self._table([state.sizes.get(name, _NO_SIZE) for state, name in rows], 3)
        return Bodies(poses, sizes, self._column(oriented) > 0, lambda: self._bystanders)

    def _keys(self, term: Atom | Function) -> list[Key]:
        distinct = {identity: ground(term, b) for identity, b in self._distinct_bindings.items()}
        if len(distinct) == 1:
            return [*distinct.values()] * len(self.bindings)
        return [distinct[id(binding)] for binding in self.bindings]

    @cached_property
    def _distinct_bindings(self) -> dict[int, Binding]:
        """Rows with the same arguments usually share one binding, which is then grounded once."""
        return {id(binding): binding for binding in self.bindings}

    def _column(self, cells: Sequence[float | None]) -> Floats:
        return np.broadcast_to(np.array(cells, dtype=float), len(self))

    def _table(self, rows: Sequence[Collection[float]], width: int) -> Floats:
        cells = np.fromiter(chain.from_iterable(rows), float, width * len(rows))
        return np.broadcast_to(cells.reshape(-1, width), (len(self), width))
