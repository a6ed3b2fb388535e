"""The user's own modules that a file imports, directly or not. None of them is run."""

import ast
import functools
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from sbtg.support.fingerprint import HOME, PACKAGES, digest

_INSTALLED = (
    *(Path(sysconfig.get_path(kind)) for kind in ("stdlib", "platstdlib", "purelib", "platlib")),
    *(HOME / package for package in PACKAGES),
)


def is_local(file: str | Path) -> bool:
    """Whether the user wrote it. What is installed may be upgraded without ending a campaign."""
    path = Path(file)
    if {"site-packages", "dist-packages"} & set(path.parts) or str(file).startswith("<frozen"):
        return False
    if any(path.is_relative_to(folder) for folder in _INSTALLED):
        return False
    return not _beside_its_metadata(path)


def is_local_module(module: ModuleType) -> bool:
    file = vars(module).get("__file__")
    return file is not None and is_local(file)


def is_local_class(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    return module is None or kind.__module__ == "__main__" or is_local_module(module)


def imported_modules(files: Iterable[Path], scripts: Iterable[Path] = ()) -> dict[str, str]:
    """The digest of each local module, under a name that does not depend on where it lies.

    `files` run in this process, and `scripts` in one of their own.
    """
    found: dict[str, str] = {}
    waiting: list[tuple[Path, Path | None]] = [(file, None) for file in sorted(files)]
    waiting += [(script, script.parent) for script in scripts]
    seen = set()
    while waiting:
        file, home = waiting.pop()
        for module in _imports(file, home):
            if module not in seen:
                seen.add(module)
                found[_name(module, found)] = _module_digest(_source(module))
                waiting.append((module, home))
    return dict(sorted(found.items()))


def _imports(file: Path, home: Path | None) -> Iterator[Path]:
    """`home` is the folder of the script that leads to this file, if a script does."""
    for node in _import_statements(_source(file), main=home is not None):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from _absolute(alias.name, home or _root(file), home is None)
        else:
            for alias in node.names:
                name = f"{node.module}.{alias.name}" if node.module else alias.name
                if not node.level:
                    yield from _absolute(name, home or _root(file), home is None)
                elif node.level <= len(file.parents):
                    folders = [str(file.parents[node.level - 1])]
                    yield from _within(name.split("."), folders)


def _absolute(name: str, folder: Path, in_this_process: bool) -> Iterator[Path]:
    """The local files that importing `name` runs."""
    first, *rest = name.split(".")
    if not in_this_process:
        yield from _within([first, *rest], [str(folder)])
        return
    spec = getattr(sys.modules.get(first), "__spec__", None)
    if spec is None or (spec.has_location and not Path(spec.origin).exists()):
        spec = PathFinder.find_spec(first, [*sys.path, str(folder)])
    if first != "__main__":
        yield from _files(spec, rest)


def _within(parts: list[str], folders: list[str]) -> Iterator[Path]:
    yield from _files(PathFinder.find_spec(parts[0], folders), parts[1:], folders)


def _files(spec: ModuleSpec | None, rest: list[str], above: Iterable[str] = ()) -> Iterator[Path]:
    if spec is None:
        return
    folders = list(spec.submodule_search_locations or ())
    if spec.has_location and spec.origin:
        if not is_local(spec.origin):
            return
        yield Path(spec.origin)
    elif folders and above:  # a folder with no __init__.py, which Python would seek on its path
        folders = [str(Path(folder, spec.name)) for folder in above]
    if rest and folders:
        yield from _within(rest, folders)


@functools.lru_cache(maxsize=1024)
def _beside_its_metadata(file: Path) -> bool:
    """Whether pip put it where it is, as with `--target`."""
    root = _root(file)
    entry = f"{file.relative_to(root).as_posix()},".encode()
    return any(entry in record.read_bytes() for record in root.glob("*.dist-info/RECORD"))


def _root(file: Path) -> Path:
    """The folder that holds its outermost package."""
    return next((f for f in file.parents if not (f / "__init__.py").exists()), file.parent)


def _name(file: Path, taken: dict[str, str]) -> str:
    name = file.relative_to(_root(file)).as_posix()
    return f"{file.parent.name}/{name}" if name in taken else name


def _source(file: Path) -> bytes | None:
    try:
        return file.read_bytes()
    except OSError:
        return None


# Parsing would be most of the cost of a short campaign. The key is the text, so an edit shows.
@functools.lru_cache(maxsize=256)
def _import_statements(source: bytes | None, main: bool) -> list[ast.Import | ast.ImportFrom]:
    nodes = ast.walk(_tree(source or b"", main) or ast.Pass())
    return [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]


@functools.lru_cache(maxsize=256)
def _module_digest(source: bytes | None) -> str:
    """Comments, docstrings, layout, and what only runs as a script do not count."""
    if source is None:
        return "unreadable"
    tree = _tree(source, main=False)
    if tree is None:
        return digest(source)
    for node in ast.walk(tree):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [statement for statement in body if not _is_text(statement)]
    return digest(repr(_plain(tree)).encode())


def _plain(node: Any) -> Any:
    """A tree without its empty fields, of which each version of Python has more."""
    if isinstance(node, list):
        return [_plain(item) for item in node]
    if not isinstance(node, ast.AST):
        return node
    fields = [(name, value) for name, value in ast.iter_fields(node) if value not in (None, [])]
    return type(node).__name__, [(name, _plain(value)) for name, value in fields]


def _is_text(statement: ast.AST) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _tree(source: bytes, main: bool) -> ast.Module | None:
    """Unless `main`, without its `if __name__ == "__main__"` part. None if it is not Python."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return None
    if not main:
        tree.body = [kept for statement in tree.body for kept in _when_imported(statement)]
    return tree


def _when_imported(statement: ast.stmt) -> list[ast.stmt]:
    if isinstance(statement, ast.If) and ast.unparse(statement.test) == "__name__ == '__main__'":
        return statement.orelse
    return [statement]
