"""How often an end of the interval is wrong when the violating simulations are the slowest.

Each campaign is a chain of three short jobs on eight workers. A job is ended by its time limit, or
killed at a random moment, and the next resumes it. A campaign counts as wrong if any interval was
that a job returned, or that its record showed after a kill. For comparison, the last column bounds
the draws that had ended with the exact binomial interval, as if their order did not matter.
"""

import _thread
import contextlib
import itertools
import signal
import tempfile
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from common import hardware, head, parser, row
from scipy import stats
from studies import Study

import sbtg

WORKERS, JOBS, SECONDS = 8, 3, 0.6
QUICK, SLOW = 0.005, 0.3
# The share of thin stripes, which no model can learn; and a disc that models do learn.
FUNCTIONS = {"stripes": (0.1, 0.0), "stripes and a disc": (0.03, 0.15)}


def plant(stripes, radius):
    @sbtg.system(static={"a": (0, 1), "b": (0, 1)})
    def simulate(inputs):
        a, b = inputs.static["a"], inputs.static["b"]
        on_a_stripe = (7919 * a + 104_729 * b) % 1 < stripes
        margin = -1e-3 if on_a_stripe else np.hypot(a - 0.4, b - 0.5) - radius
        time.sleep(SLOW if margin < 0 else QUICK)
        return sbtg.Trace([0], {"margin": [margin]})

    return sbtg.Problem(simulate, "margin > 0")


def true_share(stripes, radius):
    return 1 - (1 - stripes) * (1 - np.pi * radius**2)


@contextlib.contextmanager
def killed_after(seconds):
    timer = threading.Timer(seconds, _thread.interrupt_main)
    with contextlib.suppress(KeyboardInterrupt):
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()
            time.sleep(0)


def naive_upper(result):
    table = result.to_pandas().query("phase == 'certification'")
    violations = int((table.verdict == "violated").sum())
    return stats.binomtest(violations, len(table)).proportion_ci().high if len(table) else 1.0


def campaign(name, asynchronous, seed):
    """The highest lower bound that it showed, the lowest upper one, the last, and the naive one."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    problem, rng = plant(*FUNCTIONS[name]), np.random.default_rng(seed)
    # In batches, so slow a search would take all of the time.
    optimizer, certify = ("partx", 0.99) if asynchronous and seed % 2 else ("uniform", 1.0)
    first = {"budget": 3000, "seed": seed, "asynchronous": asynchronous, "certify": certify}
    results = []
    with tempfile.TemporaryDirectory() as out:
        for _ in range(JOBS):
            kills, threads = rng.random() < 0.5, ThreadPoolExecutor(WORKERS)
            job = {"executor": threads, "time_limit": None if kills else SECONDS}
            with (
                contextlib.suppress(sbtg.RunError),  # no simulation has ended yet
                killed_after(rng.uniform(0.3, 1) * SECONDS if kills else 1e3),
            ):
                if Path(out, "record.sqlite").exists():
                    sbtg.resume(out, problem, **job)
                else:
                    sbtg.falsify(problem, None, optimizer, sbtg.Options(out=out, **first, **job))
            threads.shutdown(wait=False, cancel_futures=True)
            results += [sbtg.load(out)] if Path(out, "record.sqlite").exists() else []
    volumes = [each.volume for each in results if each.volume and each.volume.upper is not None]
    lowers, uppers = [0, *(v.lower for v in volumes)], [1, *(v.upper for v in volumes)]
    return max(lowers), min(uppers), len(volumes), min(map(naive_upper, results), default=1.0)


def main(args):
    study, runs = Study(args, "slow-violations"), 1 if args.quick else args.runs
    wrong = "lower bound wrong", "upper bound wrong", "naive upper bound wrong"
    head("function", "asynchronous", "true share", "runs", "intervals", "median upper", *wrong)
    counts = []
    for name, asynchronous in itertools.product(FUNCTIONS, (True, False)):
        share, found = true_share(*FUNCTIONS[name]), study.run(campaign, (name, asynchronous), runs)
        lower, upper, intervals, naive = found.T
        errors = np.sum(lower > share), np.sum(upper < share), np.sum(naive < share)
        counts.append((runs, int(intervals.sum()), *errors))
        cells = f"{share:.3g}", *counts[-1][:2], f"{np.median(upper):.3g}"
        row(name, "yes" if asynchronous else "no", *cells, *errors)
    total, intervals, *errors = np.sum(counts, axis=0)
    row("all", None, None, total, intervals, None, *(f"{n} ({n / total:.1%})" for n in errors))


warnings.simplefilter("ignore")
if __name__ == "__main__":
    flags = parser(__doc__)
    flags.add_argument("--runs", type=int, default=250, help="for each row")
    hardware()
    main(flags.parse_args())
