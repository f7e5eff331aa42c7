"""Repair while the robot works. `python -m benchmarks.loop --help`."""

import argparse
import json
import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from benchmarks.flaws import FLAWS, Flaw
from skillmend import Edit, Observation, Repairer
from skillmend.tasks import Options, Task, run_trial

FIRST_SEED = 100  # Development used seeds below 10.
HIDDEN_TRIALS = 20


def skillmend(*arguments: object) -> tuple[dict, float]:
    started = time.perf_counter()
    command = [sys.executable, "-m", "skillmend", *map(str, arguments), "--json"]
    output = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    return json.loads(output), time.perf_counter() - started


def _one_demo(seed: int) -> str:
    with tempfile.TemporaryDirectory() as folder:
        result, seconds = skillmend("demo", "--seed", seed, "-o", folder)
    edits = "; ".join(f"{edit['action']}: {edit['new']}" for edit in result["edits"])
    return (
        f"| {seed} | {result['before']:.0%} | {result['after']:.0%} | {seconds:.0f} s | {edits} |"
    )


def demo() -> None:
    """The whole command on ten seeds, two at a time."""
    skillmend("run", "parcels")  # Compiles the motion kernel, if need be.
    with ThreadPoolExecutor(2) as pool:
        for row in pool.map(_one_demo, range(FIRST_SEED, FIRST_SEED + 10)):
            print(row, flush=True)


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


def _is_on_cause(edits: tuple[Edit, ...], flaw: Flaw) -> bool:
    """Whether the flawed action's edits use every cause, and no edit uses anything else."""

    def functions(some: list[Edit]) -> set[str]:
        names = re.findall(r"\(([a-z][\w-]*)", " ".join(f"{e.old or ''} {e.new}" for e in some))
        return set(names) - {"and", "or", "not"}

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


def drift(seeds: range) -> None:
    """The gripper's force changes after 20 trials, and 30 more follow."""
    print("| Force | Seed | Edits before | Edits at the end | Drift found | Last change, trial |")
    print("|---|---|---|---|---|---|")
    for seed, forces in ((seed, forces) for seed in seeds for forces in ((8, 16), (16, 8))):
        with tempfile.TemporaryDirectory() as folder:
            old, new = (FLAWS["mass"].task(Path(folder), force=force) for force in forces)
        repairer, edits = Repairer(old.tamp.domain), []
        for number, task in enumerate([old] * 20 + [new] * 30):
            run_trial(task, Options(), 1000 * seed + number, repairer=repairer)
            edits.append("; ".join(str(edit.new) for edit in repairer.edits))
        result = repairer.result()
        found = any(finding.kind == "drift" for finding in result.findings)
        last = max((n for n in range(1, len(edits)) if edits[n] != edits[n - 1]), default=0) + 1
        final = "; ".join(str(edit.new) for edit in result.edits)
        print(f"| {forces} N | {seed} | {edits[19]} | {final} | {found} | {last} |", flush=True)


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
        demo()
    elif arguments.part == "drift":
        drift(seeds)
    else:
        causes = [cause == "sensed" for cause in arguments.causes or ("sensed", "hidden")]
        flaws(arguments.flaws, seeds, causes, arguments.results)


if __name__ == "__main__":
    main()
