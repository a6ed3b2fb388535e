"""Programs written against a release keep working: what was true of it is true still."""

import pytest
from promises import second_surface, surface, third_surface

ONLY = " requires only:"
# Defaults that are now written otherwise, each with the fact that shows that it acts as it did.
RESPELLED = {
    "sbtg.Signal() has interpolation = 'pchip' by default",  # signal.interpolation, in objects.txt
}


def broken(released, present):
    """The released facts that no longer hold. To require less than before breaks nothing."""
    needs = dict(fact.split(ONLY) for fact in present if ONLY in fact)

    def holds(fact):
        subject, only, allowed = fact.partition(ONLY)
        if only:
            return subject in needs and set(needs[subject].split()) <= set(allowed.split())
        return fact in present

    return [fact for fact in released if not holds(fact) and fact not in RESPELLED]


@pytest.mark.parametrize(
    "topic",
    [*surface.TOPICS, *second_surface.TOPICS, *third_surface.TOPICS],
    ids=lambda topic: topic.__name__,
)
def test_nothing_that_was_released_has_gone(topic):
    if topic is surface.extras:
        pytest.importorskip("staliro")
        pytest.importorskip("gpytorch")
    if topic is third_surface.third_scenic:
        pytest.importorskip("scenic")
    released = list(surface.released(topic))
    assert released
    lost = broken(released, set(surface.facts(topic)))
    assert not lost, "These were true of a release:\n" + "\n".join(lost)


@pytest.mark.parametrize(
    ("later", "breaks"),
    [
        (lambda a, b=1, e=0, *, c=2, d=3: 0, False),
        (lambda a=0, b=1, c=2: 0, False),
        (lambda a, b=1: 0, True),
        (lambda a, b=5, *, c=2: 0, True),
        (lambda a, e=0, b=1, *, c=2: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, /, b=1, *, c=2: 0, True),
        (lambda a, b=1, *, c=2, d: 0, True),
    ],
)
def test_an_addition_passes_and_a_break_does_not(later, breaks):
    released = surface.call_facts("f", lambda a, b=1, *, c=2: 0)
    assert bool(broken(released, set(surface.call_facts("f", later)))) == breaks
