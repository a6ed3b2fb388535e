"""Kernels and their cache, in fresh processes, as after an upgrade."""

import os
import pickle
import subprocess
import sys
from fractions import Fraction

import numba
import numpy as np
import pytest

from partx.base.compiled import kernel, leaf_kernel, uncompiled
from partx.base.kept_arrays import kept_array
from partx.base.kernel_digest import kernel_digest
from partx.models.distances import square_distances

HEAD = "import numpy as np\nfrom partx.base.compiled import kernel, leaf_kernel\n"
FILES = {
    "constants.py": "GAIN = 2.0\nUNUSED = 1\n",
    "inner.py": f"""{HEAD}import constants
TABLE = np.array([1.0, 10.0])
@leaf_kernel
def scale(x, offset=0.5):
    return constants.GAIN * x + TABLE[1] + offset
@kernel
def pair(x):
    return np.full(2, scale(x))
""",
    "outer.py": f"""{HEAD}import inner
@kernel
def twice(x):
    return inner.scale(inner.pair(x)[0])
@leaf_kernel
def alone(x):
    return x + 1
""",
}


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


def test_the_cache_follows_a_kernel_in_another_file(project):
    # The inner kernel is stored first as a part of the outer one, and then by itself.
    code = "print(outer.twice(1.0), inner.pair(1.0), outer.alone(1))"
    assert run(project, code) == ("35.5 [12.5 12.5] 2", True)
    assert run(project, code) == ("35.5 [12.5 12.5] 2", False)
    edit(project / "inner.py", "GAIN * x +", "GAIN * x -")
    assert run(project, "print(outer.alone(1))") == ("2", False)
    assert run(project, code) == ("-24.5 [-7.5 -7.5] 2", True)


@pytest.mark.parametrize(
    ("name", "old", "new", "matters"),
    [
        ("constants.py", "2.0", "3.0", True),
        ("constants.py", "2.0", "2", True),
        ("inner.py", "10.0", "11.0", True),
        ("inner.py", "0.5", "0.25", True),
        ("inner.py", "@leaf_kernel", "@kernel", True),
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
            return kernel_digest(__import__("outer").twice)
        finally:
            for module in ("constants", "inner", "outer"):
                sys.modules.pop(module, None)

    before = digest()
    edit(project / name, old, new)
    assert (digest() != before) == matters


@leaf_kernel
def _positive(x):
    if x <= 0:
        raise ValueError("not positive")
    return max(x, 1.5)


@kernel
def _filled(x):
    return np.full(2, _positive(x))


def test_an_error_passes_through_the_calling_kernel():
    assert _filled(2.0).tolist() == [2, 2]
    with pytest.raises(ValueError, match="not positive"):
        _filled(-2.0)


def test_a_users_own_numba_code_works_beside_ours_and_can_call_it():
    _filled(1.0)
    assert numba.njit(lambda x: max(_filled(x)[0], np.full(2, 1.25)[1]))(1.0) == 1.5


def test_a_kernel_is_pickled_by_name():
    assert pickle.loads(pickle.dumps(square_distances)) is square_distances


def test_an_uncompiled_kernel_calls_uncompiled_kernels():
    # Numba has no type for a Fraction.
    assert uncompiled(_filled)(Fraction(7, 3)).tolist() == [Fraction(7, 3)] * 2


def test_a_kept_array_is_made_once_and_again_if_it_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert kept_array("it", lambda: np.ones(3)).tolist() == [1, 1, 1]
    assert kept_array("it", lambda: np.zeros(3)).tolist() == [1, 1, 1]
    [file] = tmp_path.rglob("it.npy")
    file.write_bytes(file.read_bytes()[:-1])
    assert kept_array("it", lambda: np.zeros(3)).tolist() == [0, 0, 0]
