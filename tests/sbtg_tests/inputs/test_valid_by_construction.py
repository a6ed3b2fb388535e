"""Every point of the cube gives a valid value and maps back, and uniform points give the stated
distribution. The truth comes from the definitions, from rejection sampling and from SciPy."""

import functools
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import sbtg
from sbtg.inputs.space import Space

HORIZON = 10
COV = [[4, 1.6, 0], [1.6, 1, -0.01], [0, -0.01, 0.01]]


def weather(rows, seed=0):
    """A curve that a correlation cannot describe, many zeros, a text and a count."""
    rng = np.random.default_rng(seed)
    wind = rng.uniform(-3, 3, rows)
    rain = np.maximum(rng.normal(wind, 1), 0)
    return {
        "wind": wind,
        "gust": wind**2 + rng.normal(0, 0.3, rows),
        "rain": rain,
        "road": np.where(rain > 0.5, "wet", "dry"),
        "cars": rng.poisson(2, rows),
    }


WEATHER = weather(300)


def are_events(counts, window, gap, **limits):
    def check(inputs):
        events = inputs.static["e"]
        times = [event["time"] for event in events]
        assert len(events) in counts
        assert all(window[0] <= time <= window[1] for time in times)
        assert (np.diff(times) >= gap).all()
        for event in events:
            assert event.keys() == {"time", *limits}
            assert all(holds(event[field]) for field, holds in limits.items())

    return check


def are_pulses(counts, heights, widths, gap, window=(0, HORIZON)):
    def check(inputs):
        """From the signal alone."""
        signal = inputs.signals["u"]
        edges = np.unique([*signal.times, 0, HORIZON])
        levels = signal((edges[1:] + edges[:-1]) / 2)
        starts, ends = edges[:-1][levels != 0], edges[1:][levels != 0]
        assert len(starts) in counts and edges[-1] == HORIZON
        assert all(heights[0] <= level <= heights[1] for level in levels[levels != 0])
        assert all(widths[0] - 1e-7 <= width <= widths[1] + 1e-7 for width in ends - starts)
        assert (starts[1:] - ends[:-1] >= gap).all()
        assert (starts >= window[0]).all() and (ends <= window[1]).all()
        assert np.diff(edges).min() > 1e-9

    return check


def keeps_rate(limits, rate):
    def check(inputs):
        signal, times = inputs.signals["u"], np.linspace(0, HORIZON, 4001)
        assert (np.abs(np.diff(signal.values)) <= rate * np.diff(signal.times)).all()
        assert np.abs(np.diff(signal(times))).max() <= rate * times[1] * (1 + 1e-9)
        assert limits[0] <= signal.values.min() <= signal.values.max() <= limits[1]

    return check


def is_array(inputs):
    q, m = inputs.static["q"], inputs.static["m"]
    assert q.shape == (4,) and 0 <= q[0] <= 1 and q[1] in (1, 2, 3) and q[2] == 5 and q[3] > 0
    assert m.shape == (2, 2) and m.dtype == int and set(m.flat) <= {0, 1}


def is_normal(inputs):
    assert all(np.isfinite(inputs.static[name]) for name in "abc")


def lies_on_a_line(inputs):
    first, second = inputs.static["q"]
    assert second == pytest.approx(2 * first + 1, abs=1e-7)


def sums_to_one(inputs):
    fractions = inputs.static["mix"]
    assert (fractions >= 0).all() and fractions.sum() == pytest.approx(1, abs=1e-11)


def was_observed(inputs):
    for name, value in inputs.static.items():
        column = WEATHER[name]
        assert value in column if name in ("road", "cars") else min(column) <= value <= max(column)


MEALS = sbtg.Events(count=sbtg.Integer(1, 3), time=(0, 7), gap=0.5, grams=(10, 80))
FAULTS = sbtg.Events(
    count=sbtg.Choice([0, 2, 4], weights=[1, 2, 1]),
    time=stats.expon(scale=2),
    part=sbtg.Choice(["pump", "valve"]),
    lasting=2,
)
PUSHES = sbtg.Pulses(height=(1, 8), width=(0.1, 2), count=sbtg.Integer(0, 3), gap=0.2)
KINDS = {
    "events": ({"e": MEALS}, {}, are_events((1, 2, 3), (0, 7), 0.5, grams=lambda g: 10 <= g <= 80)),
    "events that just fit": (
        {"e": sbtg.Events(count=3, time=(1, 5), gap=2)},
        {},
        are_events([3], (1, 5), 2),
    ),
    "events with distributions": (
        {"e": FAULTS},
        {},
        are_events(
            (0, 2, 4), (0, np.inf), 0, part=["pump", "valve"].__contains__, lasting=lambda x: x == 2
        ),
    ),
    "pulses": ({}, {"u": PUSHES}, are_pulses(range(4), (1, 8), (0.1, 2), 0.2)),
    "pulses that may touch": (
        {},
        {"u": sbtg.Pulses(height=(-2, -1), width=1.5, count=2, time=(2, 6))},
        are_pulses([2], (-2, -1), (1.5, 1.5), 0, (2, 6)),
    ),
    "a pulse at a fixed time": (
        {},
        {"u": sbtg.Pulses(height=2, width=(0.1, 2), time=3)},
        are_pulses([1], (2, 2), (0.1, 2), 0, (3, 5)),
    ),
    "a rate": ({}, {"u": sbtg.Signal((0, 1), points=20, rate=0.1)}, keeps_rate((0, 1), 0.1)),
    "a rate at searched times": (
        {},
        {"u": sbtg.Signal((-50, 50), points=5, rate=30, times="searched")},
        keeps_rate((-50, 50), 30),
    ),
    "arrays": (
        {
            "q": [(0, 1), sbtg.Integer(1, 3), 5, stats.lognorm(1)],
            "m": [[sbtg.Integer(0, 1)] * 2] * 2,
        },
        {},
        is_array,
    ),
    "normal": ({("a", "b", "c"): stats.multivariate_normal([1, -5, 100], COV)}, {}, is_normal),
    "singular normal": (
        {"q": stats.multivariate_normal([0, 1], [[1, 2], [2, 4]], allow_singular=True)},
        {},
        lies_on_a_line,
    ),
    "dirichlet": ({"mix": stats.dirichlet([2, 3, 50])}, {}, sums_to_one),
    "sparse dirichlet": ({"mix": stats.dirichlet([0.01, 0.02, 0.5])}, {}, sums_to_one),
    "observed": ({("wind", "gust"): sbtg.Observed(WEATHER)}, {}, was_observed),
    "observed, with ties": (
        {("road", "rain", "cars", "wind"): sbtg.Observed(WEATHER)},
        {},
        was_observed,
    ),
}


@functools.cache
def space_of(kind):
    return Space(*KINDS[kind][:2], HORIZON, ())


def assert_close(one, other, error):
    if isinstance(one, dict):
        assert list(one) == list(other)
        one, other = list(one.values()), list(other.values())
    if isinstance(one, list):
        for each, twin in zip(one, other, strict=True):
            assert_close(each, twin, error)
    else:
        assert type(one) is type(other)
        assert one == (
            other if isinstance(one, str) else pytest.approx(other, rel=error, abs=error)
        )


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=60)
@given(st.data())
def test_every_point_is_valid_and_maps_back(kind, data):
    space, check = space_of(kind), KINDS[kind][2]
    place = st.sampled_from([0.0, 1.0]) | st.floats(0, 1)
    unit = data.draw(st.lists(place, min_size=len(space.names), max_size=len(space.names)))
    lower, upper = space.bounds.T
    x = np.minimum(lower + (upper - lower) * unit, upper)
    check(space.inputs(x))
    values = json.loads(json.dumps(space.values(x)))
    check(space.inputs_from(values))
    row = {name: cell for name, [cell] in space.table(x[None]).items()}
    for case in (values, row):
        back = space.vector(case)
        assert ((lower <= back) & (back <= upper)).all()
        # In a far tail, a probability has few digits left.
        has_tails = any(word in kind for word in ("normal", "dirichlet", "observed"))
        assert_close(space.values(back), values, 1e-3 if has_tails else 1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_a_record_and_a_batch_give_the_same_values(kind):
    space = space_of(kind)
    stored = Space.from_dict(json.loads(json.dumps(space.to_dict())))
    assert stored.to_dict() == space.to_dict()
    x = space.domain().uniform(20, np.random.default_rng(0))
    for point, inputs in zip(x, space.each_inputs(x), strict=True):
        assert stored.values(point) == space.values(point) == space.values(space.canonical(point))
        assert repr(inputs) == repr(space.inputs(point))


def drawn(kind, count=20_000):
    """By flat name."""
    space = space_of(kind)
    x = space.domain().uniform(count, np.random.default_rng(1))
    return dict(zip(space.names, space.user_units(x).T, strict=True))


def assert_alike(ours, truth):
    assert stats.ks_2samp(ours, truth).pvalue > 1e-4


def test_events_times_are_uniform_over_those_that_keep_the_gap():
    ours, rng = drawn("events"), np.random.default_rng(2)
    assert stats.chisquare(np.unique(ours["e.count"], return_counts=True)[1]).pvalue > 1e-4
    for count in (1, 2, 3):
        times = np.sort(rng.uniform(0, 7, (20_000, count)))
        times = times[(np.diff(times) >= 0.5).all(axis=1)]
        own = np.array([ours[f"e[{k}].time"] for k in range(count)]).T[ours["e.count"] == count]
        for statistic in (lambda t: t[:, 0], lambda t: t[:, -1], lambda t: np.ptp(t, axis=1)):
            assert_alike(statistic(own), statistic(times))
    assert_alike(ours["e[0].grams"], rng.uniform(10, 80, 20_000))
    assert abs(stats.pearsonr(ours["e[0].grams"], ours["e[0].time"]).statistic) < 0.03


def test_pulses_keep_their_widths_and_lie_uniformly_where_they_fit():
    ours, rng = drawn("pulses"), np.random.default_rng(2)
    two = ours["u.count"] == 2
    widths = rng.uniform(0.1, 2, (5000, 2))
    starts = np.sort(rng.uniform(0, HORIZON, (5000, 200, 2)))
    ends = starts + widths[:, None]
    fitting = (starts[..., 1] - ends[..., 0] >= 0.2) & (ends[..., 1] <= HORIZON)
    starts = starts[np.arange(5000), fitting.argmax(axis=1)]
    for k in (0, 1):
        assert_alike(ours[f"u[{k}].time"][two], starts[:, k])
        assert_alike(ours[f"u[{k}].width"][two], widths[:, k])


def test_a_signal_with_a_rate_is_uniform_over_what_it_can_reach():
    ours, rng, step = drawn("a rate"), np.random.default_rng(2), 0.1 * HORIZON / 19
    walk = [rng.uniform(0, 1, 20_000)]
    for _ in range(19):
        walk.append(rng.uniform(np.maximum(walk[-1] - step, 0), np.minimum(walk[-1] + step, 1)))
    assert_alike(ours["u[19]"], walk[19])
    assert_alike(ours["u[19]"] - ours["u[0]"], walk[19] - walk[0])


@pytest.mark.parametrize(
    ("kind", "truth"),
    [
        ("normal", stats.multivariate_normal([1, -5, 100], COV)),
        ("dirichlet", stats.dirichlet([2, 3, 50])),
        ("sparse dirichlet", stats.dirichlet([0.01, 0.02, 0.5])),
    ],
)
def test_inputs_vary_together_as_scipy_draws_them(kind, truth):
    ours = np.array(list(drawn(kind).values())).T
    theirs = truth.rvs(20_000, random_state=2)
    for direction in [*np.eye(3), [1, -2, 0], [0.1, 1, 5]]:
        assert_alike((ours @ direction).round(6), (theirs @ direction).round(6))


def test_a_fit_keeps_each_column_and_follows_a_curve():
    ours = drawn("observed", 4000)
    for name in ("wind", "gust"):
        assert stats.ks_2samp(ours[name], WEATHER[name]).statistic < 0.03
    assert np.median(np.abs(ours["gust"] - ours["wind"] ** 2)) < 0.6  # 2.7 if independent
    ours = drawn("observed, with ties", 4000)
    assert np.mean(ours["rain"] == 0) == pytest.approx(np.mean(WEATHER["rain"] == 0), abs=0.03)
    assert np.mean(ours["road"] == (ours["rain"] > 0.5)) > 0.95


def test_a_long_tables_fit_keeps_its_rare_extremes_and_its_correlation():
    rows = stats.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]]).rvs(50_000, random_state=0)
    space = Space({("a", "b"): sbtg.Observed(rows)}, {}, None, ())
    assert len(json.dumps(space.to_dict())) < 100_000
    assert space.to_dict() == Space({("a", "b"): sbtg.Observed(rows[::-1])}, {}, None, ()).to_dict()
    ours = space.user_units(space.domain().uniform(3000, np.random.default_rng(0)))
    assert np.corrcoef(ours.T)[0, 1] == pytest.approx(0.8, abs=0.04)
    assert space.values(np.array([1.0, 0.5]))["a"] == pytest.approx(rows[:, 0].max())
    rare = space.values(np.array([1 - 1e-4, 0.5]))["a"]
    assert np.mean(rows[:, 0] > rare) == pytest.approx(1e-4, abs=3e-5)


def declare(static=None, signals=None, horizon=HORIZON):
    return sbtg.System(static=static or {}, signals=signals or {}, horizon=horizon)


NORMAL = stats.multivariate_normal([0, 0], [[1, 0.99], [0.99, 1]])


@pytest.mark.parametrize(
    ("nonsense", "message"),
    [
        (lambda: sbtg.Events(count=4, time=(0, 50), gap=20), "take 60, and cannot fit"),
        (lambda: declare({"e": sbtg.Events(count=4, gap=4)}), "e: Events, 4 of them .* cannot fit"),
        (
            lambda: declare(signals={"u": sbtg.Pulses(height=1, width=(1, 4), count=3)}),
            "cannot fit",
        ),
        (lambda: declare({"e": sbtg.Events(count=1, time=(0, 20))}), "between 0 and the horizon"),
        (lambda: declare({"e": sbtg.Events(count=1)}, horizon=None), "need a time"),
        (lambda: sbtg.Events(count=2, time=stats.norm(), gap=1), "need a range"),
        (lambda: sbtg.Events(count=2, time=sbtg.Choice(["noon"])), "must be a number"),
        (lambda: sbtg.Events(count=2, times=(0, 5)), "Did you mean 'time'"),
        (lambda: sbtg.Events(count=2, time=(0, 5), min_gap=1), "Did you mean 'gap'"),
        (lambda: declare({"e": sbtg.Events(count=1, time=stats.norm(9, 1))}), "and the horizon"),
        (
            lambda: declare({"e": sbtg.Events(count=1, time=sbtg.Choice([5, 50], [9, 1]))}),
            "horizon",
        ),
        (lambda: declare(signals={"u": sbtg.Signal((0, 1e6), rate=1e-5)}), "lost in rounding"),
        (lambda: declare({"a": sbtg.Observed(1e9 + np.arange(20) / 1e4)}), "its offset"),
        (lambda: declare({tuple("abcde"): sbtg.Observed(np.eye(12, 5))}), "at least 15 rows"),
        (lambda: sbtg.Events(count=1.5), "whole number"),
        (lambda: sbtg.Events(count=0), "whole number from 1"),
        (lambda: sbtg.Events(count=sbtg.Integer(-1, 2)), "whole number"),
        (lambda: sbtg.Events(count=stats.uniform(1, 2)), "whole number"),
        (lambda: sbtg.Events(count=10**7), "at most 20,000"),
        (lambda: sbtg.Events(count=1, gap=-1), "one number from 0"),
        (lambda: sbtg.Events(count=1, gap=(1, 2)), "one number from 0"),
        (lambda: sbtg.Events(count=1, size=[(0, 1), (0, 1)]), "one number or text"),
        (lambda: sbtg.Pulses(height=1, width=(0, 1)), "width must be above 0"),
        (lambda: sbtg.Pulses(height=sbtg.Choice(["up"]), width=1), "height must be a number"),
        (lambda: declare({"u": PUSHES}), "goes under signals"),
        (lambda: declare(signals={"e": MEALS}), "go under static"),
        (lambda: sbtg.Signal((0, 1), rate=0), "above 0"),
        (lambda: sbtg.Signal((0, 1), rate=1, interpolation="spline"), "straight lines"),
        (lambda: sbtg.Signal(sbtg.Integer(0, 3), rate=1), "cannot be discrete"),
        (lambda: declare({"m": [[(0, 1), (0, 1)], [(0, 1)]]}), "equally long"),
        (lambda: declare({"q": [(0, 1), (2, 1)]}), r"q\[1\].*reversed"),
        (lambda: declare({"q": [(0, 1)], "q[0]": (0, 1)}), "rename one"),
        (lambda: declare({("a", "b"): NORMAL, "a": 1}), "rename one"),
        (lambda: declare({("a", "a"): NORMAL}), "a name of its own"),
        (lambda: declare({("a", "b", "c"): NORMAL}), "2 dimensions, for 3 names"),
        (lambda: declare({("a", "b"): (0, 1)}), "share one declaration"),
        (lambda: declare({("a", "b"): stats.multivariate_t([0, 0])}), "sbtg.Observed"),
        (lambda: declare({("wind", "gist"): sbtg.Observed(WEATHER)}), "Did you mean 'gust'"),
        (lambda: declare({("a", "b"): sbtg.Observed([[1, 2]] * 3)}), "at least 10 rows"),
        (lambda: declare({("a", "b"): sbtg.Observed([[1, 2, 3]] * 30)}), "a value for each"),
        (lambda: declare({"a": sbtg.Observed([1.0] * 20 + [np.nan])}), "nan in row 21"),
        (lambda: declare({"a": sbtg.Observed("absent.csv")}), "absent.csv"),
        (lambda: declare({"a": sbtg.Observed(["dry", "wet", "DRY"] * 9)}), "Spell it one way"),
        (lambda: declare({"a": sbtg.Observed(["dry", "wet", "n/a"] * 9)}), "'n/a' in row 3"),
        (lambda: declare({"a": sbtg.Observed(["1.5", "2"] * 9)}), "numbers as texts"),
        (lambda: sbtg.Observed(3), "needs a table"),
    ],
)
def test_nonsense_is_refused_before_any_simulation(nonsense, message):
    with pytest.raises(sbtg.InputError, match=message):
        nonsense()


@pytest.mark.parametrize(
    ("kind", "case", "message"),
    [
        ("events", {"e": []}, "0 events, but its count is 1 to 3"),
        ("events", {"e": [{"time": 1}]}, r"lack 'e\[0\].grams'"),
        ("events", {"e": [{"time": 1, "gram": 20}]}, "Did you mean 'grams'"),
        ("events", {"e": [{"time": t, "grams": 20} for t in (1, 1.2)]}, "too soon"),
        ("events", {"e": {"time": 1, "grams": 20}}, "a list of events"),
        ("events", {"e.count": 2, "e[0].time": 1, "e[0].grams": 20}, r"lack 'e\[1\].time'"),
        ("events", {"e.count": 1, "e[0].time": 1, "e[1].time": 2}, "2 events are filled in"),
        ("pulses", {"u": [{"time": 9, "width": 2, "height": 1}]}, "ends at 11"),
        ("a rate", {"u": [0] * 19 + [0.5]}, "faster than its rate"),
        ("arrays", {"q": [0, 1, 5], "m": [[0, 0], [0, 0]]}, "needs 4 values"),
        ("arrays", {"q": [0, 1, 4, 1], "m": [[0, 0], [0, 0]]}, r"q\[2\] is fixed"),
        ("dirichlet", {"mix": [0.2, 0.2, 0.2]}, "sum to 1"),
        ("singular normal", {"q": [1, 0]}, "cannot reach"),
        ("observed", {"wind": 5, "gust": 1}, "outside its range"),
    ],
)
def test_a_case_that_is_not_valid_is_refused(kind, case, message):
    with pytest.raises(sbtg.InputError, match=message):
        space_of(kind).vector(case)


def test_what_programs_could_declare_before_still_means_the_same(tmp_path):
    class Sampled(sbtg.Signal):
        def __init__(self, range, rate):
            super().__init__(range, points=2, interpolation="linear")
            self.rate = rate

    system = declare(signals={"u": Sampled((0, 100), rate=0.5)})
    assert system.inputs({"u": [0, 100]}).signals["u"](5) == 50
    assert declare(signals={"u": sbtg.Signal((0, 1)), "u[0]": sbtg.Signal((0, 1))}).horizon
    (tmp_path / "study.toml").write_text(
        "requirement = 'y > 0'\n[system]\nprogram = ['true']\nhorizon = 1\n"
        "[static]\nroad.events.count = { integer = [1, 3] }\n"
        "[signals]\nmotor.pulses.height = { range = [0, 1] }\n"
    )
    case = {"road.events.count": 2, "motor.pulses.height": 1}
    inputs = sbtg.load_problem(tmp_path / "study.toml").system.inputs(case)
    assert inputs.static == {"road.events.count": 2} and list(inputs.signals) == [
        "motor.pulses.height"
    ]
