"""The CPU time that Part-X takes to choose its next simulations, by the number of inputs."""

import time

import numpy as np
from common import hardware, head, parser, row

import sbtg
from specifications import STL
from systems.cars import ChasingCars
from systems.transmission import Transmission

flags = parser(__doc__)
flags.add_argument("--budget", type=int, default=300)
args = flags.parse_args()


def pauses(model, points, requirement):
    """The time between each simulation and the next, under a requirement that always holds."""
    stamps = []

    class Timed(model):
        def simulate(self, inputs):
            stamps.append(time.process_time())
            trace = super().simulate(inputs)
            stamps.append(time.process_time())
            return trace

    timed = Timed(points=points)
    for budget in (20,) if args.quick else (30, args.budget):  # the first run compiles
        stamps.clear()
        options = sbtg.Options(budget=budget, workers=1)
        sbtg.falsify(timed, STL(requirement), sbtg.PartX(holdout=0), options=options)
    return 1000 * np.diff(stamps[-2 * budget :])[1::2]


GAP = "G[0,70] F[0,30] y5 - y4 >= -50"
SPEED = "G[0,30] rpm < 3000 -> G[0,20] speed < 200"
jobs = [
    (ChasingCars, 20, GAP),
    (Transmission, 20, SPEED),
    (ChasingCars, 300, GAP),
    (Transmission, 300, SPEED),
]
hardware()
print("Milliseconds. The first 24 proposals come one at a time, and later ones in batches.")
head("system", "inputs", "mean of the first 24", "their longest", "mean of all", "longest batch")
for model, points, requirement in jobs[: 1 if args.quick else None]:
    times = pauses(model, points, requirement)
    figures = times[:23].mean(), times[:23].max(), times.mean(), times.max()
    row(model.__name__, 2 * points, *(f"{figure:.0f}" for figure in figures))
