"""Letting a C++ binary be unloaded, so that its static objects start afresh in each simulation.

g++ marks the statics of inline functions and templates as unique symbols. Linux never unloads a
library that has one, and shares it among all copies. As weak symbols, which is what g++'s
-fno-gnu-unique makes them, they are the library's own.
"""

import struct
from pathlib import Path

_ELF_64_LITTLE_ENDIAN = b"\x7fELF\x02\x01"
_DYNAMIC_SYMBOLS, _SYMBOL_SIZE, _BINDING_AT = 11, 24, 4
_UNIQUE, _WEAK = 10, 2


def weaken_unique_symbols(file: Path) -> bool:
    """Change our own unpacked copy of a binary. Gives whether it had any."""
    content = bytearray(file.read_bytes())
    try:
        unique = [at for at in _bindings(content) if content[at] >> 4 == _UNIQUE]
    except (struct.error, IndexError):  # it is damaged, which loading it will report
        return False
    for at in unique:
        content[at] = _WEAK << 4 | content[at] & 0xF
    if unique:
        file.write_bytes(content)
    return bool(unique)


def _bindings(content: bytearray) -> range:
    """Where each dynamic symbol has its binding, in the upper half of a byte."""
    if not content.startswith(_ELF_64_LITTLE_ENDIAN):
        return range(0)
    sections, size, count = struct.unpack_from("<Q10xHH", content, 0x28)
    for index in range(count):
        kind, start, length = struct.unpack_from("<4xI16xQQ", content, sections + index * size)
        if kind == _DYNAMIC_SYMBOLS:
            return range(start + _BINDING_AT, start + length, _SYMBOL_SIZE)
    return range(0)
