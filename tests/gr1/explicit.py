"""An explicit-state solver and checker for GR(1) games. Nothing here uses a decision diagram."""

import random
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from skillmend.gr1 import holds
from skillmend.gr1.machine import Machine, Position


@dataclass
class Rules:
    """Variables as {name: values}, and for each section its predicates of (state, next state)."""

    inputs: dict
    outputs: dict
    lines: dict

    def holds(self, section, now, following=None):
        return all(line(now, following) for line in self.lines[section])

    def liveness(self, section):
        return self.lines[section] or [lambda *_: True]

    def env_starts(self):
        return [x for x in valuations(self.inputs) if self.holds("env_init", x)]

    def sys_starts(self, inputs):
        states = (inputs | y for y in valuations(self.outputs))
        return [state for state in states if self.holds("sys_init", state)]

    def env_moves(self, state):
        return [x for x in valuations(self.inputs) if self.holds("env_trans", state, x)]

    def sys_moves(self, state, inputs):
        states = (inputs | y for y in valuations(self.outputs))
        return [following for following in states if self.holds("sys_trans", state, following)]


def rules_of(specification):
    def predicate(line):
        return lambda now, following: holds(line.formula, now, following)

    return Rules(
        {variable.name: variable.values for variable in specification.inputs},
        {variable.name: variable.values for variable in specification.outputs},
        {section: list(map(predicate, lines)) for section, lines in specification.sections()},
    )


def valuations(variables):
    return [dict(zip(variables, values, strict=True)) for values in product(*variables.values())]


def key(state):
    return tuple(sorted((name, int(value)) for name, value in state.items()))


def is_realizable(rules, robotics=False):
    """The three nested fixed points, as printed, over the states that a play can reach."""
    starts = [rules.sys_starts(inputs) for inputs in rules.env_starts()]
    goals, assumptions = rules.liveness("sys_liveness"), rules.liveness("env_liveness")
    moves, pending = {}, [state for states in starts for state in states]
    while pending:
        if key(state := pending.pop()) not in moves:
            replies = [rules.sys_moves(state, inputs) for inputs in rules.env_moves(state)]
            pending += [following for options in replies for following in options]
            moves[key(state)] = [
                [
                    (key(t), [j(state, t) for j in goals], [a(state, t) for a in assumptions])
                    for t in options
                ]
                for options in replies
            ]

    def fixed_point(step, states):
        while (following := step(states)) != states:
            states = following
        return states

    def waiting(z, j, y, i):
        def is_good(x, t, met, fair):
            return (met[j] and t in z) or t in y or (not fair[i] and t in x)

        def step(x):
            return {s for s in moves if all(any(is_good(x, *t) for t in o) for o in moves[s])}

        return fixed_point(step, set(moves))

    def reaching(z, j):
        def step(y):
            return set().union(*(waiting(z, j, y, i) for i in range(len(assumptions))))

        return fixed_point(step, set())

    def step(z):
        return set.intersection(*(reaching(z, j) for j in range(len(goals))))

    winning = fixed_point(step, set(moves))
    return all((all if robotics else any)(key(s) in winning for s in states) for states in starts)


def check_strategy(rules, machine, robotics=False, fairness=()):
    """Every start and move of the environment has a safe reply, and every fair cycle the goals."""
    states = [position.state for position in machine.positions]
    starts = states[: machine.initial]
    assert all(rules.holds("env_init", s) and rules.holds("sys_init", s) for s in starts)
    if robotics:
        allowed = {key(s) for inputs in rules.env_starts() for s in rules.sys_starts(inputs)}
        assert set(map(key, starts)) == allowed
    else:
        assert _inputs(rules, starts) == sorted(map(key, rules.env_starts()))
    for state, successors in zip(states, machine.successors, strict=True):
        following = [states[i] for i in successors]
        assert _inputs(rules, following) == sorted(map(key, rules.env_moves(state)))
        assert all(rules.holds("sys_trans", state, t) for t in following)
    assert all(s[name] in values for s in states for name, values in rules.outputs.items())
    edges = [(i, j) for i, successors in enumerate(machine.successors) for j in successors]
    for goal in rules.liveness("sys_liveness"):
        missing = [(i, j) for i, j in edges if not goal(states[i], states[j])]
        assert not _has_cycle(states, missing, rules.liveness("env_liveness"), fairness)


def uncooperative_nodes(rules, machine):
    """The nodes from which no endless play meets every assumption infinitely often."""
    states = [position.state for position in machine.positions]
    edges = [(i, j) for i, successors in enumerate(machine.successors) for j in successors]
    hopeful = _on_cycles(states, edges, rules.liveness("env_liveness"))
    while more := {i for i, j in edges if j in hopeful} - hopeful:
        hopeful |= more
    return set(range(len(states))) - hopeful


def living_states(rules):
    """The states from which the assumptions could be kept, were the system free to do anything."""
    states = valuations(rules.inputs | rules.outputs)
    index = {key(state): i for i, state in enumerate(states)}
    successors = [
        [index[key(x | y)] for x in rules.env_moves(state) for y in valuations(rules.outputs)]
        for state in states
    ]
    free = Machine((), (), [Position(state, 0) for state in states], successors, 0)
    doomed = uncooperative_nodes(rules, free)
    return {state for state, i in index.items() if i not in doomed}


def check_counter_strategy(rules, machine, robotics=False):
    """Every safe reply is covered, and every cycle keeps the assumptions but misses a goal."""
    positions = machine.positions
    states = [position.state for position in positions]

    def check_choice(indices, legal_inputs, replies):
        (inputs,) = set(_inputs(rules, [states[i] for i in indices]))
        assert inputs in map(key, legal_inputs)
        covered = sorted(key(states[i]) for i in indices if not positions[i].dead_end)
        assert covered == sorted(map(key, replies(dict(inputs))))

    if robotics:
        starts = states[: machine.initial]
        assert starts
        assert all(rules.holds("env_init", s) and rules.holds("sys_init", s) for s in starts)
    else:
        check_choice(range(machine.initial), rules.env_starts(), rules.sys_starts)
    for position, successors in zip(positions, machine.successors, strict=True):
        if not position.dead_end:
            state = position.state
            check_choice(
                successors, rules.env_moves(state), lambda x, s=state: rules.sys_moves(s, x)
            )
    edges = [
        (i, j) for i, js in enumerate(machine.successors) for j in js if not positions[j].dead_end
    ]
    assert not _has_cycle(states, edges, rules.liveness("sys_liveness"))
    for assumption in rules.lines["env_liveness"]:
        unmet = [(i, j) for i, j in edges if not assumption(states[i], states[j])]
        assert not _has_cycle(states, unmet, [])


def _inputs(rules, states):
    return sorted(key({name: state[name] for name in rules.inputs}) for state in states)


def _has_cycle(states, edges, conditions, fairness=()):
    return bool(_on_cycles(states, edges, conditions, fairness))


def _on_cycles(states, edges, conditions, fairness=()):
    """The nodes of cycles with an edge for each condition, and a response to each trigger met."""
    if not edges:
        return set()
    graph = coo_array((np.ones(len(edges)), np.array(edges).T), shape=(len(states), len(states)))
    _, component = connected_components(graph, connection="strong")
    inner = [(i, j) for i, j in edges if component[i] == component[j]]
    for trigger, response in fairness:
        answered = {component[i] for i, j in inner if response(states[i], states[j])}
        fair = [(i, j) for i, j in inner if component[i] in answered or not trigger(states[i])]
        if len(fair) < len(inner):
            return _on_cycles(states, fair, conditions, fairness)
    cycles = {component[i] for i, _ in inner}
    for condition in conditions:
        cycles &= {component[i] for i, j in inner if condition(states[i], states[j])}
    return {i for i, _ in inner if component[i] in cycles}


def random_game(seed):
    """The text of a small game, and its rules as Python expressions that no parser of ours read."""
    rng = random.Random(seed)
    inputs = {"a": range(2)} | rng.choice([{}, {"b": range(2)}, {"m": range(1, 4)}])
    outputs = {"c": range(2)} | rng.choice([{"d": range(2)}, {"n": range(3)}, {"n": range(2, 7)}])
    values = inputs | outputs

    def mention(name, primed):
        return name + "'" * primed, f"{'t' if primed else 's'}['{name}']"

    def formula(pool, depth):
        if depth:
            (a, python_a), (b, python_b) = (
                formula(pool, depth - 1),
                formula(pool, rng.randrange(depth)),
            )
            operator = rng.choice(["&", "|", "|", "->", "<->", "^"])
            python = {"->": "<=", "<->": "=="}.get(operator, operator)
            return f"({a} {operator} {b})", f"(bool({python_a}) {python} bool({python_b}))"
        name, primed = rng.choice(pool)
        text, python = mention(name, primed)
        if name not in "mn":
            return rng.choice([(text, python), (f"!{text}", f"(not {python})")])
        relation = rng.choice(["=", "!=", "<", "<=", ">", ">="])
        other, python_other = [str(rng.choice(values[name]))] * 2
        if rng.random() < 0.5:
            other, python_other = mention(*rng.choice([p for p in pool if p[0] in "mn"]))
            text, python = (f"{side} + {seed % 3}" for side in (text, python))
        python_relation = "==" if relation == "=" else relation
        return f"({text} {relation} {other})", f"({python} {python_relation} {python_other})"

    now = [(name, False) for name in values]
    everything = now + [(name, True) for name in values]
    shapes = {  # The variables that a line may use, the most lines, and the depths of a line.
        "env_init": (now[: len(inputs)], 1, (0, 1)),
        "sys_init": (now, 1, (0, 1)),
        "env_trans": (now + [(name, True) for name in inputs] * 2, 1, (1, 2)),
        "sys_trans": (everything + [(name, True) for name in outputs] * 3, 3, (1, 2)),
        "env_liveness": (everything, 2, (0, 1)),
        "sys_liveness": (everything, 3, (0, 1)),
    }
    text, lines = "", {}
    for header, variables in (("INPUT", inputs), ("OUTPUT", outputs)):
        declared = (n + f":{v[0]}...{v[-1]}" * (n in "mn") for n, v in variables.items())
        text += "\n".join([f"[{header}]", *declared, ""])
    for section, (pool, most, depths) in shapes.items():
        drawn = [formula(pool, rng.choice(depths)) for _ in range(rng.randint(0, most))]
        text += "\n".join([f"[{section.upper()}]", *(line for line, _ in drawn), ""])
        lines[section] = [eval(f"lambda s, t: {python}") for _, python in drawn]
    return text, Rules(inputs, outputs, lines)
