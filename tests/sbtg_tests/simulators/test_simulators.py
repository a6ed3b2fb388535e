"""The kinds of system, the manual's examples of them, and PSY-TaLiRo."""

import math
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pytest
from support import EXAMPLES, search

import sbtg
from sbtg.simulators.base import describe_system, require_simulate
from specifications import STL


@pytest.fixture(scope="module")
def fmu(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fmu")
    shutil.copy(EXAMPLES / "tank_model.py", folder)
    command = [sys.executable, "-m", "pythonfmu", "build", "-f", "tank_model.py"]
    subprocess.run(command, cwd=folder, check=True)
    return folder / "Tank.fmu"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tank", "tank_ode", "tank_fmu", "vectorized", "hill_climb"])
def test_each_example_finds_a_violation(name, fmu, monkeypatch, capsys):
    monkeypatch.chdir(fmu.parent)
    assert len((EXAMPLES / f"{name}.py").read_text().splitlines()) < 30
    runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    assert capsys.readouterr().out.startswith("Falsified")


def test_the_program_example_finds_a_violation(cli):
    cli("run", EXAMPLES / "tank_program.toml", "--fail-on-violation", status=1)


def test_one_model_four_ways(fmu, monkeypatch):
    monkeypatch.chdir(fmu.parent)
    references = ["tank.py:tank", "tank_ode.py:tank", "tank_program.toml", "tank_fmu.py:tank"]
    function, ode, program, unit = (
        search(sbtg.load_problem(EXAMPLES / reference), budget=4).runs[0].y
        for reference in references
    )
    assert np.ptp(function) > 0.1
    assert ode == pytest.approx(function, abs=1e-4)
    assert program == pytest.approx(function, abs=1e-4)
    assert unit == pytest.approx(function, abs=0.01)  # it holds its input over each step


def test_an_fmu_in_an_experiment_file_and_in_workers(cli, fmu, tmp_path):
    text = (EXAMPLES / "tank_program.toml").read_text()
    text = text.replace('program = ["python3", "tank_program.py"]', 'fmu = "Tank.fmu"')
    (fmu.parent / "tank.toml").write_text(text)
    assert "Falsified" in cli("run", fmu.parent / "tank.toml", "--timeout", 100).stdout
    with pytest.raises(sbtg.InputError, match="Did you mean 'inflow'"):
        sbtg.FMU(fmu, signals={"inflw": sbtg.Signal((0, 1))}, horizon=1)
    with pytest.raises(sbtg.InputError, match="Cannot read"):
        sbtg.FMU(EXAMPLES / "tank.py", horizon=1)


def test_an_ode_does_not_step_over_a_short_pulse():
    pulse = sbtg.Signal((0, 1e4), times=[0, 50.0001, 50.0002], interpolation="constant")
    integrator = sbtg.ODE(
        lambda t, x, inputs: [inputs.signals["u"](t)],
        initial={"x": 0},
        signals={"u": pulse},
        horizon=100,
    )
    result = sbtg.falsify(integrator, STL("G x < 0.5"), lambda objective: objective([0, 1e4, 0]))
    assert result.runs[0].min_robustness == pytest.approx(-0.5, abs=1e-8)


@pytest.mark.parametrize("method", ["RK45", "LSODA", "BDF"])
@pytest.mark.parametrize("slope", [lambda x: x**2, lambda x: x * math.nan])
@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore:lsoda")
def test_an_ode_that_blows_up_fails(slope, method):
    ode = sbtg.ODE(lambda t, x, inputs: slope(x), initial={"x": 1}, horizon=2, method=method)
    with pytest.raises(sbtg.SimulationError):
        ode.simulate(sbtg.Inputs())


def test_an_ode_that_chatters_fails():
    ode = sbtg.ODE(lambda t, x, inputs: -np.sign(x), initial={"x": 1}, horizon=1000, atol=1e-12)
    with pytest.raises(sbtg.SimulationError, match="stuck at time 1"):
        ode.simulate(sbtg.Inputs())


def test_an_odes_default_sampling_gets_as_fine_as_asked():
    def sampled(wanted, **given):
        ode = sbtg.ODE(lambda t, x, inputs: -x, initial={"x": 1}, horizon=55, **given)
        finer = ode._sampled_every(wanted)
        assert describe_system(finer)[:2] == describe_system(ode)[:2]
        trace = finer.simulate(sbtg.Inputs())
        assert trace["x"] == pytest.approx(np.exp(-trace.times), abs=1e-5)
        return np.diff(trace.times).max()

    assert sampled(math.inf) == pytest.approx(0.11)
    assert sampled(0.05) == pytest.approx(0.11 / 3)
    assert sampled(0.05, step=0.5) == pytest.approx(0.5)
    assert sampled(1e-9, max_step=math.inf) == pytest.approx(55 / 50_000)


def test_a_random_ode_and_program_get_the_seed():
    def drift(t, x, inputs):
        return [np.random.default_rng(inputs.seed).normal()]

    ode = sbtg.ODE(drift, initial={"x": "a"}, static={"a": 0}, horizon=1, step=1, stochastic=True)
    drawn = np.random.default_rng(5).normal()
    assert ode.simulate(sbtg.Inputs(seed=5))["x"][-1] == pytest.approx(drawn)
    code = "import json, sys; print('time,x\\n0,', json.load(sys.stdin).get('seed', -1))"
    program = sbtg.Program([sys.executable, "-c", code], stochastic=True)
    assert [program.simulate(sbtg.Inputs(seed=s))["x"][0] for s in (5, None)] == [5, -1]


def test_a_system_may_only_declare_its_inputs():
    rig = sbtg.System(static={"a": (0, 1)})
    assert describe_system(rig)[0] == "system"
    with pytest.raises(sbtg.InputError, match="has no simulate"):
        require_simulate(rig)
    require_simulate(sbtg.system()(print))
    with pytest.raises(sbtg.InputError, match="AskTell"):
        rig.simulate(rig.inputs({"a": 0.5}))


def test_a_programs_arguments_stay_text_and_its_failure_is_quoted(tmp_path):
    code = "import sys; sys.exit('no licence for ' + sys.argv[1])"
    program = sbtg.Program([sys.executable, "-c", code, "$(touch pwned); x"], folder=tmp_path)
    with pytest.raises(sbtg.SimulationError, match=r"exit status 1. no licence for \$\(touch"):
        program.simulate(sbtg.Inputs())
    assert not list(tmp_path.iterdir())
    with pytest.raises(sbtg.InputError, match="Cannot run"):
        sbtg.Program(["./missing"])


def test_a_vectorised_system_blames_only_the_inputs_that_fail():
    sizes = []

    @sbtg.system(static={"a": (0, 1)}, vectorized=True)
    def batchwise(batch):
        sizes.append(len(batch))
        return [sbtg.Trace([0], {"x": [math.sqrt(0.95 - i.static["a"])]}) for i in batch]

    run = search(sbtg.Problem(batchwise, STL("x > 0")), budget=100).runs[0]
    assert max(sizes) >= 80
    assert run.failed
    np.testing.assert_array_equal(np.isnan(run.y), run.x[:, 0] > 0.95)


@pytest.mark.skipif(sys.version_info >= (3, 13), reason="PSY-TaLiRo needs Python 3.12 or older")
def test_psy_taliro_both_ways():
    import staliro

    from sbtg.integrations.staliro import StaliroModel, StaliroPartX

    @staliro.blackbox(step_size=1.0)
    def model(inputs):
        return staliro.Trace({t: [inputs.static["a"] + u["u"]] for t, u in inputs.times.items()})

    options = staliro.TestOptions(
        tspan=(0, 4),
        static_inputs={"a": (0, 1)},
        signals={"u": staliro.SignalInput(control_points=[(0, 1)] * 2)},
        iterations=50,
        seed=1,
    )

    @staliro.specification
    def low(trace):
        return 1.9 - max(state[0] for state in trace.states)

    [theirs] = staliro.test(model, low, StaliroPartX(), options)
    assert len(theirs.evaluations) == 50
    assert theirs.result.falsified
    problem = sbtg.Problem(StaliroModel(model, options, outputs=["x"]), STL("G x < 1.9"))
    ours = search(problem, lambda objective: objective(theirs.result.x)).runs[0]
    np.testing.assert_allclose(ours.y, theirs.result.y)
