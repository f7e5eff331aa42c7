import multiprocessing
import os
import signal
import time
import warnings

import pytest

from skillmend.errors import InputError, LimitError, SkillmendWarning
from skillmend.gr1.isolation import isolated
from skillmend.gr1.space import Budget


def chatty(progress):
    progress(1, 2)
    warnings.warn("mind the gap", SkillmendWarning, stacklevel=1)
    yield "first"
    raise InputError("wrong", "f.slugsin", 3)


def killed(progress):
    os.kill(os.getpid(), signal.SIGKILL)


def deaf(progress):
    time.sleep(600)


def test_results_progress_warnings_and_errors_come_through():
    counts = []
    results = isolated(chatty, Budget(), lambda *count: counts.append(count))
    with pytest.warns(SkillmendWarning, match="mind the gap"):
        assert next(results) == "first"
    with pytest.raises(InputError, match=r"f\.slugsin:3: wrong"):
        next(results)
    assert counts == [(1, 2)]


@pytest.mark.parametrize(
    ("work", "timeout", "flag"), [(killed, None, "--max-memory"), (deaf, 0.05, "--timeout")]
)
def test_a_child_that_dies_or_never_answers_is_a_limit(work, timeout, flag):
    children = multiprocessing.active_children()
    with pytest.raises(LimitError, match=flag):
        list(isolated(work, Budget(timeout), print))
    assert multiprocessing.active_children() == children
