"""Loading a user's file."""

import sys

import sbtg
from sbtg.loading.python_file import load_module


def test_it_leaves_the_main_module_alone_and_names_its_file_by_a_string(tmp_path):
    """Libraries that look through `sys.modules`, such as Hypothesis, break on a `Path`."""
    path = tmp_path / "model.py"
    path.write_text("import multiprocessing\n")
    main = sys.modules["__main__"]
    before = vars(main).get("__file__")
    assert load_module(path).__file__ == str(path)
    assert (sys.modules["__main__"], vars(main).get("__file__")) == (main, before)
    assert isinstance(vars(sys.modules["__mp_main__"]).get("__file__", ""), str)


def test_formulas_that_are_plain_strings_are_found_by_their_variable(tmp_path):
    (tmp_path / "strings.py").write_text(
        "import sbtg\n"
        "plant = sbtg.system(static={'a': (0, 1)})(lambda inputs: sbtg.Trace([0], {'y': [1]}))\n"
        "units = {'y': 'm'}\n"
        "requirements = {'low': 'y < 2', 'high': 'y > 0'}\n"
    )
    assert list(sbtg.load_problem(f"{tmp_path}/strings.py:plant").specification) == ["low", "high"]
