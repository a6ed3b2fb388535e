"""The Part-X paper's F-16 table: 8 altitudes, 50 runs of 5,000 evaluations at each."""

import time
from statistics import median

from common import campaign, folder, hardware, head, parser, row, show

import sbtg

ALTITUDES = (2300, 2338, 2338.2, 2338.4, 2338.5, 2338.6, 2350, 2400)
OPTIMIZERS = {
    "partx": sbtg.PartX(),
    "partx-paper": sbtg.PartX.paper(initial_samples=30, rounds=20, round_size=500),
    "uniform": sbtg.UniformRandom(),
}

flags = parser(__doc__)
flags.add_argument("--optimizers", nargs="+", choices=OPTIMIZERS, default=list(OPTIMIZERS))
flags.add_argument("--altitudes", nargs="+", type=float, default=ALTITUDES)
flags.add_argument("--runs", type=int, default=50)
args = flags.parse_args()
altitudes, runs, budget = ((2300,), 2, 100) if args.quick else (args.altitudes, args.runs, 5000)

hardware()
for name in args.optimizers:
    head(
        name, "falsified", "mean simulations", "least robustness", "volume", "± s.e.", "upper bound"
    )
    began, spent = time.perf_counter(), 0.0
    for altitude in altitudes:
        problem = sbtg.load_problem("f16", altitude=float(altitude))
        out = folder(args, "f16", f"{name}-{altitude:g}")
        result = campaign(out, problem, OPTIMIZERS[name], args.workers, runs=runs, budget=budget)
        figures = result.statistics
        bounds = [run.volume.upper for run in result.runs if run.volume.upper is not None]
        spent += sum(run.total_seconds for run in result.runs)
        row(
            f"{altitude:g}",
            f"{figures.falsified}/{runs}",
            show(figures.mean_simulations, ".0f"),
            f"{figures.min_robustness:.3f}",
            f"{figures.volume.mean:.3g}",
            f"{figures.volume.standard_error:.1g}",
            f"{median(bounds):.3g}" if bounds else None,
        )
    waited = time.perf_counter() - began
    print(
        f"\n{name}: the runs took {spent / 60:.1f} minutes in all, and this call {waited / 60:.1f}."
    )
