"""The tree as a whole: its files, public names, wheel and manual."""

import contextlib
import re
import runpy
import shlex
import shutil
import sqlite3
import subprocess
import sys
import zipfile

import pytest
import typer
from support import EXAMPLES, ROOT, disc, search

import partx
import sbtg
from sbtg.cli.app import main

LAYERS = ("partx", "sbtg", "specifications", "systems")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_no_stray_file_is_under_version_control():
    if not (ROOT / ".git").exists():
        pytest.skip("this is no checkout of the repository")
    files = subprocess.check_output(["git", "ls-files"], cwd=ROOT, text=True).splitlines()
    top = {".gitignore", "LICENSE", "Makefile", "README.md", "constraints.txt", "pyproject.toml"}
    top |= {"mkdocs.yml"}
    folders = {".ci", "benchmarks", "docs", "tests", *LAYERS}
    assert {file.partition("/")[0] for file in files} == top | folders
    source = [file for file in files if file.partition("/")[0] in LAYERS]
    kinds = (".py", ".html", ".css", ".js", ".typed")
    assert [file for file in source if not file.endswith(kinds)] == []


def test_the_manual_lists_exactly_the_public_names():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    for package in (sbtg, partx):
        [row] = re.findall(rf"^\| `{package.__name__}` \| (`[A-Z].*) \|$", page, re.MULTILINE)
        assert sorted(re.findall(r"`(\w+)`", row)) == sorted(package.__all__)
        assert all(getattr(package, name).__doc__ for name in package.__all__)


def test_the_wheel_holds_every_source_and_template(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    [wheel] = tmp_path.glob("*.whl")
    packed = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info" not in name}
    files = (path for layer in LAYERS for path in (ROOT / layer).rglob("*") if path.is_file())
    assert packed == {p.relative_to(ROOT).as_posix() for p in files if "__pycache__" not in p.parts}


def blocks(page, language):
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.DOTALL)


def sections(page):
    """The text under each heading, by the anchor that GitHub gives it."""
    parts = re.split(r"^#+ (.*)", prose(page), flags=re.MULTILINE)
    anchors = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in parts[1::2]]
    return dict(zip(anchors, parts[2::2], strict=True))


def names_in(text):
    """The first word of each piece of code."""
    return {re.match(r"[\w-]*", code)[0] for code in re.findall("`([^`]+)`", text)}


@pytest.fixture
def examples(tmp_path, monkeypatch):
    """A copy of the examples, to work in and import from."""
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    for path in EXAMPLES.glob("*.py"):
        sys.modules.pop(path.stem, None)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manuals_examples_run(page, cli, examples):
    """A page's `python` blocks run as one script, then its tests, and then its `sh` commands."""
    for library in re.findall(r"^import (control|gymnasium)", page.read_text("utf-8"), re.M):
        pytest.importorskip(library)
    (examples / "page.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    for name, value in runpy.run_path(str(examples / "page.py"), run_name="__main__").items():
        if name.startswith("test_"):
            value()
    for command in re.findall(r"^sbtg (.*)", "".join(blocks(page, "sh")), re.MULTILINE):
        stated = re.search(r"exits with (\d)", command)
        cli(*shlex.split(command, comments=True), status=int(stated[1]) if stated else 0)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manuals_links_lead_somewhere(page):
    text = re.sub("`[^`]*`", "", prose(page))
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in sections(target), f"{file}#{anchor}"
    assert page == PAGES[0] or f"(docs/{page.name}" in prose(PAGES[0]), "the README omits it"


def test_the_manual_has_every_command_and_flag():
    described = sections(ROOT / "docs" / "cli.md")
    for name, command in typer.main.get_command(main).commands.items():
        flags = {flag for each in command.params for flag in each.opts if flag.startswith("-")}
        assert flags == {word for word in names_in(described[name]) if word.startswith("-")}, name


def test_the_manual_has_every_option_and_all_that_a_result_holds():
    options, results = (sections(ROOT / "docs" / f"{name}.md") for name in ("options", "results"))
    assert set(sbtg.Options.model_fields) <= names_in(options["options"])
    result = search(disc(), budget=5)
    for section, thing in (("the-result", result), ("a-run", result.best)):
        assert {name for name in dir(thing) if name[0] != "_"} <= names_in(results[section])


def test_the_manual_has_every_column_of_the_store(tmp_path):
    search(disc(), budget=5, out=tmp_path)
    described = names_in(sections(ROOT / "docs" / "store.md")["format-version-3"])
    query = """SELECT key FROM experiment UNION SELECT name FROM sqlite_master WHERE type = 'table'
        UNION SELECT c.name FROM sqlite_master AS t, pragma_table_info(t.name) AS c"""
    with contextlib.closing(sqlite3.connect(tmp_path / "record.sqlite")) as store:
        assert {name for (name,) in store.execute(query)} <= described
