"""The `groundings` of a skills file: plain numbers, and pixel weights in base 64."""

import base64
import binascii
import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from skillmend.errors import InputError
from skillmend.symbols.grounding import Density, FactorGrounding, Interval, Region, SymbolGrounding
from skillmend.symbols.images import HEIGHT, WIDTH
from skillmend.symbols.variables import Kind, StateVariable

_HALF_FLOAT = "<f2"


class _Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class _VariableEntry(_Entry):
    kind: Kind
    key: Annotated[list[str], Field(min_length=1)]
    choices: list[str] = []
    weights: str = ""


class _RegionEntry(_Entry):
    centers: list[list[float]] = []
    deviations: list[Annotated[float, Field(gt=0)]] = []
    low: float | None = None
    high: float | None = None


class FactorEntry(_Entry):
    """One factor's entry under `groundings`."""

    variables: Annotated[list[_VariableEntry], Field(min_length=1)]
    symbols: dict[str, _RegionEntry]


def read_grounding(
    entries: Mapping[str, FactorEntry], factors: Mapping[str, Sequence[str]]
) -> SymbolGrounding:
    """The grounding that the entries describe, which must be of exactly these factors."""
    _check_same("groundings", list(entries), list(factors))
    grounded = {}
    for name, symbols in factors.items():
        entry, where = entries[name], f"groundings.{name}"
        _check_same(f"{where}.symbols", list(entry.symbols), symbols)
        variables = tuple(_variable(variable, where) for variable in entry.variables)
        width = sum(variable.width for variable in variables)
        regions = {s: _region(entry.symbols[s], width, f"{where}.symbols.{s}") for s in symbols}
        grounded[name] = FactorGrounding(variables, regions)
    return SymbolGrounding(grounded)


def grounding_document(grounding: SymbolGrounding) -> dict[str, Any]:
    """The `groundings` entry of the skills file."""
    return {
        name: {
            "variables": [_variable_document(variable) for variable in factor.variables],
            "symbols": {symbol: _region_document(r) for symbol, r in factor.regions.items()},
        }
        for name, factor in grounding.factors.items()
    }


def _check_same(where: str, grounded: Sequence[str], declared: Sequence[str]) -> None:
    for name in (*declared, *grounded):
        if (name in grounded) != (name in declared):
            place = "here but not under `factors`" if name in grounded else "missing here"
            raise InputError(f"{where}: '{name}' is {place}; a name must change everywhere at once")


def _variable(entry: _VariableEntry, where: str) -> StateVariable:
    if entry.kind != "image":
        return StateVariable(entry.kind, tuple(entry.key), tuple(entry.choices))
    try:
        weights = np.frombuffer(base64.b64decode(entry.weights, validate=True), _HALF_FLOAT)
    except (binascii.Error, ValueError):
        weights = np.empty(0)
    if len(weights) != WIDTH * HEIGHT or not np.isfinite(weights).all():
        raise InputError(f"{where}: the pixel weights are damaged")
    return StateVariable("image", tuple(entry.key), weights=weights.astype(float))


def _region(entry: _RegionEntry, width: int, where: str) -> Region:
    bounded = entry.low is not None or entry.high is not None
    if bounded and width == 1 and not entry.centers and not entry.deviations:
        low, high = entry.low, entry.high
        return Interval(-math.inf if low is None else low, math.inf if high is None else high)
    lengths = {len(row) for row in (*entry.centers, entry.deviations)}
    if bounded or not entry.centers or lengths != {width}:
        raise InputError(
            f"{where}: a symbol needs `centers` and `deviations`, of {width} numbers each, "
            "or, for one variable, `low` or `high`"
        )
    return Density(np.array(entry.centers), np.array(entry.deviations))


def _variable_document(variable: StateVariable) -> dict[str, Any]:
    document: dict[str, Any] = {"kind": variable.kind, "key": list(variable.key)}
    if variable.choices:
        document["choices"] = list(variable.choices)
    if variable.weights is not None:
        packed = variable.weights.astype(_HALF_FLOAT).tobytes()
        document["weights"] = base64.b64encode(packed).decode()
    return document


def _region_document(region: Region) -> dict[str, Any]:
    if isinstance(region, Density):
        return {"centers": region.centers.tolist(), "deviations": region.deviations.tolist()}
    bounds = {"low": float(region.low), "high": float(region.high)}
    return {side: bound for side, bound in bounds.items() if math.isfinite(bound)}
