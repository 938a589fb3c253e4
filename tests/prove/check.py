"""Runs the kernel through every sequence of one set of facts."""

from dataclasses import replace
from itertools import permutations

from tests.prove.properties import NEVER_AGAIN, broken, told
from tests.prove.rig import Rig
from tests.prove.world import RESTART, REVOCATION, SILENCE, Copy, Order, Stop, silence_at

_APART_MS = 250  # between two arrivals
_LATER_MS = (9000, 14_000)  # when it is asked again, with nothing new
_OVER_MS = 20_000
_REPLAYED_MS = 12_000  # late enough to sound again, and soon enough for its date to pass
# Enough to push everything else out of the kernel's tables.
_CROWD = [Copy(Order("more", "Partner", 15_000 + n, 100, "all-clear")) for n in range(12)]
_CROWD += [Copy(Stop("more", "Partner", 16_000 + n, ())) for n in range(7)]


def check(facts):
    """Returns the number of sequences, and for each violation its property, cause and sequence."""
    violations, last, count = [], (), 0
    for sequence in permutations(facts):
        count += 1
        same = next((at for at, fact in enumerate(last) if fact is not sequence[at]), 0)
        found = dict(_play(sequence, same))
        violations += [
            (rule, why, ", then ".join(map(str, sequence))) for rule, why in found.items()
        ]
        last = sequence
    return count, violations


def _play(sequence, checked):
    """The first `checked` arrivals are those of the sequence before, and were judged then."""
    rig, held, now_ms = Rig(), frozenset(), 0
    for index, fact in enumerate(sequence):
        now_ms = max(now_ms + _APART_MS, fact.earliest_ms + 50)
        rig.take(fact, now_ms)
        if fact == RESTART:
            held &= {REVOCATION}  # only the trust list is in flash
        elif fact == SILENCE:
            held |= {silence_at(now_ms)} if told(held).concerns_the_cab() else set()
        else:
            held |= {replace(fact, is_duplicate=False) if isinstance(fact, Copy) else fact}
        if index >= checked:
            yield from broken(told(held), rig, now_ms)
    for now_ms in _LATER_MS:
        rig.review(now_ms)
        yield from broken(told(held), rig, now_ms)
    yield from _replay(told(held), rig, crowded=len(sequence) <= 2)


def _replay(known, rig, crowded):
    """Once all is over, plays the rig a recording of each order that it had proved."""
    for copy in _CROWD if crowded else ():
        rig.take(copy, _OVER_MS)
    for order in sorted(known.proved, key=lambda order: order.given_ms):
        rig.take(Copy(order, _REPLAYED_MS), _OVER_MS)
    for played, *_ in rig.plan():
        yield NEVER_AGAIN, f"{played.name} sounds again"
