"""What programs for the releases got, where no name or signature shows it."""

import math
import pickle
import threading

from support import assert_same, disc, search

import sbtg


def test_a_plug_in_that_hands_its_work_on_to_part_x_gets_a_bound(tmp_path):
    def own_points_first(objective):
        objective([[1, 1], [-1, 1]])
        return sbtg.PartX().optimize(objective)

    first = search(disc(), own_points_first, budget=152, out=tmp_path).best
    assert (first.evaluations, first.volume.draws, len(first.partition.y)) == (152, 30, 152)
    longer = sbtg.resume(tmp_path, disc(), optimizer=own_points_first, budget=254)
    assert "afresh" not in str(longer)
    assert longer.volume.draws == 50
    # With room for the one interval in twenty that misses.
    assert 0 < longer.volume.lower < 1.5 * math.pi / 16
    assert math.pi / 16 / 1.5 < longer.volume.upper < 0.6


def test_a_plug_in_runs_once_on_the_callers_thread_with_the_whole_budget():
    calls = []

    def optimizer(objective):
        calls.append((threading.current_thread(), objective.remaining))
        objective(objective.sample(1000))
        raise AssertionError("the call must end the optimizer")

    run = search(disc(), optimizer, budget=30).best
    assert calls == [(threading.current_thread(), 30)]
    assert len(run.x) == run.evaluations == 30


def test_a_result_can_be_pickled_though_its_system_cannot():
    result = search(disc(), "partx", budget=40)
    assert_same(pickle.loads(pickle.dumps(result)), result)


def test_a_subclass_may_use_any_public_name_for_itself():
    """So the framework can never give a system, a requirement or an optimizer a new one."""
    released = {
        sbtg.System: {"horizon", "inputs", "simulate"},
        sbtg.Specification: {"holds", "robustness"},
        sbtg.Optimizer: {"optimize"},
    }
    for base, names in released.items():
        assert {name for name in dir(base) if not name.startswith("_")} == names
