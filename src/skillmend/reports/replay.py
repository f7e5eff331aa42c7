"""A run as a 3D film with a timeline, in one HTML file that needs no network."""

import base64
from collections.abc import Iterable, Sequence

import numpy as np

from skillmend.execution import Event
from skillmend.files import StrPath
from skillmend.geometry import Floats
from skillmend.reports.page import BLUE, GREEN, GREY, ORANGE, write_page
from skillmend.robots import Convex, Part, Sphere
from skillmend.simulation import Contact, Recording

_COLORS = {
    "plan": GREY,
    "motion": BLUE,
    "gap": GREEN,
    "rejoin": "#56b4e9",
    "failure": ORANGE,
    "repair": "#e69f00",
    "collision": "#cc79a7",
    "done": "#1b1f24",
}
_ROBOT_COLOR = (0.8, 0.83, 0.87)


def write_replay(
    path: StrPath,
    title: str,
    recording: Recording,
    events: Sequence[Event],
    contacts: Iterable[Contact] = (),
) -> None:
    """Write the page. Each event lasts until the next, and each collision is marked."""
    duration = (len(recording.poses) - 1) * recording.period
    ends = [*(event.time for event in events[1:]), duration]
    marks = [(e.time, end, str(e.kind), e.text) for e, end in zip(events, ends, strict=False)]
    marks += [
        (c.time, c.time, "collision", f"{c.first} and {c.second}, {1e3 * c.depth:.1f} mm deep")
        for c in contacts
        if c.is_collision
    ]
    marks.sort(key=lambda mark: mark[0])
    bodies = [
        {
            "color": recording.colors.get(name, _ROBOT_COLOR),
            "triangles": _packed(np.concatenate([_triangles(part) for part in parts])),
            "poses": _packed(poses if np.ptp(poses, axis=0).max() > 1e-5 else poses[:1]),
        }
        for (name, parts), poses in zip(
            recording.parts.items(), recording.poses.swapaxes(0, 1), strict=True
        )
    ]
    film = {"period": recording.period, "duration": duration, "bodies": bodies}
    film["focus"] = _focus(recording)
    write_page(
        path, "replay.html", title=title, film=film, marks=marks, colors=_COLORS, duration=duration
    )


def _focus(recording: Recording) -> list[float]:
    """The camera's target in the world frame: the median position of the bodies that moved."""
    places = recording.poses[..., :3]
    moved = np.isin(list(recording.parts), list(recording.colors))
    moved &= np.ptp(places, axis=0).max(axis=1) > 0.01
    points = places[:, moved] if moved.any() else places
    return [float(value) for value in np.median(points.reshape(-1, 3), axis=0)]


def _triangles(part: Part) -> Floats:
    points = part.corners
    if isinstance(part.shape, Sphere):
        directions = np.random.default_rng(0).normal(size=(80, 3))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        points = part.pose.apply(part.shape.radius * directions)
    hull = Convex(points)
    return np.asarray(hull.vertices[hull.faces])


def _packed(numbers: Floats) -> str:
    return base64.b64encode(numbers.astype("<f4").tobytes()).decode()
