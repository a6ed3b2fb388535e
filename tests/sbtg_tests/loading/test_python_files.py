"""Loading a user's file."""

import sys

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
