"""A signal with thousands of points: memory in proportion, or a refusal before any simulation."""

import tracemalloc

import numpy as np
import pytest

import sbtg


def plant(points, calls):
    @sbtg.system(horizon=10, signals={"u": sbtg.Signal((0, 1), points=points)})
    def follower(inputs):
        calls.append(1)
        times = np.linspace(0, 10, 11)
        return sbtg.Trace(times, {"y": inputs.signals["u"](times)})

    return follower


@pytest.mark.parametrize(
    ("optimizer", "points"),
    [("partx", 50_000), ("partx-paper", 10_001), ("bo", 10_001), ("cma", 5001)],
)
def test_too_many_points_are_refused_at_once(optimizer, points, tmp_path):
    calls, options = [], sbtg.Options(budget=60, out=tmp_path / "out")
    with pytest.raises(sbtg.InputError, match=f"{points:,} axes.*fewer points"):
        sbtg.falsify(plant(points, calls), "always y < 2", optimizer, options)
    assert not calls
    assert not options.out.exists()


@pytest.mark.slow
@pytest.mark.parametrize("optimizer", ["uniform", "annealing"])
def test_the_other_optimizers_certify_without_a_square_matrix(optimizer):
    options = sbtg.Options(budget=100, certify=0.5)
    sbtg.falsify(plant(3, []), "always y < 0.9", optimizer, options)  # loads the kernels
    tracemalloc.start()
    try:
        result = sbtg.falsify(plant(8000, []), "always y < 0.9", optimizer, options)
        assert tracemalloc.get_traced_memory()[1] < 8 * 8000**2 / 2
    finally:
        tracemalloc.stop()
    assert result.volume.lower <= 1 - 0.9**11 <= result.volume.upper
