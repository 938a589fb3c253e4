"""When one rig's outputs must be on, and when they may be, given all that it received."""

from bisect import bisect_left
from collections import defaultdict
from itertools import chain, groupby, pairwise

from tests.soak.oracle.holding import Holding
from tests.soak.oracle.spans import NEVER, common, covers, joined, touches, without
from tests.soak.oracle.turns import outranks, turns

RELEASE_MS = 100  # relay, valve and air line
SLIVER_MS = 1100  # a rig may leave out a part of a blast that is shorter than this
_BREAK_MS = (350, 650)  # about half a second
_REST_MS = 60  # between one signal's last blast and another's that resumes
_EDGE_MS = 10
LINK_DELAY_MS = 120  # times that differ by more are a recording's and the true one
_DRIFT = 80e-6  # between two crystals


def drift_ms(order):
    return _DRIFT * order.press.length_ms


def edge_ms(order):
    return _EDGE_MS + drift_ms(order)


def blasts(order, output, start_ms, period, widened):
    """The pattern's sound from a start in that range: all that may be on, or all that must be."""
    earliest_ms, latest_ms = start_ms[0] - edge_ms(order), start_ms[1] + edge_ms(order)
    own = order.press.blasts[output]
    first = bisect_left(own, period[0] - latest_ms, key=lambda blast: blast[1])
    last = bisect_left(own, period[1] - earliest_ms, key=lambda blast: blast[0])
    on_ms, off_ms = (earliest_ms, latest_ms) if widened else (latest_ms, earliest_ms)
    found = [(on_ms + on, off_ms + off) for on, off in own[first:last]]
    return joined(span for span in found if span[0] < span[1])


def _is_same_signal(found, before):
    """Whether a blast that was owed before these turns is still the one that is owed."""
    if {turn.order for turn in before if turn.is_sure} - {t.order for t in found if t.is_sure}:
        return False
    old_ms = [earliest for turn in before for earliest, _ in turn.starts_ms]
    return all(
        any(abs(earliest - ms) < _EDGE_MS for ms in old_ms)
        for turn in found
        for earliest, _ in turn.starts_ms
    )


def _starts_at_ms(windows, at_ms):
    return [start[0] for _, start, window in windows if touches(window, at_ms - 1, at_ms + 1)]


class Horn:
    """The right sound for one life of one rig."""

    def __init__(self, life, air):
        self.life = life
        self.rig = life.device
        self.holdings = {
            order: Holding(life, order, air.stops) for order in air.orders if life.copies.get(order)
        }
        self.stages = list(self._stages())  # ((from, to), turns), while the facts stay the same
        self.may = defaultdict(list)  # by output
        self.must = defaultdict(list)
        self.possible = defaultdict(list)  # by order: when it may have had the horns
        self.sure = defaultdict(list)  # by order: when it, or one that outranks it, must have
        self._last_starts_ms = []  # of each signal that may have had the horns as a stage ended
        for (_, before), (period, found) in pairwise([(None, []), *self.stages]):
            self._add(period, found, plays_on=_is_same_signal(found, before))
        for output in self.rig.outputs:
            self.may[output] = joined(self.may[output])
            self.must[output] = joined(self.must[output])

    def facts(self, at_ms):
        return [one.facts(at_ms) for one in self.holdings.values() if one.first_ms <= at_ms]

    def turns(self, at_ms):
        return next((found for (low, high), found in self.stages if low <= at_ms < high), [])

    def starts_ms(self, order):
        """Every start from which the rig may ever have played it."""
        found = (turn for _, turns in self.stages for turn in turns if turn.order is order)
        return {start for turn in found if not turn.is_quiet for start in turn.starts_ms}

    def is_rest(self, gap, heard):
        """Whether it is the short silence in which a relay passes from one signal to another."""
        before = [off for _, off in heard if off <= gap[0]][-1:]
        if not (before and gap[1] - before[0] < _REST_MS + self.life.lead_ms):
            return False
        reaction_ms = self.life.reaction_ms
        if sum(touches(spans, *gap) for spans in self.possible.values()) > 1:
            return True  # either may have the horns, so they may change hands at any moment
        old, new = (self.turns(ms) for ms in (before[0] - reaction_ms, gap[1] + reaction_ms))
        return (
            len({tuple((t.order, t.is_sure, t.starts_ms) for t in one) for one in (old, new)}) > 1
        )

    def _stages(self):
        life = self.life
        first_ms = min((one.first_ms for one in self.holdings.values()), default=NEVER)
        moments = {ms for one in self.holdings.values() for ms in one.changes_ms()}
        end_ms = life.end_ms + RELEASE_MS
        moments = sorted(ms for ms in moments | {end_ms} if first_ms <= ms <= end_ms)
        # A hung rig learns nothing more, and acts on no fact that it has just learnt.
        stages = [
            (span, self.facts(min(sum(span) / 2, life.steady_ms))) for span in pairwise(moments)
        ]
        for held, same in groupby(stages, key=lambda stage: stage[1]):
            spans = [span for span, _ in same]
            yield (spans[0][0], spans[-1][1]), turns(self.rig, held)

    def _add(self, period, found, plays_on):
        """Looks a little past the period, since a rig judges a sliver by what it knows then."""
        ahead = period[0], period[1] + SLIVER_MS
        sure = {turn: self._sure_span(turn, ahead) for turn in found if turn.is_sure}
        windows = list(self._windows(found, sure, ahead))
        # Where two signals may have the horns, the rig may change over to the end of a blast.
        starts_ms = self._last_starts_ms + _starts_at_ms(windows, period[0])
        plays_on = plays_on and all(abs(ms - starts_ms[0]) < _EDGE_MS for ms in starts_ms)
        self._last_starts_ms = _starts_at_ms(windows, period[1])
        for turn, spans in sure.items():
            self.sure[turn.order] += common(spans, [period])
        for turn, _, window in windows:
            self.possible[turn.order] += [] if turn.is_quiet else common(window, [period])
        for output in self.rig.outputs:
            must, whole = joined(chain(*sure.values())), []
            for turn, start_ms, window in windows:
                on = may = []
                if not turn.is_quiet:
                    on = blasts(turn.order, output, start_ms, ahead, widened=False)
                    may = blasts(turn.order, output, start_ms, period, widened=True)
                must = without(must, without(window, on))
                # By its earliest start, a blast may have begun before the rig could act.
                able_ms = min(period[0], turn.facts.proved_ms + self.life.reaction_ms)
                able_ms += start_ms[1] - start_ms[0]
                # And by that start, the order may be over before a blast of a later start.
                own = sure.get(turn, []) if start_ms[1] - start_ms[0] < LINK_DELAY_MS else []
                whole += [one for one in on if one[0] >= able_ms and covers(own, one[0], one[0])]
                self.may[output] += common(common(window, may), [period])
            owed = [span for span in must if not self._is_sliver(output, span, whole, plays_on)]
            self.must[output] += common(
                owed, [(period[0], min(period[1], self.life.steady_ms - 1))]
            )

    def _windows(self, found, sure, period):
        """Each (turn, start, when it may have the horns), from its break to the rest after it."""
        for turn in found:
            order = turn.order
            above = [spans for one, spans in sure.items() if outranks(one.facts, turn.facts)]
            free = without([period], joined(chain(*above)))
            for start_ms in turn.starts_ms:
                end_ms = start_ms[1] + order.press.length_ms + edge_ms(order)
                span = start_ms[0] - _BREAK_MS[1], end_ms + _REST_MS + self.life.lead_ms
                if window := common(free, [span]):
                    yield turn, start_ms, window

    def _sure_span(self, turn, period):
        """From the break before it, by whichever start, until its end."""
        order = turn.order
        from_ms = max(latest for _, latest in turn.starts_ms) - _BREAK_MS[0]
        if self.rig.release == "1.0":  # which leaves no break
            from_ms += _BREAK_MS[0] + edge_ms(order)
        to_ms = min(earliest for earliest, _ in turn.starts_ms) + order.press.length_ms
        return common([period], [(from_ms, to_ms - edge_ms(order))])

    def _is_sliver(self, output, span, whole, plays_on):
        on_ms, off_ms = span
        has_begun = plays_on and any(off == on_ms for _, off in self.must[output][-1:])
        is_whole = any(on_ms <= on and off <= off_ms for on, off in whole)
        return off_ms - on_ms < SLIVER_MS and not (has_begun or is_whole)
