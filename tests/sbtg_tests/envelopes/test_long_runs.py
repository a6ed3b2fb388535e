"""An envelope on workers, through kills and time limits, on the command line and in the report."""

import contextlib
import importlib
import json
import sqlite3
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import assert_same, certify, disc, phases, problem

import sbtg


def execute(folder, *statements):
    with contextlib.closing(sqlite3.connect(folder / "record.sqlite")) as store, store:
        return [store.execute(each).fetchall() for each in statements]


def kill(folder, lost):
    """As if the run had been killed before the rows that are `lost` were written."""
    execute(
        folder,
        f"DELETE FROM evaluations WHERE {lost}",
        "DELETE FROM ladders WHERE ladder ->> 'after' > (SELECT max(number) FROM evaluations)",
        "DELETE FROM worst_cases WHERE number NOT IN (SELECT number FROM evaluations)",
        "DELETE FROM summaries",
        "DELETE FROM conclusions",
    )


def assert_same_envelope(first, second):
    assert_same(first, second)
    assert first.certified and first.export("envelope") == second.export("envelope")


@pytest.mark.slow
def test_a_seed_gives_one_envelope_on_any_workers_and_from_the_record(tmp_path):
    alone = certify(disc())
    assert_same_envelope(alone, certify(disc(), workers=2, out=tmp_path))
    assert_same_envelope(alone, sbtg.load(tmp_path))
    assert str(sbtg.load(tmp_path)) == str(alone)


@pytest.mark.parametrize("lost", ["number > 70", "number > 230", "number > 260 OR number = 250"])
def test_a_killed_run_has_no_certificate_and_resumes_as_if_unbroken(lost, tmp_path):
    whole = certify(disc(), out=tmp_path)
    kill(tmp_path, lost)
    assert not sbtg.load(tmp_path).certified and "Resume" in str(sbtg.load(tmp_path))
    assert_same_envelope(whole, sbtg.resume(tmp_path, disc()))


def test_a_search_that_starts_afresh_goes_on_with_its_ladder(tmp_path):
    whole = certify(disc(), out=tmp_path)
    kill(tmp_path, "number > 260")
    # As on another processor, the record has another point than the search now proposes.
    execute(tmp_path, "UPDATE evaluations SET x = zeroblob(16) WHERE number = 40")
    resumed = sbtg.resume(tmp_path, disc())
    assert "started afresh" in str(resumed)
    assert resumed.export("envelope") == whole.export("envelope")
    assert phases(resumed).count("search") == phases(whole).count("search")


def test_a_fresh_start_does_not_give_back_the_error_of_a_failed_ladder(tmp_path):
    pocket = problem(lambda a, b: 1 - 2 * (0.3 < a < 0.36))
    for seed in range(20):
        folder = tmp_path / str(seed)
        first = certify(pocket, budget=156, seed=seed, out=folder)
        if "failed" in str(first):
            break
    assert not first.certified
    execute(folder, "UPDATE evaluations SET x = zeroblob(16) WHERE number = 3")
    later = sbtg.resume(folder, pocket, budget=3000)
    assert later.certified and "started afresh" in str(later)
    assert json.loads(later.export("envelope"))["draws"] >= 220


def test_extending_a_certified_run_draws_no_more(tmp_path):
    first = certify(disc(), out=tmp_path)
    later = certify(disc(), out=tmp_path, budget=5000)
    assert later.export("envelope") == first.export("envelope")
    assert set(phases(later)[first.best.evaluations :]) <= {"confirmation"}


def test_another_target_or_system_is_refused(tmp_path):
    certify(disc(), out=tmp_path)
    for toy, target in ((disc(), 0.05), (problem(lambda a, b: a), 0.03)):
        with pytest.raises(sbtg.InputError, match="not the recorded experiment"):
            certify(toy, target, out=tmp_path)


def test_an_asynchronous_run_certifies_and_its_record_repeats_it(tmp_path):
    toy = problem(lambda a, b: time.sleep(0.002 * (1 + a)) or 0.7 - a)
    with ThreadPoolExecutor(6) as executor:
        found = certify(toy, executor=executor, asynchronous=True, out=tmp_path)
    assert found.certified and 0.7 < found.share < 0.86
    execute(tmp_path, "DELETE FROM summaries", "DELETE FROM conclusions")
    again = sbtg.resume(tmp_path, toy)
    assert_same_envelope(found, again)
    assert "afresh" not in str(again)


@pytest.mark.slow
@pytest.mark.parametrize("asynchronous", [False, True])
def test_jobs_with_a_time_limit_reach_a_certificate(asynchronous, tmp_path):
    toy = problem(lambda a, b: time.sleep(0.04) or 0.7 - a)
    certify(disc())  # which compiles
    found = certify(toy, time_limit=4, asynchronous=asynchronous, out=tmp_path)
    assert not found.certified and "Resume" in str(found)
    for seconds in (5, 6, 8, 16, 32, 64):
        with contextlib.suppress(sbtg.RunError):  # a busy machine may get no further
            found = found if found.certified else sbtg.resume(tmp_path, toy, time_limit=seconds)
    assert found.certified and not found.contains({"a": 0.71, "b": 0})
    assert "afresh" not in str(found)


def test_a_draw_that_a_kill_cut_short_is_no_pass_if_the_noise_ignores_its_seed(tmp_path):
    own = np.random.default_rng(0)
    toy = problem(lambda a, b: 9 + own.normal(), stochastic=True)
    assert certify(toy, budget=250, out=tmp_path).certified
    kill(tmp_path, "number > 150")
    assert not sbtg.resume(tmp_path, toy).certified


MODEL = """
import sbtg
@sbtg.system(static={"<i>$a$": (0, 1), "road": sbtg.Choice(["<script>wet", "dry"])})
def plant(inputs):
    slips = inputs.static["road"] != "dry"
    return sbtg.Trace([0], {"y": [inputs.static["<i>$a$"] * (1 + slips)]})
"""


@pytest.mark.slow
def test_the_command_and_the_report(cli, tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    command = ["envelope", "model.py:plant", "--target", 0.05, "--spec"]
    data = json.loads(cli(*command, "y < 1.5", "--out", "out", "--json").stdout)["envelope"]
    assert data["certified"] and data["share"] == pytest.approx(0.85, abs=0.05)
    assert json.loads(cli("export", "out", "--format", "envelope").stdout) == data
    assert cli("resume", "out").stdout.startswith("Certified")
    cli("report", "out")
    page = (tmp_path / "out" / "report.html").read_text()
    guaranteed = page[page.index('id="guaranteed"') :].partition("</section>")[0]
    assert "Certified" in guaranteed and "<img" in guaranteed and "&lt;script&gt;" in guaranteed
    for html in (page, sbtg.load(tmp_path / "out")._repr_html_()):
        assert "&lt;i&gt;$a$ &gt;=" in html and "<script>wet" not in html and "<i>$a" not in html

    assert cli(*command, "y < -1", "--out", "none", status=4).stdout.startswith("No envelope")
    cli("resume", "none", status=4)
    cli("report", "none")
    assert "No envelope is certified" in (tmp_path / "none" / "report.html").read_text()


CONFIGURED = """
import pathlib, sbtg
LIMIT = None

def configure(limit):
    global LIMIT
    LIMIT = limit

@sbtg.system(static={"a": (0, 1)})
def plant(inputs):
    if LIMIT is None:
        configure(0.9)
    offset = float(pathlib.Path(__file__).with_name("offset").read_text())
    return sbtg.Trace([0], {"y": [LIMIT + offset - inputs.static["a"]]})
"""


@pytest.mark.parametrize("budget", [1000, 1001])
@pytest.mark.parametrize(("limit", "offset"), [(0.2, "0"), (0.9, "-0.7")])
def test_a_changed_system_inherits_no_certificate(budget, limit, offset, tmp_path, monkeypatch):
    (tmp_path / "configured.py").write_text(CONFIGURED)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "configured", raising=False)
    script = importlib.import_module("configured")

    def run(limit, offset, budget):
        (tmp_path / "offset").write_text(offset)
        script.configure(limit)
        return certify(sbtg.Problem(script.plant, "y > 0"), budget=budget, out=tmp_path / "out")

    assert run(0.9, "0", 1000).contains({"a": 0.5})
    assert run(0.9, "0", 1000).contains({"a": 0.5})
    if (limit, budget) == (0.2, 1001):
        afresh = run(limit, offset, budget)
        assert afresh.contains({"a": 0.1}) and not afresh.contains({"a": 0.5})
        return
    with pytest.raises(sbtg.InputError, match="another folder"):
        run(limit, offset, budget)
    assert sbtg.load(tmp_path / "out").certified
