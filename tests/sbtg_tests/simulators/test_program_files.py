"""Programs that write files, or leave children behind."""

import contextlib
import sqlite3
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import gone, wait_until

import sbtg

READ_A = r"""a=$(sed 's/.*"a": \([^}]*\).*/\1/')"""


def campaign(folder, script, budget=12, **options):
    (folder / "model.sh").write_text(f"{READ_A}\n{script}\n")
    program = sbtg.Program(["sh", "model.sh"], folder=folder, static={"a": (0, 1)})
    return sbtg.falsify(program, "x > 0", "uniform", sbtg.Options(budget=budget, **options)).best


def through(file):
    return f'printf "time,x\\n0,$a\\n" > {file}; sleep 0.1; cat {file}'


@pytest.mark.slow
def test_each_simulation_on_a_worker_reads_its_own_result(tmp_path):
    run = campaign(tmp_path, through("result.csv"), budget=40, workers=2)
    np.testing.assert_array_equal(run.y, run.x[:, 0])


@pytest.mark.parametrize(
    "file", ["old.csv", "results/old.csv", "$(dirname $0)/new.csv", "large.csv"]
)
def test_also_if_the_file_is_there_already(file, tmp_path):
    (tmp_path / "results").mkdir()
    for name in ("old.csv", "results/old.csv"):
        (tmp_path / name).write_text("time,x\n0,9\n")
    with open(tmp_path / "large.csv", "w") as large:
        large.truncate(100 * 2**20)
    with ThreadPoolExecutor(3) as executor:
        run = campaign(tmp_path, through(file), executor=executor)
    np.testing.assert_array_equal(run.y, run.x[:, 0])


def test_it_reads_all_that_it_could_and_what_it_writes_is_kept(tmp_path):
    folder = tmp_path / "model"
    folder.mkdir()
    (tmp_path / "header.txt").write_text("time,x\n")
    (folder / "calls.log").write_text("begun\n")
    script = "cat ../header.txt; echo 0,$a; echo $a >> calls.log; mkdir -p out; echo > out/$a"
    with ThreadPoolExecutor(3) as executor:
        run = campaign(folder, script, executor=executor)
    begun, *logged = (folder / "calls.log").read_text().split()
    kept = [path.name for path in (folder / "out").iterdir()]
    assert begun == "begun"
    assert sorted(map(float, logged)) == sorted(map(float, kept)) == sorted(run.y)


def test_a_simulation_ends_with_its_program(tmp_path):
    began = time.monotonic()
    run = campaign(tmp_path, "sleep 600 & echo $! > child; echo time,x; echo 0,$a", budget=1)
    assert run.y[0] == run.x[0, 0] and time.monotonic() - began < 300
    wait_until(lambda: gone(int((tmp_path / "child").read_text())))


def on_threads(folder, script):
    with ThreadPoolExecutor(3) as executor:
        return campaign(folder, f"{script}; sleep 0.05; echo time,x; echo 0,$a", executor=executor)


def test_a_script_that_writes_beside_itself(tmp_path):
    (tmp_path / "model").write_text(f'#!/bin/sh\n{READ_A}\ncd "$(dirname $0)"\n{through("y.csv")}')
    (tmp_path / "model").chmod(0o755)
    program = sbtg.Program(["./model"], folder=tmp_path, static={"a": (0, 1)})
    with ThreadPoolExecutor(3) as executor:
        options = sbtg.Options(budget=12, executor=executor)
        run = sbtg.falsify(program, "x > 0", "uniform", options).best
    np.testing.assert_array_equal(run.y, run.x[:, 0])


def test_new_files_that_several_copies_make_are_neither_joined_nor_lost(tmp_path):
    run = on_threads(tmp_path, "[ -e table ] || echo made > table; echo $a >> log")
    assert (tmp_path / "table").read_text() == "made\n"
    logged = [line for file in tmp_path.glob("*log") for line in file.read_text().split()]
    assert sorted(map(float, logged)) == sorted(run.y)


def test_links_databases_and_the_parent_folder_are_the_real_ones(tmp_path):
    folder = tmp_path / "model"
    folder.mkdir()
    (tmp_path / "target").touch()
    (folder / "link").symlink_to(tmp_path / "target")
    with contextlib.closing(sqlite3.connect(folder / "rows.db")) as rows:
        rows.execute("CREATE TABLE t (a)")
        connect = "sqlite3.connect('rows.db', 60, isolation_level=None)"
        insert = f"{connect}.execute('INSERT INTO t VALUES (1)')"
        script = f'{sys.executable} -S -c "import sqlite3; {insert}"; echo >> link; touch ../out-$a'
        on_threads(folder, script)
        assert rows.execute("SELECT count(*) FROM t").fetchone() == (12,)
    assert (folder / "link").is_symlink() and (tmp_path / "target").read_text() == "\n" * 12
    assert len(list(tmp_path.glob("out-*"))) == 12


@pytest.mark.slow
def test_a_lone_worker_uses_the_folder_itself(tmp_path):
    campaign(tmp_path, "pwd -P > place; echo time,x; echo 0,1", budget=1, timeout=60)
    assert (tmp_path / "place").read_text().strip() == str(tmp_path.resolve())


def test_a_named_pipe_stays_in_its_own_copy(tmp_path):
    run = on_threads(tmp_path, "[ -p pipe ] || mkfifo pipe; echo $a > pipe & a=$(cat pipe)")
    np.testing.assert_array_equal(run.y, run.x[:, 0])
