"""A program that reads and writes files. Each simulation has a fresh copy of its folder."""

import contextlib
import json
import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from partx.base.errors import InputError
from sbtg.inputs.space import Space
from sbtg.simulators.templates import Template, placeholder_values, unused_inputs
from sbtg.simulators.working_copy import WorkingCopy
from sbtg.support.errors import SimulationError, describe_error

PathLike = str | os.PathLike[str]

# A program that always fails must not fill the disk.
_MOST_KEPT = 100
_KEPT = "failed-"


class FileExchange:
    """The arguments are those of `Program`.

    Attributes:
        templates, output: by their paths from the folder.
        kept_in: where failed simulations' folders go, if anywhere.
    """

    def __init__(
        self,
        folder: Path,
        space: Space,
        templates: Sequence[PathLike],
        output: PathLike | None,
        keep_failed: PathLike | None,
    ) -> None:
        if isinstance(templates, str | os.PathLike):
            raise InputError(f"templates is a list, as in [{str(templates)!r}].")
        if not isinstance(keep_failed, str | os.PathLike | None):
            raise InputError('keep_failed is the folder to keep them in, such as "failed".')
        self._folder = folder
        names = [self._within(path, "template") for path in templates]
        self.templates = {name: Template(folder / name, space) for name in names}
        self.output = None if output is None else self._within(output, "output")
        if self.output in self.templates:
            raise InputError(f"{self.output} is both a template and the output; rename one.")
        self.kept_in = None if keep_failed is None else Path(keep_failed).resolve()
        if self.kept_in and folder.resolve().is_relative_to(self.kept_in):
            raise InputError('keep_failed needs a folder of its own, such as "failed".')
        self._own = [*names, *filter(None, [self.output])]
        self._idle: list[WorkingCopy] = []
        self._busy: set[Path] = set()
        self._warn_of_unused(space)

    def check(self, space: Space) -> None:
        """Check the templates again, after the inputs' declarations have changed."""
        for template in self.templates.values():
            template.check(space)
        self._warn_of_unused(space)

    def _warn_of_unused(self, space: Space) -> None:
        if self.templates and (unused := unused_inputs(self.templates, space)):
            warnings.warn(
                f"No template holds {', '.join(unused)}. Unless the program reads its standard "
                "input, it never gets those values.",
                stacklevel=1,
            )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_idle": [], "_busy": set()}

    def identity(self) -> dict[str, Any]:
        digests = {name: template.digest for name, template in self.templates.items()}
        return {"templates": digests, "output": self.output}

    def holds(self, path: Path) -> bool:
        """Whether it is a template or the output."""
        return any(os.path.normpath(path) == os.path.normpath(self._folder / n) for n in self._own)

    def redirected(self, argument: str, folder: Path) -> str:
        """The argument, with a template's or the output's absolute path changed to its copy's."""
        for name in self._own:
            if argument.endswith(real := os.path.normpath(self._folder / name)):
                return argument.removesuffix(real) + str(folder / name)
        return argument

    @contextlib.contextmanager
    def prepared(self, request: Mapping[str, Any], space: Space) -> Iterator[Path]:
        """A copy of the folder with the templates filled in, and with no output yet."""
        try:
            copy = self._idle.pop()
        except IndexError:
            copy = WorkingCopy(self._folder)
        try:
            with copy.used_once(self._own, self.kept_in) as folder:
                values = placeholder_values(request, space) if self.templates else {}
                for name, template in self.templates.items():
                    (folder / name).write_bytes(template.filled(values))
                    with contextlib.suppress(OSError):
                        shutil.copymode(self._folder / name, folder / name)
                self._busy.add(folder)
                try:
                    yield folder
                except Exception as error:
                    if kept := self._keep(folder):
                        cause = describe_error(error)
                        raise SimulationError(f"{cause}\nIts files are in {kept}.") from None
                    raise
                finally:
                    self._busy.discard(folder)
        finally:
            self._idle.append(copy)

    def note_streams(
        self, folder: Path, request: Mapping[str, Any], printed: bytes, complaints: bytes
    ) -> None:
        """Write the program's input and output streams into the folder, in case that is kept."""
        if self.kept_in:
            streams = {"stdin.json": json.dumps(request).encode(), "stdout.txt": printed}
            for name, content in (streams | {"stderr.txt": complaints}).items():
                (folder / f"sbtg-{name}").unlink(missing_ok=True)  # it may link to a real one
                (folder / f"sbtg-{name}").write_bytes(content)

    def keep_unfinished(self) -> None:
        """Keep the running simulations' folders, before a time-out or the like kills them."""
        for folder in list(self._busy):
            self._keep(folder)

    def _keep(self, folder: Path) -> Path | None:
        if self.kept_in is None:
            return None
        with contextlib.suppress(OSError):  # the failure's own cause matters more
            self.kept_in.mkdir(parents=True, exist_ok=True)
            if len(list(self.kept_in.glob(f"{_KEPT}*"))) < _MOST_KEPT:
                kept = Path(tempfile.mkdtemp(prefix=_KEPT, dir=self.kept_in))
                shutil.copytree(folder, kept, symlinks=True, dirs_exist_ok=True)
                return kept
        return None

    def _within(self, given: PathLike, what: str) -> str:
        if isinstance(given, str | os.PathLike):
            folder, path = (Path(os.path.normpath(self._folder / each)) for each in (".", given))
            if folder in path.parents:
                return str(path.relative_to(folder))
        raise InputError(
            f"The {what} {given!r} must be a file in the program's folder, {self._folder}, so that "
            "each simulation can have its own. Move it there, or give another folder."
        )
