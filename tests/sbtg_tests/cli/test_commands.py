"""The command line, experiment files and plug-ins."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import EXAMPLES, start

EXPERIMENT = """\
name = "Kühler"
requirement = "always x < 1.5"
[system]
function = "model.py:simulate"
horizon = 2
[static]
gain = [0, 1]
steps = { integer = [1, 3] }
fluid = { choice = ["oil", "gas"] }
[signals.u]
range = [0, 1]
points = 2
[[constraints]]
coefficients = { gain = 1, "u[0]" = 1 }
upper = 1
[optimizer]
name = "cma"
step = 0.2
[options]
budget = 40
out = "records"
"""
MODEL = """\
import sbtg
def simulate(inputs):
    print("chatter")
    return sbtg.Trace([0, 2], {"x": inputs.static["gain"] + inputs.signals["u"]([0, 2])})
"""


@pytest.fixture
def experiment(tmp_path):
    (tmp_path / "project").mkdir()
    (tmp_path / "project" / "model.py").write_text(MODEL)
    return tmp_path / "project" / "test.toml"


@pytest.mark.slow
def test_the_f16_end_to_end(cli):
    [run] = json.loads(
        cli("run", "f16", "--set", "altitude=2300", "--budget", 5000, "--json").stdout
    )["runs"]
    assert (run["evaluations"], run["failed"], run["falsified"]) == (5000, 0, True)
    assert run["min_robustness"] < -38.3
    assert run["volume"]["estimate"] == pytest.approx(0.0210, rel=0.05)
    assert run["volume"]["lower"] < 0.0210 < run["volume"]["upper"]


def test_finding_nothing_is_not_called_safe(cli):
    words = cli(
        "run", "f16", "--set", "altitude=2400", "--budget", 300, "--fail-on-violation"
    ).stdout
    assert "No violation found" in words
    bound, draws = re.search(r"at most ([\d.]+)% .*from (\d+) random draws", words).groups()
    # No valid bound is below the exact binomial one, and ours costs little more.
    assert 1 < float(bound) / 100 / (1 - 0.025 ** (1 / int(draws))) < 1.15
    assert int(draws) >= 60
    assert "safe" not in words
    assert float(words.split("least robustness is ")[1].split(",")[0]) > 61.59


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run f16 --set roll=1,0", "reversed"),
        ("run f16 --set roll=0,inf", "finite"),
        ("run f16 --set altitude=nan", "finite"),
        ("run f16 --set altitude=high", "must be a number"),
        ("run f16 --set altitud=2300", "Did you mean 'altitude'"),
        ("run f16 --set altitude", "NAME=VALUE"),
        ("run f16 --budgt 5", "--budget"),
        ("run f16 --option holdot=0.1", "Did you mean 'holdout'"),
        ("run f16 --optimizer cma --option stp=0.1", "Did you mean 'step'"),
        ("run f16 --optimizer unifrom", "Did you mean 'uniform'"),
        ("run f16 --backend rtamtt", "Did you mean 'rtamt'"),
        ("run f61", "Did you mean 'f16'"),
        ("run f16 --budget 5", "at least 20"),
        ("run f16 --workers 0", "workers"),
        ("run f16 --spec altitud>0", "Did you mean 'altitude'"),
        ("run f16 --set aerobench=nowhere", "not a checkout"),
        ("run cc1 --set instance=3", "1 or 2"),
        ("run missing.py:model", "Cannot read"),
        ("run missing.toml", "Cannot read"),
        ("resume nowhere", "holds no record"),
    ],
)
def test_bad_input_is_named(cli, arguments, cause):
    assert cause in cli(*arguments.split(), status=2).stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_an_experiment_file_as_windows_saves_it(cli, experiment, encoding):
    experiment.write_bytes(EXPERIMENT.replace("\n", "\r\n").encode(encoding))
    found = json.loads(cli("run", experiment, "--runs", 2, "--json").stdout)
    assert (found["problem"], found["optimizer"]) == ("Kühler", "cma")
    assert [run["evaluations"] for run in found["runs"]] == [40, 40]
    assert (experiment.parent / "records" / "record.sqlite").exists()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("gain = [0, 1]", "gain = [1, 0]", "static.gain: The range of gain, (1, 0), is reversed"),
        ("points", "pionts", "signals.u: Unknown option 'pionts'. Did you mean 'points'"),
        ("range = [0, 1]", "", "signals.u: 'range' is missing"),
        ("budget = 40", 'budget = "many"', "options: budget"),
        ("step = 0.2", "step = -1", "optimizer: step"),
        ("requirement", "requirment", "Did you mean 'requirement'"),
        ("x < 1.5", "x <", "requirement: In the formula, column"),
        (":simulate", ":simulat", "Did you mean 'simulate'"),
        ("horizon = 2", 'horizon = 2\nfmu = "a.fmu"', "exactly one"),
        ('"model.py', '"sub\\model.py', "single quotes"),
    ],
)
def test_experiment_errors_name_the_key(cli, experiment, old, new, cause):
    experiment.write_text(EXPERIMENT.replace(old, new), encoding="utf-8")
    assert cause in cli("run", experiment, status=2).stderr


def test_only_resume_and_replay_run_the_users_code(cli, experiment):
    experiment.write_text(EXPERIMENT, encoding="utf-8")
    cli("run", experiment, "--out", "out")
    assert "agrees" in cli("replay", "out").stdout
    assert "60" in cli("resume", "out", "--budget", 60).stdout
    model = experiment.with_name("model.py")
    model.write_text(MODEL.replace('"gain"] +', '"gain"] -'))
    assert "code of simulate has changed" in cli("resume", "out", "--budget", 80, status=2).stderr
    model.write_text("open('ran', 'w')")
    for arguments in (
        ["report"],
        ["assess"],
        *(["export", "--format", f] for f in ("csv", "json", "arch")),
    ):
        cli(*arguments, "out")
    assert not Path("ran").exists()


def test_an_optimizer_from_a_file_with_options_resumes(cli):
    flags = ["--optimizer", f"{EXAMPLES}/hill_climb.py:HillClimb", "--budget", 24, "--json"]
    small = cli("run", "himmelblau", *flags, "--option", "step=0.01", "--out", "out").stdout
    assert small != cli("run", "himmelblau", *flags).stdout
    assert (
        json.loads(cli("resume", "out", "--budget", 48, "--json").stdout)["runs"][0]["evaluations"]
        == 48
    )


def test_a_third_partys_entry_point(cli, tmp_path, monkeypatch):
    (tmp_path / "plug_in.py").write_text(
        "def middle(objective, count=1):\n    objective([[0, 0]] * count)"
    )
    (info := tmp_path / "plug_in-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: plug-in\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[sbtg.optimizers]\nmiddle = plug_in:middle\n")
    monkeypatch.syspath_prepend(tmp_path)
    words = cli("run", "himmelblau", "--optimizer", "middle", "--option", "count=3").stdout
    assert "3 evaluations" in words
    assert {"middle", "partx-paper", "ccx", "tltk"} <= set(cli("list").stdout.split())


def test_a_users_file_may_be_called_systems(cli, tmp_path):
    (tmp_path / "systems.py").write_text("from systems.f16 import F16\nmine = F16(altitude=2000)")
    flags = ["--spec", "G altitude > 0", "--budget", 20]
    assert "Falsified" in cli("run", "systems.py:mine", *flags).stdout
    hidden = start("run", "f16", cwd=tmp_path)  # `python -m` puts the folder first on the path
    (tmp_path / "systems.py").write_text("")
    assert f"{tmp_path / 'systems.py'} hides" in hidden.communicate()[1]
    assert hidden.returncode == 2


def test_a_broken_system_exits_with_3_and_can_be_resumed_once_repaired(cli, tmp_path):
    (tmp_path / "m.py").write_text(
        "import sbtg\n@sbtg.system(static={'a': (0, 1)})\ndef m(inputs):\n"
        "    return sbtg.Trace([0], {'x': [float(open('licence').read())]})"
    )
    errors = cli(
        "run", "m.py:m", "--spec", "x > 0", "--budget", 30, "--out", "out", status=3
    ).stderr
    assert "FileNotFoundError" in errors
    assert 'm.py", line 4' in errors
    (tmp_path / "licence").write_text("1")
    assert json.loads(cli("resume", "out", "--json").stdout)["runs"][0]["failed"] == 0


def test_help_imports_nothing_heavy():
    code = "import sys, sbtg.cli.app; print({'numpy', 'numba', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.slow
def test_a_file_that_a_simulator_leaves_open_is_written_at_the_end(tmp_path):
    (tmp_path / "model.py").write_text("""
import sbtg
log = open("calls", "w")
@sbtg.system(static={"a": (0, 1)})
def plant(inputs):
    print("call", file=log)
    return sbtg.Trace([0], {"x": [inputs.static["a"]]})
""")
    job = start("run", "model.py:plant", "--spec", "x < 2", "--budget", 20, cwd=tmp_path)
    job.communicate()
    assert (tmp_path / "calls").read_text() == "call\n" * 20
