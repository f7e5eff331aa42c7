"""Every call and command line that was valid in a release is valid now."""

import json
from pathlib import Path

import pytest

from tests.released import surface

RELEASED = json.loads(Path(surface.__file__).with_suffix(".json").read_text(encoding="utf-8"))


def split(arguments):
    """The positional arguments in order, the keyword-only ones, and any `*args` or `**kwargs`."""
    words = arguments.split(", ") if arguments else []
    star = next((i for i, word in enumerate(words) if word[0] == "*"), len(words))
    starred = {word.count("*") for word in words if word[0] == "*" and word != "*"}
    named = [word for word in words[star:] if word[0] != "*"]
    return [word for word in words[:star] if word != "/"], named, starred


def accepts(now, then):
    """Whether every call that fits the arguments `then` fits `now`, with the same meaning."""
    (old, old_named, old_stars), (new, new_named, new_stars) = split(then), split(now)
    keeps_order = [word.rstrip("=") for word in new[: len(old)]] == [w.rstrip("=") for w in old]
    keeps_names = all({word, word + "="} & {*new, *new_named} for word in (*old, *old_named))
    asks_no_more = all(word.endswith("=") or word in old + old_named for word in new + new_named)
    keeps_stars = old_stars <= new_stars and (1 not in old_stars or len(new) == len(old))
    return keeps_order and keeps_names and asks_no_more and keeps_stars


def lost(kind, promised):
    """The promised members that a class lacks, or has with other arguments."""
    now = surface.members(kind)
    return [
        f"{name}({then})" if then is not None else name
        for name, then in promised.items()
        if name not in now
        or (then is None) != (now[name] is None)
        or (then is not None and not accepts(now[name], then))
    ]


def still_takes(now, then):
    now, then = set(now.split()), set(then.split())
    choices = {word for word in then if word[0] == "="} if any(w[0] == "=" for w in now) else set()
    kept = (then & {"switch", "value", "many"}) | choices
    return kept <= now and ("required" in then or "required" not in now)


@pytest.mark.parametrize(
    ("now", "fits"),
    [
        ("a, b=, *, c=", True),
        ("a=, b=, d=, *, e=, c=", True),
        ("a, b=, c=", True),
        ("a, d=, b=, *, c=", False),
        ("a, b, *, c=", False),
        ("a, *, b=, c=", False),
        ("x, b=, *, c=", False),
        ("a, b=", False),
        ("a, b=, *, c=, d", False),
    ],
)
def test_which_changes_of_a_signature_break_a_caller(now, fits):
    assert accepts(now, "a, b=, *, c=") == fits


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_released_name_keeps_its_arguments_and_members(name):
    thing, then = surface.public()[name], RELEASED["names"][name]
    if "arguments" in then:
        now = surface.arguments(thing.__init__ if "members" in then else thing)
        assert accepts(now, then["arguments"])
    if "members" in then:
        assert lost(thing, then["members"]) == []
        assert set(then["ancestors"]) <= set(surface.ancestors(thing))
        assert set(getattr(thing, "__abstractmethods__", ())) <= set(then["abstract"])


@pytest.mark.parametrize("chain", RELEASED["handed_out"])
def test_a_type_that_the_manual_hands_out_keeps_its_members(chain):
    assert [] in [lost(kind, RELEASED["handed_out"][chain]) for kind in surface.reached(chain)]


def test_every_command_keeps_its_arguments_and_flags():
    commands = surface.commands()
    for name, then in RELEASED["commands"].items():
        now, count = commands[name], len(then["positional"])
        for takes, took in zip(now["positional"][:count], then["positional"], strict=True):
            assert still_takes(takes, took), name
        for flag, took in then["flags"].items():
            assert still_takes(now["flags"].get(flag, ""), took), f"{name} {flag}"
        added = [takes for flag, takes in now["flags"].items() if flag not in then["flags"]]
        assert not any("required" in takes for takes in added + now["positional"][count:]), name
