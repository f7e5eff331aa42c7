import pytest

from skillmend.pddl import parse_domain, parse_problem, read_domain, read_problem


@pytest.fixture(scope="session")
def examples(pytestconfig):
    return pytestconfig.rootpath / "examples" / "planning"


@pytest.fixture(scope="session")
def serve(examples):
    domain = read_domain(examples / "domain.pddl")
    return domain, read_problem(examples / "serve.pddl", domain)


@pytest.fixture(scope="session")
def pddl():
    """Make a domain and a problem from the text of their sections."""

    def parse(domain_sections, problem_sections):
        domain = parse_domain(f"(define (domain d) (:requirements :adl)\n{domain_sections})")
        return domain, parse_problem(f"(define (problem p) (:domain d) {problem_sections})", domain)

    return parse
