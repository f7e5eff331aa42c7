"""These tests start a scheduler and workers of their own, on the loopback interface."""

import os
import socket
import subprocess
import sys
from contextlib import ExitStack
from functools import partial

import pytest

from skillmend.errors import InputError, LimitError, SkillmendError
from skillmend.parallel import cluster, spread
from tests.parallel import jobs

pytest.importorskip("distributed")

NODE = """
import asyncio, sys
from distributed import Scheduler, Worker

async def serve(folder, scheduler=None):
    loopback = {"host": "127.0.0.1", "port": 0, "dashboard_address": "127.0.0.1:0"}
    if scheduler:
        node = Worker(scheduler, nthreads=1, local_directory=folder, **loopback)
    else:
        node = Scheduler(dashboard=False, **loopback)
    async with node:
        print(node.address, flush=True)
        await node.finished()

asyncio.run(serve(*sys.argv[1:]))
"""


@pytest.fixture
def start_node(pytestconfig, tmp_path, monkeypatch):
    """Start a scheduler, or a worker of the scheduler given. Returns its process and address."""
    monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 3.0)
    with ExitStack() as stack:

        def start(*scheduler):
            command = [sys.executable, "-c", NODE, tmp_path, *scheduler]
            options = {"cwd": pytestconfig.rootpath, "stdout": subprocess.PIPE, "text": True}
            process = stack.enter_context(subprocess.Popen(command, **options))
            stack.callback(process.kill)
            return process, process.stdout.readline().strip()

        yield start


def test_no_trial_is_lost_when_a_worker_is_stopped_midway(start_node, tmp_path, monkeypatch):
    _, address = start_node()
    workers = {start_node(address)[0].pid for _ in range(2)}
    with spread(1, address) as map_:
        assert set(map_(jobs.process_id, range(12))) == workers

        results = list(map_(partial(jobs.trial_that_kills_one_worker, tmp_path), range(40)))
        assert results == list(map(jobs.trial, range(40)))
        workers.remove(int((tmp_path / "killed").read_text()))
        assert set(map_(jobs.process_id, range(4))) == workers

        with pytest.raises(InputError, match="job 3 is wrong"):
            list(map_(jobs.complain, [2, 3]))

        monkeypatch.setattr(cluster, "SECONDS_WITHOUT_WORKERS", 0.5)
        with pytest.raises(LimitError, match="no workers for"):
            list(map_(jobs.die, [0]))


def test_each_fault_of_a_cluster_is_named(start_node, monkeypatch):
    scheduler, address = start_node()
    with pytest.raises(InputError, match="no workers; start some with"), spread(1, address):
        pass

    start_node(address)
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "version", jobs.version_by_process)
        with pytest.raises(InputError, match=f"install {os.getpid()} there"), spread(1, address):
            pass

    with spread(1, address) as map_:
        results = map_(jobs.trial, range(1000))
        next(results)
        scheduler.kill()
        with pytest.raises(SkillmendError, match="was lost"):
            list(results)


def test_an_address_with_no_scheduler_is_refused(monkeypatch):
    monkeypatch.setattr(cluster, "SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # Held but not listening, so that nothing else has the port.
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        for wrong in (f"tcp://{address}", f"nonsense://{address}", ""):
            with pytest.raises(InputError, match="has the form tcp://HOST"), spread(1, wrong):
                pass


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\[cluster\] extra"), spread(1, "unused"):
        pass
