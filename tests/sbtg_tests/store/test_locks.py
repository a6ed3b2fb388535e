"""The writer's lock, and readers that hold the store."""

import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time

import pytest
from support import problem, recorded, search, start, wait_until

import sbtg

SQLITE_LOCK = "import sqlite3, sys; sqlite3.connect(sys.argv[1], 0).execute('BEGIN EXCLUSIVE')"


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere SQLite's own lock is used")
def test_a_backup_in_the_campaigns_process_keeps_the_lock(tmp_path):
    out = tmp_path / "out"
    with sbtg.AskTell(problem(lambda a, b: a), options=sbtg.Options(out=out)):
        shutil.copytree(out, tmp_path / "backup")
        assert "Another process is writing" in start("resume", out).communicate()[1]
        # As the earlier releases take it.
        earlier = [sys.executable, "-c", SQLITE_LOCK, out / "record.lock"]
        assert b"locked" in subprocess.run(earlier, capture_output=True).stderr


def test_a_forked_child_does_not_keep_the_lock(tmp_path):
    children = []

    def plant(a, b):
        if not children:
            if not (child := os.fork()):
                time.sleep(600)
            children.append(child)
        return a

    search(problem(plant), budget=2, out=tmp_path)
    try:
        wait_until(lambda: not is_locked(tmp_path))
    finally:
        os.kill(children[0], signal.SIGKILL)


def is_locked(folder):
    command = [sys.executable, "-c", SQLITE_LOCK, folder / "record.lock"]
    return subprocess.run(command, capture_output=True).returncode


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_a_half_read_cursor_is_named_and_the_campaign_can_be_ended(workers, tmp_path):
    (tmp_path / "model.py").write_text(
        "import time, sbtg\n@sbtg.system(static={'a': (0, 1)})\ndef plant(inputs):\n"
        "    time.sleep(0.05)\n    return sbtg.Trace([0], {'x': [1]})\n"
    )
    out = tmp_path / "out"
    flags = ["--spec", "x > 0", "--optimizer", "uniform", "--budget", 9999, "--workers", workers]
    job = start("run", f"{tmp_path}/model.py:plant", *flags, "--out", out)
    wait_until(lambda: recorded(out) > 2)
    reader = sqlite3.connect(out / "record.sqlite")
    cursor = reader.execute("SELECT * FROM evaluations")
    cursor.fetchone()
    assert any("another program is reading it" in line for line in job.stderr)
    job.terminate()
    job.communicate(timeout=120)
    assert job.returncode == 3
    cursor.close()
    assert recorded(out) > 2
