"""Writes FMUs: toy.c, compiled for each version of the standard, with a model description."""

import functools
import itertools
import shutil
import subprocess
import zipfile
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import fmpy
import pytest

# Name, reference in toy.c, type, causality, variability, and the type's attributes.
VARIABLES = [
    ("x", 1, "Real", "output", "continuous", {"start": "0", "initial": "exact"}),
    ("der(x)", 2, "Real", "local", "continuous", {"derivative": "1"}),
    ("k", 3, "Real", "parameter", "fixed", {"start": "1", "min": "0", "max": "100"}),
    ("u", 4, "Real", "input", "continuous", {"start": "0", "declaredType": "Force"}),
    ("now", 5, "Real", "output", "continuous", {}),
    ("J1.J", 6, "Real", "parameter", "fixed", {"start": "1"}),
    ("deaf", 7, "Real", "parameter", "fixed", {"start": "1"}),
    ("derived", 8, "Real", "calculatedParameter", "fixed", {}),
    ("end_at", 9, "Real", "parameter", "fixed", {"start": "1e9"}),
    ("fail_at", 10, "Real", "parameter", "fixed", {"start": "1e9"}),
    ("failure", 11, "Integer", "parameter", "fixed", {"start": "3"}),
    ("alarm", 12, "Boolean", "output", "discrete", {}),
    ("pause", 13, "Real", "parameter", "fixed", {"start": "0"}),
    ("flag", 14, "Boolean", "input", "discrete", {"start": "false"}),
    ("flag_out", 15, "Boolean", "output", "discrete", {}),
    ("gear", 16, "Integer", "input", "discrete", {"start": "0", "min": "0", "max": "5"}),
    ("gear_out", 17, "Integer", "output", "discrete", {}),
    ("mode", 18, "Enumeration", "parameter", "fixed", {"start": "1", "declaredType": "Mode"}),
    ("mode_out", 19, "Enumeration", "output", "discrete", {"declaredType": "Mode"}),
    ("label", 20, "String", "parameter", "fixed", {"start": "a"}),
    ("label_length", 21, "Integer", "output", "discrete", {}),
    ("memory", 22, "Integer", "output", "discrete", {}),
    ("above", 23, "Boolean", "output", "discrete", {}),
    ("level", 30, "Real", "input", "discrete", {"start": "0"}),
    ("level_out", 31, "Real", "output", "discrete", {}),
    ("remark", 40, "String", "output", "discrete", {}),
    ("pi", 41, "Real", "local", "constant", {"start": "3.14"}),
]
ONLY_IN = {
    1: [("minus_x", 1, "Real", "local", "continuous", {"alias": "negatedAlias"})],
    2: [
        ("guess", 42, "Real", "local", "continuous", {"start": "0", "initial": "approx"}),
        ("rate", 3, "Real", "local", "fixed", {"start": "1", "initial": "approx"}),
    ],
    3: [
        ("time", 0, "Real", "independent", "continuous", {}),
        ("w", 24, "Real", "input", "continuous", {"start": "1 2 3", "shape": [3]}),
        ("y", 25, "Real", "output", "continuous", {"shape": [3]}),
        ("A", 26, "Real", "parameter", "fixed", {"start": "1 2 3 4", "shape": [2, 2]}),
        ("B", 27, "Real", "output", "continuous", {"shape": [2, 2]}),
        ("order", 28, "UInt8", "structuralParameter", "fixed", {"start": "0", "max": "9"}),
        ("order_out", 29, "UInt8", "output", "discrete", {}),
    ],
}
TOOLS = {"fixed": "Simulink (R2024b)", "printing": "OpenModelica Compiler"}
MODES = {"eco": 1, "normal": 2, "sport": 5}
# g++ makes such a static a unique symbol, and a library that has one is never unloaded.
COUNT_IN_CPP = """
inline int &count() { static int simulations; return simulations; }
extern "C" int count_in_cpp() { return count()++; }
"""


def add_types(root, version):
    types = SubElement(root, "TypeDefinitions")

    def add(name, kind, **attributes):
        if version == 3:
            return SubElement(types, f"{kind}Type", name=name, **attributes)
        holder = SubElement(types, "SimpleType" if version == 2 else "Type", name=name)
        return SubElement(holder, kind if version == 2 else f"{kind}Type", **attributes)

    add("Force", "Float64" if version == 3 else "Real", min="-50", max="50")
    mode = add("Mode", "Enumeration")
    for name, value in MODES.items():
        SubElement(mode, "Item", name=name, **({"value": str(value)} if version > 1 else {}))


def add_variable(parent, version, name, reference, kind, causality, variability, attributes):
    attributes = dict(attributes)
    common = {"name": name, "valueReference": str(reference)}
    common |= {"causality": causality, "variability": variability}
    common |= {key: attributes.pop(key) for key in ("initial", "alias") if key in attributes}
    if version == 1:
        common.pop("initial", None)
        attributes.pop("derivative", None)
        common["causality"] = causality if causality in ("input", "output") else "internal"
        common["variability"] = variability.replace("fixed", "parameter")
    if version < 3:
        SubElement(SubElement(parent, "ScalarVariable", common), kind, attributes)
        return
    shape = attributes.pop("shape", [])
    text = attributes.pop("start", None) if kind == "String" else None
    tag = {"Real": "Float64", "Integer": "Int32"}.get(kind, kind)
    node = SubElement(parent, tag, common | attributes)
    for length in shape:
        SubElement(node, "Dimension", start=str(length))
    if text:
        SubElement(node, "Start", value=text)


def add_structure(root, version, variables, indicators):
    structure = SubElement(root, "ModelStructure")
    outputs = [(index, row[1]) for index, row in enumerate(variables, 1) if row[3] == "output"]
    if version == 2:
        listed = SubElement(structure, "Outputs")
        for index, _ in outputs:
            SubElement(listed, "Unknown", index=str(index))
        SubElement(SubElement(structure, "Derivatives"), "Unknown", index="2")
        return
    for _, reference in outputs:
        SubElement(structure, "Output", valueReference=str(reference))
    SubElement(structure, "ContinuousStateDerivative", valueReference="2")
    if indicators:
        SubElement(structure, "EventIndicator", valueReference="1")


def describe(version, faults, interfaces, indicators):
    root = Element("fmiModelDescription", fmiVersion=f"{version}.0", modelName="Toy")
    root.set("instantiationToken" if version == 3 else "guid", "".join(f"<{f}>" for f in faults))
    tools = [tool for fault, tool in TOOLS.items() if fault in faults]
    root.set("generationTool", tools[0] if tools else "Toy")
    if version < 3:
        root.set("numberOfEventIndicators", str(indicators))
    if version == 1:
        root.attrib |= {"modelIdentifier": "Toy", "numberOfContinuousStates": "1"}
    for interface in interfaces if version > 1 else []:
        node = SubElement(root, interface, modelIdentifier="Toy")
        node.set("canBeInstantiatedOnlyOncePerProcess", str("once" in faults).lower())
        if interface == "CoSimulation":
            node.set("canHandleVariableCommunicationStepSize", str("fixed" not in faults).lower())
    add_types(root, version)
    experiment = SubElement(root, "DefaultExperiment", startTime="4", stopTime="5")
    if version > 1:
        experiment.set("stepSize", "0.1")
    if "off schema" in faults:
        experiment.set("algorithm", "Dassl")
    variables = VARIABLES + ONLY_IN[version]
    parent = SubElement(root, "ModelVariables")
    for variable in variables:
        add_variable(parent, version, *variable)
    if version > 1:
        add_structure(root, version, variables, indicators)
    elif "CoSimulation" in interfaces:
        alone = SubElement(SubElement(root, "Implementation"), "CoSimulation_StandAlone")
        SubElement(alone, "Capabilities")
    return tostring(root)


@pytest.fixture(scope="session")
def toy(tmp_path_factory):
    """A function from a version and some faults to the path of a new FMU."""
    if not shutil.which("cc"):
        pytest.skip("there is no C compiler")
    folder = tmp_path_factory.mktemp("toys")
    numbers = itertools.count()

    @functools.cache
    def compiled(version, with_cpp, resident):
        binary = folder / f"toy{version}{with_cpp}{resident}"
        source = Path(__file__).with_name("toy.c")
        command = ["cc", "-std=gnu11", "-shared", "-fPIC", f"-DFMI={version}", source]
        if resident:
            command.append("-Wl,-z,nodelete")
        if with_cpp:
            if not shutil.which("g++"):
                pytest.skip("there is no C++ compiler")
            (folder / "count.cpp").write_text(COUNT_IN_CPP)
            subprocess.run(["g++", "-c", "-fPIC", "count.cpp"], cwd=folder, check=True)
            command.append(folder / "count.o")
        subprocess.run([*command, "-lm", "-o", binary], check=True)
        return binary.read_bytes()

    def write(version, *faults, interfaces=("ModelExchange", "CoSimulation"), indicators=1):
        path = folder / str(next(numbers)) / "Toy.fmu"
        path.parent.mkdir()
        platform = fmpy.platform_tuple if version == 3 else fmpy.platform
        library = f"binaries/{platform}/Toy{fmpy.sharedLibraryExtension}"
        with zipfile.ZipFile(path, "w") as archive:
            kinds = "static" in faults, "resident" in faults
            description = describe(version, faults, interfaces, indicators)
            archive.writestr("modelDescription.xml", description)
            binary = b"damaged" if "damaged" in faults else compiled(version, *kinds)
            archive.writestr("binaries/win32/Toy.dll" if "foreign" in faults else library, binary)
            # Each is a file of its own, so that no test meets another's instances.
            archive.writestr("documentation/place.txt", str(path))
        return path

    return write


@pytest.fixture(params=[2, 3], ids=["fmi2", "fmi3"])
def version(request):
    return request.param


@pytest.fixture(params=["co-simulation", "model-exchange"])
def interface(request):
    return request.param


@pytest.fixture
def diary(tmp_path, monkeypatch):
    """A function that gives the toys' calls so far: i for instantiate, r for reset, f for free."""
    path = tmp_path / "diary"
    path.touch()
    monkeypatch.setenv("TOY_DIARY", str(path))
    return path.read_text
