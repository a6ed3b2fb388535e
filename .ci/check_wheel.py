"""Check the main job's record, which `.ci/wheel` made here, and try every problem if asked to."""

import sys
from importlib import metadata
from pathlib import Path

from typer.testing import CliRunner

import sbtg
from sbtg.cli.app import main

assert Path(sbtg.__file__).is_relative_to(sys.prefix), "sbtg was not imported from the wheel"

[run] = sbtg.load("f16").runs
assert (run.finished, run.evaluations, run.failed) == (True, 5000, 0), run
assert run.falsified, run
# The true share is 0.021. The margin is wide, since a 95% interval may miss it.
assert 0.01 < run.volume.estimate < 0.04, run.volume
assert run.volume.lower <= run.volume.estimate <= run.volume.upper < 0.1, run.volume
assert sbtg.replay("f16").agrees
assert "altitude" in Path("f16/report.html").read_text(encoding="utf-8")

problems = []
if "--every-problem" in sys.argv:
    problems = sorted(metadata.entry_points(group="sbtg.problems").names)
    assert "at1" in problems, problems
for problem in problems:
    # The command itself, but in this process, which spares each problem the imports.
    out = f"short/{problem}"
    flags = ["--optimizer", "uniform", "--budget", "3", "--out", out]
    answer = CliRunner().invoke(main, ["run", problem, *flags], catch_exceptions=False)
    assert answer.exit_code == 0, answer.output
    [short] = sbtg.load(out).runs
    assert (short.finished, short.evaluations, short.failed) == (True, 3, 0), (problem, short)

others = f", and so did all {len(problems)} built-in problems" if problems else ""
print(f"the main job ran{others}. Its volume is {run.volume}")
