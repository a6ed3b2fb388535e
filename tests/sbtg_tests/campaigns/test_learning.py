"""`learn_from`: earlier results guide the search, and do nothing else."""

import numpy as np
import pandas as pd
import pytest
from support import assert_same, disc, phases, problem, search, start

import sbtg

FIRST, SECOND = np.array([0.7, -0.6, 0.2]), np.array([-0.55, 0.4, -0.7])
CUBE = dict.fromkeys("abc", (-1, 1))


def wells(*centres):
    """Flat, but for wells that fill a ten-thousandth of the box."""

    def depth(a, b, c):
        return min(1.0, *(8 * np.linalg.norm([a, b, c] - each) - 0.4 for each in centres))

    return problem(depth, CUBE)


def survey(*centres):
    """As a long study of the earlier version would have left it."""
    rng = np.random.default_rng(0)
    near = [each + 0.06 * rng.standard_normal((20, 3)) for each in centres]
    system = wells(*centres).system
    cases = [
        dict(zip("abc", x, strict=True)) for x in np.vstack([*near, rng.uniform(-1, 1, (60, 3))])
    ]
    return [c | {"robustness": system.simulate(system.inputs(c))["value"][0]} for c in cases]


def effort(problem, **options):
    result = search(problem, "partx", budget=40, runs=3, stop_on_violation=True, **options)
    return np.median([run.first_falsification or np.inf for run in result.runs])


@pytest.mark.parametrize("left", [FIRST, SECOND])
def test_whichever_fault_a_fix_has_left_is_found_at_once(left):
    assert effort(wells(left), learn_from=survey(FIRST, SECOND)) <= 12
    assert effort(wells(left)) > 40


def test_a_cheap_model_may_be_in_other_units():
    cheap = [row | {"robustness": 50 + 10 * row["robustness"]} for row in survey(SECOND)]
    assert effort(wells(SECOND), learn_from=cheap) <= 12


def test_a_misleading_record_does_not_hide_a_violation():
    bowl = problem(lambda a, b, c: np.sum(([a, b, c] - SECOND) ** 2) - 0.01, CUBE)
    assert effort(bowl, learn_from=survey(FIRST)) <= 40


def test_earlier_violations_are_not_simulated_and_enter_no_verdict_count_or_bound():
    earlier, calls = search(disc(), budget=80), []

    def fixed(a, b):
        calls.append((a, b))
        return a * a + b * b + 0.1

    result = search(problem(fixed), "partx", budget=60, learn_from=earlier)
    run = result.best
    assert earlier.falsified and not result.falsified
    assert run.evaluations == len(calls) == 60
    assert not set(calls) & set(map(tuple, earlier.best.x))
    assert np.abs(run.x[0] - earlier.best.x[earlier.best.y.argmin()]).max() < 0.01
    # No bound from so many draws can be below the one that all of them passing gives.
    assert run.volume.lower == 0
    assert run.volume.upper >= 1 - 0.025 ** (1 / phases(result).count("certification"))


def test_a_result_its_folder_and_its_exports_teach_the_same(tmp_path):
    earlier = search(disc(), budget=30, out=tmp_path / "record")
    (tmp_path / "table.csv").write_text(earlier.export("csv"))
    table = earlier.to_pandas()
    dicts = table[["a", "b", "robustness"]].to_dict("records")
    fixed = problem(lambda a, b: a * a + b * b + 0.1)
    first, *others = (
        search(fixed, "partx", budget=20, certify=0.0, learn_from=source)
        for source in (earlier, tmp_path / "record", str(tmp_path / "table.csv"), table, dicts)
    )
    for other in others:
        assert_same(first, other)


def test_a_resume_needs_nothing_but_its_own_record(tmp_path):
    calls, table = [], tmp_path / "table.csv"
    pd.DataFrame(survey(FIRST)).to_csv(table, index=False)

    def bowl(a, b, c):
        calls.append(a)
        if len(calls) == 9:
            raise KeyboardInterrupt
        return 1 + a * a + b + c * c + 1

    options = {"budget": 24, "certify": 0.0, "learn_from": table}
    with pytest.raises(KeyboardInterrupt):
        search(problem(bowl, CUBE), "partx", out=tmp_path / "out", **options)
    whole = search(problem(bowl, CUBE), "partx", **options)
    table.unlink()
    assert_same(whole, sbtg.resume(tmp_path / "out", problem(bowl, CUBE)))


def test_requirements_are_matched_by_name_or_by_text():
    @sbtg.system(static={"a": (0, 1)})
    def line(inputs):
        return sbtg.Trace([0], {"y": [inputs.static["a"]]})

    options = sbtg.Options(budget=200)
    earlier = sbtg.falsify(
        line, {"low": "abs(y - 0.3) > -1", "high": "abs(y - 0.8) > -1"}, "uniform", options
    )

    def opening(requirements):
        options = sbtg.Options(budget=20, certify=0.0, learn_from=earlier)
        return sbtg.falsify(line, requirements, options=options).best.x[0, 0]

    assert opening({"high": "y > -2"}) == pytest.approx(0.8, abs=0.03)
    assert opening("abs(y - 0.3) > -1") == pytest.approx(0.3, abs=0.03)
    with pytest.raises(sbtg.InputError, match="none of these requirements"):
        opening("y > -2")


def test_signals_and_events_carry_over():
    events = sbtg.Events(count=sbtg.Integer(0, 2), size=(0, 1))

    @sbtg.system(static={"e": events}, signals={"u": sbtg.Signal((0, 1), points=3)}, horizon=1)
    def total(inputs):
        size = sum(each["size"] for each in inputs.static["e"])
        return sbtg.Trace([0, 1], {"y": inputs.signals["u"]([0, 1]) + size})

    earlier = sbtg.falsify(total, "always y < 9", "uniform", sbtg.Options(budget=40))
    for source in (earlier, earlier.to_pandas()):
        options = sbtg.Options(budget=20, certify=0.0, learn_from=source)
        run = sbtg.falsify(total, "always y < 9", options=options).best
        assert run.y[0] == pytest.approx(earlier.best.min_robustness, abs=0.01)


def test_rows_outside_narrower_ranges_are_left_out_with_a_warning():
    narrower = problem(lambda a, b: 1 + a + b, {"a": (0, 1), "b": (0, 1)})
    with pytest.warns(UserWarning, match="rows do not fit"):
        run = search(narrower, "partx", budget=20, learn_from=search(disc(), budget=40)).best
    assert run.x.min() >= 0


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (3, "takes a result"),
        ([], "takes a result"),
        ([{"a": 0, "b": 0}], "needs a column 'robustness'"),
        ([{"a": 0, "b": 0, "robustness": "low"}], "must hold numbers"),
        ([{"a": 0, "b": 0, "robustness": None}], "no evaluation with a robustness"),
        ([{"a": 0, "z": 0, "robustness": 1}], "no inputs that fit"),
        (pd.DataFrame({"a": [0], "robustness": [1]}), "learn_from lacks the column 'b'"),
        ("nowhere.csv", "nowhere.csv"),
    ],
)
def test_what_cannot_be_learnt_from_is_refused(given, words):
    with pytest.raises(sbtg.InputError, match=words):
        search(disc(), "partx", budget=20, learn_from=given)


def test_an_optimizer_that_cannot_learn_says_so():
    with pytest.warns(UserWarning, match="guides only Part-X") as caught:
        search(disc(), "uniform", budget=5, learn_from=[{"a": 0, "b": 0, "robustness": 1}])
    assert caught[0].filename.endswith("support.py")


@pytest.mark.slow
def test_the_command_line_learns_from_a_record(tmp_path):
    earlier = search(sbtg.load_problem("himmelblau"), budget=50, out=tmp_path / "earlier")
    flags = "--budget", 20, "--learn-from", tmp_path / "earlier", "--out", tmp_path / "now"
    assert start("run", "himmelblau", *flags).wait() == 0
    first = sbtg.load(tmp_path / "now").best.y[0]
    assert first == pytest.approx(earlier.best.min_robustness, abs=0.2)
