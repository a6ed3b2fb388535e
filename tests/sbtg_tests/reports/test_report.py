"""The report."""

import html
import re
import shlex
import shutil

import numpy as np
import pytest
import scipy.stats
from support import ROOT, disc, problem, search

import sbtg
from specifications import STL

MARKUP = "<script>alert(1)</script>$\\x$"


@pytest.fixture
def report(tmp_path):
    """The page without its own scripts, which test_browser.py tries."""

    def text(result):
        page = result.report(tmp_path / "page.html").read_text(encoding="utf-8")
        return page[: page.rindex("</main>")]

    return text


def words(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


def section(page, name):
    return re.search(f'<section id="{name}".*?</section>', page, re.DOTALL)[0]


def captions(page):
    return " ".join(re.findall("<figcaption>(.*?)</figcaption>", page, re.DOTALL))


def test_it_is_self_contained_and_users_text_stays_text(report, tmp_path):
    static = {MARKUP: (-1, 1), "c": sbtg.Choice([MARKUP, "b"]), "fixed": MARKUP}
    signals = {f"u{MARKUP}": sbtg.Signal(sbtg.Choice([MARKUP, "b"]), points=2)}
    constraints = [sbtg.Linear({MARKUP: 1}, lower=-0.9)]

    @sbtg.system(static=static, signals=signals, horizon=1, constraints=constraints)
    def plant(inputs):
        if inputs.static[MARKUP] > 0.6:
            raise ValueError(MARKUP)
        return sbtg.Trace([0, 1], {MARKUP: [1, inputs.static[MARKUP]]})

    toy = sbtg.Problem(plant, {MARKUP: lambda trace: trace[MARKUP].min()}, name=MARKUP)
    result = search(toy, budget=40, runs=2, out=tmp_path / "a record")
    page = report(sbtg.load(tmp_path / "a record"))
    assert "<script" not in page + result._repr_html_()
    assert MARKUP in words(section(page, "verdicts"))
    assert set(re.findall('(?:src|href)="(#|data:|)', page)) == {"#", "data:"}
    assert f"{sum(run.failed for run in result.runs)} failed" in page
    shrink = re.findall("<pre.*?</pre>", section(page, "next"))[1]
    assert shlex.split(words(shrink))[1::4] == ["shrink", f"--requirement={MARKUP}"]
    assert "sbtg replay 'a record'" in words(page)


@pytest.mark.filterwarnings("ignore:The requirement returned exactly 0")
def test_it_opens_with_each_verdict_and_keeps_guarantees_from_opinions(report):
    requirements = {"big": STL("value > 0"), "sane": STL("value > -5"), "odd": lambda trace: 0.0}
    result = search(sbtg.Problem(disc().system, requirements), budget=100)
    page = report(result)
    assert re.findall('<section id="(.*?)"', page)[:2] == ["verdicts", "guaranteed"]
    big, sane, odd = map(words, re.findall("<tr>.*?</tr>", section(page, "verdicts"), re.S)[1:])
    assert big.startswith(f"big value > 0 Violated {result['big'].best.violated.sum()} of 100")
    # With no violation in n draws, the exact bound is 1 - 0.025 ** (1 / n).
    assert re.fullmatch("sane .* No violation found 0 of 100 violate .* at most 3.63%", sane)
    assert re.fullmatch("odd .* Inconclusive .* 100 inconclusive .* at most 100%", odd)
    guaranteed = words(section(page, "guaranteed"))
    assert "sane. With 95% confidence, violations make up at most 3.63%" in guaranteed
    assert "estimate" not in guaranteed
    seen, opinion = section(page, "requirement-1").split('class="opinion"')
    [mode] = result["big"].failure_modes()
    for claim in (mode.rule, "Which inputs matter", "an estimated"):
        assert claim in words(opinion) and claim not in words(seen)


@pytest.mark.parametrize(
    ("optimizer", "bound"), [("uniform", "With 95%"), ("cma", "There is no bound")]
)
def test_with_nothing_found_it_claims_only_what_was_earned(optimizer, bound, report):
    page = report(search(problem(lambda a: np.inf, {"a": (0, 1)}), optimizer, budget=30))
    assert "No violation found" in section(page, "verdicts")
    assert bound in section(page, "guaranteed")
    assert "estimated" not in page


def test_an_old_bound_that_took_zeros_for_safe_is_no_guarantee(report, tmp_path):
    store = ROOT / "tests" / "stores" / "version-1-campaigns" / "zeros"
    result = sbtg.load(shutil.copytree(store, tmp_path / "old"))
    page = report(result)
    assert "With 95%" not in page
    assert "no bound" in section(page, "verdicts")


def test_a_bound_says_which_distribution_it_is_over(report):
    wind = {"a": (0, 1), "wind": scipy.stats.norm()}
    within = [sbtg.Linear({"a": 1}, upper=0.9)]
    for toy, phrase in [
        (disc(), "are uniform over their ranges."),
        (problem(lambda a, wind: 9, wind), "declared for wind, and are otherwise uniform."),
        (problem(lambda a, b: 9, constraints=within), "ranges, within the constraints."),
        (problem(lambda a, b: 9, stochastic=True), "and over the simulator's own noise."),
    ]:
        result = search(toy, budget=10)
        assert phrase in str(result) and phrase in words(section(report(result), "verdicts"))


def test_an_estimate_far_below_the_bound_does_not_lead(report):
    speck = search(problem(lambda a, b: a + b + 1.99), "partx", budget=200)
    assert speck.falsified and 0 < 30 * speck.volume.estimate < speck.volume.upper
    assert "An estimated" not in str(speck) and "may be far too low" in str(speck)
    assert "may be far too low" in report(speck)
    assert "far too low" not in str(search(disc(), budget=200))


def test_a_campaign_with_no_success_still_reports(report, tmp_path):
    with pytest.raises(sbtg.RunError):
        search(problem(lambda a, b: 1 / 0), runs=2, out=tmp_path / "out")
    page = report(sbtg.load(tmp_path / "out"))
    assert "ZeroDivisionError" in section(page, "inconclusive")
    assert "No violation found" not in page


@pytest.mark.parametrize(("leading", "mapped"), [(1, False), (2, True), (4, False)])
def test_many_inputs_get_a_map_only_if_two_of_them_decide(leading, mapped, report):
    static = {f"k{number}": (-1, 1) for number in range(14)}
    toy = problem(lambda **values: 0.5 + sum(list(values.values())[:leading]), static)
    page = report(search(toy, budget=80))
    assert ("two inputs that matter most" in captions(page)) == mapped
    assert "against each input that matters" in captions(page)
    assert f"{14 - leading} other inputs" in page


def test_there_is_no_chart_of_one_point(report):
    assert "<img" not in report(search(disc(), budget=1))
    page = report(search(disc(), budget=10))
    assert "run by run" not in page and "over time" not in page
    assert "run by run" in report(search(disc(), budget=14, runs=3))


def test_a_signal_is_drawn_and_a_random_simulator_has_its_seed(report):
    signal = sbtg.Signal((0, 4), points=2, interpolation="constant")

    @sbtg.system(signals={"u": signal}, horizon=2, stochastic=True)
    def plant(inputs):
        return sbtg.Trace([0, 2], {"y": inputs.signals["u"]([0, 2]) + 0.01 * inputs.rng.random()})

    case = {"u": {"times": [0, 1], "values": [1, 4]}}
    result = search(sbtg.Problem(plant, STL("always y < 3")), budget=1, start_from=[case])
    page = report(result)
    [line] = re.findall('<polyline points="(.*?)"', page)
    corners = np.array([corner.split(",") for corner in line.split()], dtype=float)
    np.testing.assert_array_equal(corners[:, 1], np.where(corners[:, 0] < 50, 75, 0))
    assert "[1, 4]" not in page and "times" not in words(page.partition("</style>")[2])
    assert f"seed was {result.to_pandas()['seed'][0]}" in page


def test_the_fingerprint_follows_the_system_and_not_the_search(report):
    def fingerprint(offset, reach=1, **options):
        toy = problem(lambda a: a + offset, {"a": (0, reach)})
        page = report(search(toy, budget=1, **options))
        return re.search("fingerprint is ([0-9a-f]{16})", words(section(page, "tested")))[1]

    assert fingerprint(1) == fingerprint(1, seed=5, optimizer="cma")
    assert len({fingerprint(1), fingerprint(2), fingerprint(1, reach=2)}) == 3


def test_one_requirement_of_several_reports_on_every_kind_of_signal(report):
    signals = {
        "fixed": sbtg.Signal((2, 2), points=2, interpolation="linear"),
        "gust": sbtg.Signal(scipy.stats.norm(), points=3, interpolation="linear", times="searched"),
        "gear": sbtg.Signal(sbtg.Integer(1, 3), points=2, times=[0, 1]),
        "own": sbtg.Signal((0, 1), points=2, interpolation=lambda times, values: np.cos),
    }

    @sbtg.system(signals=signals, horizon=1)
    def plant(inputs):
        return sbtg.Trace([0, 1], {"y": inputs.signals["gear"]([0, 1])})

    requirements = {"low": STL("always y < 2.5"), "sane": STL("always y < 9")}
    page = report(search(sbtg.Problem(plant, requirements), budget=40)["low"])
    assert "always (y < 9)" not in words(page)
    assert set(re.findall('aria-label="(.*?) over time"', page)) == set(signals)
    assert "When gear matters" in page
    assert "the record does not hold your interpolation" in page
    assert not re.search(r"\bnan\b", re.sub('src=".*?"', "", page))
