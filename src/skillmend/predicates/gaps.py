"""Exact gaps between oriented boxes, segments and points, for many states at once."""

from collections.abc import Callable
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from skillmend.geometry import Floats
from skillmend.predicates.bodies import Bodies

_RESTING = 0.02  # How far, in meters, a body's underside may be from the top that it rests on.
_FLOOR = 0.001  # The least thickness of a vessel's floor.
_ROWS_AT_ONCE = 2048
_CORNERS = np.array(list(product((-0.5, 0.5), repeat=3)))
_EDGES = np.array([(a, b) for a, b in combinations(range(8), 2) if (a ^ b).bit_count() == 1])


def clearance(a: Bodies) -> Floats:
    """The gap from a to the nearest bystander that does not support it; infinite with none."""
    return _nearest(a, [a], lambda other, rows: _box_gap(a.rows(rows).box, other))


def path_clearance(a: Bodies, b: Bodies) -> Floats:
    """The gap from the segment between two origins to the nearest bystander supporting neither."""
    ends = np.stack([a.position, b.position], axis=1)
    return _nearest(a, [a, b], lambda other, rows: _segment_gaps(ends[rows, None], other)[:, 0])


def side_clearance(a: Bodies, b: Bodies) -> Floats:
    """`clearance`, counting only the bystanders whose middles are on the same side of a as b's."""
    box = a.box
    toward = b.box.position - box.position

    def gap(other: Bodies, rows: NDArray[np.intp]) -> Floats:
        ahead = np.einsum("ni,ni->n", other.position - box.position[rows], toward[rows])
        return np.where(ahead > 0, _box_gap(box.rows(rows), other), np.inf)

    return np.where(np.isnan(toward[:, 0]), np.nan, _nearest(a, [a], gap))


def _nearest(
    a: Bodies, supported: list[Bodies], gap: Callable[[Bodies, NDArray[np.intp]], Floats]
) -> Floats:
    known = np.all([np.isfinite(body.position[:, 0]) for body in supported], axis=0)
    nearest = np.where(known, np.inf, np.nan)
    for other in a.bystanders():
        counts = known & np.isfinite(other.position[:, 0])
        for body in supported:
            counts &= ~_supports(other, body)
        counted = np.flatnonzero(counts)
        for start in range(0, len(counted), _ROWS_AT_ONCE):
            rows = counted[start : start + _ROWS_AT_ONCE]
            nearest[rows] = np.minimum(nearest[rows], gap(other.rows(rows).box, rows))
    return nearest


def _supports(lower: Bodies, upper: Bodies) -> NDArray[np.bool_]:
    """Whether `upper` rests on `lower`. A body of unknown size rests on any box beneath it."""
    if not lower.sizes.any():
        return np.zeros(len(lower.poses), dtype=bool)
    may_be_hollow, is_loose = _is_not_a_box(lower), _is_not_a_box(upper)
    lower, upper, half = lower.box, upper.box, _half_height(upper)
    top = lower.position[:, 2] + _half_height(lower)
    rise = upper.position[:, 2] - half - top
    # A tilted box around another shape, as around a can on its side, reaches lower than it does.
    sunk = np.maximum(is_loose * half, _RESTING)
    touches = (rise >= -sunk) & ((rise <= _RESTING) | ~upper.sizes.any(axis=1))
    # What is in a bowl or on a rimmed tray is lower than the top of the box around that.
    touches |= may_be_hollow & (rise < 0) & (rise > _FLOOR - 2 * _half_height(lower))
    foot = np.column_stack([upper.position[:, :2], lower.position[:, 2]])
    is_over = np.all(np.abs(lower.to_local(foot)) <= lower.sizes / 2 + 1e-9, axis=1)
    return np.asarray(touches & is_over & lower.sizes.any(axis=1))


def _is_not_a_box(body: Bodies) -> NDArray[np.bool_] | bool:
    return body.centers is not None and np.isfinite(body.centers[:, 0])


def _half_height(body: Bodies) -> Floats:
    return np.asarray(np.sum(np.abs(body.axes[:, 2]) * body.sizes, axis=1) / 2)


def _box_gap(a: Bodies, b: Bodies) -> Floats:
    """Two boxes are nearest along an edge of one or the other, and overlap only if an edge does."""
    if not (a.sizes.any() or b.sizes.any()):  # As between the many frames of a bag.
        return np.asarray(np.linalg.norm(a.position - b.position, axis=1))
    for point, box in ((a, b), (b, a)):
        if not point.sizes.any():
            outside = np.abs(box.to_local(point.position)) - box.sizes / 2
            return np.asarray(np.linalg.norm(np.maximum(outside, 0), axis=1))
    gaps = np.hstack([_segment_gaps(_edges(a), b), _segment_gaps(_edges(b), a)])
    return np.asarray(gaps.min(axis=1))


def _edges(box: Bodies) -> Floats:
    corners = np.einsum("nij,nkj->nki", box.axes, _CORNERS * box.sizes[:, None])
    return np.asarray((corners + box.position[:, None])[:, _EDGES])


def _point_gaps(segments: Floats) -> Floats:
    """Gaps (n, k) from segments (n, k, 2, 3) to the origin."""
    start, step = segments[:, :, 0], segments[:, :, 1] - segments[:, :, 0]
    along, length = (np.einsum("nki,nki->nk", vector, step) for vector in (-start, step))
    share = np.clip(np.divide(along, length, out=np.zeros_like(along), where=length > 0), 0, 1)
    return np.asarray(np.linalg.norm(start + share[..., None] * step, axis=-1))


def _segment_gaps(segments: Floats, box: Bodies) -> Floats:
    """Gaps (n, k) from segments (n, k, 2, 3) to each state's box.

    Along a segment the squared gap is convex, and its slope is linear between the places where
    the segment crosses a face's plane. So the root of the slope is found exactly.
    """
    if not box.sizes.any():
        return _point_gaps(segments - box.position[:, None, None])
    local = box.to_local(segments)
    start, step = local[:, :, :1], local[:, :, 1:] - local[:, :, :1]
    half = box.sizes[:, None, None] / 2

    def excess(t: Floats) -> Floats:
        points = start + t[..., None] * step
        return np.asarray(points - np.clip(points, -half, half))

    with np.errstate(divide="ignore", invalid="ignore"):
        crossings = np.concatenate([(half - start) / step, (-half - start) / step], axis=-1)
    crossings = crossings[:, :, 0]
    ends = np.broadcast_to([0.0, 1.0], (*crossings.shape[:2], 2))
    t = np.sort(np.concatenate([ends, np.clip(np.nan_to_num(crossings), 0, 1)], axis=-1))
    slope = np.sum(excess(t) * step, axis=-1)
    after = np.clip(np.sum(slope < 0, axis=-1, keepdims=True), 1, t.shape[-1] - 1)
    t0, t1, s0, s1 = (np.take_along_axis(v, i, -1) for v in (t, slope) for i in (after - 1, after))
    share = np.divide(s0, s0 - s1, out=(s1 < 0).astype(float), where=s1 > s0)
    return np.asarray(
        np.linalg.norm(excess(t0 + np.clip(share, 0, 1) * (t1 - t0))[:, :, 0], axis=-1)
    )
