import multiprocessing
import subprocess
import sys

import pytest

from skillmend.deadline import Deadline
from skillmend.errors import InputError, LimitError, SkillmendWarning
from skillmend.parallel import WorkerLost, isolated
from tests.parallel import jobs


def test_reports_warnings_and_errors_come_through():
    with isolated(jobs.report_then_fail, Deadline()) as reports:
        with pytest.warns(SkillmendWarning, match="mind the gap"):
            assert next(reports) == "first"
        with pytest.raises(InputError, match=r"f\.slugsin:3: wrong"):
            next(reports)


@pytest.mark.parametrize(
    ("work", "timeout", "error", "words"),
    [(jobs.die, None, WorkerLost, "exit code -9"), (jobs.hang, 0.05, LimitError, "--timeout")],
)
def test_a_child_that_dies_or_never_answers_is_a_limit(work, timeout, error, words):
    children = multiprocessing.active_children()
    with pytest.raises(error, match=words), isolated(work, Deadline(timeout)) as reports:
        list(reports)
    assert multiprocessing.active_children() == children


COUNTING_FORKS = """
import os, threading
from skillmend.deadline import Deadline
from skillmend.parallel import isolated

forks = []
os.register_at_fork(before=lambda: forks.append(threading.active_count()))
for _ in range(2):
    with isolated(callable, Deadline()) as reports:
        list(reports)
    threading.Thread(target=threading.Event().wait, daemon=True).start()
print(forks)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="other systems never fork")
def test_there_is_no_fork_once_a_thread_has_started():
    run = subprocess.run([sys.executable, "-c", COUNTING_FORKS], capture_output=True, check=True)
    assert run.stdout.strip() == b"[1]"
