"""What a fresh notebook shows, with no magic and no pyplot."""

import base64
import os
import sys

import pytest

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")
pytest.importorskip("ipykernel")

SETUP = """
import numpy as np, pandas as pd, sbtg
from specifications import STL

@sbtg.system(static={"gain": (0, 1), "road": sbtg.Choice(["dry", "<wet>"])})
def plant(inputs):
    return pd.DataFrame({"time": [0, 1, 2], "y": np.arange(3) * inputs.static["gain"]})

requirements = {"low": STL("always y < 1.5"), "<tame>": STL("always y < 5")}
result = sbtg.falsify(plant, requirements, sbtg.UniformRandom(), sbtg.Options(budget=30, runs=2))
"""
PLOTS = [
    f"sbtg.plots.{name}(result['low'])"
    for name in ("convergence", "counterexample", "partition", "robustness", "volume")
]
OTHERS = ["result", "sbtg.compare({'<a|b>': result})", "result.to_pandas()"]
AFTER_PYPLOT = f"import matplotlib.pyplot as plt; plt.close(plt.figure()); {PLOTS[0]}"


@pytest.mark.slow
def test_results_plots_and_comparisons_show_in_a_fresh_notebook(tmp_path, monkeypatch):
    # The kernel must be this Python, with none of the developer's own settings.
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    for variable in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_CONFIG_DIR"):
        monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    sources = [SETUP, *PLOTS, *OTHERS, AFTER_PYPLOT]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    nbclient.NotebookClient(notebook, timeout=600, startup_timeout=300).execute(cwd=tmp_path)

    def shown(source):
        [data] = [
            out.data for out in notebook.cells[sources.index(source)].outputs if "data" in out
        ]
        return data

    for source in (*PLOTS, AFTER_PYPLOT):
        assert base64.b64decode(shown(source)["image/png"]).startswith(b"\x89PNG")
    card, comparison, frame = map(shown, OTHERS)
    assert "Falsified: plant violates low" in card["text/html"]
    assert "No violation found: 60 evaluations of plant against &lt;tame&gt;" in card["text/html"]
    assert "<td>&lt;a|b&gt;</td><td>2/2</td>" in comparison["text/html"]
    assert comparison["text/plain"].splitlines()[2].startswith(r"| <a\|b> ")
    assert "<td>&lt;wet&gt;</td>" in frame["text/html"]
