"""A co-simulation's step: no longer than it asks for, and checked at half its length."""

import json
import math
import sqlite3

import pytest

import sbtg


def decay(toy, fastest, **arguments):
    """x' = -k x from 1, which the toy steps by forward Euler. In truth it stays within 0 and 1."""
    static = {"x": 1, "k": (1, fastest)}
    return sbtg.FMU(toy(2, "euler"), static=static, horizon=100, outputs=["x"], **arguments)


def campaign(system, **options):
    return sbtg.falsify(system, "always abs(x) < 2", options=sbtg.Options(budget=40, **options))


def test_the_step_that_it_asks_for_is_kept_and_confirmed(toy):
    result = campaign(decay(toy, 9))
    assert len(result.best.trace) == 1001
    assert not result.falsified and not result.inconclusive and result.volume.upper


@pytest.mark.parametrize(("fastest", "step"), [(25, None), (9, 0.25)])
def test_a_violation_that_is_the_solvers_is_unconfirmed(toy, fastest, step):
    result = campaign(decay(toy, fastest, step=step))
    assert result.inconclusive and result.volume.upper is None
    assert "has not converged" in str(result) and "at half the step" in str(result)
    assert sbtg.replay(result).agrees


def test_an_earlier_releases_longer_steps_enter_no_bound(toy, tmp_path):
    system = decay(toy, 9)
    campaign(system, out=tmp_path)
    with sqlite3.connect(tmp_path / "record.sqlite") as store:
        store.execute("UPDATE experiment SET value = ? WHERE key = 'fingerprints'", [json.dumps(1)])
    result = sbtg.resume(tmp_path, system, budget=80)
    assert "longer steps than the FMU asks for" in str(result)
    assert result.volume.draws < 40


def test_the_interval_allows_for_the_solvers_error(toy):
    """Euler's x(1) is too low by a few percent, so it puts the border at a k that is too small."""
    system = sbtg.FMU(toy(2, "euler"), static={"x": 1, "k": (0.5, 1.5)}, horizon=1, step=0.05)
    formula, truth = f"always x > {math.exp(-1)}", 0.5
    checked, unchecked = (
        sbtg.falsify(system, formula, options=sbtg.Options(budget=1500, confirm=confirm))
        for confirm in (None, False)
    )
    assert unchecked.volume.lower > truth
    assert checked.volume.lower < truth < checked.volume.upper
    assert "puts the solver's error" in str(checked)
