"""What a program can use of skillmend: names, signatures, attributes and flags.

At a release, record it with `python tests/released/surface.py > tests/released/surface.json`.
"""

import ast
import functools
import inspect
import json
import re
import sys
import textwrap
import typing

import typer.main

import skillmend
import skillmend.sets
from skillmend.cli.app import build_app

# Only the library makes these: their constructors take private types.
HANDED_OUT_ONLY = {"Attempt", "Script", "SkillController", "Strategy", "Synthesis"}

# Private types that the manual hands out, each by a chain of annotations that leads to it, so that
# the type may move or change its name.
HANDED_OUT = {
    "Attempt.belief": "located pose holder facts values bodies gripper base poses held robot q",
    "Attempt.belief.bodies": "size",
    "Attempt.__init__": "action commands before after choices",
    "Attempt.prepare": "path group touching",
    "CheckResult.actions": "action observations surprises unknown",
    "Edit.thresholds": "function value low high",
    "Explanation.conflict": "text number",
    "Machine.inputs": "name bounds",
    "Machine.positions": "state rank dead_end",
    "Plan.steps": "name args before after geometry action",
    "Planner.explain": "reason constraints",
    "RepairResult.actions": "action observations unexpected_before edits noise unconfirmed unknown "
    "held_out warning",
    "Robot.grippers": "name group frame links fingers joints open closed width tip",
    "Robot.joints": "name kind parent child origin axis lower upper velocity acceleration effort",
    "Skills.grounding": "factors classify explain",
    "Space.belief": "located pose holder facts values bodies gripper base",
    "Training.checkpoints": "scenes rewards sampler",
    "Trial.contacts": "time first second depth is_collision",
    "Trial.events": "time kind text",
    "find_collisions": "mover other",
    "read_domain": "name requirements constants predicates functions actions",
    "read_domain.actions": "name parameters precondition",
    "read_problem": "name objects facts values goal metric",
}

_OPERATOR = re.compile(r"__(r?(and|or|add|mul|matmul)|enter|exit|iter|len|getitem|call|bool)__")


def public():
    """Every public name, with what it stands for."""
    modules = (skillmend, skillmend.sets)
    return {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}


def arguments(function):
    """A signature without its types and values, such as `path, *, seed=`."""
    written = inspect.signature(function)
    bare = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...)
        for p in written.parameters.values()
        if p.name not in ("self", "cls")
    ]
    return str(inspect.Signature(bare))[1:-1].replace("Ellipsis", "")


@functools.cache
def members(kind):
    """A class's public methods with their arguments, and its attributes with None."""
    found = {}
    for owner in reversed(kind.__mro__):
        if not owner.__module__.startswith("skillmend"):
            continue
        for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(owner)))):
            stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
            if stored and getattr(node.value, "id", None) == "self":
                found[node.attr] = None
        found |= dict.fromkeys(inspect.get_annotations(owner))
        for name, value in vars(owner).items():
            is_method = inspect.isfunction(getattr(value, "__func__", value))
            found[name] = arguments(getattr(kind, name)) if is_method else None
    return {n: found[n] for n in sorted(found) if n[0] != "_" or _OPERATOR.fullmatch(n)}


def reached(chain):
    """The classes of ours that a chain of annotations such as `Attempt.belief.bodies` leads to."""
    first, *rest = chain.split(".")
    start = getattr(skillmend, first)
    kinds = [start] if inspect.isclass(start) else list(_ours(_hints(start)["return"]))
    for name in rest:
        kinds = [found for kind in kinds for found in _ours(_annotation(kind, name))]
    return kinds


def _annotation(kind, name):
    member = inspect.getattr_static(kind, name, None)
    function = getattr(member, "fget", None) or getattr(member, "func", member)
    if not inspect.isfunction(function):
        return _hints(kind).get(name)
    hints = _hints(function)
    return list(hints.values()) if name == "__init__" else hints["return"]


def _hints(annotated):
    """Annotations, with the names that a module imports only for the type checker resolved too."""
    ours = [vars(m) for name, m in list(sys.modules.items()) if name.startswith("skillmend.")]
    names = {name: value for module in ours for name, value in module.items()}
    return typing.get_type_hints(annotated, localns=names | vars(inspect.getmodule(annotated)))


def _ours(hint):
    if inspect.isclass(hint) and hint.__module__.startswith("skillmend"):
        yield hint
    for part in hint if isinstance(hint, list) else typing.get_args(hint):
        yield from _ours(part)


def ancestors(kind):
    """The public and built-in classes that a class derives from."""
    known = set(public().values())
    return [base.__name__ for base in kind.__mro__[1:-1] if base in known or _is_builtin(base)]


def _is_builtin(kind):
    return kind.__module__ == "builtins"


def commands():
    """Each command's positional arguments in order, and its flags with what they take."""
    program = typer.main.get_command(build_app())
    found = {}
    for name, command in {"": program, **program.commands}.items():
        positional = [p for p in command.params if p.param_type_name == "argument"]
        options = [p for p in command.params if p.param_type_name == "option"]
        found[name] = {
            "positional": [_takes(p) for p in positional],
            "flags": {flag: _takes(p) for p in options for flag in (*p.opts, *p.secondary_opts)},
        }
    return found


def _takes(parameter):
    """Such as `required many` or `value =search =sat`."""
    words = ["switch" if getattr(parameter, "is_flag", False) else "value"]
    words += ["required"] * parameter.required
    words += ["many"] * (parameter.multiple or parameter.nargs != 1)
    choices = getattr(parameter.type, "choices", ())
    return " ".join([*words, *(f"={getattr(choice, 'value', choice)}" for choice in choices)])


def _describe(thing):
    if not inspect.isclass(thing):
        return {"arguments": arguments(thing)}
    described = {"ancestors": ancestors(thing), "members": members(thing)}
    described["abstract"] = sorted(getattr(thing, "__abstractmethods__", ()))
    constructed = inspect.isfunction(thing.__init__) and not getattr(thing, "_is_protocol", False)
    if constructed and thing.__name__ not in HANDED_OUT_ONLY:
        described["arguments"] = arguments(thing.__init__)
    return described


def _handed_out(chain, names):
    (found, *_) = (m for kind in reached(chain) if set(names) <= (m := members(kind)).keys())
    return {name: found[name] for name in names}


if __name__ == "__main__":
    surface = {
        "names": {name: _describe(thing) for name, thing in public().items()},
        "handed_out": {c: _handed_out(c, names.split()) for c, names in HANDED_OUT.items()},
        "commands": commands(),
    }
    print(json.dumps(surface, indent=1))
