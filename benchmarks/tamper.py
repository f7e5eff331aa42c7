"""Tasks in physics: TAMPER's tables II and III, its families, and Lagriffoul's five problems.

    python -m benchmarks.tamper [stacking] [kitchen] [families] [--workers N]
    python -m benchmarks.tamper families --families hanoi dinner --seeds 1000 1010

A family may be any task file. Times are CPU times, after one warm-up run in each process.
"""

import argparse
import time
from functools import cache
from statistics import mean, median
from unittest.mock import patch

from skillmend.parallel import spread
from skillmend.tasks import Options, load_task, run_trial

LAGRIFFOUL = ["hanoi", "blocks-world", "sort-clutter", "non-monotonic", "dinner"]
FAMILIES = ["stacking", "kitchen", "grocery", *LAGRIFFOUL]
ROWS = {
    "Plan-BE (s)": lambda t: t.first_plan_seconds,
    "Plan-AE (s)": lambda t: t.planning_seconds - t.first_plan_seconds,
    "Sense-AE (s)": lambda t: t.sensing_seconds,
    "Exec (s)": lambda t: t.execution_seconds,
    "Total (s)": lambda t: t.planning_seconds + t.sensing_seconds + t.execution_seconds,
    "Grasps": lambda t: t.grasps,
    "Collisions": lambda t: t.collisions,
    "Grazes": lambda t: len(t.contacts) - t.collisions,
    "Success": lambda t: int(t.success),
}


@cache
def loaded(name):
    warm_up()
    return load_task(name)


@cache
def warm_up():
    run_trial(load_task("stacking-04"), Options(), 0)


def timed(job):
    name, options, seed = job
    task = loaded(name)
    began = time.process_time()
    with patch("time.perf_counter", time.process_time):  # The clock of a trial's own times.
        trial = run_trial(task, options, seed)
    return trial, time.process_time() - began


def table(header, rows):
    for cells in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, cells))} |")
    print(flush=True)


def paper_table(kind, map_):
    """Each start is run once. Its number is the seed, so that repeated starts differ."""
    numbers, rows, notes = range(1, 11), {}, []
    for strategy in ("gaps", "replan", "open-loop"):
        jobs = [(f"{kind}-{n:02}", Options(strategy), n) for n in numbers]
        trials, seconds = zip(*map_(timed, jobs), strict=True)
        notes.append(f"{strategy}: {summary(trials, seconds)}")
        notes += [
            f"  {kind}-{t.seed:02}: {t.reason}"
            for t in trials
            if strategy != "open-loop" and t.reason
        ]
        for index, (label, read) in enumerate(ROWS.items() if strategy != "open-loop" else ()):
            values = [read(trial) for trial in trials]
            digits = 0 if isinstance(values[0], int) else 2 if max(values) < 20 else 0
            cells = [f"{value:.{digits}f}" for value in values]
            rows[index, strategy] = [label, strategy, *cells, f"{mean(values):.{max(digits, 1)}f}"]
    table([kind, "", *numbers, "Mean"], [rows[key] for key in sorted(rows)])
    print("\n".join(notes), end="\n\n", flush=True)


def summary(trials, seconds):
    good = [trial for trial in trials if trial.success]
    return (
        f"{len(good)} of {len(trials)} succeed, with {sum(t.collisions for t in good)} collisions "
        f"and {sum(len(t.contacts) - t.collisions for t in good)} grazes in those; "
        f"mean actions {mean(t.actions for t in trials):.1f}, "
        f"grasps {mean(t.grasps for t in trials):.2f}; "
        f"median planning {median(t.planning_seconds for t in trials):.2f} s "
        f"(longest {max(t.planning_seconds for t in trials):.2f} s), "
        f"whole run {median(seconds):.1f} s (longest {max(seconds):.1f} s)"
    )


def family(name, options, seeds, map_):
    results = []
    for trial, seconds in map_(timed, [(name, options, seed) for seed in seeds]):
        results.append((trial, seconds))
        knocks = [contact for contact in trial.contacts if contact.is_collision]
        print(
            f"  seed {trial.seed}: {trial.actions} actions, {trial.replans} replans, "
            f"planning {trial.planning_seconds:.2f} s {trial.reason} {knocks or ''}",
            flush=True,
        )
    print(f"{name}, {options.strategy}: {summary(*zip(*results, strict=True))}\n", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["stacking", "kitchen", "families"])
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--families", nargs="+", default=FAMILIES)
    parser.add_argument("--strategy", default="gaps", help="for the families")
    parser.add_argument("--plan-only", action="store_true", help="for the families")
    parser.add_argument("--seeds", type=int, nargs=2, default=(1000, 1010), metavar=("FROM", "TO"))
    arguments = parser.parse_args()
    options = Options(arguments.strategy, plan_only=arguments.plan_only)
    with spread(arguments.workers, None) as map_:
        for part in arguments.parts:
            if part == "families":
                for name in arguments.families:
                    family(name, options, range(*arguments.seeds), map_)
            else:
                paper_table(part, map_)


if __name__ == "__main__":
    main()
