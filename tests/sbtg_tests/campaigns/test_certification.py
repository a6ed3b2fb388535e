"""Certification as a phase: after any optimizer, pooled, extended, resumed and stopped."""

import contextlib
import math
import sqlite3

import numpy as np
import pytest
from scipy import stats
from support import assert_same, disc, problem, search

import sbtg
from specifications import STL

DISC = math.pi / 16


def harmless():
    return problem(lambda a, b: 3 + a + b)


def corner(objective):
    """An optimizer that sees almost nothing of the space."""
    while objective.remaining:
        objective(1 - 0.01 * objective.rng.random(2))


@pytest.mark.parametrize("optimizer", ["cma", "uniform", corner])
def test_any_optimizer_can_earn_a_bound_tighter_than_the_binomial(optimizer):
    """Not on every seed: a search that crowds one spot leaves the models little to go on."""
    results = [search(disc(), optimizer, budget=1000, certify=0.8, seed=seed) for seed in range(6)]
    volumes = [result.volume for result in results]
    assert {volume.draws for volume in volumes} == {800 - 5}  # the repeats
    assert sum(volume.lower < DISC < volume.upper for volume in volumes) >= 4
    binomial = stats.binomtest(196, 1000).proportion_ci()
    widths = [(each.upper - each.lower) / (binomial.high - binomial.low) for each in volumes]
    assert min(widths) < 1 and max(widths) < 2
    assert "from 795 random draws" in str(results[0])
    assert "own claim" not in str(results[0])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("optimizer", "options", "draws"),
    [
        ("partx", {}, 404),
        ("partx", {"stop_on_violation": True}, 120),
        ("partx", {"certify": 0.99}, 580),
        ("partx", {"certify": 0.0}, None),
        (sbtg.PartX(holdout=0.2), {}, 120),
        (sbtg.PartX(holdout=0), {}, None),
        (corner, {"certify": 1.0}, 600),
        (lambda objective: objective([0, 0]), {"certify": 0.1}, 599),
    ],
)
def test_the_split_of_the_budget(optimizer, options, draws):
    run = search(harmless(), optimizer, budget=600, **options).runs[0]
    assert run.evaluations == 600
    assert run.volume.draws == (draws and draws - 5)  # the repeats come out of the draws


def test_runs_pool_and_come_back_from_the_record(tmp_path):
    result = search(harmless(), corner, budget=400, certify=0.5, runs=5, out=tmp_path)
    assert result.volume.draws == 975
    assert 1 < result.volume.upper / (1 - 0.025 ** (1 / 975)) < 1.15
    assert sbtg.load(tmp_path).volume == result.volume
    assert "From all 5 runs together" in str(result)
    with contextlib.closing(sqlite3.connect(tmp_path / "record.sqlite")) as store, store:
        store.execute("""UPDATE conclusions SET ledger = '{"batches": [[1, 2]]}'""")
    with pytest.raises(sbtg.InputError, match="damaged"):
        _ = sbtg.load(tmp_path).volume


def test_uniform_runs_pool_into_the_binomial_interval():
    result = search(disc(), budget=200, runs=3)
    violations = sum(int(run.violated.sum()) for run in result.runs)
    exact = stats.binomtest(violations, 600).proportion_ci()
    assert (result.volume.lower, result.volume.upper) == pytest.approx(tuple(exact))


def test_uniform_runs_do_not_pool_once_one_has_stopped():
    result = search(problem(lambda a, b: a + 0.99), budget=100, runs=8, stop_on_violation=True)
    assert 0 < result.statistics.falsified < 8
    assert result.volume == result.runs[0].volume


def test_an_extension_keeps_the_earlier_draws(tmp_path):
    first = search(harmless(), "partx", budget=200, out=tmp_path)
    extended = sbtg.resume(tmp_path, harmless(), budget=600)
    np.testing.assert_array_equal(extended.runs[0].x[:200], first.runs[0].x)
    assert (first.volume.draws, extended.volume.draws) == (200 - 66 - 3, 600 - 198 - 5)
    assert extended.volume.upper == pytest.approx(first.volume.upper * 131 / 397, rel=0.02)


@pytest.mark.parametrize("optimizer", ["partx", "cma"])
def test_an_interrupted_run_resumes_to_the_same_bound(tmp_path, optimizer):
    whole = search(disc(), optimizer, budget=500, certify=0.8)
    search(disc(), optimizer, budget=500, certify=0.8, out=tmp_path)
    with contextlib.closing(sqlite3.connect(tmp_path / "record.sqlite")) as store, store:
        store.execute("DELETE FROM evaluations WHERE number > 333 OR number = 330")
        store.execute("DELETE FROM summaries")
        store.execute("DELETE FROM conclusions")
    assert sbtg.load(tmp_path).volume is None
    resumed = sbtg.resume(tmp_path, disc())
    assert_same(whole, resumed)
    assert "afresh" not in str(resumed)


def test_a_run_that_stops_within_its_draws_keeps_its_bounds():
    result = search(disc(), corner, budget=500, certify=0.5, stop_on_violation=True)
    run = result.runs[0]
    assert run.evaluations == run.first_falsification == 250 + 2 + run.volume.draws
    assert 0 < run.volume.lower < DISC < run.volume.upper


@pytest.mark.parametrize("optimizer", ["partx", "uniform", "cma"])
@pytest.mark.parametrize(("make", "side"), [(harmless, "below"), (disc, "above")])
def test_a_target_ends_the_run_once_it_is_decided(optimizer, make, side):
    result = search(make(), optimizer, budget=100_000, target=0.02)
    assert result.runs[0].finished
    assert result.runs[0].evaluations < 600
    assert result.volume.upper < 0.02 if side == "below" else result.volume.lower > 0.02
    assert f"shown to be {side} the target of 2%" in str(result)


def test_a_target_out_of_reach_is_announced_with_the_budget_that_reaches_it():
    with pytest.warns(UserWarning, match="cannot show") as caught:
        result = search(harmless(), "partx", budget=100, target=0.01)
    assert "not shown to be below or above" in str(result)
    enough = int(str(caught[0].message).split()[-1].rstrip("."))
    assert search(harmless(), "partx", budget=enough, target=0.01).volume.upper < 0.01
    with pytest.raises(sbtg.InputError, match="set certify above 0"):
        search(harmless(), "partx", certify=0.0, target=0.01)


def test_each_of_several_requirements_has_its_own_bounds():
    @sbtg.system(static={"a": (0, 1), "b": (0, 1)})
    def plant(inputs):
        return sbtg.Trace([0], {name: [value] for name, value in inputs.static.items()})

    limits = {"common": STL("a > 0.3"), "rare": STL("b > 1e-4"), "never": STL("a < 2")}
    result = sbtg.falsify(plant, limits, options=sbtg.Options(budget=2000))
    # How often bounds miss is tested elsewhere. These allow for the one run in forty that does.
    for volume in (result["common"].volume, result.volume):
        assert (volume.lower, volume.upper) == pytest.approx((0.3, 0.3), abs=0.03)
    assert 0.2e-4 < result["rare"].volume.lower < 1.5e-4 < result["rare"].volume.upper
    assert result["never"].volume.upper < 0.01
    assert result.volume.estimate >= min(result["common"].volume.estimate, result.volume.upper)
    assert "applies to that requirement alone" in str(result)


def test_a_rare_share_of_inputs_with_distributions():
    tail = problem(lambda a, b: 6 - a - b, static={"a": stats.norm(), "b": stats.norm()})
    result = search(tail, "partx", budget=1500, aim="estimate")
    assert result.volume.estimate == pytest.approx(stats.norm.sf(6 / math.sqrt(2)), rel=0.2)
    assert "distributions" in str(result)
    assert "only the failure modes that were found" in str(result)


def test_a_random_simulators_share_is_of_simulations():
    @sbtg.system(static={"a": (0, 1)}, stochastic=True)
    def plant(inputs):
        return sbtg.Trace([0], {"y": [inputs.static["a"] - 0.2 * inputs.rng.random()]})

    result = sbtg.falsify(plant, STL("y > 0"), options=sbtg.Options(budget=400, runs=4))
    assert result.volume.lower < 0.1 < result.volume.upper
    assert "of simulations violate" in str(result)


def test_noise_from_the_runs_own_seed_does_not_mirror_the_draws():
    noise = np.random.default_rng(0)
    mirror = problem(lambda a: 0.5 - abs(a - noise.random()), static={"a": (0, 1)})
    volume = search(mirror, corner, budget=400, certify=1.0, confirm=False).volume
    assert volume.lower < 0.25 < volume.upper


def test_an_optimizer_that_does_not_repeat_keeps_one_ledger_through_its_extensions(tmp_path):
    own = np.random.default_rng(0)

    def unseeded(objective):
        objective(own.random((objective.remaining, 2)))

    search(harmless(), unseeded, budget=200, certify=0.5, confirm=False, out=tmp_path)
    for budget in (400, 600):
        result = sbtg.resume(tmp_path, harmless(), optimizer=unseeded, budget=budget)
        assert f"afresh after evaluation {budget - 200}" in str(result)
        assert result.volume.draws == budget // 2
    assert 1 < result.volume.upper / (1 - 0.025 ** (1 / 300)) < 1.15


def test_draws_from_before_a_fresh_start_count_once(tmp_path):
    search(harmless(), corner, budget=200, certify=0.5, confirm=False, out=tmp_path)
    with contextlib.closing(sqlite3.connect(tmp_path / "record.sqlite")) as store, store:
        store.execute("UPDATE evaluations SET x = zeroblob(16) WHERE number = 1")
    for budget in (400, 600):
        result = sbtg.resume(tmp_path, harmless(), optimizer=corner, budget=budget)
        assert "afresh after evaluation 200" in str(result)
        assert result.volume.draws == budget // 2


@pytest.mark.parametrize("certify", [None, 1.0])
def test_a_fix_for_just_the_violations_that_were_found_is_seen_through(tmp_path, certify):
    """The same seed would draw the same points, and find nothing where 4% still violates."""
    options = {"budget": 300, "certify": certify}
    first = search(problem(lambda a, b: a + 0.92), out=tmp_path, **options).runs[0]
    mended = set(first.x[first.violated, 0].tolist())
    patched = problem(lambda a, b: 1.0 if a in mended else a + 0.92)
    cases = [dict(zip("ab", x, strict=True)) for x in first.x[first.violated][:20].tolist()]
    again = search(patched, start_from=cases, **options)
    assert again.falsified and again.volume.upper > 0.02


def test_an_estimate_needs_more_draws_for_a_target():
    with pytest.warns(UserWarning, match="cannot show") as caught:
        search(harmless(), "uniform", budget=100, target=0.1, aim="estimate")
    assert caught[0].filename == search.__code__.co_filename
    enough = int(str(caught[0].message).split()[-1].rstrip("."))
    result = search(harmless(), "uniform", budget=enough, target=0.1, aim="estimate")
    assert result.volume.upper < 0.1
