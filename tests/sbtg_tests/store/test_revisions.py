"""Records whose optimizer, or whose format, is not today's."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT, assert_same, disc, search

import sbtg

OLD = ROOT / "tests" / "stores" / "version-1"


def edit_optimizer(folder, change):
    with sqlite3.connect(folder / "record.sqlite") as store:
        [text] = store.execute("SELECT value FROM experiment WHERE key = 'optimizer'").fetchone()
        change(recorded := json.loads(text))
        store.execute(
            "UPDATE experiment SET value = ? WHERE key = 'optimizer'", [json.dumps(recorded)]
        )


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda recorded: recorded.update(revision=0), "another revision"),
        (lambda recorded: recorded["resolved"].update(adaptive_samples=7), "other defaults"),
    ],
)
def test_another_revisions_evaluations_are_history_and_enter_no_bound(change, reason, tmp_path):
    first = search(disc(), "partx", budget=100, out=tmp_path).best
    edit_optimizer(tmp_path, change)
    stored = json.loads(sbtg.load(tmp_path).export("json"))["experiment"]
    same = sbtg.resume(tmp_path, disc())
    assert same.best.volume == first.volume
    assert "afresh" not in str(same)
    assert json.loads(same.export("json"))["experiment"] == stored
    longer = sbtg.resume(tmp_path, disc(), budget=200)
    np.testing.assert_array_equal(longer.best.x[:100], first.x)
    assert "afresh after evaluation 100" in str(longer) and reason in str(longer)
    assert first.volume.draws < longer.volume.draws <= first.volume.draws + 100
    # From there on it repeats, so that the new draws are not wasted.
    longest = sbtg.resume(tmp_path, disc(), budget=300)
    assert "afresh after evaluation 100" in str(longest)
    assert longest.volume.draws > longer.volume.draws


def test_a_changed_constant_is_said(tmp_path, monkeypatch):
    search(disc(), "partx-paper", budget=100, out=tmp_path)
    monkeypatch.setattr("partx.models.acquisition._CANDIDATES", 32)
    assert "did not propose the recorded points" in str(sbtg.resume(tmp_path, disc(), budget=130))


def test_an_option_that_is_set_to_its_default_is_no_change(tmp_path):
    search(disc(), sbtg.CMAES(), budget=30, out=tmp_path)
    longer = sbtg.resume(tmp_path, disc(), optimizer=sbtg.CMAES(step=0.3), budget=40)
    assert "afresh" not in str(longer)
    assert sbtg.resume(tmp_path, disc(), optimizer=sbtg.CMAES(), budget=50).best.evaluations == 50
    with pytest.raises(sbtg.InputError, match=r"step was 0\.3 and is now 0\.2"):
        sbtg.resume(tmp_path, disc(), optimizer=sbtg.CMAES(step=0.2), budget=60)


def test_a_subclass_of_a_built_in_optimizer_is_a_plug_in(tmp_path):
    class Corner(sbtg.UniformRandom):
        def optimize(self, objective):
            objective(0.9 + 0.1 * objective.rng.random((objective.remaining, 2)))
            return super().optimize(objective)

    assert "own claim" in str(search(disc(), Corner(), budget=30, out=tmp_path))
    with pytest.raises(sbtg.InputError, match="cannot rebuild the optimizer Corner"):
        sbtg.resume(tmp_path, disc(), budget=60)
    assert "own claim" in str(sbtg.resume(tmp_path, disc(), optimizer=Corner(), budget=60))


KILLER = """
import os, sqlite3, sys
from pathlib import Path
from sbtg.store.reader import read_description
from sbtg.store.writer import Writer

folder, left, connect = Path(sys.argv[1]), [int(sys.argv[2])], sqlite3.connect
description, writer = read_description(folder), Writer(folder)

def count(statement):
    left[0] -= 1
    if not left[0]:
        os.kill(os.getpid(), 9)

def watched(*arguments, **keywords):
    connection = connect(*arguments, **keywords)
    connection.execute("PRAGMA cache_size = 1")  # so that half-done work reaches the file
    connection.set_trace_callback(count)
    return connection

sqlite3.connect = watched
writer.reopen(description, {})
"""


def killed_in_the_upgrade(folder, statement):
    shutil.copytree(OLD, folder)
    assert subprocess.run([sys.executable, "-c", KILLER, folder, str(statement)]).returncode == -9


@pytest.mark.parametrize("statement", [6, 18, 27, 40])
def test_a_kill_during_the_upgrade_leaves_a_store_that_opens_whole(statement, tmp_path):
    killed_in_the_upgrade(tmp_path / "killed", statement)
    assert (tmp_path / "killed" / "record.sqlite-journal").exists()
    shutil.copytree(OLD, tmp_path / "old")
    assert_same(sbtg.load(tmp_path / "killed"), sbtg.load(tmp_path / "old"))
    assert_same(sbtg.resume(tmp_path / "killed"), sbtg.load(tmp_path / "old"))


def test_a_read_only_store_with_a_hot_journal_says_what_to_do(tmp_path):
    killed_in_the_upgrade(tmp_path / "out", 27)
    for path in (tmp_path / "out").iterdir():
        path.chmod(0o444)
    (tmp_path / "out").chmod(0o555)
    # Root may write anywhere, so the reader gives up that power first.
    command = [sys.executable, "-m", "sbtg", "export", tmp_path / "out"]
    if os.geteuid() == 0:
        if not shutil.which("setpriv"):
            pytest.skip("root needs setpriv to meet a read-only file")
        command = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override", *command]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert "Copy the whole folder" in done.stderr
