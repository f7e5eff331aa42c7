"""A table held as columns is checked and repaired as its rows would be, one by one."""

import warnings
from itertools import permutations

import numpy as np
import pytest

from skillmend import check_domain, repair_domain
from skillmend.columnar import ObservationTable, StateTable
from skillmend.logic import normal_form
from skillmend.logs import BagOptions, Selection, load_logs
from skillmend.pddl import model as m
from skillmend.pddl import parse_domain
from skillmend.predicates import TEMPLATES, ActionModel, truth
from skillmend.repair.checking.attempts import Log

DOMAIN = parse_domain("""(define (domain d) (:predicates (dry ?a) (lit) (held ?a))
  (:action pick :parameters (?o ?g) :precondition (exists (?x) (dry ?x)) :effect (held ?o))
  (:action wait :parameters (?o ?g) :precondition (and) :effect (and)))""")
OBJECTS = ("cup", "can", "hand")


def table(folder, seed, extra=()):
    """Two files with different columns, and a tenth of the cells empty."""
    rng, paths = np.random.default_rng(seed), []
    for number in range(2):
        numbers = [f"{o}.{axis}" for o in OBJECTS[number:] for axis in "xyz"]
        numbers += ["hand.roll", "hand.pitch", "hand.yaw", "mass cup", "mass can", *extra]
        choices = {
            "dry cup": ["true", "false"],
            "kind can": ["tin", "steel", "glass"][number:],
            "lit": ["0", "1"] if extra else ["on", "off"],
            "after.held cup": ["true", "false"],
        }
        lines = [",".join(["action", "args", "success", *numbers, *choices])]
        for _ in range(40):
            values = rng.random(len(numbers))
            cells = [*map(str, values), *map(rng.choice, choices.values())]
            args = rng.choice(OBJECTS, 2) if seed % 2 else ("cup", "hand")
            call = [rng.choice(["pick", "wait"]), " ".join(args), str(values[-1] < 0.5)]
            lines.append(",".join(call + [cell * (rng.random() > 0.1) for cell in cells]))
        paths.append(folder / f"{number}.csv")
        paths[-1].write_text("\n".join(lines))
    with warnings.catch_warnings(action="ignore"):
        return load_logs(paths, Selection(), BagOptions())


@pytest.mark.parametrize("extra", [(), ("object",), ("load ?o",)])
@pytest.mark.parametrize("seed", range(2))
def test_every_column_is_what_the_rows_give(tmp_path, seed, extra):
    columns = table(tmp_path, seed, extra)
    assert isinstance(columns, ObservationTable)
    logs = [Log(ActionModel.of(DOMAIN, ()), each) for each in (columns, list(columns))]
    assert logs[0].types == logs[1].types
    for fast, slow in zip(*(log.by_action() for log in logs), strict=True):
        assert list(fast.observations) == list(slow.observations)
        assert fast.before.value_keys == slow.before.value_keys
        terms = ["?o", "?g", "cup", "nothing"]
        for name, arity in [
            *((n, t.arity) for n, t in TEMPLATES.items()),
            ("mass", 1),
            ("load", 1),
        ]:
            for args in permutations(terms, arity):
                function = m.Function(name, args)
                np.testing.assert_allclose(
                    fast.before.function(function), slow.before.function(function)
                )
        for name, arity in (("dry", 1), ("lit", 0), ("kind-tin", 1), ("=", 2), ("held", 1)):
            for atom in (m.Atom(name, args) for args in permutations(terms, arity)):
                np.testing.assert_array_equal(fast.before.fact(atom), slow.before.fact(atom))
                np.testing.assert_array_equal(fast.after.fact(atom), slow.after.fact(atom))
        condition = normal_form(fast.action.precondition)
        np.testing.assert_array_equal(truth(condition, fast.before), truth(condition, slow.before))


def test_a_check_and_a_repair_are_the_same(tmp_path):
    columns = table(tmp_path, 1)
    assert check_domain(DOMAIN, columns) == check_domain(DOMAIN, list(columns))
    assert (
        repair_domain(DOMAIN, columns).diff() == repair_domain(DOMAIN, list(columns)).diff() != ""
    )


def test_a_long_table_is_repaired_without_building_its_rows(tmp_path, monkeypatch):
    rows = (
        f"{(n * 7919 % 5000 + 0.5) / 1000},{n % 3 == 0},{n * 7919 % 5000 <= 1999}"
        for n in range(5000)
    )
    (path := tmp_path / "log.csv").write_text("mass,dry,success\n" + "\n".join(rows))
    built, build = [], StateTable._build
    monkeypatch.setattr("skillmend.columnar._MOST_ROWS_KEPT", 0)
    monkeypatch.setattr(StateTable, "_build", lambda *row: built.append(row) or build(*row))
    domain = parse_domain("(define (domain d) (:action act :parameters () :effect (and)))")
    assert "(<= (mass) 2)" in repair_domain(domain, path).diff()
    assert 0 < len(built) < 1000
