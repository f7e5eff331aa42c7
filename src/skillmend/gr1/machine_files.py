"""Machines as files: Slugs' JSON layout, JSON with integers decoded, and DOT."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from skillmend.errors import InputError, warn
from skillmend.files import StrPath, read_document, write_text
from skillmend.gr1.formulas import Variable, holds, show_all
from skillmend.gr1.machine import Machine, Position
from skillmend.gr1.prefix import bit_names
from skillmend.gr1.reading import read_specification
from skillmend.gr1.specification import Specification

Layout = Literal["slugs", "decoded", "dot"]


def write_machine(path: StrPath, machine: Machine, layout: Layout | None = None) -> None:
    """Write a strategy or a counter-strategy to a file.

    Args:
        path: The file to write.
        machine: What `Strategy.machine` or `Synthesis.counter_strategy` gave.
        layout: "slugs" is Slugs' JSON, of bits; "decoded" is JSON with named values; "dot" is
            Graphviz. By default a `.dot` or `.gv` file is "dot", and any other is "slugs".
    """
    layout = layout or ("dot" if Path(path).suffix.lower() in (".dot", ".gv") else "slugs")
    write_text(path, {"slugs": _slugs, "decoded": _decoded, "dot": _dot}[layout](machine))


def read_machine(path: StrPath, specification: StrPath | None = None) -> Machine:
    """Read a strategy or a counter-strategy.

    Args:
        path: A file in either JSON layout. In Slugs' layout, every bit is a Boolean variable.
        specification: For a file that Slugs itself wrote, the specification that it solved. Such a
            file does not say which variables are inputs or which nodes are starts, so without this
            the fewest that fit are taken, with a warning.
    """
    document = read_document(path, "strategy")
    try:
        if "slugs" in document:
            bits = tuple(map(Variable, document["variables"]))
            nodes = [document["nodes"][str(i)] for i in range(len(document["nodes"]))]
            states = [
                {v.name: bool(x) for v, x in zip(bits, n["state"], strict=True)} for n in nodes
            ]
            if "inputs" not in document and "initial" not in document:
                document |= _inputs_and_starts(document["variables"], nodes, path, specification)
            inputs, outputs = bits[: document["inputs"]], bits[document["inputs"] :]
        else:
            inputs, outputs = (tuple(map(_variable, document[k])) for k in ("inputs", "outputs"))
            nodes = document["nodes"]
            states = [node["state"] for node in nodes]
        positions = []
        for node, state in zip(nodes, states, strict=True):
            dead_end = node.get("dead_end", False)
            variables = inputs if dead_end else inputs + outputs
            values = {v.name: _value(v, state[v.name]) for v in variables}
            positions.append(Position(values, node["rank"], dead_end))
        successors = tuple(tuple(node["trans"]) for node in nodes)
        return Machine(inputs, outputs, tuple(positions), successors, document["initial"])
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"not a strategy: it has no {error}", path) from None
    except (TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(f"not a strategy that skillmend or Slugs wrote ({error})", path) from None


def _inputs_and_starts(
    names: list[str], nodes: list[Any], path: StrPath, specification: StrPath | None
) -> dict[str, int]:
    """How many of the variables are inputs, and of the nodes starts. Slugs lists both first."""
    if specification is not None:
        return _from_specification(names, nodes, path, read_specification(specification))

    def tells_successors_apart(count: int) -> bool:
        prefixes = ([tuple(nodes[i]["state"][:count]) for i in node["trans"]] for node in nodes)
        splits_an_integer = count < len(names) and re.search(r"@[1-9]\d*$", names[count])
        return not splits_an_integer and all(len({*each}) == len(each) for each in prefixes)

    inputs = next(filter(tells_successors_apart, range(len(names) + 1)), len(names))
    reached_from_earlier = {j for i, node in enumerate(nodes) for j in node["trans"] if i < j}
    initial = 1 + max({*range(len(nodes))} - reached_from_earlier, default=-1)
    cause = "Slugs does not record the inputs and the starts; taking the fewest that fit"
    advice = f"{inputs} and {initial}. Pass the specification to be sure"
    warn(f"{cause}, {advice}", path)
    return {"inputs": inputs, "initial": initial}


def _from_specification(
    names: list[str], nodes: list[Any], path: StrPath, specification: Specification
) -> dict[str, int]:
    variables = specification.variables.values()
    if sorted(names) != sorted(name for variable in variables for name in bit_names(variable)):
        raise InputError(f"its variables are not those of {specification.path}", path)
    inputs = sum(len(bit_names(variable)) for variable in specification.inputs)
    lines = specification.env_init + specification.sys_init
    initial = 0
    for node in nodes:
        bits = dict(zip(names, node["state"], strict=True))
        state = {
            v.name: v.values[0] + sum(bits[name] << i for i, name in enumerate(bit_names(v)))
            for v in variables
        }
        if node["rank"] or not all(holds(line.formula, state, state) for line in lines):
            break
        initial += 1
    return {"inputs": inputs, "initial": initial}


def _slugs(machine: Machine) -> str:
    variables = machine.inputs + machine.outputs
    head = {
        "version": 0,
        "slugs": "0.0.1",
        "variables": [name for variable in variables for name in _bit_names(variable)],
        "inputs": sum(len(_bit_names(variable)) for variable in machine.inputs),
        "initial": machine.initial,
    }
    states = (
        [bit for v in variables for bit in _bits(v, position.state.get(v.name, v.values[0]))]
        for position in machine.positions
    )
    nodes = (f'"{i}": {node}' for i, node in enumerate(_nodes(machine, states)))
    return _document(head, nodes, "{}")


def _decoded(machine: Machine) -> str:
    head = {
        "inputs": list(map(_declaration, machine.inputs)),
        "outputs": list(map(_declaration, machine.outputs)),
        "initial": machine.initial,
    }
    labels = {variable.name: variable.labels for variable in machine.inputs + machine.outputs}
    states = (
        {name: labels[name][x] or None if labels[name] else x for name, x in position.state.items()}
        for position in machine.positions
    )
    return _document(head, _nodes(machine, states), "[]")


def _dot(machine: Machine) -> str:
    lines = ["digraph strategy {", "  node [shape=box, style=rounded];"]
    for i, (position, targets) in enumerate(
        zip(machine.positions, machine.successors, strict=True)
    ):
        rows = [show_all(side, position.state) for side in (machine.inputs, machine.outputs)]
        rows.append("dead end" if position.dead_end else f"rank {position.rank}")
        label = "\\n".join(
            r.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for r in rows if r
        )
        style = ", peripheries=2" * (i < machine.initial) + ", color=red" * position.dead_end
        lines.append(f'  {i} [label="{label}"{style}];')
        lines += [f"  {i} -> {target};" for target in targets]
    return "\n".join([*lines, "}", ""])


def _nodes(machine: Machine, states: Iterator[object]) -> Iterator[str]:
    for position, state, targets in zip(machine.positions, states, machine.successors, strict=True):
        mark = {"dead_end": True} if position.dead_end else {}
        yield json.dumps({"rank": position.rank, "state": state, "trans": targets} | mark)


def _document(head: dict[str, Any], nodes: Iterator[str], brackets: str) -> str:
    """JSON with one node a line, which a strategy of thousands of states needs to stay readable."""
    fields = {"format": "skillmend-strategy/1"} | head
    top = "".join(f" {json.dumps(key)}: {json.dumps(value)},\n" for key, value in fields.items())
    body = ",\n".join(f"  {node}" for node in nodes)
    return f'{{\n{top} "nodes": {brackets[0]}\n{body}\n {brackets[1]}\n}}\n'


def _bit_names(variable: Variable) -> list[str]:
    return [label for label in variable.labels if label] if variable.labels else bit_names(variable)


def _bits(variable: Variable, value: int) -> list[int]:
    if variable.labels:
        return [int(i == value) for i, label in enumerate(variable.labels) if label]
    return [(value - variable.values[0]) >> place & 1 for place in range(variable.width)]


def _declaration(variable: Variable) -> dict[str, object]:
    if variable.labels:
        return {"name": variable.name, "values": [label or None for label in variable.labels]}
    return {"name": variable.name} | ({"range": variable.bounds} if variable.bounds else {})


def _variable(declaration: dict[str, Any]) -> Variable:
    if labels := tuple(label or "" for label in declaration.get("values", ())):
        return Variable(declaration["name"], (0, len(labels) - 1), labels)
    low, high = declaration.get("range", (None, None))
    return Variable(declaration["name"], None if low is None else (low, high))


def _value(variable: Variable, written: Any) -> int:
    return variable.labels.index(written or "") if variable.labels else written
