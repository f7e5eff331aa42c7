"""The infix notation of `.structuredslugs`, with integer sums and comparisons."""

import re
from collections.abc import Callable, Container
from typing import cast

from skillmend.errors import InputError
from skillmend.files import current_limits
from skillmend.gr1.formulas import (
    RELATIONS,
    Atom,
    Bit,
    Connective,
    Formula,
    Gate,
    Reference,
    Sum,
    SumComparison,
)

NAME = re.compile(r"[^\W\d][\w.]*")
NO_SUBTRACTION = "there is no subtraction; add to the other side instead"

_TOKEN = re.compile(r"\w(?:[\w.@]|-\w)*'*|<--?>|--?>|&&|\|\||/\\|\\/|[<>!]=|\(\s*\)|\[\]|<>|\S")
_SYNONYMS = {"~": "!", "&&": "&", "/\\": "&", "||": "|", "\\/": "|", "-->": "->", "<-->": "<->"}
_BINDING = {"(": 0, "<->": 1, "->": 2, "^": 3, "|": 4, "&": 5, "!": 6, "X": 6, "+": 8}
_BINDING |= dict.fromkeys(RELATIONS, 7)
_BINARY = _BINDING.keys() - {"(", "!", "X"}
_HINTS = {
    "-": NO_SUBTRACTION,
    "*": "there is no multiplication; repeat the addition instead",
    "'": "a prime goes straight after a name; write X(...) for a whole formula",
} | dict.fromkeys(
    ("G", "F", "U", "W", "[]", "<>"),
    "next is the only temporal operator; the section says 'always' or 'always eventually'",
)

Meaning = Callable[[str], Reference | Bit | Sum]
"""Gives the meaning of a name, which may end in a prime: a `Sum` if it is an integer."""


def parse_infix(text: str, meaning: Meaning, declared: Container[str]) -> Formula:
    """Parse one line by operator precedence. Every binary operator associates to the left."""
    stack = _Stack()
    wants_operand = True
    for word in _TOKEN.findall(text):
        token = _SYNONYMS.get(word, word)
        if token in _HINTS and token not in declared:
            raise InputError(f"unexpected '{word}': {_HINTS[token]}")
        if not wants_operand:
            if token == ")":
                stack.close()
            elif token in _BINARY:
                stack.push_binary(token)
                wants_operand = True
            else:
                raise InputError(f"expected an operator, but found '{word}'")
        elif token in ("(", "!"):
            stack.push_unary(token)
        elif token[0] == "(" or (token in ("X", "next") and token not in declared):
            stack.push_unary("X")
        elif token[0].isalnum() or token[0] == "_":
            stack.push_operand(_operand(token, meaning, primed=stack.primed))
            wants_operand = False
        else:
            raise InputError(f"expected a variable, a number or '(', but found '{word}'")
    if wants_operand:
        raise InputError("the line ends where a variable or a number should follow")
    return stack.finish()


def format_infix(formula: Formula) -> str:
    """Write a formula that has no `Bit` atoms."""
    texts: list[tuple[str, int]] = []  # Each with the binding of its outermost operator.
    for node in formula:
        if not isinstance(node, Gate):
            texts.append(
                (_atom_text(node), 0 if isinstance(node, SumComparison) else _BINDING["+"])
            )
            continue
        operator = node.connective
        operands = [
            text if binding > _BINDING[operator] or _chains(binding, operator) else f"({text})"
            for text, binding in (texts[i] for i in node.operands)
        ]
        if operator == "^":  # Slugs parses it, but cannot translate it.
            texts.append((f"!({' <-> '.join(operands)})", _BINDING["!"]))
        else:
            text = f"!{operands[0]}" if operator == "!" else f" {operator} ".join(operands)
            texts.append((text, _BINDING[operator]))
    return texts[-1][0]


def _chains(binding: int, operator: str) -> bool:
    return binding == _BINDING[operator] and operator in ("&", "|", "!")


def _atom_text(atom: Atom) -> str:
    if isinstance(atom, SumComparison):
        return f"{_sum_text(atom.left)} {atom.relation} {_sum_text(atom.right)}"
    if isinstance(atom, Reference):
        return atom.name + "'" * atom.primed
    return {True: "TRUE", False: "FALSE"}[cast(bool, atom)]


def _sum_text(side: Sum) -> str:
    constant = [str(side.constant)] if side.constant or not side.terms else []
    return " + ".join([*map(_atom_text, side.terms), *constant])


def _operand(token: str, meaning: Meaning, *, primed: bool) -> Atom | Sum:
    if token in ("TRUE", "FALSE"):
        return token == "TRUE"
    if token.isdecimal():
        return Sum((), int(token))
    return meaning(token + "'" * primed)


class _Stack:
    """The two stacks of the shunting-yard algorithm. An operand is a sum or a node's position."""

    def __init__(self) -> None:
        self.primed = False
        self._nodes: list[Atom | Gate] = []
        self._operands: list[int | Sum] = []
        self._operators: list[str] = []
        self._depth = 0
        self._limits = current_limits()

    def push_operand(self, operand: Atom | Gate | Sum) -> None:
        if isinstance(operand, Sum):
            self._operands.append(operand)
        else:
            self._operands.append(len(self._nodes))
            self._nodes.append(operand)

    def push_unary(self, operator: str) -> None:
        if operator == "X":
            if self.primed:
                raise InputError("one 'next' is inside another, but a line sees only one step")
            self.primed = True
        self._depth += operator == "("
        if self._depth > self._limits.nesting:
            raise InputError(self._limits.too_deep())
        self._operators.append(operator)

    def push_binary(self, operator: str) -> None:
        self._reduce(_BINDING[operator])
        self._operators.append(operator)

    def close(self) -> None:
        self._reduce(1)
        if not self._operators:
            raise InputError("a ')' has no '(' before it")
        self._operators.pop()
        self._depth -= 1
        if self._operators[-1:] == ["X"] and isinstance(self._operands[-1], Sum):
            self._operators.pop()  # In `X(x) = y`, only x is in the next state.
            self.primed = False

    def finish(self) -> Formula:
        self._reduce(1)
        if self._operators:
            raise InputError("a '(' is never closed")
        self._pop_truth()
        return tuple(self._nodes)

    def _reduce(self, binding: int) -> None:
        while self._operators and _BINDING[self._operators[-1]] >= binding:
            operator = self._operators.pop()
            if operator == "X":
                self.primed = False
            elif operator == "!":
                self.push_operand(Gate("!", (self._pop_truth(),)))
            elif operator == "+":
                right, left = self._pop_sum(operator), self._pop_sum(operator)
                self.push_operand(Sum(left.terms + right.terms, left.constant + right.constant))
            elif operator in RELATIONS:
                right, left = self._pop_sum(operator), self._pop_sum(operator)
                self.push_operand(SumComparison(left, operator, right))
            else:
                second, first = self._pop_truth(), self._pop_truth()
                self.push_operand(Gate(cast(Connective, operator), (first, second)))

    def _pop_sum(self, operator: str) -> Sum:
        operand = self._operands.pop()
        if not isinstance(operand, Sum):
            hint = "; use <-> for Booleans" if operator in ("=", "!=") else ""
            raise InputError(f"'{operator}' needs integers on both sides{hint}")
        return operand

    def _pop_truth(self) -> int:
        operand = self._operands.pop()
        if isinstance(operand, Sum):
            raise InputError(f"'{_sum_text(operand)}' is an integer; compare it with something")
        return operand
