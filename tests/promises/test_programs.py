"""What programs for the first release got, where no name or signature shows it."""

import math

from support import disc, search

import sbtg


def test_a_plug_in_that_hands_its_work_on_to_part_x_gets_a_bound(tmp_path):
    def own_points_first(objective):
        objective([[1, 1], [-1, 1]])
        return sbtg.PartX().optimize(objective)

    first = search(disc(), own_points_first, budget=152, out=tmp_path).best
    assert (first.evaluations, first.volume.draws, len(first.partition.y)) == (152, 30, 152)
    longer = sbtg.resume(tmp_path, disc(), optimizer=own_points_first, budget=254)
    assert "afresh" not in str(longer)
    assert longer.volume.draws == 50
    # With room for the one interval in twenty that misses.
    assert 0 < longer.volume.lower < 1.5 * math.pi / 16
    assert math.pi / 16 / 1.5 < longer.volume.upper < 0.6
