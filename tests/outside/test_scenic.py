"""Scenic scenarios as systems, with Scenic itself and its Newtonian simulator."""

import importlib
import math
import os
import pickle
import random
import runpy
import shutil
import subprocess
import sys
import textwrap

import numpy as np
import pytest
from scipy import stats
from support import EXAMPLES, assert_same

import sbtg

load = (
    importlib.import_module if os.environ.get("SBTG_OUTSIDE") == "required" else pytest.importorskip
)
scenic = load("scenic")

from sbtg.integrations.scenic import Scenario  # noqa: E402

MODEL = "model scenic.simulators.newtonian.model\n"
RECORD_X = "x = Range(0, 1)\nego = new Object at (x, 0)\nrecord ego.position.x as place\n"
# Uniform from 0 to 1, but no range, so it cannot be an input.
HIDDEN = "spot = new Point in RectangularRegion((0.5, 0), 0, 1, 1)\n"


@pytest.fixture
def make(tmp_path):
    def scenario(text, horizon=0.1, model=MODEL, **arguments):
        (tmp_path / "case.scenic").write_text(model + textwrap.dedent(text))
        return Scenario(tmp_path / "case.scenic", horizon=horizon, **arguments)

    return scenario


def search(system, formula, optimizer="uniform", **options):
    return sbtg.falsify(system, formula, optimizer, options=sbtg.Options(**options))


def names(system):
    return list(search(system, "always true", budget=1).best.best_input)


def test_each_range_is_an_input_with_a_readable_name(make):
    system = make("""
        param speed = Range(1, 2)
        gap = DiscreteRange(5, 9)
        side = Uniform("left", "right")
        ego = new Object at (Range(0, 1), 0), facing Range(-5, 5) deg, with mass Normal(9, 1)
        other = new Object at (0, gap + Range(0, 1)), with side side
        record ego.position as at_ego
        record other.position.y as other_y
        record ego.heading as heading
        record ego.mass as mass
        record other.side as seen
    """)
    case = {"speed": 1.5, "gap": 7, "side": "left", "ego.position.x": 0.25, "ego.mass": 11}
    case |= {"ego.heading.range": 3, "other.position.range": 0.5}
    assert sorted(names(system)) == sorted(case)
    trace = system.simulate(system.inputs(case))  # nothing is left to chance, so it takes no seed
    first = {name: trace[name][0] for name in ("at_ego[0]", "other_y", "heading", "mass")}
    expected = {"at_ego[0]": 0.25, "other_y": 7.5, "heading": math.radians(3), "mass": 11}
    assert first == pytest.approx(expected)
    assert trace["seen"][0] == "left"


@pytest.mark.parametrize(
    ("ranges", "chances"),
    [
        (
            {
                "a": "Range(2, 6)",
                "b": "DiscreteRange(1, 4)",
                "c": "Options({1: 1, 5: 3})",
                "d": "Normal(3, 2)",
                "e": "TruncatedNormal(1, 2, 1, 9)",
                "f": "Uniform(1, 1, 1, 5)",
                "g": "Options({Range(0, 1): 1, Range(3, 4): 4})",
            },
            {"a": 0.125, "b": 0.5, "c": 0.25, "d": 0.4013, "e": 0.5468, "f": 0.75, "g": 0.2},
        ),
        (
            {
                "a": "VerifaiRange(2, 6)",
                "b": "VerifaiDiscreteRange(1, 4)",
                "c": "VerifaiOptions({1: 1, 5: 3})",
                "d": "VerifaiRange(0, 10, weights=[9, 1])",
                "e": "VerifaiDiscreteRange(1, 3, weights=[1, 0, 4])",
            },
            {"a": 0.125, "b": 0.5, "c": 0.25, "d": 0.45, "e": 0.2},
        ),
    ],
    ids=["plain", "verifai"],
)
def test_inputs_have_the_distributions_that_scenic_gives_them(make, ranges, chances):
    if "Verifai" in ranges["a"]:
        pytest.importorskip("verifai")
    lines = [f"param {n} = {r}\nrecord globalParameters.{n} as out_{n}" for n, r in ranges.items()]
    system = make("ego = new Object\n" + "\n".join(lines), stochastic=False)
    result = search(system, {n: f"out_{n} > 2.5" for n in ranges}, budget=800)
    for name, chance in chances.items():
        assert result[name].volume.estimate == pytest.approx(chance, abs=0.055), name


def test_static_and_the_command_line_redeclare_inputs(make, cli, tmp_path):
    wider = make(RECORD_X, static={"x": (5, 6)})
    assert search(wider, "always (place >= 5 and place <= 6)", budget=20).volume.estimate == 0
    (tmp_path / "mine.py").write_text(
        "import sbtg\nfrom sbtg.integrations.scenic import Scenario\n"
        "problem = sbtg.Problem(Scenario('case.scenic', horizon=0.1), 'always place < 2')\n"
    )
    run = "run", "mine.py:problem", "--optimizer", "uniform", "--budget", 5, "--fail-on-violation"
    cli(*run)
    cli(*run, "--set", "x=3:4", status=1)


def test_an_experiment_file_names_a_scenario(cli, tmp_path):
    text = f"{MODEL}param shift = 0\n{RECORD_X}record globalParameters.shift as shift\n"
    (tmp_path / "case.scenic").write_text(text)
    (tmp_path / "study.toml").write_text(
        "requirement = 'always place < shift'\n[system]\nscenic = 'case.scenic'\nhorizon = 0.2\n"
        "params = { shift = 7 }\n[static]\nx = [2, 3]\n"
    )
    cli("run", "study.toml", "--optimizer", "uniform", "--budget", 3, "--out", "record")
    cli("resume", "record", "--budget", 4)
    run = sbtg.load("record").best
    np.testing.assert_allclose(run.y, 7 - run.x[:, 0])
    assert run.evaluations == 4 and run.x.min() >= 2


def test_ranges_may_be_redeclared_to_vary_together(make):
    together = stats.multivariate_normal([0, 0], [[1, 0.999], [0.999, 1]])
    text = RECORD_X + "y = Range(0, 1)\nrecord x - y as apart"
    result = search(make(text, static={("x", "y"): together}), "abs(apart) < 0.2", budget=30)
    assert not result.falsified
    assert not result.inconclusive


def test_the_users_constraints_hold_beside_the_files(make):
    system = make(RECORD_X + "require x > 0.4", constraints=[sbtg.Linear({"x": 1}, upper=0.6)])
    result = search(system, "place > 0.4 and place <= 0.6", budget=20)
    assert not result.falsified
    assert not result.inconclusive


def test_a_wider_range_is_not_held_to_the_pruning_for_the_files_own(make):
    text = """
        workspace = Workspace(RectangularRegion((0, 0), 0, 10, 10))
        size = Range(7, 8)
        ego = new Object in workspace, with width size, with length size, with height size
        record abs(ego.position.x) as off_centre
    """
    small = make(text, static={"size": (1, 1.001)})
    share = search(small, "off_centre < 1.5", budget=100).volume
    assert share.lower < 2 / 3 < share.upper


def test_records_are_outputs_against_seconds(make):
    system = make(
        """
        ego = new Object at (0, 0), with velocity (Range(1, 3), 0)
        record ego.position as place
        record ego.position.x > 0.7 as far
        record ("far" if ego.position.x > 0.7 else "near") as zone
        record (ego.position.x if ego.position.x > 0.7 else None) as late
        record ego as thing
        record initial ego.position.x + 1 as start
        record final ego.position as end
        """,
        horizon=0.6,
        step=0.2,
    )
    [name] = names(system)
    trace = system.simulate(system.inputs({name: 2}))
    assert trace.times.tolist() == [0, 0.2, 0.4, 0.6]
    np.testing.assert_allclose(trace["place[0]"], [0, 0.4, 0.8, 1.2])
    np.testing.assert_allclose(trace["late"], [np.nan, np.nan, 0.8, 1.2])
    np.testing.assert_allclose([trace["start"], trace["end[0]"]], [[1] * 4, [1.2] * 4])
    assert trace["far"].tolist() == [0, 0, 1, 1]
    assert trace["zone"].tolist() == ["near", "near", "far", "far"]
    assert "thing" not in trace


def test_only_a_scenario_that_terminates_is_complete(make):
    text = """
        speed = Range(0, 4)
        ego = new Object at (0, 0), with velocity (speed, 0)
        terminate when ego.position.x > 1
        record ego.position.x as place
    """
    system = make(text, horizon=1)
    fast, slow = (system.simulate(system.inputs({"speed": speed})) for speed in (4, 0.5))
    assert (fast.times[-1], fast.complete, slow.times[-1], slow.complete) == (0.3, True, 1, False)
    result = search(system, "always[0, 1] place < 2", budget=20)
    assert not result.falsified
    assert not result.inconclusive


@pytest.mark.parametrize(
    ("optimizer", "text", "share"),
    [
        ("partx", "y = Range(0, 1)\nrequire x < y", 0.25),
        # The two overlap unless x is above 0.25.
        ("uniform", "other = new Object at (-0.75, 0)", 2 / 3),
        # Scenic's density of x is 2 - 2x. Drawing again for the same x would give a share of 0.5.
        ("uniform", HIDDEN + "require x < spot.x", 0.25),
        ("partx", HIDDEN + "require x > spot.x", 0.75),
    ],
    ids=["require", "collision", "hidden-rare", "hidden-common"],
)
def test_the_bound_is_over_the_scenes_that_scenic_accepts(make, optimizer, text, share):
    certify = {"certify": 0.85} if optimizer == "partx" else {}
    result = search(make(RECORD_X + text), "place < 0.5", optimizer, budget=300, **certify)
    assert not np.isnan(result.best.y).any()
    assert result.volume.lower < share < result.volume.upper
    assert not result.volume.lower < 0.5 < result.volume.upper


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("require[0.9] x > 0.5", "soft requirement"),
        ("require always (x > 0.5 or ego.position.y < 0.05)", "as it ran"),
        ("require eventually x > 0.5", "as it ran"),
        ("monitor Check():\n    require x > 0.5\n    wait\nrequire monitor Check()", "as it ran"),
        ("behavior Go():\n    precondition: x > 0.5\n    wait\n"
         "new Object at (9, 9), with behavior Go", "as it ran"),
    ],
    ids=["soft", "always", "eventually", "monitor", "guard"],
)  # fmt: skip
def test_a_rejection_that_is_no_constraint_is_never_a_pass(make, text, said):
    moving = RECORD_X.replace("(x, 0)", "(x, 0), with velocity (0, 1)")
    system = make(moving + text, horizon=0.2)
    with pytest.raises(sbtg.SimulationError, match=said):
        system.simulate(system.inputs({"x": 0.2}, seed=0))
    # Of the simulations that Scenic keeps, up to 0.8 violate; of all that were tried, only 0.4.
    result = search(system, "place < 0.6", budget=150)
    assert result.volume.lower < 0.4
    assert result.volume.upper > 0.8
    assert search(system, "place < 2", budget=20).inconclusive


NOISY = """
    behavior Wander():
        while True:
            self.velocity = Vector(Normal(0, 1), numpy.random.normal())
            wait
    import numpy
    ego = new Object at (Range(0, 1), 0), with behavior Wander
    record ego.position as place
"""


def test_the_seed_decides_the_rest_and_the_users_generators_go_on(make):
    def draws():
        return random.random(), np.random.random()

    random.seed(1), np.random.seed(1)
    expected = draws()
    random.seed(1), np.random.seed(1)
    system = make(NOISY)
    first, again, other = (
        system.simulate(system.inputs({"ego.position.x": 0.5}, seed=seed)) for seed in (3, 3, 4)
    )
    assert draws() == expected
    for name in ("place[0]", "place[1]"):
        assert first[name][-1] == again[name][-1] != other[name][-1]


@pytest.mark.parametrize("text", [NOISY, HIDDEN + RECORD_X], ids=["behavior", "scene"])
def test_randomness_is_found_and_cannot_be_denied(make, text):
    case = dict.fromkeys(names(make(text)), 0.5)
    with pytest.raises(sbtg.InputError, match="need a seed"):
        make(text).inputs(case)
    denied = make(text, stochastic=False)
    with pytest.raises(sbtg.SimulationError, match="stochastic=True"):
        denied.simulate(denied.inputs(case))


@pytest.mark.parametrize("modular", [False, True])
def test_another_process_makes_the_same_scene(make, tmp_path, modular):
    text = "x = Range(0, 1)\nego = new Object\np6 = random.random()\n"
    text += "".join(f"p{k} = Range(x, 1)\n" for k in range(6))
    text += "".join(f"record p{k} as x{k}\n" for k in range(7))
    if modular:
        text = "scenario Main():\n  setup:\n" + textwrap.indent(text, "    ")
    system = make("import random\n" + text)
    (tmp_path / "copy").write_bytes(pickle.dumps(system))
    code = (
        "import pickle, sys; s = pickle.loads(open(sys.argv[1], 'rb').read());"
        "t = s.simulate(s.inputs({'x': 0}, seed=5)); print([t[f'x{k}'][0] for k in range(7)])"
    )
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    command = [sys.executable, "-c", code, tmp_path / "copy"]
    there = subprocess.check_output(command, text=True, env=environment)
    trace = system.simulate(system.inputs({"x": 0}, seed=5))
    assert there.strip() == str([trace[f"x{k}"][0] for k in range(7)])


def test_the_example_is_short_and_finds_a_hit(capsys):
    script = EXAMPLES / "outside" / "crossing.py"
    files = script, script.with_suffix(".scenic")
    assert sum(len(file.read_text(encoding="utf-8").splitlines()) for file in files) <= 40
    runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    assert (
        printed.startswith("Falsified") and "was reproduced" in printed and "failed" not in printed
    )


def test_workers_resuming_replaying_and_shrinking(tmp_path):
    path = shutil.copy(EXAMPLES / "outside" / "crossing.scenic", tmp_path)
    formula, out = "always car_speed > 1", tmp_path / "record"

    def crossing():
        return Scenario(path, horizon=4, step=0.25)

    alone = search(crossing(), formula, "partx", budget=30)
    # Importing Scenic and compiling take longer than this time-out.
    assert_same(
        alone, search(crossing(), formula, "partx", budget=30, workers=2, timeout=1, out=out)
    )
    assert sbtg.resume(out, crossing(), formula, budget=45).best.evaluations == 45
    assert sbtg.replay(out, crossing(), formula).robustness == sbtg.load(out).best.min_robustness
    assert sbtg.shrink(out, crossing(), formula, budget=15).robustness < 0


def test_a_changed_file_is_a_changed_system(make, tmp_path):
    files = {
        "sizes.scenic": "import scenic_test_gains\nsize = scenic_test_gains.gain\n",
        "scenic_test_gains.py": "from scenic_test_units import metre\ngain = 2 * metre\n",
        "scenic_test_units.py": "metre = 1.5\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    text, out = "from sizes import size\n" + RECORD_X, tmp_path / "record"
    first = make(text)
    search(first, "place < 2", budget=4, out=out)

    def resume(system):
        return sbtg.resume(out, system, "place < 2", budget=6)

    for changed in (make(text + "other = 1"), make(text, step=0.05), make(text, params={"k": 1})):
        with pytest.raises(sbtg.InputError, match="not the recorded experiment"):
            resume(changed)
    for name, content in files.items():
        (tmp_path / name).write_text(content + "other = 1\n")
        with pytest.raises(sbtg.InputError, match=name):
            resume(make(text))
        copy = pickle.loads(pickle.dumps(first))
        with pytest.raises(Exception, match="has changed since it was loaded"):
            copy.simulate(copy.inputs({"x": 0}, seed=0))
        (tmp_path / name).write_text(content)
    assert resume(make(text + "\n# A comment is no change.\n")).best.evaluations == 6


@pytest.mark.parametrize(
    ("text", "arguments", "said"),
    [
        (RECORD_X + "ego = new new", {}, r"case.scenic, line 5: .*Correct the file"),
        (RECORD_X + "y = z", {}, r"line 5: NameError"),
        (RECORD_X + "require x / 0 > 1", {}, r"cannot make a scene of case.scenic, line 5"),
        (RECORD_X + "require x > 1", {}, r"rejected all .* line 5.*Loosen"),
        ("ego = new Object\nrecord ego.speed as v", {}, "no range .* param speed = Range"),
        ("ego = new Object at (Range(0, 1), 0)", {}, "records nothing.* record ego.speed"),
        (RECORD_X, {"model": ""}, "names no simulator.* model scenic"),
        (RECORD_X, {"static": {"xx": 1}}, "input 'xx'.*'x'"),
        (RECORD_X, {"horizon": None}, "needs a horizon"),
        (RECORD_X, {"step": 0}, "step must be a positive"),
        (RECORD_X, {"signals": {"u": sbtg.Signal((0, 1))}}, "takes no signals"),
    ],
)
def test_bad_scenarios_are_refused_with_cause_and_fix(make, text, arguments, said):
    with pytest.raises(sbtg.InputError, match=said):
        make(text, **arguments)


def test_a_missing_file_or_output_is_refused(make, tmp_path):
    with pytest.raises(sbtg.InputError, match=r"no file .*absent\.scenic"):
        Scenario(tmp_path / "absent.scenic", horizon=1)
    with pytest.raises(sbtg.InputError, match=r"'plaec'.*'place'"):
        search(make(RECORD_X), "always plaec < 1", budget=20)


def test_without_scenic_the_error_says_how_to_install_it():
    code = "import sys; sys.modules['scenic'] = None; import sbtg.integrations.scenic"
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert 'pip install ".[scenic]"' in ended.stderr
