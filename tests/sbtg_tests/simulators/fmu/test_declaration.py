"""What is refused before any simulation, and how inputs take the types of their variables."""

import numpy as np
import pytest
from scipy import stats

import sbtg
from sbtg import FMU, Choice, InputError, Inputs, Integer, Signal
from sbtg.simulators.base import Simulator, describe_system, redeclare, space_of
from sbtg.support.fingerprint import file_digest
from specifications import STL


@pytest.mark.parametrize(
    ("declaration", "message"),
    [
        ({"static": {"derived": (0, 1)}}, "derived cannot be set: the FMU calculates it"),
        ({"static": {"derived": 1}}, "derived cannot be set"),
        ({"static": {"now": (0, 1)}}, "now cannot be set"),
        ({"static": {"pi": (3, 4)}}, "it is a constant"),
        ({"static": {"kk": 1}}, "'kk'"),
        ({"signals": {"k": Signal((0, 1))}}, "k is not an input"),
        ({"static": {"k": (-1, 1)}}, "at least 0, but it would be as low as -1"),
        ({"static": {"k": 101}}, "at most 100"),
        ({"static": {"k": Choice([1, 200])}}, "at most 100"),
        ({"signals": {"u": Signal((0, 51))}}, "at most 50"),
        ({"signals": {"gear": Signal(Integer(0, 6))}}, "at most 5"),
        ({"signals": {"flag": Signal((0, 2))}}, "at most 1"),
        ({"static": {"failure": (0, 2**31)}}, "at most 2147483647"),
        ({"static": {"gear": 3.85}}, "whole numbers, not 3.85"),
        ({"static": {"gear": (0.2, 0.8)}}, "there is none from 0.2 to 0.8"),
        ({"static": {"flag": 0.5}}, "whole numbers"),
        ({"static": {"mode": 3}}, r"takes 1 \(eco\), 2 \(normal\), 5 \(sport\)"),
        ({"static": {"mode": (1, 9)}}, r"5 \(sport\), not 9"),
        ({"static": {"mode": "sprot"}}, "sport"),
        ({"static": {"k": "high"}}, "takes numbers"),
        ({"static": {"label": (0, 1)}}, "takes text"),
        ({"static": {"label": 1}}, "takes text"),
        ({"outputs": ["remark"]}, "remark cannot be an output"),
        ({"outputs": ["xx"]}, "'xx'"),
        ({"interface": "model_exchange"}, "model-exchange"),
        ({"tolerance": 2}, "below 1"),
        ({"tolerance": "fine"}, "tolerance must be"),
        ({"step": 1e-12}, "Give a longer step"),
        ({"reuse": "no"}, "true or false"),
    ],
)
def test_what_cannot_work_is_refused_at_once(toy, version, declaration, message):
    with pytest.raises(InputError, match=message):
        FMU(toy(version), horizon=1, **declaration)


@pytest.mark.parametrize(
    ("version", "static", "message"),
    [
        (1, {"minus_x": 1}, "cannot be set"),
        (2, {"guess": (0, 1)}, "only a guess"),
        (2, {"k": 1, "rate": 2}, "k and rate are one variable"),
        (3, {"time": 1}, "it is the time"),
        (3, {"order": (0, 10)}, "at most 9"),
        (3, {"order": -1}, "at least 0"),
        (3, {"A": (0, 1)}, r"Name its elements, A\[1,1\] to A\[2,2\]"),
        (3, {"A": 1}, "is an array"),
        (3, {"w[0]": 1}, r"goes from w\[1\] to w\[3\]"),
    ],
)
def test_each_versions_own_refusals(toy, version, static, message):
    with pytest.raises(InputError, match=message):
        FMU(toy(version), static=static, horizon=1)


def test_an_fmu_that_cannot_run_here_says_so(toy, version):
    with pytest.raises(InputError, match="has binaries for win32, and lacks binaries/"):
        FMU(toy(version, "foreign"), horizon=1)
    with pytest.raises(InputError, match="offers only co-simulation"):
        FMU(toy(version, interfaces=["CoSimulation"]), horizon=1, interface="model-exchange")
    with pytest.raises(InputError, match="cannot be loaded"):
        Simulator(FMU(toy(version, "damaged"), horizon=1), step=1).prepare()


def test_an_fmu_that_changed_after_it_was_read_is_refused(toy):
    path = toy(2)
    system = FMU(path, horizon=1)
    path.write_bytes(toy(2, "leaky").read_bytes())
    with pytest.raises(InputError, match="has changed"):
        system.simulate(Inputs())


def test_missing_the_schema_is_a_warning(toy, version, recwarn):
    FMU(toy(version), horizon=1)
    assert not recwarn
    with pytest.warns(UserWarning, match="departs from the FMI standard.*algorithm"):
        system = FMU(toy(version, "off schema"), horizon=1)
    assert system.simulate(Inputs()).times[-1] == 1


def test_discrete_variables_get_equal_shares(toy, version, interface):
    system = FMU(
        toy(version),
        static={"mode": (1, 5)},
        signals={"flag": Signal((0, 1), points=2), "gear": Signal((0.5, 3.85), points=2)},
        horizon=1,
        step=0.25,
        interface=interface,
    )
    space = space_of(system)
    lower, upper = space.bounds.T
    shares = (np.arange(12) + 0.5) / 12
    traces = [system.simulate(space.inputs(lower + s * (upper - lower))) for s in shares]
    assert [trace["flag_out"][-1] for trace in traces] == [0] * 6 + [1] * 6
    assert [trace["gear_out"][-1] for trace in traces] == [1] * 4 + [2] * 4 + [3] * 4
    assert [trace["mode_out"][-1] for trace in traces] == [1] * 4 + [2] * 4 + [5] * 4


def test_a_distribution_must_keep_to_the_variables_values(toy):
    path = toy(2)
    for static, message in [
        ({"k": stats.norm(1, 1)}, "at least 0"),
        ({"gear": stats.uniform(0, 3)}, "only certain whole numbers"),
        ({"gear": stats.poisson(2)}, "at most 5"),
    ]:
        with pytest.raises(InputError, match=message):
            FMU(path, static=static, horizon=1)
    system = FMU(path, static={"k": stats.uniform(1, 2), "gear": stats.binom(5, 0.5)}, horizon=1)
    assert system.simulate(system.inputs({"k": 2, "gear": 4}))["gear_out"][-1] == 4


def test_a_changed_declaration_is_checked_and_adapted_again(toy):
    system = FMU(toy(2), static={"k": 1, "gear": 1}, signals={"flag": Signal((0, 1))}, horizon=1)
    with pytest.raises(InputError, match="at most 100"):
        redeclare(system, static={"k": (0, 101)})
    changed = redeclare(system, static={"gear": (0, 3)}, signals={"flag": Signal((0, 1), points=1)})
    assert space_of(changed).bounds.tolist() == [[-0.5, 3.5], [-0.5, 1.5]]


def test_a_direct_callers_values_are_checked_too(toy):
    system = FMU(toy(2), static={"mode": (1, 2)}, signals={"gear": Signal((0, 3))}, horizon=1)
    for static, gear in [({"mode": 1.5}, lambda t: 1), ({"mode": 1}, lambda t: t)]:
        with pytest.raises(InputError, match="whole numbers"):
            system.simulate(Inputs(static=static, signals={"gear": gear}))


def test_later_arguments_change_the_identity_only_when_they_matter(toy):
    path = toy(2)

    def identity(**arguments):
        return describe_system(FMU(path, horizon=10, **arguments))[1]["identity"]

    old = {"fmu": file_digest(path), "step": 0.02}
    assert identity() == identity(interface="co-simulation", reuse=False, step=0.02) == old
    assert identity(interface="model-exchange") == old | {"interface": "model-exchange"}
    assert identity(tolerance=1e-8) == old | {"tolerance": 1e-8}


def test_an_output_that_it_lacks_is_refused_with_the_requirement(toy):
    with pytest.raises(InputError, match="remark"):
        sbtg.Problem(FMU(toy(2), static={"k": (0, 1)}, horizon=1), STL("always remark < 1"))
