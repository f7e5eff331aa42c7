"""GR(1) synthesis beside omega, and beside the times recorded for Slugs.

python -m benchmarks.gr1 omega      # every public file that omega accepts
python -m benchmarks.gr1 slugs      # the files that took Slugs over a second
python -m benchmarks.gr1 startup    # a small file from the command line
"""

import csv
import os
import statistics
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

from benchmarks.gr1_omega import omega_accepts, omega_solver, timed
from skillmend.gr1 import read_specification, synthesize

LIMIT = 60
SLOW = 0.5


def corpus():
    folder = Path(os.environ["SKILLMEND_CORPUS"], "gr1")
    with (folder / "verdicts.tsv").open() as table:
        return [(folder / row["file"], row) for row in csv.DictReader(table, delimiter="\t")]


def is_realizable(path):
    return synthesize(path).realizable


def ours(path, row):
    verdict, seconds = timed(partial(is_realizable, path), LIMIT)
    if verdict is not None and row["slugs_default"] != "timeout":
        assert verdict == (row["slugs_default"] == "realizable"), path
    return verdict, seconds


def shown(verdict, seconds):
    return f"over {seconds}" if verdict is None else f"{seconds:.2f}"


def name(path):
    return path.stem.partition("__")[2]


def beside_omega():
    print("| File | omega | skillmend | Ratio | Slugs (another run) |")
    ratios, accepted = [], 0
    for path, row in corpus():
        if not omega_accepts(specification := read_specification(path)):
            continue
        accepted += 1
        theirs, mine = timed(omega_solver(specification), LIMIT), ours(path, row)
        assert None in (theirs[0], mine[0]) or theirs[0] == mine[0], path
        if theirs[1] > SLOW:
            ratios.append(theirs[1] / mine[1])
            cells = (
                name(path),
                shown(*theirs),
                shown(*mine),
                f"{ratios[-1]:.1f}",
                row["slugs_cpu_s"],
            )
            print("|", " | ".join(cells), "|", flush=True)
    mean = statistics.geometric_mean(ratios)
    print(
        f"omega accepts {accepted} files; on these {len(ratios)} the geometric mean is {mean:.1f}"
    )


def beside_slugs():
    print("| File | Verdict | skillmend | Slugs (another run) |")
    for path, row in corpus():
        if float(row["slugs_cpu_s"].lstrip(">")) > 1:
            verdict, seconds = ours(path, row)
            word = {True: "realizable", False: "unrealizable", None: "none"}[verdict]
            print(
                f"| {name(path)} | {word} | {shown(verdict, seconds)} | {row['slugs_cpu_s']} |",
                flush=True,
            )


def startup():
    program = Path(sys.executable).with_name("skillmend")
    seconds = []
    for _ in range(9):
        started = time.perf_counter()
        command = [program, "synthesize", "examples/gr1/courier.structuredslugs"]
        subprocess.run(command, check=True, capture_output=True)
        seconds.append(time.perf_counter() - started)
    print(f"wall seconds: median {statistics.median(seconds):.2f}, worst {max(seconds):.2f}")


if __name__ == "__main__":
    parts = {"omega": beside_omega, "slugs": beside_slugs, "startup": startup}
    for part in sys.argv[1:] or parts:
        parts[part]()
