"""The state of a recording's world at the start and the end of each attempt."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from skillmend.errors import listed
from skillmend.geometry import Floats
from skillmend.logs import names
from skillmend.logs.bag_options import BagOptions, frame_name
from skillmend.logs.bags.clock import StampClock
from skillmend.logs.bags.frames import FrameNames, FrameTree, Placement
from skillmend.logs.bags.sensors import Sensors, Sighted
from skillmend.logs.bags.tracks import Cadence, Timeline, Track
from skillmend.logs.notes import Notes
from skillmend.logs.selection import Selection

_OLD = 0.25  # Seconds from which a held pose is worth a warning.
_POSE_WORDS = re.compile(r"(^|[/_])(pose|poses|pose_stamped|stamped)$")


class Moment(NamedTuple):
    """A time at which the state is wanted, and the attempt that it belongs to.

    Attributes:
        namespace: That of the attempt's topic. Its robot's frames go by their short names.
        is_start: Whether the attempt starts then. An end comes just after its start in a list.
    """

    time: float
    namespace: str
    args: tuple[str, ...]
    is_start: bool
    notes: Notes
    line: int

    def note(self, message: str) -> None:
        """Warn of something about the state before the attempt."""
        if self.is_start:
            self.notes.add(message, [self.line])


class _Source(NamedTuple):
    """A frame or a sighted thing that gives an object's pose. Of several, the lowest rank wins."""

    origin: str
    rank: int
    placement: Placement
    sighted: Sighted | None = None


class Snapshots:
    """Builds, for each moment, a state as a JSON Lines log has it."""

    def __init__(
        self,
        sensors: Sensors,
        clock: StampClock,
        moments: Sequence[Moment],
        options: BagOptions,
        selection: Selection,
    ) -> None:
        self._sensors, self._clock, self._moments = sensors, clock, moments
        self._options, self._selection = options, selection
        self._times = np.array([moment.time for moment in moments])
        self._arguments = {name for moment in moments for name in moment.args}
        self._states: list[dict[str, dict[str, Any]]] = [defaultdict(dict) for _ in moments]
        self._notes = moments[0].notes

    def states(self) -> list[dict[str, dict[str, Any]]]:
        """Each moment's poses, sizes, joints and values."""
        self._add_poses(tree := self._frame_tree())
        self._add_sizes()
        self._add_joints()
        self._add_wrenches()
        for moment, state in zip(self._moments, self._states, strict=True):
            for part in ("poses", "joints"):
                state[part] = _seen_from(moment.namespace, state[part])
            if not moment.is_start:  # Forces always change, and no effect is meant to say how.
                state.pop("values", None)
        self._warn_of_unposed_arguments(tree)
        return [dict(state) for state in self._states]

    def _add_poses(self, tree: FrameTree) -> None:
        """Give each moment the poses of all that is tied to one root."""
        usual, root = tree.usual_root(), -1
        for row, (moment, sources) in enumerate(
            zip(self._moments, self._sources(tree), strict=True)
        ):
            if moment.is_start:
                root = _common_root(row, moment, sources, tree, usual)
                if root != usual and min(root, usual) >= 0:
                    used, lost = tree.frames[root], tree.frames[usual]
                    moment.note(
                        f"no transform ties '{used}' to '{lost}' then, so poses are in '{used}'"
                    )
            for name, candidates in sources.items():
                if tied := [source for source in candidates if source.placement.roots[row] == root]:
                    self._add_pose(row, name, tied)
                elif not candidates:
                    moment.note(
                        f"'{name}' was not seen lately; --max-age holds a sighting for longer"
                    )
                elif name not in tree.roots and not self._selection.ignores(name):
                    moment.note(
                        f"no transform ties '{name}' to '{tree.frames[root]}' at that time; "
                        "--max-age holds an earlier one for longer"
                    )

    def _sources(self, tree: FrameTree) -> list[dict[str, list[_Source]]]:
        """For each moment, the sources of each object's pose. An unseen argument has none."""
        found: list[dict[str, list[_Source]]] = [{} for _ in self._moments]
        short_names = Counter(frame.split("/", 1)[-1] for frame in tree.frames)
        for frame in filter(None, tree.frames):
            robot, _, short = frame.partition("/")
            if (name := self._options.object_for(frame)) is None:
                name = self._options.object_for(short)
                name = f"{robot}/{name}" if name and short_names[short] > 1 else name
            source = _Source(frame, 0 if name else 2, tree.placement(frame))
            for sources in found:
                sources.setdefault(name or frame, []).append(source)
        for sighted, track in self._sensors.sightings.items():
            if len(track) and (label := self._label(sighted)):
                name, rank = label
                link = self._timeline(track, sighted.topic).around(self._times)
                source = _Source(sighted.topic, rank, tree.through(link, self._times), sighted)
                for row in np.flatnonzero(source.placement.roots >= 0).tolist():
                    found[row].setdefault(name, []).append(source)
                for moment, sources in zip(self._moments, found, strict=True):
                    if name in moment.args:
                        sources.setdefault(name, [])
        return found

    def _add_pose(self, row: int, name: str, sources: list[_Source]) -> None:
        moment = self._moments[row]

        def merit(source: _Source) -> tuple[bool, int, float]:
            topic = source.sighted.topic if source.sighted else f"{moment.namespace}/"
            return (
                not topic.startswith(f"{moment.namespace}/"),
                source.rank,
                source.placement.age[row],
            )

        best = min(sources, key=merit)
        equals = Counter(s.sighted.topic for s in sources if s.sighted and merit(s) == merit(best))
        if best.sighted and equals[best.sighted.topic] > 1:
            moment.note(f"several detections could be '{name}'; name one's id with --frame")
            return
        width = 3 if best.sighted in self._sensors.unoriented else 7
        self._states[row]["poses"][name] = best.placement.poses[row, :width].tolist()
        if best.placement.age[row] > _OLD and name.rpartition("/")[2] in moment.args:
            moment.note(f"'{name}' is where it was last seen; --max-age limits how long ago")

    def _frame_tree(self) -> FrameTree:
        transforms = {key: track for key, track in self._sensors.transforms.items() if len(track)}
        full_name = FrameNames((key[:2] for key in transforms), self._sensors.parents)
        links = defaultdict(list)
        for key in sorted(transforms, key=lambda key: key[2] is Cadence.LATCHED):
            links[full_name(*key[:2])].append(self._timeline(transforms[key], key[1]))
        return FrameTree(links, [full_name(*key) for key in self._sensors.parents], self._times)

    def _label(self, sighted: Sighted) -> tuple[str, int] | None:
        """The object that something sighted stands for, and how sure that is. Lower is surer."""
        topic = frame_name(sighted.topic)
        is_detection = bool(sighted.id or sighted.kind)
        labels = [sighted.id, sighted.kind] if is_detection else [topic]
        for rank, label in enumerate(labels):
            if given := self._options.object_for(label):
                return given, rank
        if not is_detection:  # `/vrpn/cup/pose` and `/cup_pose` stand for the cup.
            labels = [_POSE_WORDS.sub("", topic).rpartition("/")[2]]
        for rank, label in enumerate(map(names.object_name, labels), 3):
            if label in self._arguments:
                return label, rank
        if not is_detection:  # It may be a goal or an estimate of the robot, and so no bystander.
            return None
        is_named = sighted.id and not sighted.id.isdecimal()
        parts = [sighted.id] if is_named else [sighted.kind, sighted.id]
        return names.object_name("-".join(map(str, filter(None, [*parts, sighted.rank])))), 5

    def _add_sizes(self) -> None:
        boxes = ((self._label(sighted), track) for sighted, track in self._sensors.boxes.items())
        tracks = [(label[0], track) for label, track in boxes if label]
        for name, track in self._sensors.shapes.sizes.items():
            tracks.append((self._options.object_for(name) or frame_name(name), track))
        for name, track in tracks:
            for state, size in self._readings(track, name):
                state["sizes"][name] = size

    def _add_joints(self) -> None:
        joints = self._sensors.joints
        full_name = FrameNames((topic.rpartition("/")[0], joint) for topic, joint, _ in joints)
        for topic, joint, part in sorted(joints, key=lambda key: key[0].endswith("/joint_states")):
            name = full_name(topic.rpartition("/")[0], joint)
            where, key = (
                ("joints", name) if part == "position" else ("values", f"effort-{names.slug(name)}")
            )
            for state, (value,) in self._readings(joints[topic, joint, part], topic):
                state[where][key] = value

    def _add_wrenches(self) -> None:
        wrenches = self._sensors.wrenches
        frames = Counter(frame for _, frame in wrenches)
        for (topic, frame), track in wrenches.items():
            own = frame if frames[frame] == 1 else ""
            owner = self._options.object_for(topic, own) or (own if own in self._arguments else "")
            sensor = f"{topic}/{frame}" if sum(t == topic for t, _ in wrenches) > 1 else topic
            prefix = "" if owner or len(wrenches) == 1 else f"{names.slug(sensor)}-"
            for state, numbers in self._readings(track, topic):
                for kind, vector in (("force", numbers[:3]), ("torque", numbers[3:])):
                    parts = {kind: float(np.linalg.norm(vector))}
                    parts |= {f"{kind}-{axis}": v for axis, v in zip("xyz", vector, strict=True)}
                    state["values"] |= {f"{prefix}{k} {owner}".strip(): v for k, v in parts.items()}

    def _readings(self, track: Track, source: str) -> Iterator[tuple[dict[str, Any], list[float]]]:
        """The states whose moments a track covers, each with the reading of that moment."""
        readings: Floats = self._timeline(track, source).around(self._times).blended()
        for row in np.flatnonzero(np.isfinite(readings).all(axis=1)).tolist():
            yield self._states[row], readings[row].tolist()

    def _timeline(self, track: Track, source: str) -> Timeline:
        timeline = track.sorted(self._clock, self._options.max_age)
        if timeline.restamped:
            self._notes.add(
                f"the stamps of '{source}' are on no known clock; took times of recording"
            )
        return timeline

    def _warn_of_unposed_arguments(self, tree: FrameTree) -> None:
        posed = {name for state in self._states for name in state["poses"]}
        unposed = [n for n in sorted(self._arguments - posed) if not self._selection.ignores(n)]
        have = [
            *sorted(set(tree.frames) - tree.roots),
            *dict.fromkeys(s.id or s.kind or s.topic for s in self._sensors.sightings),
        ]
        if unposed and have:
            self._notes.add(
                f"no frame gives a pose to {listed([repr(name) for name in unposed])}; give "
                f"--frame FRAME=OBJECT. The bag has {listed(have, 30)}"
            )


def _common_root(
    row: int, moment: Moment, sources: dict[str, list[_Source]], tree: FrameTree, usual: int
) -> int:
    """The frame to give poses in: the usual root, unless more arguments hang from another."""
    arguments, frames = Counter[int](), Counter[int]()
    for name, candidates in sources.items():
        roots = {int(source.placement.roots[row]) for source in candidates}
        frames.update(roots)
        if name.removeprefix(f"{moment.namespace[1:].lower()}/") in moment.args:
            own = {source.origin for source in candidates}  # A lost frame is its own root.
            arguments.update(root for root in roots if tree.frames[root] not in own)

    def merit(root: int) -> tuple[int, bool, int]:
        return arguments[root], root == usual and frames[root] > 1, frames[root]

    return max(frames, key=merit, default=-1)


def _seen_from(namespace: str, things: dict[str, Any]) -> dict[str, Any]:
    """Things with the namespace taken off the names that it begins."""
    prefix = f"{namespace[1:].lower()}/"
    own = {n.removeprefix(prefix): v for n, v in things.items() if n.startswith(prefix)}
    return {n: v for n, v in things.items() if not n.startswith(prefix)} | own
