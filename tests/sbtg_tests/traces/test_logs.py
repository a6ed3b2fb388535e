"""Logs that can be read in two ways, and the flags that choose. A `/` stands for a new line."""

import json
import math
import random
import sys

import numpy as np
import pytest

import sbtg
from sbtg.requirements.specification import judge_of
from sbtg.traces.demands import Demands, demands_of
from sbtg.traces.frames import as_trace
from sbtg.traces.logs import read_log, read_output
from sbtg.traces.table import parse_table

ACTORS = "time,id,speed / 0,1,10 / 0,2,5 / 1,1,30 / 1,2,5 / 2,1,50 / 2,2,5"
RATES = "time,speed,rpm / 0,10, / 0.01,,900 / 0.1,130, / 0.11,,950"


@pytest.fixture
def check(cli, tmp_path):
    """The robustness, or with status 2 the refusal."""

    def run(formula, table, *flags, status):
        (tmp_path / "log.csv").write_text(table.replace(" / ", "\n"), encoding="utf-8")
        result = cli("check", formula, "log.csv", "--strict", "--json", *flags, status=status)
        return result.stderr if status == 2 else json.loads(result.stdout)["robustness"]

    return run


def table_of(text, *expected):
    return parse_table(text.replace(" / ", "\n").encode(), "log", expected)


def log(text, *outputs, **flags):
    return read_log(table_of(text, *outputs), Demands(outputs, timed=True), **flags)


@pytest.mark.parametrize(
    "formula",
    [
        "always (id == 1 -> speed[t+1] - speed < 3)",
        "always speed[t-1] > 0",
        "always (id == 1 -> next speed < 20)",
        "always not rise(speed > 20)",
        "always (id == 1 -> eventually[0,1] speed < 6)",
        "eventually[0,1] historically[0,1] speed > 1",
        "speed > 6 until id == 2",
    ],
)
def test_a_formula_that_looks_at_other_rows_needs_one_actor(check, formula):
    assert "--where id=1" in check(formula, ACTORS, status=2)


def test_where_chooses_the_rows(check):
    guarded = "always (id == 1 -> speed[t+1] - speed < 3)"
    assert check(guarded, ACTORS, "--where", "id=1", status=1) == -17
    assert check(guarded, ACTORS, "--where", "id=2", status=0) == "Infinity"
    named = ACTORS.replace(",1,", ",ego,").replace(",2,", ",lead,")
    assert check(guarded.replace("== 1", '== "ego"'), named, "--where", "id=ego", status=1) == -17
    formula = "always speed[t+1] - speed < 3"
    assert check(formula, ACTORS, "--where", "id=1", status=1) == -17
    assert check(formula, ACTORS.replace(",1,30", ",1.0,30"), "--where", "ID=1", status=1) == -17
    assert check(formula, ACTORS.replace("2,1,50", "2,1,n/a"), "--where", "id=2", status=0) == 3


def test_rows_that_are_judged_one_by_one_need_no_choice(check):
    assert check("always[0,2] speed < 60 and always speed > 1", ACTORS, status=0) == 4


@pytest.mark.parametrize("values", ["1,2", "*"])
def test_several_actors_may_be_asked_for(check, values):
    formula = "always[0,1] eventually[0,1] speed < 6"
    assert check(formula, ACTORS, "--where", f"id={values}", status=0) == 1


def test_several_values_of_another_column_do_not_excuse_the_actors(check):
    table = "time,id,gear,v / 0,1,1,9 / 0,2,1,5 / 1,1,2,9 / 1,2,2,5"
    assert "--where id=1" in check("always v[t+1] < 6", table, "--where", "gear=1,2", status=2)


def shuffled():
    rng = random.Random(0)
    rows = [f"{t},{rng.random()},{k}" for t in range(300) for k in rng.sample([4, 7], 2)]
    return " / ".join(["time,v,wheel", *rows])


@pytest.mark.parametrize(
    ("table", "column"),
    [
        ("time,v,side / 0,9,left / 0,5,right / 1,9,left / 1,5,right", "side"),
        (shuffled(), "wheel"),
        ("time,k,v / 0,1,.1 / 1,1,.2 / 2,1,.3 / 2,2,9 / 3,1,.4 / 3,2,8 / 4,1,.5", "k"),
        ("time,track_id,v / 0,1,9 / 0.001,2,5 / 1,1,9 / 1.001,2,5", "track_id"),
        ("time,actor,v / 0,a,1 / 0,b,2 / 1,b,3 / 1,a,4", "actor"),
        ("time,unit,v / 0,A,1 / 0,B,2 / 0.5,A,1 / 1,A,1 / 1,B,2 / 1.5,A,1", "unit"),
    ],
    ids=["words", "any order", "a short visit", "own stamps", "back and forth", "two rates"],
)
def test_other_ways_to_interleave(check, table, column):
    assert f"--where {column}=" in check("always v[t+1] < 99", table, status=2)


@pytest.mark.parametrize(
    "table",
    [
        "time,gear,v / 0,1,0 / 1,1,1 / 1,2,1 / 2,2,9 / 3,2,3",
        "time,on,v / 0,0,0 / 1,0,1 / 1,1,1 / 2,1,9 / 2,0,9 / 3,0,1 / 3,1,1",
        "time,tick,v / 0,0,0 / 1,0,1 / 1,1,1 / 2,0,9 / 3,0,1 / 3,1,1",
        "time,mode_id,v / 0,1,0 / 1,1,1 / 1,2,1 / 2,2,9 / 2,1,9 / 3,1,0",
        "time,id,v / 0,0.5,0 / 1,0.7,1 / 2,0.5,9 / 3,0.7,0",
        "time,id,v / 0,1,0 / 1,2,1 / 1,3,1 / 2,4,9 / 3,5,0",
        "time,id,v / 0,0,0 / 1,-5,1 / 2,0,9 / 3,-5,0",
        "time,carrier,v / 0,0,0 / 1,1,1 / 1,0,1 / 2,1,9 / 2,0,9 / 3,1,0 / 3,0,0",
        "time,hit,h,v / 0,0,1,0 / 1,0,0.5,1 / 1,1,0.5,-1 / 2,0,0.2,-9 / 2,1,0.2,9 / 3,0,1,0",
    ],
    ids=["gears", "relay", "impulse", "mode", "current", "rows", "amperes", "sawtooth", "bounce"],
)
def test_a_solvers_doubled_stamps_are_one_trace(check, table):
    assert check("always[0,2] v[t+1] < 5", table, status=1) == -4


@pytest.mark.parametrize(
    ("table", "where", "cause"),
    [
        (ACTORS, "id=3", "id is 1, 2"),
        (ACTORS, "id=1,22", "id is 1, 2"),
        (ACTORS, "id=1E0", "id is 1, 2"),
        (ACTORS, "id", "COLUMN=VALUE"),
        (ACTORS, "id==1", "COLUMN=VALUE"),
        (ACTORS, "di=1", "column 'di'"),
        (ACTORS.replace("1,1,30", "1,,30"), "id=1", "line 4"),
        (ACTORS.replace("1,1,30", "1,n/a,30"), "id=1", "line 4"),
        ("time,car,speed / 0,a,1 / speed,car,time / 9,a,1", "car=a", "line 3"),
    ],
)
def test_a_choice_that_may_miss_rows_is_refused(check, table, where, cause):
    assert cause in check("always speed < 20", table, "--where", where, status=2)


def test_a_table_in_order_of_actors_names_the_flag(check):
    table = "time,host,v / 0,10.0.0.1,1 / 1,10.0.0.1,2 / 0,10.0.0.2,3 / 1,10.0.0.2,4"
    assert "--where" in check("always v < 9", table, status=2)
    assert check("always v < 9", table, "--where", "host=10.0.0.2", status=0) == 5


def test_signals_at_different_rates_need_hold(check):
    assert "--hold" in check("always speed < 120", RATES, status=2)
    assert check("always speed < 120", RATES, "--hold", status=1) == -10
    assert "line 4" in check("always speed < 120", RATES.replace("130", "n/a"), "--hold", status=2)
    held = log(RATES, "speed", "rpm", hold=True)
    np.testing.assert_array_equal(held["speed"], [10, 10, 130, 130])
    np.testing.assert_array_equal(held["rpm"], [math.nan, 900, 900, 950])
    assert held.first_rows == {"speed": 0, "rpm": 1}


def test_hold_keeps_a_nan_and_a_text_and_joins_the_rows_of_one_moment():
    table = "time,v,mode / 0,1, / 0,,go / 1,nan, / 2,, / 3,,stop / 3,4,"
    held = log(table, "v", "mode", hold=True)
    np.testing.assert_array_equal(held["v"], [1, 1, math.nan, math.nan, 4, 4])
    assert held["mode"].tolist() == ["go"] * 4 + ["stop"] * 2


def test_hold_takes_no_value_from_another_actor(check):
    table = ACTORS.replace("1,1,30", "1,1,")
    assert "--where id=1" in check("always speed > 1", table, "--hold", status=2)
    assert log(table, "speed", hold=True, where={"id": ["1"]})["speed"].tolist() == [10, 10, 50]


@pytest.mark.parametrize(
    ("formula", "timed", "relates_rows", "invariant"),
    [
        ("always x < 1", False, False, True),
        ("always ok and always[0,2] abs(x) < min(1, y)", True, False, True),
        ("always[1,2] x < 1", True, False, False),
        ("always(0,2] x < 1 or eventually ok", True, False, False),
        ("not always ok", False, False, False),
        ("always ok and x < 1", False, False, False),
        ("always (a -> eventually(0,1) b)", True, True, True),
        ("always eventually ok", False, True, True),
        ("always rise(ok)", False, True, True),
        ("always x[t-1] < 1", True, True, True),
        ("a weak_until b", False, True, False),
        ('always ("next" + car.until + "x[t+1]" + rise > always_on)', False, False, True),
    ],
)
def test_what_a_formula_demands(formula, timed, relates_rows, invariant):
    assert demands_of([judge_of(formula)])[1:4] == (timed, relates_rows, invariant)


@pytest.mark.parametrize(
    "title", ["millis", "millis()", "ms", "ms_since_boot", "uptimeMillis", "T_MS_UTC"]
)
def test_a_unit_may_be_the_name_of_the_time(check, title):
    table = f"{title},x / 0,0 / 2,0 / 4,0 / 6,0 / 8,9 / 10,0"
    assert check("always[0,5s] x < 1", table, "--time", title, status=1) == -8


@pytest.mark.parametrize("title", ["hours", "ticks"])
def test_a_name_that_leaves_the_unit_open_is_refused(check, title):
    table, flags = f"{title},x / 0,0 / 1,0 / 2,0 / 3,9", ("--time", title)
    assert "--time-unit" in check("eventually[0,2h] x > 1", table, *flags, status=2)
    assert check("eventually[0,2h] x > 1", table, *flags, "--time-unit", "h", status=1) == -1


def test_a_formula_reads_the_time_in_seconds(check):
    formula = "always (time < 2 -> x < 1)"
    assert check(formula, "time (ms),x / 0,0 / 1000,9 / 2000,0 / 3000,0", status=1) == -1
    assert check(formula, "Time,x / 08:00:00,0 / 08:00:01,9 / 08:00:02,0", status=1) == -1
    ticks = "timestamp,x / 0,0 / 1000,9 / 2000,0"
    assert "--time-unit" in check("always (timestamp < 2 -> x < 1)", ticks, status=2)


DAYS = (
    "Date,Time,alarm,ack / 2024-05-01,08:00:00,1,0 / 2024-05-01,08:30:00,0,0 / "
    "2024-05-02,09:00:00,0,1 / 2024-05-02,11:00:00,0,0"
)


@pytest.mark.parametrize(
    ("header", "time"), [("Date,Time", None), ("Datum,Uhrzeit", None), ("Date,Time", "Date")]
)
def test_a_date_and_a_time_make_one_clock(header, time):
    times = log(DAYS.replace("Date,Time", header), "ack", time=time).times
    assert (times / 3600).tolist() == [0, 0.5, 25, 27]


def test_an_answer_on_the_next_day_is_late(check):
    table = DAYS.replace("2024-05-02,09", "2024-05-01,10:00:00,0,0 / 2024-05-02,10").replace(
        "2024-05-01,10:00:00", "2024-05-01,09:15:00,0,0 / 2024-05-01,10:00:00"
    )
    assert check("always (alarm -> eventually[0,2h] ack)", table, status=1) < 0


@pytest.mark.parametrize(
    "table",
    [
        "Date,Time,x / 2024-12-31,23:59:59.9,0 / 2025-01-01,00:00:00.1,0",
        "Time,x / 23:59:59.9,0 / 00:00:00.1,0",
        "Date,Time,x / 01.05.2024,08:00:00,0 / 01.05.2024,08:00:00.2,0",
        "time,x / 0 sec,0 / 200 ms,0",
    ],
)
def test_forms_of_a_short_step(table):
    assert log(table, "x").times.tolist() == [0, 0.2]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("Datum,Time,x / 01.05.2024,08:00:00,0 / 02.05.2024,09:00:00,0", "year first"),
        ("when,Time,x / 1-May-24,08:00:00,0 / 2-May-24,09:00:00,0", "year first"),
        ("Day,Time,x / 1,08:00:00,0 / 2,09:00:00,0", "year first"),
        ("Weekday,Time,x / Wed,08:00:00,0 / Thu,09:00:00,0", "year first"),
        ("Time,x,due_date / 08:00:00,0,2024-05-01 / 08:00:01,0,2024-06-01", "remove that column"),
        ("timestamps,x / 1714557600000,0 / 1714557600001,0", "--time-unit"),
        ("Time,x / 12:00:00,0 / 08:00:00,0", "backwards"),
        ('time,x / 0 ms,0 / "1,500 ms",0', "line 3"),
    ],
)
def test_doubtful_clocks_are_refused(check, table, cause):
    assert cause in check("always[0,9] x < 1", table, status=2)


@pytest.mark.parametrize(
    "table",
    [
        "time,speed,mode / 0,200,drive / 1,10,drive / time,speed,mode,gear / 2,10,drive,1",
        "mode,time,speed / drive,0,200 / time,gear,speed,mode / 2,1,10,drive",
        "time,speed,mode / s,km/h, / 0,200,go / time,mode,speed,gear / 2,go,10,1",
        "0,200,drive / time,speed,mode / 2,10,drive",
        "time;speed / 0;200 / time,speed,gear / 2,10,1",
        "0,200,ok / time,speed,gear,mode / 2,10,1,ok",
        "time speed / 0 200 / time,speed,gear / 2,10,1",
        "# time speed y / 0 0 0 / # time y speed / 2 0 200",
    ],
)
def test_no_row_above_a_second_header_is_lost(check, table):
    assert "line" in check("always speed < 120", table, status=2)


@pytest.mark.parametrize("delimiter", ",\t|")
@pytest.mark.parametrize("other", ["192.168.100.101", "1.200.300", "v2"])
def test_other_columns_do_not_turn_a_point_into_thousands(check, delimiter, other):
    table = f"time,host,volts / 1,{other},2.500 / 2,{other},3.300".replace(",", delimiter)
    assert check("always volts > 3", table, status=1) == -0.5


@pytest.mark.parametrize(
    "table",
    [
        "time;host;volts / 1;192.168.100.101;2.500 / 2;192.168.100.101;3.300",
        "time;firmware;volts / 1;1.2;2,500 / 2;1.2;3,300",
        'time,pins,volts / 1,"3,4",2.500 / 2,"3,4",3.300',
    ],
)
def test_a_point_that_may_mean_thousands_is_refused(check, table):
    assert "thousands" in check("always volts > 3", table, status=2)


@pytest.mark.parametrize(
    ("table", "name", "step"),
    [
        ("x-axis,1,2 / second,Volt,Volt / 0,0,0 / 1e-3,9,0", "1", 1e-3),
        ("x-axis,1 / second,Volt / 0,0 / 1e-3,9", "1", 1e-3),
        ("time,1,2 / 0,0,0 / 1,0,9", "2", 1),
        ("time,a / ,Unit: m/s / ,Interp: linear / 0,1 / 1,9", "a", 1),
        ("time,a / Unit: ms,Unit: m/s / ,Interp: linear / ,Type: double / 0,1 / 1,9", "a", 1e-3),
        ("time,a / 0 sec,1 / 0.5 sec,9", "a", 0.5),
        ("TIMESTAMP,a / TS,V / ,Avg / 2024-05-01 00:00:00,1 / 2024-05-01 00:01:00,9", "a", 60),
    ],
)
def test_the_headers_of_instruments_and_simulink(check, table, name, step):
    assert check(f'always "{name}" < 5', table, status=1) == -4
    assert log(table, name).times.tolist() == [0, step]
    assert read_output(table_of(table))[name][-1] == 9


def test_a_channel_may_still_be_named_by_its_unit(check):
    table = "x-axis,1 / second,Volt / 0,0 / 1e-3,9"
    assert check("always Volt < 5", table, "--time", "second", status=1) == -4


def test_a_column_of_words_is_a_text_output():
    text = (
        'time,mode,pump,hit,v,gear / 0,go,ON,true,1,P / 1,"hold ",OFF,false,nan,R / '
        "2,,ON,true,2,1 / 3,go,ON,true,3,N"
    )
    names = ["mode", "pump", "hit", "v", "gear"]
    assert list(filter(table_of(text).holds_text, [*names, "hold"])) == ["mode", "pump", "gear"]
    for trace in (log(text, *names), read_output(table_of(text))):
        assert {name: values.tolist() for name, values in trace.texts.items()} == {
            "mode": ["go", "hold", None, "go"],
            "pump": ["ON", "OFF", "ON", "ON"],
            "gear": ["P", "R", "1", "N"],
        }
        assert trace["mode"][0] is trace["mode"][3]
        np.testing.assert_array_equal(
            list(trace.outputs.values()), [[1, 0, 1, 1], [1, math.nan, 2, 3]]
        )


@pytest.mark.parametrize("cells", [["n/a", 1, 2], [1, "oops", 2], ["n/a"] * 40 + [1]])
def test_a_stray_word_does_not_make_numbers_a_text(cells):
    text = " / ".join(["time,v", *(f"{t},{cell}" for t, cell in enumerate(cells))])
    with pytest.raises(sbtg.InputError, match=rf"line {2 + (cells[0] == 1)}: 'v'"):
        log(text, "v")


def test_a_program_gives_its_texts_and_its_time_and_is_one_actor():
    def simulate(text):
        code = f"print({text.replace(' / ', chr(10))!r})"
        program = sbtg.Program([sys.executable, "-c", code], static={"k": (0, 1)})
        return program.simulate(sbtg.Inputs(static={"k": 0.5}))

    trace = simulate("time (ms),host,v / 0,192.168.100.101,2.500 / 500,192.168.100.102,3.300")
    assert trace["v"].tolist() == [2.5, 3.3]
    assert trace["host"].tolist() == ["192.168.100.101", "192.168.100.102"]
    assert as_trace(trace, [judge_of("always time < 1")])["time"].tolist() == [0, 0.5]
    with pytest.raises(sbtg.InputError, match="several values of 'id'"):
        as_trace(simulate(ACTORS), [judge_of("always speed[t+1] < 9")])


def test_held_signals_are_judged_from_where_all_have_begun(cli, check):
    formula = "always (speed < 140 and rpm < 1000)"
    assert check(formula, RATES, "--hold", status=0) == 10
    assert "judged from time 0.01" in cli("check", formula, "log.csv", "--hold").stdout


@pytest.mark.parametrize(
    ("formula", "table"),
    [
        ("always w < 5", "time,v,w / 0,0, / 8,0, / 9,0,0 / 10,0,0"),
        ("always (v -> eventually[0,2] w)", "time,v,w / 0,1, / 9,0,0 / 19,0,0 / 29,0,0"),
        ("eventually[0,2] w", "time,v,w / 0,0, / 1,0,0 / 2,0,0 / 3,0,1 / 4,0,1"),
    ],
)
def test_a_late_signal_or_a_deadline_does_not_move_the_start(check, formula, table):
    refusal = check(formula, table, "--hold", status=2)
    assert "w is NaN at time 0" in refusal and "write as in always[" in refusal


def test_a_violation_counts_before_all_held_signals_have_begun(check):
    table = "time,v,w / 0,9, / 1,0,0 / 2,0,0 / 3,0,0"
    check("always (v < 5 and w < 5)", table, "--hold", status=1)


def test_check_compares_texts(check):
    table = "time,mode,pump,x / 0,go,OFF,9 / 1,hold,ON,9"
    check('always (mode == "hold" -> x < 1)', table, status=1)
    check("always (pump -> x < 1)", table, status=1)
    check('always (mode == "stop" -> x < 1)', table, status=0)


@pytest.mark.parametrize(
    ("formula", "table", "flags", "robustness"),
    [
        ("always (x < 1 or time_ms < 500)", "time_ms,x / 0,0 / 500,0 / 1000,9", [], -8),
        ("eventually[0,1] x > 1", "nanosat,x / 0,0 / 1,0 / 2,9", ["--time", "nanosat"], -1),
        ("always[0,1] x < 3", "time,x,fw / 10:00:00,0,1.2.10 / 10:00:01,9,1.2.11", [], -6),
        ("always x < 3", 'note,time,x / "two / lines",0,0 / b,1,9', [], -6),
        ("always x < 3", '{"a": 1} /  / time,x / 0,0 / 1,9', [], -6),
        ('always gear != "R"', "time,gear / 0,N / 1,1 / 2,2 / 3,3 / 4,R", [], -1),
        ("always v < 9", "time,k,v / 0,a,go / 0,b,ok / 1,c,10 / 2,a,up", ["--where", "k=c"], -1),
    ],
)
def test_what_only_looks_like_a_unit_a_date_or_a_text(check, formula, table, flags, robustness):
    assert check(formula, table, *flags, status=1) == robustness
