"""Slugs' prefix notation: `! & | ^ 0 1`, buffers `$ N …` and recalls `? i`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import cast

from skillmend.errors import InputError
from skillmend.gr1.arithmetic import lowered
from skillmend.gr1.formulas import (
    Atom,
    Bit,
    Connective,
    Formula,
    Gate,
    Reference,
    SumComparison,
    Variable,
    shared_gates,
)

_ARITY = {"!": 1, "&": 2, "|": 2, "^": 2}
_SPELLING = {"->": "| !", "<->": "! ^"}


@dataclass
class _Open:
    """An operator or a buffer that still waits for operands."""

    token: str
    arity: int
    operands: list[int] = field(default_factory=list)


def parse_prefix(text: str, bit: Callable[[str], Reference | Bit]) -> Formula:
    """Parse one line, of any depth. `bit` gives the meaning of a name."""
    nodes: list[Atom | Gate] = []
    waiting: list[_Open] = []
    buffers: list[_Open] = []
    tokens = iter(text.split())
    for token in tokens:
        if token in _ARITY:
            waiting.append(_Open(token, _ARITY[token]))
            continue
        if token == "$":
            buffers.append(_Open(token, _count(next(tokens, ""), token, least=1)))
            waiting.append(buffers[-1])
            continue
        if token == "?":
            index = _count(next(tokens, ""), token, least=0)
            if not buffers or index >= len(buffers[-1].operands):
                raise InputError(f"'? {index}' recalls an element that no buffer holds yet")
            value = buffers[-1].operands[index]
        else:
            value = len(nodes)
            nodes.append(token == "1" if token in ("0", "1") else bit(token))
        while waiting and len(waiting[-1].operands) + 1 == waiting[-1].arity:
            done = waiting.pop()
            if done.token == "$":
                buffers.pop()
            else:
                nodes.append(Gate(cast(Connective, done.token), (*done.operands, value)))
                value = len(nodes) - 1
        if not waiting:
            if (stray := next(tokens, None)) is not None:
                raise InputError(f"the formula is complete before '{stray}'; is it in prefix form?")
            return tuple(nodes) if value == len(nodes) - 1 else (*nodes, Gate("&", (value,)))
        waiting[-1].operands.append(value)
    raise InputError(f"the line ends before '{waiting[-1].token}' has all its operands")


def format_prefix(formula: Formula, variables: Mapping[str, Variable]) -> str:
    """Write a formula on one line. Gates that are used twice go into a buffer."""
    shared = shared_gates(formula)
    places = {position: place for place, position in enumerate(shared)}
    words: list[str] = ["$", str(len(shared) + 1)] if shared else []
    for root in (*shared, len(formula) - 1):
        pending = [root]
        while pending:
            position = pending.pop()
            node = formula[position]
            if position in places and position != root:
                words.append(f"? {places[position]}")
            elif isinstance(node, Gate):
                repeats = 1 if node.connective == "!" else len(node.operands) - 1
                words += [_SPELLING.get(node.connective, node.connective)] * repeats
                pending += reversed(node.operands)
            elif isinstance(node, SumComparison):
                words.append(format_prefix(lowered(node, variables), variables))
            else:
                words.append(str(int(node)) if isinstance(node, bool) else _name(node, variables))
    return " ".join(words)


def bit_names(variable: Variable) -> list[str]:
    """Slugs' names for the bits of a variable, least significant first."""
    if variable.bounds is None:
        return [variable.name]
    if variable.bits:
        return list(variable.bits)
    low, high = variable.bounds
    return [f"{variable.name}@{place or f'0.{low}.{high}'}" for place in range(variable.width)]


def _name(atom: Reference | Bit, variables: Mapping[str, Variable]) -> str:
    reference, place = (atom.of, atom.place) if isinstance(atom, Bit) else (atom, 0)
    return bit_names(variables[reference.name])[place] + "'" * reference.primed


def _count(word: str, token: str, least: int) -> int:
    if not word.isdecimal() or int(word) < least:
        raise InputError(f"'{token}' must be followed by a whole number, at least {least}")
    return int(word)
