"""The files of a recording, and the undecoded messages on its topics."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Connection
from rosbags.typesys.store import Typestore

from skillmend.columnar import Indices
from skillmend.errors import InputError, SkillmendError
from skillmend.files import current_limits
from skillmend.geometry import Floats
from skillmend.logs.bag_options import data_files
from skillmend.logs.bags.decoding import decode_together
from skillmend.logs.bags.definitions import typestore_for
from skillmend.logs.notes import Notes
from skillmend.progress import Progress

_BYTES_PER_BATCH = 16 << 20
_LONGEST_SEAM = 120.0  # Seconds between the last message of a recording's part and the next.


class BagFile(NamedTuple):
    """An open file or folder, and the notes on it."""

    reader: rosbag1.Reader | rosbag2.Reader
    notes: Notes


class BagMessage(NamedTuple):
    """A decoded message, when it was recorded, in seconds, and the notes on its file."""

    content: Any
    received: float
    notes: Notes


@dataclass(frozen=True)
class Messages:
    """Some consecutive messages of one topic, with the times at which they were recorded."""

    topic: str
    connection: Connection
    store: Typestore
    file: BagFile
    received: Floats
    data: list[bytes]

    def decoded(self) -> Iterator[BagMessage]:
        """Each message."""
        is_ros1 = isinstance(self.file.reader, rosbag1.Reader)
        decode = self.store.deserialize_ros1 if is_ros1 else self.store.deserialize_cdr
        for data, received in zip(self.data, self.received.tolist(), strict=True):
            with self._decoding():
                content = decode(data, self.connection.msgtype)
            yield BagMessage(content, received, self.file.notes)

    def groups(self) -> Iterator[tuple[Indices, Any]]:
        """The messages as `decode_together` gives them."""
        cdr = isinstance(self.file.reader, rosbag2.Reader)
        with self._decoding():
            yield from decode_together(
                self.data, self.connection.msgtype, self.store.fielddefs, cdr=cdr
            )

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except Exception as error:
            cause = f"a message on {self.topic} does not fit its type, {self.connection.msgtype}"
            raise InputError(f"{cause} ({error})", self.file.notes.path) from None


class BagRecording:
    """One run of a recorder, which may have been split into several files.

    Attributes:
        topics: The type, as `package/Name`, of each topic that has messages.
        notes: The notes on the first file, which also hold those on the whole recording.
    """

    def __init__(self, files: Sequence[BagFile], message_folders: Sequence[Path]) -> None:
        self._files, self._folders = files, message_folders
        self._stores: dict[tuple[str, str], Typestore] = {}
        self.notes = files[0].notes
        self._connections = [c for file in files for c in file.reader.connections if c.msgcount]
        self.topics = {_topic(c): c.msgtype.replace("/msg/", "/") for c in self._connections}

    def check_readable(self, topic: str) -> None:
        """Raise an `InputError` if a topic's type has no definition that can be used."""
        try:
            for connection in self._connections:
                if _topic(connection) == topic:
                    self._store(connection)
        except InputError as error:
            raise InputError(f"{topic}: {error.cause}", error.path or self.notes.path) from None

    def messages(self, topics: Collection[str], progress: Progress | None) -> Iterator[Messages]:
        """The messages on some topics, in batches. Each topic's come in the order recorded."""
        total = sum(c.msgcount for c in self._connections if _topic(c) in topics)
        done = size = 0
        for file in self._files:
            connections = [c for c in file.reader.connections if _topic(c) in topics and c.msgcount]
            for connection, times, data in _batches(file, connections):
                done, size = done + len(data), size + sum(map(len, data))
                current_limits().check_log(size, file.notes.path)
                store, received = self._store(connection), np.array(times) / 1e9
                yield Messages(_topic(connection), connection, store, file, received, data)
                if progress:
                    progress(done, total)

    def _store(self, connection: Connection) -> Typestore:
        if (key := (connection.msgtype, connection.msgdef.data)) not in self._stores:
            self._stores[key] = typestore_for(connection, self._folders)
        return self._stores[key]


@contextmanager
def open_recordings(
    bags: Sequence[Notes], message_folders: Sequence[Path]
) -> Iterator[list[BagRecording]]:
    """Open the bags at the notes' paths. A file that starts where another ends continues it."""
    with ExitStack() as stack:
        files = [file for notes in bags for file in _open(notes, stack)]
        runs: list[list[BagFile]] = []
        for file in sorted(files, key=lambda file: file.reader.start_time):
            seam = (file.reader.start_time - runs[-1][-1].reader.end_time) / 1e9 if runs else np.inf
            if file.reader.message_count and -1 < seam < _LONGEST_SEAM:
                runs[-1].append(file)
            elif file.reader.message_count:
                runs.append([file])
            else:
                file.notes.add("a bag with no messages is left out")
        runs.sort(key=lambda run: min(map(files.index, run)))
        yield [BagRecording(run, message_folders) for run in runs]


def _open(notes: Notes, stack: ExitStack) -> Iterator[BagFile]:
    path = Path(notes.path or "")
    parts = data_files(path) if path.is_dir() else [path]
    if (path / "metadata.yaml").is_file():
        try:
            with _reading(notes):
                reader = stack.enter_context(rosbag2.Reader(path))
            yield BagFile(reader, notes)
            return
        except InputError as error:
            if not parts:
                raise
            reason = error.cause.partition("(")[2].rpartition(");")[0]
            notes.add(f"metadata.yaml is of no use ({reason}), so the files are read without it")
    for part in parts:
        with _reading(notes):
            file = BagFile((rosbag1 if part.suffix == ".bag" else rosbag2).Reader(part), notes)
            stack.enter_context(file.reader)
        yield file


def _batches(
    file: BagFile, connections: list[Connection]
) -> Iterator[tuple[Connection, list[int], list[bytes]]]:
    """A file's messages by topic, each with its time in nanoseconds."""
    by_topic: dict[tuple[str, str], tuple[Connection, list[int], list[bytes]]] = {}
    queues = {c.id: by_topic.setdefault((_topic(c), c.msgtype), (c, [], [])) for c in connections}
    messages = file.reader.messages(connections) if connections else iter(())
    is_finished = False
    while not is_finished:
        size, is_finished = 0, True
        with _reading(file.notes):
            for connection, time, data in messages:
                _, times, queue = queues[connection.id]
                times.append(time)
                queue.append(data)
                if (size := size + len(data)) > _BYTES_PER_BATCH:
                    is_finished = False
                    break
        for connection, times, queue in by_topic.values():
            if queue:
                yield connection, times[:], queue[:]
                del times[:], queue[:]


@contextmanager
def _reading(notes: Notes) -> Iterator[None]:
    try:
        yield
    except (SkillmendError, MemoryError):
        raise
    except Exception as error:  # A damaged bag fails in SQLite, YAML or a decompressor.
        hint = "if a crash cut it short, `rosbag reindex` or `mcap recover` may mend it"
        raise InputError(f"this bag cannot be read ({error}); {hint}", notes.path) from None


def _topic(connection: Connection) -> str:
    return "/" + connection.topic.lstrip("/")
