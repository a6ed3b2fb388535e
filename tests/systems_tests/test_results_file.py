"""ARCH-COMP's results file, read back as the organisers' validator reads it."""

import numpy as np
import pytest
from support import search

import sbtg
from sbtg.findings.campaign import findings_of
from sbtg.reports.arch_file import arch_rows
from specifications import STL


def rows_of(result):
    header, *rows = arch_rows(findings_of(result))
    return [dict(zip(header, row, strict=True)) for row in rows]


def matrix(text):
    return np.array([row.split() for row in text.strip("[]").split(";")], dtype=float)


def replay(problem, row, names):
    """The robustness of a row's input, with each line of its table held until the next."""
    table = matrix(row["input"])
    signals = {
        name: lambda t, column=column: table[np.searchsorted(table[:, 0], t, "right") - 1, column]
        for column, name in enumerate(names, start=1)
    }
    return problem.specification.robustness(problem.system.simulate(sbtg.Inputs(signals=signals)))


def with_a_worse_violation_later(problem, **options):
    """A result in which the first violation can be told from the worst."""
    results = (search(problem, seed=seed, **options) for seed in range(20))
    return next(
        r for r in results if r.falsified and r.best.first_falsification - 1 != np.argmin(r.best.y)
    )


def test_an_f16_row_gives_the_two_times_and_the_first_crash():
    problem = sbtg.load_problem("f16", altitude=2200)
    result = with_a_worse_violation_later(problem, budget=30)
    [run], [row] = result.runs, rows_of(result)
    first = run.first_falsification
    assert (row["input"], row["falsified"], row["simulations"]) == ("[0; 15]", "yes", first)
    assert matrix(row["parameters"]).tolist() == [[2200, 540, *run.x[first - 1]]]
    assert row["robustness"] == run.y[first - 1]


@pytest.mark.parametrize("stop", [False, True])
def test_a_row_with_signals_replays_its_first_violation(stop):
    problem = sbtg.load_problem("afc29")
    find = search if stop else with_a_worse_violation_later
    result = find(problem, budget=80, stop_on_violation=stop)
    [run], [row] = result.runs, rows_of(result)
    assert row["simulations"] == run.first_falsification
    assert replay(problem, row, ["pedal", "rpm"]) == row["robustness"] < 0


def test_a_run_with_no_violation_gives_its_budget_and_its_least_robust_input():
    problem = sbtg.load_problem("at1", instance=2)
    result = search(problem, budget=7, runs=2)
    for run, row in zip(result.runs, rows_of(result), strict=True):
        assert (row["system"], row["property"], row["instance"]) == ("AT", "AT1", 2)
        assert (row["falsified"], row["simulations"]) == ("no", 7)
        assert replay(problem, row, ["throttle", "brake"]) == run.min_robustness


@pytest.mark.parametrize(
    ("name", "official", "horizon"),
    [
        ("nn", ("NN", "(NN 0.005 0.03)"), 40),
        ("nnb", ("NN", "(NN 0.005 0.04)"), 40),
        ("sc", ("SC", "SCa"), 35),
        ("afc27", ("AFC_normal", "(AFC27 0.008)"), 55),
        ("afc29", ("AFC_normal", "(AFC29 0.007)"), 55),
        ("afc33", ("AFC_power", "(AFC33 0.007)"), 55),
        ("pm", ("PM", "PMa"), 10),
        ("cc1", ("CC", "CC1"), 100),
    ],
)
def test_a_row_has_the_validators_names_and_no_gap_that_it_would_resample(name, official, horizon):
    [row] = rows_of(search(sbtg.load_problem(name, instance=2), budget=1))
    times = matrix(row["input"])[:, 0]
    assert (row["system"], row["property"]) == official
    assert (times[0], times[-1], float(row["stop time"])) == (0, horizon, horizon)
    assert np.diff(times).max() < 1


def test_an_input_that_the_record_cannot_rebuild_is_refused():
    def mean(times, values):
        return lambda t: values.mean() + 0 * t

    @sbtg.system(signals={"u": sbtg.Signal((0, 1), points=2, interpolation=mean)}, horizon=1)
    def echo(inputs):
        return sbtg.Trace([0, 1], {"y": inputs.signals["u"]([0, 1])})

    problem = sbtg.Problem(echo, STL("always y < 0.2"))
    with pytest.raises(sbtg.InputError, match="stop_on_violation"):
        rows_of(search(problem, budget=50))
    [row] = rows_of(search(problem, budget=50, stop_on_violation=True))
    assert replay(problem, row, ["u"]) == row["robustness"]
