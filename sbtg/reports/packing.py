"""What the report's script needs, compressed. As base64, no user's text can be read as markup."""

import base64
import functools
import gzip
import hashlib
from typing import Any

from sbtg.support import jsontext


def pack(data: Any, quickly: bool = False) -> str:
    """It may be a tenth larger if it is packed `quickly`."""
    return _compressed(jsontext.dumps(data, separators=(",", ":")), 1 if quickly else 4)


@functools.cache
def plotting_library() -> tuple[str, str]:
    """BokehJS, packed, and its `script_hash`."""
    from bokeh.resources import Resources

    bundles = Resources(mode="inline", components=["bokeh", "bokeh-api"], log_level="warn")
    source = "\n".join(bundles.js_raw)
    return _compressed(source, 4), script_hash(source)


def script_hash(source: str) -> str:
    """By this, the page's security policy allows our own scripts and no other."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


def _compressed(text: str, level: int) -> str:
    return base64.b64encode(gzip.compress(text.encode(), level, mtime=0)).decode()
