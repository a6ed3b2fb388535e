"""A look at a running campaign, through the progress bar or a result so far."""

import sys

import pytest
from support import problem

import partx
import sbtg


@pytest.mark.parametrize(("terminal", "words"), [(True, "{}/500"), (False, "{} of 500 eval")])
def test_a_run_that_stops_early_shows_the_evaluations_that_it_made(terminal, words, capsys):
    sys.stderr.isatty = lambda: terminal
    options = sbtg.Options(budget=500, seed=0, stop_on_violation=True, progress=True)
    result = sbtg.falsify(problem(lambda a: a - 0.3, {"a": (0, 1)}), options=options)
    assert result.best.evaluations < 50
    assert words.format(result.best.evaluations) in capsys.readouterr().err


def test_a_plug_ins_claim_is_not_shown_as_a_bound_between_its_runs(capsys):
    calls = []

    def claims(objective):
        if calls:
            raise KeyboardInterrupt
        calls.append(objective(objective.sample(objective.remaining)))
        return partx.Volume(0.0, 0.0, 1e-6)

    options = sbtg.Options(budget=10, runs=2, progress=True)
    with pytest.raises(KeyboardInterrupt):
        sbtg.falsify(problem(lambda a: a + 1, {"a": (0, 1)}), optimizer=claims, options=options)
    assert "bound" not in capsys.readouterr().err


def test_looking_at_a_campaign_does_not_change_its_result():
    """A repeat that has just failed withholds every bound, but only until the run goes on."""
    rig, seen, looked = sbtg.System(static={"a": (0, 1)}), [], False
    with sbtg.AskTell(rig, "y > 0", options=sbtg.Options(budget=60, runs=2, seed=0)) as loop:
        while (inputs := loop.ask()) is not None:
            a = inputs.static["a"]
            if a in seen[60:] and not looked:
                loop.tell(inputs, OSError("a loose cable"))
                looked = loop.result().runs[0].volume.upper is None
            else:
                loop.tell(inputs, sbtg.Trace([0], {"y": [1 + a]}))
            seen.append(a)
    assert looked and loop.result().runs[0].volume.upper is not None
