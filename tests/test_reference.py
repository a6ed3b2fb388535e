"""The reference: its names, their docstrings and examples, and the site that shows them."""

import ast
import dataclasses
import enum
import functools
import inspect
import pkgutil
import re
import runpy
import shutil
import subprocess
import sys
import textwrap
import types
import typing

import pydantic
import pytest
from support import EXAMPLES, ROOT

import sbtg
from sbtg.simulators.base import Declaration

PACKAGES = ("partx", "sbtg", "specifications", "systems")
LISTED = [
    path
    for page in sorted((ROOT / "docs" / "reference").glob("*.md"))
    for path in re.findall(r"^::: (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
]
# The reference shows each of these under its other name.
SYNONYMS = {"partx.InputError": "sbtg.InputError", "specifications.STL": "sbtg.STL"}
# Its example needs a checkout of AeroBench, which is GPL.
ONLY_COMPILED = {"systems.f16.AeroBench"}
# A verdict is described as the string that it equals.
NOT_SHOWN = {"Verdict"}


def public_names():
    """Those in the manual's table, each with its module."""
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    table = page.partition("## Public names")[2].partition("\n## ")[0]
    for modules, names in re.findall(r"^\| (`.*) \| (`.*) \|$", table, re.MULTILINE):
        for module, group in zip(re.findall("`(.*?)`", modules), names.split(";"), strict=True):
            module = f"systems{module}" if module.startswith(".") else module
            yield from (f"{module}.{name}" for name in re.findall("`(.*?)`", group))


PUBLIC = set(public_names())


def find(path):
    try:
        return pkgutil.resolve_name(":".join(path.rsplit(".", 1)))
    except sbtg.InputError as error:
        pytest.skip(str(error))  # it needs an extra


def is_ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] in PACKAGES


def members(kind):
    """The methods and properties that a class shows. An override without a docstring is hidden."""
    for name, member in dict(vars(kind)).items() if isinstance(kind, type) else ():
        inherited = any(hasattr(base, name) for base in kind.__bases__)
        if isinstance(member, property | functools.cached_property):
            function = getattr(member, "fget", None) or member.func
        else:
            function = getattr(member, "__func__", member)
        if not inspect.isfunction(function) or not is_ours(function):
            continue
        special = name in ("__call__", "__getitem__") and function.__doc__
        if special or (name[0] != "_" and (function.__doc__ or not inherited)):
            yield name, function, function is not getattr(member, "__func__", member)


def section(thing, title):
    found = re.search(rf"^{title}:\n((?: .*\n|\n)*)", f"{docstring(thing)}\n", re.MULTILINE)
    return textwrap.dedent(found[1]) if found else ""


def docstring(thing):
    return inspect.cleandoc(thing.__doc__ or "")


def described(thing, title):
    return set(re.findall(r"^\**(\w+): ", section(thing, title), re.MULTILINE))


def example(thing):
    return "".join(re.findall(r"^```python\n(.*?)^```", section(thing, "Example"), re.M | re.S))


def arguments(thing):
    """`**misplaced` takes nothing: it is there to word an error."""
    function = thing.__init__ if isinstance(thing, type) else thing
    names = inspect.signature(function).parameters.keys() - {"self", "cls", "misplaced"}
    return {name for name in names if name[0] != "_"}


def attributes(kind):
    if issubclass(kind, pydantic.BaseModel):
        return set(kind.model_fields)
    if issubclass(kind, enum.Enum):
        return set(kind.__members__)
    if dataclasses.is_dataclass(kind):
        return {field.name for field in dataclasses.fields(kind) if field.name[0] != "_"}
    if issubclass(kind, tuple):
        return set(kind._fields)
    source = inspect.getsource(kind.__init__) if "__init__" in vars(kind) else ""
    return set(re.findall(r"self\.([a-z]\w*)\b(?=[^(\n]* = )", source))


def test_the_reference_lists_every_public_name_once():
    assert {SYNONYMS.get(path, path) for path in PUBLIC} <= set(LISTED)
    assert len(set(LISTED)) == len(LISTED)
    assert all(find(one) is find(other) for one, other in SYNONYMS.items())


def classes_in(hint):
    if isinstance(hint, type) and is_ours(hint):
        yield hint
    for inner in typing.get_args(hint):
        yield from classes_in(inner)


@pytest.mark.parametrize("path", LISTED)
def test_the_reference_lists_what_a_name_returns_or_holds(path):
    thing = find(path)
    functions = [function for _, function, _ in members(thing)]
    hints = [inspect.get_annotations(function).get("return") for function in functions]
    shown = {"return"} | described(thing, "Attributes")
    hints += [hint for name, hint in inspect.get_annotations(thing).items() if name in shown]
    names = {kind.__name__ for hint in hints for kind in classes_in(hint)}
    assert names - NOT_SHOWN <= {each.rpartition(".")[2] for each in LISTED}


@pytest.mark.parametrize("path", LISTED)
def test_a_docstring_describes_every_argument_or_attribute(path):
    thing = find(path)
    given = described(thing, "Args")
    if isinstance(thing, type) and not given:  # options, or an object that only sbtg makes
        missing = attributes(thing) - described(thing, "Attributes")
        assert not missing
        assert not issubclass(thing, sbtg.System)
        return
    wanted = arguments(thing)
    if "declaration" in wanted - given:  # then its keys are described, one by one
        wanted = wanted - {"declaration"} | set(Declaration.__annotations__)
        wanted -= {"signals"} if thing.__name__ == "Scenario" else set()  # it refuses them
    assert given == wanted


@pytest.mark.parametrize("path", LISTED)
def test_a_methods_docstring_describes_every_argument(path):
    for name, function, _ in members(find(path)):
        assert docstring(function), name
        assert described(function, "Args") == arguments(function), name


@pytest.mark.parametrize("path", LISTED)
def test_every_public_name_and_every_method_has_an_example(path):
    """A method may be shown in its class's example instead."""
    thing = find(path)
    assert example(thing) or path not in PUBLIC
    for name, function, is_property in members(thing):
        call = "objective(" if name == "__call__" else f"{name}("
        assert is_property or example(function) or call in example(thing), name


def build_fmu():
    pytest.importorskip("fmpy")
    command = [sys.executable, "-m", "pythonfmu", "build", "-f", EXAMPLES / "tank_model.py"]
    subprocess.run(command, check=True, capture_output=True)


FILES = {
    "sbtg.FMU": build_fmu,
    "sbtg.integrations.scenic.Scenario": lambda: shutil.copy(
        EXAMPLES / "outside" / "crossing.scenic", "."
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("path", LISTED)
def test_the_examples_run(path, tmp_path, monkeypatch):
    thing = find(path)
    for each in (thing, *(function for _, function, _ in members(thing))):
        folder = tmp_path / each.__name__
        folder.mkdir()
        monkeypatch.chdir(folder)
        (folder / "example.py").write_text(example(each), encoding="utf-8")
        if path in ONLY_COMPILED:
            compile(example(each), path, "exec")
        elif example(each):
            FILES.get(path, lambda: None)()
            runpy.run_path(str(folder / "example.py"), run_name="__main__")


def test_scenarios_example_compiles_without_scenic():
    """The tests above skip it, unless they are run in the environment of `make test-outside`."""
    source = (ROOT / "sbtg" / "simulators" / "scenic" / "system.py").read_text(encoding="utf-8")
    [node] = (each for each in ast.parse(source).body if getattr(each, "name", "") == "Scenario")
    scenario = types.SimpleNamespace(__doc__=ast.get_docstring(node))
    [init] = (each for each in node.body if getattr(each, "name", "") == "__init__")
    assert {a.arg for a in init.args.args[1:] + init.args.kwonlyargs} <= described(scenario, "Args")
    assert ast.parse(example(scenario)).body


@pytest.mark.slow
def test_the_site_shows_each_name_with_its_arguments_and_nothing_private(tmp_path):
    pytest.importorskip("mkdocs")
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    html = "".join(page.read_text("utf-8") for page in tmp_path.glob("docs/reference/*.html"))
    entries = dict(re.findall(r'<h2 id="(.*?)"(.*?)<div class="doc doc-contents', html, re.DOTALL))
    assert sorted(entries) == sorted(LISTED)
    assert re.findall(r"\b(?:misplaced|model_config|Findings|_[a-z]+(?=</span>))\b", html) == []
    for path in (path for path in LISTED if path.count(".") == 1):  # the rest may need an extra
        shown, thing = set(re.findall(r">(\w+)<", entries[path])), find(path)
        if described(thing, "Args"):
            assert arguments(thing) <= shown, path
    assert set(sbtg.Options.model_fields) <= set(re.findall(r">(\w+)<", entries["sbtg.Options"]))


@pytest.fixture
def build(tmp_path):
    """Build a site of two small pages with the project's configuration, as `make docs` does."""
    pytest.importorskip("mkdocs")
    shutil.copy(ROOT / "mkdocs.yml", tmp_path)
    shutil.copytree(ROOT / "docs" / "site", tmp_path / "docs" / "site")
    (tmp_path / "docs" / "reference").mkdir()
    (tmp_path / "docs" / "reference" / "index.md").write_text("# Reference")
    (tmp_path / "README.md").write_text("# Home\n\n| Read |\n|---|\n| [A page](docs/page.md) |\n")

    def run(text):
        (tmp_path / "docs" / "page.md").write_text(f"# Air–fuel\n\n{text}\n", encoding="utf-8")
        command = [sys.executable, "-m", "mkdocs", "build", "--strict"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    return run


@pytest.mark.slow
def test_the_site_takes_githubs_links_and_needs_no_network(build, tmp_path):
    built = build("[a](#airfuel) [b](../README.md#home) [c](site)\n\n| Or |\n|---|\n| `a \\| b` |")
    assert built.returncode == 0, built.stderr
    page = (tmp_path / "site" / "docs" / "page.html").read_text(encoding="utf-8")
    assert "<title>A page" in page and "<code>a | b</code>" in page
    assert re.findall(r'<(?:script|link|img)[^>]*"(?:https?:)?//[^>]*>', page) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "link",
    [
        "[a](lost.md)",
        "[a](#lost)",
        "[a](../README.md#lost)",
        "[a](../lost)",
        '<img src="lost.png">',
    ],
)
def test_a_broken_link_fails_the_build(build, link):
    built = build(link)
    assert built.returncode == 1 and re.search("WARNING.*lost", built.stderr), built.stderr
