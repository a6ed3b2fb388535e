"""Only a violation may exit with 1, whatever else goes wrong."""

import os
import subprocess
import sys
from importlib import metadata

import pytest
import typer

from sbtg.cli import console


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (MemoryError(), "not enough memory"),
        (PermissionError(13, "Permission denied", "out.csv"), "Permission denied: 'out.csv'"),
        (ZeroDivisionError(), "a fault in sbtg"),
    ],
)
def test_an_unforeseen_error_is_no_violation(error, words, capsys):
    with pytest.raises(typer.Exit) as ending, console.command():
        raise error
    assert ending.value.exit_code == 3
    assert words in capsys.readouterr().err


def test_a_reader_that_has_left_is_no_violation():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "sbtg", "list"]
    ended = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert (ended.returncode, ended.stderr) == (3, "")


def test_the_version(cli):
    assert cli("--version").stdout == f"sbtg {metadata.version('sbtg')}\n"
