"""The benchmarks that report results, in their quick modes. Those that only time are not tests."""

import math
import re
import shutil
import statistics
import subprocess
import sys

import pytest
from support import ROOT

FOLDER = ROOT / "benchmarks"


@pytest.fixture
def rows(tmp_path):
    """Run a benchmark, and give the cells of all its tables' rows."""

    def run(name):
        script = FOLDER / f"{name}.py"
        command = [sys.executable, script, "--quick", "--workers", "1", "--out", tmp_path]
        lines = subprocess.check_output(command, text=True).splitlines()
        return [line[2:-2].split(" | ") for line in lines if re.match(r"\| [^-]", line)]

    return run


def starting(rows, *cells):
    found = [row[len(cells) :] for row in rows if tuple(row[: len(cells)]) == cells]
    assert found, cells
    return found


def test_benchmarks_use_only_what_users_can():
    private = re.compile(r"\._[a-z]|(from|import) (sbtg|partx|specifications)\.(?!integrations)")
    # authors_partx.py runs in another environment, where `partx` is the authors' package.
    # proposers.py takes the search apart.
    scripts = set(FOLDER.rglob("*.py")) - {FOLDER / "authors_partx.py", FOLDER / "proposers.py"}
    assert [path.name for path in scripts if private.search(path.read_text("utf-8"))] == []


@pytest.mark.slow
def test_arch_counts_the_runs_that_falsify(rows):
    table = rows("arch")
    column = starting(table, "requirement")[0].index("partx")
    falsified, mean = starting(table, "AT2")[0][column].split(" / ")[:2]
    # The F-16's record is of another model, and the pacemaker has none.
    assert starting(table, "partx")[0][:2] == [
        f"{falsified} of 1",
        f"{float(mean) / 2.1:.2f} on 1 rows",
    ]


@pytest.mark.slow
def test_rules_name_no_idle_input(rows):
    _, *table = rows("rules")
    assert sum(int(row[-2]) for row in table) >= 5 and {row[-1] for row in table} == {"0"}


@pytest.mark.slow
def test_diagnosis_finds_what_its_problems_were_built_with(rows):
    answers = dict(rows("diagnosis"))
    assert answers["two separate violating sets give two modes"] == "1 times"
    assert answers["shrinking leaves exactly the essential inputs"] == "1 times"
    assert float(answers["the error of a mined threshold"].split()[-1].rstrip("%")) < 1


@pytest.mark.slow
def test_the_f16_tables_upper_bounds_lie_above_the_true_share(rows):
    default, paper, uniform = (row[-1] for row in starting(rows("f16_table"), "2300"))
    assert paper == "–"  # it earns none
    assert float(default) > 0.021 and float(uniform) > 0.021


@pytest.mark.slow
def test_falsification_gives_the_geometric_mean_of_its_rows(rows):
    table = rows("falsification")
    means = [float(starting(table, name)[0][-1].split()[0]) for name in ("pump", "trough")]
    printed = float(starting(table, "geometric mean")[1][-1])
    assert printed == pytest.approx(statistics.geometric_mean(means), abs=0.06)


@pytest.mark.slow
def test_the_learning_benchmark_counts_simulations_within_its_budget(rows):
    table = rows("learning")
    [[_, *means]] = starting(table, "f16")
    assert all(1 <= float(mean) <= 60 for mean in means)
    assert starting(table, "geometric mean") == [["", *means]]


@pytest.mark.slow
def test_leaving_out_a_proposer_costs_only_where_it_was_used(rows):
    table = rows("proposers")
    assert float(starting(table, "trace prediction")[0][0]) > 1
    assert starting(table, "residual search")[0][0] == "1.00"


@pytest.mark.slow
def test_intervals_are_compared_with_the_true_share(rows):
    [[share, width, *_]] = starting(rows("intervals"), "six-dimensional ball")
    assert float(share) == pytest.approx(math.pi**3 / 6 / 2**6, abs=1e-4)
    assert 0 < float(width) < 1


@pytest.mark.slow
def test_no_kill_changes_a_result(rows):
    results = [row[1] for row in rows("kills") if row[0] not in ("optimizer", "record")]
    assert results == ["1/1"] * 9


@pytest.mark.slow
def test_the_papers_tables_come_near_rosenbrocks_true_share(rows):
    table = rows("paper_tables")
    for name in ("1", "2", "3", "default"):
        assert float(starting(table, name, "rosenbrock")[0][4]) == pytest.approx(0.407, abs=0.1)


@pytest.mark.slow
def test_validity_finds_few_wrong_bounds(rows):
    [[_, runs, lower, upper]] = starting(rows("validity"), "all")
    assert int(runs) == 9
    # At the allowed rates, more than this has a chance below 1 in 1,000.
    assert int(lower.split()[0]) <= 3 and int(upper.split()[0]) <= 3


@pytest.mark.slow
def test_each_kind_of_inputs_interval_holds_its_closed_form(rows):
    _, *kinds, [_, _, _, runs, lower, upper] = rows("input_kinds")
    assert len(kinds) == 7 and int(runs) == 14
    # At the allowed rates, more than this has a chance below 1 in 1,000.
    assert int(lower) <= 3 and int(upper) <= 3
    ratios = [float(estimate) / float(share) for _, share, estimate, *_ in kinds]
    assert 0.6 < statistics.mean(ratios) < 1.5  # about four standard errors


@pytest.mark.slow
def test_faulty_simulators_are_caught_and_sound_ones_are_not(rows):
    table = rows("checks")
    faults = {row[0]: row[1] for row in table if ": " in row[0]}
    assert len(faults) > 20
    for name, found in faults.items():
        # Those that are declared random are sound in one process, and 1 interval in 20 misses.
        allowed = "bound" if name.startswith("noise") and "declared" not in name else "no bound 2"
        assert allowed in found or found == "refused 2", name
    assert [row[3:] for row in table[-4:]] == [["0", "5", "300"]] * 4


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("omc"), reason="OpenModelica's omc is not on the PATH")
def test_an_openmodelica_export_agrees_with_openmodelica(rows):
    table = rows("openmodelica")
    for _, verdict, error, _ in starting(table, "Spring"):
        assert verdict == "a bound" and float(error.rstrip("%")) < 1
    [[failed, with_text, _]] = starting(table, "1100")
    assert failed == with_text != "0"


@pytest.mark.slow
def test_a_small_budgets_bound_is_near_the_binomial_one(rows):
    [[share, upper, ratio, draws, _]] = starting(rows("small_budgets"), "F-16, 2400 ft")
    assert share == "0" and int(draws) > 190
    assert float(upper.rstrip("%")) / float(ratio) == pytest.approx(1.22, abs=0.01)
    assert float(ratio) < 1.7


@pytest.mark.slow
def test_more_workers_find_the_first_violation_sooner(rows):
    [[_, on_8, on_32]] = starting(rows("first_violation_in_parallel"), "geometric mean")
    assert float(on_8) > 1 and float(on_32) > 1


@pytest.mark.slow
def test_slow_violations_give_few_wrong_bounds(rows):
    [[_, _, runs, _, _, lower, upper, _]] = starting(rows("slow_violations"), "all")
    # At the allowed rates, more than this has a chance below 1 in 1,000.
    assert int(runs) == 4 and int(lower.split()[0]) <= 2 and int(upper.split()[0]) <= 2


@pytest.mark.slow
def test_the_envelopes_keep_most_safe_inputs(rows):
    [[_, _, certified, kept, simulations, _, _]] = starting(rows("envelopes"), "F-16, 2300 ft")
    assert certified == "1 of 1" and float(kept.rstrip("%")) > 80 and int(simulations) <= 120


@pytest.mark.slow
def test_few_envelopes_are_certified_wrongly(rows):
    [[runs, _, wrong]] = starting(rows("envelope_validity"), "all")
    # At the allowed rate, more than this has a chance below 1 in 1,000.
    assert int(runs) == 8 and int(wrong.split()[0]) <= 2
