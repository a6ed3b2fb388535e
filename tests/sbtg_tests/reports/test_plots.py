"""The figures."""

import io

import matplotlib
import numpy as np
import pytest
import scipy.stats
from support import disc, problem, search

import sbtg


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


def painted(panel):
    """Each region's corners and colour."""
    return [
        (path.vertices.min(axis=0), path.vertices.max(axis=0), collection.get_facecolor()[0])
        for collection in panel.collections
        for path in collection.get_paths()
    ]


def marks(panel, label):
    [line] = [line for line in panel.lines if line.get_label() == label]
    return line.get_xydata()


@pytest.mark.parametrize("optimizer", ["partx", "uniform"])
def test_a_region_is_red_exactly_if_it_holds_a_violation(optimizer):
    hole = problem(lambda a, b: (a - 0.5) ** 2 + (b - 0.5) ** 2 - 0.15)
    result = search(hole, optimizer, budget=400)
    run = result.runs[0]
    [panel] = sbtg.plots.partition(result).axes
    np.testing.assert_array_equal(marks(panel, "violated"), run.x[run.violated])
    seen = set()
    for lower, upper, (red, _, blue, _) in painted(panel):
        inside = ((run.x >= lower) & ((run.x < upper) | (upper == 1))).all(axis=1)
        violated = run.violated[inside]
        seen.add(bool(violated.any()))
        assert (red - blue > 0.3) == violated.any()
        if violated.any() and violated.mean() > 0.5:
            assert red - blue > 0.5
    assert seen == {True, False}


def test_maps_and_effects_are_in_the_users_own_values():
    static = {"wind": scipy.stats.norm(100, 5), "road": sbtg.Choice(["dry", "wet"])}
    result = search(problem(lambda wind, road: 105 - wind - 3 * (road == "wet"), static), budget=60)
    table = result.to_pandas().query("verdict == 'violated'")
    [regions] = sbtg.plots.partition(result).axes
    [effect] = sbtg.plots.robustness(result, ["wind"]).axes
    np.testing.assert_allclose(marks(effect, "violated"), table[["wind", "robustness"]])
    wind, road = marks(regions, "violated").T
    names = [label.get_text() for label in regions.get_yticklabels()]
    np.testing.assert_allclose(wind, table["wind"])
    assert [names[round(place)] for place in road] == table["road"].tolist()
    assert all(70 < lower[0] <= upper[0] < 130 for lower, upper, _ in painted(regions))
    [cut] = sbtg.plots.partition(result, at={"road": "wet"}).axes
    assert (cut.get_xlabel(), cut.get_title()) == ("wind", "slice at road = wet")


def test_the_robustness_is_plotted_against_the_inputs_that_matter():
    result = search(problem(lambda a, b, c: a + 2 * c, dict.fromkeys("abc", (-1, 1))), budget=60)
    assert [panel.get_xlabel() for panel in sbtg.plots.robustness(result).axes] == ["c", "a"]
    with pytest.raises(sbtg.InputError, match="Unknown input"):
        sbtg.plots.robustness(result, ["z"])


def test_users_text_is_not_read_as_mathematics():
    name = r"_cost in $\nonsense$, or \$"
    static = {name: (-1, 1), "kind": sbtg.Choice([r"$\no$", "b"])}
    result = search(problem(lambda **values: values[name], static), budget=20)
    figures = [sbtg.plots.partition(result), sbtg.plots.robustness(result)]
    figures += [plot({name: result}) for plot in (sbtg.plots.convergence, sbtg.plots.volume)]
    for figure in figures:
        drawing = io.StringIO()
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            figure.savefig(drawing, format="svg")
        assert name in drawing.getvalue()
