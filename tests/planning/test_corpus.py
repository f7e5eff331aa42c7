"""Public problems, with lengths from Fast Downward and unified-planning as an outside validator."""

import csv
import warnings

from unified_planning.engines import SequentialPlanValidator, ValidationResultStatus
from unified_planning.environment import get_environment
from unified_planning.io import PDDLReader

from skillmend.pddl import read_domain, read_problem
from skillmend.planning import Plan, Planner, read_plan, validate_plan


def read(domain_file, problem_file):
    domain = read_domain(domain_file)
    return domain, read_problem(problem_file, domain)


def confirm(domain_file, problem_file, *plans):
    """Validate plans. Returns whether the outside validator could read the problem too."""
    task = read(domain_file, problem_file)
    for plan in plans:
        assert validate_plan(*task, [step.action for step in plan]) == plan, problem_file
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        get_environment().error_used_name = False
        reader, validator = PDDLReader(), SequentialPlanValidator()
        validator.skip_checks = True
        try:
            problem = reader.parse_problem(str(domain_file), str(problem_file))
        except Exception:  # It has no one kind of error for PDDL that it lacks.
            return False
        for text in set(map(str, plans)):
            result = validator.validate(problem, reader.parse_plan_string(problem, text))
            assert result.status is ValidationResultStatus.VALID, problem_file
    return True


def test_competition_problems_get_valid_and_shortest_plans(corpus):
    with (corpus / "pddl" / "expected.tsv").open() as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    confirmed = 0
    for row in rows:
        folder = corpus / "pddl" / row["domain"]
        files = folder / "domain.pddl", folder / "problem.pddl"
        task = read(*files)
        shortest = Planner(*task, shortest=True).plan()
        assert len(shortest) == int(row["optimal_length"]), folder
        assert isinstance(validate_plan(*task, read_plan(folder / "optimal.plan")), Plan), folder
        confirmed += confirm(*files, shortest, Planner(*task).plan())
    assert len(rows) == 20
    assert confirmed >= 15


def test_the_problems_of_the_traces_are_solved(corpus):
    problems = sorted(corpus.glob("traces/*/problems/*.pddl"))
    confirmed = 0
    for problem in problems:
        files = problem.parent.parent / "domain.pddl", problem
        confirmed += confirm(*files, Planner(*read(*files)).plan())
    assert len(problems) == 30
    assert confirmed == 30
