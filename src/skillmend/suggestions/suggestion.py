"""Changes to a robot's skills, one at a time and as the suggestion that a user sees."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace

from skillmend.suggestions.encoding import fresh_name, in_words
from skillmend.suggestions.likeness import Likeness
from skillmend.symbols import Conjunction, Skill, Skills

_MOST_CONJUNCTIONS_SAID = 3


@dataclass(frozen=True)
class NewSkill:
    """A skill to add, with one outcome."""

    pre: tuple[Conjunction, ...]
    outcome: Conjunction


@dataclass(frozen=True)
class AddedPre:
    """A further condition in which a skill may start."""

    skill: str
    terms: Conjunction


@dataclass(frozen=True)
class RemovedOutcome:
    """An outcome, by its index, that a skill must never have."""

    skill: str
    index: int


Change = NewSkill | AddedPre | RemovedOutcome


@dataclass(frozen=True)
class Suggestion:
    """Changes to the skills that make a task realizable, none of which can be dropped.

    Attributes:
        new_skills: Skills to add.
        added_pre: For some skills, further conjunctions in which they must be able to start.
        removed_outcomes: For some skills, the indices of outcomes that must never happen.
        unseen: Symbols that were never seen together but that this suggestion leads to, if it
            cannot do without such a state. It may then be physically impossible.
        sentences: Each change in words.
        novelty: How far the changes depart from the existing skills; 0 for a move between two
            symbols that some skill already joins.
    """

    new_skills: Mapping[str, Skill]
    added_pre: Mapping[str, tuple[Conjunction, ...]]
    removed_outcomes: Mapping[str, tuple[int, ...]]
    unseen: Conjunction = ()
    sentences: tuple[str, ...] = field(default=(), compare=False, repr=False)
    novelty: int = field(default=0, compare=False, repr=False)

    @property
    def size(self) -> int:
        """The number of new skills, added conjunctions and removed outcomes."""
        changed = (*self.added_pre.values(), *self.removed_outcomes.values())
        return len(self.new_skills) + sum(map(len, changed))

    @property
    def rank(self) -> tuple[bool, int, int, int]:
        """Sorts the best first: without unseen states, then small, familiar and short to state."""
        stated = [*self.added_pre.values(), *(s.pre + s.outcomes for s in self.new_skills.values())]
        length = sum(len(terms) for part in stated for terms in part)
        return bool(self.unseen), self.size, self.novelty, length

    def apply(self, skills: Skills) -> Skills:
        """The skills with these changes made."""
        changed = dict(skills.skills)
        for name, conjunctions in self.added_pre.items():
            changed[name] = replace(changed[name], pre=changed[name].pre + conjunctions)
        for name, removed in self.removed_outcomes.items():
            kept = tuple(o for i, o in enumerate(changed[name].outcomes) if i not in removed)
            changed[name] = replace(changed[name], outcomes=kept, counts=())
        return replace(skills, skills={**changed, **self.new_skills})

    def describe(self) -> str:
        """The changes in words, one a line."""
        mark = [f"(leads to {' & '.join(self.unseen)}, never seen together)"] * bool(self.unseen)
        return "\n".join([*self.sentences, *mark])


def as_suggestion(changes: Iterable[Change], skills: Skills, taken: Collection[str]) -> Suggestion:
    """Gather changes. New skills with the same outcome become one, under a name not `taken`."""
    starts: dict[Conjunction, tuple[Conjunction, ...]] = defaultdict(tuple)
    added: dict[str, tuple[Conjunction, ...]] = defaultdict(tuple)
    removed: dict[str, tuple[int, ...]] = defaultdict(tuple)
    sentences, likeness, novelty = [], Likeness(skills), 0
    for change in sorted(changes, key=repr):
        match change:
            case NewSkill(pre, outcome):
                starts[outcome] += tuple(terms for terms in pre if terms not in starts[outcome])
            case AddedPre(name, terms):
                added[name] += (terms,)
                novelty += 1 + max(likeness.novelty(terms, o) for o in skills.skills[name].outcomes)
                sentences.append(f"let {name} also start from {in_words([terms], 'any state')}")
            case RemovedOutcome(name, index):
                removed[name] += (index,)
                novelty += 1
                outcome_words = in_words([skills.skills[name].outcomes[index]], "no change")
                sentences.append(f"make {name} never end in {outcome_words}")
    new_skills: dict[str, Skill] = {}
    for outcome, pre in starts.items():
        name = fresh_name("_".join(("to", *outcome)), {*taken, *new_skills})
        new_skills[name] = Skill(pre, (outcome,))
        novelty += max(likeness.novelty(terms, outcome) for terms in pre)
        goal = in_words([outcome], "no change")
        sentences.append(f"add a skill that leads to {goal}, from {_start_in_words(pre, skills)}")
    return Suggestion(new_skills, dict(added), dict(removed), (), tuple(sentences), novelty)


def _start_in_words(pre: tuple[Conjunction, ...], skills: Skills) -> str:
    if len(pre) <= _MOST_CONJUNCTIONS_SAID:
        return in_words(pre, "any state")
    lenders = [
        name for name, skill in skills.skills.items() if skill.pre and {*skill.pre} <= {*pre}
    ]
    for name in lenders:
        if {*skills.skills[name].pre} == {*pre}:
            return f"where {name} can start"
    if {terms for name in lenders for terms in skills.skills[name].pre} == {*pre}:
        return f"where {' or '.join(lenders)} can start"
    return in_words(pre, "any state")
