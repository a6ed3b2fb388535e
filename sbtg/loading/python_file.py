"""Objects named as `file.py:name`."""

import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable, Iterable
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from partx.base.errors import InputError, unknown
from sbtg.support.files import read_bytes
from sbtg.support.fingerprint import PACKAGES, digest


class _UncachedLoader(SourceFileLoader):
    def path_stats(self, path: str) -> Any:
        """With no statistics there is no bytecode cache, which would miss a quick edit."""
        raise OSError


def is_reference(text: str) -> bool:
    return text.endswith(".py") or ".py:" in text


def split_reference(reference: str, folder: Path = Path()) -> tuple[Path, str]:
    file, separator, name = reference.rpartition(".py:")
    if not separator or not name:
        raise InputError(f"{reference!r} must name an object in a file, as in model.py:name.")
    return (folder / f"{file}.py").resolve(), name


def absolute(reference: str, folder: Path = Path()) -> str:
    """A reference that works from any folder. A registered name stays as it is."""
    if not is_reference(reference):
        return reference
    return "{}:{}".format(*split_reference(reference, folder))


def load_module(path: Path) -> ModuleType:
    """Run the file, once for each version of it, under a name that hides no package."""
    source = read_bytes(path)
    name = f"_sbtg_{digest(bytes(path) + source)}"
    if name in sys.modules:
        return sys.modules[name]
    loader = _UncachedLoader(name, str(path))
    spec = importlib.util.spec_from_file_location(name, path, loader=loader)
    assert spec
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # Last on the path, its neighbours can be imported but cannot hide anything.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        loader.exec_module(module)
    except (Exception, SystemExit) as error:
        del sys.modules[name]
        raise InputError(_explain(error, path)) from None
    cloudpickle.register_pickle_by_value(module)
    return module


def member(module: ModuleType, name: str) -> Any:
    if not hasattr(module, name):
        public = [k for k, v in vars(module).items() if k[0] != "_" and not inspect.ismodule(v)]
        raise InputError(f"{module.__file__}: {unknown('name', name, public)}")
    return getattr(module, name)


def keywords(function: Callable[..., Any], skip: int = 0) -> list[str]:
    """The parameters that can be set by name, after the first `skip`."""
    parameters = list(inspect.signature(function).parameters.values())[skip:]
    return [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]


def check_keywords(function: Callable[..., Any], names: Iterable[str], skip: int = 0) -> None:
    parameters = inspect.signature(function).parameters.values()
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        for name in names:
            if name not in (known := keywords(function, skip)):
                raise InputError(unknown("option", name, known))


def _explain(error: BaseException, path: Path) -> str:
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
    place = f"{path}, line {frames[-1].lineno}" if frames else str(path)
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    for package in PACKAGES:
        twin = path.with_name(f"{package}.py")
        if twin.exists() and f"'{package}" in cause:
            cause += f". {twin} has the name of sbtg's package {package!r}: rename that file."
    return f"{place}: {cause}"
