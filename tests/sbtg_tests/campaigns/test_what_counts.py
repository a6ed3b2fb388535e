"""Which evaluations may enter a bound, at what price, and how each is counted."""

import contextlib
import sqlite3

import numpy as np
import pytest
from scipy.stats import binomtest
from support import disc, problem, search

import partx
import sbtg
from specifications import STL

ANOTHER_REVISION = "UPDATE experiment SET value = json_set(value, '$.revision', 0) WHERE key = ?"


def edit(folder, statement, *values):
    with contextlib.closing(sqlite3.connect(folder / "record.sqlite")) as store, store:
        assert store.execute(statement, values).rowcount


def test_pooled_runs_pay_for_an_extension_too(tmp_path):
    search(disc(), budget=50, runs=2, out=tmp_path)
    result = sbtg.resume(tmp_path, disc(), budget=500)
    violations = sum(int(run.violated.sum()) for run in result.runs)
    exact = binomtest(violations, 1000).proportion_ci(0.975)
    assert (result.volume.lower, result.volume.upper) == pytest.approx(tuple(exact))


def test_the_runs_that_happen_to_have_finished_are_not_pooled(tmp_path):
    """With a target, the first to finish are those whose draws were the luckiest."""
    search(problem(lambda a, b: 1), budget=100, runs=3, target=0.1, out=tmp_path)
    for table in ("summaries", "conclusions"):
        edit(tmp_path, f"DELETE FROM {table} WHERE run = 2")
    result = sbtg.load(tmp_path)
    assert result.volume == result.runs[0].volume


def test_points_that_uniform_search_cannot_repeat_are_no_random_draws(tmp_path):
    search(disc(), budget=100, out=tmp_path)
    edit(tmp_path, "UPDATE evaluations SET x = ?, verdict = 'satisfied'", np.ones(2).tobytes())
    result = sbtg.resume(tmp_path, disc(), budget=200)
    assert result.volume.draws == 100
    assert result.volume.estimate == result.best.violated[100:].mean()
    assert "afresh after evaluation 100" in str(sbtg.load(tmp_path))


def test_a_fresh_start_does_not_draw_the_old_points_again(tmp_path):
    harmless = problem(lambda a, b: 1)
    search(harmless, budget=50, certify=1.0, confirm=False, out=tmp_path)
    edit(tmp_path, ANOTHER_REVISION, "optimizer")
    x = sbtg.resume(tmp_path, harmless, budget=100).best.x
    assert len(np.unique(x, axis=0)) == 100


def test_a_point_that_a_search_chose_never_becomes_a_draw(tmp_path):
    harmless = problem(lambda a, b: 1)
    search(harmless, budget=50, certify=1.0, confirm=False, out=tmp_path)
    edit(tmp_path, "UPDATE evaluations SET phase = 'search'")
    edit(tmp_path, "DELETE FROM summaries")
    assert sbtg.resume(tmp_path, harmless, budget=80).volume.draws == 30


@pytest.mark.filterwarnings("ignore:The verdict rests on")
def test_doubt_about_one_requirement_counts_in_the_bound_for_any():
    both = {"holds": STL("value < 2"), "unseen": STL("value < 0 or always[5,6] value < 2")}
    result = search(sbtg.Problem(problem(lambda a, b: a).system, both), budget=200)
    np.testing.assert_array_equal(result.best.inconclusive, result.best.x[:, 0] >= 0)
    assert result.volume == result["unseen"].volume


def test_a_plug_ins_bound_is_still_its_own_claim_when_it_is_loaded(tmp_path):
    def boaster(objective):
        objective(objective.sample(objective.remaining))
        return partx.Volume(0.0, 0.0, 0.0)

    search(disc(), boaster, budget=5, out=tmp_path)
    assert "own claim" in str(sbtg.load(tmp_path))
