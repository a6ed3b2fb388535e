"""The simulations that are really made, counted inside the simulator."""

import sqlite3

import numpy as np
from support import problem, search

import sbtg
from specifications import STL


def counted(calls):
    return problem(lambda a, b: calls.append((a, b)) or a + 0.95)


def test_nothing_is_simulated_after_the_violation_that_stops_a_run():
    calls = []
    run = search(counted(calls), budget=2000, stop_on_violation=True).best
    violates = [a < -0.95 for a, _ in calls]
    assert violates.index(True) + 1 == len(calls) == run.evaluations


def unseeded(objective):
    objective(np.random.default_rng().uniform(-1, 1, (objective.remaining, 2)))


def test_gaps_in_a_record_that_cannot_be_repeated_never_stretch_the_budget(tmp_path):
    """Simulations in flight leave gaps. Here a second kill follows a fresh start."""
    calls = []
    toy = counted(calls)
    search(toy, unseeded, budget=30, out=tmp_path)
    for lost in ("number BETWEEN 1 AND 25", "number IN (31, 33)"):
        with sqlite3.connect(tmp_path / "record.sqlite") as store:
            gaps = store.execute(f"DELETE FROM evaluations WHERE {lost}").rowcount
            store.execute("DELETE FROM summaries")
        calls.clear()
        run = sbtg.resume(tmp_path, toy, optimizer=unseeded).best
        assert len(calls) == gaps > 0
        assert run.evaluations == sbtg.load(tmp_path).best.evaluations == 30


def test_evaluations_that_are_numbered_beyond_the_budget_count_against_it(tmp_path):
    """A fresh start leaves such numbers, and a version-1 store holds no mark of one."""
    calls = []
    toy = counted(calls)
    search(toy, unseeded, budget=30, out=tmp_path)
    with sqlite3.connect(tmp_path / "record.sqlite") as store:
        store.execute("UPDATE evaluations SET number = number + 100")
        store.execute("DELETE FROM summaries")
    run = sbtg.resume(tmp_path, toy, optimizer=unseeded, budget=32).best
    assert len(calls) == run.evaluations == 32


def test_a_random_systems_recorded_violations_are_simulated_with_their_own_seeds():
    @sbtg.system(static={"a": (0, 1)}, stochastic=True)
    def noisy(inputs):
        return sbtg.Trace([0], {"y": [inputs.rng.random()]})

    toy = sbtg.Problem(noisy, STL("y > 0.2"))
    first = search(toy, budget=60)
    again = search(toy, budget=12, seed=1, start_from=first).best
    assert again.violated[:3].all()
    assert set(again.y[:3]) <= set(first.best.y)
