"""Names for the array types that every package uses, and arrays' bytes as text."""

import base64
import zlib

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def to_text(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content)).decode()


def from_text(text: str) -> bytes:
    try:
        return zlib.decompress(base64.b64decode(text))
    except zlib.error as error:
        raise ValueError(f"its draws cannot be read: {error}") from None
