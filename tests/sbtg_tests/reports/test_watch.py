"""`report --watch`, on real campaigns."""

import contextlib
import signal
import sqlite3
import threading

import pytest
from browsing import CHART, drag, rows_passing, until
from support import disc, recorded, search, start, wait_until

import sbtg
from sbtg.store.activity import read_activity
from sbtg.store.copying import copy_between_writes

# It makes one simulation for each file that the test puts in `allowed`.
PLANT = """
import os, pathlib, time
import numpy as np, sbtg

@sbtg.system(static={"a": (0, 1), "b": (0, 1)}, horizon=10)
def plant(inputs):
    while not take():
        time.sleep(0.02)
    if inputs.static["b"] > 0.85:
        raise ValueError("the solver <b>diverged</b>")
    t = np.linspace(0, 10, 101)
    return sbtg.Trace(t, {"y": inputs.static["a"] * np.sin(t)})

def take():
    for ticket in pathlib.Path(os.environ["ALLOWED"]).iterdir():
        try:
            ticket.unlink()
            return True
        except FileNotFoundError:
            pass
"""


@pytest.fixture
def launch(tmp_path, monkeypatch):
    (tmp_path / "plant.py").write_text(PLANT)
    (tmp_path / "allowed").mkdir()
    monkeypatch.setenv("ALLOWED", str(tmp_path / "allowed"))
    started = []
    yield lambda *arguments: started.append(start(*arguments, cwd=tmp_path)) or started[-1]
    for process in started:
        process.kill()
        process.communicate()


RUN = "run", "plant.py:plant", "--spec", "always y < 0.8", "--optimizer", "uniform", "--out", "out"


def allow(folder, count):
    for ticket in range(count):
        (folder / "allowed" / str(ticket)).touch()


@pytest.mark.slow
def test_the_page_follows_a_campaign_and_keeps_the_readers_place(launch, visit, tmp_path):
    watcher, path = launch("report", "out", "--watch"), tmp_path / "out" / "report.html"
    assert "Waiting for a campaign" in watcher.stderr.readline()
    campaign = launch(*RUN, "--budget", 200, "--workers", 2, "--asynchronous")
    wait_until(path.exists)
    page = visit(path)
    assert "There are none yet" in page.text_content("#extent")
    allow(tmp_path, 40)
    until(page, "byId('progress').textContent.includes('2 of 2 busy') && explorer.rows?.length > 9")
    page.click("#requirement-1 summary >> text=Exact values")
    page.uncheck("#show-inconclusive")
    page.locator("#table tbody tr").nth(4).click(position={"x": 5, "y": 5})
    drag(page, CHART, (2, 40), (6, 60))
    place = "[byId('case-title').textContent, view.span, byId('chart').getBoundingClientRect().top]"
    until(page, "view.span")
    title, span, top = page.evaluate(place)

    wait_until(lambda: not any((tmp_path / "allowed").iterdir()))
    allow(tmp_path, 100)
    until(
        page, "byId('progress').textContent.includes('Bound so far') && explorer.rows.length > 90"
    )
    so_far = page.text_content("#progress")
    assert "the solver <b>diverged</b>" in so_far and "% to " in so_far and " of 200" in so_far

    # Not even a watcher that is suspended in the middle of its work holds up the campaign.
    watcher.send_signal(signal.SIGSTOP)
    allow(tmp_path, 1000)
    assert campaign.wait(240) == 0
    watcher.send_signal(signal.SIGCONT)
    assert watcher.wait(240) == 0
    until(page, "!byId('progress') && explorer.samples.all.length === 200")
    run = sbtg.load(tmp_path / "out").best
    assert rows_passing(page) == 200 - run.failed
    assert page.evaluate(place) == [title, span, pytest.approx(top, abs=2)]
    assert page.is_visible("#requirement-1 details[open] >> text=Exact values")
    assert {each.name for each in path.parent.iterdir()} == {
        path.name,
        "record.sqlite",
        "record.lock",
    }


@pytest.mark.slow
def test_it_outlasts_a_killed_campaign_and_leaves_an_ordinary_page(launch, tmp_path):
    campaign, path = launch(*RUN, "--budget", 50), tmp_path / "out" / "report.html"
    allow(tmp_path, 10)
    wait_until(lambda: recorded(tmp_path / "out") == 10)
    watcher = launch("report", "out", "--watch")
    wait_until(lambda: path.exists() and "<strong>Running." in path.read_text())
    campaign.kill()
    wait_until(lambda: "<strong>Not running." in path.read_text())
    watcher.send_signal(signal.SIGINT)
    assert watcher.wait(240) == 0
    assert 'id="progress"' not in path.read_text() and "unfinished" in path.read_text()


@pytest.mark.slow
def test_a_finished_campaign_gets_its_page_at_once(launch, tmp_path):
    search(disc(), budget=10, out=tmp_path / "out")
    output, _ = launch("report", "out", "--watch", "-o", "page.html").communicate(timeout=240)
    assert output == "page.html\n" and "What was tested" in (tmp_path / "page.html").read_text()


@pytest.mark.slow
def test_it_outlasts_a_campaign_that_could_not_begin(launch, tmp_path):
    watcher, path = launch("report", "out", "--watch"), tmp_path / "out" / "report.html"
    mistyped = launch(*(word.replace("always y", "always z") for word in RUN), "--set", "b=0")
    wait_until(path.exists)
    allow(tmp_path, 20)
    assert mistyped.wait(240) == 2
    wait_until(lambda: 'id="progress"' not in path.read_text())
    assert launch(*RUN, "--budget", 5).wait(240) == watcher.wait(240) == 0
    assert "5 evaluations" in path.read_text()


def test_a_test_rig_counts_as_running(tmp_path):
    with sbtg.AskTell(disc(), options=sbtg.Options(budget=50, out=tmp_path)):
        assert read_activity(tmp_path) is not None
    assert read_activity(tmp_path) is None


@pytest.mark.slow
def test_a_copy_is_never_half_of_a_write(tmp_path):
    """Each transaction changes every row, on hundreds of pages."""
    (copy := tmp_path / "copy").mkdir()
    store = sqlite3.connect(tmp_path / "record.sqlite", check_same_thread=False)
    store.execute("PRAGMA synchronous = OFF")
    with store:
        store.execute("CREATE TABLE rows (turn, filling)")
        store.executemany("INSERT INTO rows VALUES (0, zeroblob(3000))", [()] * 1000)
    ended, turns = threading.Event(), set()

    def write():
        while not ended.wait(0.01):
            with store:
                store.execute("UPDATE rows SET turn = turn + 1")

    (writer := threading.Thread(target=write)).start()
    try:
        while len(turns) < 30:
            if copy_between_writes(tmp_path, copy):
                with contextlib.closing(sqlite3.connect(copy / "record.sqlite")) as copied:
                    [[turn]] = copied.execute("SELECT DISTINCT turn FROM rows")
                turns.add(turn)
    finally:
        ended.set()
        writer.join()
        store.close()
