"""The system: what a scenario declares, which of its scenes are feasible, and one simulation."""

import collections
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from partx.base.errors import InputError, unknown
from sbtg.inputs.constraints import Constraint, CostlyConstraint
from sbtg.inputs.declarations import names_in, redeclared_input, static_key
from sbtg.inputs.inputs import Inputs
from sbtg.inputs.parameters import Integer
from sbtg.inputs.space import Space, check_duration
from sbtg.simulators.base import Declaration, System
from sbtg.simulators.scenic.noise import Seeding
from sbtg.simulators.scenic.ranges import records_of
from sbtg.simulators.scenic.records import trace_of
from sbtg.simulators.scenic.scenes import (
    Attempt,
    Compilation,
    SceneMaker,
    explained,
    scenic_to_ourselves,
)
from sbtg.simulators.scenic.sources import SUFFIXES, read_sources
from sbtg.simulators.setup import Setup
from sbtg.support.errors import SimulationError
from sbtg.support.fingerprint import fingerprint
from sbtg.traces.trace import Trace

SCENE_SEED = "scene_seed"
# The scenes that are tried when a scenario is declared: at least, and until one is accepted.
_FEWEST_TRIES, _MOST_TRIES = 20, 2000


class Scenario(System):
    """A system that is a scenario in the Scenic language. It needs the `scenic` extra.

    The file's ranges become inputs, its records become outputs, and its `require`s become
    constraints.

    Args:
        path: the `.scenic` file.
        step: the simulator's time step in seconds. By default it is the scenario's parameter
            `time_step` or `timestep`, or else 0.1.
        params: values for global parameters, in place of the file's. `render` is False by default.
        model: a world model to use in place of the file's, as in `scenic.scenarioFromFile`.
        scenario: the name of the modular scenario to use, if the file has several.
        mode2D: whether to compile it in Scenic's two-dimensional mode.
        horizon: the seconds after which a simulation that has not terminated is cut off. It is
            required.
        static: other ranges, distributions or fixed values for some of the inputs.
        constraints: further constraints, as for `System`.
        stochastic: by default, True if anything beside the inputs may be random.

    Example:
        ```python
        import sbtg
        from sbtg.integrations.scenic import Scenario

        crossing = Scenario("crossing.scenic", horizon=8, static={"speed": (8, 10)})
        print(sbtg.falsify(crossing, "always car_speed < 11", "uniform", sbtg.Options(budget=5)))
        ```
    """

    def __init__(
        self,
        path: str | PathLike[str],
        *,
        step: float | None = None,
        params: Mapping[str, Any] | None = None,
        model: str | None = None,
        scenario: str | None = None,
        mode2D: bool = False,
        **declaration: Unpack[Declaration],
    ) -> None:
        super().__init__(**declaration | {"static": {}, "constraints": ()})
        self._require_horizon()
        if self._space.signals:
            raise InputError(
                "A scenario takes no signals. For something that varies over time, write a "
                "behavior that reads parameters."
            )
        changes = declaration.get("static", {})
        if not isinstance(params or {}, Mapping) or not isinstance(changes, Mapping):
            raise InputError("params and static must be dicts with names as their keys.")
        options = {"model": model, "scenario": scenario, "mode2D": mode2D}
        self._stage = _Stage(Compilation(_scenic_file(path), dict(params or {}), options))
        maker = self._stage.maker
        _require_parts(maker, self._stage.compilation.path.name)
        named = maker.scenario.params
        step = named.get("time_step", named.get("timestep", 0.1)) if step is None else step
        self._step = check_duration(step, "step")
        self._in_file = Space({n: slot.declared for n, slot in maker.slots.items()}, {}, None, ())
        static = _changed({**self._in_file.static, SCENE_SEED: Integer(0, 2**31 - 1)}, changes)
        self._declare(static, declaration.get("constraints", ()), declaration.get("stochastic"))

    def simulate(self, inputs: Inputs) -> Trace:
        inputs, stage = self._complete(inputs), self._stage
        with self._set_up_arguments() as (simulator,), scenic_to_ourselves():
            Seeding("soft requirements", inputs.seed)
            attempt = stage.attempt(inputs, soft=True)
            seeding, simulation = Seeding("simulation", inputs.seed), None
            if attempt.scene:
                steps = math.ceil(self.horizon / self._step * (1 - 1e-12))
                simulation = simulator.simulate(
                    attempt.scene, maxSteps=steps, timestep=self._step, enableReplay=False
                )
            drew = seeding.was_used() or (attempt.random and SCENE_SEED not in inputs.static)
        if drew and inputs.seed is None:
            raise SimulationError("The scenario draws random numbers. Declare it stochastic=True.")
        if simulation is None:
            raise SimulationError(_rejected(attempt))
        return trace_of(simulation, {each.name for each in stage.maker.scenario.recordedExprs})

    def _redeclared(self) -> None:
        own = [each for each in self._space.constraints if not isinstance(each, _Accepted)]
        self._declare(dict(self._space.static), own, self._space.stochastic)

    def _declare(
        self, static: dict[str, Any], constraints: Iterable[Constraint], stochastic: bool | None
    ) -> None:
        """Make the space from these inputs, and from what some scenes show of the scenario."""
        seeds = static.pop(SCENE_SEED, None)
        space = Space(static, {}, None, constraints)
        # Scenic prunes its regions for the ranges in the file, and wider ones may need the rest.
        if self._stage.compilation.prune and not _lies_within(space, self._in_file):
            self._stage = self._stage.unpruned()
        stage, attempts = self._stage, self._stage.try_out(space)
        random = any(attempt.random for attempt in attempts)
        constraints = list(space.constraints)
        if stage.maker.has_hard_requirements or any(attempt.rejection for attempt in attempts):
            constraints.append(_Accepted(stage))
            # Rejecting the seed together with the inputs leaves Scenic's own distribution. Drawing
            # again for the same inputs would give those that are seldom accepted too much weight.
            if random and seeds is not None:
                static[SCENE_SEED] = seeds
        if stochastic is None:
            stochastic = random or stage.sources.may_draw or stage.maker.has_soft_requirements
        self._space = Space(static, {}, self.horizon, constraints, stochastic)
        self._process_setup = Setup(stage.simulator)

    def _name(self) -> str:
        return self._stage.compilation.path.stem

    def _identity(self) -> Any:
        compilation = self._stage.compilation
        settings = {"step": self._step, "params": compilation.params, **compilation.options}
        return {"files": self._stage.sources.digests} | fingerprint(settings)

    def _code_and_data(self) -> dict[str, Any]:
        parts = super()._code_and_data()
        del parts["setup"]  # the identity covers the scenario
        parts["inputs"] = [each for each in parts["inputs"] if not isinstance(each, _Accepted)]
        return parts | {"params": self._stage.compilation.params}


class _Stage:
    """A scenario in one process. It cannot be pickled once compiled, so a copy compiles again."""

    def __init__(self, compilation: Compilation) -> None:
        self.compilation = compilation
        self.sources = read_sources(compilation.path, compilation.options["model"])
        self._maker: SceneMaker | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_maker": None}

    @property
    def maker(self) -> SceneMaker:
        if self._maker is None:
            path, model = self.compilation.path, self.compilation.options["model"]
            if read_sources(path, model).digests != self.sources.digests:
                raise InputError(
                    f"{path.name}, or a file that it imports, has changed since it was loaded. "
                    "Make the Scenario again."
                )
            self._maker = SceneMaker(self.compilation)
        return self._maker

    def unpruned(self) -> "_Stage":
        return _Stage(replace(self.compilation, prune=False))

    def simulator(self) -> Iterator[Any]:
        with scenic_to_ourselves():
            Seeding("simulator", 0)
            simulator = self.maker.scenario.getSimulator()
        try:
            yield simulator
        finally:
            simulator.destroy()

    def attempt(self, inputs: Inputs, *, soft: bool = False) -> Attempt:
        seed = inputs.static.get(SCENE_SEED, inputs.seed)
        return self.maker.attempt(inputs.static, seed, soft=soft)

    def try_out(self, space: Space) -> list[Attempt]:
        """Some scenes of random inputs. If none is accepted, the scenario is refused."""
        rng, path, maker = np.random.default_rng(0), self.compilation.path, self.maker
        attempts: list[Attempt] = []
        accepted = False
        while len(attempts) < (_FEWEST_TRIES if accepted else _MOST_TRIES):
            values = space.inputs(rng.uniform(space.bounds[:, 0], space.bounds[:, 1])).static
            try:
                with scenic_to_ourselves():
                    attempts.append(maker.attempt(values, len(attempts), soft=False))
            except Exception as error:
                raise InputError(explained(error, path, "cannot make a scene of")) from None
            accepted |= attempts[-1].rejection is None
        if not accepted:
            [(commonest, _)] = collections.Counter(a.rejection for a in attempts).most_common(1)
            raise InputError(
                f"Scenic rejected all of {_MOST_TRIES:,} scenes of {path.name}, most often with "
                f'"{commonest}". Loosen that requirement, or change the ranges.'
            )
        return attempts


class _Accepted(CostlyConstraint):
    """Whether Scenic accepts the scene. Where the inputs do not settle that, they are feasible."""

    def __init__(self, stage: _Stage) -> None:
        self._attempt = stage.attempt

    def __call__(self, inputs: Inputs) -> bool:
        try:
            with scenic_to_ourselves():
                attempt = self._attempt(inputs)
        except InputError:
            raise
        except Exception:  # the simulation will record it
            return True
        return attempt.rejection is None or (attempt.random and SCENE_SEED not in inputs.static)


def _scenic_file(path: Any) -> Path:
    if not isinstance(path, str | PathLike) or Path(path).suffix not in SUFFIXES:
        raise InputError(f"A Scenario needs the path of a .scenic file, not {str(path)!r}.")
    file = Path(path).resolve()
    if not file.is_file():
        raise InputError(f"There is no file {file}. Give the path of the scenario's .scenic file.")
    return file


def _require_parts(maker: SceneMaker, name: str) -> None:
    if maker.scenario.simulator is None:
        raise InputError(
            f"{name} names no simulator. Begin it with a world model, such as: "
            "model scenic.simulators.newtonian.model"
        )
    if not records_of(maker.scenario):
        raise InputError(
            f"{name} records nothing, so a requirement has nothing to read. Add a statement such "
            "as: record ego.speed as speed"
        )
    if not maker.slots:
        raise InputError(
            f"{name} has no range with constant arguments, so there is nothing to search. Add one, "
            "such as: param speed = Range(5, 10)"
        )
    if SCENE_SEED in maker.slots:
        raise InputError(f"{SCENE_SEED!r} is the name of an input of sbtg's; rename it in {name}.")


def _changed(static: dict[str, Any], changes: Mapping[Any, Any]) -> dict[str, Any]:
    """`static` with new declarations, each for one input or for several that vary together."""
    for names, new in changes.items():
        key = static_key(names)
        if key in static:
            static[key] = redeclared_input(static[key], new, key)
            continue
        for name in names_in(key):
            if static.pop(name, None) is None:
                raise InputError(unknown("input", name, [n for n in static if n != SCENE_SEED]))
        static[key] = new
    return static


def _lies_within(space: Space, other: Space) -> bool:
    """Whether no number among its inputs can be beyond the limits that it has in the other."""

    def limits(of: Space, name: str) -> Any:
        return of.axes[name].limits if name in of.axes else [of.fixed.get(name, math.nan)] * 2

    numbers = [name for name in other.static if not (space.is_text(name) or other.is_text(name))]
    pairs = ((limits(space, name), limits(other, name)) for name in numbers)
    return all(outer[0] <= inner[0] and inner[1] <= outer[1] for inner, outer in pairs)


def _rejected(attempt: Attempt) -> str:
    if attempt.rejection:
        return (
            f"Scenic rejected the scene ({attempt.rejection}). If that is a soft requirement, make "
            "it a plain require, which rules such inputs out before they are simulated."
        )
    return (
        "Scenic rejected the simulation as it ran, by a require or a guard, so it counts as "
        'failed. Record that condition as an output instead, and test "condition -> requirement".'
    )
