"""A repair's evidence in sentences, which the terminal and the report share."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from skillmend.errors import listed
from skillmend.repair.results import (
    ActionRepair,
    Edit,
    Finding,
    RepairResult,
    Significance,
    Surprise,
    Threshold,
)

_MOST_UNPROVEN = 2


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def totals(result: RepairResult) -> str:
    """One line on the whole repair."""
    cut = "" if result.complete else " The search was cut short; this is the best found so far."
    rows = counted(result.observations, "observation")
    if not result.unexpected_before and not result.edits:
        unjudged = sum(found.count or 0 for found in result.findings if found.kind == "unjudged")
        if unjudged:
            return (
                f"No change: {unjudged:,} of {rows} could not be judged, and none was unexpected."
            )
        if any(action.unknown for action in result.actions):
            return f"No change: none of {rows} was unexpected, as far as the log shows."
        return f"No change: the domain expected all of {rows}."
    if not result.edits:
        left = f"{result.unexpected_after:,} of {rows} unexpected"
        return f"No change: the evidence supports no edit. {left}.{cut}"
    change = f"{result.unexpected_before:,} before, {result.unexpected_after:,} after"
    return f"{counted(len(result.edits), 'edit')}. Unexpected among {rows}: {change}.{cut}"


def finding(found: Finding) -> str:
    """A finding, with its kind and its action."""
    return f"[{found.kind}] {found.action + ': ' if found.action else ''}{found.message}"


def tally(action: ActionRepair) -> str:
    rows = counted(action.observations, "observation")
    return f"{rows}, {action.unexpected_before:,} unexpected before and {len(action.noise):,} after"


def evidence(edit: Edit) -> Iterator[str]:
    """What speaks for and against one edit."""
    yield f"fixes {edit.fixes:,}, breaks {edit.breaks:,}"
    if edit.significance:
        yield significance(edit.significance)
    yield from map(_interval, edit.thresholds)
    if edit.alternatives:
        yield f"about as good: {', '.join(edit.alternatives)}"


def significance(test: Significance) -> str:
    """The test against chance, in plain words."""
    scenes = counted(test.scenes, "distinct attempt")
    if test.p > 0.5:
        return f"{test.against} could easily fit {scenes} as well"
    odds = "a million" if test.p < 1e-6 else f"{float(f'{1 / test.p:.2g}'):,.0f}"
    tried = float(f"{test.candidates:.2g}")
    among = f", counting {tried:,.0f} candidates tried" if tried >= 2 else ""
    return f"{test.against} would fit {scenes} as well at most once in {odds}{among}"


def count_rows(action: ActionRepair) -> Iterator[tuple[str, str, str]]:
    """Failures caught and successes refused, by the old precondition and by any new one."""
    if not (counts := action.counts):
        return
    rows = [("As written", counts.caught_before, counts.refused_before)]
    if any(edit.part == "precondition" for edit in action.edits):
        rows.append(("Repaired", counts.caught_after, counts.refused_after))
        if held := action.held_out and action.held_out.counts:
            rows.append(("Repaired, on held-out rows", held.caught_after, held.refused_after))
    for name, caught, refused in rows:
        yield name, f"{caught:,} of {counts.failures:,}", f"{refused:,} of {counts.successes:,}"


def remarks(action: ActionRepair) -> Iterator[str]:
    """What a reviewer should know of an action beside its edits."""
    for edit in action.unproven[:_MOST_UNPROVEN]:
        doubt = significance(edit.significance) if edit.significance else "it is untested"
        yield f"Not made, for lack of evidence: {edit.change}; {doubt}."
    if action.noise:
        yield f"Still unexpected: {places(action.noise)}."
    if action.unconfirmed:
        atoms = listed(action.unconfirmed)
        yield f"True in every success, but no failure shows that it is needed: {atoms}."
    if action.unknown:
        yield not_judged(action.unknown)


def not_judged(atoms: Sequence[str]) -> str:
    return f"Not judged, for lack of data in the log: {', '.join(atoms)}."


def places(rows: Sequence[Surprise]) -> str:
    """Where some observations are, as in `log.csv lines 3, 9 and 40 more`."""
    lines = defaultdict(list)
    for row in rows:
        lines[row.path].append(str(row.line))
    described = [
        f"{path} line{'s' * (len(found) > 1)} {listed(found)}"
        if path
        else counted(len(found), "row")
        for path, found in lines.items()
    ]
    return listed(described, 3, "; ")


def _interval(threshold: Threshold) -> str:
    low, high = threshold.low, threshold.high
    if math.isinf(low) or math.isinf(high):
        side = f"at least {low:.6g}" if math.isinf(high) else f"at most {high:.6g}"
        return f"the data show only that the bound on {threshold.function} is {side}"
    decimals = max(0, 1 - math.floor(math.log10(high - low))) if high > low else 6
    interval = f"between {low:.{decimals}f} and {high:.{decimals}f}"
    return f"the data put the bound on {threshold.function} {interval}"
