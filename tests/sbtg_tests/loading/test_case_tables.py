"""A table of cases for `start_from`, as a spreadsheet or another tool saves it."""

import unicodedata

import pytest

import sbtg
from sbtg.loading.cases import load_cases
from sbtg.simulators.base import space_of


@sbtg.system(static={"mass": (900, 2500), "fluid": sbtg.Choice(["gas", "öl"])}, stochastic=True)
def plant(inputs):
    raise NotImplementedError


def cases(tmp_path, text):
    (tmp_path / "cases.csv").write_text(text, encoding="utf-8")
    return load_cases(tmp_path / "cases.csv", space_of(plant), budget=10)


@pytest.mark.parametrize(
    "text",
    [
        "mass,fluid,seed\n1250.5,öl,17\n",
        "Seed;MASS (kg);Fluid;remark\n17;1.250,5;öl;checked\n",
        unicodedata.normalize("NFD", "mass,fluid,seed\n1250.5,öl,17\n"),
    ],
)
def test_each_form_gives_the_case_with_its_seed(tmp_path, text):
    assert cases(tmp_path, text) == [([1250.5, 1], 17)]


@pytest.mark.parametrize("seed", [-1, 1.5, 2**53 + 1, "inf"])
def test_a_seed_that_cannot_be_kept_exactly_is_refused(tmp_path, seed):
    with pytest.raises(sbtg.InputError, match="whole numbers from 0 and below"):
        cases(tmp_path, f"mass,fluid,seed\n1000,gas,{seed}\n")


def test_a_dict_may_hold_its_seed():
    case = {"mass": 1000, "fluid": "gas"}
    found = load_cases([case | {"seed": 17}, case], space_of(plant), budget=10)
    assert found == [([1000, 0], 17), ([1000, 0], None)]


def positions(tmp_path, static, text):
    (tmp_path / "cases.csv").write_text(text.replace(" / ", "\n"))
    space = space_of(sbtg.system(static=static)(lambda inputs: None))
    return [x for x, _ in load_cases(tmp_path / "cases.csv", space, budget=10)]


ROAD = {"road": sbtg.Choice(["dry", "icy"])}


@pytest.mark.parametrize(
    ("static", "text", "expected"),
    [
        (
            ROAD | {"tyre": sbtg.Choice(["summer", "winter"])},
            "road,tyre / icy,summer / dry,winter",
            [[1, 0], [0, 1]],
        ),
        (
            ROAD | {"gear": sbtg.Choice(["auto", "1"])},
            "road,gear / icy,auto / dry,1",
            [[1, 0], [0, 1]],
        ),
        (ROAD | {"x": (0, 1)}, "road,x / -,m / icy,0.5", [[1, 0.5]]),
        (ROAD, "road / icy / dry", [[1], [0]]),
        *(
            ({"x": (0, 1)}, text, [[0.25], [0.5]])
            for text in ("x / 0.25 / 0.5", "Cases / x (m) / 0,25 / 0,5", "x, / [m], / 0.25, / .5,")
        ),
    ],
)
def test_every_case_of_a_small_table_is_kept(tmp_path, static, text, expected):
    assert positions(tmp_path, static, text) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [("road,x / icy, / dry,0.5", "line 2"), ("road,x / icy,far / dry,0.5", "line 2")],
)
def test_a_first_case_that_lacks_a_number_is_not_taken_for_units(tmp_path, text, cause):
    with pytest.raises(sbtg.InputError, match=cause):
        positions(tmp_path, ROAD | {"x": (0, 1)}, text)


@pytest.mark.parametrize("cell", ["about 0.25", "low"])
def test_a_word_in_a_lone_column_is_not_taken_for_its_unit(tmp_path, cell):
    with pytest.raises(sbtg.InputError, match="line 2"):
        positions(tmp_path, {"x": (0, 1)}, f"x / {cell} / 0.5")


def test_a_misspelt_first_case_is_not_taken_for_units(tmp_path):
    with pytest.raises(sbtg.InputError, match=r"heavy|Gas"):
        cases(tmp_path, "mass,fluid\nheavy,Gas\n1000,gas\n")
