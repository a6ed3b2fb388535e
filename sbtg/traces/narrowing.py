"""Cutting a few columns out of a long table's text, before any cell is parsed.

NumPy's reader would copy every cell, wanted or not, and that is most of its work on a wide table.
"""

from collections.abc import Collection
from typing import Annotated, Any

import numpy as np

from partx.base.compiled import Array, kernel

_NEWLINE = ord("\n")


def narrow(text: str, delimiter: str, width: int, columns: Collection[int]) -> str | None:
    """The text with only these `columns`, or None unless each row has `width` cells.

    The text must hold no quotes. Each cell that is kept is followed by the delimiter, so that a
    row with nothing left in it is not taken for an empty line.
    """
    content = np.frombuffer(text.encode() + b"\n" * (not text.endswith("\n")), np.uint8)
    wanted = np.zeros(width, dtype=bool)
    wanted[list(columns)] = True
    kept = np.empty(2 * len(content), np.uint8)
    length = _copy_cells(content, ord(delimiter), wanted, kept)
    return None if length < 0 else kept[:length].tobytes().decode()


@kernel
def _copy_cells(
    content: Annotated[Any, Array("uint8", 1, readonly=True)],
    delimiter: int,
    wanted: Annotated[Any, Array("boolean", 1)],
    kept: Annotated[Any, Array("uint8", 1)],
) -> int:
    """How many bytes went into `kept`; -1 at a row of another width. A newline ends `content`."""
    # A signed index would be checked for counting from the end, at every byte.
    one = np.uint64(1)
    length = np.uint64(0)
    start = np.uint64(0)
    while start < len(content):
        for column in range(len(wanted)):
            end = start
            while content[end] != delimiter and content[end] != _NEWLINE:
                end += one
            if (content[end] == _NEWLINE) != (column == len(wanted) - 1):
                return -1
            if wanted[column]:
                for place in range(start, end):
                    kept[length] = content[place]
                    length += one
                kept[length] = delimiter
                length += one
            start = end + one
        kept[length] = _NEWLINE
        length += one
    return int(np.int64(length))
