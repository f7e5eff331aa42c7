"""Reactive tasks over a robot's skills, and the changes to the skills that a task needs."""

from skillmend.suggestions.controller import SkillController, synthesize_controller
from skillmend.suggestions.encoding import encode, read_task
from skillmend.suggestions.search import suggest
from skillmend.suggestions.suggestion import Suggestion

__all__ = [
    "SkillController",
    "Suggestion",
    "encode",
    "read_task",
    "suggest",
    "synthesize_controller",
]
