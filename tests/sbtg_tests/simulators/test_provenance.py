"""A changed system is told from the recorded one, and an unchanged one is not."""

import dataclasses
import functools
import json
import runpy
import shutil
import sys

import numpy as np
import pytest
import scipy.interpolate
import scipy.signal
import scipy.sparse
import scipy.stats

import sbtg
from sbtg.simulators.base import describe_system
from sbtg.support.provenance import provenance
from specifications import STL
from systems.f16 import F16

INPUTS = sbtg.Inputs(static={"a": 0.5})


def facts(system):
    return json.loads(json.dumps(describe_system(system)[2], allow_nan=False))


class Car(sbtg.System):
    def __init__(self, masses=(1,), log=None, **more):
        super().__init__(static={"a": (0, 1)})
        self.kept, self.history, self.calls = (masses, more), log, 0

    def simulate(self, inputs):
        self.calls += 1
        self.history.append(inputs)
        return sbtg.Trace([0], {"x": [1]})


@dataclasses.dataclass
class Gains:
    p: float


def closure(data):
    return sbtg.system(static={"a": (0, 1)})(lambda inputs: sbtg.Trace([0], {"x": [len(data)]}))


@pytest.mark.parametrize("make", [Car, lambda v: Car(extra=v), closure])
@pytest.mark.parametrize(
    "value",
    [
        lambda k: [k],
        lambda k: [0] * (k - 1),
        lambda k: {"body": {"mass": [k]}},
        lambda k: {k, "x"},
        lambda k: np.array([k]),
        lambda k: np.eye(30) * k,
        lambda k: [*range(500), k],
        lambda k: scipy.sparse.eye(3) * k,
        lambda k: scipy.stats.norm(scale=k),
        lambda k: scipy.interpolate.CubicSpline([0, 1], [0, k]),
        lambda k: scipy.signal.lti([], [-k], 1),
        lambda k: functools.partial(max, k),
        Gains,
    ],
)
def test_other_data_make_another_system(make, value):
    assert facts(make(value(1))) == facts(make(value(1))) != facts(make(value(100)))


def test_arguments_are_readable_and_may_be_spelt_otherwise():
    assert facts(Car([100], []))["arguments"] == {"masses": [100], "log": []}
    assert facts(Car()) == facts(Car(masses=[1.0])) == facts(Car(np.ones(1)))


def test_a_subclass_of_a_built_in_model_and_a_system_within_a_system():
    def windy(edited):
        class Windy(F16):
            def simulate(self, inputs):
                return super().simulate(inputs)

        class Edited(F16):
            def simulate(self, inputs):
                return super().simulate(inputs) or None

        Edited.__name__ = "Windy"
        return Edited() if edited else Windy()

    assert facts(windy(False)) == facts(windy(False)) != facts(windy(True))
    assert facts(closure(Car([1]))) != facts(closure(Car([2])))
    assert facts(closure(F16())) == facts(closure(F16())) != facts(closure(F16(altitude=900)))


FILES = {
    "model.py": (
        "import numpy, sbtg\nimport my_plant\n"
        "@sbtg.system(static={'a': (0, 1)})\ndef plant(inputs):\n    return my_plant.run()\n"
        "def low(trace):\n    return my_plant.run()\n"
        "if __name__ == '__main__':\n    import my_plots\n"
    ),
    "my_plant.py": "def run():\n    from my_parts.engine import thrust\n    return thrust\n",
    "my_parts/__init__.py": "",
    "my_parts/engine.py": "from .tables import maps\nthrust = maps.K\n",
    "my_parts/tables/maps.py": "K = 1\n",
    "my_plots.py": "",
}


@pytest.fixture
def project(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / "here" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "here" / name).write_text(text)

    def load(folder):
        sys.modules.pop("my_plant", None)
        monkeypatch.syspath_prepend(folder)
        found = runpy.run_path(str(folder / "model.py"))
        program = sbtg.Program([sys.executable, "my_plant.py"], folder=folder)
        return facts(found["plant"]), provenance({"function": found["low"]}), facts(program)

    yield tmp_path / "here", load
    sys.modules.pop("my_plant", None)


def test_an_edit_to_a_module_that_is_imported_indirectly(project):
    folder, load = project
    before = load(folder)
    assert set(before[0]["modules"]) == {
        *("my_plant.py", "my_parts/__init__.py", "my_parts/engine.py", "maps.py")
    }
    (folder / "my_parts/tables/maps.py").write_text("K = 2\n")
    for old, new in zip(before, load(folder), strict=True):
        assert old["modules"]["maps.py"] != new["modules"]["maps.py"]


def test_resuming_refuses_other_arguments(tmp_path):
    options = sbtg.Options(budget=3, out=tmp_path)
    sbtg.falsify(Car([1], []), STL("x > 0"), sbtg.UniformRandom(), options)
    with pytest.raises(sbtg.InputError, match=r"masses was \[1\] and is now \[100\]"):
        sbtg.resume(tmp_path, Car([100], []), budget=5)
    assert sbtg.resume(tmp_path, Car([1], ["logged"]), budget=5).runs[0].evaluations == 5


def test_comments_other_files_and_a_move_are_no_change(project):
    folder, load = project
    before = load(folder)
    (folder / "my_parts/tables/maps.py").write_text('"""Maps."""\n\n# the gain\nK = (1)\n')
    (folder / "my_plots.py").write_text("COLOUR = 'red'\n")
    assert load(shutil.move(folder, folder.with_name("there"))) == before


def test_a_package_that_pip_installed_beside_the_files_may_be_upgraded(project):
    folder, load = project
    (folder / "my_parts-1.dist-info").mkdir()
    (folder / "my_parts-1.dist-info" / "RECORD").write_text("my_parts/__init__.py,,\n")
    assert set(load(folder)[0]["modules"]) == {"my_plant.py"}


@pytest.mark.skipif(sys.version_info >= (3, 13), reason="PSY-TaLiRo needs Python 3.12 or older")
def test_a_staliro_models_control_point_times():
    import staliro

    from sbtg.integrations.staliro import StaliroModel

    model = staliro.blackbox(step_size=1.0)(lambda inputs: staliro.Trace({0: [0]}))

    def with_point_at(time):
        signal = staliro.SignalInput(control_points={0: (0, 1), time: (0, 1)})
        return facts(StaliroModel(model, staliro.TestOptions(tspan=(0, 4), signals={"u": signal})))

    assert with_point_at(1) == with_point_at(1) != with_point_at(2)
