"""What the checks on a simulator catch, and how often they raise a false alarm."""

import collections
import contextlib
import json
import sqlite3
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from common import hardware, head, parser, row
from faulty_simulators import BEYOND_REACH, FAULTS, REQUIREMENT, Plant

import sbtg

EXAMPLES = Path(__file__).parents[1] / "docs" / "examples"
BUDGET = 300
# A quarter violates and the fault hides it; or nothing violates, and the fault invents some.
PLANTS = ((-0.25, 1), (0.1, -1))


def cut_short(out):
    """Leave the record as a kill among the draws would have."""
    with contextlib.closing(sqlite3.connect(out / "record.sqlite")) as store, store:
        store.execute("DELETE FROM evaluations WHERE number > 250")
        for table in ("summaries", "conclusions"):
            store.execute(f"DELETE FROM {table}")


def outcome(make, plant, workers, seed):
    case, out = make(plant), plant.folder / "out"
    options = sbtg.Options(budget=BUDGET, workers=workers, seed=seed, out=out)
    result = sbtg.falsify(case.system, REQUIREMENT, options=options)
    if case.change:
        if case.killed:
            cut_short(out)
        case.change()
        try:
            budget = None if case.killed else BUDGET + 50
            result = sbtg.resume(out, case.system, budget=budget, workers=workers)
        except sbtg.InputError:
            return "refused"
    volume = result.volume
    if "was reproduced" in str(result) and not plant.violates(result.best.best_input):
        return "FALSE COUNTEREXAMPLE"
    if volume.upper is None:
        return "no bound"
    if case.noise and len(set(noise := case.noise.read_text().split())) < len(noise) - 1:
        return "COPIED NOISE"
    holds = volume.lower <= plant.share <= volume.upper
    return "true bound" if holds else "FALSE BOUND"


def faults(table, seeds, all_workers):
    head("fault", *(f"on {workers} worker{'s' * (workers > 1)}" for workers in all_workers))
    for name, make in table.items():
        cells = []
        for workers in all_workers:
            found = collections.Counter()
            for seed in range(seeds):
                for offset, sign in PLANTS:
                    with tempfile.TemporaryDirectory() as folder:
                        found[outcome(make, Plant(offset, sign, Path(folder)), workers, seed)] += 1
            cells.append(", ".join(f"{kind} {count}" for kind, count in found.most_common()))
        row(name, *cells)


def sensor(noise):
    @sbtg.system(static={"gap": (0, 1)}, stochastic=True)
    def plant(inputs):
        return sbtg.Trace([0], {"margin": [inputs.static["gap"] + noise(inputs)]})

    return sbtg.Problem(plant, "margin > 0")


def tank_fmu(folder):
    build = ["pythonfmu", "build", "-f", EXAMPLES / "tank_model.py", "-d", folder]
    subprocess.run([sys.executable, "-m", *build], check=True)
    signals = {"inflow": sbtg.Signal((0, 2), points=5)}
    tank = sbtg.FMU(Path(folder, "Tank.fmu"), static={"start": (0, 1)}, signals=signals, horizon=10)
    return sbtg.Problem(tank, "always level < 3.5")


def sound_problems(folder, quick):
    """Each with its number of runs."""
    own = np.random.default_rng()
    yield "random, with its seed", sensor(lambda inputs: inputs.rng.normal(0.2, 0.1)), 20
    yield "random, ignoring its seed", sensor(lambda _: own.normal(0.2, 0.1)), 20
    yield "a coin, ignoring its seed", sensor(lambda _: -2.0 * (own.random() < 0.02)), 20
    yield "himmelblau", sbtg.load_problem("himmelblau"), 20
    if quick:
        return
    yield "f16", sbtg.load_problem("f16"), 20
    for name in ("at1", "cc1", "sc", "nn", "afc29", "pm"):
        yield name, sbtg.load_problem(name), 10
    ode = sbtg.load_problem(f"{EXAMPLES / 'tank_ode.py'}:tank")
    yield "an ODE", ode, 16
    yield "an FMU", tank_fmu(folder), 12
    yield "a program", sbtg.load_problem(EXAMPLES / "tank_program.toml"), 12


@contextlib.contextmanager
def counting(system):
    """The simulations that begin in this process, however they are called."""
    calls, kind = [], type(system)
    simulate = kind.simulate
    kind.simulate = lambda *arguments: calls.append(None) or simulate(*arguments)
    try:
        yield calls
    finally:
        kind.simulate = simulate


def false_alarms(quick):
    head("sound simulator", "runs", "on 2 workers", "false alarms", "most repeats", "most calls")
    with tempfile.TemporaryDirectory() as folder:
        for name, problem, runs in sound_problems(folder, quick):
            alarms, repeats, counts, runs = 0, [], [], 1 if quick else runs
            for seed in range(runs):
                options = sbtg.Options(budget=BUDGET, seed=seed, workers=1 + (seed % 4 == 3))
                with (
                    counting(problem.system)
                    if options.workers == 1
                    else contextlib.nullcontext([]) as calls
                ):
                    result = sbtg.falsify(problem, options=options)
                exported = json.loads(result.export("json"))
                alarms += not exported["confirmed"] or result.volume.upper is None
                repeats.append(exported["runs"][0]["phases"].count("confirmation"))
                counts.append(len(calls))
            row(name, runs, runs // 4, alarms, max(repeats), max(counts))


if __name__ == "__main__":
    flags = parser(__doc__)
    flags.add_argument("parts", nargs="*", help="faults, limits or alarms; by default all")
    flags.add_argument("--seeds", type=int, default=3)
    args = flags.parse_args()
    warnings.simplefilter("ignore")
    hardware()
    parts = args.parts or ["faults", "limits", "alarms"]
    if "faults" in parts:
        in_quick = {name: make for name, make in FAULTS.items() if "program" not in name}
        in_quick.pop("files: a function's scratch file is shared")
        faults(*((in_quick, 1, [1]) if args.quick else (FAULTS, args.seeds, [1, 4])))
    if "limits" in parts and not args.quick:
        faults(BEYOND_REACH, args.seeds, [1, 4])
    if "alarms" in parts:
        false_alarms(args.quick)
