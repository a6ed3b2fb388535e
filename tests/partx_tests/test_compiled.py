"""Kernels and their cache, in fresh processes, as after an upgrade."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

from partx.base.compiled import Vector, helper, kernel
from partx.base.kept_arrays import kept_array
from partx.base.kernel_cache import kernel_digest
from partx.models.acquisition import log_expected_improvement

HEAD = "import numpy as np\nfrom partx.base.compiled import helper, inline_helper, kernel\n"
FILES = {
    "constants.py": "GAIN = 2.0\nUNUSED = 1\n",
    "inner.py": f"""{HEAD}import constants
TABLE = np.array([1.0, 10.0])
@helper
def scale(x, offset=0.5):
    return constants.GAIN * x + TABLE[1] + offset
""",
    "outer.py": f"""{HEAD}import inner
@kernel
def twice(x: float):
    return inner.scale(inner.scale(x))
@kernel
def alone(x: int):
    return x + 1
""",
}
TWICE = "print(outer.twice(1.0))"


@pytest.fixture
def project(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def run(folder, code):
    """What the code prints, and whether it compiled."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-B", "-c", f"import inner, outer; {code}"]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), "Compiling" in done.stderr


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.slow
def test_the_cache_follows_a_helper_in_another_file(project):
    code = "print(outer.twice(1.0), outer.alone(1))"
    assert run(project, code) == ("35.5 2", True)
    assert run(project, code) == ("35.5 2", False)
    edit(project / "inner.py", "GAIN * x +", "GAIN * x -")
    assert run(project, "print(outer.alone(1))") == ("2", False)
    assert run(project, code) == ("-24.5 2", True)


@pytest.mark.slow
def test_a_write_that_fails_after_an_upgrade_leaves_no_old_code_to_run(project):
    pytest.importorskip("resource")
    run(project, TWICE)
    edit(project / "constants.py", "2.0", "3.0")
    # There is room for the cache's index, but not for the machine code.
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)); "
    assert run(project, full_disk + TWICE) == ("51.0", True)
    assert [len(list(project.rglob(f"*.{kind}"))) for kind in ("nbi", "nbc")] == [2, 1]
    assert run(project, TWICE) == ("51.0", True)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["nbi", "nbc"])
def test_an_empty_file_in_the_cache_is_a_miss_and_is_mended(project, kind):
    run(project, TWICE)
    [file] = project.rglob(f"*.{kind}")
    file.write_bytes(b"")
    assert run(project, TWICE) == ("35.5", True)
    assert run(project, TWICE) == ("35.5", False)


@pytest.mark.slow
def test_another_process_compiles_what_is_expected(project):
    code = """import psutil; from partx.base.compiled import expect
expect(outer.twice); outer.alone(1); psutil.wait_procs(psutil.Process().children())"""
    run(project, code)
    assert run(project, TWICE) == ("35.5", False)


@pytest.mark.parametrize(
    ("name", "old", "new", "matters"),
    [
        ("constants.py", "2.0", "3.0", True),
        ("constants.py", "2.0", "2", True),
        ("inner.py", "10.0", "11.0", True),
        ("inner.py", "0.5", "0.25", True),
        ("inner.py", "@helper", "@inline_helper", True),
        ("constants.py", "UNUSED = 1", "UNUSED = 2", False),
        ("inner.py", "TABLE =", "# A comment.\nTABLE =", False),
        ("outer.py", "x + 1", "x + 2", False),
    ],
)
def test_the_key_holds_what_a_kernel_reads_and_no_more(
    project, monkeypatch, name, old, new, matters
):
    monkeypatch.syspath_prepend(project)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def digest():
        try:
            return kernel_digest(__import__("outer").twice.__wrapped__)
        finally:
            for module in ("constants", "inner", "outer"):
                sys.modules.pop(module, None)

    before = digest()
    edit(project / name, old, new)
    assert (digest() != before) == matters


@helper
def _positive(x):
    if x <= 0:
        raise ValueError("not positive")
    return x


@kernel
def _last(values: Vector):
    return _positive(values[-1])


def test_an_error_passes_through_the_calling_kernel():
    assert _last(np.array([1.0, 2.0])) == 2
    with pytest.raises(ValueError, match="not positive"):
        _last(np.array([-2.0]))


def test_a_kernel_takes_arrays_of_any_type_and_layout():
    strided, fixed = np.arange(6.0)[::2], np.broadcast_to(4.0, 3)
    for values in (strided, fixed, np.float32([4]), np.array([4]), [4]):
        assert _last(values) == 4


def test_a_kernel_is_pickled_by_name():
    assert pickle.loads(pickle.dumps(log_expected_improvement)) is log_expected_improvement


def test_a_kept_array_is_made_once_and_again_if_it_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert kept_array("it", lambda: np.ones(3)).tolist() == [1, 1, 1]
    assert kept_array("it", lambda: np.zeros(3)).tolist() == [1, 1, 1]
    [file] = tmp_path.rglob("it.npy")
    file.write_bytes(file.read_bytes()[:-1])
    assert kept_array("it", lambda: np.zeros(3)).tolist() == [0, 0, 0]


LEFT_IN_A_CYCLE = """
import partx

class Simulator:
    def __del__(self, say=print):
        say("closed")

partx.search(lambda x: x[0], [(-1, 1)], budget=30)
simulator = Simulator()
simulator.itself = simulator
del simulator
"""


@pytest.mark.slow
def test_a_users_objects_are_still_finalised_at_exit():
    assert subprocess.check_output([sys.executable, "-c", LEFT_IN_A_CYCLE]) == b"closed\n"
