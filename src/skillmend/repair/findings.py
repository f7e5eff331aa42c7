"""What a repair noticed, edit or no edit, in sentences and numbers."""

from collections.abc import Iterator, Sequence

import numpy as np

from skillmend.errors import listed
from skillmend.pddl import model as m
from skillmend.repair import wording
from skillmend.repair.action import RepairCandidate
from skillmend.repair.checking.attempts import Log
from skillmend.repair.inference.drift import Drift
from skillmend.repair.inference.rates import RateCondition, SuccessRate
from skillmend.repair.results import ActionRepair, Edit, Finding
from skillmend.repair.search import tree as t
from skillmend.repair.search.staircase import stepped_functions

_PLAIN_FAILURE = 5  # Fewer unexplained outcomes than this are too few to call a pattern missing.
_TOO_MANY = 0.15  # Of the attempts that a precondition allows: more failures are not stray ones.


def of_log(log: Log) -> Iterator[Finding]:
    """The findings about a whole log."""
    misreads = log.misreads
    if misreads.overall.wrong > 1:
        worse = [f"{name} ({each.rate:.1%})" for name, each in misreads.worse.items()]
        message = (
            f"About {misreads.rate():.1%} of facts seem to be misread at random"
            f"{f', most of all {listed(worse)}' if worse else ''}. An atom or an effect "
            "is changed only where it is violated more often than that explains."
        )
        yield Finding("misread", None, message, rate=misreads.rate())


def of_action(repair: RepairCandidate, summary: ActionRepair) -> Iterator[Finding]:
    """The findings about one action."""
    yield from (_drift(repair, drift) for drift in repair.drifts)
    yield from (_rate(repair, rate) for rate in repair.precondition.rates)
    yield from _consequences(repair)
    yield from filter(None, [staircase(repair)])
    if (found := unexplained(repair, summary.unproven)) and found.message == summary.warning:
        yield found
    if count := int(repair.after.unjudged.sum()):
        lacking = f": {listed(summary.unknown)}" if summary.unknown else ""
        message = (
            f"The log lacks what is needed to judge {count:,} of "
            f"{wording.counted(summary.observations, 'attempt')} in full{lacking}."
        )
        yield Finding("unjudged", summary.action, message, count=count)


def unexplained(repair: RepairCandidate, unproven: Sequence[Edit]) -> Finding | None:
    """The finding that neither the precondition nor a success rate accounts for the outcomes."""
    found, name = repair.precondition, repair.action.name
    table = found.judge.corrected
    allowed = table.predict(repair.tree)
    if not table.worked.any() and allowed.any():
        return Finding("unexplained", name, _never(repair), count=int(allowed.sum()))
    risky = [rate for rate in found.rates if rate.outside.share < 1 - _TOO_MANY]
    safe = table.predict(t.Connective(True, tuple(rate.condition for rate in risky)))
    judged = found.judge.judged(repair.tree, np.ones(len(table), dtype=bool))
    allowed, refused = allowed & judged, ~allowed & judged
    failed = allowed & ~table.worked
    if any(rate.written for rate in risky) or 2 * np.sum(failed & ~safe) > np.sum(failed):
        return None
    for outcome, kind, rows in ((False, "failures", allowed), (True, "successes", refused)):
        total = int(np.sum(table.worked == outcome))
        missed = int(np.sum((table.worked == outcome) & rows))
        is_most = 2 * missed > total and missed >= min(total, _PLAIN_FAILURE)
        is_frequent = not outcome and missed >= max(_PLAIN_FAILURE, _TOO_MANY * rows.sum())
        if is_most or (is_frequent and not found.judge.leaks_explain(repair.tree)):
            which = "the" if missed == total else "most of the" if is_most else "the other"
            message = (
                f"No short rule explains {which} {kind}: {missed:,} of {total:,} remain "
                "unexplained. They may be random, or depend on something that is not logged."
            )
            if unproven:
                message += " More attempts, in new scenes, may yet confirm an edit."
            return Finding("unexplained", name, message, count=missed)
    return None


def _never(repair: RepairCandidate) -> str:
    """What a log of nothing but failures shows: that the model is wrong, and where to try next.

    Any of its columns would explain them all, so no bound is moved.
    """
    table, places = repair.table, []
    allowed = table.predict(repair.tree)
    for leaf in t.conjuncts(repair.tree):
        if isinstance(leaf, t.Leaf) and table.columns[leaf.column].numeric:
            column, values = table.columns[leaf.column], table.values[leaf.column][allowed]
            if np.isfinite(values).any():
                low, high = np.nanmin(values), np.nanmax(values)
                beyond = f"below {low:.4g}" if leaf.upper else f"above {high:.4g}"
                places.append(f"{column.term} {beyond}")
    message = (
        "The action never succeeded in this log, although its precondition allowed "
        f"{wording.counted(int(allowed.sum()), 'attempt')}. Only a success can show what it needs."
    )
    advice = f" If a bound is too loose, one lies at {listed(places, separator=' or ')}: try there."
    return message + advice * bool(places)


def staircase(repair: RepairCandidate) -> Finding | None:
    """The finding that the precondition follows a curve in steps."""
    if not (functions := stepped_functions(repair.table, repair.tree)):
        return None
    names = listed(list(map(str, functions)))
    message = (
        f"The bounds on {names} form a staircase, so the form of this precondition is probably "
        "wrong: the real limit is likely to be one function of several values. Log that function, "
        "or write its form in the domain and repair again to fit its constants."
    )
    return Finding("form", repair.action.name, message)


def _rate(repair: RepairCandidate, rate: RateCondition) -> Finding:
    def spelled(side: SuccessRate) -> str:
        return f"{side.share:.0%} ({side.low:.0%} to {side.high:.0%})"

    condition = repair.table.editable.text(rate.condition)
    advice = f"--min-success {min(np.ceil(20 * rate.outside.share + 0.1) / 20, 1):g} would write it"
    message = (
        f"Success is {spelled(rate.inside)} where {condition} holds, and {spelled(rate.outside)} "
        f"elsewhere; {wording.significance(rate.significance)}. "
        + ("The precondition now requires it." if rate.written else f"It is not written; {advice}.")
    )
    return Finding(
        "rate",
        repair.action.name,
        message,
        condition=condition,
        inside=rate.inside.share,
        outside=rate.outside.share,
        inside_interval=rate.inside[1:],
        outside_interval=rate.outside[1:],
        written=rate.written,
    )


def _drift(repair: RepairCandidate, drift: Drift) -> Finding:
    first = repair.attempts.observations[drift.first]
    place = f"line {first.line}" if first.line else f"attempt {drift.first + 1}"
    change = f"like attempts went from {drift.before:.0%} success to {drift.after:.0%}"
    message = (
        f"The robot seems to have changed near {place}{f' of {first.path}' if first.path else ''}: "
        f"{'the action has had other effects since' if drift.of_effects else change}; "
        f"{wording.significance(drift.significance)}. The repair describes it as it is now."
    )
    return Finding(
        "drift", repair.action.name, message, path=first.path, line=first.line or drift.first + 1
    )


def _consequences(repair: RepairCandidate) -> Iterator[Finding]:
    """The new atoms on flags that are raised only in failures, or that mirror the outcome."""
    table, domain = repair.table, repair.attempts.log.domain
    parts = (
        p for action in domain.actions.values() for p in (action.precondition, *action.effects)
    )
    modeled = {n.name for part in parts for n in m.walk(part) if isinstance(n, m.Atom | m.Function)}
    trees = [repair.tree, *(rate.condition for rate in repair.precondition.rates)]
    for column in dict.fromkeys(leaf.column for tree in trees for _, leaf in t.leaves(tree)):
        term, values = table.columns[column].term, table.values[column]
        if not isinstance(term, m.Atom | m.Function) or term.name in {"=", *modeled}:
            continue
        known = ~np.isnan(values)
        good, bad = values[known & table.worked], values[known & ~table.worked]
        if not len(good) or not len(bad):
            continue
        is_flag = isinstance(term, m.Atom) or good[0] == 0
        if is_flag and not good.any() and bad.any():
            seen = (
                "is true only in failures" if isinstance(term, m.Atom) else "is 0 in every success"
            )
        elif not term.args and (good == 1).all() and not bad.any():
            seen = "is the same as the outcome in every row"
        elif (
            len(bad) >= _PLAIN_FAILURE and not np.ptp(bad) and len(set(good[:50])) > _PLAIN_FAILURE
        ):
            seen = f"is {bad[0]:g} in every failure"
        else:
            continue
        message = (
            f"{term} {seen}. If it is recorded after the attempt, it is a result and not a cause: "
            f"repair again with --ignore {term.name}."
        )
        yield Finding("consequence", repair.action.name, message, column=term.name)
