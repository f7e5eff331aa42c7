"""Vectors and frames as tuples. Each coordinate is a number, or lanes of numbers."""

import math
from typing import Any, TypeAlias

from skillmend.motion.kernel.compiling import inline
from skillmend.motion.kernel.lanes import Lanes, load, nearest_integer, store

Vector: TypeAlias = tuple[Any, Any, Any]

Frame: TypeAlias = tuple[Vector, Vector, Vector, Vector]
"""The x, y and z axes, then the origin."""


@inline
def plus(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inline
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def scaled(a: Vector, factor: Any) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inline
def dot(a: Vector, b: Vector) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def rotated(frame: Frame, a: Vector) -> Vector:
    """A direction in a frame's coordinates, in its parent's."""
    x, y, z, _ = frame
    return (
        x[0] * a[0] + y[0] * a[1] + z[0] * a[2],
        x[1] * a[0] + y[1] * a[1] + z[1] * a[2],
        x[2] * a[0] + y[2] * a[1] + z[2] * a[2],
    )


@inline
def carried(frame: Frame, point: Vector) -> Vector:
    """A point in a frame's coordinates, in its parent's."""
    return plus(rotated(frame, point), frame[3])


@inline
def composed(a: Frame, b: Frame) -> Frame:
    return rotated(a, b[0]), rotated(a, b[1]), rotated(a, b[2]), carried(a, b[3])


@inline
def as_vector(array: Any) -> Vector:
    return array[0], array[1], array[2]


@inline
def as_frame(array: Any) -> Frame:
    """A frame from twelve numbers."""
    return (
        (array[0], array[1], array[2]),
        (array[3], array[4], array[5]),
        (array[6], array[7], array[8]),
        (array[9], array[10], array[11]),
    )


@inline
def load_vector(rows: Any, index: int) -> Vector:
    """The vector of lanes in the three rows that start at 3 × index."""
    return load(rows, 3 * index), load(rows, 3 * index + 1), load(rows, 3 * index + 2)


@inline
def store_vector(rows: Any, index: int, a: Vector) -> None:
    store(rows, 3 * index, a[0])
    store(rows, 3 * index + 1, a[1])
    store(rows, 3 * index + 2, a[2])


@inline
def load_frame(rows: Any, index: int) -> Frame:
    """The frame of lanes in the twelve rows that start at 12 × index."""
    return (
        load_vector(rows, 4 * index),
        load_vector(rows, 4 * index + 1),
        load_vector(rows, 4 * index + 2),
        load_vector(rows, 4 * index + 3),
    )


@inline
def sine_and_cosine(angle: Lanes) -> tuple[Lanes, Lanes]:
    """Taylor series for half the angle, once it is within ±π, then the double-angle formulas."""
    half = (angle - 2 * math.pi * nearest_integer(angle * (0.5 / math.pi))) * 0.5
    u = half * half
    tail = -1 / 5040 + u * (1 / 362880 - u * (1 / 39916800))
    sine = half * (1 + u * (-1 / 6 + u * (1 / 120 + u * tail)))
    tail = 1 / 40320 + u * (-1 / 3628800 + u * (1 / 479001600))
    cosine = 1 + u * (-1 / 2 + u * (1 / 24 + u * (-1 / 720 + u * tail)))
    return 2 * sine * cosine, 1 - 2 * sine * sine
