"""Reading a log into observations, beside only parsing it with the standard library.

python -m benchmarks.logs
"""

import csv
import json
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from skillmend.logs import read_logs

OBJECTS = ("cup", "hand")
NAMES = [f"v{index}" for index in range(30)]
COORDINATES = [
    f"{name}.{axis}" for name in OBJECTS for axis in ("x", "y", "z", "qx", "qy", "qz", "qw")
]


def write_logs(folder, rows):
    rng = np.random.default_rng(0)
    turns = rng.normal(size=(len(OBJECTS), rows, 4))
    turns /= np.linalg.norm(turns, axis=2, keepdims=True)
    poses = [np.hstack([rng.random((rows, 3)), turn]) for turn in turns]
    with (folder / "log.jsonl").open("w") as lines, (folder / "log.csv").open("w") as table:
        print("action", "args", "success", *COORDINATES, *NAMES, sep=",", file=table)
        for row in np.hstack([*poses, rng.random((rows, len(NAMES)))]):
            numbers = row.tolist()
            success = numbers[0] < 0.5
            before = {
                "poses": {"cup": numbers[:7], "hand": numbers[7:14]},
                "values": dict(zip(NAMES, numbers[14:], strict=True)),
            }
            record = {"action": "pick", "args": OBJECTS, "success": success, "before": before}
            print(json.dumps(record), file=lines)
            print("pick", "cup hand", success, *numbers, sep=",", file=table)


def parse_only(path):
    with path.open() as file:
        if path.suffix == ".jsonl":
            return list(map(json.loads, file))
        return [
            {name: float(row[name]) for name in COORDINATES + NAMES} for row in csv.DictReader(file)
        ]


def measure(reader, path):
    start = time.process_time()
    reader(path)
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main():
    print("| Format | Rows | Seconds | Time / parsing alone | Peak MB | Peak MB, parsing alone |")
    spawn = get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as fresh,
    ):
        for rows in (1000, 100_000):
            fresh.submit(write_logs, Path(folder), rows).result()
            for path in sorted(Path(folder).iterdir()):
                ours, theirs = (
                    fresh.submit(measure, r, path).result() for r in (read_logs, parse_only)
                )
                times = f"{ours[0]:.3f} | {ours[0] / theirs[0]:.2f}"
                print(f"| {path.suffix} | {rows:,} | {times} | {ours[1]:.0f} | {theirs[1]:.0f} |")


if __name__ == "__main__":
    main()
