"""`sbtg check` on two of a long log's 20 columns, beside `pandas.read_csv`, as whole processes."""

import importlib.util
import sys
import tempfile
from pathlib import Path

import common
import numpy as np
from processes import cost

FORMULA = "always (s3 > 3 -> eventually[0,1] s17 < 3)"
STYLES = {"3 decimals": "%.3f", "6 digits": "%.6g", "17 digits": "%.17g"}
# A child's peak of memory starts from its parent's, so the log is never held whole here.
BLOCK = 1000


def write_log(path, rows, style):
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        print("time", *(f"s{column}" for column in range(1, 20)), sep=",", file=file)
        signals = [",".join(style % x for x in row) for row in rng.normal(size=(BLOCK * 10, 19))]
        for first in range(0, rows, BLOCK):
            picks = enumerate(rng.integers(len(signals), size=BLOCK).tolist(), start=first)
            file.writelines(f"{row / 100},{signals[pick]}\n" for row, pick in picks)


def main():
    args = common.parser(__doc__).parse_args()
    if not importlib.util.find_spec("pandas"):
        sys.exit("This benchmark needs pandas: pip install '.[pandas]'")
    common.hardware()
    common.head("numbers", "file, MB", "check, s", "pandas, s", "ratio", "check, MB", "pandas, MB")
    styles = list(STYLES.items())[: 1 if args.quick else None]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        commands = (
            [sys.executable, "-m", "sbtg", "check", FORMULA, path],
            [sys.executable, "-c", "import sys, pandas; pandas.read_csv(sys.argv[1])", path],
        )
        for name, style in styles:
            write_log(path, BLOCK if args.quick else 1_000_000, style)
            # The least of several turns, of which the first may compile.
            turns = [[cost(command) for command in commands] for _ in range(1 if args.quick else 4)]
            (ours, our_memory, _), (theirs, their_memory, _) = np.min(turns, axis=0)
            common.row(
                *(name, f"{path.stat().st_size / 2**20:.0f}", f"{ours:.2f}", f"{theirs:.2f}"),
                *(f"{ours / theirs:.2f}", f"{our_memory:.0f}", f"{their_memory:.0f}"),
            )


if __name__ == "__main__":
    main()
