"""No simulation is touched by another: after a failure, on threads, or in a reused instance."""

import locale
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from sbtg import FMU, Inputs
from sbtg.simulators.fmu.isolation import free_thread_key
from sbtg.support.errors import SimulationError


def system_of(path, **arguments):
    static = {"x": (0, 9), "fail_at": (0, 9), "pause": 0.001}
    return FMU(path, static=static, horizon=1, step=0.25, **arguments)


def outcome(system, x, fails=False):
    try:
        trace = system.simulate(Inputs(static={"x": x, "fail_at": 0.5 if fails else 9}))
    except SimulationError as error:
        return str(error)
    return {name: values.tolist() for name, values in trace.outputs.items()}


@pytest.mark.parametrize("threads", [1, 4])
@pytest.mark.parametrize(
    "faults",
    [
        ["once"],
        ["global"],
        ["static"],
        ["global", "resident"],
        ["slow", "once"],
        ["slow", "leaky"],
        ["slow", "global"],
    ],
    ids="-".join,
)
def test_each_result_is_that_of_a_new_instance(toy, version, interface, faults, threads):
    os.unsetenv("TOY_ALIVE")  # An earlier test's instance may be kept for reuse.
    cases = [(x / 10, x in (2, 9)) for x in range(11)]
    sound = system_of(toy(version), interface=interface)
    system = system_of(toy(version, *faults), interface=interface)
    with ThreadPoolExecutor(threads) as executor:
        outcomes = list(executor.map(lambda case: outcome(system, *case), cases))
    assert [isinstance(found, str) for found in outcomes] == [fails for _, fails in cases]
    assert outcomes == [outcome(sound, *case) for case in cases]


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_instance_that_is_slow_to_make_is_reused(toy, version, diary):
    system = system_of(toy(version, "slow"))
    for x in np.linspace(0, 1, 40):
        assert outcome(system, x)["x"][-1] == pytest.approx(x / np.e)
    # Three are timed. New ones check the first four reuses, and the 8th, 16th and 32nd.
    assert (diary().count("i"), diary().count("r")) == (3 + 7, 37)


@pytest.mark.parametrize(("faults", "reuse"), [(["slow", "no reset"], True), (["slow"], False)])
def test_it_is_not_reused_if_the_fmu_or_the_user_forbids_it(toy, faults, reuse, diary):
    system = system_of(toy(2, *faults), reuse=reuse)
    assert [outcome(system, 1)["x"][-1] for _ in range(6)] == pytest.approx([1 / np.e] * 6)
    assert diary() == "if" * 6


def test_a_reset_that_is_found_faulty_too_late_fails_the_rest(toy):
    system = FMU(toy(2, "slow", "latching"), static={"x": (0, 9), "k": 0}, horizon=1, step=1)
    for x in [0] * 8 + [9, 0]:
        system.simulate(Inputs(static={"x": x}))
    for _ in range(2):
        with pytest.raises(SimulationError, match="reuse=False"):
            system.simulate(Inputs(static={"x": 0}))


def test_an_fmu_that_leaks_thread_keys_leaves_python_its_own(toy):
    system, before = system_of(toy(2, "keys")), free_thread_key()
    assert [outcome(system, 1)["x"][-1] for _ in range(30)] == pytest.approx([1 / np.e] * 30)
    assert free_thread_key() < before + 10


def test_what_an_openmodelica_export_prints_is_the_cause_of_its_failure(toy, capfd):
    logged = outcome(system_of(toy(2)), 1, fails=True).partition("The FMU said: ")[2]
    system = system_of(toy(2, "printing", "crashing"))
    assert logged and outcome(system, 1, fails=True).endswith(f"The FMU printed: {logged}")
    assert capfd.readouterr().out == ""
    assert "killed by signal 6" in outcome(system, 9)


def test_an_fmu_does_not_change_the_encoding_of_files(toy):
    before = locale.getencoding()
    outcome(system_of(toy(2, "locale")), 1)
    assert locale.getencoding() == before


@pytest.mark.slow
def test_nothing_is_left_on_disk_even_after_a_time_out(toy, tmp_path):
    experiment = tmp_path / "toy.toml"
    experiment.write_text(
        'requirement = "always x < 1"\n'
        f'[system]\nfmu = "{toy(2)}"\nhorizon = 1\ninterface = "model-exchange"\n'
        "[static]\nJ1.J = [1, 2]\npause = 60\n"
    )
    temporary = tmp_path / "temporary"
    temporary.mkdir()
    flags = ["--optimizer", "uniform", "--budget", "2", "--timeout", "1"]
    finished = subprocess.run(
        [sys.executable, "-m", "sbtg", "run", experiment, *flags],
        env=os.environ | {"TMPDIR": str(temporary)},
        cwd=tmp_path,
        capture_output=True,
        encoding="utf-8",
    )
    assert "timed out after 1 s" in finished.stderr
    assert list(temporary.iterdir()) == []
