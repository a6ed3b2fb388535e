"""The samples in a window, for code outside the machine."""

import numpy as np
import pytest

from specifications import STL
from specifications.formulas.core import lower
from specifications.machine.sampling import sample_window, sample_windows

GRID = np.arange(30) * 0.1


@pytest.mark.parametrize(
    "operator",
    ["eventually", "eventually(0.2,0.7)", "eventually[0.3,0.3]", "once[0.1,1.1]", "next", "prev"],
)
@pytest.mark.parametrize(
    "times",
    [GRID, GRID.astype(np.float32).astype(float), np.repeat(GRID, 2), GRID**2 + 1e9, GRID[:1]],
)
def test_one_samples_window_is_as_the_kernels_give_it(operator, times):
    node = next(
        node for node in lower(STL(f"{operator} (v > 0)")._formula).walk() if not node.is_atom
    )
    compiled = list(zip(*sample_windows(node, times), strict=True))
    assert [sample_window(node, times, k) for k in range(len(times))] == compiled
