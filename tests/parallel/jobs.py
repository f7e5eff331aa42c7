"""Jobs for the tests, in a module that workers can import."""

import os
import random
import signal
import time
import warnings
from pathlib import Path

from skillmend.errors import InputError, SkillmendWarning
from skillmend.files import current_limits


def trial(seed):
    """A result that depends on the seed alone, after a delay that scrambles the finishing order."""
    rng = random.Random(seed)
    time.sleep(rng.random() / 100)
    return seed, rng.random()


def process_id(_):
    time.sleep(0.05)
    return os.getpid()


def complain(number):
    if number == 1:
        warnings.warn("job 1 is doubtful", SkillmendWarning, stacklevel=1)
    if number == 3:
        raise InputError("job 3 is wrong", "task.yaml", 7)
    return number


class Stubborn(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")


def raise_what_cannot_be_unpickled(_):
    raise Stubborn("this", "that")


def return_what_cannot_be_pickled(_):
    return lambda: None


def nesting_limit(_):
    return current_limits().nesting


def die(_):
    os.kill(os.getpid(), signal.SIGKILL)


def trial_that_kills_one_worker(folder, seed):
    """Trial 9 ends its worker the first time that it runs, and notes which process that was."""
    if seed == 9 and not (note := Path(folder, "killed")).exists():
        note.write_text(str(os.getpid()))
        die(seed)
    return trial(seed)


def announce_then_hang(folder, number):
    if number:
        Path(folder, str(os.getpid())).touch()
        time.sleep(600)
    return number


def version_by_process(_):
    return str(os.getpid())


def report_then_fail(report):
    warnings.warn("mind the gap", SkillmendWarning, stacklevel=1)
    report("first")
    raise InputError("wrong", "f.slugsin", 3)


def hang(_):
    time.sleep(600)
