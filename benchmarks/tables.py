"""The whole `skillmend repair` command on a CSV, beside fitting gradient boosting to its rows.

python -m benchmarks.tables
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

DOMAIN = "(define (domain d) (:action act :parameters () :precondition (and) :effect (and)))"
SIZES = ((1000, 30), (1_000_000, 10))
WRONG_LABELS = 0.05


def write_table(path, rows, columns):
    """Uniform values with six decimals. Success needs two bounds, and some labels are wrong."""
    rng = np.random.default_rng(0)
    values = rng.random((rows, columns)).round(6)
    success = ((values[:, 0] <= 0.7) & (values[:, 1] >= 0.2)) ^ (rng.random(rows) < WRONG_LABELS)
    header = ",".join([*(f"v{index}" for index in range(columns)), "success"])
    table, formats = np.column_stack([values, success]), ["%.6f"] * columns + ["%d"]
    np.savetxt(path, table, formats, ",", header=header, comments="")


def fit_boosting(path):
    from sklearn.ensemble import HistGradientBoostingClassifier

    table = np.loadtxt(path, delimiter=",", skiprows=1)
    start = time.process_time()
    HistGradientBoostingClassifier(random_state=0).fit(table[:, :-1], table[:, -1])
    return time.process_time() - start


def run_repair(domain, path):
    """CPU seconds, peak megabytes and the result, of a fresh process."""
    command = [sys.executable, "-m", "skillmend", "repair", domain, path, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, json.loads(output)


def main():
    print("| Rows | Columns | Seconds | Time / boosting's fit | Peak MB | Conditions |")
    with tempfile.TemporaryDirectory() as folder:
        (domain := Path(folder, "domain.pddl")).write_text(DOMAIN)
        paths = [Path(folder, f"{rows}.csv") for rows, _ in SIZES]
        for path, size in zip(paths, SIZES, strict=True):
            write_table(path, *size)
        runs = [run_repair(domain, path) for path in paths]
        for (rows, columns), path, (seconds, peak, result) in zip(SIZES, paths, runs, strict=True):
            found = " ".join(edit["new"] for edit in result["edits"])
            times = f"{seconds:.2f} | {seconds / fit_boosting(path):.2f}"
            print(f"| {rows:,} | {columns} | {times} | {peak:.0f} | `{found}` |")


if __name__ == "__main__":
    main()
