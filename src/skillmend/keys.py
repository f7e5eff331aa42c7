"""How ground facts, values and actions are named. This module imports nothing heavy."""

from typing import TypeAlias

Key: TypeAlias = tuple[str, ...]
"""A name and its objects, in lower case: `("empty", "hand")`, `("mass", "cup")`, `("battery",)`."""


def spell(key: Key) -> str:
    """A fact, a function or an action as PDDL writes it."""
    return f"({' '.join(key)})"
