"""Repair while the robot works. `python -m benchmarks.loop --help`."""

import argparse
import json
import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from benchmarks.flaws import FLAWS, Flaw
from skillmend import Edit, Observation, Repairer
from skillmend.tasks import Options, Task, run_trial

FIRST_SEED = 2000  # Development used lower seeds.
HIDDEN_TRIALS = 20


def skillmend(*arguments: object) -> tuple[dict, float]:
    """A command's JSON, and the seconds that it took by the wall clock."""
    command = [sys.executable, "-m", "skillmend", *map(str, arguments), "--json"]
    started = time.perf_counter()
    output = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    return json.loads(output), time.perf_counter() - started


def _is_the_law(result: dict) -> bool:
    """Whether `pick` gains a bound on mass over friction, and no action gains anything else.

    `place` may gain one too, since a parcel that is barely held falls on the way.
    """
    ratio = re.compile(r"\(<=? \(/ \(mass \?o\) \(friction \?o\)\) [\d.]+\)")
    actions = sorted(edit["action"] for edit in result["edits"])
    are_ratios = all(ratio.fullmatch(edit["new"] or "") for edit in result["edits"])
    return are_ratios and actions in (["pick"], ["pick", "place"])


def demo(seeds: range) -> None:
    """The whole command, on each seed."""
    skillmend("run", "parcels")  # Compiles the motion kernel, if need be.
    print("| Seed | True form | Before | After | Liftable refused | Time | Edits |")
    print("|---|---|---|---|---|---|---|")
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            result, seconds = skillmend("demo", "--seed", seed, "-o", folder)
        edits = "; ".join(f"{edit['action']}: {edit['new']}" for edit in result["edits"])
        refused = round(result["refused"] * result["liftable"])
        print(
            f"| {seed} | {_is_the_law(result)} | {result['before']:.1%} | {result['after']:.1%} "
            f"| {refused} of {result['liftable']} | {seconds:.0f} s | {edits} |",
            flush=True,
        )


class _Attempted(Exception):
    """Ends a run at its first attempt."""


def _works_at_once(task: Task, scene: int) -> bool:
    """Whether the first action of the user's own plan succeeds in a scene."""
    outcomes = []

    def stop(attempt: Observation) -> None:
        outcomes.append(attempt.success)
        raise _Attempted

    with suppress(_Attempted):
        run_trial(task, Options(), scene, observer=stop)
    return outcomes == [True]


def _functions(pddl: str) -> set[str]:
    return set(re.findall(r"\(([a-z][\w-]*)", pddl)) - {"and", "or", "not"}


def _is_on_cause(edits: tuple[Edit, ...], flaw: Flaw) -> bool:
    """Whether the flawed action's edits use every cause, and no edit uses anything else."""

    def functions(some: list[Edit]) -> set[str]:
        return _functions(" ".join(f"{edit.old or ''} {edit.new}" for edit in some))

    own = functions([edit for edit in edits if edit.action == next(iter(flaw.actions))])
    allowed = {name for group in flaw.causes for name in group}
    return all(own.intersection(group) for group in flaw.causes) and functions([*edits]) <= allowed


def series(name: str, seed: int, *, sensed: bool) -> dict:
    """One repairer through one series of scenes.

    A needless refusal is a scene in which the flawed action was not tried, but would have worked.
    """
    flaw, started = FLAWS[name], time.process_time()
    action, count = next(iter(flaw.actions)), flaw.trials if sensed else HIDDEN_TRIALS
    with tempfile.TemporaryDirectory() as folder:
        task = flaw.task(Path(folder), sensed=sensed)
        repairer, scenes = Repairer(task.tamp.domain), range(1000 * seed, 1000 * seed + count)
        trials = [run_trial(task, Options(), scene, repairer=repairer) for scene in scenes]
        refused = [t.seed for t in trials if all(o.action != action for o in t.observations)]
        needless = sum(_works_at_once(task, scene) for scene in refused)
    result = repairer.result()
    kinds = [finding.kind for finding in result.findings if finding.action == action]
    is_silent = not result.edits and "unexplained" in kinds
    return {
        "flaw": name,
        "sensed": sensed,
        "seed": seed,
        "right": _is_on_cause(result.edits, flaw) if sensed else is_silent,
        "edits": [f"{edit.action}: {edit.new}" for edit in result.edits],
        "findings": kinds,
        "failed": [trial.failed_actions for trial in trials],
        "finished": sum(trial.success for trial in trials),
        "refused": len(refused),
        "needless": needless,
        "seconds": round(time.process_time() - started, 1),
    }


def flaws(names: list[str], seeds: range, causes: list[bool], results: Path) -> None:
    """Every series that `results` does not hold yet, appended as it ends, and then their table."""
    rows = [*map(json.loads, results.read_text().splitlines())] if results.exists() else []
    done = {(row["flaw"], row["seed"], row["sensed"]) for row in rows}
    for seed in seeds:
        for name, sensed in ((name, sensed) for name in names for sensed in causes):
            if (name, seed, sensed) not in done:
                rows.append(series(name, seed, sensed=sensed))
                with results.open("a") as stream:
                    stream.write(json.dumps(rows[-1]) + "\n")
                print(rows[-1], file=sys.stderr, flush=True)
    groups = defaultdict(list)
    for row in rows:
        groups[row["flaw"], "sensed" if row["sensed"] else "hidden"].append(row)
    print("| Flaw | Cause | Trials | Right | Finished | Failed actions | Needless refusals |")
    print("|---|---|---|---|---|---|---|")
    for (name, cause), group in groups.items():
        count = len(group[0]["failed"])
        total = {k: sum(r[k] for r in group) for k in ("right", "finished", "refused", "needless")}
        early = sum(sum(row["failed"][:10]) for row in group) / len(group)
        late = sum(sum(row["failed"][-10:]) for row in group) / len(group)
        print(
            f"| {name} | {cause} | {count} | {total['right']} of {len(group)} "
            f"| {total['finished'] / len(group) / count:.0%} | {early:.1f}, {late:.1f} "
            f"| {total['needless']} of {total['refused']} |"
        )
    alarms = sum("drift" in row["findings"] for row in rows)
    print(f"The robot never changed, and drift was found in {alarms} of {len(rows)} series.")


def drift(seeds: range) -> None:
    """The gripper's force changes after 20 trials, and 30 more follow."""
    print("| Force | Seed | Edits before | Edits at the end | Drift found in trial |")
    print("|---|---|---|---|---|")
    for seed, forces in ((seed, forces) for seed in seeds for forces in ((8, 16), (16, 8))):
        with tempfile.TemporaryDirectory() as folder:
            old, new = (FLAWS["mass"].task(Path(folder), force=force) for force in forces)
        repairer, before, found = Repairer(old.tamp.domain), (), None
        for number, task in enumerate([old] * 20 + [new] * 30, 1):
            run_trial(task, Options(), 1000 * seed + number, repairer=repairer)
            before = repairer.edits if task is old else before
            found = found or (number if repairer._online.evidence.drifts else None)
        result = repairer.result()
        found = found or (50 if any(each.kind == "drift" for each in result.findings) else None)
        edits = ("; ".join(str(edit.new) for edit in some) for some in (before, result.edits))
        print(f"| {forces} N | {seed} | {' | '.join(edits)} | {found} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("flaws", "drift", "demo"))
    parser.add_argument("--flaws", nargs="+", choices=FLAWS, default=list(FLAWS))
    parser.add_argument("--causes", nargs="+", choices=("sensed", "hidden"))
    parser.add_argument("--first", type=int, default=FIRST_SEED, help="the first series' seed")
    parser.add_argument("--series", type=int, default=10)
    parser.add_argument("--results", type=Path, default=Path("flaws.jsonl"), help="resumed from")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.series)
    if arguments.part == "demo":
        demo(seeds)
    elif arguments.part == "drift":
        drift(seeds)
    else:
        causes = [cause == "sensed" for cause in arguments.causes or ("sensed", "hidden")]
        flaws(arguments.flaws, seeds, causes, arguments.results)


if __name__ == "__main__":
    main()
