"""The commands and their flags. Each imports what it needs only when it runs, so help is quick."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from sbtg.cli import console

main = typer.Typer(
    help="Find inputs that make a simulated system violate a requirement, and bound the "
    "probability of a violation.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Folder = Annotated[Path, Argument(metavar="DIR", help="The folder that a run's --out named.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Workers = Annotated[int | None, Option(help="Local worker processes.")]
Timeout = Annotated[float | None, Option(help="Seconds after which a simulation is killed.")]
TimeLimit = Annotated[
    str | None, Option(metavar="TIME", help="End within this time, such as 8h, 90m or 1:30:00.")
]
Asynchronous = Annotated[
    bool | None, Option("--asynchronous", help="Give each worker new inputs as soon as it is free.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Simulate on this Dask cluster.")]
Moved = Annotated[
    str | None,
    Option(help="Where to load the problem from, if it has moved or was passed from Python."),
]
Output = Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Where to write.")]
Fail = Annotated[bool, Option("--fail-on-violation", help="Exit with 1 if a violation is found.")]
Strict = Annotated[bool, Option("--strict", help="Exit with 4 if the answer is inconclusive.")]
Spec = Annotated[
    str | None, Option(help="An STL formula or FILE.stl, in place of the problem's requirements.")
]
Backend = Annotated[str | None, Option(help="The STL monitor. [default: native]")]
Confirm = Annotated[
    bool | None,
    Option(
        "--confirm/--no-confirm",
        help="Repeat a few simulations to check the simulator. "
        "[default: if the run makes random draws for a bound, and does not stop at a violation]",
    ),
]
StartFrom = Annotated[
    Path | None, Option(metavar="PATH", help="A table or a record of cases to try first.")
]
LearnFrom = Annotated[
    Path | None, Option(metavar="PATH", help="A record or a table of results to learn from.")
]
Record = Annotated[
    Path | None,
    Option(metavar="DIR", help="Record in this folder, or continue the record that is there."),
]
Pairs = list[str] | None


def _pair(flag: str, help: str, metavar: str = "NAME=VALUE") -> object:
    return Option(flag, metavar=metavar, help=help)


Reference = Annotated[str, Argument(help="A name from `sbtg list`, FILE.toml or file.py:name.")]
SetOption = Annotated[Pairs, _pair("--set", "Fix a parameter, or search LOWER,UPPER.")]


def _command(function: Callable[..., None]) -> None:
    main.command(function.__name__.rstrip("_"))(console.command()(function))


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        print(f"sbtg {metadata.version('sbtg')}")
        raise typer.Exit


@main.callback()
def _before_any_command(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


@_command
def run(
    problem: Reference,
    settings: SetOption = None,
    spec: Spec = None,
    backend: Backend = None,
    optimizer: Annotated[
        str | None, Option(help="A name or file.py:name. [default: partx]")
    ] = None,
    option: Annotated[Pairs, _pair("--option", "Set an option of the optimizer.")] = None,
    budget: Annotated[int | None, Option(help="Evaluations in each run. [default: 1000]")] = None,
    runs: Annotated[int | None, Option(help="Independent runs. [default: 1]")] = None,
    seed: Annotated[
        str | None, Option(help="The first run's seed, or `fresh` for a new one. [default: 0]")
    ] = None,
    certify: Annotated[
        float | None,
        Option(help="The fraction of the budget for the random draws that give a bound."),
    ] = None,
    aim: Annotated[
        str | None,
        Option(
            help="What the draws are for: a tight upper `bound`, or an `estimate` of how often a "
            "rare violation occurs. [default: bound]"
        ),
    ] = None,
    target: Annotated[
        float | None,
        Option(help="Stop once the probability of a violation is shown to be below or above this."),
    ] = None,
    confirm: Confirm = None,
    start_from: StartFrom = None,
    learn_from: LearnFrom = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    asynchronous: Asynchronous = None,
    timeout: Timeout = None,
    time_limit: TimeLimit = None,
    stop_on_violation: Annotated[
        bool | None, Option("--stop-on-violation", help="End each run at its first violation.")
    ] = None,
    fail: Fail = False,
    strict: Strict = False,
    out: Annotated[Path | None, Option(metavar="DIR", help="Record the campaign here.")] = None,
    as_json: Json = False,
) -> None:
    """Search a problem's inputs for a violation."""
    flags, began = dict(locals()), time.monotonic()
    from sbtg.cli import searching

    result = searching.run(
        problem, settings, spec, backend, optimizer, option, flags, scheduler, as_json, began
    )
    searching.exit_for(result, fail, strict)


@_command
def envelope(
    problem: Reference,
    settings: SetOption = None,
    spec: Spec = None,
    backend: Backend = None,
    target: Annotated[
        float | None,
        Option(
            help="The greatest probability of a violation to accept inside the envelope. "
            "[default: 0.01]"
        ),
    ] = None,
    budget: Annotated[
        int | None, Option(help="The most evaluations to make. [default: 1000]")
    ] = None,
    seed: Annotated[
        str | None, Option(help="The seed, or `fresh` for a new one. [default: 0]")
    ] = None,
    confirm: Confirm = None,
    start_from: StartFrom = None,
    learn_from: LearnFrom = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    asynchronous: Asynchronous = None,
    timeout: Timeout = None,
    time_limit: TimeLimit = None,
    out: Record = None,
    as_json: Json = False,
) -> None:
    """Certify a large, simple set of inputs that seldom violate. It exits with 4 if it cannot."""
    flags, began = dict(locals()), time.monotonic()
    from sbtg.cli import searching

    result = searching.envelope(problem, settings, spec, backend, flags, scheduler, as_json, began)
    searching.exit_for(result, fail=False, strict=False)


@_command
def resume(
    folder: Folder,
    budget: Annotated[
        int | None, Option(help="Extend each run to this many evaluations in all.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    asynchronous: Asynchronous = None,
    timeout: Timeout = None,
    time_limit: TimeLimit = None,
    problem: Moved = None,
    optimizer: Annotated[
        str | None,
        Option(help="Where to load the optimizer from, if it has moved or was passed from Python."),
    ] = None,
    fail: Fail = False,
    strict: Strict = False,
    as_json: Json = False,
) -> None:
    """Finish or extend a recorded campaign. No recorded result is lost."""
    began = time.monotonic()
    from sbtg.cli import searching

    flags: dict[str, object] = {"budget": budget, "workers": 1 if workers is None else workers}
    flags |= {"timeout": timeout, "asynchronous": bool(asynchronous), "time_limit": time_limit}
    result = searching.resume(folder, problem, optimizer, flags, scheduler, as_json, began)
    searching.exit_for(result, fail, strict)


@_command
def report(
    folder: Folder,
    output: Output = None,
    watch: Annotated[
        bool, Option("--watch", help="Keep the page current until the campaign has finished.")
    ] = False,
) -> None:
    """Write one self-contained HTML page, by default DIR/report.html."""
    from sbtg.campaigns.lifecycle import load
    from sbtg.store.reader import find_folder

    if watch:
        from sbtg.cli import watching

        watching.watch(folder, output)
    else:
        print(load(folder).report(output or find_folder(folder) / "report.html"))


@_command
def export(
    folder: Folder,
    format: Annotated[str, Option(help="csv, json, junit, arch or envelope.")] = "csv",
    output: Output = None,
) -> None:
    """Print every evaluation, a JUnit file, ARCH-COMP's results or an envelope's limits."""
    from sbtg.campaigns.lifecycle import load
    from sbtg.support.files import write_text

    text = load(folder).export(format)
    if output and format == "csv" and output.suffix in (".json", ".xml"):
        console.note(f"Warning: {output} will hold CSV. For JSON or JUnit's XML, give --format.")
    if output:
        print(write_text(output, text))
    else:
        typer.echo(text.encode(errors="replace"), nl=False)


@_command
def replay(
    folder: Folder,
    run: Annotated[
        int | None,
        Option(
            min=1, help="The run to take cases from, counted from 1. [default: the least robust]"
        ),
    ] = None,
    problem: Moved = None,
    every: Annotated[
        bool, Option("--all", help="Replay violations from every failure mode.")
    ] = False,
    limit: Annotated[
        int | None, Option(help="With --all, the most violations to replay. [default: 50]")
    ] = None,
    fail: Fail = False,
    strict: Strict = False,
    as_json: Json = False,
) -> None:
    """Simulate the recorded worst case again, or with --all its violations, as after a fix."""
    from sbtg.cli import fixing

    cases = fixing.replay(folder, problem, run, every, limit, as_json)
    fixing.exit_for(cases, fail, strict)


@_command
def shrink(
    folder: Folder,
    budget: Annotated[int, Option(help="The most simulations to make.")] = 200,
    requirement: Annotated[
        str | None,
        Option(help="The requirement whose counterexample to shrink, if there are several."),
    ] = None,
    problem: Moved = None,
    as_json: Json = False,
) -> None:
    """Simplify the recorded counterexample, and name the inputs that are essential to it."""
    from sbtg.cli import fixing

    fixing.shrink(folder, problem, requirement, budget, as_json)


@_command
def mine(
    problem: Reference,
    spec: Annotated[str, Option(help="An STL formula with a parameter.")],
    param: Annotated[
        Pairs,
        _pair(
            "--param",
            "The parameter to mine and its range. NAME=VALUE fixes another parameter.",
            "NAME=LOWER,UPPER",
        ),
    ] = None,
    settings: SetOption = None,
    optimizer: Annotated[str, Option(help="A name or file.py:name.")] = "partx",
    budget: Annotated[int, Option(help="The most evaluations to make.")] = 1000,
    seed: Annotated[str, Option(help="The seed, or `fresh` for a new one.")] = "0",
    workers: Workers = None,
    timeout: Timeout = None,
    out: Record = None,
    as_json: Json = False,
) -> None:
    """Find the tightest threshold or time bound that no simulation violates."""
    from sbtg.cli import fixing

    flags = {"budget": budget, "seed": seed, "workers": workers, "timeout": timeout, "out": out}
    fixing.mine(problem, settings, spec, param, optimizer, flags, as_json)


@_command
def check(
    formula: Annotated[str, Argument(help="In Signal Temporal Logic, or FILE.stl.")],
    trace: Annotated[Path, Argument(metavar="TRACE.csv", help="Columns of time and outputs.")],
    backend: Annotated[str, Option(help="The STL monitor.")] = "native",
    param: Annotated[Pairs, _pair("--param", "Set a parameter of the formula.")] = None,
    time: Annotated[str | None, Option(metavar="COLUMN", help="The column of time.")] = None,
    time_unit: Annotated[
        str | None,
        Option(metavar="UNIT", help="The time column's unit: s, ms, us, ns, min, h or days."),
    ] = None,
    where: Annotated[
        Pairs, _pair("--where", "Keep only the rows with this value.", "COLUMN=VALUE")
    ] = None,
    hold: Annotated[
        bool, Option("--hold", help="Fill an empty cell with the signal's last value.")
    ] = False,
    plot: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="Plot the reason for the verdict, as a .png, .svg or .pdf file."
        ),
    ] = None,
    strict: Strict = False,
    as_json: Json = False,
) -> None:
    """Judge a recorded trace. The exit status is 1 if it violates the formula."""
    from sbtg.cli import checking

    verdict = checking.check(
        formula, trace, backend, param, time, time_unit, where, hold, plot, as_json
    )
    console.exit_for(verdict == "violated", strict and verdict == "inconclusive")


@_command
def assess(
    samples: Annotated[
        Path,
        Argument(
            metavar="SAMPLES.csv",
            help="A table of inputs and robustness values, or a campaign's folder.",
        ),
    ],
    ranges: Annotated[Pairs, _pair("--range", "An input's range.", "NAME=LOWER,UPPER")] = None,
    value: Annotated[str | None, Option(metavar="COLUMN", help="The robustness column.")] = None,
    random: Annotated[
        bool,
        Option(
            "--random",
            help="Assert that the samples are independent and uniform, and that their number was "
            "fixed in advance. Only then is there a bound.",
        ),
    ] = False,
    run: Annotated[int, Option(min=1, help="Which run of a campaign, counted from 1.")] = 1,
    as_json: Json = False,
) -> None:
    """Map where the violations lie, and estimate their share, from samples that you have."""
    from sbtg.cli import assessing

    assessing.assess(samples, ranges, value, random, run, as_json)


@_command
def list_(as_json: Json = False) -> None:
    """List the problems, optimizers and STL back ends."""
    from sbtg.cli import listing

    listing.list_names(as_json)
