"""The tree as a whole: its public names, wheel, manual and benchmarks."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile

import pytest
from support import EXAMPLES, ROOT

import partx
import sbtg

LAYERS = ("partx", "sbtg", "specifications", "systems")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A benchmark takes its flags from `common.parser`. The other files there are what they use.
SCRIPTS = sorted(
    path.stem
    for path in (ROOT / "benchmarks").glob("*.py")
    if re.search(r"(?<!def )\bparser\(", path.read_text(encoding="utf-8"))
)


def test_the_manual_lists_exactly_the_public_names():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    for package in (sbtg, partx):
        [row] = re.findall(rf"^\| `{package.__name__}` \| (`[A-Z].*) \|$", page, re.MULTILINE)
        assert sorted(re.findall(r"`(\w+)`", row)) == sorted(package.__all__)
        assert all(getattr(package, name).__doc__ for name in package.__all__)


def test_the_wheel_holds_every_source_and_template(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    [wheel] = tmp_path.glob("*.whl")
    packed = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info" not in name}
    files = (path for layer in LAYERS for path in (ROOT / layer).rglob("*") if path.is_file())
    assert packed == {p.relative_to(ROOT).as_posix() for p in files if "__pycache__" not in p.parts}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manuals_examples_run_and_its_links_lead_somewhere(page, cli, tmp_path):
    """Each page's `python` blocks run as one script, and then the commands of its `sh` blocks."""
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", re.sub("`+[^`]*`+", "", text)):
        assert (page.parent / target).exists(), target
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    if script := "\n".join(re.findall(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL)):
        (tmp_path / "page.py").write_text(script, encoding="utf-8")
        subprocess.run([sys.executable, "page.py"], check=True)
    for block in re.findall(r"^```sh\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        for command in re.findall(r"^sbtg (.*)", block, re.MULTILINE):
            cli(*shlex.split(command, comments=True), status=int("exits with 1" in command))


@pytest.mark.parametrize("name", SCRIPTS)
def test_each_benchmark_in_quick_mode(name, tmp_path):
    script = ROOT / "benchmarks" / f"{name}.py"
    assert not re.search(
        r"\._[a-z]|(from|import) (sbtg|partx|specifications)\.", script.read_text()
    )
    command = [sys.executable, script, "--quick", "--workers", "1", "--out", tmp_path]
    environment = {key: value for key, value in os.environ.items() if not key.startswith("PARTX")}
    printed = subprocess.check_output(command, text=True, env=environment)
    if printed.startswith("Skipped") and "| ---" not in printed:
        pytest.skip(printed)  # it needs a peer that is absent
    assert "| ---" in printed
