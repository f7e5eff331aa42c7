"""`repair --problem`: whether the user's problems still have plans, and files in which they can."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from skillmend.cli import terminal
from skillmend.errors import InputError, LimitError, listed
from skillmend.files import check_output, read_source, write_bytes
from skillmend.keys import Key, spell
from skillmend.pddl import Domain, Problem, parse_problem
from skillmend.pddl.model import Function
from skillmend.pddl.problem_patching import with_initial
from skillmend.planning import NoPlan, Plan, Planner
from skillmend.planning.fluents import read_functions
from skillmend.repair import Finding, RepairResult
from skillmend.repair.supply import LoggedEntry, NewTerm, missing_keys, new_terms

_SECONDS_TO_PLAN = 20.0

Lookup = Callable[[dict[Key, NewTerm]], list[LoggedEntry]]
"""Finds in the log what it can of some keys."""


@dataclass(frozen=True)
class ProblemVerdict:
    """What a repair means for one problem. A plan's existence is None where it is not known.

    Attributes:
        missing: The values and facts that the repaired domain reads and the problem does not give.
        written: The copy of the problem that has those which the log gives, if one was asked for.
        unlogged: Those that the log does not give either.
    """

    problem: str
    plan_before: bool | None
    plan_after: bool | None
    missing: tuple[str, ...]
    message: str
    written: str | None = None
    plan_written: bool | None = None
    unlogged: tuple[str, ...] = ()

    @property
    def is_stranded(self) -> bool:
        """Whether it had a plan, and has none after the repair."""
        return bool(self.plan_before) and self.plan_after is False


def check_problems(
    domain: Domain,
    problems: Sequence[Path],
    outputs: Sequence[Path],
    others: Sequence[Path | None],
    in_place: bool,
) -> None:
    """Refuse a problem that cannot be read, or a copy that cannot be written, before any work."""
    if outputs and len(outputs) != len(problems):
        raise InputError("give one --write-problem for each --problem, in the same order")
    for path in problems:
        parse_problem(read_source(path), domain)
    for at, output in enumerate(outputs):
        check_output(output, [problems[at]], in_place=in_place)
        check_output(output, [*others, *problems[:at], *problems[at + 1 :], *outputs[:at]])


def judge_problem(
    result: RepairResult,
    path: Path,
    computed: Collection[str],
    output: Path | None,
    lookup: Lookup,
    timeout: float | None,
) -> ProblemVerdict:
    """Plan a problem before and after a repair as a planner that computes nothing from poses would.

    Args:
        computed: The functions of poses. Those that the original domain read without values are
            still left to the motion layer.
        output: Where to write a copy with what the log gives of the missing values.
    """
    source = read_source(path)
    before, after = (parse_problem(source, domain) for domain in (result.original, result.domain))
    geometric = read_functions(result.original, before).intersection(computed)
    geometric -= {key[0] for key in before.values}

    def solve(domain: Domain, problem: Problem, name: Path) -> Plan | NoPlan | None:
        seconds, plain = timeout or _SECONDS_TO_PLAN, replace(problem, metric=None, maximize=False)
        try:
            with terminal.progress(f"Planning {name}") as progress:
                planner = Planner(domain, plain, geometric=geometric, timeout=seconds)
                plan = planner.plan(timeout=seconds, progress=progress)
            return plan or planner.explain(timeout=seconds)
        except (InputError, LimitError) as error:
            terminal.warn(f"whether {name} has a plan is not known: {error}")
        except KeyboardInterrupt:
            terminal.warn(f"interrupted: whether {name} has a plan is not known")
        return None

    old = solve(result.original, before, path)
    new = solve(result.domain, after, path) if result.edits else old
    wanted = missing_keys(new_terms(result.original, result.domain), result.domain, after)
    missing = tuple(map(spell, wanted))
    message = f"{path} {_outcome(old, new)}"
    if values := [f"(= {spell(k)} ...)" for k, n in wanted.items() if isinstance(n.term, Function)]:
        message += f". It must now give {listed(values)}"
    if facts := [spell(k) for k, n in wanted.items() if not isinstance(n.term, Function)]:
        message += f". It must now list those that are true of {listed(facts)}"
    verdict = ProblemVerdict(str(path), _exists(old), _exists(new), missing, message)
    if output is None:
        offer = ". --write-problem FILE writes a copy with these from the log" if wanted else ""
        return replace(verdict, message=message + offer)

    entries = lookup(wanted)
    filled = with_initial(source, [str(entry) for entry in entries if entry.value is not False])
    problem = parse_problem(replace(filled, path=output), result.domain)
    write_bytes(output, filled.encode())
    last = solve(result.domain, problem, output) if entries else new
    unlogged = tuple(map(spell, sorted(wanted.keys() - {entry.key for entry in entries})))
    message += f". Wrote {output}, with {len(entries)} from the log"
    message += f" and without {listed(unlogged)}, which it lacks" if unlogged else ""
    if isinstance(last, Plan):
        message += f"; that has a plan of {len(last)} action{'s' * (len(last) != 1)}"
    elif isinstance(last, NoPlan):
        message += f"; that has no plan: {last}. --state-line takes another state of the log"
    return replace(
        verdict, message=message, written=str(output), plan_written=_exists(last), unlogged=unlogged
    )


def with_findings(result: RepairResult, verdicts: Sequence[ProblemVerdict]) -> RepairResult:
    """The result with a finding for each problem that lost its plan."""
    lost = (verdict for verdict in verdicts if verdict.is_stranded)
    found = (Finding("unplannable", None, each.message, problem=each.problem) for each in lost)
    return replace(result, findings=(*result.findings, *found))


def _exists(answer: Plan | NoPlan | None) -> bool | None:
    return None if answer is None else isinstance(answer, Plan)


def _outcome(old: Plan | NoPlan | None, new: Plan | NoPlan | None) -> str:
    if isinstance(new, Plan):
        return "still has a plan" if isinstance(old, Plan) else "has a plan after the repair"
    if new is None:
        return "may or may not have a plan after the repair"
    if isinstance(old, Plan):
        return f"had a plan, and has none after the repair: {new}"
    return f"has no plan after the repair{', and had none before' if old else ''}: {new}"
