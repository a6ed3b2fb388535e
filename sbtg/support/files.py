"""Reading and writing users' files, with errors that name the cause."""

import codecs
import contextlib
import io
import os
import warnings
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import BinaryIO, TextIO

from partx.base.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "cp437", "cp866"),
    *("mac_roman", "cp932", "gb18030", "cp949", "cp950"),
)
_BINARY = {
    b"PK\x03\x04": "an Excel or zip",
    b"\xd0\xcf\x11\xe0": "an Excel",
    b"MATLAB 5.0": "a MAT",
    b"\x1f\x8b": "a gzip",
    b"ULog\x01": "a ULog",
    b"#ROSBAG": "a ROS bag",
}
# Characters. A block holds a table's header, and still fits in the processor's cache.
_BLOCK = 500_000


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def decode(content: bytes, source: str, expected: Collection[str] = ()) -> str:
    """Text in any usual encoding. Among code pages, the one that spells most `expected` names."""
    encoding = _find_encoding(content, source, expected, whole=True)
    return "".join(_blocks(io.BytesIO(content), encoding, source))


class TextFile:
    """Text in any usual encoding, read a block at a time, so that it need not fit in memory.

    `content` is a file, or the bytes themselves. Its start decides the encoding.
    """

    def __init__(self, content: Path | bytes, source: str, expected: Collection[str] = ()) -> None:
        if isinstance(content, Path) and not os.path.isfile(content):
            content = read_bytes(content)  # a pipe can be read only once
        self._content = content
        self.source = source
        with self._opened() as file:
            head = file.read(_BLOCK)
        self._encoding = _find_encoding(head, source, expected, whole=len(head) < _BLOCK)

    def blocks(self) -> Iterator[str]:
        """The text from its start, in whole lines. A quoted cell stays in one block."""
        with self._opened() as file:
            yield from _blocks(file, self._encoding, self.source)

    @contextlib.contextmanager
    def _opened(self) -> Iterator[BinaryIO]:
        content = self._content
        try:
            with content.open("rb") if isinstance(content, Path) else io.BytesIO(content) as file:
                yield file
        except OSError as error:
            raise InputError(f"Cannot read {self.source}: {error.strerror}.") from None


def _find_encoding(content: bytes, source: str, expected: Collection[str], whole: bool) -> str:
    for magic, kind in _BINARY.items():
        if content.startswith(magic):
            raise InputError(f"{source} is {kind} file, not text. Save it as text or CSV.")
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    with contextlib.suppress(UnicodeDecodeError):
        codecs.getincrementaldecoder("utf-8")().decode(content, final=whole)
        return "utf-8"
    if not expected:
        message = f"{source} is not UTF-8, so it was read as Windows-1252. Check its names."
        warnings.warn(message, stacklevel=3)
    starts = {page: content[:100_000].decode(page, errors="replace") for page in _CODE_PAGES}
    return max(starts, key=lambda page: sum(name in starts[page] for name in expected))


def _blocks(file: BinaryIO, encoding: str, source: str) -> Iterator[str]:
    if file.read(len(codecs.BOM_UTF8)) != codecs.BOM_UTF8:
        file.seek(0)
    # A stray byte spoils only its own cell, but in UTF-16 or UTF-32 it shifts all that follows.
    errors = "strict" if encoding.startswith(("utf-16", "utf-32")) else "replace"
    with io.TextIOWrapper(file, encoding, errors) as text:
        try:
            block = _read_block(text).lstrip("\ufeff")
            while block:
                if "\0" in block:
                    raise InputError(
                        f"{source} holds NUL bytes, so it is binary or damaged. Save it as text."
                    )
                following = _read_block(text)
                # Old DOS tools end a file with Ctrl-Z.
                yield block if following else block.rstrip("\x1a")
                block = following
        except UnicodeError:
            raise InputError(f"{source} is damaged or cut short: it is not {encoding}.") from None


def _read_block(text: TextIO) -> str:
    lines = [text.read(_BLOCK), text.readline()]
    quotes = sum(part.count('"') for part in lines if '"' in part)
    while quotes % 2 and lines[-1]:
        lines.append(text.readline())
        quotes += lines[-1].count('"')
    return "".join(lines)


def write_text(path: Path, text: str) -> Path:
    """Replace the file whole or not at all."""
    if path.suffix == ".sqlite":
        raise InputError(f"{path} would overwrite a record; choose another name.")
    special = path.exists() and not path.is_file()  # a pipe or a device is written in place
    target = path.resolve()
    draft = path if special else target.with_name(f".{target.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(text, encoding="utf-8", errors="replace", newline="")
        if not special:
            draft.replace(target)
    except OSError as error:
        if not special and os.path.exists(draft):
            draft.unlink()
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    return path
