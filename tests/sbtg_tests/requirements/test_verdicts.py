"""A campaign follows the verdict, not the sign: in its bounds, its stop and its exit status."""

import itertools
import json
import random
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.stats import binom
from support import assert_same, problem, search

import partx
import sbtg
from specifications import STL

TIMES = np.arange(5.0)
# Each formula with its meaning, on lists of a mode and a flag.
MEANINGS = {
    "always (mode == 2 -> not flag)": lambda m, f: all(not b for a, b in zip(m, f) if a == 2),  # noqa: B905
    "always flag < 1": lambda m, f: not any(f),
    "eventually mode > 1": lambda m, f: max(m) > 1,
    "always[0,2] mode != 0": lambda m, f: 0 not in m[:3],
    "always mode >= 1 or eventually flag": lambda m, f: min(m) >= 1 or any(f),
}


def random_machine(rng):
    """A table of traces by two discrete inputs, some of which crash or end early.

    In most machines, that hides every trace that would violate.
    """
    formula, rate = rng.choice(list(MEANINGS)), rng.choice([0.02, 0.1, 0.3])
    table, hiding = {}, rng.random() < 0.7
    for key in itertools.product(range(6), range(5)):
        modes = [0 if rng.random() < rate else rng.choice([1, 2]) for _ in TIMES]
        table[key] = modes, [rng.random() < rate for _ in TIMES], rng.random()

    @sbtg.system(static={"i": sbtg.Integer(0, 5), "j": sbtg.Integer(0, 4)}, horizon=4)
    def machine(inputs):
        modes, flags, luck = table[inputs.static["i"], inputs.static["j"]]
        if hiding and not MEANINGS[formula](modes, flags):
            luck /= 20
        if luck < 0.02:
            raise sbtg.SimulationError("crashed")
        seen = 1 if luck < 0.05 else len(TIMES)
        return sbtg.Trace(TIMES[:seen], {"mode": modes[:seen], "flag": flags[:seen]})

    share = np.mean([not MEANINGS[formula](modes, flags) for modes, flags, _ in table.values()])
    return sbtg.Problem(machine, STL(formula)), share


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("optimizer", "runs"), [("uniform", 300), ("cma", 40), ("partx", 40)])
def test_the_upper_bound_is_below_the_true_share_no_more_often_than_promised(optimizer, runs):
    rng, wrong, uppers = random.Random(0), 0, []
    certify = {} if optimizer == "uniform" else {"certify": 0.6}
    for seed in range(runs):
        machine, share = random_machine(rng)
        uppers.append(search(machine, optimizer, budget=60, seed=seed, **certify).volume.upper)
        wrong += uppers[-1] < share
    assert wrong <= binom.ppf(0.99, runs, 0.025)
    assert np.median(uppers) < 0.8


def test_every_flight_violates_a_requirement_with_a_guard_on_the_mode(cli):
    flags = ["--spec", "always(mode == 3 -> nz < 2)", "--optimizer", "uniform", "--budget", 40]
    found = cli("run", "f16", *flags, "--fail-on-violation", "--json", status=1).stdout
    assert json.loads(found)["volume"]["estimate"] == 1


def clamped(formula):
    declare = sbtg.system(static={"a": (0, 1)})
    simulate = declare(lambda inputs: sbtg.Trace([0], {"h": [max(inputs.static["a"] - 0.3, 0)]}))
    return sbtg.Problem(simulate, formula)


@pytest.mark.parametrize("optimizer", ["uniform", "partx"])
def test_saturation_at_a_limit_violates_only_a_strict_comparison(optimizer):
    strict = search(clamped(STL("always h > 0")), optimizer, budget=400)
    assert 0.15 < strict.volume.lower < 0.3 < strict.volume.upper
    weak = search(clamped(STL("always h >= 0")), optimizer, budget=400)
    assert not weak.falsified and not weak.best.inconclusive.any()
    assert weak.volume.upper < 0.05


def test_a_plain_zero_has_no_side():
    with pytest.warns(UserWarning, match="a pass or a violation"):
        wrapped = search(clamped(lambda trace: trace["h"][0]), "partx", budget=300)
    plain = partx.search(lambda x: max(x[0] - 0.3, 0), [(0, 1)], budget=300)
    for found, partition in [(wrapped, wrapped.best.partition), (plain, plain)]:
        assert not found.falsified
        assert found.volume.lower == 0 and found.volume.upper > 0.3
        assert partition.region_at([0.1]).label is not partx.Label.SATISFYING


def test_an_optimizer_gets_a_negative_number_exactly_for_a_violation():
    seen = {}

    def probe(objective):
        seen["values"] = objective([[0.1], [0.8]])

    for formula, signs in [("h > 0", [-1, 1]), ("h >= 0", [1, 1]), ("F[5,6] h > 0", [0, 0])]:
        with warnings.catch_warnings(action="ignore"):
            search(clamped(STL(formula)), probe)
        assert np.sign(seen["values"]).tolist() == signs
    assert search(clamped(STL("h > 0")), budget=200, stop_on_violation=True).best.evaluations < 30


def test_strict_makes_an_inconclusive_answer_fail(cli):
    run = ["run", "himmelblau", "--optimizer", "uniform", "--budget", 25, "--fail-on-violation"]
    cli(*run, "--spec", "always[1,2] value > 0")
    found = cli(*run, "--spec", "always[1,2] value > 0", "--strict", "--json", status=4).stdout
    assert json.loads(found)["runs"][0]["inconclusive"] == 25
    cli(*run, "--spec", "value > -100", "--strict")
    cli(*run, "--spec", "value > 100", "--strict", status=1)


def test_an_ode_is_sampled_finely_enough_for_the_formula():
    spring = sbtg.ODE(
        lambda t, state, inputs: [state[1], -inputs.static["k"] * state[0]],
        initial={"u": 1, "v": 0},
        static={"k": (390, 400)},
        horizon=8,
        max_step=0.02,
    )
    # It falls through 0 at a speed of 20, so by more than 0.1 in 0.01 s; the default step is 0.016.
    formula = STL("always not (0 < u < 0.1 and eventually[0,0.01] u < 0)")
    assert search(sbtg.Problem(spring, formula), budget=2).best.violated.all()


def test_twenty_inputs_earn_no_label_and_no_probability():
    found = partx.search(lambda x: 1 + x.sum(), [(0, 1)] * 20, budget=300)
    assert {region.label for region in found.regions} == {partx.Label.REMAINING}
    assert np.isnan(found.violation_probability)


def test_runs_that_stop_at_a_violation_give_no_mean_volume():
    result = search(sbtg.load_problem("himmelblau"), runs=20, stop_on_violation=True)
    assert result.statistics.volume is None
    assert sbtg.compare([result]).splitlines()[-1].split("|")[-2].strip() == "-"


def test_a_system_that_sometimes_returns_nothing_gives_one_result():
    @sbtg.system(static={"a": (0, 1)})
    def forgetful(inputs):
        return sbtg.Trace([0], {"y": [1]}) if inputs.static["a"] < 0.5 else None

    def points(objective):
        objective(np.linspace(0, 1, 30)[:, None])

    alone = search(sbtg.Problem(forgetful, STL("y > 0")), points)
    assert alone.best.failed == 15
    with ThreadPoolExecutor(4) as executor:
        assert_same(alone, search(sbtg.Problem(forgetful, STL("y > 0")), points, executor=executor))


def test_a_simulators_own_noise_is_not_tied_to_the_points():
    noise = np.random.default_rng(0)
    # It violates where the noise exceeds a by a half, which is an eighth of the time.
    noisy = problem(lambda a: 0.5 - (noise.random() - a), {"a": (0, 1)})
    volume = search(noisy, budget=1000, seed=0).volume
    assert volume.lower < 0.125 < volume.upper


def test_a_random_simulators_seeds_are_recorded_and_repeat(tmp_path):
    @sbtg.system(static={"a": (0, 1)}, stochastic=True)
    def noisy(inputs):
        return sbtg.Trace([0], {"y": [inputs.static["a"] + inputs.rng.random()]})

    toy = sbtg.Problem(noisy, STL("y > 0.5"))
    result = search(toy, budget=400, seed=None, out=tmp_path)
    assert len(np.unique(np.round(result.best.y - result.best.x[:, 0], 9))) > 390
    with ThreadPoolExecutor(3) as executor:
        assert_same(result, search(toy, budget=400, seed=result.best.seed, executor=executor))
    assert sbtg.replay(tmp_path, toy).agrees
    assert search(toy, budget=1, seed=None).best.seed != result.best.seed


def test_a_result_is_inconclusive_where_a_requirement_is_left_in_doubt():
    system = problem(lambda a, b: a).system
    texts = {"holds": "value < 2", "fails": "value > 2", "unseen": "always[5,6] value < 2"}
    result = search(sbtg.Problem(system, {name: STL(f) for name, f in texts.items()}), budget=3)
    assert result.inconclusive
    assert [result[name].inconclusive for name in texts] == [False, False, True]
