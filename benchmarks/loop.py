"""Repair while the robot works. `python -m benchmarks.loop [demo] [trials]`."""

import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

FIRST_SEED = 100  # Development used seeds below 10.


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


def trials() -> None:
    """Fifty trials with repair, and the same fifty with planning again alone."""
    for task in ("parcels", "examples/loop/bars.yaml"):
        arguments = ("run", task, "--trials", 50, "--seed", 1000 * FIRST_SEED)
        with ThreadPoolExecutor(2) as pool:
            runs = list(
                pool.map(lambda flags, a=arguments: skillmend(*a, *flags)[0], [[], ["--repair"]])
            )
        for name, result in zip(("no repair", "--repair"), runs, strict=True):
            failed = [trial["failed_actions"] for trial in result["trials"]]
            finished = sum(trial["success"] for trial in result["trials"])
            edits = [edit["new"] for edit in result.get("edits", ())]
            print(
                f"| {task} | {name} | {sum(failed[:25])} | {sum(failed[25:])} | {finished} |",
                *edits,
            )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("demo", "trials"):
        {"demo": demo, "trials": trials}[part]()
