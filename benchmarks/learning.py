"""What `learn_from` saves after a partial fix, and what it costs when the record misleads.

The record is a default run on the version before the fix. The misleading one is the same with its
robustness reversed, so that it points to the safest inputs. A miss counts as the budget.
"""

import statistics

import numpy as np
from common import hardware, head, parser, row
from hard_problems import TIMES, bell, cube, point, spot, spring
from studies import Study

import sbtg

RECORD, BUDGET = 200, 300
KINDS = ("no record", "the earlier record", "a misleading one")


def f16(fixed):
    """The recovery starts higher."""
    return sbtg.load_problem("f16", altitude=2338.4 if fixed else 2300)


def two_faults(fixed):
    """The deeper of two basins is filled in."""

    @sbtg.system(**cube(4))
    def system(inputs):
        x = point(inputs)
        first, second = (
            bell(x, np.array(c), 0.22) for c in ([0.2, 0.3, 0.8, 0.3], [0.8, 0.7, 0.3, 0.6])
        )
        return sbtg.Trace([0], {"load": [(0.7 if fixed else 1.3) * first + 1.05 * second]})

    return sbtg.Problem(system, "load < 1")


def valley(fixed):
    """The violating set shrinks, and moves a little."""

    @sbtg.system(**cube(8))
    def system(inputs):
        offsets = (point(inputs) - spot(8, 21) - 0.03 * fixed) * np.geomspace(1, 3, 8)
        return sbtg.Trace([0], {"error": [np.linalg.norm(np.cumsum(offsets))]})

    return sbtg.Problem(system, f"error > {0.15 if fixed else 0.4}")


def resonance(fixed):
    """A damper is added to the worse of two modes."""

    @sbtg.system(
        static={"frequency": (0.5, 8), "size": (0.5, 1), "mass": (0.8, 1.2), "sweep": (-0.05, 0.05)}
    )
    def system(inputs):
        given = inputs.static
        force = given["size"] * np.sin((given["frequency"] + given["sweep"] * TIMES) * TIMES)
        slow = spring(force, 2 / given["mass"], 0.15 if fixed else 0.04)
        return sbtg.Trace(TIMES, {"place": slow + 0.55 * spring(force, 5.5 / given["mass"], 0.04)})

    return sbtg.Problem(system, "always abs(place) < 6.5")


def jolts(fixed):
    """The integrator of a saturating controller gets a limit."""
    events = sbtg.Events(count=3, time=(0, 14), gap=1, size=(0.2, 1), lasts=(0.3, 1.7))

    @sbtg.system(static={"jolts": events, "gain": (1.3, 2.7)}, horizon=20)
    def system(inputs):
        pushes = sum(
            each["size"]
            * np.clip(
                10 * (each["lasts"] / 2 - np.abs(TIMES - each["time"] - each["lasts"] / 2)), 0, 1
            )
            for each in inputs.static["jolts"]
        )
        levels, integral, valve, most = [0.0], 0.0, 0.0, 0.8 if fixed else 3
        for push in pushes[:-1].tolist():
            integral = min(max(integral + 0.05 * levels[-1], -most), most)
            wanted = min(max(1.5 * levels[-1] + inputs.static["gain"] * integral, -1.2), 0.8)
            valve += 0.2 * (wanted - valve)
            levels.append(levels[-1] + 0.05 * (push - valve))
        return sbtg.Trace(TIMES, {"level": levels})

    return sbtg.Problem(system, "always level > -0.775")


def cars(fixed):
    """The gaps that are demanded of the chasing cars are shorter."""
    gaps = " and ".join(f"y{k + 1} - y{k} > {7.4 if fixed else 7.8}" for k in range(1, 5))
    return sbtg.Problem(sbtg.load_problem("ccx").system, f"always[0,50] ({gaps})")


SYSTEMS = {each.__name__: each for each in (f16, two_faults, valley, resonance, jolts, cars)}


def efforts(name, budget, seed):
    """The simulations to the first violation after the fix, for each of the `KINDS`."""
    options = sbtg.Options(budget=min(RECORD, budget), seed=1000 + seed)
    earlier = sbtg.falsify(SYSTEMS[name](fixed=False), options=options)
    reversed_ = earlier.to_pandas().assign(robustness=lambda table: -table["robustness"])
    counts = []
    for record in (None, earlier, reversed_):
        options = sbtg.Options(budget=budget, seed=seed, stop_on_violation=True, learn_from=record)
        counts.append(
            sbtg.falsify(SYSTEMS[name](fixed=True), options=options).best.first_falsification
            or budget
        )
    return counts


if __name__ == "__main__":
    args = parser(__doc__).parse_args()
    study, means = Study(args, "learning"), []
    hardware()
    head("system", "the fix", *KINDS)
    for name, system in list(SYSTEMS.items())[: 1 if args.quick else None]:
        budget, runs = (60, 1) if args.quick else (BUDGET, 10)
        means.append(study.run(efforts, (name, budget), runs).mean(axis=0))
        row(name.replace("_", " "), system.__doc__, *(f"{mean:.1f}" for mean in means[-1]))
    row(
        "geometric mean",
        "",
        *(f"{statistics.geometric_mean(c):.1f}" for c in zip(*means, strict=True)),
    )
