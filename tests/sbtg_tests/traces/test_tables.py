"""`check` and `assess` on files as other tools save them."""

import json

import numpy as np
import pytest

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
        ("time,speed\nerror,error\nerror,error\n0,1\n", "line 3"),
        ("time,speed\n0,1\n#¡REF!,-1\n", "line 3"),
        ("time (ticks),speed\n0,1\n", "'ticks', which is not known"),
        ("time,speed\n0s,-1kph\n1,1\n", "'0s', which is not known"),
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


def test_check_does_not_pass_a_robustness_of_zero_in_silence(cli, tmp_path):
    (tmp_path / "trace.csv").write_text("time,gear,speed\n0,3,200\n")
    formula = "always (gear == 3 -> speed < 120)"
    assert "On the boundary" in cli("check", formula, "trace.csv").stdout
    assert "may hide one" in cli("check", formula, "trace.csv", "--json").stderr
    cli("check", formula.replace("gear == 3", "2.5 < gear < 3.5"), "trace.csv", status=1)


def test_check_reports_a_vacuous_pass(cli, tmp_path):
    (tmp_path / "trace.csv").write_text(CLEAN)
    result = cli("check", "G[T,6] speed > 0", "trace.csv", "--param", "T=5", "--json")
    assert json.loads(result.stdout)["robustness"] == "Infinity"
    assert json.loads(result.stdout)["vacuous"]
    assert "too short" in result.stderr


def test_assess_gives_a_bound_only_for_random_samples(cli, tmp_path):
    x = np.random.default_rng(0).uniform(-1, 1, (400, 2))
    table = np.column_stack([x, (x**2).sum(axis=1) - 0.25])
    np.savetxt(tmp_path / "samples.csv", table, delimiter=",", header="a,b,robustness")
    ranges = ("--range", "a=-1,1", "--range", "b=-1:1")
    plain = json.loads(cli("assess", "samples.csv", *ranges, "--json").stdout)["volume"]
    assert plain == {"estimate": pytest.approx(np.pi / 16, abs=0.003), "lower": None, "upper": None}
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
