"""The files of a scenario, as far as their text tells. None of them is run."""

import io
import re
import sys
import tokenize
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from sbtg.support.fingerprint import digest, file_digest
from sbtg.support.local_modules import imported_modules, is_local

SUFFIXES = (".scenic", ".sc")

_NOISELESS_MODEL = "scenic.simulators.newtonian.model"
# In a block or a function, these may draw a number while a simulation runs.
_DRAWS = re.compile(
    r"\b(\w*Range|\w*Normal|\w*Options|Uniform|Discrete|resample|choose|shuffle|new|mutate)\b"
    r"|\brequire \["
)
_DOUBTS = re.compile(r"random|^simulator\b")


class _Statement(NamedTuple):
    """A logical line, with one space between its tokens and no comment."""

    depth: int
    text: str


class Sources(NamedTuple):
    """What a scenario is made of.

    Attributes:
        digests: of each of the user's files, by name. Comments and layout do not count.
        may_draw: whether a simulation might draw random numbers. In doubt, it might.
    """

    digests: dict[str, str]
    may_draw: bool


def read_sources(path: Path, model: str | None) -> Sources:
    """Those of the scenario in `path`, with `model` in place of its own world model."""
    folders = [path.parent, *map(Path, sys.path)]
    files, may_draw = [path], False
    digests: dict[str, str] = {}
    for file in files:  # which grows
        name = file.relative_to(next(f for f in [*folders, file.parent] if f in file.parents))
        if file.suffix == ".py":
            digests |= imported_modules([file]) | {name.as_posix(): file_digest(file)}
            may_draw = True
            continue
        statements = list(_statements(file.read_bytes()))
        digests[name.as_posix()] = digest(repr(list(map(tuple, statements))).encode())
        may_draw |= any(map(_may_draw, statements))
        for module in (m for each in statements for m in _imports(each.text, model)):
            for found in _files_of(module, file, folders):
                if not is_local(found):
                    may_draw |= found.suffix in SUFFIXES and module != _NOISELESS_MODEL
                elif found not in files:
                    files.append(found)
    return Sources(digests, may_draw)


def _statements(source: bytes) -> Iterator[_Statement]:
    depth = 0
    words: list[str] = []
    try:
        for token in tokenize.tokenize(io.BytesIO(source).readline):
            depth += (token.type == tokenize.INDENT) - (token.type == tokenize.DEDENT)
            if token.type == tokenize.NEWLINE:
                yield _Statement(depth, " ".join(words))
                words = []
            elif token.type not in (tokenize.COMMENT, tokenize.ENCODING) and token.string.strip():
                words.append(token.string)
    except (tokenize.TokenError, SyntaxError, UnicodeError):  # the compiler will say what is wrong
        yield _Statement(0, digest(source))


def _may_draw(statement: _Statement) -> bool:
    runs_later = statement.depth or re.search(r"\b(def|lambda|record|terminate)\b", statement.text)
    return bool(_DOUBTS.search(statement.text) or (runs_later and _DRAWS.search(statement.text)))


def _imports(text: str, model: str | None) -> Iterator[str]:
    """The names that a statement may import as modules."""
    text = re.sub(r" ?\. (?!import\b)", ".", re.sub(r" as \w+", "", text))
    if found := re.fullmatch(r"model ([\w.]+)", text):
        yield model or found[1]
    for found in re.finditer(r"(?:\bfrom ?([\w.]+) )?\bimport ([^;]+)", text):
        package = found[1] or ""
        prefix = package if package.endswith(".") or not package else f"{package}."
        yield from (prefix + name for name in re.findall(r"[\w.*]+", found[2]))


def _files_of(module: str, importer: Path, folders: list[Path]) -> Iterator[Path]:
    """The files that importing it runs: those of its packages too."""
    if level := len(module) - len(module.lstrip(".")):
        folders = list(importer.parents[level - 1 : level])
    parts = module.lstrip(".").split(".")
    for count in range(1, len(parts) + 1):
        stems = (folder.joinpath(*parts[:count]) for folder in folders)
        files = (
            place.with_suffix(suffix)
            for stem in stems
            for place in (stem / "__init__", stem)
            for suffix in (".py", *SUFFIXES)
        )
        if found := next(filter(Path.is_file, files), None):
            yield found.resolve()
