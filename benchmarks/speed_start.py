"""The time of a first run, which compiles, and of later ones, beside an earlier release's.

python benchmarks/speed_start.py --release /path/to/that/release/.venv/bin/python
"""

import os
import re
import statistics
import sys
import tempfile
from pathlib import Path

import common
from processes import cost

README = Path(__file__).parents[1] / "README.md"


def jobs(folder, quick):
    """The README's first example, and the two commands of `make run`."""
    example = folder / "example.py"
    code = re.search(r"```python\n(.*?)```", README.read_text("utf-8"), re.DOTALL)[1]
    # Earlier releases take no formula as a string.
    example.write_text(
        "from specifications import STL\n" + re.sub('("always.*?")', r"STL(\1)", code)
    )
    if quick:
        return {"`sbtg --help`": ["-m", "sbtg", "--help"]}
    run = ["run", "f16", "--set", "altitude=2300", "--budget", "5000", "--out", "record"]
    return {
        "the README's example": [example],
        "`sbtg run f16`": ["-m", "sbtg", *run],
        "`sbtg report`": ["-m", "sbtg", "report", "record"],
    }


def cold_and_warm(pythons, quick):
    """Each job's seconds for each interpreter. They take turns, so that drift hits all alike.

    The report follows the run and shares its cache, as in `make run`.
    """
    seconds = {}
    with tempfile.TemporaryDirectory() as scratch:
        for state in ("cold", "warm"):
            for name, arguments in jobs(Path(scratch), quick).items():
                for number, python in enumerate(pythons):
                    folder = Path(scratch, str(number), state)
                    folder.mkdir(parents=True, exist_ok=True)
                    cache = folder.parent / ("example" if "README" in name else "f16")
                    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
                    spent = cost([python, *arguments], folder, environment).elapsed
                    seconds.setdefault((name, state), []).append(spent)
    return seconds


def main():
    parser = common.parser(__doc__)
    parser.add_argument("--release", type=Path, help="the interpreter of the release to compare")
    parser.add_argument("--rounds", type=int, default=3, help="the median of so many is reported")
    args = parser.parse_args()
    if not args.release:
        print("No --release was given, so there is nothing to compare with.")
    pythons = [sys.executable, *([args.release.absolute()] if args.release else [])]
    rounds = [cold_and_warm(pythons, args.quick) for _ in range(1 if args.quick else args.rounds)]

    common.hardware()
    common.head("job", "cache", "seconds", "the release's", "ratio")
    for key in rounds[0]:
        ours, *others = map(statistics.median, zip(*(each[key] for each in rounds), strict=True))
        theirs = others[0] if others else None
        ratio = ours / theirs if theirs else None
        common.row(*key, f"{ours:.2f}", common.show(theirs, ".2f"), common.show(ratio, ".2f"))


if __name__ == "__main__":
    main()
