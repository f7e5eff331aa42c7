"""Identifiers for factors, symbols and skills, stable across logs of the same robot."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import count, takewhile

from skillmend.errors import InputError
from skillmend.state import Observation
from skillmend.symbols.factors import Factor
from skillmend.symbols.grounding import Density
from skillmend.symbols.skills import Skills

_KEYWORDS = frozenset({"next", "true", "false", "and", "or", "not", "when", "oneof"})


class Namer:
    """Turns words into identifiers, none of which it gives out twice."""

    def __init__(self) -> None:
        self._taken = set(_KEYWORDS)

    def __call__(self, *words: object) -> str:
        stem = "_".join(_words(map(str, words))) or "unnamed"
        stem = f"n{stem}" if stem[0].isdigit() else stem
        variants = (f"{stem}_v{number}" if number > 1 else stem for number in count(1))
        name = next(variant for variant in variants if variant not in self._taken)
        self._taken.add(name)
        return name


def factor_words(factors: Sequence[Factor]) -> list[list[str]]:
    """A name for each factor: what its variables' names share, or else the first of them."""
    cameras: Counter[str] = Counter()
    names = []
    for factor in factors:
        variables = [trace.variable for trace in factor.traces]
        split = [_words(variable.words) for variable in variables]
        columns = takewhile(lambda column: len(set(column)) == 1, zip(*split, strict=False))
        shared = [column[0] for column in columns]
        if variables[0].kind == "image":
            cameras[variables[0].key[0]] += 1
            shared = [variables[0].key[0], _letters(cameras[variables[0].key[0]])]
        elif factor.is_discrete:
            shared = split[0]
        names.append(shared or split[0])
    first = [_words(factor.traces[0].variable.words) for factor in factors]
    return [own if names.count(name) > 1 else name for name, own in zip(names, first, strict=True)]


def symbol_words(factor: Factor, name: str) -> list[list[str]]:
    """A name for each symbol: the fact or the value that sets it apart, or else its number."""
    labels: list[list[list[str]]] = []
    column = 0
    for variable in (trace.variable for trace in factor.traces):
        if variable.discrete:
            values = [round(r.centers[0, column]) for r in factor.regions if isinstance(r, Density)]
            if variable.kind == "symbol":
                labels.append([[*variable.words, variable.choices[value]] for value in values])
            else:
                labels.append([[*["not"] * (1 - value), *variable.words] for value in values])
        column += variable.width
    telling = [words for words in labels if len({tuple(w) for w in words}) == len(factor.regions)]
    if not telling:
        return [[name, str(number)] for number in range(len(factor.regions))]
    return [min(options, key=lambda w: w[0] == "not") for options in zip(*telling, strict=True)]


def named_like(skills: Skills, earlier: Skills, observations: Sequence[Observation]) -> Skills:
    """Give symbols, factors and skills the names of those that mean the same in an earlier model.

    Two symbols mean the same if they hold in mostly the same states of the log. Whatever has no
    counterpart keeps its own name, with a suffix if that name has gone to something else.
    """
    if earlier.grounding is None or skills.grounding is None:
        raise InputError("names can be taken only from a skills file that has groundings")
    states = [state for o in observations[:2000] for state in (o.before, o.after) if state]
    ours, theirs = skills.grounding.classify(states), earlier.grounding.classify(states)
    sightings = Counter(
        (new, old)
        for a, b in zip(ours, theirs, strict=True)
        for new in a.values()
        for old in b.values()
        if new and old
    )
    our_counts, their_counts = (Counter(s for r in rs for s in r.values()) for rs in (ours, theirs))

    def likeness(new: str, old: str) -> float:
        both = sightings[new, old]
        same_variables = _labels(skills, new) & _labels(earlier, old)
        return both / (our_counts[new] + their_counts[old] - both) * bool(same_variables)

    symbols = _matched((likeness(*pair), *pair) for pair in sightings)
    factors = _matched((1, skills.factor_of[n], earlier.factor_of[o]) for n, o in symbols.items())
    pairs = []
    for new, skill in skills.skills.items():
        outcomes = {frozenset(symbols.get(s, "") for s in terms) for terms in skill.outcomes}
        for old, other in earlier.skills.items():
            if (skill.action or (new,)) == (other.action or (old,)):
                others = set(map(frozenset, other.outcomes))
                pairs.append((0.25 + len(outcomes & others) / len(outcomes | others), new, old))
    names = symbols | _matched(pairs)
    for name in (*skills.factor_of, *skills.skills):
        if name not in names and name in names.values():
            names[name] = f"{name}_new"
    for name in skills.factors:
        if name not in factors and name in factors.values():
            factors[name] = f"{name}_new"
    return skills.renamed(factors | names)


def _labels(skills: Skills, symbol: str) -> set[str]:
    """The labels of a symbol's variables, with a camera's components as one."""
    assert skills.grounding is not None
    variables = skills.grounding.factors[skills.factor_of[symbol]].variables
    return {v.key[0] if v.kind == "image" else v.label for v in variables}


def _matched(scored: Iterable[tuple[float, str, str]]) -> dict[str, str]:
    """Pair new names with old ones, the most alike first, while they are more alike than not."""
    pairs: dict[str, str] = {}
    for score, new, old in sorted(scored, reverse=True):
        if score > 0.5 and new not in pairs and old not in pairs.values():
            pairs[new] = old
    return pairs


def _words(names: Iterable[str]) -> list[str]:
    return [word for name in names for word in re.findall("[a-z0-9]+", name.lower())]


def _letters(number: int) -> str:
    """1 is a, 26 is z, and 27 is aa."""
    rest, last = divmod(number - 1, 26)
    return (_letters(rest) if rest else "") + chr(ord("a") + last)
