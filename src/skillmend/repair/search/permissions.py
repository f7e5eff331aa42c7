"""What the user lets a repair touch."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

from skillmend.errors import InputError, did_you_mean
from skillmend.pddl import model as m
from skillmend.repair.checking.attempts import Log
from skillmend.state import symbol_fact


@dataclass(frozen=True)
class Permissions:
    """Locks, and the names that new atoms may use.

    Attributes:
        locks: Pairs of an action, or "" for all, and an atom or a name, or "" for all of it.
        only: The predicates and functions that new atoms may use, or None for any.
        at_ends: Where durative actions have their at-end conditions. They are locked: one that is
            false before a success may have come true while the action ran.
    """

    locks: frozenset[tuple[str, str]] = frozenset()
    only: frozenset[str] | None = None
    at_ends: tuple[m.Span, ...] = ()

    @classmethod
    def read(cls, log: Log, lock: Iterable[str], only: Iterable[str] | None) -> "Permissions":
        """Check the user's words against the domain and the log, so that a slip is caught."""
        locks = frozenset(_read_lock(log.domain, text) for text in _listed(lock))
        timings = (action.timing for action in log.domain.actions.values() if action.timing)
        ends = (f.span for each in timings for time, f in each.conditions if time == "end")
        at_ends = tuple(filter(None, ends))
        if only is None:
            return cls(locks, None, at_ends)
        names = frozenset(
            name.strip().lower() for text in _listed(only) for name in text.split(",")
        )
        states = [observation.before for observation in log.examples]
        keys = set().union(*(chain(s.values, s.facts, s.false_facts, s.symbols) for s in states))
        aliases = log.vocabulary.aliases
        valid = {
            *log.templates,
            *log.domain.predicates,
            *log.domain.functions,
            *(k[0] for k in keys),
            *(k[0] for k in aliases.values()),
        }
        for name in sorted(names - valid):
            raise InputError(f"nothing is called '{name}'{did_you_mean(name, valid)}")
        names |= {new[0] for old, new in aliases.items() if old[0] in names}
        values = set().union(*(state.symbols.items() for state in states))
        names |= {symbol_fact(key, value)[0] for key, value in values if key[0] in names}
        return cls(locks, names, at_ends)

    def is_locked(self, action: str, part: m.Node | None = None) -> bool:
        """Whether a whole action, or an atom or a comparison in it, must stay as it is."""
        if part and part.span and any(span.covers(part.span) for span in self.at_ends):
            return True
        names = {"", *(_names(part) if part else ())}
        return any(owner in ("", action) and name in names for owner, name in self.locks)

    def may_use(self, action: str, term: m.Atom | m.Function) -> bool:
        """Whether a new atom may test or change a term."""
        return (self.only is None or term.name in self.only) and not self.is_locked(action, term)


def _listed(words: Iterable[str]) -> list[str]:
    return [words] if isinstance(words, str) else list(words)


def _names(part: m.Node) -> set[str]:
    """Every way in which a lock can name something inside a part."""
    terms = [node for node in m.walk(part) if isinstance(node, m.Atom | m.Function)]
    return {*map(str, terms), *(term.name for term in terms)}


def _read_lock(domain: m.Domain, text: str) -> tuple[str, str]:
    action, _, atom = (word.strip() for word in text.lower().rpartition(":"))
    if atom in domain.actions and not action:
        return atom, ""
    if action and action not in domain.actions:
        raise InputError(
            f"cannot lock '{action}': no such action{did_you_mean(action, domain.actions)}"
        )
    if terms := re.findall(r"\(([^()]*)\)", atom):  # In a comparison or a negation, its term.
        words = terms[0].replace("?", " ?").split()
        atom = f"({' '.join(word for word in words if not re.fullmatch(r'[-+.0-9]+', word))})"
    actions = [domain.actions[action]] if action else domain.actions.values()
    parts = (part for a in actions for part in (a.precondition, a.ensures, *a.effects))
    valid = set().union(domain.predicates, domain.functions, *map(_names, parts))
    if atom not in valid:
        hint = did_you_mean(atom, valid if action else {*valid, *domain.actions})
        raise InputError(f"cannot lock '{text}': the domain has no such action or atom{hint}")
    return action, atom
