"""Plots and the report."""

import re

import numpy as np
import pytest
from support import disc, problem, search

import sbtg

ATTACK = "<script>alert(1)</script>$\\x$"


def test_a_report_is_self_contained_and_escapes_users_text(tmp_path):
    def hostile(**static):
        if static[ATTACK] > 0.8:
            raise ValueError(ATTACK)
        return static[ATTACK] + static["n"] - 1

    static = {ATTACK: (-1, 1), "n": sbtg.Integer(1, 4), "c": sbtg.Choice([ATTACK, "b"])}
    toy = problem(hostile, static, constraints=[sbtg.Linear({ATTACK: 1}, lower=-0.9)])
    result = search(toy, "partx", budget=200, runs=2, out=tmp_path / "out")
    page = sbtg.load(tmp_path / "out").report(tmp_path / "page.html").read_text()
    assert "<script" not in page + result._repr_html_()
    assert "&lt;script&gt;" in page
    assert len(re.findall(r'src="data:image/png', page)) == len(re.findall("src=|href=", page)) == 4
    assert page.index("Falsified:") < page.index("Requirement and inputs")
    assert f"{sum(run.failed for run in result.runs)} failed" in page
    assert "sbtg replay out" in page


@pytest.mark.parametrize(
    ("optimizer", "bound"), [("uniform", "With 95%"), ("cma", "None was earned")]
)
def test_a_report_on_nothing_found_claims_only_what_was_earned(optimizer, bound, tmp_path):
    result = search(problem(lambda a: np.inf, {"a": (0, 1)}), optimizer, budget=30)
    page = result.report(tmp_path / "page.html").read_text()
    assert "No violation found" in page
    assert bound in page


def test_a_campaign_with_no_success_still_reports(tmp_path):
    with pytest.raises(sbtg.RunError):
        search(problem(lambda a, b: 1 / 0), runs=2, out=tmp_path)
    assert "ZeroDivisionError" in sbtg.load(tmp_path).report(tmp_path / "page.html").read_text()


def test_the_partition_is_sliced_or_projected():
    cube = dict.fromkeys("abc", (-1, 1))
    result = search(problem(lambda a, b, c: a * a + c * c - 0.3, cube), "partx", budget=400)
    regions = result.runs[0].partition.regions

    def drawn(**choices):
        [panel] = sbtg.plots.partition(result, **choices).axes
        boxes = sum(len(collection.get_paths()) for collection in panel.collections)
        return panel.get_xlabel(), panel.get_ylabel(), boxes

    assert drawn() == ("a", "c", len(regions))
    assert drawn(x="b", at={"c": 0.9}) == (
        "b",
        "a",
        sum(r.lower[2] <= 0.9 <= r.upper[2] for r in regions),
    )
    with pytest.raises(sbtg.InputError, match="Unknown input"):
        drawn(x="z")


def test_the_counterexample_marks_the_threshold_and_the_moment():
    result = search(sbtg.load_problem("f16"), "partx", budget=30)
    trace = result.best.trace
    curve, threshold, mark, _ = sbtg.plots.counterexample(result).axes[-1].lines
    np.testing.assert_array_equal(curve.get_ydata(), trace["altitude"])
    assert not threshold.get_ydata().any()
    assert mark.get_xdata() == trace.times[trace["altitude"].argmin()]


def test_plots_across_runs_and_optimizers():
    results = [search(disc(), name, budget=40, runs=3) for name in ("uniform", "cma")]
    medians = [line.get_ydata()[-1] for line in sbtg.plots.convergence(results).axes[0].lines[:2]]
    assert medians == [np.median([run.min_robustness for run in r.runs]) for r in results]
    estimates, first, *_ = sbtg.plots.volume(results).axes[0].lines
    assert estimates.get_ydata().tolist() == [run.volume.estimate for run in results[0].runs]
    assert first.get_ydata()[1] == results[0].runs[0].volume.upper
