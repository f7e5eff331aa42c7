"""Logs of attempts: JSON Lines, tables, trajectories and ROS bags in, JSON Lines out."""

from skillmend.logs.bag_options import BagOptions
from skillmend.logs.outcomes import with_outcomes
from skillmend.logs.reading import LogSource, gather_logs, load_logs, read_logs
from skillmend.logs.records import state_from_dict, state_to_dict
from skillmend.logs.selection import Selection
from skillmend.logs.writing import LogWriter

__all__ = [
    "BagOptions",
    "LogSource",
    "LogWriter",
    "Selection",
    "gather_logs",
    "load_logs",
    "read_logs",
    "state_from_dict",
    "state_to_dict",
    "with_outcomes",
]
