"""Predicate templates, and formulas evaluated on states."""

from skillmend.predicates.batch import Batch
from skillmend.predicates.bodies import Bodies
from skillmend.predicates.formulas import evaluate, margin, truth
from skillmend.predicates.model import ActionModel
from skillmend.predicates.templates import TEMPLATES, Template, load_templates, with_built_ins

__all__ = [
    "TEMPLATES",
    "ActionModel",
    "Batch",
    "Bodies",
    "Template",
    "evaluate",
    "load_templates",
    "margin",
    "truth",
    "with_built_ins",
]
