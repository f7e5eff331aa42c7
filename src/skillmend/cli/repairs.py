"""Showing a repair and its evidence, for `repair`, `probe`, `run` and `demo`."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from skillmend.cli.terminal import print_json, say
from skillmend.errors import listed
from skillmend.files import check_output
from skillmend.repair import wording
from skillmend.repair.results import ActionRepair, Edit, Finding, RepairResult
from skillmend.repair.supply import new_terms

_DIFF_STYLES = {"+": "green", "-": "red", "@": "cyan"}


def check_outputs(
    domain: Path,
    inputs: Sequence[Path | None],
    output: Path | None,
    report: Path | None,
    in_place: bool,
) -> None:
    """Refuse outputs that would overwrite an input. Only the domain may be, and only on request."""
    if output:
        check_output(output, [domain], in_place=in_place)
        check_output(output, inputs)
    if report:
        check_output(report, [domain, output, *inputs])


def deliver(
    result: RepairResult,
    output: Path | None,
    report: Path | None,
    as_json: bool,
    remarks: Sequence[str] | None = None,
    /,
    **more: object,
) -> None:
    """Write the repaired domain and the report, and print the result.

    `remarks` say what the repair means for the user's problems, where some were given.
    """
    if output:
        result.write(output)
    if report:
        from skillmend.reports.repair import write_repair_report

        write_repair_report(report, result)
    needs = list(
        dict.fromkeys(str(each.term) for each in new_terms(result.original, result.domain))
    )
    if as_json:
        print_json({**more, **repair_fields(result), "problems_must_give": needs})
        return
    show_repair(result)
    if remarks is None and needs:
        remarks = [
            f"To plan with this domain, a problem must now give {listed(needs)} in its :init. "
            "`repair --problem FILE --write-problem OUT` adds that from the log."
        ]
    for remark in remarks or ():
        say(remark)
    if written := " and ".join(str(path) for path in (output, report) if path):
        say(f"Wrote {written}.")
    elif result.edits:
        say("Nothing was written; name a file with -o.")


def _show_diff(diff: str) -> None:
    """Print a unified diff in color."""
    for number, line in enumerate(diff.splitlines()):
        say(line, "bold" if number < 2 else _DIFF_STYLES.get(line[:1]))


def show_repair(result: RepairResult) -> None:
    """Print the diff, then each action's edits and doubts, then the totals."""
    if result.edits:
        _show_diff(result.diff())
        say()
    for action in result.actions:
        if action.edits or action.noise or action.unknown or action.warning:
            _show_action(action, {finding.message for finding in result.findings})
    for finding in result.findings:
        say(wording.finding(finding), "yellow")
    say(wording.totals(result), "bold")


def _show_action(action: ActionRepair, findings: set[str]) -> None:
    say(f"{action.action}: {wording.tally(action)}", "bold")
    for edit in action.edits:
        say(f"  {edit.part}: {edit.change}", "green")
        for line in wording.evidence(edit):
            say(f"    {line}")
    if any(edit.part == "precondition" for edit in action.edits):
        for name, caught, refused in wording.count_rows(action):
            say(f"  {name}: {caught} failures caught, {refused} successes refused.")
    for line in wording.remarks(action):
        say(f"  {line}")
    if action.warning and action.warning not in findings:
        say(f"  {action.warning}", "yellow")
    say()


def repair_fields(result: RepairResult) -> dict[str, object]:
    """A repair for `--json`."""
    return {
        "edits": [edit_fields(edit) for edit in result.edits],
        "findings": [finding_fields(finding) for finding in result.findings],
        "diff": result.diff(),
        "observations": result.observations,
        "unexpected_before": result.unexpected_before,
        "unexpected_after": result.unexpected_after,
        "seconds": result.seconds,
        "complete": result.complete,
        "actions": {
            action.action: {
                "observations": action.observations,
                "unexpected_before": action.unexpected_before,
                "unexpected_after": len(action.noise),
                "held_out": action.held_out and asdict(action.held_out),
                "counts": action.counts and asdict(action.counts),
                "unproven": [edit_fields(edit) for edit in action.unproven],
                "noise": [{"path": row.path, "line": row.line} for row in action.noise],
                "unconfirmed": action.unconfirmed,
                "unknown": action.unknown,
                "warning": action.warning,
            }
            for action in result.actions
        },
    }


def finding_fields(finding: Finding) -> dict[str, object]:
    """A finding for `--json`, without the attributes of other kinds."""
    return {k: v for k, v in asdict(finding).items() if v is not None or k == "action"}


def edit_fields(edit: Edit) -> dict[str, object]:
    """An edit for `--json`. An interval's open end is null."""
    thresholds = [
        {key: None if value in (math.inf, -math.inf) else value for key, value in asdict(t).items()}
        for t in edit.thresholds
    ]
    return {**asdict(edit), "thresholds": thresholds}
