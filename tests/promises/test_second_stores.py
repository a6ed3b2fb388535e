"""What users stored in format 2 opens whole, and resumes with nothing lost."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from promises import stores
from promises.stores import (
    assert_keeps,
    assert_same_table,
    assert_within,
    simulations,
    without_wording,
)
from support import ROOT

import sbtg

STORES = ROOT / "tests" / "stores" / "version-2-campaigns"
NAMES = sorted(path.parent.name for path in STORES.glob("*/record.sqlite"))
pytestmark = pytest.mark.filterwarnings("ignore:The verdict rests on")


@pytest.fixture(autouse=True)
def users_folder(tmp_path, monkeypatch):
    for file in STORES.glob("*.txt"):
        shutil.copy(file, tmp_path / file.stem)
    monkeypatch.chdir(tmp_path)


def copy_of(name):
    return stores.copy_of(STORES / name)


def test_no_store_has_gone():
    assert len(NAMES) == 16


@pytest.mark.parametrize("name", NAMES)
def test_a_store_opens_whole_and_is_left_as_it_was(name):
    folder, read = copy_of(name)
    result = sbtg.load(folder)
    assert_keeps(result, read)
    assert_same_table(read.pop("csv"), result.export("csv"))
    assert stores.worst_traces(result) == read.pop("traces")
    assert ("unfinished" in str(result)) == name.startswith("killed")
    assert ("afresh" in str(result)) == (name == "upgraded")
    assert sbtg.replay(folder).agrees
    del read["rounding"]
    # Pooled bounds are found anew, by a bisection that stops at one part in ten million.
    assert_within(without_wording(read), json.loads(result.export("json")), tolerance=1e-6)
    assert [path.name for path in folder.iterdir()] == ["record.sqlite"]
    assert (folder / "record.sqlite").read_bytes() == (STORES / name / "record.sqlite").read_bytes()


@pytest.mark.parametrize("name", [name for name in NAMES if name != "target"])
def test_a_store_resumes_and_extends_with_nothing_lost_or_repeated(name):
    folder, read = copy_of(name)
    made = sum(run["evaluations"] for run in read["runs"])
    budget = read["experiment"]["budgets"][-1]
    for total in (budget, budget + 10):
        with simulations() as calls:
            result = sbtg.resume(folder, budget=total)
        expected = total * len(result.runs)
        assert len(calls) == expected - made
        for found in (result, sbtg.load(folder)):
            assert {(run.finished, run.evaluations) for run in found.runs} == {(True, total)}
            assert_keeps(found, read)
        made = expected
    if not name.startswith("killed"):  # the draws that were stored still count
        assert result.volume.draws >= read["volume"]["draws"]


def test_a_decided_target_stays_decided():
    folder, read = copy_of("target")
    with simulations() as calls:
        result = sbtg.resume(folder, budget=200)
    assert not calls
    assert result.volume.upper == pytest.approx(read["volume"]["upper"])


@pytest.mark.parametrize("kind", ["several-requirements", "distributions", "stochastic"])
def test_uniform_search_goes_on_as_if_unbroken_on_any_processor(kind):
    folder, read = copy_of(f"killed-{kind}")
    resumed, plan = sbtg.resume(folder), read["experiment"]
    assert "afresh" not in str(resumed)
    assert resumed.volume.draws == plan["runs"] * (plan["budgets"][0] - len(plan["cases"]))


def test_a_random_simulator_gets_the_seeds_that_it_got():
    folder, read = copy_of("killed-stochastic")
    options = sbtg.Options(budget=30, seed=read["experiment"]["seed"])
    unbroken = sbtg.falsify(sbtg.load_problem("rig.py:noisy"), None, sbtg.UniformRandom(), options)
    np.testing.assert_allclose(sbtg.resume(folder).best.y, unbroken.best.y, atol=1e-12)


@pytest.mark.parametrize("name", ["in-the-search", "in-the-second-batch", "plug-in", "subclass"])
def test_part_x_goes_on_from_its_record_unless_it_has_a_new_revision(name):
    folder, read = copy_of(f"killed-{name}")
    if read["rounding"] != stores.rounding():
        pytest.skip("another processor or library may round otherwise, and so choose other points")
    words = str(sbtg.resume(folder))
    assert "did not propose" not in words, "Part-X has changed: raise its revision."


@pytest.mark.parametrize(("old", "new"), [("Flight([1, 2])", "Flight([1, 3])"), ("= 0.1", "= 0.2")])
def test_a_system_that_is_handed_over_is_known_by_its_code_and_data(old, new):
    """As from a script, where no digest of a file stands in for it."""
    folder, _ = copy_of("killed-distributions")
    text = Path("rig.py").read_text()
    with pytest.raises(sbtg.InputError, match="not the recorded experiment"):
        sbtg.resume(folder, stores.run_as_script(text.replace(old, new))["laws"].system)
    assert sbtg.resume(folder, stores.run_as_script(text)["laws"].system).best.finished
