"""The order of the packages and their folders, and the privacy of underscore names."""

import ast
import collections
import graphlib
import subprocess
import sys

import pytest
from support import ROOT

# From the top. A module imports only from its own row and those below it.
ROWS = [
    "sbtg sbtg.stl",
    "systems",
    "specifications",
    "sbtg.__main__ sbtg.cli sbtg.testing sbtg.integrations",
    "sbtg.campaigns",
    "sbtg.result sbtg.reports sbtg.plots",
    "sbtg.findings sbtg.loading",
    "sbtg.optimizers sbtg.execution sbtg.store",
    "sbtg.evaluation",
    "sbtg.problem sbtg.options sbtg.simulators",
    "sbtg.envelopes",
    "sbtg.inputs sbtg.requirements",
    "sbtg.traces",
    "sbtg.support",
    "partx partx.gpytorch",
    "partx.algorithm",
    "partx.results",
    "partx.bounds",
    "partx.models",
    "partx.base",
]
DEPTH = {name: depth for depth, row in enumerate(ROWS) for name in row.split()}
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text(encoding="utf-8")
    )
    for package in ("partx", "sbtg", "specifications", "systems")
    for path in (ROOT / package).rglob("*.py")
}


def depth(module):
    parts = module.split(".")
    return DEPTH[".".join(parts[: 2 if parts[0] in ("sbtg", "partx") else 1])]


def imports(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            full = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (each if each in TREES else node.module for each in full)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_no_import_runs_upward_or_in_a_circle():
    graph = {name: set(imports(tree)) & TREES.keys() for name, tree in TREES.items()}
    assert [(m, i) for m, imported in graph.items() for i in imported if depth(i) < depth(m)] == []
    graphlib.TopologicalSorter(graph).prepare()


@pytest.mark.parametrize("package", ["sbtg", "partx"])
def test_few_files_lie_loose(package):
    assert len([path for path in (ROOT / package).iterdir() if path.is_file()]) <= 12


def private(name):
    return name.startswith("_") and not name.endswith("__")


def defined_in(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "self":
            yield node.attr


def test_no_module_reads_anothers_underscore_names():
    """A subclass may use its base's, through `self`."""
    reads = []
    for module, tree in TREES.items():
        # A named tuple's are public, and so is `os._exit`.
        own = {*defined_in(tree), "_replace", "_asdict", "_fields", "_exit"}
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                reads += [(module, alias.name) for alias in node.names if private(alias.name)]
            elif isinstance(node, ast.Attribute) and private(node.attr) and node.attr not in own:
                reads.append((module, ast.unparse(node)))
    assert reads == []


def test_no_two_classes_have_one_name():
    classes = [n for tree in TREES.values() for n in ast.walk(tree) if isinstance(n, ast.ClassDef)]
    names = collections.Counter(node.name.lstrip("_") for node in classes)
    released = {"Model", "Result"}
    assert {name for name, count in names.items() if count > 1} <= released


def test_every_module_says_what_it_is_for():
    assert [module for module, tree in TREES.items() if not ast.get_docstring(tree)] == []


def test_importing_loads_no_numba():
    core = [name for name in TREES if name.startswith(("partx.algorithm", "sbtg.campaigns"))]
    code = f"import sys, specifications, {', '.join(core)}; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_numba_is_used_through_its_public_interface():
    used = {name for tree in TREES.values() for name in imports(tree) if name.startswith("numba")}
    assert used <= {"numba", "numba.extending", "numba.core.event"}
