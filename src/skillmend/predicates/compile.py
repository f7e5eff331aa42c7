"""Formulas as CPZs (Thomason and Kress-Gazit, section IV), and the general solver for templates."""

import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from skillmend.errors import InputError
from skillmend.geometry import Floats
from skillmend.pddl import model as m
from skillmend.predicates.batch import Batch
from skillmend.predicates.formulas import evaluate
from skillmend.predicates.literals import Bound, Fact, Junction, Literal, normal_form
from skillmend.predicates.templates import Template
from skillmend.sets import CPZ, families


def least_parameters(template: Template, points: Floats) -> Floats:
    """A template's value at each of n points: the least parameter whose region holds the point.

    It is NaN for a point that is unknown, and infinite for one that no region holds.
    """
    low, high = template.bounds
    if template.region is None or not math.isfinite(high - low):
        raise InputError(f"the template '{template.name}' needs a region and finite bounds")
    if not isinstance(widest := template.region(high), CPZ):
        raise InputError(f"the region of the template '{template.name}' must return a CPZ")
    points = points[:, None] if points.ndim == 1 else points
    if points.shape[1:] != (widest.dimension,):
        cause = f"gives points of shape {points.shape[1:]}, but its region has {widest.dimension}"
        raise InputError(f"the transform of '{template.name}' {cause} dimensions")
    values = np.where(np.isnan(points).any(axis=1), np.nan, np.inf)
    finite = np.isfinite(points).all(axis=1)
    distinct, place = np.unique(points[finite], axis=0, return_inverse=True)
    values[finite] = families.least_parameters(template.region, low, high, distinct)[place.ravel()]
    return values


def constraint_points(template: Template, function: m.Function, batch: Batch) -> Floats:
    """Each row of a batch as a point in a template's constraint space."""
    points = template.transform(*map(batch.bodies, function.args))
    return np.asarray(points, dtype=float).reshape(len(batch), -1)


def regional_template(bound: Bound, batch: Batch) -> tuple[Template, m.Function] | None:
    """The template whose own region says the same as an upper bound, if there is one."""
    function = bound.expression
    if isinstance(function, m.Function) and (template := batch.templates.get(function.name)):
        fits = template.region is not None and template.arity == len(function.args)
        if fits and template.bounds[0] <= bound.high < template.bounds[1]:
            return template, function
    return None


@dataclass(frozen=True)
class CompiledFormula:
    """A formula as one set, in the product of the constraint spaces of its atoms.

    Attributes:
        region: The set. Each dimension is named after the fact or function that it holds.
        points: Each row of the batch as a point of that space; NaN where the row does not say.
    """

    region: CPZ
    points: Floats


def compile_formula(formula: m.Formula, batch: Batch) -> CompiledFormula:
    """The CPZ of a formula with no quantifier: `and` is intersection, and `or` is union.

    A fact is the point 1 or 0. An upper bound on a template is its region, in the space of its
    transform. Any other bound is an interval of the expression's own value, since the complement
    of a CPZ is not one. Sets are closed, so `<` compiles as `<=` does. Lifting needs a finite
    range for every dimension: it is made wide enough for each threshold and each row of `batch`.
    """
    tree = normal_form(formula)
    columns: dict[str, Floats] = {}
    extents: dict[str, list[float]] = {}
    makers = {leaf: _maker(leaf, batch, columns, extents) for leaf in _leaves(tree)}
    ranges = {name: _range(column, extents[name]) for name, column in columns.items()}

    def build(node: Junction | Literal) -> CPZ:
        if not isinstance(node, Junction):
            return makers[node](ranges)
        if not node.parts:
            return (CPZ.point(()) if node.conjunctive else CPZ.empty(0)).named(())
        return reduce(operator.and_ if node.conjunctive else operator.or_, map(build, node.parts))

    region = build(tree)
    points = [np.clip(columns[name], *ranges[name]) for name in region.names or ()]
    return CompiledFormula(region, np.reshape(points, (region.dimension, len(batch))).T)


def _maker(
    leaf: Literal, batch: Batch, columns: dict[str, Floats], extents: dict[str, list[float]]
) -> Callable[[dict[str, tuple[float, float]]], CPZ]:
    """Record a literal's dimensions, and return what makes its set once their ranges are known."""
    if isinstance(leaf, Fact):
        name = str(leaf.atom)
        columns[name], extents[name] = batch.fact(leaf.atom), [0, 1]
        return lambda ranges: CPZ.point(float(leaf.value)).named({name: ranges[name]})
    if leaf.low == -math.inf and (found := regional_template(leaf, batch)):
        template, function = found
        computed = batch.computed(function)
        if computed is not None and np.array_equal(computed, batch.function(function), True):
            assert template.region is not None
            region = template.region(leaf.high)
            names = [f"{function}[{axis}]" for axis in range(region.dimension)]
            points, box = constraint_points(template, function, batch), region.bounding_box(False)
            for axis_name, column, *ends in zip(names, points.T, *box, strict=True):
                columns[axis_name] = column
                extents.setdefault(axis_name, []).extend(ends)
            return lambda ranges: region.named({name: ranges[name] for name in names})
    name = str(leaf.expression)
    columns[name] = evaluate(leaf.expression, batch)
    extents.setdefault(name, []).extend((leaf.low, leaf.high))
    return lambda ranges: CPZ.box(*np.clip((leaf.low, leaf.high), *ranges[name])).named(
        {name: ranges[name]}
    )


def _range(column: Floats, extent: list[float]) -> tuple[float, float]:
    known = np.concatenate([column, extent])
    known = known[np.isfinite(known)]
    margin = float(np.ptp(known)) / 10 or 1.0
    return float(known.min()) - margin, float(known.max()) + margin


def _leaves(node: Junction | Literal) -> Iterator[Literal]:
    if isinstance(node, Junction):
        for part in node.parts:
            yield from _leaves(part)
    else:
        yield node
