"""A dialogue in which the user is the environment and a strategy replies."""

import re
import sys
from collections.abc import Sequence

from skillmend.cli import terminal
from skillmend.errors import InputError, did_you_mean
from skillmend.gr1 import AssumptionError, Strategy, Variable
from skillmend.gr1.formulas import show_all

_TRUTH = {"1": True, "true": True, "0": False, "false": False}
_HELP = """\
You are the environment. Type the inputs that you choose, such as `door`, `!door` or `x=3`.
The others keep their values where the assumptions allow it. `q` quits."""


def play_against(strategy: Strategy) -> None:
    """Read a line for each step, until `q` or the end of the input."""
    terminal.say(_HELP)
    terminal.say(f"inputs: {', '.join(map(_choices, strategy.inputs)) or 'none'}")
    step = 1
    while True:
        print(f"{step}> ", end="", flush=True)
        try:
            line = sys.stdin.readline()
        except KeyboardInterrupt:
            line = ""
        if not line or line.strip() == "q":
            terminal.say()
            return
        try:
            inputs = strategy.complete(_typed(line, strategy.inputs))
            outputs = strategy.step(inputs)
        except (InputError, AssumptionError) as error:
            terminal.say(str(error), "red")
            continue
        terminal.say(
            f"{show_all(strategy.inputs, inputs)}  ->  {show_all(strategy.outputs, outputs)}"
        )
        step += 1


def _typed(line: str, inputs: Sequence[Variable]) -> dict[str, int]:
    variables = {variable.name: variable for variable in inputs}
    labels = {label: (v.name, i) for v in inputs for i, label in enumerate(v.labels)}
    values: dict[str, int] = {}
    for word in re.sub(r"\s*=\s*", "=", line).replace(",", " ").split():
        name, equals, text = word.removeprefix("!").partition("=")
        is_negated = word.startswith("!")
        if (label := text or word) in labels and not is_negated:
            values.update([labels[label]])
        elif name not in variables:
            raise InputError(f"'{name}' is not an input{did_you_mean(name, [*variables, *labels])}")
        elif variables[name].bounds and text.isdecimal() and not is_negated:
            values[name] = int(text)
        elif not variables[name].bounds and (not equals or text.lower() in _TRUTH):
            values[name] = _TRUTH.get(text.lower(), True) != is_negated
        else:
            raise InputError(f"'{word}' is not one of {_choices(variables[name])}")
    return values


def _choices(variable: Variable) -> str:
    if variable.labels:
        return "|".join(variable.labels)
    return variable.name + ("={}...{}".format(*variable.bounds) if variable.bounds else "")
