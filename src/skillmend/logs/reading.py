"""Reading logs of any format, which is told from their content."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby, islice
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from skillmend.columnar import ObservationTable, concatenated
from skillmend.errors import InputError
from skillmend.files import StrPath, read_lines
from skillmend.logs.bag_options import BagOptions, is_bag, series_of
from skillmend.logs.jsonlines import read_json_array, read_json_lines
from skillmend.logs.notes import Notes
from skillmend.logs.outcomes import judged
from skillmend.logs.selection import Selection
from skillmend.logs.sheets import read_sheet
from skillmend.logs.tables import is_header_title, read_table
from skillmend.logs.trajectories import read_trajectories
from skillmend.logs.typed_tables import DataFrame, read_frame, read_typed_file
from skillmend.progress import Progress
from skillmend.state import Observation

if TYPE_CHECKING:
    from skillmend.pddl import Domain

LogSource: TypeAlias = StrPath | DataFrame

_LINES_PER_REPORT = 2000
_COMMENT = re.compile(r"\s*(#|//|;|```|$)")


def read_logs(
    paths: LogSource | Iterable[LogSource],
    *,
    success: str | None = None,
    ignore: Iterable[str] = (),
    topic: str | None = None,
    progress: Progress | None = None,
    frames: Mapping[str, str] | None = None,
    max_age: float | None = None,
    msg: Iterable[StrPath] = (),
    domain: "Domain | None" = None,
) -> list[Observation]:
    """Read JSON Lines, tables, data frames, trajectories and ROS bags, in the order given.

    Every observation comes back with its `success`. A file that holds none adds none.

    Args:
        paths: One log or several. Each is a path, or a data frame of pandas, Polars or Arrow.
        success: `COLUMN` or `COLUMN=VALUE`: where a log says that an attempt succeeded.
        ignore: Columns to leave out.
        topic: The topic of a ROS bag that holds the attempts. By default, a planner's.
        progress: Called now and then with the lines or messages read, and their total if known.
        frames: The object that a bag's frame, detection id or pose topic stands for.
        max_age: The most seconds for which a bag's last sighting of an object holds.
        msg: Folders with the `.msg` files of types that a bag does not define.
        domain: The domain that a bag's planner ran. With it, PlanSys2's `at start` effects are
            told from the state before, and ROSPlan's arguments are put in order.
    """
    folders = [Path(folder) for folder in ([msg] if isinstance(msg, str | PathLike) else msg)]
    options = BagOptions(topic, frames or {}, max_age, folders, domain)
    return list(load_logs(paths, Selection(success, ignore), options, progress))


def load_logs(
    sources: LogSource | Iterable[LogSource],
    selection: Selection,
    options: BagOptions,
    progress: Progress | None = None,
) -> Sequence[Observation]:
    """As `read_logs`, but logs that are all tables stay columns, in an `ObservationTable`."""
    parts = []
    for group in _grouped(sources):
        notes = [Notes("DataFrame" if isinstance(s, DataFrame) else fspath(s)) for s in group]
        if isinstance(source := group[0], DataFrame):
            parts.append(read_frame(source, selection, notes[0]))
        elif is_bag(source):
            parts.append(_read_bag(notes, options, selection, progress))
        elif (typed := read_typed_file(source, selection, notes[0])) is not None:
            parts.append(typed)
        else:
            parts.append(_read_text(source, selection, notes[0], progress))
        for each in notes:
            each.warn()
    if observations := concatenated(parts):
        selection.check()
        options.check()
    return judged(observations)


def gather_logs(
    log: LogSource | Iterable[LogSource] | Iterable[Observation], domain: "Domain"
) -> Sequence[Observation]:
    """The observations that a caller gave, then those in the logs it named. There must be one."""
    if isinstance(log, ObservationTable) and log:
        return judged(log)
    items: list[Any] = [log] if isinstance(log, str | PathLike | DataFrame) else list(log)
    sources = [item for item in items if not isinstance(item, Observation)]
    given = judged([item for item in items if isinstance(item, Observation)])
    found = concatenated([given, load_logs(sources, Selection(), BagOptions(domain=domain))])
    if not found:
        paths = (source for source in sources if not isinstance(source, DataFrame))
        raise InputError("the log holds no observations", next(paths, None))
    return found


def _grouped(sources: LogSource | Iterable[LogSource]) -> Iterator[list[LogSource]]:
    """Each log alone, but for neighbors that may be the parts of a split bag."""
    every = [sources] if isinstance(sources, str | PathLike | DataFrame) else sources
    for series, run in groupby(every, lambda s: None if isinstance(s, DataFrame) else series_of(s)):
        members = list(run)
        yield from [members] if series else ([source] for source in members)


def _read_bag(
    bags: Sequence[Notes], options: BagOptions, selection: Selection, progress: Progress | None
) -> Sequence[Observation]:
    try:
        import rosbags.typesys  # noqa: F401
    except ImportError:
        cause = 'reading a ROS bag needs the [ros] extra: pip install ".[ros]", or rosbags itself'
        raise InputError(cause, bags[0].path) from None
    from skillmend.logs.bags import read_bag

    return read_bag(bags, options, selection, progress)


def _read_text(
    path: StrPath, selection: Selection, notes: Notes, progress: Progress | None
) -> Sequence[Observation]:
    rest = read_lines(path)
    head = []
    for line in rest:
        head.append(line)
        if not _COMMENT.match(line.strip("\0\x1a")):
            break
    else:
        return ()
    start = head[-1].lstrip().lower()
    lines = chain(head, chain.from_iterable(_reported(rest, progress)))
    if start.startswith("{"):
        return read_json_lines(lines, selection, notes)
    if re.match(r"\[\s*(\{|\]|$)", start):
        return read_json_array(lines, selection, notes)
    if re.match(r"\(\s*define\b", start):
        raise InputError("this is a PDDL file, but a log is needed here", path, len(head))
    if re.match(r"\(\s*(:|$|trajectory\s*($|[(;]))", start):
        return list(read_trajectories(lines, notes))
    sheet = read_sheet(lines, lambda title: is_header_title(title, selection), notes)
    return read_table(sheet, selection, notes)


def _reported(lines: Iterator[str], progress: Progress | None) -> Iterator[list[str]]:
    done = 0
    while block := list(islice(lines, _LINES_PER_REPORT)):
        yield block
        done += len(block)
        if progress and len(block) == _LINES_PER_REPORT:
            progress(done, None)
