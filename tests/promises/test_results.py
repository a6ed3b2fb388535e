"""A seed gives the search that it gave in the last release, unless that has a new revision.

Results follow the processor's rounding, so the release is run here too, out of the git history.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

RELEASE = "a3899b4"


@pytest.fixture
def release(tmp_path):
    """The folder in which it is installed."""
    archive, installed = tmp_path / "release.tar.gz", tmp_path / "installed"
    pack = ["git", "archive", "--prefix=release/", "--output", archive, RELEASE]
    if not (ROOT / ".git").exists() or subprocess.run(pack, cwd=ROOT).returncode:
        pytest.skip(f"commit {RELEASE} is not in this checkout's history")
    flags = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target", installed]
    subprocess.run([sys.executable, "-m", "pip", "install", *flags, archive], check=True)
    return installed


def results(*arguments, **variables):
    command = [sys.executable, Path(__file__).with_name("results.py"), *arguments]
    printed = subprocess.check_output(command, env=os.environ | variables, text=True)
    return dict(map(json.loads, printed.splitlines()))


@pytest.mark.slow
def test_each_optimizer_gives_the_releases_search_and_replays_its_draws(release, tmp_path):
    then, now = results(tmp_path / "then", PYTHONPATH=str(release)), results(tmp_path / "now")
    assert Path(then.pop("package")).is_relative_to(release)
    assert len(then) > 190
    changed = [name for name in then if then[name] != now[name]]
    changed += [name for name, same in results(tmp_path / "then", "--replay").items() if not same]
    assert changed == []


def job(script, folder, *arguments, **variables):
    (folder / "job.py").write_text(script)
    command, environment = [sys.executable, "job.py", *arguments], os.environ | variables
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).splitlines()


SCRIPT = """
import sys, sbtg
from specifications import STL
PARAMS = {"kp": 1}

@sbtg.system(static={"a": (0, 1)})
def plant(inputs):
    PARAMS.update(inputs.static)
    return sbtg.Trace([0], {"y": [PARAMS["kp"] * PARAMS["a"]]})

for optimizer in ("partx", "uniform"):
    if len(sys.argv) == 1:
        options = sbtg.Options(budget=100, out=optimizer)
        sbtg.falsify(plant, STL("y < 2"), sbtg.load_optimizer(optimizer), options)
        continue
    PARAMS["kp"] = int(sys.argv[1])
    try:
        volume = sbtg.resume(optimizer, plant, budget=160).volume
        print("pooled" if volume.draws > 60 else "afresh", volume.upper > 0.4)
    except sbtg.InputError:
        print("refused")
"""


@pytest.mark.slow
def test_a_setting_that_the_release_left_out_of_its_record_gives_no_false_bound(release, tmp_path):
    job(SCRIPT, tmp_path, PYTHONPATH=str(release))
    # With a gain of 5, 60% violate. Uniform search has no repeats, so its bound starts afresh.
    assert job(SCRIPT, tmp_path, "5") == ["refused", "afresh True"]
    assert job(SCRIPT, tmp_path, "1") == ["pooled False", "refused"]


LATE = """
import sys, numpy as np, sbtg
from specifications import STL

@sbtg.system(static={"at": (6, 9)}, horizon=10)
def delay(inputs):
    t, at = np.arange(101) / 10, inputs.static["at"]
    return sbtg.Trace(t, {"r": t >= at, "late": t >= at + 3, "e": np.sin(np.pi * t)})

for name, text in (
    ("unearned", "always (rise(r) -> eventually[0,4] always[0,3] abs(e) < 0.1)"),
    ("ordinary", 'always (r == "r" -> always[0,3] e < 2)'),
    ("loophole", "always (rise(r) -> eventually[0,5] late)"),
):
    if len(sys.argv) == 1:
        options = sbtg.Options(budget=99, out=name)
        result = sbtg.falsify(delay, STL(text), sbtg.UniformRandom(), options)
    else:
        print("other rules" in str(sbtg.load(name)), end=" ")
        result = sbtg.resume(name, delay, budget=120)
    print(result.volume.upper < 0.1, result.volume.lower > 0, "now inconclusive" in str(result))
"""


@pytest.mark.slow
def test_a_pass_that_the_release_did_not_earn_counts_in_no_new_bound(release, tmp_path):
    passes = "True False False"
    assert job(LATE, tmp_path, PYTHONPATH=str(release)) == [passes, passes, "False True False"]
    again = ["True False False False", f"False {passes}", "True False False True"]
    assert job(LATE, tmp_path, "again") == again
