"""Check the records that `.ci/wheel` made in this folder: the main job's, and those named."""

import sys
from pathlib import Path

import sbtg

assert Path(sbtg.__file__).is_relative_to(sys.prefix), "sbtg was not imported from the wheel"

[run] = sbtg.load("f16").runs
assert (run.finished, run.evaluations, run.failed) == (True, 5000, 0), run
assert run.falsified, run
# The true share is 0.021. The margin is wide, since a 95% interval may miss it.
assert 0.01 < run.volume.estimate < 0.04, run.volume
assert run.volume.lower <= run.volume.estimate <= run.volume.upper < 0.1, run.volume
assert sbtg.replay("f16").agrees
assert "altitude" in Path("f16/report.html").read_text(encoding="utf-8")

for problem in sys.argv[1:]:
    [short] = sbtg.load(problem).runs
    assert (short.finished, short.evaluations, short.failed) == (True, 3, 0), (problem, short)

print(f"{', '.join(['f16', *sys.argv[1:]])} ran; the F-16's volume is {run.volume}")
