"""What `check` and `repair` return."""

import difflib
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import ClassVar, Literal

from skillmend.files import StrPath, write_bytes
from skillmend.geometry import Floats
from skillmend.pddl import Domain
from skillmend.pddl.model import Expression, Formula, Function
from skillmend.repair.checking.attempts import Bools


@dataclass(frozen=True)
class Surprise:
    """An observation that the model did not expect.

    Attributes:
        path: The log that holds it.
        line: Its line there.
        call: The action with its arguments, as in `(pick cup hand)`.
        causes: What was wrong, in words that name the atom or the effect.
    """

    path: str | None
    line: int | None
    call: str
    causes: tuple[str, ...]


@dataclass(frozen=True)
class ActionCheck:
    """How one action's model fares on a log.

    Attributes:
        unknown: The atoms and effects that were not judged, because the log lacks what they need.
        unjudged: How many attempts leave the precondition or `@ensures` undecided.
    """

    action: str
    observations: int
    surprises: tuple[Surprise, ...]
    unknown: tuple[str, ...]
    unjudged: int = 0


@dataclass(frozen=True)
class CheckResult:
    """How a domain fares on a log, for each action that the log holds."""

    actions: tuple[ActionCheck, ...]

    @property
    def observations(self) -> int:
        return sum(action.observations for action in self.actions)

    @property
    def unexpected(self) -> int:
        return sum(len(action.surprises) for action in self.actions)


@dataclass(frozen=True)
class Threshold:
    """A number that an edit chose, and the interval in which the data pin it."""

    function: str
    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Significance:
    """The result of the test against chance.

    Attributes:
        p: At most how often the explanation in `against` fits as well, with any of the candidates.
        candidates: How many candidates that counts, weighted by how plausible each was.
        scenes: The observations that bear on it, with the retries of a scene counted as one.
    """

    p: float
    candidates: float
    scenes: int
    against: Literal["chance", "wrong labels", "misreads"]


@dataclass(frozen=True)
class Finding:
    """Something that a repair noticed, edit or no edit. Attributes of other kinds are None.

    Attributes:
        action: The action that it concerns, or None for the whole log.
        rate: For `misread`, the share of facts that seem misread.
        condition: For `rate`, the PDDL condition that changes the chance of success.
        inside: The success rate where it holds, and `outside` where it does not.
        inside_interval: The 95% interval of that rate, as is `outside_interval`.
        written: Whether the repaired precondition requires it.
        path: For `drift`, the log, and `line` the first in it after the change.
        column: For `consequence`, the name that may be a result of the outcome.
        count: For `unjudged` and `unexplained`, how many attempts.
        problem: For `unplannable`, the problem's file.
    """

    kind: Literal[
        "misread", "rate", "drift", "consequence", "unexplained", "unjudged", "unplannable", "form"
    ]
    action: str | None
    message: str
    _: KW_ONLY
    rate: float | None = None
    condition: str | None = None
    inside: float | None = None
    outside: float | None = None
    inside_interval: tuple[float, float] | None = None
    outside_interval: tuple[float, float] | None = None
    written: bool | None = None
    path: str | None = None
    line: int | None = None
    column: str | None = None
    count: int | None = None
    problem: str | None = None


@dataclass(frozen=True)
class Edit:
    """One change to one action, with its evidence.

    Attributes:
        old: The PDDL that goes, if any.
        new: The PDDL that comes, if any.
        fixes: The observations that would be unexpected without this edit.
        breaks: The observations that would be expected without it.
        alternatives: Other edits that would fit the log as well, or nearly.
        significance: Its test against chance. It is None for an edit that was adopted on request
            or by the paper's error, and for an effect in a log with no misreads.
    """

    action: str
    part: Literal["precondition", "effect", "ensures"]
    kind: Literal["add", "remove", "replace", "parameter"]
    old: str | None
    new: str | None
    fixes: int
    breaks: int
    thresholds: tuple[Threshold, ...] = ()
    alternatives: tuple[str, ...] = ()
    significance: Significance | None = None

    @property
    def change(self) -> str:
        """The edit in a few words."""
        if self.old and self.new:
            return f"{self.old} becomes {self.new}"
        return f"{self.kind} {self.old or self.new}"

    def __str__(self) -> str:
        return f"{self.action} {self.part}: {self.change}"


@dataclass(frozen=True)
class OutcomeCounts:
    """How many failures a precondition catches, and how many successes it refuses."""

    failures: int
    caught_before: int
    caught_after: int
    successes: int
    refused_before: int
    refused_after: int

    @classmethod
    def of(cls, worked: Bools, before: Bools, after: Bools) -> "OutcomeCounts":
        """Count from the outcomes, and the attempts that the old and the new model allow."""
        kinds = (
            rows & outcome for outcome in (~worked, worked) for rows in (True, ~before, ~after)
        )
        return cls(*(int(rows.sum()) for rows in kinds))


@dataclass(frozen=True)
class HeldOut:
    """The share of outcomes predicted in blocks of rows that the repair was not shown."""

    before: float
    after: float
    counts: OutcomeCounts


@dataclass(frozen=True)
class OutcomeHistory:
    """An action's attempts in order, for plotting.

    Attributes:
        unexpected: The outcomes that the repaired precondition gets wrong.
        change: The first attempt after a drift, if there was one.
    """

    worked: Bools
    unexpected: Bools
    change: int | None


@dataclass(frozen=True)
class Curve:
    """The points of a plane at which an expression of the two `AXES` equals a threshold."""

    AXES: ClassVar = Function("?x"), Function("?y")

    expression: Expression
    threshold: float


@dataclass(frozen=True)
class LawPlane:
    """An action's attempts in the plane of a law, with the old and the new boundaries there."""

    labels: tuple[str, str]
    x: Floats
    y: Floats
    old: tuple[Curve, ...]
    new: tuple[Curve, ...]


@dataclass(frozen=True)
class Measure:
    """One function across an action's attempts, for plotting.

    Attributes:
        decides: The attempts in which a bound on this function settles the prediction.
        rate_thresholds: Where the success rate changes, with no bound written there.
    """

    function: str
    values: Floats
    worked: Bools
    decides: Bools
    old_thresholds: tuple[float, ...]
    new_thresholds: tuple[float, ...]
    rate_thresholds: tuple[float, ...] = ()
    plane: LawPlane | None = None


@dataclass(frozen=True)
class ActionRepair:
    """What a repair did to one action, and what it could not do.

    Attributes:
        noise: The observations that are still unexpected.
        unconfirmed: Atoms that held in every success but that no failure shows to be needed.
        unknown: As in `ActionCheck`.
        held_out: None for a short log, and for one with a single outcome, where it proves nothing.
        warning: Why the result should not be trusted, or why there is none.
        counts: Failures caught and successes refused, among the attempts that were repaired from.
        proposal: The precondition that fits best, if the test against chance refused part of it.
        unproven: The edits of that proposal which were refused.
    """

    action: str
    observations: int
    unexpected_before: int
    edits: tuple[Edit, ...]
    noise: tuple[Surprise, ...]
    unconfirmed: tuple[str, ...]
    unknown: tuple[str, ...]
    held_out: HeldOut | None
    warning: str | None
    counts: OutcomeCounts | None = None
    proposal: Formula | None = None
    unproven: tuple[Edit, ...] = ()
    _timeline: OutcomeHistory | None = field(default=None, repr=False, compare=False)
    _measures: tuple[Measure, ...] = field(default=(), repr=False, compare=False)


@dataclass(frozen=True)
class RepairResult:
    """A repaired domain, and the evidence for each edit.

    Attributes:
        complete: False if the time limit or Ctrl-C cut the search short.
        findings: What the repair noticed, about the log and about each action.
    """

    original: Domain = field(repr=False)
    domain: Domain = field(repr=False)
    actions: tuple[ActionRepair, ...]
    seconds: float
    complete: bool
    findings: tuple[Finding, ...] = ()

    @property
    def edits(self) -> tuple[Edit, ...]:
        return tuple(edit for action in self.actions for edit in action.edits)

    @property
    def observations(self) -> int:
        return sum(action.observations for action in self.actions)

    @property
    def unexpected_before(self) -> int:
        return sum(action.unexpected_before for action in self.actions)

    @property
    def unexpected_after(self) -> int:
        return sum(len(action.noise) for action in self.actions)

    @property
    def text(self) -> str:
        """The repaired PDDL."""
        return self.domain.source.text

    def diff(self) -> str:
        """The change as a unified diff; empty if there is none."""
        name = Path(self.original.source.path or "domain.pddl").name
        old, new = self.original.source.text.splitlines(), self.text.splitlines()
        return "\n".join(difflib.unified_diff(old, new, name, f"{name} (repaired)", lineterm=""))

    def write(self, path: StrPath) -> None:
        """Write the repaired PDDL atomically, in the original's encoding and line endings."""
        write_bytes(path, self.domain.source.encode())
