"""A resume tells a changed system from one that has merely been simulated."""

import dataclasses
import functools
import logging
import os
import shutil
import sqlite3
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from promises.stores import run_as_script
from support import assert_same, problem, search

import sbtg

REFUSED = functools.partial(pytest.raises, sbtg.InputError, match="not the recorded experiment")


def cut_short(folder, after):
    """Leave the record as a kill would have."""
    with sqlite3.connect(folder / "record.sqlite") as store:
        store.execute("DELETE FROM evaluations WHERE number > ?", (after,))
        for table in ("summaries", "conclusions"):
            store.execute(f"DELETE FROM {table}")
    store.close()


@dataclasses.dataclass
class Gains:
    p: float
    steps: int = 0

    def tune(self, p):
        self.p = p

    def step(self, error):
        self.steps += 1
        return self.p * error


@pytest.mark.parametrize("size", [3, 300])
@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_setting_in_a_dict_that_the_simulator_updates(size, workers, tmp_path):
    settings = {"kp": 1, "a": 0, "b": 0} | {f"other{k}": k for k in range(size)}

    def plant(**static):
        settings.update(static)
        row = {}
        row["kp"] = settings["kp"]
        return 2.5 - settings["kp"] * settings["a"]

    toy = problem(plant)
    search(toy, budget=20, workers=workers, out=tmp_path)
    settings["kp"] = 5
    with pytest.raises(sbtg.InputError, match=r"settings\.kp was 1 and is now 5\. "):
        sbtg.resume(tmp_path, toy, budget=40)
    settings.update(kp=1, a=7)
    assert sbtg.resume(tmp_path, toy, budget=40).volume.draws == 40


class Plant(sbtg.System):
    drag = 1.0

    def __init__(self):
        super().__init__(static={"a": (0, 1)})
        self.gain, self.mode, self.limits = float("1"), "eco", [1, 2]
        self.made = time.time()
        self.calls = 0

    def simulate(self, inputs):
        self.calls += 1
        self.last = inputs
        return sbtg.Trace([0], {"x": [self.gain * self.drag * inputs.static["a"]]})


@pytest.mark.parametrize(
    ("name", "value"), [("gain", 1.03), ("drag", 1.03), ("mode", "sport"), ("limits", [1, 3])]
)
def test_an_attribute_that_is_set_on_a_subclass(name, value, tmp_path):
    plant = Plant()
    sbtg.falsify(plant, "x < 1", "uniform", sbtg.Options(budget=20, out=tmp_path))
    setattr(plant, name, value)
    with pytest.raises(sbtg.InputError, match=f"system.{name} was"):
        sbtg.resume(tmp_path, plant, budget=40)


def test_what_cannot_be_told_is_left_to_the_repeats_or_starts_the_bound_afresh(tmp_path):
    """Each `Plant` notes when it was made."""
    for optimizer in ("partx", "uniform"):
        options = sbtg.Options(budget=60, out=tmp_path / optimizer)
        sbtg.falsify(Plant(), "x < 0.8", optimizer, options)
    whole = sbtg.load(tmp_path / "partx")
    cut_short(tmp_path / "partx", after=45)
    assert_same(sbtg.resume(tmp_path / "partx", Plant()), whole)

    result = sbtg.resume(tmp_path / "uniform", Plant(), budget=100)
    assert (result.best.evaluations, result.volume.draws) == (100, 40)
    assert "cannot tell whether system.made" in str(result)


def test_doubted_draws_stay_out_through_later_fresh_starts(tmp_path):
    def unseeded(objective):
        objective(np.random.default_rng().random((objective.remaining, 1)))

    options = sbtg.Options(budget=40, certify=0.5, confirm=False, out=tmp_path)
    sbtg.falsify(Plant(), "x < 2", unseeded, options)
    earlier = tmp_path.with_name("earlier")
    shutil.copytree(tmp_path, earlier)
    plant = Plant()
    sbtg.resume(tmp_path, plant, optimizer=unseeded, budget=120)
    # As if that resume had been killed, so that the first summary is still the last.
    cut_short(tmp_path, after=50)
    with sqlite3.connect(tmp_path / "record.sqlite") as store:
        store.execute("ATTACH ? AS earlier", (str(earlier / "record.sqlite"),))
        for table in ("summaries", "conclusions"):
            store.execute(f"INSERT INTO {table} SELECT * FROM earlier.{table}")
    result = sbtg.resume(tmp_path, plant, optimizer=unseeded)
    assert "did not propose" in str(result)
    assert result.volume.draws == 60


def stateful():
    log, tally, settings, count = [], [0], {"mass": 2, "last": None}, 0
    gains, lock, buffer = Gains(2), threading.Lock(), np.zeros(10)
    logger = logging.getLogger("plant")

    @functools.cache
    def slow(a, memo={}):  # noqa: B006
        memo[a] = a
        return a

    def plant(a, b):
        nonlocal count
        with lock:
            count += 1
            tally[0] += 1
            log.append(b)
            buffer[:] = a
            settings["last"] = slow(a)
        logger.debug("simulated")
        return gains.step(settings["mass"]) * a

    return problem(plant), settings, gains


def test_counters_logs_caches_and_buffers_are_no_change(tmp_path):
    toy, settings, gains = stateful()
    whole = search(toy, budget=30, out=tmp_path)
    search(toy, budget=5, seed=9)
    for system in (toy, stateful()[0]):
        cut_short(tmp_path, after=12)
        assert_same(sbtg.resume(tmp_path, system), whole)
    settings["mass"] = 3
    with pytest.raises(sbtg.InputError, match="mass was 2 and is now 3"):
        sbtg.resume(tmp_path, toy)
    settings["mass"] = 2
    gains.tune(4)
    with pytest.raises(sbtg.InputError, match=r"gains\.p was 2 and is now 4"):
        sbtg.resume(tmp_path, toy)


LAZY = """
import sbtg
MODEL, CACHE, calls = None, {}, []

def load(name):
    if name not in CACHE:
        CACHE[name] = [1, 2]
    return CACHE[name]

@sbtg.system(static={"a": (0, 1)})
def plant(inputs):
    global MODEL
    MODEL = MODEL or {"gain": 2}
    calls.append(inputs.static["a"])
    return sbtg.Trace([0], {"x": [MODEL["gain"] * load("table")[0] * inputs.static["a"]]})
"""


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_notebook_that_had_simulated_before_its_campaign_and_is_restarted(workers, tmp_path):
    warm = run_as_script(LAZY)["plant"]
    warm.simulate(warm.inputs({"a": 0.5}))
    options = sbtg.Options(budget=60, workers=workers, out=tmp_path)
    whole = sbtg.falsify(warm, "x < 1.9", options=options)
    cut_short(tmp_path, after=40)
    assert_same(sbtg.resume(tmp_path, run_as_script(LAZY)["plant"]), whole)


def test_a_global_that_is_named_like_an_attribute_is_not_the_systems(tmp_path):
    text = LAZY + "static = 1\n"
    sbtg.falsify(
        run_as_script(text)["plant"], "x < 3", "uniform", sbtg.Options(budget=5, out=tmp_path)
    )
    other = run_as_script(LAZY + "static = 7\n")["plant"]
    assert sbtg.resume(tmp_path, other, budget=9).volume.draws == 9


def from_file(data):
    return problem(lambda a, b: float(data.read_text()) - a)


def test_an_extension_notices_other_data_and_leaves_the_record_as_it_was(tmp_path):
    data, out = tmp_path / "limit.txt", tmp_path / "out"
    data.write_text("1.5")
    first = search(from_file(data), "partx", budget=60, runs=2, out=out)
    stored = (out / "record.sqlite").read_bytes()
    data.write_text("0.5")
    with REFUSED() as refusal:
        sbtg.resume(out, from_file(data), budget=120)
    assert "A data file or an installed package may have changed" in str(refusal.value)
    assert (out / "record.sqlite").read_bytes() == stored
    data.write_text("1.5")
    assert sbtg.resume(out, from_file(data), budget=120).volume.draws > first.volume.draws


@pytest.mark.parametrize("stochastic", [False, True])
def test_a_killed_run_that_is_finished_with_other_data_earns_no_bound(stochastic, tmp_path):
    data = tmp_path / "limit.txt"

    @sbtg.system(static={"a": (0, 1)}, stochastic=stochastic)
    def plant(inputs):
        noise = inputs.rng.random() if stochastic else 0
        return sbtg.Trace([0], {"x": [float(data.read_text()) - inputs.static["a"] + noise / 9]})

    data.write_text("1.5")
    sbtg.falsify(plant, "x > 0", options=sbtg.Options(budget=100, out=tmp_path))
    cut_short(tmp_path, after=90)
    data.write_text("0.5")
    result = sbtg.resume(tmp_path, plant)
    assert (result.inconclusive, result.volume.upper) == (True, None)
    assert "data file" in str(result)


def write_program(path, limit):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\necho time,x; echo 0,{limit}\n")
    path.chmod(0o755)


@pytest.mark.parametrize("named", ["by its path", "on the PATH", "twice", "in a flag"])
def test_a_rebuilt_program(named, tmp_path, monkeypatch):
    binary, out = tmp_path / "bin" / "model", tmp_path / "out"
    write_program(binary, 1)
    write_program(tmp_path / "other" / "model", 1)
    monkeypatch.setenv("PATH", f"{binary.parent}{os.pathsep}{os.environ['PATH']}")
    command, folder = {
        "by its path": ([binary], Path.cwd()),
        "on the PATH": (["model"], Path.cwd()),
        "twice": (["sh", "bin/model", "other/model"], tmp_path),
        "in a flag": (["other/model", f"--plant={binary}"], tmp_path),
    }[named]
    program = sbtg.Program(command, folder=folder, static={"a": (0, 1)})
    sbtg.falsify(program, "x > 0", "uniform", sbtg.Options(budget=2, out=out))
    assert sbtg.resume(out, program, budget=3).volume.draws == 3
    write_program(binary, 2)
    with REFUSED():
        sbtg.resume(out, program, budget=4)


def test_a_log_that_a_programs_command_names_is_no_change(tmp_path):
    log = tmp_path / "calls.log"
    command = ["sh", "-c", 'echo >> "$0"; echo time,x; echo 0,1', log]
    program = sbtg.Program(command, static={"a": (0, 1)})
    sbtg.falsify(program, "x > 0", "uniform", sbtg.Options(budget=2, out=tmp_path))
    assert sbtg.resume(tmp_path, program, budget=3).volume.draws == 3


@pytest.mark.slow
def test_a_users_package_called_systems_is_looked_into(tmp_path):
    (tmp_path / "systems").mkdir()
    model = """
import sbtg
class Pump(sbtg.System):
    def simulate(self, inputs):
        return sbtg.Trace([0], {"x": [GAIN * inputs.static["a"]]})
GAIN = 1
"""
    (tmp_path / "job.py").write_text("""
import os, sbtg, systems
pump = systems.Pump(static={"a": (0, 1)})
if os.path.exists("out"):
    sbtg.resume("out", pump, budget=9)
sbtg.falsify(pump, "x < 2", "uniform", sbtg.Options(budget=5, out="out"))
""")
    for gain in ("1", "30"):
        (tmp_path / "systems" / "__init__.py").write_text(model.replace("= 1", f"= {gain}"))
        job = subprocess.run([sys.executable, "job.py"], cwd=tmp_path, capture_output=True)
    assert b"GAIN was 1 and is now 30" in job.stderr


def before_the_second_run(folder):
    with sqlite3.connect(folder / "record.sqlite") as store:
        for table in ("evaluations", "worst_cases", "summaries", "conclusions"):
            store.execute(f"DELETE FROM {table} WHERE run = 1")
    store.close()


def test_other_data_are_noticed_between_two_runs(tmp_path):
    data = tmp_path / "limit.txt"
    data.write_text("1.5")
    whole = search(from_file(data), "partx", budget=60, runs=2, out=tmp_path)
    before_the_second_run(tmp_path)
    data.write_text("0.5")
    with REFUSED():
        sbtg.resume(tmp_path, from_file(data))
    data.write_text("1.5")
    assert_same(sbtg.resume(tmp_path, from_file(data)), whole)


def test_a_finished_run_that_is_in_doubt_is_not_pooled(tmp_path):
    options = sbtg.Options(budget=60, runs=2, certify=1.0, confirm=False, out=tmp_path)
    sbtg.falsify(Plant(), "x < 2", "uniform", options)
    before_the_second_run(tmp_path)
    plant = Plant()
    assert sbtg.resume(tmp_path, plant).volume.draws == 60
    # From here on, the record knows this plant.
    assert sbtg.resume(tmp_path, plant, budget=100).volume.draws == 40 + 100


def test_a_large_array_that_is_partly_state_starts_the_bound_afresh(tmp_path):
    values = np.ones(30)

    def plant(a, b):
        values[0] = a
        return 2.5 - values[1] * values[0]

    search(problem(plant), budget=50, out=tmp_path)
    values[1] = 5
    assert sbtg.resume(tmp_path, problem(plant), budget=60).volume.draws == 10


def test_a_decided_target_is_not_kept_for_a_system_in_doubt(tmp_path):
    options = sbtg.Options(budget=300, target=0.05, out=tmp_path)
    sbtg.falsify(Plant(), "x < 2", "uniform", options)
    assert "afresh" in str(sbtg.resume(tmp_path, Plant(), budget=600))


def test_state_may_be_called_code(tmp_path):
    last = {"code": 0}
    toy = problem(lambda a, b: last.update(code=b) or a)
    search(toy, budget=5, out=tmp_path)
    assert sbtg.resume(tmp_path, toy, budget=9).volume.draws == 9


@pytest.mark.parametrize("seed", range(4))
def test_a_gain_that_the_corners_hide_is_noticed_on_a_small_budget(seed, tmp_path):
    data = tmp_path / "gain.txt"
    toy = problem(lambda a, b: 1.5 - float(data.read_text()) * (1 - a * a))
    data.write_text("1")
    search(toy, "partx", budget=80, seed=seed, out=tmp_path)
    cut_short(tmp_path, after=70)
    data.write_text("5")
    assert sbtg.resume(tmp_path, toy).volume.upper is None


def test_an_edit_while_a_loop_is_open_is_no_state(tmp_path):
    limits = {"x": 2}
    rig, options = sbtg.System(static={"a": (0, 1)}), sbtg.Options(budget=50, out=tmp_path)

    def below(trace):
        return limits["x"] - trace["x"][0]

    with sbtg.AskTell(rig, below, options=options) as loop:
        for _ in range(3):
            loop.tell(loop.ask(), sbtg.Trace([0], {"x": [1]}))
        limits["x"] = 0.9
    with REFUSED():
        sbtg.AskTell(rig, below, options=options)


def test_a_loop_that_is_started_anew_for_each_test_gets_through_runs_and_extensions(tmp_path):
    toy = problem(lambda a, b: a)
    for budget in (8, 14):
        options = sbtg.Options(budget=budget, runs=2, certify=1.0, out=tmp_path)
        for _ in range(16):
            with sbtg.AskTell(toy, optimizer="uniform", options=options) as loop:
                if inputs := loop.ask():
                    loop.tell(inputs, toy.system.simulate(inputs))
        assert [(run.finished, run.evaluations) for run in sbtg.load(tmp_path).runs] == [
            (True, budget)
        ] * 2
