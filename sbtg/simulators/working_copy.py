"""A private copy of a program's folder, so that simulations at the same time share no file."""

import contextlib
import multiprocessing.util
import os
import shutil
import tempfile
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from sbtg.support.errors import SimulationError

# What lies beyond these limits is linked instead, and so are binaries and hidden folders.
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
        self._root = Path(tempfile.mkdtemp(prefix="sbtg-program-"))
        # Unlike `atexit`, this also runs at the end of a worker process.
        multiprocessing.util.Finalize(self, shutil.rmtree, (self._root, True), exitpriority=0)
        self._parents = dict.fromkeys(folder.parents, (0, 0))
        self.path = self._twin(folder)
        self._undecided: dict[str, bytes] = {}
        """New files that another copy made too. The next simulation shows which are logs."""
        self._written: set[str] = set()
        self._left_out: set[str] = set()
        self._start_empty()

    @contextlib.contextmanager
    def in_use(self) -> Iterator[Path]:
        self._bring_in()
        try:
            yield self.path
        finally:
            self._copy_back()
        self._require_unshared()

    @contextlib.contextmanager
    def used_once(self, own: Collection[str], left_out: Path | None) -> Iterator[Path]:
        """A fresh copy, from which nothing is copied back. It lacks the files to be its `own`."""
        self._left_out = {*own}
        if left_out and left_out.is_relative_to(self._folder):
            self._left_out.add(str(left_out.relative_to(self._folder)))
        try:
            self._bring_in()
            for name in own:
                self._make_room_for(name)
            yield self.path
            self._require_unshared()
        finally:
            shutil.rmtree(self.path)
            self._start_empty()

    def _make_room_for(self, name: str) -> None:
        """Through a linked folder, writing it would reach the real one."""
        for folder in reversed(Path(name).parents):
            if (copy := self.path / folder).is_symlink():
                copy.unlink()
                copy.mkdir()
                for entry in set(_names(self._folder, str(folder))) - self._left_out:
                    (self.path / entry).symlink_to(self._folder / entry)
            copy.mkdir(exist_ok=True)

    def _start_empty(self) -> None:
        self.path.mkdir(parents=True)
        self._copied: dict[str, _Copied] = {}
        self._linked: dict[str, _Stamp] = {}
        self._folders = [""]
        self._entries = self._bytes = 0

    def _twin(self, real: Path) -> Path:
        return self._root / real.relative_to(real.anchor)

    def _bring_in(self) -> None:
        for parent, stamp in self._parents.items():
            if (now := _stamp(parent)) != stamp:
                self._parents[parent] = now
                for name in {*_names(parent, "")} - {*_names(self._twin(parent), "")}:
                    (self._twin(parent) / name).symlink_to(parent / name)
        for name in [name for name in self._copied if not (self._folder / name).exists()]:
            (self.path / name).unlink(missing_ok=True)
            del self._copied[name]
        for folder in self._folders:  # which grows as subfolders are found
            for name in _names(self._folder, folder):
                if name in self._left_out:
                    continue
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
        elif not original.is_file() or _is_meant_to_be_shared(original):
            copy.symlink_to(original)
        elif name in self._written or self._admit_file(original):
            self._copy(name)
        else:
            copy.symlink_to(original)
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
        if os.access(file, os.X_OK) and _start_of(file, 2) != b"#!":
            return False
        if fits := len(self._copied) < _MOST_ENTRIES and self._bytes + size <= _MOST_BYTES:
            self._bytes += size
        return fits

    def _copy(self, name: str) -> None:
        stamp, copy = _stamp(self._folder / name), self.path / name
        shutil.copy2(self._folder / name, copy)
        self._copied[name] = _Copied(stamp, _stamp(copy), zlib.crc32(copy.read_bytes()))

    def _copy_back(self) -> None:
        """Nothing is deleted: a file may also be missing because the copy is being cleared away."""
        for folder in self._folders:
            for name in _names(self.path, folder):
                with contextlib.suppress(OSError):  # the real folder may be read-only
                    self._return(name)
        for parent in self._parents:
            for entry in os.scandir(self._twin(parent)):
                own = entry.is_file(follow_symlinks=False) or entry.is_dir(follow_symlinks=False)
                if own and not self.path.is_relative_to(entry.path):
                    with contextlib.suppress(OSError):
                        self._move_out(Path(entry.path), parent / entry.name)

    def _return(self, name: str) -> None:
        original, copy, known = self._folder / name, self.path / name, self._copied.get(name)
        if copy.is_symlink() or name in self._folders or (known and known.copy == _stamp(copy)):
            return
        if copy.is_dir():
            self._folders.append(name)
            original.mkdir(exist_ok=True)
            return
        if not copy.is_file():  # a pipe or a socket, which has nothing to pass on
            return
        if _is_meant_to_be_shared(copy):
            self._move_out(copy, original)
            return
        content, first = copy.read_bytes(), self._undecided.get(name)
        if content == first:
            return
        kept = known.copy[1] if known else len(first or b"")
        crc = known.crc if known else zlib.crc32(first or b"")
        grown = len(content) > kept and zlib.crc32(content[:kept]) == crc
        if grown and (known or first is not None):
            # A log, which may have grown in other copies too: only its new end is passed on.
            with original.open("ab") as file:
                file.write(content[kept if known else 0 :])
        elif known or first is not None or self._linked.pop(name, None):
            shutil.copy(copy, self._aside(original))
            self._aside(original).replace(original)
        elif not _create(original, copy):
            shutil.copy(copy, self._aside(original))
            self._undecided[name] = content
            return
        if self._undecided.pop(name, None) is not None:
            self._aside(original).unlink(missing_ok=True)
        self._copied[name] = _Copied((0, 0), _stamp(copy), zlib.crc32(content))

    def _move_out(self, copy: Path, original: Path) -> None:
        """Share it from now on. If another copy has made one too, this one is kept beside that."""
        if copy.is_dir():
            shutil.copytree(copy, original, symlinks=True, dirs_exist_ok=True)
            shutil.rmtree(copy)
        else:
            if not _create(original, copy):
                shutil.copy(copy, self._aside(original))
            copy.unlink()
        copy.symlink_to(original)

    def _aside(self, original: Path) -> Path:
        return original.with_name(f"{self._root.name}-{original.name}")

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


def _create(original: Path, copy: Path) -> bool:
    """False if there is one already."""
    try:
        with original.open("xb") as file:
            file.write(copy.read_bytes())
    except FileExistsError:
        return False
    shutil.copymode(copy, original)
    return True


def _is_meant_to_be_shared(file: Path) -> bool:
    """A link leads elsewhere, and a database has locks of its own."""
    of_a_database = file.name.endswith(("-journal", "-wal", "-shm", "record.lock"))
    return file.is_symlink() or of_a_database or _start_of(file, 15) == b"SQLite format 3"


def _start_of(file: Path, size: int) -> bytes:
    with file.open("rb") as opened:
        return opened.read(size)


def _stamp(file: Path) -> _Stamp:
    facts = file.stat()
    return facts.st_mtime_ns, facts.st_size


def _names(root: Path, folder: str) -> list[str]:
    try:
        entries = sorted(os.listdir(root / folder))
    except OSError:
        return []
    return [os.path.join(folder, name) for name in entries if not name.startswith("sbtg-program-")]
