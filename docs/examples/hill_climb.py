"""Your own optimizer: sbtg run f16 --optimizer hill_climb.py:HillClimb --option step=0.2"""

import numpy as np

import sbtg


class HillClimb(sbtg.Optimizer):
    def __init__(self, step=0.3):
        self.step = step

    def optimize(self, objective):
        lower, upper = objective.bounds.T
        best, least = objective.sample(1)[0], np.inf
        while objective.remaining:
            moves = objective.rng.normal(0, self.step, (8, len(best))) * (upper - lower)
            x = np.clip(best + moves, lower, upper)
            for point, value in zip(x, objective(x), strict=True):
                if value < least:  # never true of NaN, a failed simulation
                    best, least = point, value


if __name__ == "__main__":
    sbtg.testing.check_optimizer(HillClimb())
    print(sbtg.falsify(sbtg.load_problem("f16"), optimizer=HillClimb()))
