"""Our objects inside a user's keep the fingerprints that the release gave them."""

import json
from pathlib import Path

import partx
import sbtg
from sbtg.support.fingerprint import fingerprint
from specifications import STL


def test_an_old_identity_that_holds_our_objects_still_matches():
    ours = [
        STL("always[0,2] x > 1"),
        sbtg.Signal((0, 1)),
        partx.Settings(),
        sbtg.Inputs(),
        sbtg.CMAES(),
    ]
    released = json.loads(Path(__file__).with_name("fingerprints.json").read_text())
    assert {type(each).__name__: fingerprint(each) for each in ours} == released
