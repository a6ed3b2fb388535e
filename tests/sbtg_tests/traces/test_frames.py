"""Data frames, dates and durations as traces."""

import re
import subprocess
import sys
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import sbtg
from sbtg import InputError, Trace
from sbtg.requirements.specification import judge_of
from sbtg.traces.frames import as_trace
from specifications import STL

SECONDS = [0, 1.5, 150]
RATE = [0, 9, 0]
DURATIONS = pd.to_timedelta(SECONDS, unit="s")
DATES = pd.Timestamp("2024-05-01 12:00") + DURATIONS
# The clocks go forward between the second sample and the third.
SPRING = (pd.Timestamp("2024-03-31 00:59", tz="UTC") + DURATIONS).tz_convert("Europe/Berlin")


@pytest.mark.parametrize(
    "times",
    [
        *(DATES, DATES.as_unit("ms"), DATES.to_numpy(), list(DATES), list(DATES.to_numpy())),
        *(DURATIONS, DURATIONS + pd.Timedelta(hours=1), [timedelta(seconds=s) for s in SECONDS]),
        *(SPRING, pd.Series(SPRING, index=[7, 8, 9])),
        [moment.astimezone(ZoneInfo("Europe/Berlin")) for moment in SPRING.to_pydatetime()],
    ],
)
def test_dates_and_durations_become_seconds_from_the_start(times):
    assert Trace(times, {"rate": RATE}).times.tolist() == SECONDS


@pytest.mark.parametrize(
    "frame",
    [
        *(pd.DataFrame({"rate": RATE}, index=index) for index in (SECONDS, DATES, DURATIONS)),
        pd.DataFrame({"rate": RATE, "time": SECONDS, "note": ["a", "b", None]}),
        pd.DataFrame({"Time (ms)": [0, 1500, 150_000], "rate": pd.array(RATE, dtype="Int64")}),
        pd.DataFrame({"time_ms": [0, 1500, 150_000], "rate": RATE}).set_index("time_ms"),
        pd.DataFrame({"when": SPRING, "rate": RATE}),
    ],
)
def test_a_frame_serves_as_a_trace(frame):
    trace = as_trace(frame)
    assert trace.times.tolist() == SECONDS
    assert {name: values.tolist() for name, values in trace.outputs.items()} == {"rate": RATE}
    assert as_trace(trace) is trace


def test_a_frames_outputs_keep_their_meaning():
    columns = {
        "T": [20, 21, 22],
        "hit": [False, True, False],
        "delay": pd.to_timedelta([250, 500, 750], unit="ms"),
        "lost": pd.array([1, None, 3], dtype="Int64"),
    }
    frame = pd.DataFrame(columns, index=DATES)
    for trace in (as_trace(frame), Trace(frame.index, frame)):
        assert trace.times.tolist() == SECONDS
        np.testing.assert_array_equal(
            list(trace.outputs.values()),
            [[20, 21, 22], [0, 1, 0], [0.25, 0.5, 0.75], [1, np.nan, 3]],
        )


@pytest.mark.parametrize(
    ("thing", "cause"),
    [
        ([1, 2], "not list"),
        (pd.DataFrame({"timestamp": [50_000_000, 51_000_000], "v": [0, 9]}), "has no unit"),
        (pd.DataFrame({"time (ticks)": [0, 1], "v": [0, 9]}), "'ticks', which is not known"),
        (pd.DataFrame({"time": [0, 1], "timestamp": [0, 2]}), "several columns"),
        (pd.DataFrame({"when": DATES.normalize(), "delay": DURATIONS}), "several columns"),
        (pd.DataFrame([[0, 1, 2]], columns=["time", "v", "v"]), "two columns"),
        (pd.DataFrame({"v": [0, 9]}, index=pd.to_datetime(["2024-05-01", None])), "not finite"),
    ],
)
def test_doubtful_frames_name_the_cause(thing, cause):
    with pytest.raises(InputError, match=cause):
        as_trace(thing)


def test_dates_with_and_without_a_zone_do_not_mix():
    with pytest.raises(InputError, match="time zone"):
        Trace([datetime(2024, 5, 1), datetime(2024, 5, 2, tzinfo=ZoneInfo("UTC"))], {})


def test_a_formula_judges_a_frame():
    frame = pd.DataFrame({"time (ms)": [0, 1000, 2000], "v": [0, 3, 9]})
    formula = STL("always[0,1] v < 5")
    assert formula.holds(frame) is True
    assert formula.robustness(frame) == 2
    assert formula.explain(frame).time == 1
    with pytest.raises(InputError, match="or a DataFrame, not dict"):
        formula.holds({"v": [0, 3, 9]})


def test_pandas_is_not_imported():
    code = "import sys, sbtg.traces.frames; sys.exit('pandas' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def fitted(frame, formula):
    return as_trace(frame, [judge_of(formula)])


X = [0, 0, 0, 9, 0]
HALVES = [0, 0.5, 1, 1.5, 2]


@pytest.mark.parametrize(
    "column",
    [
        *({title: HALVES} for title in ("sim_time", "Elapsed", "secs", "Zeit", "rel (ms)")),
        {"when": [f"2024-05-0{day}" for day in range(1, 6)]},
        {"at": [f"{seconds} sec" for seconds in HALVES]},
    ],
)
def test_rows_are_not_counted_if_a_column_looks_like_the_time(column):
    frame = pd.DataFrame(column | {"x": X})
    for each in (frame, frame.iloc[[0, 1, 3, 4]]):
        with pytest.raises(InputError, match=f"If '{re.escape(next(iter(column)))}' is the time"):
            fitted(each, "always[0,2] x < 1")
    assert STL("always x < 1").robustness(fitted(frame, "always x < 1")) == -8
    rows = fitted(frame.rename_axis("time"), "always[0,2] x < 1")
    assert rows.times.tolist() == [0, 1, 2, 3, 4]


def test_a_column_that_merely_rises_gives_a_warning():
    with pytest.warns(UserWarning, match="If 'tau' is the time"):
        trace = fitted(pd.DataFrame({"tau": HALVES, "x": X}), "always[0,2] x < 1")
    assert trace.times.tolist() == [0, 1, 2, 3, 4]


@pytest.mark.filterwarnings("error")
def test_a_system_in_discrete_time_counts_its_rows():
    columns = {"x": HALVES, "step": range(5), "time_to_collision": [9, 7, 8, 3, 1], "y": X}
    assert fitted(pd.DataFrame(columns), "always[0,2] x < 9").times.tolist() == [0, 1, 2, 3, 4]


def test_an_index_of_durations_needs_no_dates():
    frame = pd.DataFrame({"date": ["2024-05-01", "2024-05-02", "2024-05-02"]}, index=DURATIONS)
    assert as_trace(frame).times.tolist() == SECONDS


@pytest.mark.parametrize("name", ["day", "tick"])
def test_an_index_that_counts_keeps_its_numbers(name):
    frame = pd.DataFrame({name: [0, 1, 2], "x": [0, 9, 0]}).set_index(name)
    with pytest.warns(UserWarning, match=f"index, '{name}'"):
        assert fitted(frame, "always[0,1] x < 1").times.tolist() == [0, 1, 2]


@pytest.mark.parametrize("as_index", [False, True])
def test_a_formula_reads_a_frames_time_in_seconds(as_index):
    frame = pd.DataFrame({"Time (ms)": [0, 1000, 2000, 3000], "x": [0, 9, 0, 0]})
    formula = "always (time < 2 -> x < 1)"
    trace = fitted(frame.set_index("Time (ms)") if as_index else frame, formula)
    assert trace["time"].tolist() == [0, 1, 2, 3]
    assert STL(formula).holds(trace) is False


def test_a_frame_has_the_clock_that_its_file_has():
    frame = pd.DataFrame({"Date": ["2024-05-01", "2024-05-02"], "Time": ["08:00:00", "09:00:00"]})
    parsed = frame.assign(Date=pd.to_datetime(frame.Date), Time=pd.to_timedelta(frame.Time))
    assert as_trace(frame).times.tolist() == as_trace(parsed).times.tolist() == [0, 25 * 3600]


def test_a_frame_of_several_actors_is_refused_if_rows_are_related():
    frame = pd.DataFrame({"time": [0, 0, 1, 1], "id": [1, 2, 1, 2], "v": [10, 5, 30, 5]})
    formula = "always v[t+1] - v < 3"
    with pytest.raises(InputError, match="several values of 'id'"):
        fitted(frame, formula)
    assert STL(formula).robustness(fitted(frame[frame.id == 1], formula)) == -17
    assert len(fitted(frame, "always v < 40")) == 4


def test_formulas_and_searches_tell_a_frame_what_they_ask():
    frame, formula = pd.DataFrame({"sim_time": HALVES, "x": X}), STL("always[0,2] x < 1")
    for judge in (formula.robustness, formula.holds, formula.explain):
        with pytest.raises(InputError, match="If 'sim_time' is the time"):
            judge(frame)
    plant, options = sbtg.system(static={"k": (0, 1)})(lambda _: frame), sbtg.Options(budget=20)
    with pytest.raises(InputError, match="If 'sim_time' is the time"):
        sbtg.falsify(plant, formula, "uniform", options)
    with (
        sbtg.AskTell(plant, formula, "uniform", options) as loop,
        pytest.raises(InputError, match="If 'sim_time' is the time"),
    ):
        loop.tell(loop.ask(), frame)
    frame = frame.rename(columns={"sim_time": "time"})
    assert sbtg.falsify(plant, "always (time < 2 -> x < 1)", "uniform", options).falsified


def test_a_delay_or_a_constant_date_is_no_clock():
    delays = pd.to_timedelta([5, 5.2, 5.4], unit="s")
    frame = pd.DataFrame({"latency": delays, "x": [0, 0, 9]}, index=[0, 0.5, 2])
    assert STL("always latency < 1").robustness(frame) == pytest.approx(-4.4)
    frame = frame.drop(columns="latency").assign(built=pd.Timestamp("2024-01-01"))
    assert STL("eventually[0,1] x > 1").holds(frame) is False


def test_an_index_is_examined_like_a_column():
    actors = pd.DataFrame({"time": [0, 0, 1, 1], "id": [1, 2, 1, 2], "v": [10, 5, 30, 5]})
    with pytest.raises(InputError, match="several values of 'id'"):
        fitted(actors.set_index("id"), "always v[t+1] - v < 3")
    rows = pd.DataFrame({"sim_time": HALVES, "x": X})
    for frame in (rows.rename_axis("row"), rows.set_axis(np.arange(5.0))):
        with pytest.raises(InputError, match="If 'sim_time' is the time"):
            fitted(frame, "always[0,2] x < 1")
    days = pd.DataFrame({"Date": ["2024-05-01", "2024-05-02"], "Time": ["08:00:00", "09:00:00"]})
    assert as_trace(days.set_index("Time")).times.tolist() == [0, 25 * 3600]
