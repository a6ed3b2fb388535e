"""A time limit: the run divides its time, ends within it, and goes on later."""

import contextlib
import datetime

import numpy as np
import pytest
from scipy import stats
from simulated_time import BOTH, Cluster
from support import assert_same, disc, phases, problem, search

import sbtg

HUGE = 10**6


def varied(seed=0):
    rng = np.random.default_rng(seed)
    return lambda x, outcome: rng.lognormal(0, 0.5)


@BOTH
@pytest.mark.parametrize("width", [1, 8])
@pytest.mark.parametrize(("optimizer", "certify"), [("partx", None), ("cma", 0.7)])
def test_it_divides_its_time_and_ends_within_it(
    optimizer, certify, width, asynchronous, monkeypatch
):
    cluster, limit = Cluster(monkeypatch, width, varied()), 400 if width == 1 else 150
    options = {"time_limit": limit, "asynchronous": asynchronous, "certify": certify}
    result = search(disc(), optimizer, budget=HUGE, **options)
    listed = phases(result)
    assert 0.85 * limit < cluster.now < limit
    assert result.best.finished and "time limit ended the run" in str(result)
    assert 0.5 < listed.count("certification") / len(listed) < 0.97
    assert listed.count("confirmation") == 5 and "was reproduced" in str(result)
    assert result.volume.lower < np.pi / 16 < result.volume.upper < 0.3


def test_ample_time_changes_nothing(monkeypatch):
    Cluster(monkeypatch, 4, varied())
    limited = search(disc(), "partx", budget=300, time_limit="8h")
    assert_same(limited, search(disc(), "partx", budget=300))
    assert "time limit" not in str(limited)


@BOTH
def test_each_job_goes_on_where_the_last_ended(asynchronous, monkeypatch, tmp_path):
    cluster = Cluster(monkeypatch, 4, varied())
    options = {"time_limit": 100, "asynchronous": asynchronous, "out": tmp_path}
    results = [search(disc(), "partx", budget=1200, **options)]
    results += [sbtg.resume(tmp_path, disc(), time_limit=100) for _ in range(2)]
    results += [sbtg.resume(tmp_path, disc(), time_limit=50, budget=1300)]
    assert cluster.now < 350
    results += [sbtg.resume(tmp_path, disc()), sbtg.resume(tmp_path, disc(), budget=1400)]
    for earlier, later in zip(results, results[1:], strict=False):  # noqa: RUF007
        np.testing.assert_array_equal(later.best.x[: earlier.best.evaluations], earlier.best.x)
        assert later.volume.draws > earlier.volume.draws and "afresh" not in str(later)
    assert [each.best.evaluations for each in results[-2:]] == [1300, len(cluster.started)]
    assert_same(sbtg.load(tmp_path), results[-1])


def test_a_later_job_gives_the_search_no_more_of_its_time_than_the_first(monkeypatch, tmp_path):
    """In batches the search is slow, and never gets its part of the evaluations."""
    Cluster(monkeypatch, 32)
    toy = problem(lambda a, b: 3 + a)
    first = search(toy, "partx", budget=HUGE, time_limit=60, out=tmp_path).volume.draws
    assert sbtg.resume(tmp_path, toy, time_limit=60).volume.draws > 1.6 * first


@BOTH
def test_runs_share_the_time(asynchronous, monkeypatch):
    cluster = Cluster(monkeypatch, 2, varied())
    result = search(disc(), "partx", budget=HUGE, runs=3, time_limit=300, asynchronous=asynchronous)
    counts = [run.evaluations for run in result.runs]
    assert cluster.now < 300 and min(counts) > 0.7 * max(counts)
    assert result.volume.draws == sum(run.volume.draws for run in result.runs)


def hanging(x, outcome):
    return 1e6 if outcome.judgements[0].violated else 1.0


def strip():
    """No slope leads to its violations, which are 3% of it."""
    return problem(lambda a, b: -1 if 0.31 < a < 0.37 else 1)


@BOTH
def test_simulations_that_never_end_count_as_violations(asynchronous, monkeypatch, tmp_path):
    cluster = Cluster(monkeypatch, 16, hanging)
    options = {"certify": 1.0, "confirm": False, "asynchronous": asynchronous, "out": tmp_path}
    result = search(strip(), budget=HUGE, runs=2, time_limit=60, **options)
    assert cluster.now < 60 and not result.falsified
    assert result.inconclusive and "It cut off" in str(result) and "a timeout" in str(result)
    assert all(0.03 < each.volume.upper < 0.5 for each in (result, *result.runs))
    cluster.seconds = lambda x, outcome: 1.0
    longer = sbtg.resume(tmp_path, strip(), time_limit=20)
    assert longer.falsified and "afresh" not in str(longer)
    assert set(cluster.started) == {tuple(x) for run in longer.runs for x in run.x}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:A budget of")
def test_runs_that_each_end_before_a_slow_violation_pool_to_a_true_bound(monkeypatch):
    """Each of the 30 sees only passes. To pool just those would give about 0.4%."""
    Cluster(monkeypatch, 1, hanging)
    options = {"runs": 30, "certify": 1.0, "confirm": False, "time_limit": 30 * 500}
    result = search(strip(), budget=HUGE, start_from=[{"a": 0, "b": 0}], **options)
    assert not result.falsified and 0.03 < result.volume.upper < 0.1


@BOTH
def test_noise_that_replaces_a_slow_try_counts_as_inconclusive(asynchronous, monkeypatch, tmp_path):
    """One simulation in ten hangs in a violation, whatever its seed. A second try would pass."""
    noise = stats.uniform().rvs(10_000, random_state=0).tolist()

    @sbtg.system(static={"a": (0, 1)}, stochastic=True)
    def plant(inputs):
        return sbtg.Trace([0], {"y": [noise.pop() - 0.1]})

    toy, cluster = sbtg.Problem(plant, "y > 0"), Cluster(monkeypatch, 1)
    search(toy, budget=40, certify=1.0, asynchronous=asynchronous, out=tmp_path)
    cluster.seconds = hanging
    for _ in range(20):
        cluster.kill_at = cluster.now + 1000
        with pytest.raises(KeyboardInterrupt):
            sbtg.resume(tmp_path, toy, budget=HUGE)
    volume = sbtg.load(tmp_path).volume
    assert volume.draws > 100 and 0.1 < volume.upper < 0.3


@pytest.mark.slow
def test_runs_that_were_cut_before_their_first_repeats_stay_in_the_pool(monkeypatch):
    """They are the runs that met most violations. Without them, the bound would be about 18%."""
    Cluster(monkeypatch, 4, hanging)
    fifth = problem(lambda a, b: -1 if (7919 * a) % 1 < 0.2 else 1)
    options = {"runs": 100, "time_limit": 100 * 40, "asynchronous": True}
    result = search(fifth, budget=HUGE, start_from=[{"a": 0.5, "b": 0}], **options)
    assert 20 < sum(run.volume is None for run in result.runs) < 100
    assert 0.2 < result.volume.upper < 0.4


@BOTH
@pytest.mark.parametrize("options", [{"certify": 1.0, "confirm": False}, {"certify": 0}], ids=str)
def test_so_does_such_noise_in_a_run_with_no_repeats(options, asynchronous, monkeypatch, tmp_path):
    noise = stats.uniform().rvs(1000, random_state=0).tolist()

    @sbtg.system(static={"a": (0, 1)}, stochastic=True)
    def plant(inputs):
        return sbtg.Trace([0], {"y": [noise.pop() - 0.1]})

    Cluster(monkeypatch, 1, hanging)
    toy, job = sbtg.Problem(plant, "y > 0"), {"time_limit": 500, "asynchronous": asynchronous}
    result = search(toy, budget=150, out=tmp_path, **options, **job)
    while result.best.evaluations < 150:
        with contextlib.suppress(sbtg.RunError):  # its first simulation hung too
            result = sbtg.resume(tmp_path, toy, **job)
    assert not result.falsified and 0.1 < result.volume.upper < 0.3


def hands_over(objective):
    return sbtg.PartX().optimize(objective)


@BOTH
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("optimizer", "options"),
    [
        (hands_over, {}),
        ("cma", {}),
        ("uniform", {"confirm": False}),
        ("partx", {"certify": 0}),
        ("partx", {"stop_on_violation": True}),
    ],
)
def test_a_run_uses_its_time_and_a_resume_reaches_its_budget(
    optimizer, options, seed, asynchronous, monkeypatch, tmp_path
):
    cluster, toy = Cluster(monkeypatch, 3, varied(seed)), problem(lambda a, b: 1 + a * a)
    job = {"time_limit": 30, "asynchronous": asynchronous, "seed": seed, "out": tmp_path}
    assert "time limit ended" in str(search(toy, optimizer, budget=120, **options, **job))
    assert 15 < cluster.now < 30
    again = {"optimizer": optimizer} if callable(optimizer) else {}
    assert sbtg.resume(tmp_path, toy, **again).best.evaluations == 120


def test_a_resume_with_no_time_for_its_first_repeats_changes_nothing(monkeypatch, tmp_path):
    Cluster(monkeypatch, 1)
    before = search(disc(), "partx", budget=100, out=tmp_path)
    with pytest.raises(sbtg.RunError, match="before the campaign had gone any further") as raised:
        sbtg.resume(tmp_path, disc(), budget=200, time_limit=0.5)
    assert_same(raised.value.result, before)
    assert_same(sbtg.load(tmp_path), before)


def test_a_resume_with_no_time_to_go_through_its_record_says_so(monkeypatch, tmp_path):
    def thinks_long(objective):
        while objective.remaining:
            cluster.now += 5
            objective(objective.sample(1))

    cluster = Cluster(monkeypatch, 1)
    before = search(disc(), thinks_long, budget=100, time_limit=300, out=tmp_path)
    with pytest.raises(sbtg.RunError, match="first redoes the optimizer's work"):
        sbtg.resume(tmp_path, disc(), optimizer=thinks_long, time_limit=50)
    assert cluster.now < 360
    assert_same(sbtg.load(tmp_path), before)


def test_a_search_that_is_cut_off_has_models_of_all_its_samples(monkeypatch):
    cluster = Cluster(monkeypatch, 1, lambda x, outcome: 1 if cluster.now < 12 else 1e6)
    result = search(problem(lambda a, b: 3 + a), "partx", budget=1000, time_limit=100)
    assert result.best.evaluations == 12 and result.volume.estimate == 0


def test_uniform_search_gets_a_bound_that_holds_at_any_moment(monkeypatch):
    Cluster(monkeypatch, 4, varied())
    volume = search(disc(), "uniform", budget=HUGE, time_limit=100).volume
    assert volume.lower < np.pi / 16 < volume.upper < 0.3


def test_a_limit_in_which_nothing_ends_is_an_error(monkeypatch, tmp_path):
    cluster = Cluster(monkeypatch, 2, lambda x, outcome: 100)
    with pytest.raises(sbtg.RunError, match="No simulation ended within the time limit"):
        search(disc(), "partx", budget=40, time_limit=10, out=tmp_path)
    assert cluster.now < 10 and sbtg.resume(tmp_path, disc()).best.evaluations == 40


@pytest.mark.parametrize(
    ("given", "seconds"),
    [
        (90, 90),
        ("90", 90),
        ("8h", 28_800),
        ("1h30m", 5400),
        ("1.5 hours", 5400),
        ("45 min", 2700),
        ("2d", 172_800),
        ("8:00:00", 28_800),
        ("2-12:00:30", 216_030),
        (datetime.time(8), 28_800),
        (datetime.timedelta(minutes=2), 120),
    ],
)
def test_a_limit_is_written_as_people_and_schedulers_write_it(given, seconds):
    assert sbtg.Options(time_limit=given).time_limit == seconds


@pytest.mark.parametrize("given", ["8:00", "soon", "", "-1h", 0, True, "0s", float("inf"), "8h 2d"])
def test_a_limit_that_is_unclear_is_refused(given):
    with pytest.raises(sbtg.InputError, match="time_limit"):
        sbtg.Options(time_limit=given)


def test_the_commands_take_one_and_show_what_is_left(cli, monkeypatch):
    Cluster(monkeypatch, 4, varied())
    flags = ["--budget", HUGE, "--asynchronous", "--out", "out"]
    printed = cli("run", "himmelblau", "--time-limit", "2m", *flags)
    shown = " ".join(printed.stderr.split())
    assert " left, at most " in shown and "violate (95% bound so far)" in shown
    assert "To continue: sbtg resume out" in shown
    assert "time limit ended the run" in cli("resume", "out", "--time-limit", "30").stdout
    assert "8h" in cli("resume", "out", "--time-limit", "8:00", status=2).stderr
