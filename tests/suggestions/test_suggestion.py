from skillmend.suggestions.suggestion import NewSkill, as_suggestion
from skillmend.symbols import Skills


def test_new_skills_whose_names_would_be_the_same_are_both_kept():
    skills = Skills({"arm": ("up", "up_open"), "hand": ("open", "shut")}, {})
    changes = [NewSkill((("shut",),), ("up", "open")), NewSkill((("up",),), ("up_open",))]
    added = as_suggestion(changes, skills, skills.factor_of).new_skills
    assert {skill.outcomes for skill in added.values()} == {(("up", "open"),), (("up_open",),)}
