import io
import os
import re
from contextlib import redirect_stdout
from unittest import mock

from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from app.cli.tables import print_table

CELLS = st.lists(st.text("ab-+.水", min_size=1, max_size=15), max_size=6).map(" ".join)
TABLES = st.integers(1, 14).flatmap(lambda n: st.lists(st.lists(CELLS, min_size=n, max_size=n), min_size=1, max_size=4))


def on_a_terminal(headings, *rows):
    terminal = {"COLUMNS": "80", "TTY_COMPATIBLE": "1", "TERM": "xterm"}
    with mock.patch.dict(os.environ, terminal), redirect_stdout(io.StringIO()) as output:
        print_table(headings, rows)
    return re.sub(r"\x1b\[[\d;]*m", "", output.getvalue())


@given(TABLES)
def test_every_word_is_whole_and_no_line_is_too_long(table):
    shown = on_a_terminal(*table)
    assert {word for word in shown.split() if "─" not in word} == {w for row in table for c in row for w in c.split()}
    assert max(map(cell_len, shown.splitlines())) <= 80


def test_columns_that_move_down_keep_the_names_of_their_rows():
    shown = on_a_terminal(["sensors", *(f"ms-kergjsr+l{n}" for n in range(9))], ["geophone", *range(9)])
    assert re.findall(r"geophone(.*)", re.sub(" ", "", shown)) == ["0123", "4567", "8"]


def test_a_word_wider_than_the_terminal_is_not_cut():
    assert "x" * 200 in on_a_terminal(["event", "label"], ["x" * 200, "hum"])
