"""From the facts of one moment: which orders a rig may be playing, and from which start."""

from typing import NamedTuple

from tests.soak.oracle.holding import negated
from tests.soak.oracle.presses import LATEST_START_MS
from tests.soak.oracle.scope import all_of
from tests.soak.oracle.spans import touches

_ONE_DECISION_MS = 5000
_WINDOW_ERROR_MS = 80
_TIE_MS = 5
BORROWED_MS = 100


class Turn(NamedTuple):
    """An order that may have the horns. If `is_sure`, it or one that outranks it must."""

    facts: object
    is_sure: bool
    starts_ms: tuple  # (earliest, latest) for each start that it may have
    is_quiet: bool  # it names this rig as quiet, so its turn is silent

    @property
    def order(self):
        return self.facts.order


def decision_ms(press):
    """For how long after it a press with the same pattern is the same decision."""
    return min(_ONE_DECISION_MS, press.length_ms / 3)


def outranks(one, other):
    """Surely: an evacuation outranks any other signal, and otherwise the newer wins."""
    if one.order.press.is_evacuation != other.order.press.is_evacuation:
        return one.order.press.is_evacuation
    return one.given_ms[0] > other.given_ms[1] + _TIE_MS


def turns(rig, held):
    """`held` is the facts of every order that the rig has received."""
    held = [one for one in held if one.is_proved is not False]
    found = []
    for facts in held:
        press = facts.order.press
        is_quiet = rig.name in press.quiet
        is_live = all_of(
            *(facts.is_proved, facts.is_here, facts.is_parked, is_quiet or press.calls(rig)),
            *(negated(facts.is_stopped), negated(facts.is_silenced)),
        )
        if is_live is not False:
            others = [one for one in held if one is not facts]
            is_sure = is_live and not is_quiet and not _may_be_over(rig, facts, others)
            found.append(Turn(facts, bool(is_sure), _starts_ms(rig, facts, others), is_quiet))
    return found


def _own_starts_ms(facts):
    return [(ms + least, ms + most) for ms in facts.starts_ms for least, most in facts.lags_ms]


def _end_ms(facts):
    return max(most for _, most in _own_starts_ms(facts)) + facts.order.press.length_ms


def _may_be_over(rig, facts, others):
    """Only an evacuation resumes, and not on a released rig, so another order may have ended it."""
    press = facts.order.press
    if press.is_evacuation and not rig.release:
        return False
    for other in others:
        if other.is_here is False or _end_ms(other) < facts.given_ms[0]:
            continue
        if rig.release == "1.0" and (_joins(rig, facts, other) or _joins(rig, other, facts)):
            continue
        is_merged = rig.release == "1.0" and other.order.press.signal == press.signal
        is_past = other.is_stopped and other.stopped_ms < facts.given_ms[0] - _TIE_MS
        if rig.release == "1.0" and other.stop_heard_ms > facts.proved_ms:
            is_past = False  # it drops for good a signal that it hears during an evacuation
        if is_merged or not (outranks(facts, other) or is_past):
            return True
    return False


def _starts_ms(rig, facts, others):
    """Presses that are one decision give one signal, from the first one's start."""
    leaders = [one for one in others if _joins(rig, facts, one) is not False]
    starts_ms = [start for one in leaders for start in _own_starts_ms(one)]
    if rig.release == "1.0":  # whose merging runs on from one order to the next
        for one in leaders:
            starts_ms += _starts_ms(rig, one, [o for o in others if o.order.ms < one.order.ms])
    first = min(leaders, key=lambda one: one.given_ms, default=None)
    is_sure = (
        first
        and _joins(rig, facts, first)
        and all(
            outranks(one, facts)
            or _end_ms(one) < first.given_ms[0]
            or (one in leaders and _joins(rig, one, first))
            for one in others
            if one is not first
        )
    )
    return tuple(_own_starts_ms(first) if is_sure else starts_ms + _own_starts_ms(facts))


def _joins(rig, later, first):
    """True, False or None: whether those two presses are one decision for this rig."""
    press, first_press = later.order.press, first.order.press
    least_ms = later.given_ms[0] - first.given_ms[1]
    most_ms = later.given_ms[1] - first.given_ms[0]
    if most_ms < -_TIE_MS:
        return False
    is_alike = press.is_like(first_press) and first_press.calls(rig) and press.calls(rig)
    if rig.release == "1.0":  # which merges whatever overlaps
        window_ms = first_press.length_ms - LATEST_START_MS
        if press.signal != first_press.signal or _end_ms(first) < later.given_ms[0]:
            return False
    else:
        window_ms = decision_ms(press)
        if not is_alike or later.order.message.is_repeat or first.is_here is False:
            return False
        # A 1.0 transmitter joins a signal by signing that signal's start, however late it is.
        is_borrowed = abs(later.order.start_ms - first.order.start_ms) < BORROWED_MS
        if least_ms > window_ms + _WINDOW_ERROR_MS and not is_borrowed:
            return False
    is_inside = least_ms > _TIE_MS and most_ms < window_ms - _WINDOW_ERROR_MS
    is_whole = all(
        one.is_proved and one.is_here and one.is_stopped is one.is_silenced is False
        for one in (first, later)
    )
    is_promised = not rig.release or (
        rig.release == "1.0"
        and first.proved_ms < later.order.ms
        and not touches(rig.driving, first.order.ms, later.order.end_ms)  # it then drops the first
    )
    return True if is_alike and is_inside and is_whole and is_promised else None
