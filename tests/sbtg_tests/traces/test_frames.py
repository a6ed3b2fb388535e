"""Data frames, dates and durations as traces."""

import subprocess
import sys
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from sbtg import InputError, Trace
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
