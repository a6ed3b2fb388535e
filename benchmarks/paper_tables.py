"""The Part-X paper's Tables 1 to 3 and partition figures, with the default beside them."""

import numpy as np
from common import campaign, folder, hardware, head, parser, row

import sbtg

# Violating shares from an 8000 × 8000 midpoint grid.
TRUTH = {"rosenbrock": 0.407099, "goldstein-price": 0.076190, "himmelblau": 0.176496}
TABLES = {
    "1": sbtg.PartX.paper(rounds=10, round_size=100),
    "2": sbtg.PartX.paper(rounds=10, round_size=500),
    "3": sbtg.PartX.paper(rounds=20, round_size=500),
    "default": sbtg.PartX(),
}


def absolute_volumes(partition):
    shares = [partition.label_volume, *map(partition.quantile_volume, (0.5, 0.95, 0.99))]
    return partition.box_volume * np.array(shares)


flags = parser(__doc__)
flags.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
flags.add_argument("--runs", type=int, default=50)
args = flags.parse_args()
runs, budget = (2, 60) if args.quick else (args.runs, 5000)

hardware()
print("Volumes are absolute, as in the paper: the mean over the runs ± its standard error.")
head("table", "function", "by labels", "q = 0.5", "q = 0.95", "q = 0.99", "share", "bias", "RMSE")
for table in args.tables:
    for name, truth in TRUTH.items():
        out = folder(args, "paper", f"{table}-{name}")
        problem = sbtg.load_problem(name)
        result = campaign(out, problem, TABLES[table], args.workers, runs=runs, budget=budget)
        volumes = np.array([absolute_volumes(run.partition) for run in result.runs])
        spread = volumes.std(axis=0, ddof=1) / np.sqrt(runs)
        errors = np.array([run.volume.estimate for run in result.runs]) / truth - 1
        row(
            table,
            name,
            *(
                f"{mean:.4f} ± {error:.4f}"
                for mean, error in zip(volumes.mean(0), spread, strict=True)
            ),
            f"{result.statistics.volume.mean:.6f}",
            f"{errors.mean():+.3%}",
            f"{np.sqrt(np.mean(errors**2)):.3%}",
        )
        sbtg.plots.partition(result, run=0).savefig(out / "partition.png", dpi=120)
