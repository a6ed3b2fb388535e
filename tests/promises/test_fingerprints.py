"""Our objects inside a user's keep the fingerprints and provenance that the releases gave them."""

import json
from pathlib import Path

from scipy import stats

import partx
import sbtg
from sbtg.support.fingerprint import fingerprint
from sbtg.support.provenance import provenance
from specifications import STL
from systems.cars import ChasingCars
from systems.f16 import F16


def released(name):
    return json.loads((Path(__file__).parent / name).read_text())


def test_an_old_identity_that_holds_our_objects_still_matches():
    ours = [
        STL("always[0,2] x > 1"),
        sbtg.Signal((0, 1)),
        partx.Settings(),
        sbtg.Inputs(),
        sbtg.CMAES(),
    ]
    assert {type(each).__name__: fingerprint(each) for each in ours} == released(
        "fingerprints.json"
    )


def identities():
    """`release-2/identities.json` holds what this gave with a3899b4."""
    gear = sbtg.Signal(sbtg.Integer(1, 3), points=2)
    rig = sbtg.System(static={"a": stats.norm()}, signals={"gear": gear}, horizon=1)
    ours = {
        "formula": STL("always (x[t+1] > c until[0,1] y > 0)", parameters={"c": 2}),
        "signals": [gear, sbtg.Signal(stats.norm()), sbtg.Signal(sbtg.Choice([0, 1]))],
        "choice": sbtg.Choice(["a", "b"], weights=[1, 2]),
        "linear": sbtg.Linear({"a": 1}, upper=1),
        "inputs": rig.inputs({"a": 0, "gear": [1, 2]}),
        "trace": sbtg.Trace([0, 1], {"x": [1, 2]}),
        "options": sbtg.Options(),
        "systems": [rig, F16(), ChasingCars()],
        "problem": sbtg.load_problem("at1"),
        "optimizers": [sbtg.PartX(), sbtg.UniformRandom(), sbtg.BayesianOptimization()],
        "parts": [partx.Kriging(), partx.LevelSeeking(), partx.Volume(0.5)],
    }
    found = {name: [fingerprint(each), provenance({"it": each})] for name, each in ours.items()}
    return json.loads(json.dumps(found))


def test_a_format_2_identity_that_holds_our_objects_still_matches():
    assert identities() == released("release-2/identities.json")
