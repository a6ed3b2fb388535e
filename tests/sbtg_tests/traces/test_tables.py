"""`check` on files as other tools save them."""

import json

import pytest

from sbtg.traces.logs import read_output
from sbtg.traces.table import parse_table

CLEAN = "time,speed,höhe\n0,1.5,7\n0.5,2.25,8\n1,-0.125,9\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
FORMULA = "always[0,1] (speed > 0 and höhe > 0)"


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        *(CLEAN.encode(name) for name in ("cp850", "mac_roman", "utf-32")),
        *(
            text.encode()
            for text in (
                GERMAN,
                f"sep=;\r\n{GERMAN}",
                GERMAN.replace(";", "\t"),
                CLEAN.replace(",", "\t"),
                CLEAN.replace(",", "   "),
                CLEAN.replace("\n", "\r"),
                CLEAN.replace(",", " , ").replace("\n", ",,\n\n,,\n"),
                f"Test flight,,\nRate,100\nOperator,A. N. Other\n\n{CLEAN}",
                f"# {CLEAN}",
                "# " + CLEAN.replace(",", " "),
                CLEAN.title(),
                CLEAN.replace("höhe\n", "höhe,note\n").replace("7\n", "7,start\n"),
                "time,a[1,2],speed,höhe\n0,5,1.5,7\n0.5,5,2.25,8\n1,5,-0.125,9\n",
                "time,speed,höhe\n0,1.5,true\n0.5,2.25,TRUE\n1,-0.125,True\n",
                "Zeit;speed;höhe\n12:00:00,1;1,5;7\n12:00:00,6;2,25;8\n12:00:01,1;-0,125;9\n",
                "timestamp,speed,höhe\n2024-03-31T01:59:59.5+01:00,1.5,7\n"
                "2024-03-31T03:00:00+02:00,2.25,8\n2024-03-31 01:00:00.5Z,-0.125,9\n",
                CLEAN.replace("time", "t"),
                CLEAN.replace("time,speed", '"time (s)","speed [m/s]"'),
                CLEAN.replace("höhe\n", "höhe\ns,m/s,m\n"),
                CLEAN.replace("-", "−"),
                CLEAN.replace("time", "T"),
                CLEAN.replace("\n0.5", "\n# stopped at, 0.25\n0.5"),
                "event,time,speed,höhe\nstart,0,1.5,7\nrun,0.5,2.25,8\n#2 stall,1,-0.125,9\n",
                'time_ms,speed,höhe,note\n0,1.5,7,ok\n500,2.25,8,\n1000,-1.25E-01,9,"a, b"\n',
                ',time,speed,höhe\n0,0,"1,5",7\n1,"0,5","2,25",8\n2,1,"-0,125","1.009,5"\n',
            )
        ),
    ],
)
def test_dialects_give_the_clean_result(cli, tmp_path, content):
    (tmp_path / "trace.csv").write_bytes(content)
    found = json.loads(cli("check", FORMULA, "trace.csv", "--json", status=1).stdout)
    assert (found["robustness"], found["time"], found["samples"]) == (-0.125, 1, 3)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("0,1\n1,2\n", "no header"),
        ("time,speed\n", "no rows"),
        ("time,sped\n0,1\n", "Did you mean 'sped'"),
        ("when,speed\n0,1\n", "--time"),
        ("time,speed,speed\n0,1,2\n", "two columns"),
        ("time,speed\n0,1,5\n1,2,5\n", "decimal commas"),
        ("time\tspeed\n0\t1,250\n1\t2,500\n", "thousands"),
        ("time;speed\n0,5;1.5\n", "decimal mark"),
        ("time,speed\n0,1\n1,\n", "line 3"),
        ("time,speed\n0,1\n#N/A,-1\n", "line 3"),
        ("time,speed\n0,1\n1,NaN\n", "NaN at time 1"),
        ("time,speed\n1,1\n0,1\n", "backwards"),
        ("time,speed\n0,1\ntime,speed\n1,-1\n", "line 3"),
        ('time,speed,note\n0,1,"a\n1,-1,2\n', "quote"),
        ("time,speed\nerror,error\nerror,error\n0,1\n", "line 2"),
        ("time,speed\n0,1\n#¡REF!,-1\n", "line 3"),
        ("time (ticks),speed\n0,1\n", "'ticks', which is not known"),
        ("time,speed\n0s,-1kph\n1,1\n", "line 2"),
        ("time (s),speed\nerror,error\n1,1\n", "line 2"),
        ("time (s),speed\nstart,low\n1,1\n", "line 2"),
        ("time,speed\n,N/A\n1,1\n", "line 2"),
        ("time,speed,rpm\n0,1,2\n1,2\n2,1,2\n", "line 3: 2 cells"),
        ("time,speed,rpm,note\n0,1,2,ok\n1,2,ok\n2,1,2,ok\n", "line 3: 3 cells"),
        ("time,speed,rpm\n0,1,2\n1,7,-1,2\n", "line 3: 4 cells"),
        ("time,speed\n0,1,\n1,1,5\n", "line 3: 3 cells"),
        ('time,note,speed\n0,"a,1\n1,b,-1\n2,c",1\n', "quote"),
        ("time,speed\n01/02/2024 12:00,1\n", "year first"),
        ("time,speed\n2024-05-01T12:00Z,1\n2024-05-01T12:01,1\n", "same form"),
        ("time,speed(a),speed(b)\n0,1,2\n", "use 'speed(a)' or 'speed(b)'"),
        ("clock,T,speed\n0,20,1\n", "--time"),
        ("time;speed\n0;900\n1;4,500\n", "thousands"),
        ("time\tspeed\n0\t900\n1\t4.500\n", "thousands"),
        ("PK\x03\x04", "Excel"),
    ],
)
def test_doubtful_files_name_the_cause(cli, tmp_path, content, cause):
    (tmp_path / "trace.csv").write_text(content)
    assert cause in cli("check", "G speed > 0", "trace.csv", status=2).stderr


@pytest.mark.parametrize(
    ("title", "second"),
    [
        *(("Time (millisecond)", 1e3), ("time [msecs]", 1e3), ("t (usec)", 1e6), ("TimeUS", 1e6)),
        *(("timestamp (nanoseconds)", 1e9), ("elapsed_ms", 1e3), ("elapsedMs", 1e3)),
        *(("time (min)", 1 / 60), ("items", 1), ("time [-]", 1)),
    ],
)
def test_units_of_time(cli, tmp_path, title, second):
    (tmp_path / "trace.csv").write_text(f"{title},speed\n0,1\n{6 * second:g},-1\n")
    found = cli("check", "G[0,6] speed > 0", "trace.csv", "--time", title, "--json", status=1)
    assert json.loads(found.stdout)["time"] == pytest.approx(6)


def log(tmp_path, title, start, second):
    """A rate that is too high one second after the start."""
    rows = [f"{start + s * second},{rate}" for s, rate in ((0, 0), (1, 9), (150, 0))]
    (tmp_path / "log.csv").write_text("\n".join([f"{title},rate", *rows]))


@pytest.mark.parametrize(
    ("title", "start", "second", "unit"),
    [
        ("timestamp", 50_000_000, 10**6, "us"),
        ("timestamp", 1_700_000_000, 10**6, "us"),
        ("timestamp", 0, 10**3, "ms"),
        ("time", 50_000_000, 10**6, "us"),
        ("%time", 1_700_000_000 * 10**9, 10**9, "ns"),
        ("%time", 0, 10**9, "ns"),
        ("time", 1_700_000_000_000, 10**3, "ms"),
    ],
)
def test_a_loggers_ticks_are_not_taken_for_seconds(cli, tmp_path, title, start, second, unit):
    log(tmp_path, title, start, second)
    for formula in ("always[0,60s] rate < 1", "always[2,inf) rate < 1", "G rate[t+1] < 1"):
        assert "--time-unit" in cli("check", formula, "log.csv", status=2).stderr
    flags = ("--time-unit", unit, "--json")
    found = cli("check", "always[0,60s] rate < 1", "log.csv", *flags, status=1)
    assert json.loads(found.stdout)["robustness"] == -8
    cli("check", "always rate < 1", "log.csv", status=1)  # needs no unit


@pytest.mark.parametrize(
    ("title", "start", "second"),
    [
        ("timestamp", 0, 1),
        ("timestamp", 1_700_000_000, 1),
        ("timestamp", 1_700_000_000, 3600),
        ("time", 0, 1000),
        ("time", 15_552_000, 3600),
        ("timestamp (s)", 50_000_000, 1000),
    ],
)
def test_seconds_are_still_seconds(cli, tmp_path, title, start, second):
    log(tmp_path, title, start, second)
    cli("check", f"always[0,{2 * second}] rate < 1", "log.csv", status=1)


def test_a_spreadsheets_dates_are_not_taken_for_seconds(cli, tmp_path):
    def write(times):
        rows = [f"{time:.15g},{on}" for time, on in zip(times, (0, 0, 0, 1), strict=True)]
        (tmp_path / "log.csv").write_text("\n".join(["timestamp,on", *rows]))

    command = ("check", "eventually[0,15] on", "log.csv")
    write([45355 + (36000 + second) / 86400 for second in (0, 10, 20, 30)])
    assert "a spreadsheet's dates" in cli(*command, status=2).stderr
    cli(*command, "--time-unit", "days", status=1)
    write([45355.41 + second for second in (0, 10.001, 20.000002, 30)])  # since midnight
    cli(*command, status=1)


def test_a_unit_of_time_must_be_known_and_agree_with_the_file(cli, tmp_path):
    log(tmp_path, "time (ms)", 0, 1000)
    command = ("check", "always[0,60] rate < 1", "log.csv", "--time-unit")
    assert "but --time-unit is 'us'" in cli(*command, "us", status=2).stderr
    assert "not 'weeks'" in cli(*command, "weeks", status=2).stderr
    log(tmp_path, "time (ticks)", 0, 1000)
    cli(*command, "ms", status=1)


def test_times_in_single_precision_reach_a_windows_edge(cli, tmp_path):
    (tmp_path / "trace.csv").write_text("time,p\n0,0\n1.100000023841858,9\n2,9\n")
    found = cli("check", "always[0,1.1] p < 5", "trace.csv", "--json", status=1)
    assert json.loads(found.stdout)["robustness"] == -4


def test_brackets_that_belong_to_a_name(cli, tmp_path):
    header = "time,h,der(h),der(v) [m/s2],q[0] (rad),body[1].r[2],v(in),v(out),a (m/s)"
    content = f"{header}\n0,1,2,3,4,5,6,7,8\n"
    names = ["h", "der(h)", "der(v)", "q[0]", "body[1].r[2]", "v(in)", "v(out)", "a"]
    outputs = read_output(parse_table(content.encode(), "it")).outputs
    assert {name: column[0] for name, column in outputs.items()} == dict(
        zip(names, range(1, 9), strict=True)
    )
    (tmp_path / "trace.csv").write_text(content)
    found = cli("check", "der(v) + q[0] > 0", "trace.csv", "--json")
    assert json.loads(found.stdout)["robustness"] == 7


def test_a_first_row_with_no_number_is_still_data(cli, tmp_path):
    (tmp_path / "trace.csv").write_text("time,hit\n2024-05-01,true\n2024-05-02,False\n")
    cli("check", "always not hit", "trace.csv", status=1)


def test_check_follows_the_verdict_at_a_robustness_of_zero(cli, tmp_path):
    (tmp_path / "trace.csv").write_text("time,gear,speed\n0,3,200\n")
    cli("check", "always (gear == 3 -> speed < 120)", "trace.csv", status=1)
    cli("check", "always speed <= 200", "trace.csv", "--strict")


def test_check_takes_a_file_of_formulas(cli, tmp_path):
    (tmp_path / "trace.csv").write_text(CLEAN)
    limits = "low := always speed < top\nlate := always[5,6] höhe > 0\n"
    (tmp_path / "limits.stl").write_text(limits, encoding="utf-8")
    command = ("check", "limits.stl", "trace.csv", "--param")
    found = json.loads(cli(*command, "top=2", "--json", "--strict", status=1).stdout)
    verdicts = {name: each["verdict"] for name, each in found["requirements"].items()}
    assert verdicts == {"low": "violated", "late": "inconclusive"}
    assert (found["falsified"], found["requirements"]["low"]["robustness"]) == (True, -0.25)
    assert "low: always (speed < 3)\n  Satisfied" in cli(*command, "top=3").stdout
    cli(*command, "top=3", "--strict", status=4)


def test_check_reports_a_vacuous_pass(cli, tmp_path):
    (tmp_path / "trace.csv").write_text(CLEAN)
    result = cli("check", "G[T,6] speed > 0", "trace.csv", "--param", "T=5", "--json")
    assert json.loads(result.stdout)["robustness"] == "Infinity"
    assert json.loads(result.stdout)["vacuous"]
    assert "too short" in result.stderr
    assert cli("check", "G[0,6] speed > -9", "trace.csv").output.count("too short") == 1
