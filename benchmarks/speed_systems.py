"""The time of a simulation, beside the real AeroBench, and what the framework adds to it."""

import os

import numpy as np
from common import best_times, hardware, head, parser, row

import sbtg
from specifications import STL
from systems.f16 import F16, AeroBench

MODELS = (
    ("chasing cars", "cc1", (1, 2)),
    ("transmission", "at1", (1, 2)),
    ("steam condenser", "sc", (1, 2)),
    ("magnet", "nn", (1, 2)),
    ("fuel control", "afc29", (2,)),
    ("pacemaker", "pm", (1, 2)),
)

flags = parser(__doc__)
flags.add_argument("--aerobench", default=os.environ.get("AEROBENCH"), help="its checkout")
args = flags.parse_args()
timing = (1, 0.01) if args.quick else (10, 0.3)
hardware()
head("what", "time", "ratio")

inputs, ours = sbtg.Inputs(static={"roll": 0.8, "pitch": -1.2, "yaw": -0.8}), F16()
flights = [lambda: ours.simulate(inputs)["nz"]]  # which it computes only on demand
if args.aerobench:
    real = AeroBench(args.aerobench)
    from aerobench.examples.gcas.gcas_autopilot import GcasAutopilot
    from aerobench.run_f16_sim import run_f16_sim

    start = [values[0] for values in ours.simulate(inputs).outputs.values()][:13]
    flights.append(lambda: real.simulate(inputs))
    flights.append(lambda: run_f16_sim(start, 15, GcasAutopilot(init_mode="roll"), 1 / 30))
flights[0]()
own, *theirs = best_times(flights, *timing)
row("F16", f"{own * 1e3:.3f} ms", None)
for name, seconds in zip(
    ("AeroBench, same outputs", "AeroBench, without Nz"), theirs, strict=False
):
    row(name, f"{seconds * 1e3:.0f} ms", f"{seconds / own:.0f}")
if not theirs:
    row("AeroBench is absent; see --aerobench", None, None)

search = {
    "optimizer": sbtg.UniformRandom(),
    "options": sbtg.Options(budget=10 if args.quick else 300),
}
for model, name, instances in MODELS[:2] if args.quick else MODELS:
    for instance in instances:
        problem = sbtg.load_problem(name, instance=instance)
        runs = [sbtg.falsify(problem, **search).runs[0] for _ in range(timing[0] // 2 + 2)]
        seconds = min(run.simulation_seconds / run.evaluations for run in runs)
        row(f"{model}, instance {instance}, with its inputs", f"{seconds * 1e3:.2f} ms", None)

times, heights = np.arange(451) / 30, np.linspace(1, 2, 451)


@sbtg.system(static={"a": (0, 1), "b": (0, 1), "c": (0, 1)})
def idle(inputs):
    return sbtg.Trace(times, {"altitude": heights})


budget, requirement = 100 if args.quick else 10_000, STL("always[0,15] altitude > 0")
options = sbtg.Options(budget=budget)
[seconds] = best_times(
    [lambda: sbtg.falsify(idle, requirement, sbtg.UniformRandom(), options)], *timing
)
row(
    "the framework, with trace and monitor, an evaluation", f"{seconds / budget * 1e6:.0f} µs", None
)
