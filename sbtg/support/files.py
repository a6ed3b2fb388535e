"""Reading and writing users' files, with errors that name the cause."""

import codecs
import contextlib
import gzip
import io
import os
import warnings
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import BinaryIO, cast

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
    b"\xd0\xcf\x11\xe0": "an old Excel",
    b"MATLAB 5.0": "a MAT",
    b"\x1f\x8b": "a gzip",
    b"ULog\x01": "a ULog",
    b"#ROSBAG": "a ROS bag",
}
# Characters. A block holds a table's header, and still fits in the processor's cache.
_BLOCK = 500_000
# Characters. It has room for 50,000 columns with long names.
_LONGEST_LINE = 5_000_000


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def decode(content: bytes, source: str, expected: Collection[str] = ()) -> str:
    """Text in any usual encoding. Among code pages, the one that spells most `expected` names."""
    encoding = _find_encoding(content, source, expected, whole=True)
    return "".join(_blocks(io.BytesIO(content), encoding, source))


def rereadable(content: Path | bytes) -> Path | bytes:
    """A pipe can be read only once, so its bytes are kept."""
    is_kept = isinstance(content, bytes) or os.path.isfile(content)
    return content if is_kept else read_bytes(cast(Path, content))


@contextlib.contextmanager
def opened(content: Path | bytes, source: str) -> Iterator[BinaryIO]:
    """A file, or the bytes themselves, unpacked if gzip has packed them."""
    try:
        with content.open("rb") if isinstance(content, Path) else io.BytesIO(content) as file:
            is_packed = file.read(2) == b"\x1f\x8b"
            file.seek(0)
            yield cast(BinaryIO, gzip.GzipFile(fileobj=file)) if is_packed else file
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{source} is a damaged gzip file ({error}). Copy it again.") from None
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}.") from None


class TextFile:
    """Text in any usual encoding, read a block at a time, so that it need not fit in memory.

    `content` is a file that is `rereadable`, or the bytes. Its start decides the encoding.
    """

    def __init__(self, content: Path | bytes, source: str, expected: Collection[str] = ()) -> None:
        self._content = content
        self.source = source
        with opened(content, source) as file:
            head = file.read(_BLOCK)
        self._encoding = _find_encoding(head, source, expected, whole=len(head) < _BLOCK)
        # Freeing one large allocation raises glibc's trim threshold. Otherwise it would return each
        # block's memory to the system, and reading would take a third longer.
        bytes(8 * len(head))

    def blocks(self) -> Iterator[str]:
        """The text from its start, in whole lines."""
        with opened(self._content, self.source) as file:
            yield from _blocks(file, self._encoding, self.source)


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
            block = text.read(_BLOCK).lstrip("\ufeff")
            while block:
                block += text.readline(_LONGEST_LINE)
                following = text.read(_BLOCK)
                if "\0" in block:
                    raise InputError(
                        f"{source} holds NUL bytes, so it is binary or damaged. Save it as text."
                    )
                if following and not block.endswith("\n"):
                    raise InputError(
                        f"{source} has a line of more than {_LONGEST_LINE:,} characters. "
                        "Check that its rows end in line breaks."
                    )
                # Old DOS tools end a file with Ctrl-Z.
                yield block if following else block.rstrip("\x1a")
                block = following
        except UnicodeError:
            raise InputError(f"{source} is damaged or cut short: it is not {encoding}.") from None


def write_text(path: Path, text: str) -> Path:
    return write_bytes(path, text.encode(errors="replace"))


def write_bytes(path: Path, content: bytes) -> Path:
    """Replace the file whole or not at all."""
    if path.suffix == ".sqlite":
        raise InputError(f"{path} would overwrite a record; choose another name.")
    special = path.exists() and not path.is_file()  # a pipe or a device is written in place
    target = path.resolve()
    draft = path if special else target.with_name(f".{target.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        if not special:
            draft.replace(target)
    except OSError as error:
        if not special and os.path.exists(draft):
            draft.unlink()
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    return path
