"""`list`: what can be named."""

import inspect
from collections.abc import Iterator

from partx.base.errors import InputError
from sbtg.cli import console
from sbtg.support import registry


def list_names(as_json: bool) -> None:
    found = {
        f"{kind}s": {name: _summary(kind, name) for name in sorted(registry.entries(kind))}
        for kind in ("problem", "optimizer", "backend")
    }
    sections = [
        "\n".join([f"{kind.capitalize()}:", *_lines(summaries)])
        for kind, summaries in found.items()
    ]
    console.answer("\n\n".join(sections), found, as_json)


def _summary(kind: str, name: str) -> str:
    try:
        return (inspect.getdoc(registry.find(kind, name)) or "").partition("\n")[0]
    except InputError as error:
        return str(error)


def _lines(summaries: dict[str, str]) -> Iterator[str]:
    """Summaries that begin alike, as in "Magnet: …", come last, under that as their heading."""
    headings = {name: text.partition(": ")[0] for name, text in summaries.items() if ": " in text}
    all_headings = list(headings.values())
    shared = sorted({heading for heading in all_headings if all_headings.count(heading) > 1})
    for name, text in summaries.items():
        if headings.get(name) not in shared:
            yield f"  {name:<17} {text}"
    for heading in shared:
        yield f"\n  {heading}"
        for name, text in summaries.items():
            if headings.get(name) == heading:
                yield f"    {name:<15} {text.partition(': ')[2]}"
