"""A Griffe extension, which keeps private names out of the reference's signatures."""

import re
from pathlib import Path

import griffe

PACKAGES = ("partx", "sbtg", "specifications", "systems")
PAGES = (Path(__file__).parents[1] / "reference").glob("*.md")
LISTED = {
    name
    for page in PAGES
    for name in re.findall(r"^::: .*\.(\w+)$", page.read_text(encoding="utf-8"), re.MULTILINE)
}
PLAIN = {"Bools": "ndarray", "Floats": "ndarray", "Ints": "ndarray", "Verdict": "str"}


class Public(griffe.Extension):
    def on_function_instance(self, *, func, **_):
        # `**misplaced` is there only to say where an option belongs.
        func.parameters = griffe.Parameters(*(p for p in func.parameters if p.name != "misplaced"))
        func.returns = _public(func.returns)
        for parameter in func.parameters:
            parameter.annotation = _public(parameter.annotation)

    def on_attribute_instance(self, *, attr, **_):
        # A dataclass's field must keep some type, or it would leave the signature.
        attr.annotation = attr.annotation and (_public(attr.annotation) or "Any")

    def on_function(self, *, func, **_):
        """Show a default's value, where the source names a constant of ours."""
        for parameter in func.parameters:
            path = getattr(parameter.default, "canonical_path", "")
            if func.name in LISTED and path.startswith(PACKAGES) and path.split(".")[-1].isupper():
                parameter.default = func.modules_collection[path].value

    def on_class_members(self, *, cls, **_):
        for name in [name for name in cls.members if re.match("_[a-z]", name)]:
            del cls.members[name]
        if cls.name not in LISTED:
            return
        if {"Validated", "Configured"} & set(map(str, cls.bases)):
            cls.set_member("__init__", _pydantic_constructor(cls))
        elif not cls.docstring or "Args:" not in cls.docstring.value:
            # Only sbtg makes these, or they take no arguments.
            cls.bases, cls.decorators = [], []
            cls.members.pop("__init__", None)


def _public(annotation):
    """A private type's plain name, or else None: the docstring says it in words."""
    parts = annotation.iterate(flat=True) if isinstance(annotation, griffe.Expr) else ()
    names = (part for part in parts if isinstance(part, griffe.ExprName))
    for name in names:
        package, _, rest = name.canonical_path.partition(".")
        if package in PACKAGES and rest and name.name not in LISTED:
            return PLAIN.get(str(annotation))
    return annotation


def _pydantic_constructor(cls):
    """One that takes each field by name, so that the defaults show."""
    parameters = [griffe.Parameter("self", kind=griffe.ParameterKind.positional_or_keyword)]
    for name, field in cls.members.items():
        if not field.is_attribute:
            continue
        default = field.value
        if isinstance(default, griffe.ExprCall) and str(default.function) == "Field":
            [default] = (each.value for each in default.arguments if each.name == "default")
        kind = griffe.ParameterKind.keyword_only
        parameters.append(griffe.Parameter(name, kind=kind, default=default))
    return griffe.Function("__init__", parameters=griffe.Parameters(*parameters), parent=cls)
