"""From a log of skills run at random to factors, symbols and partitioned skills."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from skillmend.errors import InputError, listed, warn
from skillmend.progress import Progress
from skillmend.state import Key, Observation
from skillmend.symbols.attempts import ActionEvidence, Assignment, SymbolicLog, action_of
from skillmend.symbols.factors import Factor, find_symbols, group_traces, without_glitches
from skillmend.symbols.facts import beyond_facts
from skillmend.symbols.grounding import UNCOVERED, FactorGrounding, SymbolGrounding
from skillmend.symbols.naming import Namer, factor_words, symbol_words
from skillmend.symbols.partition import partition
from skillmend.symbols.preconditions import learn_precondition, without_overlap
from skillmend.symbols.signals import with_inputs
from skillmend.symbols.skills import Conjunction, Skill, Skills
from skillmend.symbols.thresholds import best_split
from skillmend.symbols.traces import Trace, read_traces, with_levels, without_nested_levels

_MOST_THRESHOLDS = 8
_GLITCHES = 0.02  # A variable that moves in a smaller share of the attempts may only be misread.


@dataclass(frozen=True)
class _IndexedSkill:
    """A skill before naming: its factors and symbols are indices."""

    action: Key
    pre: Sequence[Assignment]
    outcomes: Counter[Assignment]


def learn_skills(
    observations: Sequence[Observation],
    *,
    components: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Skills:
    """Learn symbols, and skills in terms of them, from observations of a robot acting at random.

    This is the symbol generation of Konidaris et al. (2018), as Pacheck et al. (2023, section
    3.2) use it. We find the symbols first and then partition the actions over them, so that
    exactly one symbol of each factor holds, and nothing depends on the variables' units.

    Args:
        observations: The attempts, in the order in which they were made.
        components: How many components to keep of each camera. By default, those that stand out.
        seed: The seed of the analysis of images, and of the choice of kernels.
        progress: Called with the number of variables and actions done, and their total.
    """
    if not any(observation.after for observation in observations):
        raise InputError("symbols are learned from effects, but no observation has a state after")
    numbers = {key: n for n, key in enumerate(sorted(set(map(action_of, observations))))}
    actions = np.array([numbers[action_of(observation)] for observation in observations])
    traces = read_traces(observations, actions, components, seed)
    report = progress or (lambda done, total: None)
    for index, trace in enumerate(traces):
        traces[index] = with_levels(trace, actions)
        report(index + 1, len(traces) + len(numbers))

    random = np.random.default_rng(seed)
    traces = without_nested_levels(traces)
    groups = group_traces(traces, actions)
    factors = without_glitches([find_symbols(group, actions, random) for group in groups], actions)
    factors = with_inputs(factors, actions) if factors else []
    has_refusals = any(o.success is False or o.applicable is not None for o in observations)
    factors = beyond_facts(factors, actions, has_refusals=has_refusals)
    log = SymbolicLog(observations, factors)
    for _ in range(_MOST_THRESHOLDS):
        if (finer := best_split(log, factors, traces)) is None:
            break
        factors = with_inputs(finer, actions)
        log = SymbolicLog(observations, factors)
    if all(factor.is_static for factor in factors):
        cause = "no action changes a variable beyond its noise, to values that recur"
        raise InputError(f"there are no symbols to learn: {cause}")

    indexed = []
    for index, action in enumerate(log.actions):
        indexed += _skills_of(action, log.evidence(action), factors)
        report(len(traces) + index + 1, len(traces) + len(numbers))
    skills = _named(factors, indexed, log)
    _warn_of_gaps(log, indexed, traces, skills)
    return skills


def _skills_of(
    action: Key, evidence: ActionEvidence, factors: Sequence[Factor]
) -> list[_IndexedSkill]:
    """An action's skills. No state, seen or not, satisfies the preconditions of two of them."""
    sizes = [len(factors[index].regions) for index in evidence.factors]
    columns = evidence.factors.tolist()
    visits = evidence.tally(evidence.state_of >= 0)[:, 0]
    indexed: list[_IndexedSkill] = []
    claimed: list[Assignment] = []
    for part in partition(evidence):
        pre = learn_precondition(evidence.states, visits, part.states, sizes, evidence.changed)
        pre = without_overlap(pre, claimed, evidence.states)
        claimed += pre
        pre = [tuple((columns[column], symbol) for column, symbol in terms) for terms in pre]
        indexed.append(_IndexedSkill(action, pre, part.outcomes))
    return indexed


def _named(factors: Sequence[Factor], indexed: Sequence[_IndexedSkill], log: SymbolicLog) -> Skills:
    """Name everything. A factor that no skill changes is kept only if some skill depends on it."""
    used = {factor for skill in indexed for terms in skill.pre for factor, _ in terms}
    kept = [
        i
        for i, factor in enumerate(factors)
        if i in used or factor.is_input or not factor.is_static
    ]
    name_factor, name = Namer(), Namer()
    repeats = Counter(skill.action for skill in indexed)
    numbers: Counter[Key] = Counter()
    skill_names = []
    for skill in indexed:
        numbers[skill.action] += 1
        suffix = [numbers[skill.action]] if repeats[skill.action] > 1 else []
        skill_names.append(name(*skill.action, *suffix))

    grounded, symbols = {}, {}
    for index, words in zip(kept, factor_words([factors[i] for i in kept]), strict=True):
        factor, factor_name = factors[index], name_factor(*words)
        symbols[index] = [name(*words) for words in symbol_words(factor, factor_name)]
        variables = tuple(trace.variable for trace in factor.traces)
        regions = dict(zip(symbols[index], factor.regions, strict=True))
        grounded[factor_name] = FactorGrounding(variables, regions)

    def conjunction(terms: Iterable[tuple[int, int]]) -> Conjunction:
        return tuple(symbols[f][s] for f, s in terms if f in symbols and s >= 0)

    skills = {}
    for skill_name, skill in zip(skill_names, indexed, strict=True):
        outcomes, counts = zip(*skill.outcomes.most_common(), strict=True)
        action = () if skill.action == (skill_name,) else skill.action
        pre = tuple(map(conjunction, skill.pre))
        skills[skill_name] = Skill(pre, tuple(map(conjunction, outcomes)), action, counts)
    states = np.unique(np.concatenate([log.before, log.after]), axis=0).tolist()
    seen = dict.fromkeys(frozenset(conjunction(enumerate(state))) for state in states)
    return Skills(
        {factor_name: tuple(factor.regions) for factor_name, factor in grounded.items()},
        skills,
        conjunction(enumerate(log.before[0].tolist())),
        tuple(state for state in seen if state),
        SymbolGrounding(grounded),
        tuple(name for name, index in zip(grounded, kept, strict=True) if factors[index].is_input),
    )


def _warn_of_gaps(
    log: SymbolicLog,
    indexed: Sequence[_IndexedSkill],
    traces: Sequence[Trace],
    skills: Skills,
) -> None:
    """Warn of the attempts, actions and variables that the model leaves out."""
    gaps = []
    stray = (log.before == UNCOVERED).any(axis=1)
    if unused := sum(r is None or bad for r, bad in zip(log.results, stray.tolist(), strict=True)):
        gaps.append(f"{unused} attempts are left out, for a reading that is missing or stray")
    learned = {skill.action for skill in indexed}
    if idle := [" ".join(action) for action in log.actions if action not in learned]:
        gaps.append(f"no skill comes of {_quoted(idle)}, for want of a success with a state after")
    assert skills.grounding is not None
    kept = {
        variable for factor in skills.grounding.factors.values() for variable in factor.variables
    }
    left_out = [trace for trace in traces if trace.variable not in kept]
    if loose := [trace.variable.label for trace in left_out if not trace.levels]:
        gaps.append(f"no symbol covers {_quoted(loose)}, for want of values that recur")
    if moving := [t.variable.label for t in left_out if t.levels and t.moves.mean() > _GLITCHES]:
        cause = "it stays within one region, or tells no more than a logged fact"
        gaps.append(f"no symbol covers {_quoted(moving)}, though it moves: {cause}")
    if shared := [variable.label for variable in kept if "?" in variable.label]:
        gaps.append(f"{_quoted(sorted(shared))} is one variable, whichever object fills it")
    if skills.inputs:
        gaps.append(f"{_quoted(skills.inputs)} changes by itself, so it is an input of any task")
    for gap in gaps:
        warn(gap)


def _quoted(names: Sequence[str]) -> str:
    return listed([f"'{name}'" for name in names], 12)
