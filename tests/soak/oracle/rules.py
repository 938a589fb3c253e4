"""Applies every rule to one run."""

from collections import Counter
from typing import NamedTuple

from tests.soak.oracle import board, channel, giving, limits, properties
from tests.soak.oracle.reports import reports

PROPERTIES = (
    *(properties.same_horn, properties.not_lost, properties.ordered, properties.stops),
    *(properties.never_again, reports),
)
OTHER_RULES = (
    *(properties.kept_silent, limits.no_sliver, limits.together, limits.clock_set),
    *(limits.duty_limit, giving.accepted, giving.worded, giving.named, giving.begins_again),
    *(giving.one_signal, channel.prompt, board.truthful, board.forewarned, board.alarm),
)
# The radio is random, so one scene may miss these. The totals hold them to a budget.
CHANNEL_RULES = (channel.silent, channel.late, channel.listed, board.confirmed)
RULES = PROPERTIES + OTHER_RULES + CHANNEL_RULES


class Verdict(NamedTuple):
    judged: Counter  # cases, by rule
    broken: list  # (rule, what is wrong)
    missed: tuple = ()  # the same, for the channel's rules
    fates: tuple = ()  # of each rig-order that an evacuation calls
    delays_ms: tuple = ()  # (kind, delay)
    slow_relay_ms: int = 0  # for which every rig may wait


def judge(run):
    judged, broken, missed = Counter(), [], []
    for rule in RULES:
        for wrong in rule(run):
            judged[rule.__name__] += 1
            if wrong:
                (missed if rule in CHANNEL_RULES else broken).append((rule.__name__, wrong))
    fates = tuple(channel.fate(run, *pair) for pair in channel.called(run))
    delays_ms = tuple(channel.delays_ms(run))
    return Verdict(judged, broken, tuple(missed), fates, delays_ms, channel.slow_relay_ms(run))
