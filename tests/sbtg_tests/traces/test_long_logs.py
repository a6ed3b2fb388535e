"""Tables of many blocks, which the compiled reader and the careful one share."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sbtg import InputError
from sbtg.support import files
from sbtg.traces import body
from sbtg.traces.body import Body
from sbtg.traces.narrowing import narrow
from sbtg.traces.table import parse_table, read_table

ROWS = 300
LINES = [f"{row / 4},note {row},{(-1) ** row * row / 8}" for row in range(ROWS)]


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(files, "_BLOCK", 600)


def trace(lines, encoding="utf-8"):
    content = "\r\n".join(["A title", "time,note,v", "s,,m", *lines]).encode(encoding)
    return parse_table(content, "log", ["v"]).trace(["v"])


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


CELLS = st.sampled_from(
    ["1", "-2", "3e2"] * 8
    + ["0.5", "0,5", "", " 4 ", '"5"', '"', "a", '"a,b"', ' "a;b"', "# 1", "%", "true", "nan"]
    + ["1.234", "1 000", "1_0", "0x1", "1d2", '"1"2', "\u00a07", "\x0c", "12:00:01"]
)


@pytest.mark.slow
@settings(max_examples=400)
@given(
    st.lists(st.one_of(*[st.lists(CELLS, min_size=n, max_size=n) for n in (3, 3, 3, 2, 4)])),
    st.sampled_from(",;\t "),
    st.sampled_from("abc"),
)
@pytest.mark.filterwarnings("ignore:.*fewer cells")
def test_the_compiled_reader_never_differs_from_the_careful_one(rows, delimiter, name):
    content = "\n".join(map(delimiter.join, [["a", "b", "c"], ["1", "2", "3"], *rows[:3]])).encode()

    def outcome():
        try:
            return repr(parse_table(content, "it").column(name).tolist())
        except InputError as error:
            return str(error)

    quick = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(body, "_LONG", 0)  # so that the column is cut out first
        assert outcome() == quick
        patch.setattr(Body, "_read_quickly", lambda *_: None)
        assert outcome() == quick


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        ("1;é;3\n;5;\n7;8;9", "1;3;\n;;\n7;9;\n"),
        ("1;2;3;4\n5;6\n", None),
        ("1;2\n3;4;5;6\n", None),
        ("1;2;3\n\n4;5;6\n", None),
    ],
)
def test_columns_are_cut_only_from_rows_of_one_width(text, kept):
    assert narrow(text, ";", 3, [2, 0]) == kept


@pytest.mark.parametrize(("delimiter", "mark", "end"), [",.,", (";", ",", ""), ("\t", ".", "")])
def test_a_long_wide_log_gives_its_numbers_to_the_last_bit(delimiter, mark, end):
    numbers = np.random.default_rng(0).normal(size=(5000, 12))
    lines = [delimiter.join(map(repr, row)).replace(".", mark) + end for row in numbers.tolist()]
    lines.insert(0, delimiter.join("abcdefghijkl"))
    last, first = parse_table("\n".join(lines).encode(), "log").columns(["l", "a"])
    assert (first.tolist(), last.tolist()) == (numbers[:, 0].tolist(), numbers[:, -1].tolist())
    lines[3000] = lines[3000].partition(delimiter)[2]
    with pytest.raises(InputError, match="line 3001"):
        parse_table("\n".join(lines).encode(), "log").columns(["l", "a"])


def test_a_file_is_never_held_whole(small_blocks, tmp_path):
    path = tmp_path / "wide.csv"
    path.write_text("time,v,note\n" + "".join(f"{row},1,{'x' * 2000}\n" for row in range(1000)))
    tracemalloc.start()
    try:
        assert len(read_table(path).trace(["v"])) == 1000
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 2
    finally:
        tracemalloc.stop()
