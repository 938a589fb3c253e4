"""The six properties, stated from what a rig was told. They use none of the kernel's code.

A stretch of time is a bit mask with one bit for each 50 ms, so that it can be compared exactly.
"""

from functools import lru_cache

from evachorn.protocol import status
from tests.prove.world import BREAK_MS, REVOCATION, RIGHTS, SILENCE, Copy, Event, Order

SAME_HORN = "1 same facts, same horn"
NONE_LOST = "2 no evacuation is lost"
NO_FALSE_HORN = "3 no horn without an order"
STOPS_EXACTLY = "4 a stop ends what it names"
NEVER_AGAIN = "5 it never sounds again"
TRUE_REPORT = "6 the report is true"
_CELL_MS = 50
_FRESH_MS = 20_000


def during(from_ms, until_ms):
    first, last = (max(round(at_ms / _CELL_MS), 0) for at_ms in (from_ms, until_ms))
    return (1 << last) - (1 << first) if last > first else 0


def onward(now_ms):
    return -1 << now_ms // _CELL_MS


class Told:
    """What follows from a set of facts, whatever their sequence."""

    def __init__(self, facts):
        self._facts = facts
        copies = [fact for fact in facts if isinstance(fact, Copy)]
        messages = {copy.message for copy in copies if self._is_allowed(copy.message)}
        self.stopped = {o for stop in messages if not isinstance(stop, Order) for o in stop.names}
        self.heard = {copy.message for copy in copies if isinstance(copy.message, Order)}
        self.late_ms, self.unproved = {}, {}
        for order in self.heard & messages:
            late_ms = min(copy.late_ms for copy in copies if copy.message is order)
            is_answered = Event("an answer from", order.by) in facts
            if late_ms <= _FRESH_MS and (is_answered or order.by != "Clockless"):
                self.late_ms[order] = 0 if is_answered else late_ms
            elif not (is_answered or any(_shows_it_old(copy, order) for copy in copies)):
                self.unproved[order] = order.start_ms + late_ms + order.length_ms
        self.proved = set(self.late_ms)
        self.calling = {o for o in self.proved if o.calls == "this rig"}
        presses = [one for one in facts if isinstance(one, Event) and one.kind == SILENCE.kind]
        self.silenced = {o for o in self.proved for p in presses if self.given(o) <= p.earliest_ms}
        self.due = self.calling - self.stopped - self.silenced
        self.horn = None  # what the first sequence of these facts played, and from when

    def concerns_the_cab(self):
        """Whether a press of Silence can be meant for anything."""
        in_hand = (self.proved | self.unproved.keys()) - self.stopped
        return any(order.calls != "elsewhere" for order in in_hand)

    def given(self, order):
        return order.given_ms + self.late_ms[order]

    def start(self, order):
        return order.start_ms + self.late_ms[order]

    def window(self, order):
        return during(self.start(order), self.start(order) + order.length_ms)

    def is_one_signal(self, first, later):
        """Whether the later may be played as the first: it is the same, or one decision with it."""
        if first is later or not {first, later} <= self.calling:
            return first is later
        is_alike = (first.signal, first.length_ms) == (later.signal, later.length_ms)
        apart_ms = self.given(later) - self.given(first)
        return is_alike and not later.is_repeat and 0 <= apart_ms <= min(5000, first.length_ms / 3)

    def _is_allowed(self, message):
        is_revoked = message.by == REVOCATION.by and REVOCATION in self._facts
        return RIGHTS[message.by][not isinstance(message, Order)] and not is_revoked


told = lru_cache(maxsize=50_000)(Told)


def _shows_it_old(copy, order):
    """A fresh date on a later message from the same boot places the order in the past."""
    is_later = copy.message.by == order.by and copy.message.given_ms > order.given_ms
    return is_later and copy.late_ms <= _FRESH_MS and order.by != "Clockless"


def broken(known, rig, now_ms):
    """Yields each property that the rig's present decision breaks, and how."""
    plan = rig.plan()
    yield from _same_horn(known, plan, now_ms)
    yield from _none_lost(known, plan, now_ms)
    yield from _only_what_is_ordered(known, rig, plan, now_ms)
    yield from _true_report(known, rig, plan, now_ms)


def _same_horn(known, plan, now_ms):
    horn = {}
    for order, start_ms, from_ms, until_ms in plan:
        key = order.length_ms, start_ms
        horn[key] = horn.get(key, 0) | during(from_ms, until_ms)
    before, since_ms = known.horn or (horn, now_ms)
    both = onward(max(now_ms, since_ms))
    if any((horn.get(key, 0) ^ before.get(key, 0)) & both for key in horn.keys() | before.keys()):
        yield SAME_HORN, "another sequence of these facts plays something else"
    if now_ms <= since_ms:
        known.horn = horn, now_ms


def _none_lost(known, plan, now_ms):
    for order in known.due:
        if order.signal != "evacuate":
            continue
        owed = known.window(order) & onward(now_ms)
        for other in known.proved:
            is_newer = other.signal == "evacuate" and known.given(other) > known.given(order)
            if is_newer and other.calls == "quiet" and other not in known.stopped:
                owed &= ~during(known.start(other) - BREAK_MS, known.start(other) + other.length_ms)
            if other is not order and known.is_one_signal(other, order):
                owed &= known.window(other)  # one decision ends with its first press
        for played, start_ms, from_ms, until_ms in plan:
            if played not in known.proved or played.signal != "evacuate":
                continue
            if known.given(played) > known.given(order):
                owed &= ~during(start_ms - BREAK_MS, start_ms) & ~during(from_ms, until_ms)
            elif known.is_one_signal(played, order):
                owed &= ~during(from_ms, until_ms)
        if owed:
            yield NONE_LOST, f"{order.name} is not played throughout"


def _only_what_is_ordered(known, rig, plan, now_ms):
    for played, start_ms, from_ms, until_ms in plan:
        served = {order for order in known.calling if known.is_one_signal(played, order)}
        is_in_phase = played in known.proved and start_ms == known.start(played)
        if not is_in_phase or during(from_ms, until_ms) & ~known.window(played):
            yield NO_FALSE_HORN, f"{played.name} is played unproved, unallowed or out of its time"
        elif not served - known.silenced:
            yield NO_FALSE_HORN, f"{played.name} is played, but does not call this rig"
        elif not served & known.due:
            yield STOPS_EXACTLY, f"{played.name} is played after its stop"
    for order in known.proved - known.stopped:
        if rig.state(order) == "stopped":
            yield STOPS_EXACTLY, f"{order.name} is stopped, but no stop names it"


def _true_report(known, rig, plan, now_ms):
    on = [played for played, _, from_ms, until_ms in plan if from_ms <= now_ms < until_ms]
    waiting = {o for o, end_ms in known.unproved.items() if now_ms < end_ms} - known.stopped
    if on and rig.cab() != "signal":
        yield TRUE_REPORT, "the cab shows no signal while the horn is on"
    for about in (None, *known.heard):
        code, notices = rig.says(about)
        is_for_it = bool(on and about) and known.is_one_signal(on[0], about)
        says_on = code in (status.WAITING, status.SOUNDING)
        if notices & status.NOTICE_OTHER_ORDER:
            is_true = bool(on) and on[0] is not about
        else:
            is_true = not on or (is_for_it and says_on)
        is_planned = about and any(known.is_one_signal(turn[0], about) for turn in plan)
        if not is_true or (says_on and not is_planned):
            yield TRUE_REPORT, f"the report on {about and about.name} is not what the horn does"
        says_waiting = bool(notices & status.NOTICE_UNPROVEN)
        if says_waiting != bool(waiting) or (code == status.UNPROVEN) != (about in waiting):
            yield TRUE_REPORT, "the report is wrong about what waits for a proof"
