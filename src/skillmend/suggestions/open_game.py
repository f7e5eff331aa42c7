"""One game in which every change to the skills can be tried, so that it is built only once."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import combinations

from skillmend.gr1 import Specification
from skillmend.gr1.engines import Bdd
from skillmend.gr1.game import Fairness, Game, build_game
from skillmend.gr1.solver import solve
from skillmend.gr1.space import BddSpace, SolverLimits
from skillmend.suggestions.encoding import IntegerEncoding, encode
from skillmend.suggestions.suggestion import AddedPre, Change, NewSkill, RemovedOutcome
from skillmend.symbols import Conjunction, Skills


@dataclass(frozen=True)
class SkillProblem:
    """A task as `read_task` gives it, the skills that fall short of it, and the limits."""

    task: Specification
    skills: Skills
    fair: bool
    limits: SolverLimits
    strong_fair: bool = False

    def specification(self, skills: Skills) -> Specification:
        """The task joined with these or other skills."""
        return encode(self.task, skills, fair=self.fair, strong_fair=self.strong_fair)


class OpenGame:
    """The task's game with no preconditions, and with more that the system may ask for.

    Beside the skill, the system chooses a mode and an *effect*: for each factor a symbol, or none.
    In the mode "steered" the effect replaces the skill's own outcomes, and in the mode "new" no
    existing skill runs and the effect takes place. A set of skills is then just a set of states,
    those that the system is allowed to be in, and trying one changes no relation.

    Attributes:
        usual, steered, new: The states in each mode.
        existing: The states that the skills allow as they are.
        changeable: Those, and the states that the task's repair sections let a change allow.
        inputs: The variables that no new skill can control: signals, and input factors.
    """

    def __init__(self, problem: SkillProblem) -> None:
        self.problem, self.skills = problem, problem.skills
        self.encoding = encoding = IntegerEncoding(problem.task, problem.skills)
        self.mode = encoding.choice("mode", ("usual", "steered", "new"))
        self.effects = {
            factor: encoding.choice(f"{factor}_effect", ("", *symbols))
            for factor, symbols in self.skills.factors.items()
            if factor not in self.skills.inputs
        }
        task = encoding.task()
        outputs = (*task.outputs, self.mode, *self.effects.values())
        task = replace(task, outputs=outputs, phases=tuple(encoding.phases()))
        self.inputs = (*encoding.signals, *(encoding.factors[f] for f in self.skills.inputs))
        order = [[v] for v in (self.mode, encoding.skill, *self.inputs, *encoding.outputs)]
        order += [[v] for f, effect in self.effects.items() for v in (effect, encoding.factors[f])]
        self.space = space = BddSpace(order, problem.limits, sift=False)

        self.usual, self.steered, self.new = (space.where({self.mode.name: m}) for m in range(3))
        self.idle = space.where({encoding.skill.name: 0})
        self.new &= self.idle
        self.allows = cache(self._allows)
        self.outcome = cache(lambda symbols: space.compile(encoding.outcome(symbols)))
        self.anywhere_in = cache(lambda pre: space.compile(encoding.any(pre)))
        self.applicable = self.idle | space.any(
            self.holds((name,)) & self.anywhere_in(skill.pre)
            for name, skill in self.skills.skills.items()
        )
        self.existing = self.usual & self.applicable
        game = build_game(task, space)
        self._unfair = replace(game, env=game.env.only(self._effects()))
        self.game = self._without(())
        self.changeable = self._changeable(task)

    def holds(self, names: Iterable[str]) -> Bdd:
        """The states in which some symbols are true, or a skill runs."""
        return self.space.compile(self.encoding.all(names))

    def asks_for(self, outcome: Conjunction) -> Bdd:
        """The states in which the chosen effect is this outcome."""
        values = {effect.name: 0 for effect in self.effects.values()}
        for symbol in outcome:
            if effect := self.effects.get(self.skills.factor_of[symbol]):
                values[effect.name] = effect.labels.index(symbol)
        return self.space.where(values)

    def changed(self, changes: Iterable[Change]) -> tuple[Game, Bdd]:
        """The game and the allowed states of the skills after some changes."""
        allowed, removed = self.existing, []
        for change in changes:
            if isinstance(change, RemovedOutcome):
                removed.append(change)
            else:
                allowed |= self.allows(change)
        return self._without(removed) if removed else self.game, allowed

    def forbidden(self, states: Bdd) -> Bdd:
        """Those of some states that no change may allow."""
        return states & self.game.arena & ~self.changeable

    def wins(self, changes: Iterable[Change], within: Bdd | None = None) -> bool:
        """Whether the task is realizable after some changes."""
        game, allowed = self.changed(changes)
        return solve(game, allowed if within is None else allowed & within).realizable

    def following(self, steps: Bdd, game: Game | None = None) -> Bdd:
        """The states that the players can move to from some states or steps."""
        game = game or self.game
        moves = game.replies(game.env.among(steps))
        return self.space.unprime(self.space.eliminator(now=game.variables)(moves, moves))

    def reachable(self, allowed: Bdd, game: Game | None = None) -> Bdd:
        """The states that a play can reach if it keeps to the allowed ones."""
        reached = fresh = self.game.env_init & self.game.sys_init & allowed
        while fresh != self.space.false:
            fresh = self.following(fresh, game) & allowed & ~reached
            reached |= fresh
        return reached

    def symbols_of(self, states: Bdd) -> Bdd:
        """The combinations of symbols that occur in some states."""
        others = self.encoding.signals + self.game.outputs
        return self.space.eliminator(now=others)(states, states)

    @cached_property
    def never_seen(self) -> list[Conjunction]:
        """The pairs of symbols, of different factors, that the data never shows together."""
        factor_of = self.skills.factor_of
        seen = {pair for state in self.skills.seen for pair in combinations(sorted(state), 2)}
        pairs = combinations(sorted(factor_of), 2) if self.skills.seen else ()
        return [(a, b) for a, b in pairs if factor_of[a] != factor_of[b] and (a, b) not in seen]

    @cached_property
    def plausible(self) -> Bdd:
        """The states with no pair that is `never_seen`, and those that need no change to reach."""
        unseen = self.space.any(map(self.holds, self.never_seen))
        return ~unseen | self.symbols_of(self.reachable(self.existing))

    def _allows(self, change: NewSkill | AddedPre) -> Bdd:
        if isinstance(change, AddedPre):
            return self.usual & self.holds((change.skill, *change.terms))
        return self.new & self.asks_for(change.outcome) & self.anywhere_in(change.pre)

    def _changeable(self, task: Specification) -> Bdd:
        """Read the two repair sections of Pacheck et al.

        `[NOT_ALLOWED_REPAIR]` must hold of each step that a change adds. `[CHANGE_CONS]` relates
        what is changed to what it becomes: a new skill's start to its end, and some old start of a
        skill to an added one.
        """
        space, env = self.space, self.game.env
        if not (task.change_cons or task.not_allowed_repair):
            return space.true
        relation, rule = (
            space.all(space.compile(line.formula) for line in lines)
            for lines in (task.change_cons, task.not_allowed_repair)
        )
        forget = space.eliminator(now=self.game.variables)
        related = self.applicable & ~self.new | self.new & ~env.into(~relation)
        for name in self.skills.skills:
            runs = self.holds((name,))
            related |= runs & space.unprime(
                forget(runs & self.existing & self.game.arena, relation)
            )
        refused = (~related | env.into(~rule)) & self.game.arena
        return self.existing | ~space.eliminator(now=self.encoding.signals)(refused, refused)

    def _effects(self) -> Bdd:
        space = self.space
        own = self.idle & self.outcome(()) | space.any(
            self.holds((name,)) & space.any(map(self.outcome, skill.outcomes))
            for name, skill in self.skills.skills.items()
        )
        asked = space.true
        for factor, effect in self.effects.items():
            results = [space.compile(self.encoding.stays(factor))]
            results += [space.prime(self.holds((symbol,))) for symbol in effect.labels[1:]]
            asked &= space.any(space.where({effect.name: i}) & r for i, r in enumerate(results))
        return self.usual & own | ~self.usual & asked

    def _without(self, removed: Iterable[RemovedOutcome]) -> Game:
        """The game in which some outcomes never happen, and fairness speaks of the others."""
        gone, env, weak, strong = set(removed), self._unfair.env, [], []
        for name, skill in self.skills.skills.items():
            if len(skill.outcomes) == 1:
                continue
            runs = self.usual & self.holds((name,))
            kept = [o for i, o in enumerate(skill.outcomes) if RemovedOutcome(name, i) not in gone]
            if len(kept) < len(skill.outcomes):
                env = env.only(~runs | self.space.any(map(self.outcome, kept)))
            if len(kept) > 1 and self.problem.strong_fair:
                strong += [Fairness(runs, runs & self.outcome(outcome)) for outcome in kept]
            elif len(kept) > 1 and self.problem.fair:
                weak += [~runs | self.outcome(outcome) for outcome in kept]
        assumptions = (*self._unfair.assumptions, *weak)
        return replace(self._unfair, env=env, assumptions=assumptions, fairness=tuple(strong))
