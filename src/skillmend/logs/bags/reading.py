"""From a bag's topics to observations: find the attempts, then the state at each."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from skillmend.errors import InputError, did_you_mean, listed
from skillmend.logs.bag_options import BagOptions
from skillmend.logs.bags import protocols
from skillmend.logs.bags.attempt_topics import read_attempts
from skillmend.logs.bags.beliefs import KNOWLEDGE, Beliefs
from skillmend.logs.bags.clock import StampClock
from skillmend.logs.bags.frames import nearest_namespace
from skillmend.logs.bags.protocols import DISPATCH, FEEDBACK, HUB, PROGRESS, BagAttempt
from skillmend.logs.bags.sensors import Sensors
from skillmend.logs.bags.snapshots import Moment, Snapshots
from skillmend.logs.bags.storage import BagMessage, BagRecording, open_recordings
from skillmend.logs.notes import Notes
from skillmend.logs.records import RecordReader, call_in
from skillmend.logs.selection import Selection
from skillmend.progress import Progress
from skillmend.state import Observation

_PLANNERS = (HUB, PROGRESS, DISPATCH, FEEDBACK)


def read_bag(
    bags: Sequence[Notes],
    options: BagOptions,
    selection: Selection,
    progress: Progress | None,
) -> list[Observation]:
    """The observations in the bags at the notes' paths, which may be parts of one recording."""
    with open_recordings(bags, options.message_folders) as recordings:
        return [o for each in recordings for o in _read(each, options, selection, progress)]


def _read(
    recording: BagRecording,
    options: BagOptions,
    selection: Selection,
    progress: Progress | None,
) -> Iterator[Observation]:
    sensors = Sensors(recording.notes)
    topics = _attempt_topics(recording, options.topic, sensors)
    messages = _gather(recording, topics, sensors, progress)
    clock = sensors.clock()
    if clock.differs:
        resets = f", and were set back {clock.resets} times" * bool(clock.resets)
        recording.notes.add(
            f"the stamps are on another clock than the recording{resets}; the two are matched"
        )
    if recording.topics[topics[0]] in _PLANNERS:
        attempts = _paired(recording, topics, messages, options)
        attempts.sort(key=lambda attempt: _time(clock, attempt.start))
        selection = selection.without_outcome(
            recording.notes, "the planner's topics give the outcome"
        )
    else:
        attempts = read_attempts(topics[0], messages[topics[0]], selection)
    beliefs = {
        topic.removesuffix("/knowledge").rpartition("/")[0]: Beliefs(found, clock, options.domain)
        for topic, found in messages.items()
        if recording.topics[topic] == KNOWLEDGE
    }
    if beliefs:
        recording.notes.add(
            "facts come from PlanSys2's knowledge, which is a belief and not a measurement"
        )
    if attempts:
        yield from _observations(attempts, sensors, beliefs, clock, options, selection)


def _attempt_topics(recording: BagRecording, named: str | None, sensors: Sensors) -> list[str]:
    """The topics that tell of attempts: the user's, or else those of every planner in the bag."""
    kinds, path = recording.topics, recording.notes.path
    others = [topic for topic, kind in kinds.items() if not sensors.reads(topic, kind)]
    if named is not None:
        if (topic := "/" + named.lstrip("/")) not in others:
            raise InputError(
                f"it has no topic of attempts '{named}'{did_you_mean(named, others)}", path
            )
        if kinds[topic] not in (DISPATCH, FEEDBACK):
            return [topic]
        dispatches = [t for t in others if kinds[t] == DISPATCH]
        return (
            [topic]
            if kinds[topic] == DISPATCH
            else _partners(topic, dispatches, "dispatches", path)
        )
    hubs = {topic.rpartition("/")[0] for topic in others if kinds[topic] == HUB}
    found = [
        topic
        for topic in others
        if kinds[topic] in (HUB, DISPATCH)
        or (kinds[topic] == PROGRESS and nearest_namespace(topic, hubs) is None and len(hubs) != 1)
    ]
    if not found:
        have = f"this one has {listed(others)}" if others else "this one has none but sensors"
        cause = "unless it is PlanSys2's or ROSPlan's, name a bag's topic of attempts with --topic"
        raise InputError(f"{cause}; {have}", path)
    return found


def _partners(topic: str, others: Sequence[str], what: str, path: str | None) -> list[str]:
    """Of ROSPlan's topics of the other type, those whose names start most like this one's."""

    def shared(other: str) -> int:
        pairs = zip(topic.split("/")[:-1], other.split("/")[:-1], strict=False)
        return next((i for i, (a, b) in enumerate([*pairs, (0, 1)]) if a != b), 0)

    if not others:
        raise InputError(
            f"{topic} needs ROSPlan's topic of {what} too, which was not recorded", path
        )
    return [other for other in others if shared(other) == max(map(shared, others))]


def _gather(
    recording: BagRecording,
    attempt_topics: Sequence[str],
    sensors: Sensors,
    progress: Progress | None,
) -> dict[str, list[BagMessage]]:
    """Feed the sensors, and return the messages that tell of attempts and beliefs."""
    kinds = recording.topics
    needed = [*attempt_topics]
    if any(kinds[topic] == DISPATCH for topic in attempt_topics):
        needed += [topic for topic, kind in kinds.items() if kind == FEEDBACK]
    optional = [t for t, kind in kinds.items() if kind == KNOWLEDGE or sensors.reads(t, kind)]
    unreadable = set()

    def skip(topic: str, error: InputError) -> None:
        if topic in needed:
            raise error
        unreadable.add(topic)
        recording.notes.add(f"{error.cause}; the topic is left out")

    for topic in needed + optional:
        try:
            recording.check_readable(topic)
        except InputError as error:
            skip(topic, error)
    messages = defaultdict[str, list[BagMessage]](list, {topic: [] for topic in needed})
    for batch in recording.messages({*needed, *optional} - unreadable, progress):
        try:
            if batch.topic in needed or kinds[batch.topic] == KNOWLEDGE:
                messages[batch.topic] += list(batch.decoded())
            elif batch.topic not in unreadable:
                sensors.add(batch, kinds[batch.topic])
        except InputError as error:
            skip(batch.topic, error)
    return {topic: found for topic, found in messages.items() if topic not in unreadable}


def _paired(
    recording: BagRecording,
    topics: Sequence[str],
    messages: Mapping[str, list[BagMessage]],
    options: BagOptions,
) -> list[BagAttempt]:
    kinds, left_out = recording.topics, Counter[str]()
    attempts: list[BagAttempt] = []
    for topic in topics:
        if kinds[topic] == DISPATCH:
            replies = [other for other in kinds if kinds[other] == FEEDBACK]
            pair = [topic, *_partners(topic, replies, "feedback", recording.notes.path)]
            stream = sorted((m for each in pair for m in messages[each]), key=lambda m: m.received)
            attempts += protocols.pair_dispatches(topic, stream, left_out, options.domain)
        else:
            pairing = protocols.pair_hub if kinds[topic] == HUB else protocols.pair_progress
            attempts += pairing(topic, messages[topic], left_out)
    if counts := [f"{count:,} {reason}" for reason, count in left_out.items() if count]:
        recording.notes.add(f"attempts left out: {', '.join(counts)}")
    return attempts


def _observations(
    attempts: Sequence[BagAttempt],
    sensors: Sensors,
    beliefs: Mapping[str, Beliefs],
    clock: StampClock,
    options: BagOptions,
    selection: Selection,
) -> Iterator[Observation]:
    moments, calls, numbers = [], [], Counter[Notes]()
    try:
        for attempt in attempts:
            numbers[attempt.notes] += 1
            calls.append(call := call_in(attempt.record))
            for when in filter(None, (attempt.start, attempt.end)):
                where = attempt.notes, numbers[attempt.notes]
                time, is_start = _time(clock, when), when is attempt.start
                moments.append(Moment(time, attempt.namespace, call[1], is_start, *where))
        states = iter(
            zip(
                moments,
                Snapshots(sensors, clock, moments, options, selection).states(),
                strict=True,
            )
        )
    except InputError as error:
        raise InputError(error.cause, attempts[0].notes.path) from None
    readers = {notes: RecordReader(selection, notes) for notes in numbers}
    for attempt, call in zip(attempts, calls, strict=True):
        moment, sensed = next(states)
        planner = nearest_namespace(attempt.namespace, beliefs)
        if planner is not None or len(beliefs) == 1:
            belief = beliefs[next(iter(beliefs)) if planner is None else planner]
            sensed = _merged(belief.before(*call, moment.time, attempt.waited), sensed)
        record = {**attempt.record, "before": _merged(sensed, attempt.record.get("before"))}
        if attempt.end:
            record["after"] = _merged(next(states)[1], record.get("after"))
        try:
            if observation := readers[attempt.notes].observation(record, moment.line):
                yield observation
        except InputError as error:
            cause = f"message {moment.line} on {attempt.topic}: {error.cause}"
            raise InputError(cause, attempt.notes.path) from None


def _time(clock: StampClock, when: tuple[float, float]) -> float:
    received, stamp = when
    return float(clock.of_stamps(stamp, received))


def _merged(sensed: dict[str, Any], given: Any) -> Any:
    """Two states as one. What the second says goes before what the first says."""
    if not isinstance(given, dict):
        return sensed if given is None else given
    parts = (part for part in sensed.keys() & given.keys() if isinstance(sensed[part], dict))
    return sensed | given | {p: sensed[p] | given[p] for p in parts if isinstance(given[p], dict)}
