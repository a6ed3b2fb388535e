"""Arrays, events, pulses and inputs that vary together, in an FMU."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import sbtg

MODEL = """
from pythonfmu import Fmi2Causality, Fmi2Slave, Fmi2Variability, Integer, Real


class Diner(Fmi2Slave):
    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.p, self.eaten, self.weight = {}, 0.0, 0.0
        fields = [f"meals[{k}].time" for k in (1, 2, 3)] + [f"meals.grams[{k}]" for k in (1, 2, 3)]
        for name in [*fields, "q[1]", "q[2]", "meals.count"]:
            self.p[name] = 0
            kind = Integer if name == "meals.count" else Real
            self.register_variable(
                kind(
                    name,
                    causality=Fmi2Causality.parameter,
                    variability=Fmi2Variability.fixed,
                    getter=lambda name=name: self.p[name],
                    setter=lambda value, name=name: self.p.update({name: value}),
                ),
                nested=False,
            )
        for name in ("eaten", "weight"):
            self.register_variable(Real(name, causality=Fmi2Causality.output))

    def do_step(self, t, step):
        p = self.p
        self.eaten = sum(p[f"meals.grams[{k}]"] for k in (1, 2, 3) if p[f"meals[{k}].time"] <= t + step)
        self.weight = p["q[1]"] + 10 * p["q[2]"] + 100 * p["meals.count"]
        return True
"""  # noqa: E501


@pytest.fixture(scope="module")
def diner(tmp_path_factory):
    folder = tmp_path_factory.mktemp("diner")
    (folder / "diner.py").write_text(MODEL)
    subprocess.run(
        [sys.executable, "-m", "pythonfmu", "build", "-f", "diner.py"], cwd=folder, check=True
    )
    return folder / "Diner.fmu"


def test_events_set_parameters_and_those_that_are_absent_never_happen(diner):
    meals = sbtg.Events(count=sbtg.Integer(1, 3), gap=1, grams=(10, 80))
    fmu = sbtg.FMU(diner, static={"meals": meals, "q": [(0, 1), 2]}, horizon=10, step=0.5)
    for times in ([2.2, 4.2, 8.2], [6.2]):
        case = {"meals": [{"time": time, "grams": 10 + time} for time in times], "q": [0.5, 2]}
        trace = fmu.simulate(fmu.inputs(case))
        eaten = [sum(10 + time for time in times if time <= t) for t in trace.times]
        np.testing.assert_allclose(trace["eaten"], eaten)
        assert trace["weight"][-1] == 20.5 + 100 * len(times)


@pytest.mark.parametrize(
    ("static", "message"),
    [
        ({"meals": sbtg.Events(count=4, grams=1)}, r"meals\[4\].time or meals.time\[4\]"),
        ({"meals": sbtg.Events(count=1, grams=sbtg.Choice(["much"]))}, "takes numbers"),
        ({"q": [(0, 1)]}, "has 2 elements, not 1"),
        ({"q": [(0, 1)] * 3}, r"q\[3\]"),
        ({("q[1]", "meals.count"): stats.dirichlet([1, 1])}, "takes whole numbers"),
    ],
)
def test_parts_that_the_fmu_lacks_are_refused(diner, static, message):
    with pytest.raises(sbtg.InputError, match=message):
        sbtg.FMU(diner, static=static, horizon=10)


def test_a_matrix_is_set_row_by_row(toy):
    matrix = [[(0, 1), (1, 2)], [(2, 3), (4, 4)]]
    fmu = sbtg.FMU(toy(3), static={"A": matrix}, outputs=["B"], horizon=1)
    trace = fmu.simulate(fmu.inputs({"A": [[0.5, 1.5], [2.5, 4]]}))
    assert [trace[f"B[{place}]"][0] for place in ("1,1", "1,2", "2,1", "2,2")] == [0.5, 1.5, 2.5, 4]


def test_pulses_shorter_than_a_step_drive_it_exactly(toy, version, interface):
    pulses = sbtg.Pulses(height=(1, 8), width=(0.001, 0.01), count=3)
    fmu = sbtg.FMU(
        toy(version),
        static={"k": 0},
        signals={"u": pulses},
        horizon=10,
        step=1,
        interface=interface,
    )
    run = sbtg.falsify(fmu, "always x < 1", "uniform", sbtg.Options(budget=2)).best
    impulse = sum(pulse["height"] * pulse["width"] for pulse in run.best_input["u"])
    assert run.trace["x"][-1] == pytest.approx(impulse, rel=1e-3)


def test_what_an_fmu_would_miss_or_cannot_take_is_refused(toy):
    def declare(*faults, **declaration):
        return sbtg.FMU(toy(2, *faults), horizon=10, **declaration)

    with pytest.raises(sbtg.InputError, match="would miss a pulse"):
        declare("fixed", signals={"u": sbtg.Pulses(height=1, width=(0.01, 1))})
    with pytest.raises(sbtg.InputError, match="at most 50"):
        declare(signals={"u": sbtg.Pulses(height=(0, 60), width=1)})
    with pytest.raises(sbtg.InputError, match="cannot be discrete"):
        declare(signals={"gear": sbtg.Signal((0, 3), rate=1)})
    with pytest.raises(sbtg.InputError, match="k must be at least 0"):
        declare(static={("k", "J1.J"): stats.multivariate_normal([1, 1])})
