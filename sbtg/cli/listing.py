"""`list`: what can be named."""

import inspect

from partx.base.errors import InputError
from sbtg.cli import console
from sbtg.support import registry


def list_names(as_json: bool) -> None:
    found = {
        f"{kind}s": {name: _summary(kind, name) for name in sorted(registry.entries(kind))}
        for kind in ("problem", "optimizer", "backend")
    }
    lines = []
    for kind, summaries in found.items():
        lines += [f"{kind.capitalize()}:", *(f"  {k:<17} {v}" for k, v in summaries.items())]
    console.answer("\n".join(lines), found, as_json)


def _summary(kind: str, name: str) -> str:
    try:
        return (inspect.getdoc(registry.find(kind, name)) or "").partition("\n")[0]
    except InputError as error:
        return str(error)
