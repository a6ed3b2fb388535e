"""Programs that read filled templates, and write their result to a file."""

import re
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sbtg

COPY = ["sh", "-c", "sleep 0.02; cp in.csv out.csv"]
TABLE = "time,y\n0,{{ a }}\n"


def program(folder, template=TABLE, command=COPY, **arguments):
    content = template if isinstance(template, bytes) else template.encode()
    (folder / "in.csv").write_bytes(content)
    usual = {"templates": ["in.csv"], "output": "out.csv", "static": {"a": (0, 1)}}
    return sbtg.Program(command, folder=folder, **(usual | arguments))


def search(system, budget=6, **options):
    return sbtg.falsify(system, "y > 0", "uniform", sbtg.Options(budget=budget, **options)).best


def filled(folder, template, case, seed=None, **declaration):
    """The template as the program finds it."""
    command = ["sh", "-c", 'cp in.csv "$0"; printf "time,y\\n0,1\\n"', folder / "seen"]
    system = program(folder, template, command, output=None, **declaration)
    system.simulate(system.inputs(case, seed))
    return (folder / "seen").read_bytes()


def test_simulations_at_once_each_have_their_own_files_and_leave_none_behind(tmp_path):
    with ThreadPoolExecutor(4) as threads:
        run = search(program(tmp_path), 16, executor=threads)
    np.testing.assert_array_equal(run.y, run.x[:, 0])
    assert [path.name for path in tmp_path.iterdir()] == ["in.csv"]
    assert (tmp_path / "in.csv").read_text() == TABLE


@pytest.mark.filterwarnings("ignore:.*failed")
def test_an_earlier_result_is_never_read(tmp_path):
    (tmp_path / "out.csv").write_text("time,y\n0,9\n")
    only_small = ["sh", "-c", "grep -q ',0.[0-4]' in.csv && cp in.csv out.csv; echo no luck"]
    run = search(
        program(tmp_path, command=only_small), 3, start_from=[{"a": a} for a in (0.25, 0.75, 0.125)]
    )
    np.testing.assert_array_equal(run.y, [0.25, np.nan, 0.125])
    assert "wrote no out.csv. no luck" in run.failures[0].cause
    assert (tmp_path / "out.csv").read_text() == "time,y\n0,9\n"


@pytest.mark.parametrize("folder", [".hidden", "crowded", "absent"])
def test_the_users_files_stay_as_they_are_in_a_folder_that_is_only_linked(tmp_path, folder):
    for name in [".hidden/x", *(f"crowded/{k}" for k in range(400))]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    template = "in.csv" if folder == "absent" else f"{folder}/in.csv"
    (tmp_path / template).write_text(TABLE)
    command = ["cp", tmp_path / template, tmp_path / folder / "out.csv"]  # by their whole paths
    run = search(
        program(tmp_path, TABLE, command, templates=[template], output=f"{folder}/out.csv")
    )
    np.testing.assert_array_equal(run.y, run.x[:, 0])
    assert (tmp_path / template).read_text() == TABLE
    assert not (tmp_path / folder / "out.csv").exists()


def test_a_value_stays_a_value(tmp_path):
    text = "{{ a }} $(touch hacked) `x` \\1 {% end %}"
    static = {"a": (0, 1), "t": sbtg.Choice([text]), "on": True, "q": [(0, 1), sbtg.Integer(1, 3)]}
    template = (
        "{{t}}|{{{ a }}}|{{ on }}|{{ q }}|{{ q[1] }}|{{1,2},{3,4}} {{1e3}}|{{seed}} {{ horizon }}"
    )
    case = {"a": 0.1 + 0.2, "t": text, "q": [1e-7, 2]}
    seen = filled(tmp_path, template, case, 7, static=static, stochastic=True, horizon=5)
    assert seen.decode() == (
        text + "|{0.30000000000000004}|true|1e-07 2|2|{{1,2},{3,4}} {{1e3}}|7 5.0"
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_the_rest_of_a_template_is_kept_byte_for_byte(tmp_path, encoding):
    template = "* 4.7 µF\r\nR1 {{ a }}\r\n"
    seen = filled(tmp_path, template.encode(encoding), {"a": 0.5})
    assert seen == template.replace("{{ a }}", "0.5").encode(encoding)


def test_a_line_is_written_for_each_event_and_each_row_of_the_signals(tmp_path):
    declaration = {
        "static": {"a": 3, "meals": sbtg.Events(count=sbtg.Integer(0, 3), grams=(10, 80))},
        "signals": {"u": sbtg.Pulses(height=(0, 9), width=(1, 2))},
        "horizon": 10,
    }
    template = "n {{ meals.count }}\neat {{ meals.grams }} at {{ meals.time }} {{ a }}\n"
    template += "{{ u.time }} {{ u }}"
    pulses = [{"time": 1.2345, "width": 1.5, "height": 4}]
    meals = [{"time": 5, "grams": 20}, {"time": 2, "grams": 30}]
    lines = filled(tmp_path, template, {"meals": meals, "u": pulses}, **declaration).splitlines()
    assert lines[:3] == [b"n 2", b"eat 30.0 at 2.0 3", b"eat 20.0 at 5.0 3"]
    times, values = np.loadtxt(lines[3:]).T
    assert (
        np.trapezoid(values, times) == pytest.approx(6)
        and (np.diff(times) > 0).all()
        and (times[0], times[-1]) == (0, 10)
    )
    lines = filled(tmp_path, template, {"meals": [], "u": pulses}, **declaration).splitlines()
    assert lines[:2] == [b"n 0", b"0.0 0.0"]


def test_a_lone_column_is_found_by_its_whole_title(tmp_path):
    system = program(tmp_path, " time  v(out)\n 0  {{ a }}\n")
    run = sbtg.falsify(system, '"v(out)" > 0 and v > 0', "uniform", sbtg.Options(budget=2)).best
    np.testing.assert_array_equal(run.y, run.x[:, 0])
    assert system.simulate(system.inputs({"a": 0.5}))["v(out)"] == [0.5]


@pytest.mark.filterwarnings("ignore:.*failed")
@pytest.mark.parametrize("ending", ["exit 3", pytest.param("sleep 600", marks=pytest.mark.slow)])
def test_a_failed_simulations_folder_is_kept(tmp_path, ending):
    script = f"echo half > log; if grep -q 0.75 in.csv; then echo oops >&2; {ending}; fi"
    command = ["sh", "-c", f"{script}; cp in.csv out.csv"]
    system = program(tmp_path, command=command, keep_failed=tmp_path / "failed")
    timeout = 3 if "sleep" in ending else None
    run = search(system, 3, start_from=[{"a": a} for a in (0.25, 0.75, 0.5)], timeout=timeout)
    assert run.failed == 1
    [kept] = (tmp_path / "failed").iterdir()
    assert (kept / "in.csv").read_text() == "time,y\n0,0.75\n"
    assert (kept / "log").read_text() == "half\n"
    if not timeout:
        assert (kept / "sbtg-stderr.txt").read_text() == "oops\n"
        assert str(kept) in run.failures[0].cause


def test_an_edited_template_is_another_system_and_a_stray_output_is_not(tmp_path):
    folder, command = tmp_path / "model", ["cp", "in.csv", "out.csv"]
    folder.mkdir()
    search(program(folder, command=command), out=tmp_path / "record")
    (folder / "out.csv").write_text("from a run by hand")
    assert sbtg.resume(
        tmp_path / "record", program(folder, command=command), budget=8
    ).best.finished
    with pytest.raises(sbtg.InputError, match=r"in\.csv"):
        sbtg.resume(tmp_path / "record", program(folder, TABLE + "1,1\n", command), budget=9)


def test_an_experiment_file_names_them_too(cli, tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "run.py").write_text("open('out.csv', 'w').write('time,y\\n0,{{ a }}')")
    (tmp_path / "study.toml").write_text(
        f"requirement = 'y > 0'\n[system]\nprogram = ['{sys.executable}', 'run.py']\n"
        "folder = 'model'\ntemplates = ['run.py']\noutput = 'out.csv'\nkeep_failed = 'failed'\n"
        "[static]\na = [0, 1]\n"
    )
    cli("run", "study.toml", "--optimizer", "uniform", "--budget", 2, "--out", "record")
    run = sbtg.load("record").best
    np.testing.assert_array_equal(run.y, run.x[:, 0])


@pytest.mark.parametrize(
    ("template", "static", "missing"),
    [
        ("{{ m.r }}", {"m.r": (0, 1), "m": (0, 1)}, "m"),
        ("{{ q[0] }}", {"q": [(0, 1), (0, 1)]}, "q[1]"),
        ("{{ e.time }}", {"e": sbtg.Events(count=(1, 2), time=(0, 1), size=(0, 1))}, "e.size"),
        ("{{ e[0].time }}", {"e": sbtg.Events(count=2, time=(0, 1))}, "e.time"),
    ],
)
def test_what_no_template_holds_is_pointed_out(tmp_path, template, static, missing):
    with pytest.warns(UserWarning, match=re.escape(f"No template holds {missing}. ")):
        program(tmp_path, template, static=static)


def test_so_is_a_fixed_input_that_is_then_searched(tmp_path):
    (tmp_path / "in.csv").write_text(TABLE)
    (tmp_path / "study.toml").write_text(
        "requirement = 'y > 0'\n[system]\nprogram = ['cat', 'in.csv']\ntemplates = ['in.csv']\n"
        "[static]\na = [0, 1]\nb = 2\n"
    )
    with pytest.warns(UserWarning, match="No template holds b"):
        sbtg.load_problem(tmp_path / "study.toml", b=(1, 3))


SIGNAL = {"signals": {"u": sbtg.Signal((0, 1))}, "horizon": 1}
EVENTS = {"static": {"e": sbtg.Events(count=sbtg.Integer(1, 2), time=(0, 1))}}


@pytest.mark.parametrize(
    ("template", "arguments", "message"),
    [
        ("\n{{ A }}", {}, "in.csv, line 2: Unknown placeholder 'A'. Did you mean 'a'"),
        ("{{ a * 2 }}", {}, "just a name"),
        ("{{ a.__class__ }}", {}, "Unknown placeholder"),
        ("{{ seed }}", {}, "Unknown placeholder"),
        ("PWL({{ u }})", SIGNAL, "a line of its own"),
        ("{{ e[1].time }}", EVENTS, "number of events in e varies"),
        ("{{ e.time }} {{ u.time }}", EVENTS | SIGNAL, "each row of the signals, or of one list"),
        ("{{ a }}", {"static": {"a": sbtg.Choice(["x\n.shell"])}}, "would add a line"),
        (TABLE, {"templates": "in.csv"}, "templates is a list"),
        (TABLE, {"templates": ["absent.cir"]}, "absent.cir"),
        (TABLE, {"templates": ["../in.csv"]}, "in the program's folder"),
        (TABLE, {"output": "/out.csv"}, "in the program's folder"),
        (TABLE, {"output": "in.csv"}, "both a template and the output"),
        (TABLE, {"keep_failed": "/"}, "a folder of its own"),
        (TABLE, {"keep_failed": True}, "the folder to keep them in"),
    ],
)
def test_slips_are_refused_before_any_simulation(tmp_path, template, arguments, message):
    with pytest.raises(sbtg.InputError, match=message):
        program(tmp_path, template, **arguments)
