"""What the benchmark scripts share: their flags, resuming, timing and tables."""

import argparse
import os
import platform
import time
from pathlib import Path

import sbtg


def parser(description):
    flags = argparse.ArgumentParser(description=description)
    flags.add_argument("--quick", action="store_true", help="a small version, to see that it runs")
    flags.add_argument("--out", type=Path, default=Path("results"), help="the folder for records")
    flags.add_argument("--workers", type=int, default=os.cpu_count())
    return flags


def folder(args, *names):
    """Quick runs are kept apart, so that a full run never resumes one."""
    return args.out.joinpath(*(["quick"] if args.quick else []), *names)


def campaign(out, problem, optimizer, workers, **options):
    """Run a campaign, or finish the one that the folder `out` already holds."""
    if (out / "record.sqlite").exists():
        return sbtg.resume(out, problem, optimizer=optimizer, workers=workers)
    settings = sbtg.Options(out=out, workers=workers, **options)
    return sbtg.falsify(problem, optimizer=optimizer, options=settings)


def best_times(functions, rounds, seconds=0.2):
    """Each function's least time for a call. They take turns, so that drift hits all alike."""
    best = [float("inf")] * len(functions)
    for _ in range(rounds):
        for index, function in enumerate(functions):
            calls, began = 0, time.perf_counter()
            while not calls or time.perf_counter() - began < seconds:
                function()
                calls += 1
            best[index] = min(best[index], (time.perf_counter() - began) / calls)
    return best


def row(*cells):
    print(
        "| " + " | ".join("–" if cell is None else str(cell) for cell in cells) + " |", flush=True
    )


def head(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def show(value, style):
    return None if value is None else format(value, style)


def hardware():
    cores, python = os.cpu_count(), platform.python_version()
    print(f"{platform.system()} {platform.machine()}, {cores} cores, Python {python}")
