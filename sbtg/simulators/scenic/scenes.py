"""A compiled scenario, which makes the scene for given inputs or says why it cannot."""

import contextlib
import threading
import traceback
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import scenic
from scenic.core import dynamics
from scenic.core.distributions import RejectionException
from scenic.core.external_params import ExternalSampler
from scenic.core.sample_checking import SampleChecker
from scenic.syntax import translator

from partx.base.errors import InputError
from sbtg.simulators.scenic.noise import Seeding, borrowed_generators
from sbtg.simulators.scenic.ranges import take_over_ranges
from sbtg.simulators.scenic.sources import SUFFIXES

_IN_USE = threading.RLock()


@contextlib.contextmanager
def scenic_to_ourselves(prune: bool = True) -> Iterator[None]:
    """Scenic keeps its state and its settings in global variables."""
    with _IN_USE, borrowed_generators():
        before = translator.usePruning, dynamics.stuckBehaviorWarningTimeout
        # That warning needs an alarm, which only the main thread may set.
        translator.usePruning, dynamics.stuckBehaviorWarningTimeout = prune, 0
        try:
            yield
        finally:
            translator.usePruning, dynamics.stuckBehaviorWarningTimeout = before


@dataclass(frozen=True)
class Compilation:
    """What to compile, and how. `options` are those of `scenic.scenarioFromFile`."""

    path: Path
    params: Mapping[str, Any]
    options: Mapping[str, Any]
    prune: bool = True


class Attempt(NamedTuple):
    """A `scene`, or the `rejection` of it. It is `random` if the inputs left anything to draw."""

    scene: Any
    rejection: str | None
    random: bool


class SceneMaker:
    """Its methods are for use within `scenic_to_ourselves`.

    Attributes:
        scenario: Scenic's own, with `slots` in the place of its ranges.
    """

    def __init__(self, compilation: Compilation) -> None:
        self.scenario = scenario = _compile(compilation)
        self.slots = take_over_ranges(scenario)
        self._seeder = scenario.externalSampler = _Seeder((), {})
        self._checker = _Checker(self._seeder)
        scenario.setSampleChecker(self._checker)
        self._namespaces = [(each, dict(each)) for each in scenario.behaviorNamespaces.values()]

    @property
    def has_hard_requirements(self) -> bool:
        return bool(self._checker.hard or self._checker.built_in)

    @property
    def has_soft_requirements(self) -> bool:
        return bool(self._checker.soft)

    def attempt(self, values: Mapping[str, Any], seed: int | None, *, soft: bool) -> Attempt:
        """One try at a scene, with or without the `soft` requirements that Scenic picks for it."""
        for name, slot in self.slots.items():
            slot.value = values[name]
        # Checking a requirement leaves that scene's values among the file's variables.
        for namespace, as_compiled in self._namespaces:
            namespace.update(as_compiled)
        self._seeder.seed = seed
        self._checker.begin(soft)
        try:
            scene, _ = self.scenario.generate(maxIterations=1)
        except RejectionException:
            scene = None
        random = self._checker.random
        return Attempt(
            scene,
            None if scene else self._checker.rejection or "A range or a region is empty",
            self._seeder.seeding.was_used() if random is None else random,
        )


class _Seeder(ExternalSampler):  # type: ignore[misc]
    """Scenic calls it after picking the soft requirements, just before it draws the scene."""

    seed: int | None = None

    def nextSample(self, feedback: Any) -> None:
        self.seeding = Seeding("scene", self.seed)


class _Checker(SampleChecker):  # type: ignore[misc]
    """Checks in a fixed order. Scenic's own checker goes by how long each check has taken."""

    def __init__(self, seeder: _Seeder) -> None:
        super().__init__()
        self._seeder = seeder
        self.begin(soft=False)

    def begin(self, soft: bool) -> None:
        self._with_soft = soft
        self.rejection: str | None = None
        self.random: bool | None = None

    def setRequirements(self, requirements: Any) -> None:
        super().setRequirements(requirements)
        written = [each for each in requirements if hasattr(each, "prob")]
        self.hard = [each for each in written if each.prob >= 1]
        self.soft = [each for each in written if each.prob < 1]
        self.built_in = [each for each in requirements if each not in written and not each.optional]

    def checkRequirementsInner(self, sample: Any) -> str | None:
        try:
            self._check(self.hard, sample)
        finally:  # the geometry's checks draw points too, but their answers do not depend on them
            self.random = self._seeder.seeding.was_used()
        self._check(self.built_in, sample)
        self._check([each for each in self.soft if self._with_soft and each.active], sample)
        return self.rejection

    def _check(self, requirements: list[Any], sample: Any) -> None:
        for each in requirements:
            if self.rejection is None and each.falsifiedBy(sample):
                self.rejection = each.violationMsg


def _compile(compilation: Compilation) -> Any:
    params = {"render": False, **compilation.params, "externalSampler": _Seeder}
    with scenic_to_ourselves(compilation.prune):
        Seeding("compilation", 0)  # so that every process has the same scenario
        try:
            return scenic.scenarioFromFile(str(compilation.path), params, **compilation.options)
        except Exception as error:
            raise InputError(explained(error, compilation.path, "cannot compile")) from None


def explained(error: Exception, path: Path, trouble: str) -> str:
    """An error of the scenario's, with its place and a fix."""
    frames = traceback.extract_tb(error.__traceback__)
    places = [(frame.filename, frame.lineno) for frame in frames]
    places.append((str(getattr(error, "filename", "")), getattr(error, "lineno", None)))
    file, line = next(
        (place for place in reversed(places) if place[0].endswith(SUFFIXES)), (str(path), None)
    )
    where = Path(file).name + (f", line {line}" if line else "")
    cause = str(getattr(error, "msg", None) or error).rstrip(".")
    fix = "Correct the file, or the params that it is given."
    if isinstance(error, ModuleNotFoundError) and str(error.name).startswith("verifai"):
        fix = "Write Range in place of VerifaiRange, and so on, or run: pip install verifai"
    return f"Scenic {trouble} {where}: {type(error).__name__}: {cause}. {fix}"
