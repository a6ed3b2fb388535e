"""Reading and writing users' files, with errors that name the cause."""

import codecs
import os
import warnings
from collections.abc import Collection
from pathlib import Path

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
}


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def decode(content: bytes, source: str, expected: Collection[str] = ()) -> str:
    """Text in any usual encoding. Among code pages, the one that spells most `expected` names."""
    for magic, kind in _BINARY.items():
        if content.startswith(magic):
            raise InputError(f"{source} is {kind} file, not text. Save it as text or CSV.")
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    head = content[:2000]
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{source} is damaged or cut short: it is not {encoding}.") from None
        starts = {page: content[:100_000].decode(page, errors="replace") for page in _CODE_PAGES}
        page = max(starts, key=lambda page: sum(name in starts[page] for name in expected))
        if not expected:
            message = f"{source} is not UTF-8, so it was read as Windows-1252. Check its names."
            warnings.warn(message, stacklevel=2)
        text = content.removeprefix(codecs.BOM_UTF8).decode(page, errors="replace")
    # Old DOS tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{source} holds NUL bytes, so it is binary or damaged. Save it as text.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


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
