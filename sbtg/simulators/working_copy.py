"""A private copy of a program's folder, so that simulations at the same time share no file."""

import contextlib
import multiprocessing.util
import os
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from sbtg.support.errors import SimulationError

# What lies beyond these limits is linked instead, and so are executables and hidden folders.
_MOST_ENTRIES, _MOST_BYTES = 300, 64 * 2**20
_Stamp = tuple[int, int]


class _Copied(NamedTuple):
    """A file as it was copied: the stamps of the original and the copy, and its content's CRC."""

    original: _Stamp
    copy: _Stamp
    crc: int


class WorkingCopy:
    """It is brought up to date before each simulation, and what that wrote is copied back.

    Attributes:
        path: the copy. The folders above it link to the real ones' entries, for paths with "..".
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder = folder.resolve()
        self.path = Path(tempfile.mkdtemp(prefix="sbtg-program-"))
        # Unlike `atexit`, this also runs at the end of a worker process.
        multiprocessing.util.Finalize(self, shutil.rmtree, (self.path, True), exitpriority=0)
        self._root = self.path
        for parent, name in zip(reversed(folder.parents), folder.parts[1:], strict=True):
            with contextlib.suppress(PermissionError):
                for entry in {*os.listdir(parent)} - {name}:
                    (self.path / entry).symlink_to(parent / entry)
            self.path /= name
            self.path.mkdir()
        self._copied: dict[str, _Copied] = {}
        self._linked: dict[str, _Stamp] = {}
        self._written: set[str] = set()
        self._folders = [""]
        self._entries = self._bytes = 0

    @contextlib.contextmanager
    def in_use(self) -> Iterator[Path]:
        self._bring_in()
        try:
            yield self.path
        finally:
            self._copy_back()
        self._require_unshared()

    def _bring_in(self) -> None:
        for name in [name for name in self._copied if not (self._folder / name).exists()]:
            (self.path / name).unlink(missing_ok=True)
            del self._copied[name]
        for folder in self._folders:  # which grows as subfolders are found
            for name in _names(self._folder, folder):
                with contextlib.suppress(OSError):  # another simulation may be replacing it
                    if name in self._copied or not os.path.lexists(self.path / name):
                        self._bring(name)

    def _bring(self, name: str) -> None:
        original, copy = self._folder / name, self.path / name
        if name in self._copied:
            if self._copied[name].original != _stamp(original) or not copy.exists():
                self._copy(name)
        elif original.is_dir() and self._admit_folder(original):
            copy.mkdir()
            self._folders.append(name)
        elif original.is_file() and (name in self._written or self._admit_file(original)):
            self._copy(name)
        else:
            copy.symlink_to(original)
            if original.is_file() and original.suffix != ".sqlite":
                self._linked[name] = _stamp(original)

    def _admit_folder(self, folder: Path) -> bool:
        names = os.listdir(folder)
        special = {"record.lock", "pyvenv.cfg"}.intersection(names) or folder.name.startswith(".")
        if special or folder.is_symlink() or self._root.is_relative_to(folder):
            return False
        if fits := self._entries + len(names) < _MOST_ENTRIES:
            self._entries += len(names) + 1
        return fits

    def _admit_file(self, file: Path) -> bool:
        size = file.stat().st_size
        if os.access(file, os.X_OK) or file.name.startswith("record."):
            return False
        if fits := len(self._copied) < _MOST_ENTRIES and self._bytes + size <= _MOST_BYTES:
            self._bytes += size
        return fits

    def _copy(self, name: str) -> None:
        stamp, copy = _stamp(self._folder / name), self.path / name
        shutil.copy2(self._folder / name, copy)
        self._copied[name] = _Copied(stamp, _stamp(copy), zlib.crc32(copy.read_bytes()))

    def _copy_back(self) -> None:
        for folder in self._folders:
            for name in _names(self.path, folder):
                with contextlib.suppress(OSError):  # the real folder may be read-only
                    self._return(name)

    def _return(self, name: str) -> None:
        original, copy, known = self._folder / name, self.path / name, self._copied.get(name)
        if copy.is_symlink() or name in self._folders or (known and known.copy == _stamp(copy)):
            return
        if copy.is_dir():
            self._folders.append(name)
            original.mkdir(exist_ok=True)
            return
        content, kept = copy.read_bytes(), known.copy[1] if known else 0
        # A log has grown, perhaps in other copies too, so only its new end is passed on.
        if len(content) > kept and zlib.crc32(content[:kept]) == (known.crc if known else 0):
            with original.open("ab") as file:
                file.write(content[kept:])
        else:
            draft = original.with_name(f"{self._root.name}.draft")
            draft.write_bytes(content)
            draft.replace(original)
        shutil.copymode(copy, original)
        self._copied[name] = _Copied((0, 0), _stamp(copy), zlib.crc32(content))

    def _require_unshared(self) -> None:
        """A linked file that has changed is an output. From now on it is copied, however large."""
        changed = []
        for name, stamp in list(self._linked.items()):
            with contextlib.suppress(OSError):
                if (self.path / name).is_symlink() and _stamp(self._folder / name) != stamp:
                    (self.path / name).unlink()
                    del self._linked[name]
                    changed.append(name)
        self._written.update(changed)
        if changed:
            raise SimulationError(f"{changed[0]} changed while it was shared with other workers.")


def _stamp(file: Path) -> _Stamp:
    facts = file.stat()
    return facts.st_mtime_ns, facts.st_size


def _names(root: Path, folder: str) -> list[str]:
    try:
        entries = sorted(os.listdir(root / folder))
    except OSError:
        return []
    return [os.path.join(folder, name) for name in entries if not name.startswith("sbtg-program-")]
