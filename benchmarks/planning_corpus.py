"""`skillmend plan` on the public problems in $SKILLMEND_CORPUS, and on one that is too large.

    python -m benchmarks.planning_corpus

Times are of the whole command. Each run starts with an empty numba cache, as after an install.
"""

import csv
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MEMORY_CAP = 2 << 30
HUGE_DOMAIN = """(define (domain huge) (:requirements :equality :negative-preconditions)
  (:predicates (p ?a ?b ?c ?d ?e ?f) (done))
  (:action huge :parameters (?a ?b ?c ?d ?e ?f) :precondition (not (= ?a ?f))
    :effect (and (done) (p ?a ?b ?c ?d ?e ?f))))"""
HUGE_PROBLEM = "(define (problem p) (:domain huge) (:objects {}) (:init) (:goal (done)))"


def plan(*arguments: object) -> tuple[dict, float]:
    """What the command prints, and the seconds that it takes, under the memory cap."""
    with tempfile.TemporaryDirectory() as cache:
        started = time.perf_counter()
        run = subprocess.run(
            [sys.executable, "-m", "skillmend", "plan", *map(str, arguments), "--json"],
            env=os.environ | {"SKILLMEND_CACHE": cache},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP)),
            capture_output=True,
            check=False,
        )
        return json.loads(run.stdout), time.perf_counter() - started


def cell(result: dict, seconds: float) -> str:
    if "error" in result:
        return "out" if "time ran out" in result["error"] else "refused"
    return f"{len(result['plan'])} in {seconds:.2f} s"


def main() -> None:
    corpus = Path(os.environ["SKILLMEND_CORPUS"])
    print("| Domain | Shortest known | Default | `--shortest` | `--engine sat` |")
    print("|---" * 5 + "|")
    with (corpus / "pddl" / "expected.tsv").open() as table:
        for row in csv.DictReader(table, delimiter="\t"):
            folder = corpus / "pddl" / row["domain"]
            files = folder / "domain.pddl", folder / "problem.pddl"
            modes = [], ["--shortest"], ["--engine", "sat"]
            cells = [cell(*plan(*files, *flags, "--timeout", 8)) for flags in modes]
            print(
                f"| {row['domain']} | {row['optimal_length']} | {' | '.join(cells)} |", flush=True
            )

    problems = sorted(corpus.glob("traces/*/problems/*.pddl"))
    runs = [plan(problem.parent.parent / "domain.pddl", problem) for problem in problems]
    solved = sum(result.get("plan") is not None for result, _ in runs)
    print(
        f"\nTraces: {solved} of {len(runs)} solved, the slowest in {max(s for _, s in runs):.2f} s"
    )

    with tempfile.TemporaryDirectory() as folder:
        domain, problem = Path(folder, "domain.pddl"), Path(folder, "problem.pddl")
        domain.write_text(HUGE_DOMAIN)
        problem.write_text(HUGE_PROBLEM.format(" ".join(f"o{number}" for number in range(60))))
        result, seconds = plan(domain, problem)
    print(f"Six parameters over 60 objects, after {seconds:.2f} s: {result['error']}")


if __name__ == "__main__":
    main()
