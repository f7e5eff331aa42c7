"""A run that dies without warning leaves only whole files."""

import random
import signal
import subprocess
import sys
import time
from pathlib import Path

from skillmend.tasks import run
from skillmend.tasks.documents import BUNDLED

TASK = Path(__file__).parents[1] / "formats" / "task-1.yaml"
OLD_REPLAY = "<p>The replay of an earlier run.</p>"


def test_a_killed_run_leaves_a_log_that_reads_and_the_old_replay(cli, tmp_path):
    run(TASK, plan_only=True)  # Compiles the kernel, if no test has yet.
    log, replay = tmp_path / "run.jsonl", tmp_path / "run.html"
    replay.write_text(OLD_REPLAY)
    options = ["--trials", "10000", "--log", log, "--replay", replay]
    with subprocess.Popen([sys.executable, "-m", "skillmend", "run", TASK, *options]) as process:
        try:
            while not (log.exists() and log.stat().st_size):
                assert process.poll() is None
                time.sleep(0.01)
            time.sleep(random.Random(0).uniform(0.1, 1))
        finally:
            process.kill()
    assert process.returncode == -signal.SIGKILL

    checked = cli("check", BUNDLED / "common/pick-place.pddl", log, "--json")
    assert (checked.code, checked.json["unexpected"]) == (0, 0)
    assert checked.json["observations"] > 0
    assert replay.read_text() == OLD_REPLAY
    assert set(tmp_path.iterdir()) == {log, replay}
