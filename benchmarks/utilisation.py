"""How busy the workers are, with simulations that sleep for a log-normal time with a mean of 2 s.

The time runs from the first simulation's start to the last one's end. No scheduler can be busy for
all of it, since the run ends with its slowest simulation. So beside each figure stands that of an
ideal one, which hands out the same simulations in the same order with no delay at all.

`slurm` needs sbatch and srun, and the `dask` extra. It starts a job like the manual's.
"""

import heapq
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from common import hardware, head, parser, row

import sbtg
from systems.functions import himmelblau

REQUIREMENTS = {"found": "value > 0", "none": "value > -100"}
# An idle Dask worker spends a twentieth of a core on watching itself, and these share few cores.
JOB = """#!/bin/bash
export DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED=False
export DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL=1s
export DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL=10s
export DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__GIL__ENABLED=False
export DASK_DISTRIBUTED__WORKER__MEMORY__MONITOR_INTERVAL=10s
dask scheduler --host {host} --port {port} --no-dashboard &
srun --overcommit --ntasks={workers} dask worker tcp://{host}:{port} --host {host} \\
    --nthreads 1 --no-nanny --no-dashboard &
{command}
"""


def sleeper(log, mean, sigma):
    @sbtg.system(static={"x": (-5, 5), "y": (-5, 5)})
    def plant(inputs):
        began = time.time()
        rng = np.random.default_rng(zlib.crc32(repr(inputs.static).encode()))
        time.sleep(mean * rng.lognormal(-(sigma**2) / 2, sigma))
        with open(log, "a") as file:
            file.write(f"{began} {time.time()}\n")
        return sbtg.Trace([0], {"value": [himmelblau(**inputs.static)]})

    return plant


def busy(log, workers):
    """The share of the workers' time that went on simulations; and an ideal scheduler's."""
    began, ended = np.array(sorted(np.loadtxt(log).tolist())).T
    free = [0.0] * workers
    for seconds in ended - began:
        heapq.heapreplace(free, free[0] + seconds)
    work = (ended - began).sum() / workers
    return work / (ended.max() - began.min()), work / max(free)


def measure(args, place, workers, executor=None):
    """A row for each spread and requirement. The seed changes the points, and so their lengths."""
    budget, mean = (40, 0.02) if args.quick else (1000, 2.0)
    for sigma in args.sigmas:
        found = []
        for seed in range(args.runs):
            requirement = list(REQUIREMENTS.values())[seed % 2]
            with tempfile.TemporaryDirectory(dir=args.out) as folder:
                log = Path(folder, "log").resolve()
                where = {"executor": executor} if executor else {"workers": workers}
                options = sbtg.Options(
                    budget=budget, seed=seed, asynchronous=True, out=Path(folder, "out"), **where
                )
                sbtg.falsify(sleeper(log, mean, sigma), requirement, options=options)
                found.append(busy(log, workers))
        row(place, workers, sigma, *(f"{share:.0%}" for share in np.mean(found, axis=0)))


def on_threads(args, workers):
    with ThreadPoolExecutor(workers) as executor:
        measure(args, "threads", workers, executor)


def on_dask(args, workers):
    from distributed import Client

    with Client(args.scheduler, timeout=300) as client:
        client.wait_for_workers(workers)
        # Each worker takes a second of a core to load the monitor, which is then at hand.
        warming = sbtg.Options(budget=2 * workers, executor=client)
        sbtg.falsify(sleeper(os.devnull, 1.0, 0.0), REQUIREMENTS["none"], "uniform", warming)
        measure(args, "Dask under SLURM", workers, client)
        client.shutdown()


def under_slurm(args, workers):
    if not shutil.which("sbatch"):
        sys.exit("SLURM is absent: this needs sbatch and srun.")
    address = {"host": args.host, "port": 8786 + workers}
    flags = ["--scheduler", "tcp://{host}:{port}".format(**address), "--counts", workers]
    flags += ["--runs", args.runs, "--out", args.out.resolve(), "--sigmas", *args.sigmas]
    command = shlex.join(map(str, [sys.executable, __file__, *flags, *["--quick"] * args.quick]))
    with tempfile.TemporaryDirectory(dir=args.out) as folder:
        Path(folder, "job.sh").write_text(JOB.format(workers=workers, command=command, **address))
        submit = ["sbatch", "--wait", "--overcommit", f"--ntasks={workers}", "--output=out"]
        path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
        submit += ["--error=errors", "job.sh"]
        subprocess.run(submit, cwd=folder, env=os.environ | path, stdout=subprocess.DEVNULL)
        print(Path(folder, "out").read_text() or Path(folder, "errors").read_text(), end="")


PLACES = {
    "processes": lambda args, workers: measure(args, "processes", workers),
    "threads": on_threads,
    "slurm": under_slurm,
}

if __name__ == "__main__":
    flags = parser(__doc__)
    flags.add_argument(
        "places", nargs="*", default=["processes", "threads"], help=", ".join(PLACES)
    )
    flags.add_argument("--counts", nargs="+", type=int, default=[32, 64], help="of workers")
    flags.add_argument("--sigmas", nargs="+", type=float, default=[0.5, 1.0])
    flags.add_argument("--runs", type=int, default=2, help="every other one finds no violation")
    flags.add_argument("--host", default="127.0.0.1", help="the address that Dask listens on")
    flags.add_argument("--scheduler", help="measure on this Dask cluster, and then end it")
    args = flags.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    if args.scheduler:
        sys.exit(on_dask(args, *args.counts))
    hardware()
    head("on", "workers", "σ", "busy", "an ideal scheduler")
    for name in args.places:
        for count in [2] if args.quick else args.counts:
            PLACES[name](args, count)
