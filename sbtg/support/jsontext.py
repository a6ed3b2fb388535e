"""JSON that any parser accepts."""

import json
import math
from typing import Any


def dumps(data: Any, indent: int | None = None, separators: tuple[str, str] | None = None) -> str:
    """NaN becomes null, and the infinities the strings "Infinity" and "-Infinity"."""
    encode = json.JSONEncoder(indent=indent, separators=separators, allow_nan=False).encode
    try:
        return encode(data)  # to look through large data for such numbers first would be slow
    except ValueError:
        return encode(_finite(data))


def _finite(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(value) for value in data]
    if isinstance(data, float) and not math.isfinite(data):
        return None if math.isnan(data) else "Infinity" if data > 0 else "-Infinity"
    return data
