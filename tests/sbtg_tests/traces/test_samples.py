"""`assess` on other tools' samples, and on our own export."""

import json

import numpy as np
import pytest
from scipy.stats import beta

import sbtg
from specifications import STL


def test_assess_gives_a_bound_only_for_random_samples(cli, tmp_path):
    x = np.random.default_rng(0).uniform(-1, 1, (400, 2))
    table = np.column_stack([x, (x**2).sum(axis=1) - 0.25])
    np.savetxt(tmp_path / "samples.csv", table, delimiter=",", header="a,b,robustness")
    ranges = ("--range", "a=-1,1", "--range", "b=-1:1")
    plain = json.loads(cli("assess", "samples.csv", *ranges, "--json").stdout)["volume"]
    assert plain["estimate"] == pytest.approx(np.pi / 16, abs=0.003)
    assert plain["lower"] is plain["upper"] is None
    bounded = json.loads(cli("assess", "samples.csv", *ranges, "--random", "--json").stdout)[
        "volume"
    ]
    assert bounded["lower"] < np.pi / 16 < bounded["upper"]
    assert "no robustness" in cli("assess", "samples.csv", *ranges, "--value", "b", status=2).stderr
    assert "smallest box" in cli("assess", "samples.csv").stderr
    assert "inputs are a, b, and" in cli("assess", "samples.csv", "--value", "Robustness").stderr
    assert "within its range" in cli("assess", "samples.csv", "--range", "a=0,1", status=2).stderr


def test_any_run_can_be_assessed_from_its_record_or_its_export(cli):
    cli("run", "himmelblau", "--optimizer", "cma", "--budget", 200, "--out", "out")
    cli("export", "out", "-o", "all.csv")
    stored = json.loads(cli("assess", "out", "--json").stdout)
    ranges = ("--range", "x=-5,5", "--range", "y=-5,5")
    assert json.loads(cli("assess", "all.csv", *ranges, "--json").stdout) == stored
    assert (stored["evaluations"], stored["volume"]["upper"]) == (200, None)
    assert json.loads(cli("assess", "all.csv", "--json").stdout)["names"] == ["x", "y"]


def test_a_plain_zero_counts_in_the_upper_bound_only(cli, tmp_path):
    x = np.random.default_rng(0).random(100)
    table = np.column_stack([x, np.maximum(x - 0.3, 0)])
    np.savetxt(tmp_path / "samples.csv", table, delimiter=",", header="x,robustness")
    found = json.loads(
        cli("assess", "samples.csv", "--range", "x=0,1", "--random", "--json").stdout
    )
    zeros = int((x <= 0.3).sum())
    assert (found["falsified"], found["inconclusive"], found["volume"]["lower"]) == (
        False,
        zeros,
        0,
    )
    assert found["volume"]["upper"] == pytest.approx(beta.ppf(0.975, zeros + 1, 100 - zeros))


@sbtg.system(static={"mode": sbtg.Choice(["eco", "sport", "tow"]), "load": (0, 1)})
def car(inputs):
    """Every robustness is 0 or infinite, so only the verdicts tell the modes apart."""
    mode = inputs.static["mode"]
    times = [0, 0.1, 0.2] if mode == "tow" else [0, 1, 2]
    return sbtg.Trace(times, {"a": [mode == "sport"] * 3, "b": [mode != "sport"] * 3})


def test_our_export_is_read_with_its_verdicts_and_its_choices(cli, tmp_path):
    requirements = {"both": STL("always[1,2] (a < 1 and b <= 1)"), "kept": STL("always a <= 1")}
    result = sbtg.falsify(car, requirements, sbtg.UniformRandom(), sbtg.Options(budget=60))
    text = result.export("csv")
    (tmp_path / "all.csv").write_text(text)
    sport, tow = text.count(",sport,"), text.count(",tow,")

    found = json.loads(cli("assess", "all.csv", "--json").stdout)
    assert (found["names"], found["falsified"]) == (["mode", "load"], True)
    assert (found["inconclusive"], found["min_robustness"]) == (tow, 0)

    flags = ("--range", "mode=eco,sport,tow", "--range", "load=0,1", "--random", "--json")
    volume = json.loads(cli("assess", "all.csv", *flags).stdout)["volume"]
    assert volume["lower"] == pytest.approx(beta.ppf(0.025, sport, 61 - sport))
    assert volume["upper"] == pytest.approx(beta.ppf(0.975, sport + tow + 1, 60 - sport - tow))

    kept = json.loads(cli("assess", "all.csv", *flags, "--value", "robustness.kept").stdout)
    assert (kept["falsified"], kept["inconclusive"]) == (False, 0)
    assert "'tow'" in cli("assess", "all.csv", "--range", "mode=eco,sport", status=2).stderr


def test_a_column_of_remarks_is_no_input(cli, tmp_path):
    (tmp_path / "samples.csv").write_text("a,remark,robustness\n0,checked,1\n1,,-1\n")
    assert "Name each input with --range" in cli("assess", "samples.csv", status=2).stderr
    assert "1 violate" in cli("assess", "samples.csv", "--range", "a=0,1").stdout
