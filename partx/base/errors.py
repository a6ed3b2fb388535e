"""Errors for bad input, worded to name the cause and the fix."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType

HOPELESS = 20
"""A function that fails this many times before its first success is taken to be broken."""


class InputError(ValueError):
    """An argument or a file cannot be used. The message says what to change.

    It is a `ValueError`. `sbtg.InputError` and `partx.InputError` are the same class.

    Example:
        ```python
        import sbtg

        try:
            sbtg.Options(budjet=100)
        except sbtg.InputError as error:
            assert "Did you mean 'budget'?" in str(error)
        ```
    """


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """A sentence for a name that is not among `known`, with the near match if there is one."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    close = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    hint = f" Did you mean {folded[close[0]]!r}?" if close else ""
    listed = ", ".join(names[:24]) + (", ..." if len(names) > 24 else "")
    return f"Unknown {kind} {name!r}.{hint} Available: {listed or 'none'}."


def import_extra(module: str, extra: str, advice: str = "") -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs the {extra!r} extra ({error}). In sbtg's checkout, run: "
            f'pip install ".[{extra}]"{advice}'
        ) from None
