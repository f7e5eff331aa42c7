"""Lossless PDDL: a reader that keeps the text, and edits that patch it in place."""

from skillmend.pddl.domain import parse_domain, read_domain
from skillmend.pddl.model import Action, Domain, Problem
from skillmend.pddl.patching import patch
from skillmend.pddl.problem import parse_problem, read_problem

__all__ = [
    "Action",
    "Domain",
    "Problem",
    "parse_domain",
    "parse_problem",
    "patch",
    "read_domain",
    "read_problem",
]
