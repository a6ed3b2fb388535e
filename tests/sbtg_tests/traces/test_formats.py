"""Tables that other libraries read, written by those libraries."""

import datetime
import gzip
import io
import json
import sys
import zipfile

import asammdf
import numpy as np
import pandas as pd
import pytest
import scipy.io

from sbtg import InputError
from sbtg.traces.demands import Demands
from sbtg.traces.logs import read_log
from sbtg.traces.table import read_table

COLUMNS = {
    "time": [0, 0.5, 1.25],
    "speed": [0.1 + 0.2, 130, -1e-300],
    "gear": [1, 2, 2],
    "mode": ["go", "hold", "go"],
}
FRAME = pd.DataFrame(COLUMNS)


def measurement(path, *groups):
    with asammdf.MDF() as file:
        for group in groups:
            file.append(group)
        file.save(path.with_suffix(".mf4")).rename(path)


def signal(name, values, times=COLUMNS["time"], **options):
    return asammdf.Signal(np.array(values), np.array(times, dtype=float), name=name, **options)


def mf4(path):
    names = {"val_0": 0, "text_0": "go", "val_1": 1, "text_1": "hold"}
    numbers = [signal(name, COLUMNS[name]) for name in ("speed", "gear")]
    measurement(path, numbers, [signal("mode", [0, 1, 0], conversion=names)])


def with_file(write):
    def save(path):
        with path.open("wb") as file:
            write(file)

    return save


def json_lines():
    return "".join(f"{json.dumps(row)}\n" for row in FRAME.to_dict("records")).encode()


WRITERS = {
    "parquet": FRAME.to_parquet,
    "parquet with an index": FRAME.set_index("time").to_parquet,
    "xlsx": with_file(lambda file: FRAME.to_excel(file, index=False, startrow=2)),
    "jsonl": lambda path: path.write_bytes(json_lines()),
    "jsonl.gz": lambda path: path.write_bytes(gzip.compress(json_lines())),
    "csv.gz": lambda path: FRAME.to_csv(path, compression="gzip"),
    "npz": with_file(lambda file: np.savez(file, step=0.5, **COLUMNS)),
    "mat": with_file(lambda file: scipy.io.savemat(file, COLUMNS | {"step": 0.5})),
    "mat with a structure": with_file(lambda file: scipy.io.savemat(file, {"out": COLUMNS})),
    "mf4": mf4,
}


def trace(path, *outputs, **flags):
    return read_log(read_table(path, outputs), Demands(outputs, timed=True), **flags)


@pytest.fixture
def path(tmp_path):
    """It has no suffix, since the content tells the format."""
    return tmp_path / "log"


@pytest.mark.parametrize("kind", WRITERS)
def test_each_format_gives_the_same_trace(cli, path, kind):
    WRITERS[kind](path)
    found = trace(path, *COLUMNS)
    columns = {name: found[name].tolist() for name in COLUMNS}
    # A workbook holds 16 digits.
    assert columns == COLUMNS | ({"speed": [0.3, 130, -1e-300]} if kind == "xlsx" else {})
    flags = ("--where", "gear=2", "--json")
    answer = json.loads(cli("check", "always speed < 120", path, *flags, status=1).stdout)
    assert (answer["robustness"], answer["samples"]) == (-10, 2)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_file_that_was_cut_short_is_refused(cli, path, kind):
    WRITERS[kind](path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2 + 1])
    assert "log" in cli("check", "always speed < gear", path, status=2).stderr


@pytest.mark.parametrize(
    ("kind", "library", "extra"),
    [
        ("parquet", "pyarrow", "tables"),
        ("xlsx", "openpyxl", "tables"),
        ("jsonl", "pandas", "tables"),
        ("mf4", "asammdf", "mdf"),
    ],
)
def test_a_missing_library_gives_its_command(path, monkeypatch, kind, library, extra):
    WRITERS[kind](path)
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=rf'pip install "\.\[{extra}\]"'):
        read_table(path)


def test_channels_at_different_rates_are_held_and_never_interpolated(path):
    lost = signal("rpm", [900, 1, 950], [0.25, 0.5, 1], invalidation_bits=np.array([0, 1, 0], bool))
    measurement(path, [signal("speed", [10, 130, 20, 30], [0, 1, 1, 2])], [lost])
    assert trace(path, "speed")["speed"].tolist() == [10, 130, 20, 30]
    with pytest.raises(InputError, match="--hold"):
        trace(path, "speed", "rpm")
    with pytest.raises(InputError, match="Did you mean 'rpm'"):
        trace(path, "speed", "rpms")
    held = trace(path, "speed", "rpm", hold=True)
    assert held.times.tolist() == [0, 0.25, 0.5, 1, 1, 2]
    assert held["speed"].tolist() == [10, 10, 10, 130, 20, 30]
    np.testing.assert_array_equal(held["rpm"], [np.nan, 900, np.nan, 950, 950, 950])


def test_json_objects_may_be_nested_and_partial(path):
    path.write_text('{"t": 0, "pose": {"x": 1}, "on": true}\n\n{"t": 1, "on": false}\n')
    with pytest.raises(InputError, match=r"row 2: 'pose\.x' is empty.*--hold"):
        trace(path, "pose.x")
    held = trace(path, "pose.x", "on", hold=True)
    assert (held["pose.x"].tolist(), held["on"].tolist()) == ([1, 1], [1, 0])


def test_dates_keep_their_meaning_in_parquet_and_in_a_workbook(path):
    spring = pd.date_range("2024-03-31 01:30", periods=2, freq="h", tz="Europe/Berlin")
    pd.DataFrame({"v": [1, 2]}, index=spring).to_parquet(path)
    assert trace(path, "v").times.tolist() == [0, 3600]
    days = pd.DataFrame({"Date": pd.to_datetime(["2024-05-01", "2024-05-02"]), "v": [1, 2]})
    days["Time"] = [datetime.time(8), datetime.time(9)]
    for write in (days.to_parquet, with_file(lambda file: days.to_excel(file, index=False))):
        write(path)
        assert trace(path, "v").times.tolist() == [0, 25 * 3600]


def test_a_workbook_has_one_sheet_of_data_and_no_errors(path):
    def write(**sheets):
        with path.open("wb") as file, pd.ExcelWriter(file, engine="openpyxl") as book:
            for name, frame in sheets.items():
                frame.to_excel(book, sheet_name=name, index=False)

    write(notes=pd.DataFrame({"driver": ["A. N. Other"]}), run=FRAME)
    assert trace(path, "gear")["gear"].tolist() == [1, 2, 2]
    write(first=FRAME, second=FRAME)
    with pytest.raises(InputError, match="first, second"):
        trace(path, "gear")
    write(run=FRAME.assign(gear=[1, "#DIV/0!", 2]))
    with pytest.raises(InputError, match="line 3"):
        trace(path, "gear", hold=True)


def test_matrices_give_columns_and_signals_share_one_time(path):
    with_file(lambda file: scipy.io.savemat(file, {"tout": [0, 1, 2], "y": np.eye(3, 2)}))(path)
    assert trace(path, "y[1]")["y[1]"].tolist() == [0, 1, 0]
    signals = {"a": {"time": [0, 1], "v": [1, 2]}, "b": {"time": [0, 9], "v": [3, 4]}}
    with_file(lambda file: scipy.io.savemat(file, signals))(path)
    with pytest.raises(InputError, match="different times"):
        trace(path, "b.v", time="a.time")


def test_nothing_is_unpickled_or_unzipped(path):
    with_file(lambda file: np.savez(file, time=[0], v=np.array([{}], dtype=object)))(path)
    with pytest.raises(InputError, match="allow_pickle"):
        read_table(path)
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as file:
        file.writestr("log.csv", "time,v\n0,1\n")
    path.write_bytes(archive.getvalue())
    with pytest.raises(InputError, match="Unpack it"):
        read_table(path)


def test_samples_may_come_in_any_format(cli, path):
    x = np.linspace(0, 1, 30)
    pd.DataFrame({"x": x, "robustness": np.where(x < 1, x - 0.5, np.nan)}).to_parquet(path)
    found = json.loads(cli("assess", path, "--range", "x=0,1", "--json").stdout)
    assert (found["evaluations"], found["failed"], found["min_robustness"]) == (30, 1, -0.5)


def test_what_would_pass_for_an_empty_cell_is_refused(cli, path):
    pd.DataFrame({"time": [0, 1], "x": [0, "=4+5"]}).to_excel(path, index=False, engine="openpyxl")
    assert (
        "formulas without results" in cli("check", "always x < 3", path, "--hold", status=2).stderr
    )
    names = {"val_0": 0, "text_0": "go"}
    measurement(path, [signal("mode", [0, 7, 0], conversion=names)])
    assert "unnamed" in cli("check", 'always mode == "go"', path, "--hold", status=2).stderr


def test_a_measurements_actors_are_noticed(cli, path):
    times = [0, 0, 1, 1]
    measurement(path, [signal("v", [10, 5, 30, 5], times), signal("id", [1, 2, 1, 2], times)])
    assert "--where id=1" in cli("check", "always v[t+1] < 9", path, status=2).stderr
