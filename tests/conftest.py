import contextlib
import os
from pathlib import Path

import pytest
from hypothesis import settings
from typer.testing import CliRunner

from sbtg.cli.app import main

settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def outside_the_checkout(tmp_path_factory):
    """Simulators write files where they run, as an FMU from Dymola writes dsfinal.txt."""
    with contextlib.chdir(tmp_path_factory.mktemp("work")):
        yield


@pytest.fixture
def shared():
    """The folder of reference data, which is not part of the project."""
    folder = Path(os.environ.get("SBTG_REFERENCE", Path(__file__).parents[2] / "shared"))
    if not (folder / "f16").is_dir():
        pytest.skip("the reference data is absent; set SBTG_REFERENCE to its folder")
    return folder


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run the command line in a fresh folder, and require an exit status with no traceback."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        assert "Traceback" not in result.output
        return result

    return invoke
