import pytest

from skillmend.planning import Constraint, Planner

DOORS = """
(:predicates (at ?r) (door ?a ?b) (open ?r) (key ?r) (lit) (dark) (seen) (safe))
(:functions (width ?r))
(:derived (safe) (and (lit) (seen)))
(:action go :parameters (?a ?b)
 :precondition (and (at ?a) (door ?a ?b) (open ?b) (>= (width ?b) 0.6))
 :effect (and (not (at ?a)) (at ?b)))
(:action unlock :parameters (?r) :precondition (key ?r) :effect (open ?r))
(:action light :precondition (dark) :effect (and (lit) (not (dark))))
(:action look :precondition (and (lit) (dark)) :effect (seen))
"""
HOUSE = """
(:objects hall vault inner attic cellar shed east west yard)
(:init (at hall) (door hall vault) (door vault inner) (door hall attic) (door hall cellar)
       (door east west) (door west east) (door hall yard) {init}
       (open inner) (open attic) (open cellar) (open east) (open west) (open yard)
       (= (width vault) 1) (= (width inner) 1) (= (width attic) 0.5) (= (width east) 1)
       (= (width west) 1) (= (width yard) 1))
(:goal {goal})
"""


@pytest.mark.parametrize(
    ("goal", "init", "reason"),
    [
        (
            "(and (at yard) (key vault))",
            "",
            "the goal (key vault) is unreachable: nothing achieves it",
        ),
        ("(not (open yard))", "", "the goal (not (open yard)) is unreachable: nothing achieves it"),
        (
            "(at inner)",
            "",
            "the goal (at inner) is unreachable: (go vault inner) needs (at vault); (go hall vault)"
            " needs (open vault); (unlock vault) needs (key vault), which nothing achieves",
        ),
        ("(at attic)", "", "needs (>= (width attic) 0.6), which is false: (width attic) is 0.5"),
        ("(at cellar)", "", "which is false: the problem gives (width cellar) no value"),
        (
            "(at east)",
            "",
            "(go west east) needs (at west); (go east west) needs (at east), which cannot be",
        ),
        ("(safe)", "", "(safe) needs (lit); (light) needs (dark), which nothing achieves"),
        ("(or (lit) (seen))", "", "needs (dark), which nothing achieves"),
        (
            "(and (lit) (seen))",
            "(dark)",
            "the goal (seen) is unreachable: (look) needs (dark) and (lit), which never hold",
        ),
        (
            "(and (lit) (at yard) (at hall))",
            "(dark)",
            "no reachable state has the goals (at hall) and (at yard) together",
        ),
    ],
)
@pytest.mark.parametrize("engine", ["search", "sat"])
def test_the_reason_names_the_goal_and_its_root_cause(pddl, goal, init, reason, engine):
    planner = Planner(*pddl(DOORS, HOUSE.format(goal=goal, init=init)), engine=engine)
    assert planner.plan() is None
    assert reason in planner.explain().reason


def test_only_the_constraints_that_block_are_named(serve):
    planner = Planner(*serve)
    blocking = (
        Constraint(("pick", "cup", "back", "shelf"), {("at", "jar", "front")}),
        Constraint(("pick", "jar", "?slot", "?table")),
    )
    for constraint in (Constraint(("drive", "counter", "shelf")), *blocking):
        planner.add(constraint)
    assert planner.plan() is None
    why = planner.explain()
    assert why.constraints == blocking
    assert why.reason == (
        "constraints together block every plan: never (pick cup back shelf) while (at jar front);"
        " never (pick jar ?slot ?table)"
    )
