"""Tables of many blocks, and of many columns."""

import csv
import io
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbtg import InputError
from sbtg.support import files
from sbtg.traces.demands import Demands
from sbtg.traces.logs import read_log, read_output
from sbtg.traces.numerals import plain_numbers, to_number
from sbtg.traces.rows import Grid
from sbtg.traces.table import parse_table, read_table

ROWS = 300
LINES = [f"{row / 4},note {row},{(-1) ** row * row / 8}" for row in range(ROWS)]


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(files, "_BLOCK", 600)


def trace(lines, encoding="utf-8"):
    content = "\r\n".join(["A title", "time,note,v", "s,,m", *lines]).encode(encoding)
    return read_log(parse_table(content, "log", ["v"]), Demands(("v",)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_odd_rows_in_later_blocks_read_as_they_do_in_the_first(small_blocks, encoding):
    lines = LINES.copy()
    lines[100] = '25,"two\nlines, café","12.5"'
    lines[150] += "\n\n# 37.6,a comment,-99\n,,"
    lines[200] = "50,a row with a comma at its end,25,"
    lines[251] = "62.75,a true minus,−31.375" if encoding != "cp1252" else lines[251]
    found = trace(lines, encoding)
    rows = np.arange(ROWS)
    assert found.times.tolist() == (rows / 4).tolist()
    assert found["v"].tolist() == ((-1) ** rows * rows / 8).tolist()


@pytest.mark.parametrize("line", ["70,1", "70,a,1,2", "70,a,", "70,a,1_0", '70,"a,1'])
def test_an_error_in_a_later_block_gives_its_line(small_blocks, line):
    with pytest.raises(InputError, match="line 284"):
        trace([*LINES[:280], line, *LINES[281:]])


def test_a_late_cell_can_decide_the_decimal_mark(small_blocks):
    lines = ["time\tv", *(f"{row}\t7" for row in range(ROWS)), "300\t1,250", "301\t0,5"]
    assert parse_table("\n".join(lines).encode(), "log").column("v")[-2:].tolist() == [1.25, 0.5]


@given(
    st.lists(st.lists(st.text('ab,;\t"\né😀 '), min_size=1, max_size=4), max_size=6),
    st.sampled_from(",;\t|"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_the_cells_are_those_that_pythons_csv_module_wrote(rows, delimiter, quoting):
    text, rows = io.StringIO(), [[*row, "z"] for row in rows]
    csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator="\n").writerows(rows)
    grid = Grid(text.getvalue(), delimiter)
    assert [grid.row(k).cells for k in range(len(grid.lines))] == [
        [cell.strip() for cell in row] for row in rows
    ]
    assert grid.column(1, np.arange(len(rows))) == [row[1] for row in rows]
    assert grid.next_line == 1 + max(text.getvalue().count("\n"), 1)


@given(st.text("019+-.,e_ d") | st.floats().map(repr), st.sampled_from(".,"))
def test_a_plain_number_means_the_same_alone_and_among_odd_ones(cell, mark):
    try:
        quick = plain_numbers([cell], mark)[0]
    except ValueError:
        quick = None
    assert quick is None or repr(float(quick)) == repr(to_number(cell.strip(), mark))


def test_a_quoted_cell_may_straddle_two_blocks(small_blocks):
    note = "\n".join(["a long note"] * 200)
    found = trace([*LINES[:50], f'12.5,"{note}",6.25', *LINES[51:]])
    assert found["v"].tolist() == [(-1) ** row * row / 8 for row in range(ROWS)]


def test_an_inch_mark_is_no_quote(small_blocks):
    found = trace([line.replace("note", '5" pipe') for line in LINES])
    assert found.times.tolist() == [row / 4 for row in range(ROWS)]


def test_thousands_of_columns_with_long_names():
    names = [f"plant.subsystem_{k}.{'very_long_name_' * 9}out" for k in range(4000)]
    rows = [["time", *names], *([str(t), *(f"{k + t},5" for k in range(4000))] for t in range(3))]
    found = read_output(parse_table("\n".join(map(";".join, rows)).encode(), "log"))
    assert list(found.outputs) == names
    assert found[names[-1]].tolist() == [3999.5, 4000.5, 4001.5]


@pytest.mark.parametrize(
    ("start", "piece", "cause"),
    [
        ("", "1,", "a line of more than"),
        ("time,v\n0,1\n", "77", "a line of more than"),
        ('time,v\n0,1\n1,"', "a\n", "stray quote"),
    ],
)
def test_an_endless_line_is_refused_before_it_is_held(tmp_path, start, piece, cause):
    path = tmp_path / "log.csv"
    path.write_text(start + piece * 30_000_000)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            read_table(path).column("v")
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("delimiter", "mark", "end"), [",.,", (";", ",", ""), ("\t", ".", "")])
def test_a_long_wide_log_gives_its_numbers_to_the_last_bit(delimiter, mark, end):
    numbers = np.random.default_rng(0).normal(size=(5000, 12))
    lines = [delimiter.join(map(repr, row)).replace(".", mark) + end for row in numbers.tolist()]
    lines.insert(0, delimiter.join("abcdefghijkl"))
    last, first = map(parse_table("\n".join(lines).encode(), "log").column, "la")
    assert (first.tolist(), last.tolist()) == (numbers[:, 0].tolist(), numbers[:, -1].tolist())
    lines[3000] = lines[3000].partition(delimiter)[2]
    with pytest.raises(InputError, match="line 3001"):
        parse_table("\n".join(lines).encode(), "log").column("a")


def test_a_file_is_never_held_whole(small_blocks, tmp_path):
    path = tmp_path / "wide.csv"
    path.write_text("time,v,note\n" + "".join(f"{row},1,{'x' * 2000}\n" for row in range(1000)))
    tracemalloc.start()
    try:
        assert len(read_log(read_table(path), Demands(("v",)))) == 1000
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 2
    finally:
        tracemalloc.stop()


def test_a_column_cannot_change_its_decimal_mark_in_a_later_block(small_blocks):
    lines = ["time,v", *(f"{row},1.250" for row in range(ROWS)), '300,"0,5"']
    with pytest.raises(InputError, match="decimal mark"):
        parse_table("\n".join(lines).encode(), "log").column("v")
