"""What an FMU's file says of it."""

import math
import os
import re
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from partx.base.errors import InputError, import_extra, unknown
from sbtg.simulators.fmu.variables import Element, Variable, parse_number, type_limits
from sbtg.support.fingerprint import file_digest

CO_SIMULATION = "co-simulation"
MODEL_EXCHANGE = "model-exchange"
# Some exports from Windows have backslashes in their paths.
_BINARY = r"binaries[/\\](.+?)[/\\]."


@dataclass(frozen=True, kw_only=True)
class ModelFile:
    """An FMU with one of its interfaces: all that a worker needs to run it.

    Attributes:
        library: the place of its binary within the file.
        remote: the platform of a foreign binary that FMPy runs through a proxy, if it must.
        only_once: whether a process may hold only one instance at a time.
        variable_step: whether a co-simulation's steps may differ in length.
        base_step: what a co-simulation's step must be a multiple of, if anything.
        longest_step: the communication step that a co-simulation asks for, if it asks for one. One
            with a `base_step` takes that many times over, so it asks for none.
        untidy: whether its exporter's FMUs are known to need a process for each simulation.
        counts_steps: whether it must be told of each step that the solver completes.
    """

    path: Path
    digest: str
    version: int
    interface: str
    identifier: str
    token: str
    library: str
    remote: str | None
    only_once: bool
    variable_step: bool
    base_step: float | None
    longest_step: float
    untidy: bool
    counts_steps: bool
    tolerance: float | None
    states: int
    indicators: int


class ModelDescription:
    """An FMU's `model`, and its `variables` by name."""

    def __init__(self, path: str | os.PathLike[str], interface: str | None) -> None:
        import_extra("fmpy", "fmu")
        file = Path(path).absolute()
        try:
            parsed = _parse(file)
            with zipfile.ZipFile(file) as archive:
                members = archive.namelist()
                root = ElementTree.fromstring(archive.read("modelDescription.xml"))
            self.variables = _variables(parsed, root)
        except Exception as error:
            raise InputError(f"Cannot read {path} as an FMU: {error}") from None
        self.default_interface = _interface(file, parsed, None)
        self.model = _model(file, parsed, _interface(file, parsed, interface), members)

    def find(self, name: str, role: str = "variable") -> list[Element]:
        """A scalar, one element of an array, or all the elements of an array."""
        if name in self.variables:
            return self.variables[name].elements()
        indexed = re.fullmatch(r"(.*)\[([\d, ]+)\]", name)
        if indexed and (array := self.variables.get(indexed[1])) and array.shape and array.size:
            elements = array.elements()
            for element in elements:
                if element.name == f"{array.name}[{indexed[2].replace(' ', '')}]":
                    return [Element(name, array, element.index)]
            span = f"{elements[0].name} to {elements[-1].name}"
            raise InputError(f"The FMU has no {name}; that array goes from {span}.")
        known = [n for n, v in self.variables.items() if role in ("variable", v.causality)]
        raise InputError(unknown(f"FMU {role}", name, known))


def _parse(file: Path) -> Any:
    import fmpy

    try:
        return fmpy.read_model_description(file)
    except Exception as error:
        # Real exports often miss the schema in ways that do not matter to a simulation.
        parsed = fmpy.read_model_description(file, validate=False)
        first, *others = getattr(error, "problems", None) or [" ".join(str(error).split())]
        more = f" (and {len(others)} more)" if others else ""
        message = f"{file.name} departs from the FMI standard, but is used: {first[:300]}{more}"
        warnings.warn(message, stacklevel=4)
        return parsed


def _variables(parsed: Any, root: ElementTree.Element) -> dict[str, Variable]:
    # FMPy leaves out an unsigned integer's limits, and the sign of an FMI 1 alias.
    written = {node.get("name"): node.attrib for node in root.iterfind("ModelVariables/*")}
    lengths = {size.valueReference for v in parsed.modelVariables for size in v.dimensions}
    enumeration = "Int64" if parsed.fmiVersion.startswith("3") else "Integer"
    variables = {}
    for v in parsed.modelVariables:
        attributes = written.get(v.name) or written[v.alias.name]
        kind = enumeration if v.type == "Enumeration" else v.type
        items = v.declaredType.items if v.declaredType else []
        variables[v.name] = Variable(
            name=v.name,
            reference=v.valueReference,
            kind=kind,
            causality=v.causality,
            variability=v.variability,
            # FMI 1 has no `initial`: whatever has a start value can be set.
            initial=v.initial or ("calculated" if v.start is None else "exact"),
            start=v.start,
            shape=tuple(v.shape or ()),
            limits=_limits(v, attributes, kind),
            items={item.name: int(item.value) for item in items},
            clocked=bool(v.clocks),
            negated=attributes.get("alias") == "negatedAlias",
            sizes_array=v.valueReference in lengths,
        )
    return variables


def _limits(variable: Any, attributes: dict[str, str], kind: str) -> tuple[float, float]:
    def stated(key: str, default: float) -> float:
        text = getattr(variable, key) or attributes.get(key)
        text = text or getattr(variable.declaredType, key, None)
        return parse_number(text) if text else default

    least, greatest = type_limits(kind)
    return max(least, stated("min", least)), min(greatest, stated("max", greatest))


def _interface(file: Path, parsed: Any, asked: str | None) -> str:
    both = {CO_SIMULATION: parsed.coSimulation, MODEL_EXCHANGE: parsed.modelExchange}
    offered = [name for name, capabilities in both.items() if capabilities is not None]
    if asked is not None and str(asked) not in both:
        raise InputError(unknown("interface", asked, both))
    if not offered:
        raise InputError(f"{file.name} has neither co-simulation nor model exchange; export one.")
    if asked is not None and asked not in offered:
        raise InputError(f"{file.name} offers only {offered[0]}, not {asked}.")
    return asked or offered[0]


def _model(file: Path, parsed: Any, interface: str, members: list[str]) -> ModelFile:
    import fmpy

    version = int(parsed.fmiVersion[0])
    can = parsed.coSimulation if interface == CO_SIMULATION else parsed.modelExchange
    platform = fmpy.platform_tuple if version == 3 else fmpy.platform
    library = f"binaries/{platform}/{can.modelIdentifier}{fmpy.sharedLibraryExtension}"
    present = library in (os.path.normpath(member).replace(os.sep, "/") for member in members)
    variable_step = interface == MODEL_EXCHANGE or can.canHandleVariableCommunicationStepSize
    defaults = parsed.defaultExperiment
    tolerance = getattr(defaults, "tolerance", None)
    # Simulink's fixed-step exports refuse any step but a multiple of their own.
    strict = not variable_step and (parsed.generationTool or "").startswith("Simulink")
    own_step = getattr(can, "fixedInternalStepSize", None) or getattr(defaults, "stepSize", None)
    asked = float(getattr(defaults, "stepSize", None) or 0)
    return ModelFile(
        path=file,
        digest=file_digest(file),
        version=version,
        interface=interface,
        identifier=can.modelIdentifier,
        token=parsed.guid or "",
        library=library,
        remote=None if present else _remote_platform(file, version, library, members),
        only_once=version == 1 or can.canBeInstantiatedOnlyOncePerProcess,
        variable_step=variable_step,
        base_step=float(own_step) if strict and own_step else None,
        longest_step=asked if asked > 0 and interface == CO_SIMULATION and not strict else math.inf,
        untidy=(parsed.generationTool or "").startswith("OpenModelica"),
        counts_steps=version == 1 or getattr(can, "needsCompletedIntegratorStep", False),
        tolerance=None if tolerance is None else float(tolerance),
        states=parsed.numberOfContinuousStates,
        indicators=parsed.numberOfEventIndicators,
    )


def _remote_platform(file: Path, version: int, library: str, members: list[str]) -> str:
    """Where FMPy can run an FMU that has no binary for this machine, as in Wine."""
    import fmpy.util

    platforms = fmpy.supported_platforms(str(file))
    _, remote = fmpy.util.can_simulate(platforms)
    if remote and version == 2:
        return str(remote)
    folders = {found[1] for member in members if (found := re.match(_BINARY, member))}
    has = f"binaries for {', '.join(sorted(folders))}" if folders else "no binaries"
    if "c-code" in platforms:
        fix = f"Build one from its sources, with: fmpy compile {file.name}"
    else:
        fix = "Export it again for this platform."
    raise InputError(f"{file.name} cannot run here: it has {has}, and lacks {library}. {fix}")
