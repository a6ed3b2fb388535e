"""Requirements in common patterns, on a log whose events are known, under imperfect clocks."""

import numpy as np
import pytest

import sbtg
from specifications import STL

STEP, COUNT = 0.05, 1201


def during(t, *spans):
    return np.any([(t >= start) & (t < end) for start, end in spans], axis=0)


def log(t):
    """A minute. Steps come at 5 s and 30 s, and each error falls below 0.1 after ln 10 = 2.3 s."""
    since_step = np.where(t >= 30, t - 30, t - 5)
    return {
        "request": during(t, (10, 10.5), (25, 25.5), (40, 40.5)),
        "grant": during(t, (11, 12), (26.5, 27.5), (41, 42)),
        "busy": during(t, (9.5, 11.5), (24.5, 27), (39.5, 41.5)),
        "step": during(t, (5, 6), (30, 31)),
        "error": np.where(t < 5, 0, np.exp(-np.abs(since_step))),
        "hot": during(t, (15, 15.4), (20, 24), (45, 48)),
        "alarm": during(t, (21, 24.5), (46, 48.5)),
        "mode": np.where(t < 8, "start", np.where(during(t, (35, 50)), "hold", "run")),
        "valve": np.where(during(t, (36, 49)), "OFF", "ON"),
        "gear": 1 + (t >= 10) + (t >= 14) + (t >= 30) - (t >= 52),
        "speed": np.interp(t, [0, 20, 35, 40, 50, 60], [0, 60, 60, 20, 20, 40]),
        "count": np.rint(np.interp(t, [0, 60], [0, 120])) + 50 * (t >= 33),
    }


# Each holds with the first value for c, and fails with the second.
REQUIREMENTS = [
    ("always (request -> eventually[0,c] grant)", 2, 1.2),
    ("always (rise(request) -> eventually[0.5,c] grant)", 2, 1.2),
    ("always[0,50] (request -> eventually[0,c] grant)", 2, 1.2),
    ("always (request -> busy until[0,c] grant)", 2, 1.2),
    ("always (grant -> once[0,c] request)", 2.5, 1.7),
    ("always (rise(grant) -> once[c,3] rise(request))", 0.8, 1.3),
    ("always (fall(request) -> always[0,c] not request)", 14, 15),
    ("always (rise(step) -> eventually[0,c] always[0,3] abs(error) < 0.1)", 2.5, 2),
    ("always (rise(step) -> always[c,10] abs(error) < 0.1)", 2.5, 2),
    ("eventually[0,c] always abs(error) < 0.1", 33, 32),
    ("eventually always[0,5] abs(speed - 20) < c", 1, -1),
    ("always[c,60] abs(error) < 0.1", 32.5, 32),
    ("eventually[0,c] always[0,10] abs(speed[t+1] - speed) < 0.5", 21, 19),
    ("always (historically[0,c] hot -> alarm)", 1.2, 0.8),
    ("always (rise(alarm) -> historically[0,c] hot)", 0.8, 1.2),
    ("always (always[0,c] hot -> eventually[0,1.2] alarm)", 0.6, 0.2),
    ("always (rise(alarm) -> always[0,c] alarm)", 2.3, 2.7),
    ("always (alarm -> (alarm since[0,c] hot))", 0.7, 0.3),
    ('always (mode == "hold" -> speed < c)', 61, 59),
    ('always (rise(mode == "hold") -> eventually[0,c] not valve)', 1.2, 0.8),
    ('always (mode != "start" -> speed > c)', 19, 21),
    ('mode == "start" until[0,c] mode == "run"', 8.2, 7.8),
    ("always (mode != mode[t-0.5] -> speed > c)", 19, 21),
    ("always (gear == 4 -> speed > c)", 19, 21),
    ("always (rise(gear == 2) -> always[0,c] gear == 2)", 3.8, 4.2),
    ("always abs(speed[t+1] - speed) < c", 8.5, 7.5),
    ("always abs(speed - speed[t-0.05]) / 0.05 < c", 8.5, 7.5),
    ("always abs(count[t+0.05] - count) < c", 53, 10),
    ("always abs(gear[t+0.05] - gear) < c", 2, 1),
    ("always (gear == 3 and next gear == 4 -> speed > c)", 59, 61),
]


def clocks(seed):
    rng, even = np.random.default_rng(seed), STEP * np.arange(COUNT)
    single = np.full(COUNT, STEP, np.float32)
    jitter = np.append(0, rng.uniform(-STEP, STEP, COUNT - 1))
    return {
        "even": even,
        "a little jitter": even + 0.02 * jitter,
        "much jitter": even + 0.12 * jitter,
        "jitter in Unix time": 1.7e9 + even + 0.1 * jitter,
        "rounded to single": even.astype(np.float32).astype(float),
        "added in single": np.cumsum(single, dtype=np.float32).astype(float) - float(single[0]),
        "a step in single": np.cumsum(single.astype(float)),
    }


@pytest.mark.filterwarnings("ignore:The trace is too short")
@pytest.mark.parametrize(("text", "loose", "tight"), REQUIREMENTS)
def test_it_is_conclusive_and_right(text, loose, tight):
    holding, failing = (STL(text, parameters={"c": value}) for value in (loose, tight))
    for seed in range(3):
        for name, times in clocks(seed).items():
            trace = sbtg.Trace(times, log(times - times[0]))
            assert (holding.holds(trace), failing.holds(trace)) == (True, False), (name, seed)
