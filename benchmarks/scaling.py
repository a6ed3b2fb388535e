"""What a longer run and recording cost, and what more workers gain. Run it on an idle machine."""

import resource
import statistics
import subprocess
import sys
import tempfile
import time

from common import hardware, head, parser, row

import sbtg
from specifications import STL
from systems.functions import himmelblau

flags = parser(__doc__)
flags.add_argument("parts", nargs="*", default=["budget", "recording", "sleeping", "runs"])
flags.add_argument("--beside", help="another version's Python, to compare CPU times with")
flags.add_argument("--rounds", type=int, default=15, help="of that comparison")
args = flags.parse_args()
f16 = sbtg.load_problem("f16")


@sbtg.system(static={"x": (-5, 5), "y": (-5, 5)})
def sleeper(inputs):
    time.sleep(0.001 if args.quick else 0.1)
    return sbtg.Trace([0], {"value": [himmelblau(**inputs.static)]})


def timed(problem, optimizer, budget, **options):
    """Wall time, the workers' start included."""
    began, settings = (
        time.perf_counter(),
        sbtg.Options(budget=30 if args.quick else budget, **options),
    )
    sbtg.falsify(problem, optimizer=optimizer, options=settings)
    return time.perf_counter() - began


def cpu_time(budget, seed):
    began = time.process_time()
    sbtg.falsify(f16, options=sbtg.Options(budget=30 if args.quick else budget, seed=seed))
    return time.process_time() - began


def command_cpu_time(python, budget):
    """That of the whole command, its start included."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [python, "-P", "-m", "sbtg", "run", "f16", "--budget", str(budget)]
    subprocess.run(command, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def compare(name, first, second):
    row(name, f"{first:.2f} s", f"{second:.2f} s", f"{first / second:.2f}")


hardware()
timed(f16, sbtg.PartX(), 100)
head("job", "first", "second", "ratio")
if args.beside:
    for budget in (1000, 5000):
        pythons = sys.executable, args.beside
        rounds = [
            [command_cpu_time(python, budget) for python in pythons] for _ in range(args.rounds)
        ]
        name = f"CPU of `sbtg run f16 --budget {budget}`: this version, and the other"
        compare(name, *map(statistics.median, zip(*rounds, strict=True)))
if "budget" in args.parts:
    short = statistics.median(cpu_time(5000, seed) for seed in range(3))
    compare("CPU of Part-X on the F-16: 50,000 evaluations, and 5,000", cpu_time(50_000, 0), short)
if "recording" in args.parts:
    with tempfile.TemporaryDirectory() as out:
        recorded = timed(f16, sbtg.UniformRandom(), 250_000, out=out)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # Linux counts kilobytes
    name = f"250,000 uniform F-16 flights: recorded ({peak:.0f} MB), and not"
    compare(name, recorded, timed(f16, sbtg.UniformRandom(), 250_000))
if "sleeping" in args.parts:
    problem, many = sbtg.Problem(sleeper, STL("value > 0")), 2 if args.quick else 8
    times = [timed(problem, sbtg.PartX(), 2000, workers=workers) for workers in (1, many)]
    compare(f"Part-X, 2,000 sleeps of 100 ms: 1 worker, and {many}", *times)
if "runs" in args.parts:
    times = [timed(f16, sbtg.PartX(), 5000, runs=10, workers=workers) for workers in (1, 2)]
    compare("Part-X, ten F-16 runs of 5,000: 1 worker, and 2", *times)
