"""Print the CPU seconds of the authors' Part-X on Himmelblau. It runs in their own interpreter."""

import sys
import tempfile
import time

import numpy as np
from partx.bayesianOptimization import InternalBO
from partx.gprInterface import InternalGPR
from partx.partxInterface import run_partx


def himmelblau(x):
    return (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2 - 40


with tempfile.TemporaryDirectory() as results:
    problem = ("himmelblau", himmelblau, None, 1, np.array([[-5.0, 5.0]] * 2), 2, int(sys.argv[1]))
    # The paper's first table: n0, n_BO, n_c; no oracle; alpha, R, M, delta, quantiles, branching.
    settings = (10, 10, 100, 1, 1, 0.05, 10, 100, 0.001, [0.5, 0.05, 0.01], 2, True)
    began = time.process_time()
    run_partx(
        *problem, *settings, 0, InternalGPR(), InternalBO(), *["lhs_sampling"] * 5, 0.95, results, 1
    )
    print(time.process_time() - began)
