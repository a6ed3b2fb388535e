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


def panels_and_lanes(figure):
    *panels, lanes = figure.axes
    return {panel.get_title("left"): panel for panel in panels}, [t.get_text() for t in lanes.texts]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_the_counterexample_has_all_that_the_formula_reads_and_each_limit_where_it_applies():
    result = search(sbtg.load_problem("at6a"), "partx", budget=30, stop_on_violation=True)
    trace, figure = result.best.trace, sbtg.plots.counterexample(result)
    panels, lanes = panels_and_lanes(figure)
    assert list(panels) == ["throttle (input)", "brake (input)", "rpm", "speed"]
    assert len(lanes) == 5 and {"rpm < 3000", "always[0,4] (speed < 35)"} < set(lanes)
    for name, limit, end in (("rpm", 3000, 30), ("speed", 35, 4)):
        curve, threshold = panels[name].lines[:2]
        np.testing.assert_array_equal(curve.get_ydata(), trace[name])
        times, values = threshold.get_xydata()[np.isfinite(threshold.get_ydata())].T
        assert set(values) == {limit} and (times[0], times[-1]) == pytest.approx((0, end))
    first = trace.times[np.argmax(trace["speed"] >= 35)]
    assert {"deciding window, 0 to 4", f"violated, at {first:g}"} < set(legend(figure))
    chosen, _ = panels_and_lanes(sbtg.plots.counterexample(result, ["gear"]))
    assert "gear" in chosen and len({"rpm", "speed"} & set(chosen)) == 1  # the one that decides


def test_a_log_gets_the_same_figure(cli, tmp_path):
    times = np.arange(200_000) / 1000
    gap = np.where((times >= 50) & (times < 60), 2.0, 9.0) + 0.1 * np.sin(40 * times)
    gap[123_456] = 20
    log = sbtg.Trace(times, {"gap": gap, "mode": np.where(times >= 55, "brake", "cruise")})
    text = 'always (gap < 3 -> eventually[0,2] mode == "brake")'
    figure = sbtg.plots.counterexample(sbtg.STL(text).explain(log))
    panels, _ = panels_and_lanes(figure)
    assert {"trigger, at 50", "missed deadline, at 52"} < set(legend(figure))
    drawn = panels["gap"].lines[0].get_ydata()
    assert len(drawn) < 5000 and (drawn.min(), drawn.max()) == (gap.min(), 20)
    assert [label.get_text() for label in panels["mode"].get_yticklabels()] == ["brake", "cruise"]

    (tmp_path / "log.csv").write_text("time,gap\n0,5\n1,2\n2,2\n")
    (tmp_path / "two.stl").write_text("near := always gap > 3\nfar := always gap < 9\n")
    cli("check", "always gap > 3", "log.csv", "--plot", "why.png", status=1)
    cli("check", "two.stl", "log.csv", "--plot", "why.svg", status=1)
    assert (tmp_path / "why.png").read_bytes().startswith(b"\x89PNG")
    assert "Satisfied, robustness 4" in (tmp_path / "why-far.svg").read_text()
    assert "Violated, robustness -1" in (tmp_path / "why-near.svg").read_text()
    assert ".png, .svg" in cli("check", "gap > 3", "log.csv", "--plot", "log.csv", status=2).output


@pytest.mark.filterwarnings("error")
def test_a_case_with_no_events_is_laid_out():
    @sbtg.system(static={"knocks": sbtg.Events(count=sbtg.Integer(0, 2), force=(0, 1))}, horizon=1)
    def plant(inputs):
        return sbtg.Trace([0, 1], {"y": [1, len(inputs.static["knocks"])]})

    result = search(sbtg.Problem(plant, "always y > 0.5"), budget=20)
    assert result.best.best_input == {"knocks": []}
    sbtg.plots.counterexample(result).savefig(io.BytesIO())


@pytest.mark.parametrize("samples", [200, 200_000])
def test_no_line_runs_through_a_hole(samples):
    times = np.linspace(0, 10, samples)
    times = times[(times < 4) | (times > 6)]
    log = sbtg.Trace(times, {"y": np.sin(times), "mode": ["on"] * len(times)})
    figure = sbtg.plots.counterexample(sbtg.STL('always (y < 2 and mode == "on")').explain(log))
    for panel in figure.axes[:-1]:
        x, y = panel.lines[0].get_xydata().T
        joined = np.isfinite(y[1:] + y[:-1])
        assert joined.any() and not (joined & (x[:-1] < 5) & (x[1:] > 5)).any()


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
