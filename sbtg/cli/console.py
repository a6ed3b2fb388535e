"""What every command shares: typed values, output streams, errors and the exit status."""

import atexit
import contextlib
import functools
import gc
import io
import os
import re
import signal
import sys
import tomllib
import traceback
import warnings
from collections.abc import Iterator
from typing import Any

import typer

from partx.base.errors import InputError
from sbtg.support import jsontext
from sbtg.support.errors import RunError

VIOLATION, BAD_INPUT, UNFINISHED, INCONCLUSIVE = 1, 2, 3, 4


@contextlib.contextmanager
def command() -> Iterator[None]:
    """Errors and warnings become plain lines on standard error.

    No exception may escape: Python would exit with 1, which here means a violation.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # On its way out, Python would take a quarter of a second to collect the libraries' objects.
    atexit.register(gc.freeze)
    # OpenBLAS has a thread for each core, which spins for 2**28 cycles after loading and each job.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "22")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: note(f"Warning: {message}")
            try:
                yield
            finally:
                sys.stdout.flush()
    except (InputError, RunError) as error:
        note(f"Error: {error}")
        raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else UNFINISHED) from None
    except MemoryError:
        note("Error: there is not enough memory. Use a smaller file or budget, or free some.")
        raise typer.Exit(UNFINISHED) from None
    except KeyboardInterrupt:
        note("Interrupted.")
        raise typer.Exit(UNFINISHED) from None
    except OSError as error:
        if not isinstance(error, BrokenPipeError):  # as after `| head`, which needs no message
            note(f"Error: {error}")
        _drop_unwritable_output()
        raise typer.Exit(UNFINISHED) from None
    except typer.Exit:
        raise
    except Exception:
        note(f"{traceback.format_exc()}Error: this is a fault in sbtg. Please report it.")
        raise typer.Exit(UNFINISHED) from None


def _drop_unwritable_output() -> None:
    """Python would try it again on its way out, and exit with a status of its own."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextlib.contextmanager
def users_code() -> Iterator[None]:
    """What a simulator or its children print goes to standard error, clear of the result."""
    _keep_users_objects_collectable()
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    # Batch schedulers end a job with SIGTERM; it is saved as after Ctrl-C.
    endings = signal.SIGINT, signal.SIGTERM
    handlers = {ending: signal.signal(ending, signal.default_int_handler) for ending in endings}
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        for ending, handler in handlers.items():
            signal.signal(ending, handler)
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)


@functools.cache
def _keep_users_objects_collectable() -> None:
    """Freeze now and not at exit: the user's objects may close files when they are collected."""
    atexit.unregister(gc.freeze)
    gc.freeze()


def exit_for(violated: bool, inconclusive: bool) -> None:
    """Each is true only if the flags ask for its status."""
    if violated or inconclusive:
        raise typer.Exit(VIOLATION if violated else INCONCLUSIVE)


def answer(words: Any, data: Any, as_json: bool) -> None:
    print(jsontext.dumps(data, indent=2) if as_json else _printable(str(words)))


def note(text: str) -> None:
    print(_printable(text), file=sys.stderr)


def _printable(text: str) -> str:
    """A message from a simulator or a file must not send control codes to the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def assignments(texts: list[str] | None, flag: str) -> dict[str, Any]:
    """Each NAME=VALUE of a repeated flag."""
    found: dict[str, Any] = {}
    for text in texts or []:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f"{flag} takes NAME=VALUE, not {text!r}.")
        if name in found:
            raise InputError(f"{flag} gives {name!r} twice; keep one.")
        found[name] = _value(value)
    return found


def _value(text: str) -> Any:
    """A number, a range as LOWER,UPPER or LOWER:UPPER, any TOML value, or else the text itself."""
    parts = re.split("[,:]", text.strip("()[]") if text[:2] != "[[" else text)
    try:
        numbers = [int(part) if re.fullmatch(r"[+-]?\d+", part) else float(part) for part in parts]
        return numbers if len(numbers) > 1 else numbers[0]
    except ValueError:
        pass
    try:
        value = tomllib.loads(f"v = {text.lower() if text in ('True', 'False') else text}")["v"]
    except (ValueError, RecursionError):
        return text
    return value if isinstance(value, str | bool | list | dict) else text
