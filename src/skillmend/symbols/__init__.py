"""Symbols and skills from sensor logs (Pacheck et al., 2023), and strategies run on them."""

from skillmend.symbols.document import read_skills, skill_document, write_skills
from skillmend.symbols.skills import Conjunction, Skill, Skills

__all__ = ["Conjunction", "Skill", "Skills", "read_skills", "skill_document", "write_skills"]
