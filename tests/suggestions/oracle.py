"""Small random robots and tasks, and their verdicts from the skills' plain meaning."""

import random
from dataclasses import dataclass, replace
from itertools import product

from skillmend.gr1 import holds
from skillmend.suggestions import read_task
from skillmend.symbols import Skill, Skills
from tests.gr1 import explicit


@dataclass
class SkillRules(explicit.Rules):
    """A game whose moves come straight from `Skill.applies` and `Skills.after`."""

    skills: Skills

    def env_starts(self):
        return self._inputs(product(*self.skills.factors.values()), "env_init", None)

    def sys_starts(self, inputs):
        return [state for state in self._states(inputs) if self.holds("sys_init", state)]

    def env_moves(self, state):
        symbols = self._symbols(state)
        running = [skill for name, skill in self.skills.skills.items() if state[name]]
        outcomes = running[0].outcomes if running else [()]
        return self._inputs({self.skills.after(symbols, o) for o in outcomes}, "env_trans", state)

    def sys_moves(self, state, inputs):
        return [t for t in self._states(inputs) if self.holds("sys_trans", state, t)]

    def _symbols(self, state):
        return {symbol for symbol in self.skills.factor_of if state[symbol]}

    def _inputs(self, combinations, section, state):
        choices = [
            signals | {symbol: symbol in true for symbol in self.skills.factor_of}
            for true in combinations
            for signals in explicit.valuations(self.inputs)
        ]
        return [x for x in choices if self.holds(section, state or x, x)]

    def _states(self, inputs):
        skills, symbols = self.skills.skills, self._symbols(inputs)
        names = [None, *(name for name, skill in skills.items() if skill.applies(symbols))]
        return [inputs | {name: name == chosen for name in skills} for chosen in names]


def is_realizable(path, skills, fair=False):
    task = read_task(path, skills)
    lines = {
        section: [lambda s, t, line=line: holds(line.formula, s, t) for line in section_lines]
        for section, section_lines in task.sections()
    }

    def gives(name, outcome):
        def true_in(state):
            return {symbol for symbol in skills.factor_of if state[symbol]}

        return lambda s, t: not s[name] or true_in(t) == skills.after(true_in(s), outcome)

    for name, skill in skills.skills.items():
        if fair and len(skill.outcomes) > 1:
            lines["env_liveness"] += [gives(name, outcome) for outcome in skill.outcomes]
    signals = {v.name: v.values for v in task.inputs if v.name not in skills.factor_of}
    return explicit.is_realizable(SkillRules(signals, {}, lines, skills))


def without_one_part(suggestion):
    """Each suggestion that lacks one new skill, added conjunction or removed outcome."""
    for name in suggestion.new_skills:
        others = {other: s for other, s in suggestion.new_skills.items() if other != name}
        yield replace(suggestion, new_skills=others)
    for kind in ("added_pre", "removed_outcomes"):
        changes = getattr(suggestion, kind)
        for name, parts in changes.items():
            for part in parts:
                fewer = changes | {name: tuple(other for other in parts if other != part)}
                yield replace(suggestion, **{kind: fewer})


def random_problem(seed, folder):
    """Skills over two factors, and the path of a reactive task with a safety line."""
    rng = random.Random(seed)
    factors = {"p": ("p0", "p1", "p2"), "q": ("q0", "q1")}

    def terms():
        named = rng.choice([["p"], ["p"], ["q"], ["p", "q"]])
        return tuple(rng.choice(factors[name]) for name in named)

    skills = {
        f"s{i}": Skill(
            tuple(dict.fromkeys(terms() for _ in range(rng.choice([1, 1, 2])))),
            tuple(dict.fromkeys(terms() for _ in range(rng.choice([1, 1, 2])))),
        )
        for i in range(rng.randint(3, 4))
    }
    safety = rng.choice(["TRUE", "!(p2 & q1)", "call & call' & q1 -> q1'", "call' -> !s0'"])
    path = folder / f"task-{seed}.structuredslugs"
    path.write_text(
        f"[INPUT]\ncall\n[ENV_INIT]\np0 & q0\n[SYS_TRANS]\n{safety}\n[SYS_LIVENESS]\n"
        f"call -> {' & '.join(terms())}\n!call -> {' & '.join(terms())}\n"
    )
    return path, Skills(factors, skills)
