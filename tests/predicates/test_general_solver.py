"""A template with only a transform and a CPZ, through the commands."""

import json
import re

import numpy as np
import pytest

FILES = {
    "templates.py": """
from skillmend.predicates import Template
from skillmend.sets import CPZ

def region(t):
    return CPZ.box([-t, -2 * t], [t, 2 * t])

def offset(a, b):
    return (a.position - b.position)[:, :2]

slot = Template("slot", offset, (0, 1), region, symmetric=True)

def controller(before, args):
    x, y = before["poses"]["cup"][:2]
    return max(abs(x), abs(y) / 2) <= 0.1
""",
    "domain.pddl": """
(define (domain d) (:functions (slot ?a ?b))
  (:action pick :parameters (?o ?g) :precondition (<= (slot ?o ?g) 0.2) :effect (and)))
""",
    "space.yaml": "args: [cup, hand]\nposes: {cup: {x: [-0.4, 0.4], y: [-0.4, 0.4]}, hand: {}}\n",
}
USE = ("--templates", "templates.py", "--json")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def threshold(path):
    return float(re.search(r":precondition \(<= \(slot \?o \?g\) ([\d.]+)\)", path.read_text())[1])


def test_check_and_repair(cli, folder):
    places = np.random.default_rng(0).uniform(-0.4, 0.4, (300, 2))
    slots = np.abs(places / [1, 2]).max(axis=1)
    with (folder / "log.jsonl").open("w") as log:
        for place, slot in zip(places.tolist(), slots.tolist(), strict=True):
            before = {"poses": {"cup": [*place, 0], "hand": [0, 0, 0]}}
            record = {"action": "pick", "args": ["cup", "hand"], "before": before}
            print(json.dumps(record | {"success": slot <= 0.1}), file=log)
    checked = cli("check", "domain.pddl", "log.jsonl", *USE).json
    assert checked["unexpected"] == np.sum((slots > 0.1) & (slots <= 0.2))
    repaired = cli("repair", "domain.pddl", "log.jsonl", "-o", "out.pddl", *USE).json
    assert repaired["unexpected_after"] == 0
    assert threshold(folder / "out.pddl") == pytest.approx(0.1, abs=0.003)


def test_probe(cli, folder):
    where = ("--controller", "templates.py:controller", "--space", "space.yaml", "-o", "out.pddl")
    assert cli("probe", "domain.pddl", "--action", "pick", "--calls", 30, *where, *USE).code == 0
    assert threshold(folder / "out.pddl") == pytest.approx(0.1, abs=0.01)
