"""Reading logs of any format, which is told from their content."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from os import PathLike, fspath

from skillmend.errors import InputError
from skillmend.files import StrPath, read_lines
from skillmend.logs.bags import is_bag, read_bag
from skillmend.logs.jsonlines import read_json_array, read_json_lines
from skillmend.logs.notes import Notes
from skillmend.logs.outcomes import with_outcomes
from skillmend.logs.selection import Selection
from skillmend.logs.tables import read_table
from skillmend.logs.trajectories import read_trajectories
from skillmend.state import Observation

_OBSERVATIONS_PER_REPORT = 2000
_COMMENT = re.compile(r"\s*(#|//|;|```|$)")


def read_logs(
    paths: StrPath | Iterable[StrPath],
    *,
    success: str | None = None,
    ignore: Iterable[str] = (),
    topic: str | None = None,
    progress: Callable[[int, int | None], None] | None = None,
) -> list[Observation]:
    """Read JSON Lines, CSV, TSV, trajectories and ROS bags, in the order given.

    Every observation comes back with its `success`. A file that holds none adds none.

    Args:
        paths: One log or several.
        success: `COLUMN` or `COLUMN=VALUE`: where a log says that an attempt succeeded.
        ignore: Columns to leave out.
        topic: The topic of a ROS bag that holds the attempts.
        progress: Called now and then with the number of observations so far.
    """
    selection = Selection(success, ignore)
    observations: list[Observation] = []
    for path in [paths] if isinstance(paths, str | PathLike) else paths:
        notes = Notes(fspath(path))
        for observation in _read(path, selection, topic, notes):
            observations.append(observation)
            if progress and len(observations) % _OBSERVATIONS_PER_REPORT == 0:
                progress(len(observations), None)
        notes.warn()
    if observations:
        selection.check()
    return with_outcomes(observations)


def _read(
    path: StrPath, selection: Selection, topic: str | None, notes: Notes
) -> Iterator[Observation]:
    if is_bag(path):
        return read_bag(path, topic, selection, notes)
    rest = read_lines(path)
    head = []
    for line in rest:
        head.append(line)
        if not _COMMENT.match(line.strip("\0\x1a")):
            break
    else:
        return iter(())
    start = head[-1].lstrip().lower()
    lines = chain(head, rest)
    if start.startswith("{"):
        return read_json_lines(lines, selection, notes)
    if re.match(r"\[\s*(\{|\]|$)", start):
        return read_json_array("".join(lines), selection, notes)
    if re.match(r"\(\s*define\b", start):
        raise InputError("this is a PDDL file, but a log is needed here", path, len(head))
    if re.match(r"\(\s*(:|$)", start):
        return read_trajectories(lines, notes)
    return read_table(lines, selection, notes)
