"""A problem by name, from a Python file or from an experiment file."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from partx.base.errors import InputError
from sbtg.inputs.declarations import static_to_json
from sbtg.loading import python_file
from sbtg.loading.definitions import define
from sbtg.loading.experiment_file import ExperimentFile
from sbtg.problem import Problem
from sbtg.requirements.specification import Requirements, named_judges, requirements_to_dict
from sbtg.support import registry


def load_problem(reference: str, /, **settings: Any) -> Problem:
    """Find a problem by its name, in a Python file, or in an experiment file.

    A record remembers where such a problem came from, so `resume` can load it again.

    Args:
        reference: a name that `sbtg list` shows, such as "f16"; "file.py:name"; or the path of an
            experiment file.
        **settings: as `--set` gives them. Each goes to the parameter of that name, if a function
            makes the problem, or else gives a static input another value or range.

    Example:
        ```python
        import sbtg

        problem = sbtg.load_problem("f16", altitude=2300, speed=(520, 560))
        print(sbtg.falsify(problem, options=sbtg.Options(budget=30)))
        ```
    """
    return build_problem(str(reference), settings)


def is_experiment_file(reference: str) -> bool:
    return not python_file.is_reference(reference) and (
        reference.lower().endswith(".toml") or ("." in reference and Path(reference).is_file())
    )


def build_problem(
    reference: str,
    settings: dict[str, Any],
    spec: str | None = None,
    backend: str | None = None,
    file: ExperimentFile | None = None,
    formulas: Requirements | None = None,
) -> Problem:
    """The arguments are kept, as the problem's source, so that a record can build it again.

    `file` is the experiment file that `reference` names, if it has been read already.
    `formulas` come from a record, and take the place of the problem's own.
    """
    if is_experiment_file(reference):
        defined = (file or ExperimentFile(Path(reference))).define(settings)
        reference = str(Path(reference).resolve())
    else:
        defined = define(reference, settings)
        reference = python_file.absolute(reference)
    if formulas is not None:
        defined = replace(defined, specification=formulas, arch=None)
    elif spec is not None:
        read = registry.stl()
        if spec.lower().endswith(".stl"):
            spec, read = str(Path(spec).resolve()), read.load
        defined = replace(defined, specification=read(spec, backend=backend or "native"), arch=None)
    elif backend is not None and defined.specification is not None:
        data = requirements_to_dict(named_judges(defined.specification))
        rebuilt = registry.recorded_specification(data, backend)
        if rebuilt is None:
            raise InputError("A back end needs an STL requirement; this one is a function.")
        defined = replace(defined, specification=rebuilt)
    kept = {name: static_to_json(value, name) for name, value in settings.items()}
    return defined.problem(
        {"reference": reference, "settings": kept, "spec": spec, "backend": backend}
    )
