"""The simulations to the first violation of five Scenic scenarios: sbtg, and VerifAI's samplers.

It needs the `scenic` extra and `verifai[bayesopt]`. A run that misses counts as its budget.
"""

import json
import random
import statistics
import warnings
from pathlib import Path

import numpy as np
from common import campaign, folder, hardware, head, parser, row
from dotmap import DotMap
from verifai.monitor import specification_monitor
from verifai.samplers import ScenicSampler
from verifai.scenic_server import ScenicServer

import sbtg
from sbtg.integrations.scenic import Scenario

SCENARIOS = Path(__file__).parent / "scenarios"
REQUIREMENTS = {
    "crossing": "always (clearance > 0 or car_speed < 1)",
    "cut_in": "always clearance > 0",
    "platoon": "always gap > 0",
    "junction": "always clearance > 0",
    "drone": "always clearance > 1.52",
}
HORIZON, STEP = 8, 0.2
SAMPLERS = ["random", "halton", "ce", "mab", "bo"]

flags = parser(__doc__)
flags.add_argument("scenarios", nargs="*", default=list(REQUIREMENTS))
flags.add_argument("--columns", nargs="+", default=["rate", "sbtg", *SAMPLERS])
flags.add_argument("--seeds", type=int, default=10, help="how many, from 0")
args = flags.parse_args()
BUDGET, SEEDS, DRAWS = (20, 1, 20) if args.quick else (300, args.seeds, 2000)


def verifai_robustness(name, sampler_type, seed):
    """The robustness of each simulation, as VerifAI's own loop asks for them and learns of them."""
    formula = sbtg.STL(REQUIREMENTS[name])

    def robustness(simulation):
        records = simulation.result.records
        outputs = {key: [value for _, value in records[key]] for key in formula.outputs}
        return formula.robustness(sbtg.Trace(STEP * np.arange(simulation.currentTime + 1), outputs))

    random.seed(seed)
    np.random.seed(seed)
    params = {"render": False, "verifaiSamplerType": sampler_type}
    if sampler_type == "halton":  # it draws nothing, so each seed gets a stretch of its own
        params["verifaiSamplerParams"] = DotMap(sample_index=seed * 1000)
    sampler = ScenicSampler.fromScenario(str(SCENARIOS / f"{name}.scenic"), params=params)
    options = {"maxSteps": round(HORIZON / STEP), "simulator": Stepped(sampler.scenario)}
    # Unlike VerifAI's other servers, this one opens no socket.
    server = ScenicServer(DotMap(sampler=sampler), specification_monitor(robustness), options)
    while True:
        yield server.run_server()[1]


class Stepped:
    """The scenario's simulator with our time step, for which VerifAI has no option."""

    def __init__(self, scenario):
        self.simulator = scenario.getSimulator()

    def simulate(self, scene, **options):
        return self.simulator.simulate(scene, timestep=STEP, **options)


def kept(name, measure):
    """A measurement that an interrupted benchmark need not make again."""
    file = folder(args, "scenic", f"{name}.json")
    if not file.exists():
        value = measure()
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(value))
    return json.loads(file.read_text())


def violating(name):
    values = verifai_robustness(name, "random", seed=1000)
    return kept(f"{name}-rate", lambda: sum(bool(next(values) < 0) for _ in range(DRAWS)))


def effort(name, column, seed):
    """The simulations up to the first violation, or None if the run missed."""
    if column != "sbtg":
        values = zip(range(1, BUDGET + 1), verifai_robustness(name, column, seed), strict=False)
        violations = (count for count, value in values if value < 0)
        return kept(f"{name}-{column}-{seed}", lambda: next(violations, None))

    scenario = Scenario(SCENARIOS / f"{name}.scenic", horizon=HORIZON, step=STEP)
    problem = sbtg.Problem(scenario, REQUIREMENTS[name])
    out = folder(args, "scenic", f"{name}-sbtg-{seed}")
    protocol = {"budget": BUDGET, "seed": seed, "stop_on_violation": True}
    return campaign(out, problem, None, args.workers, **protocol).runs[0].first_falsification


hardware()
warnings.filterwarnings("ignore", module="GPy|paramz")
searches = [column for column in args.columns if column != "rate"]
head("scenario", "violating", *(c if c == "sbtg" else f"`{c}`" for c in searches))
means = {column: [] for column in searches}
for name in args.scenarios:
    cells = []
    for column in searches:
        counts = [effort(name, column, seed) for seed in range(SEEDS)]
        means[column].append(statistics.mean(count or BUDGET for count in counts))
        found = SEEDS - counts.count(None)
        cells.append(f"{means[column][-1]:.1f}" + (f" ({found})" if None in counts else ""))
    row(name, f"{violating(name)} of {DRAWS}" if "rate" in args.columns else None, *cells)
row("geometric mean", "", *(f"{statistics.geometric_mean(m):.1f}" for m in means.values()))
