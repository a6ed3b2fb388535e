"""What users stored in format 3 opens whole, and resumes with nothing lost."""

import json
import shutil

import pytest
from promises import stores
from promises.stores import assert_keeps, assert_same_table, assert_within, without_wording
from support import ROOT

import sbtg

STORES = ROOT / "tests" / "stores" / "version-3-campaigns"
NAMES = sorted(path.parent.name for path in STORES.glob("*/record.sqlite"))
pytestmark = pytest.mark.filterwarnings("ignore:The verdict")


@pytest.fixture(autouse=True)
def users_folder(tmp_path, monkeypatch):
    shutil.copy(STORES / "kitchen.py.txt", tmp_path / "kitchen.py")
    monkeypatch.chdir(tmp_path)


def test_no_store_has_gone():
    assert len(NAMES) == 10


@pytest.mark.parametrize("name", NAMES)
def test_a_store_opens_whole_and_is_left_as_it_was(name):
    folder, read = stores.copy_of(STORES / name)
    result = sbtg.load(folder)
    assert_keeps(result, read)
    assert_same_table(read.pop("csv"), result.export("csv"))
    assert stores.worst_traces(result) == read.pop("traces")
    assert_within(read.pop("kept"), stores.kept_traces(result))
    assert ("unfinished" in str(result)) == name.startswith("killed")
    assert sbtg.replay(folder).agrees
    del read["rounding"]
    assert_within(without_wording(read), json.loads(result.export("json")), tolerance=1e-6)
    assert [path.name for path in folder.iterdir()] == ["record.sqlite"]
    assert (folder / "record.sqlite").read_bytes() == (STORES / name / "record.sqlite").read_bytes()


@pytest.mark.parametrize("name", [name for name in NAMES if "envelope" not in name])
def test_a_store_resumes_and_extends_with_nothing_lost(name):
    folder, read = stores.copy_of(STORES / name)
    budget = read["experiment"]["budgets"][-1]
    for total in (budget, budget + 20):
        for result in (sbtg.resume(folder, budget=total), sbtg.load(folder)):
            made = read["runs"][0]["evaluations"] if name == "finite" else total
            assert {(run.finished, run.evaluations) for run in result.runs} == {(True, made)}
            assert_keeps(result, read)
        # Another processor may round otherwise, and so choose other points.
        assert read["rounding"] != stores.rounding() or "did not propose" not in str(result)
    assert (result.volume.draws or 0) >= ((read["volume"] or {}).get("draws") or 0)


@pytest.mark.parametrize("name", ["envelope", "killed-envelope"])
def test_an_envelope_keeps_its_certificate_or_goes_on_to_one(name):
    folder, read = stores.copy_of(STORES / name)
    found = sbtg.resume(folder, budget=300 if name == "envelope" else 600)
    assert_keeps(found, read)
    assert found.contains({"load": 0.2, "span": 0.2}) and not found.contains({"load": 1, "span": 1})
    assert name != "envelope" or found.excluded == read["envelope"]["excluded"]
