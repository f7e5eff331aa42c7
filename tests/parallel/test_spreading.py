import os
import signal
import subprocess
import sys
import time
from functools import partial
from itertools import count, islice

import psutil
import pytest

from skillmend.errors import InputError, LimitError, SkillmendWarning
from skillmend.files import Limits, limited_to
from skillmend.parallel import spread
from tests.parallel import jobs


@pytest.fixture(scope="module")
def two_workers():
    with spread(2) as map_:
        yield map_


def test_one_worker_is_the_builtin_map():
    with spread() as map_:
        assert map_ is map


def test_results_do_not_depend_on_the_workers(two_workers):
    assert list(two_workers(jobs.trial, range(40))) == list(map(jobs.trial, range(40)))
    assert list(two_workers(jobs.trial, [])) == []


def test_the_same_two_processes_serve_every_call(two_workers):
    ids = {pid for _ in range(2) for pid in two_workers(jobs.process_id, range(6))}
    assert len(ids) == 2
    assert os.getpid() not in ids


def test_endless_jobs_are_taken_only_as_needed(two_workers):
    seeds = count()
    assert [seed for seed, _ in islice(two_workers(jobs.trial, seeds), 5)] == [0, 1, 2, 3, 4]
    assert next(seeds) < 30


def test_warnings_and_errors_arrive_in_their_place(two_workers):
    results = two_workers(jobs.complain, range(6))
    assert next(results) == 0
    with pytest.warns(SkillmendWarning, match="job 1 is doubtful"):
        assert next(results) == 1
    assert next(results) == 2
    with pytest.raises(InputError, match=r"task\.yaml:7: job 3 is wrong") as raised:
        next(results)
    assert "in complain" in str(raised.value.__cause__)


@pytest.mark.parametrize(
    ("function", "error", "message"),
    [
        (lambda job: job, InputError, "cannot be sent to another process"),
        (jobs.return_what_cannot_be_pickled, InputError, "cannot be sent back"),
        (jobs.raise_what_cannot_be_unpickled, RuntimeError, "Stubborn: this and that"),
    ],
)
def test_what_cannot_travel_is_named(two_workers, function, error, message):
    with pytest.raises(error, match=message):
        list(two_workers(function, [0]))


def test_workers_obey_the_callers_file_limits(two_workers):
    with limited_to(Limits(nesting=7)):
        assert list(two_workers(jobs.nesting_limit, [0])) == [7]


def test_no_trial_is_lost_when_a_worker_dies(tmp_path):
    with spread(2) as map_:
        results = list(map_(partial(jobs.trial_that_kills_one_worker, tmp_path), range(20)))
    assert (tmp_path / "killed").exists()
    assert results == list(map(jobs.trial, range(20)))


def test_a_job_that_kills_every_worker_ends_the_run():
    with spread(2) as map_, pytest.raises(LimitError, match="3 times, last with exit code -9"):
        list(map_(jobs.die, [0]))


@pytest.mark.parametrize(("workers", "cluster"), [(0, None), (2, "tcp://127.0.0.1:1")])
def test_senseless_options_are_refused(workers, cluster):
    with pytest.raises(InputError, match="worker"), spread(workers, cluster):
        pass


HANGING_RUN = """
import functools, sys
from skillmend.parallel import spread
from tests.parallel import jobs

kept = []
with spread(2) as map_:
    try:
        for result in map_(functools.partial(jobs.announce_then_hang, sys.argv[1]), range(9)):
            kept.append(result)
    except KeyboardInterrupt:
        print("kept", kept)
"""


@pytest.mark.parametrize("how", ["ctrl-c", "kill -9"])
def test_no_worker_outlives_the_run(tmp_path, pytestconfig, how):
    command = [sys.executable, "-c", HANGING_RUN, tmp_path]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    interruptible = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        command, cwd=pytestconfig.rootpath, process_group=0, preexec_fn=interruptible, **pipes
    ) as run:
        try:
            while len(list(tmp_path.iterdir())) < 2:
                assert run.poll() is None
                time.sleep(0.05)
            workers = [psutil.Process(int(note.name)) for note in tmp_path.iterdir()]
            if how == "ctrl-c":
                os.killpg(run.pid, signal.SIGINT)  # As a terminal does: to the workers too.
            else:
                run.kill()
            out, err = run.communicate(timeout=60)
        finally:
            run.kill()
    assert (out, err) == ("kept [0]\n" if how == "ctrl-c" else "", "")
    assert all(map(_ends, workers))


def _ends(process):
    for _ in range(200):
        try:
            if process.status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.05)
    return False
