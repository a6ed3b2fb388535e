"""A long trace is read only as far as the formula looks, and no less far."""

import numpy as np
import pytest

import sbtg
from specifications import STL


@pytest.mark.parametrize(
    ("text", "last"),
    [("G[0,100] x > y", 100), ("G[0,100] next x > y", 101), ("G[0,100] G[5,9] x > y", 109)],
)
def test_the_last_sample_within_reach_decides_and_the_next_does_not(text, last):
    times = np.arange(50_000)
    for dip, expected in ((last, -2), (last + 1, 1)):
        outputs = {"x": np.where(times == dip, -2.0, 1.0), "y": np.zeros(len(times))}
        assert STL(text).robustness(sbtg.Trace(times, outputs)) == expected
