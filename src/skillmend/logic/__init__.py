"""The one meaning of a domain: a normal form, an evaluator and a successor function.

`check`, `repair`, `plan` and `run` all go through this package. Faster forms, such as the planner's
bit sets and repair's columns, are compiled from its normal form and tested against its evaluator.
It does not import NumPy, so that `plan` starts quickly.
"""

from skillmend.keys import Key, spell
from skillmend.logic.effects import Changes, ConditionalEffect, normal_effects, successor
from skillmend.logic.evaluation import THREE_VALUED, Interpretation, Policy, calculate
from skillmend.logic.normal import (
    FALSE,
    TRUE,
    Bound,
    Condition,
    Junction,
    Leaf,
    Literal,
    Quantifier,
    as_formula,
    conjuncts,
    leaves,
    normal_form,
    substituted,
)
from skillmend.logic.situation import Situation
from skillmend.logic.terms import Binding, Objects, bind, key_of

__all__ = [
    "FALSE",
    "THREE_VALUED",
    "TRUE",
    "Binding",
    "Bound",
    "Changes",
    "Condition",
    "ConditionalEffect",
    "Interpretation",
    "Junction",
    "Key",
    "Leaf",
    "Literal",
    "Objects",
    "Policy",
    "Quantifier",
    "Situation",
    "as_formula",
    "bind",
    "calculate",
    "conjuncts",
    "key_of",
    "leaves",
    "normal_effects",
    "normal_form",
    "spell",
    "substituted",
    "successor",
]
