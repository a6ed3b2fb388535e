"""The report in a real browser."""

import runpy
import sys
import types

import numpy as np
import pytest
from browsing import CHART, LEFT, RIGHT, column, drag, drawn, pixel, rows_passing, until
from support import certify, problem, search

import sbtg

pytestmark = pytest.mark.slow
TIMES = np.linspace(0, 10, 1001)
MARKUP = "</script><img src=x onerror=alert(1)>$$x$$ @y &lt;'\"\\"


@sbtg.system(static={"a": (-1, 1), "b": (-1, 1)}, horizon=10)
def bump(inputs):
    """It rises above 1 in two discs."""
    a, b = inputs.static["a"], inputs.static["b"]
    height = 1.3 - min(np.hypot(a - 0.6, b - 0.5), np.hypot(a + 0.5, b + 0.4))
    return sbtg.Trace(TIMES, {"y": height * np.exp(-((TIMES - 4) ** 2))})


@pytest.fixture(scope="module")
def result():
    return search(sbtg.Problem(bump, "always[0,6] y < 1"), budget=280)


@pytest.fixture
def page(result, visit, tmp_path):
    return visit(result.report(tmp_path / "page.html"))


def test_the_verdicts_need_no_script(result, visit, tmp_path):
    page = visit(result.report(tmp_path / "page.html"), scripts=False)
    assert page.is_visible("#verdicts >> text=Violated") and page.is_visible("#no-script")
    assert page.is_visible("#guaranteed >> text=With 95% confidence")
    assert page.is_visible("#requirement-1 img") and not page.is_visible("#tools")


def test_filters_act_on_the_table_and_both_plots(page, result):
    run = result.best
    assert rows_passing(page) == 280
    page.uncheck("#show-satisfied")
    assert rows_passing(page) == run.violated.sum() and set(column(page, "verdict")) == {"violated"}
    assert drawn(page, LEFT, "satisfied", "x") == drawn(page, RIGHT, "satisfied", "x") == []
    page.select_option("#right-x", label="a")
    for number, mode in enumerate(result.failure_modes(), 1):
        page.select_option("#mode", str(number))
        own = run.violated & (np.sign(run.x[:, 0]) == np.sign(mode.input["a"]))
        assert drawn(page, RIGHT, "violated", "x") == run.x[own, 0].tolist()
    assert number == 2


def test_a_box_in_one_plot_selects_in_the_other_and_the_table_sorts(page, result):
    run = result.best
    page.select_option("#right-x", label="a")
    page.select_option("#right-y", label="b")
    drag(page, RIGHT, (0, -0.5), (0.9, 0.9))
    until(page, "view.brush")
    (left, right), (bottom, top) = page.evaluate("[view.brush.x.range, view.brush.y.range]")
    assert [left, right, bottom, top] == pytest.approx([0, 0.9, -0.5, 0.9], abs=0.03)
    inside = ((run.x >= [left, bottom]) & (run.x <= [right, top])).all(axis=1)
    assert rows_passing(page) == inside.sum()
    solid = np.array(drawn(page, LEFT, "violated", "fill_alpha")) > 0.5
    assert solid.tolist() == inside[run.violated].tolist()
    page.select_option("#drag", "zoom")
    drag(page, RIGHT, (0.2, 0.2), (0.8, 0.8))
    until(page, "view.zooms.right")
    assert page.evaluate(f"{RIGHT}.canvas.range('y')") == pytest.approx([0.2, 0.8], abs=0.03)
    page.click("#reset")
    for order in (np.argsort(run.x[:, 1]), np.argsort(-run.x[:, 1])):
        page.click("#table th >> text=/^b$/")
        assert column(page, "evaluation") == [str(row + 1) for row in order[:15]]
    page.click("#following")
    assert column(page, "evaluation")[0] == str(order[15] + 1)


def test_a_click_shows_a_case_and_a_near_miss_is_laid_over_it(page, result):
    run = result.best
    row = int(np.argsort(run.y)[1])
    page.mouse.click(*pixel(page, LEFT, row + 1, run.y[row]))
    until(page, f"byId('case-title').textContent.startsWith('Evaluation {row + 1}: violated')")
    assert f"{run.x[row, 0]:.6g}" in page.text_content("#case-inputs")
    assert page.get_attribute("#table [aria-selected=true]", "data-key") == f"1:{row + 1}"
    page.click("#compare")
    other = int(page.locator("#case-inputs th").last.text_content().split()[-1]) - 1
    assert 0 < run.y[other] < np.quantile(run.y[~run.violated], 0.11)
    # The curves are in pixels from the top: the violation passes its limit, and the other does not.
    near_miss, own = (min(curve) for curve in drawn(page, CHART, "curves", "ys"))
    [[limit, *_]] = drawn(page, CHART, "limits", "ys")
    assert own < limit < near_miss
    page.mouse.move(*pixel(page, CHART, 4, 100))
    words = until(page, "!byId('tooltip').hidden && byId('tooltip').firstChild.textContent")
    assert float(words.split()[1]) == pytest.approx(1 - run.y[row], abs=0.01)


def test_zooming_in_time_outlasts_a_change_of_case(page):
    drag(page, CHART, (3, 40), (5, 60))
    until(page, "view.span")
    page.locator("#table tbody tr").nth(3).click(position={"x": 5, "y": 5})
    assert page.evaluate(f"{CHART}.canvas.range('x')") == pytest.approx([3, 5], abs=0.1)
    page.click("#unzoom")
    assert page.evaluate(f"{CHART}.canvas.range('x')") == pytest.approx([0, 10], abs=0.2)


def test_on_a_touch_screen_a_drag_is_left_to_the_page(result, visit, tmp_path):
    page = visit(result.report(tmp_path / "page.html"), width=380, has_touch=True)
    row, run = int(np.argsort(result.best.y)[1]), result.best
    drag(page, LEFT, (20, 0.1), (200, 0.6))
    page.touchscreen.tap(*pixel(page, LEFT, row + 1, run.y[row]))
    until(page, "view.selected")
    assert rows_passing(page) == 280
    page.select_option("#drag", "select")
    drag(page, LEFT, (20, 0.1), (200, 0.6))
    assert until(page, "view.brush") and 0 < rows_passing(page) < 180


def copied_test(page, folder):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.click("#copy")
    until(page, "byId('copied').textContent === 'Copied.'")
    (folder / "copied.py").write_text(page.evaluate("navigator.clipboard.readText()"), "utf-8")
    return next(v for k, v in runpy.run_path(folder / "copied.py").items() if k.startswith("test_"))


def test_a_copied_test_fails_for_a_violation_and_passes_otherwise(visit, tmp_path):
    result = sbtg.falsify(sbtg.load_problem("at6a", instance=2), options=sbtg.Options(budget=40))
    page = visit(result.report(tmp_path / "page.html"))
    with pytest.raises(AssertionError, match=f"{result.best.min_robustness:.6g}"):
        copied_test(page, tmp_path)()
    page.uncheck("#show-violated")
    page.locator("#table tbody tr").first.click(position={"x": 5, "y": 5})
    copied_test(page, tmp_path)()


@pytest.mark.filterwarnings("error:constrained_layout")
def test_users_text_stays_text_everywhere(visit, tmp_path, monkeypatch):
    kind = sbtg.Choice([MARKUP, True])
    events = sbtg.Events(count=sbtg.Integer(0, 2), time=(0, 1), kind=sbtg.Choice([MARKUP, "b"]))
    static = {MARKUP: (-1, 1), "kind": kind, "knocks": events}
    signals = {f"u{MARKUP}": sbtg.Signal(sbtg.Choice([MARKUP, "b"]), points=2)}
    given = []

    @sbtg.system(static=static, signals=signals, horizon=1, stochastic=True)
    def plant(inputs):
        given.append((inputs.static, inputs.seed))
        if inputs.static[MARKUP] > 0.6:
            raise ValueError(MARKUP)
        return sbtg.Trace([0, 1], {MARKUP: [1, inputs.static[MARKUP]], "mode": [MARKUP, "b"]})

    requirements = {MARKUP: lambda trace: trace[MARKUP].min(), "other": 'always mode != "<b>"'}
    result = search(sbtg.Problem(plant, requirements, name=MARKUP), budget=40)
    page, run = visit(result.report(tmp_path / "page.html")), result[MARKUP].best
    page.select_option("#right-x", "input 0")
    page.select_option("#right-y", "robustness")
    page.mouse.move(*pixel(page, RIGHT, run.best_input[MARKUP], run.min_robustness))
    assert f"{MARKUP} = " in until(page, "!byId('tooltip').hidden && byId('tooltip').textContent")
    page.select_option("#right-y", label="kind")
    assert set(column(page, "kind")) == {MARKUP, "True"}
    assert MARKUP in drawn(page, CHART, "captions", "text")
    assert page.title().startswith(MARKUP) and page.text_content("#requirement option") == MARKUP

    worst = given[int(np.nanargmin(run.y))]
    module = types.SimpleNamespace(system=plant, requirement=requirements[MARKUP])
    monkeypatch.setitem(sys.modules, "your_module", module)
    with pytest.raises(AssertionError, match="Falsified"):
        copied_test(page, tmp_path)()
    assert given[-1] == worst

    page.uncheck("#show-violated")
    page.uncheck("#show-satisfied")
    page.locator("#table tbody tr").first.click(position={"x": 5, "y": 5})
    assert f"ValueError: {MARKUP}" in page.text_content("#case-facts")
    page.select_option("#requirement", "1")
    assert page.locator("img[src=x], main b").count() == 0


def test_a_long_campaign_says_what_it_left_out(visit, tmp_path):
    result = search(problem(lambda a, b: a + b + 1.9), budget=50_000)
    path = result.report(tmp_path / "page.html")
    page = visit(path)
    assert "holds 5,000 of the 50,000 evaluations" in page.text_content("#extent")
    assert path.stat().st_size < 10_000_000 and rows_passing(page) == 5000
    page.uncheck("#show-satisfied")
    assert rows_passing(page) == result.best.violated.sum() > 0


PAGES = {
    "one evaluation": lambda: search(problem(lambda a: np.inf, {"a": (0, 1)}), budget=1),
    "several runs": lambda: search(sbtg.Problem(bump, "always y < 2"), budget=20, runs=3),
    "forty inputs": lambda: search(sbtg.load_problem("cc1"), budget=30),
    "an envelope": lambda: certify(problem(lambda a, b: 0.8 - a), budget=400),
}


@pytest.mark.parametrize("kind", PAGES)
def test_pages_fit_a_phone(kind, visit, tmp_path):
    result = PAGES[kind]()
    page = visit(result.report(tmp_path / "page.html"), width=380)
    assert rows_passing(page) == sum(run.evaluations for run in result.runs)
    assert page.evaluate("document.documentElement.scrollWidth") == 380
