"""The interface of a system under test. Only this module calls its underscore hooks."""

import contextlib
import copy
import inspect
import math
import time
from abc import ABC
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self, TypedDict, Unpack

from partx.base.arrays import Floats
from partx.base.errors import InputError, unknown
from sbtg.inputs.cases import missing_input
from sbtg.inputs.constraints import Constraint
from sbtg.inputs.declarations import TimeVarying, redeclared_input, static_key
from sbtg.inputs.inputs import Inputs
from sbtg.inputs.space import Space
from sbtg.simulators.setup import Setup
from sbtg.support.captures import is_constant
from sbtg.support.contents import attributes
from sbtg.support.errors import SetupError
from sbtg.support.fingerprint import fingerprint, held_arguments, ours
from sbtg.support.local_modules import is_local_class
from sbtg.support.provenance import Arguments, Composite, provenance
from sbtg.traces.trace import Trace

VECTOR_SIZE = 1024
"""The most inputs that a vectorised system gets at once, so that their traces fit in memory."""


class Declaration(TypedDict, total=False):
    """The keyword arguments that every kind of system takes."""

    static: Mapping[Any, Any]
    signals: Mapping[str, TimeVarying]
    horizon: float | None
    constraints: Iterable[Constraint]
    stochastic: bool


class System(Composite, ABC):
    """A simulator, together with the inputs that a search may choose.

    A subclass supplies `simulate`; the decorator `system` is a shorter way. By itself it only
    declares the inputs, which is all that `AskTell` needs.

    Args:
        static: the inputs that do not vary in time. For each name, (lower, upper), a fixed value,
            an `Integer`, a `Choice`, a SciPy distribution, a list of those for an array, or
            `Events`. For a tuple of names that vary together, SciPy's `multivariate_normal` or
            `dirichlet`, or `Observed` rows.
        signals: the inputs that vary in time. For each name, a `Signal` or `Pulses`.
        horizon: the time that a simulation covers, from 0. Signals need it.
        constraints: a list of `Linear`s, or of functions from `Inputs` to whether they are
            feasible. Infeasible inputs are never simulated.
        stochastic: whether the simulator is random. It then draws from `inputs.rng`, or seeds its
            own generator with `inputs.seed`, so that each simulation can be repeated.

    Example:
        ```python
        import numpy as np

        import sbtg

        class Ball(sbtg.System):
            def simulate(self, inputs):
                t = np.linspace(0, self.horizon, 101)
                return sbtg.Trace(t, {"height": inputs.static["speed"] * t - 4.9 * t**2})

        ball = Ball(static={"speed": (5, 10)}, horizon=1)
        print(ball.simulate(ball.inputs({"speed": 8}))["height"].max())
        ```
    """

    _space: Space
    _vectorized = False
    _outputs: Sequence[str] | None = None
    """Known in advance, they let a requirement be checked before any simulation."""

    _process_setup: Setup | None = None

    _made_with: tuple[tuple[Any, ...], dict[str, Any]]
    _arguments_when_made: Arguments | None = None

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        # A subclass may keep its arguments under any name, so they are noted here, for resuming.
        system = super().__new__(cls)
        system._made_with = (
            tuple(value if is_constant(value) else None for value in arguments),
            {name: value for name, value in keywords.items() if is_constant(value)},
        )
        if is_local_class(cls) or not ours(cls):
            declared = Declaration.__annotations__
            system._arguments_when_made = Arguments(cls, arguments, keywords, without=declared)
        return system

    def __init__(self, **declaration: Unpack[Declaration]) -> None:
        for key in declaration:
            if key not in Declaration.__annotations__:
                raise InputError(unknown("argument", key, Declaration.__annotations__))
        self._space = Space(
            declaration.get("static", {}),
            declaration.get("signals", {}),
            declaration.get("horizon"),
            declaration.get("constraints", ()),
            declaration.get("stochastic", False),
        )

    def simulate(self, inputs: Inputs) -> Trace:
        """Run one simulation. In a search, an exception is recorded as a failed evaluation.

        Args:
            inputs: the static values and the signals to simulate.

        Returns:
            The outputs, from time 0 to the horizon.
        """
        raise InputError(
            f"{type(self).__name__} only declares its inputs. Give it a method simulate(inputs), "
            "or run the simulations yourself with sbtg.AskTell."
        )

    def inputs(self, values: Mapping[str, Any], seed: int | None = None) -> Inputs:
        """Turn names and values into `Inputs`, to simulate a counterexample or a case of your own.

        Args:
            values: a value for each searched input, as in a run's `best_input`. A signal may also
                be a list of its points' values, one value for all of them, or flat names such as
                `u[0]`. The ranges are checked, but the constraints are not.
            seed: the case's seed, which a random system needs, such as a run's `best_seed`.
        """
        return self._space.inputs_from(values, seed)

    @property
    def horizon(self) -> float:
        """The time that a simulation covers; 0 if none was declared."""
        return self._space.horizon

    def _simulate_many(self, batch: list[Inputs]) -> Sequence[Trace]:
        return [self.simulate(inputs) for inputs in batch]

    def _prepare(self) -> None:
        """Compile or load whatever the first simulation would."""

    def _process_clean_ups(self) -> list[Callable[[], None]]:
        """What to do when the simulations here end. One may still run, if it is to be killed."""
        return [self._process_setup.close] if self._process_setup else []

    @contextlib.contextmanager
    def _set_up_arguments(self, simulations: int = 1) -> Iterator[tuple[Any, ...]]:
        """What the setup made, as a last argument for the user's function; none if it has none."""
        if self._process_setup is None:
            yield ()
        else:
            with self._process_setup.in_use(self._space.stochastic, simulations) as made:
                yield (made,)

    def _redeclared(self) -> None:
        """Check the inputs again, and adapt `_space` if need be, after they have been changed.

        This is a shallow copy of the system: replace its attributes, and change none in place.
        """

    def _sampled_every(self, step: float) -> Self:
        """This system with samples at most `step` apart, unless the user chose its sampling."""
        return self

    def _refined(self) -> Self | None:
        """This system with its solver's step halved, if that is ours to choose and may matter."""
        return None

    def _fault_of_earlier_releases(self) -> str | None:
        """Why an earlier release may have recorded wrong results for this system; else None."""
        return None

    def _on_worker(self) -> None:
        """This is a worker's copy, so other simulations may run at the same time."""

    def _name(self) -> str:
        return "system" if type(self) is System else type(self).__name__

    def _identity(self) -> Any:
        """What, beside the inputs, makes this the same system when a run is resumed."""
        kind, (arguments, keywords) = type(self), self._made_with
        if ours(kind):
            return fingerprint(self)
        names = list(inspect.signature(kind.__init__).parameters)[1:]
        given = dict(zip(names, arguments, strict=False)) | keywords
        given = {name: value for name, value in given.items() if value is not None}
        return fingerprint(self) | fingerprint({"given": given, "simulate": kind.simulate})

    def _code_and_data(self) -> dict[str, Any]:
        """The user's code and data, by name. A subclass adds those that it was given."""
        space = self._space
        functions = [
            *space.constraints,
            *(block.signal.interpolation for block in space.control_points.values()),
        ]
        parts: dict[str, Any] = {"inputs": [f for f in functions if callable(f)]}
        if self._process_setup:
            parts["setup"] = self._process_setup.function
        if self._arguments_when_made:
            parts |= {"class": type(self), "arguments": self._arguments_when_made}
            if held := self._users_attributes():
                parts["attributes"] = held
        return parts

    def _users_attributes(self) -> dict[str, Any]:
        """Those of a user's subclass, apart from the plain ones that its identity holds."""
        # In a subclass of one of our kinds, the private ones are ours, and an upgrade may differ.
        mixed = any(ours(base) and base not in System.__mro__ for base in type(self).__mro__[1:])
        known = {name for name, value in held_arguments(self).items() if is_constant(value)}
        return {
            name: value
            for name, value in attributes(self).items()
            if name not in {*known, *System.__annotations__} and not (mixed and name[0] == "_")
        }

    def _made_of(self) -> dict[str, Any]:
        """What tells this system from others, where another one uses it."""
        return self._code_and_data() | {
            "identity": self._identity(),
            "declared": self._space.to_dict(),
        }

    def _require_horizon(self) -> None:
        if not self.horizon:
            raise InputError(f"{type(self).__name__} needs a horizon: the time to simulate.")

    def _complete(self, inputs: Inputs) -> Inputs:
        """`inputs` with the fixed parameters that a direct caller left out, and a fresh `rng`."""
        if isinstance(inputs, Mapping):
            raise InputError("Turn the dict into inputs: system.simulate(system.inputs(values)).")
        space = self._space
        all_static = inputs.static.keys() == space.static_names
        if all_static and len(inputs.signals) == len(space.signals):
            return inputs if inputs.seed is None else replace(inputs)
        for name in inputs.static.keys() - space.static_names:
            raise InputError(unknown("static parameter", name, [*space.fixed, *space.searched]))
        given = {*inputs.static, *inputs.signals}
        for name in {*space.searched, *space.signals} - given:
            raise missing_input(name)
        return replace(inputs, static={**space.fixed, **inputs.static})


def space_of(system: System) -> Space:
    if not isinstance(system, System):
        raise InputError(f"{system!r} is not a system. Decorate a function with @sbtg.system(...).")
    if not hasattr(system, "_space"):
        raise InputError(f"{type(system).__name__}.__init__ must call super().__init__.")
    return system._space


def require_simulate(system: System) -> None:
    """Refuse a system that only declares its inputs, before any record is made or changed."""
    if getattr(system.simulate, "__func__", None) is System.simulate:
        raise InputError("This system has no simulate. Give it one, or use sbtg.AskTell.")


def require_outputs(system: System, names: Iterable[str]) -> None:
    """Refuse names that a system lacks, if it knows its outputs before any simulation."""
    if system._outputs is None:
        return
    known = [*system._outputs, *space_of(system).readable]
    for name in names:
        if name not in known:
            raise InputError(unknown("output", name, known))


def fault_of_earlier_releases(system: System) -> str | None:
    return system._fault_of_earlier_releases()


def describe_system(system: System) -> tuple[str, dict[str, Any], dict[str, Any]]:
    """For a record: its name, its inputs with its identity, and its provenance."""
    return system._name(), identified(system), provenance(code_and_data(system))


def identified(system: System) -> dict[str, Any]:
    return space_of(system).to_dict() | {"identity": system._identity()}


def code_and_data(system: System) -> dict[str, Any]:
    return system._code_and_data()


class Simulator:
    """Simulates a system on points of its space, with samples at most `step` apart if it can."""

    def __init__(self, system: System, step: float) -> None:
        self.system = system._sampled_every(step)
        self.space, self.vectorized = self.system._space, self.system._vectorized
        self.needs_closing = bool(self.system._process_clean_ups())

    def refined(self) -> "Simulator | None":
        """One that takes half the step, if the system has such a step."""
        finer = self.system._refined()
        return Simulator(finer, math.inf) if finer else None

    def on_worker(self) -> None:
        self.system._on_worker()

    def prepare(self) -> None:
        """Do the work that happens once, such as compiling, before any time-out counts it."""
        with contextlib.suppress(Exception):  # the simulation itself will report it
            self.space.inputs(self.space.bounds.mean(axis=1)).table(self.space.horizon)
        self.system._prepare()

    def set_up(self) -> None:
        """Run the system's `setup`, unless a result of it is ready for use."""
        if setup := self.system._process_setup:
            setup.make_ready(self.space.stochastic)

    def close_idle(self) -> None:
        """Clean up what was set up, as far as no simulation is using it."""
        if setup := self.system._process_setup:
            setup.close_idle()

    def close(self) -> None:
        for clean_up in self.system._process_clean_ups():
            clean_up()

    def run(self, x: Floats, seeds: Sequence[int | None]) -> Iterator[tuple[Any, float]]:
        """Each point's trace, or the exception in its place, and the seconds that it took."""
        size = VECTOR_SIZE if self.vectorized else 1
        for first in range(0, len(x), size):
            yield from self._together(x[first : first + size], seeds[first : first + size])

    def _together(self, x: Floats, seeds: Sequence[int | None]) -> list[tuple[Any, float]]:
        self.set_up()
        system, began = self.system, time.perf_counter()
        try:
            inputs = list(map(self.space.inputs, x, seeds))
            traces: Any = (
                system._simulate_many(inputs) if self.vectorized else [system.simulate(*inputs)]
            )
        except SetupError:
            raise
        except (Exception, SystemExit) as error:
            if half := len(x) // 2:  # halve the batch, to blame only the inputs that fail
                first = self._together(x[:half], seeds[:half])
                return first + self._together(x[half:], seeds[half:])
            traces = [error]
        seconds = (time.perf_counter() - began) / len(x)
        return [(trace, seconds) for trace in traces]


def unknown_parameter(
    space: Space, name: str, kind: str = "parameter", others: Sequence[str] = ()
) -> str:
    """The error for a name that is no key of the static declarations."""
    if name in space.searched or (space.declares(name) and name not in space.signals):
        return (
            f"{name} is a part of a larger input, which can only be changed as a whole. "
            f"The static inputs are {', '.join(map(repr, space.static))}."
        )
    return unknown(kind, name, [*others, *space.static])


def redeclare(system: System, **changes: Unpack[Declaration]) -> System:
    """A copy of the system in which some of the inputs have other ranges or values."""
    space = system._space
    static = {static_key(names): new for names, new in changes.get("static", {}).items()}
    signals = changes.get("signals", {})
    for name in static.keys() - space.static.keys():
        raise InputError(unknown_parameter(space, name))
    static = {name: redeclared_input(space.static[name], new, name) for name, new in static.items()}
    for name in signals.keys() - space.signals.keys():
        raise InputError(unknown("signal", name, space.signals))
    if (changes.get("horizon") or space.horizon) != space.horizon:
        raise InputError(f"{system._name()} declares its own horizon; change it there.")
    other = copy.copy(system)
    constraints = changes.get("constraints", ())
    other._space = space.changed(static, signals, constraints, changes.get("stochastic"))
    other._redeclared()
    return other
