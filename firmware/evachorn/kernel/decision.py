"""The one decision: from the facts and the time, what the horns and the cab should do."""

from evachorn.kernel.facts import Fact, Facts
from evachorn.protocol import status
from evachorn.protocol.message import EVACUATE, Message
from evachorn.protocol.pattern import Pattern
from evachorn.protocol.ticks import NEVER_US

UNPROVEN = "waiting for proof"  # well signed, but it may be a recording
LIVE = "live"  # about to start, or running, whether or not it calls this rig
SUPERSEDED = "superseded"  # another order has the horns
STOPPED = "stopped"
ENDED = "ended"

BREAK_US = 500_000  # before a signal that follows another, so that crews hear it begin
REVIEW_US = 500_000  # while an order runs, a rig may move into its scope or out of it
ONE_DECISION_US = 5_000_000
_ELSEWHERE = status.OUTSIDE_RADIUS, status.OTHER_CHANNEL, status.OTHER_DIVISION, status.NOT_ALLOWED
_SAME_START_US = 100_000  # on Wi-Fi, each device that passes a start on makes it later
_SLACK_US = 50_000  # so that a rig never parts two presses that the transmitter joined


class Verdict:
    """What one order comes to on this device, at one moment."""

    def __init__(self, fact: Fact, facts: Facts, now_us: int) -> None:
        self.fact = fact
        self.ref = fact.ref
        self.message = message = fact.message
        self.is_evacuation = message.signal == EVACUATE
        self.given_us = fact.given_us()
        self.start_us = fact.start_us()
        self.end_us = fact.end_us()
        self.stop = facts.stop_of(fact.ref)
        self.is_silenced = min(self.given_us, fact.heard_us) <= facts.silenced_us
        self.reason = _reason(self, facts, now_us)  # 0 if it calls this rig
        self.leader = self  # the first of the presses that are one decision with it
        self.spans: list[tuple[int, int]] = []  # the parts of it that nothing outranks
        self.state = STOPPED if self.stop else UNPROVEN if now_us < self.end_us else ENDED

    def is_running(self, now_us: int) -> bool:
        """Whether it is unstopped and has time left, even if another order has the horns."""
        return not self.stop and now_us < self.end_us

    def over_us(self) -> int:
        """When it was stopped, or else its end."""
        return min(self.end_us, self.stop.given_us()) if self.stop else self.end_us

    def is_addressed_here(self) -> bool:
        """Whether it calls this rig. Driving does not count against it, since the rig may park."""
        return self.reason in (0, status.DRIVING)

    def has_a_claim(self) -> bool:
        """Whether it has a say in this rig's horn: it calls the rig, or names it quiet."""
        return self.reason in (0, status.DRIVING, status.KEPT_QUIET)

    def is_elsewhere(self) -> bool:
        """Whether it is no concern of this cab: not for this place, or not allowed."""
        return self.reason in _ELSEWHERE


class Turn:
    """A stretch of time in which this rig plays one signal, in phase with its start."""

    def __init__(self, leader: Verdict, pattern: Pattern, span: tuple[int, int]) -> None:
        self.ref = leader.ref
        self.pattern = pattern
        self.start_us = leader.start_us
        self.from_us, self.until_us = span


class Decision:
    """`verdicts` has every order, the oldest first. `turns` is the plan for the relays."""

    def __init__(self, verdicts: list[Verdict], turns: list[Turn], now_us: int) -> None:
        self.verdicts = verdicts
        self.turns = turns
        self.made_us = now_us
        self.next_us = NEVER_US  # when to decide again, if no fact changes
        for order in verdicts:
            if now_us < order.end_us:
                after_us = max(now_us, order.start_us)  # its start changes no state
                edges = [at_us for span in order.spans for at_us in span if at_us > after_us]
                self.next_us = min([self.next_us, now_us + REVIEW_US, order.end_us] + edges)

    def find(self, ref: bytes) -> Verdict | None:
        for order in self.verdicts:
            if order.ref == ref:
                return order
        return None


def decide(facts: Facts, now_us: int) -> Decision:
    """Changes nothing. It ranks orders by their signed times, and never by when they arrived."""
    verdicts = [Verdict(fact, facts, now_us) for fact in facts.orders]
    verdicts.sort(key=lambda order: (order.given_us, order.ref))
    proven = [order for order in verdicts if order.fact.offset.is_proven]
    for index, order in enumerate(proven):
        _join(order, proven[:index])
    turns: list[Turn] = []
    playing: list[Verdict] = []
    for order in proven:
        order.spans = _spans(order, proven)
        order.state = _state(order, now_us)
        pattern, leader = order.message.pattern, order.leader
        if pattern and not (order.stop or order.reason or order.is_silenced or leader in playing):
            playing.append(leader)
            turns += [Turn(leader, pattern, span) for span in order.spans if span[1] > now_us]
    turns.sort(key=lambda turn: turn.from_us)
    assert all(turns[at - 1].until_us <= turns[at].from_us for at in range(1, len(turns)))
    return Decision(verdicts, turns, now_us)


def is_one_decision(first: Verdict, later: Message, given_us: int, slack_us: int = 0) -> bool:
    """Whether a later press asks for no more than the first one's signal."""
    pattern, again = first.message.pattern, later.pattern
    if not (pattern and again and pattern.code == again.code) or later.begins_again:
        return False
    if first.message.signal != later.signal or first.over_us() <= given_us:
        return False
    start_us = given_us + (later.start_ms - later.at_ms) * 1000
    if abs(start_us + first.fact.wait_us - first.start_us) < _SAME_START_US:
        return True  # it states the first one's start, so its transmitter means it to join
    window_us = min(ONE_DECISION_US, pattern.length_ms * 1000 // 3)
    return given_us - first.given_us <= window_us + slack_us


def _reason(order: Verdict, facts: Facts, now_us: int) -> int:
    """The status code for why an order is not for this device, or 0."""
    fact, last = order.fact, facts.reasons.get(order.ref)
    is_allowed = facts.allows(fact)
    if last is not None and (now_us >= order.end_us or (order.stop and is_allowed)):
        return last  # neither driving off nor a revocation changes what has already happened
    if not is_allowed:
        return status.NOT_ALLOWED
    return 0 if fact.is_own() else facts.evidence.reason_for_silence(fact.message, last == 0)


def _join(order: Verdict, earlier: list[Verdict]) -> None:
    """Gives it the start of the signal before it, if the two presses are one decision here."""
    for other in reversed(earlier):
        is_rival = other.is_evacuation or not order.is_evacuation
        if is_rival and other.message.pattern and other.has_a_claim():
            leader = other.leader
            calls_alike = order.is_addressed_here() and other.is_addressed_here()
            # A rig that was silenced owes a whole signal to a press that came after the switch.
            may_join = calls_alike and order.is_silenced == leader.is_silenced
            if may_join and is_one_decision(leader, order.message, order.given_us, _SLACK_US):
                order.leader, order.start_us, order.end_us = leader, leader.start_us, leader.end_us
            return


def _spans(order: Verdict, proven: list[Verdict]) -> list[tuple[int, int]]:
    """Its time, less each stretch from the break before a higher order to that order's end.

    Only an evacuation comes back after such a stretch.
    """
    spans = [(order.start_us, order.end_us)]
    from_us, is_newer = min(order.given_us, order.start_us), False
    for other in proven:
        is_newer = is_newer or other is order
        meets = from_us < other.end_us and other.leader is not order.leader
        if meets and _outranks(other, order, is_newer) and from_us < other.over_us():
            cut_us = other.start_us - BREAK_US
            # A rig that holds its blasts back ends late, which must not cost it the next signal.
            came_after = order.given_us >= other.end_us - other.leader.fact.wait_us
            back_us = other.end_us if order.is_evacuation or came_after else NEVER_US
            parts = [((a, min(b, cut_us)), (max(a, back_us), b)) for a, b in spans]
            spans = [span for pair in parts for span in pair if span[0] < span[1]]
    return spans


def _outranks(other: Verdict, order: Verdict, is_newer: bool) -> bool:
    """Whether the other takes the horns, or the cab's alert, from the order."""
    if other.is_evacuation != order.is_evacuation:
        # An evacuation at this incident ends other signals even on rigs that it does not call.
        return other.is_evacuation and not other.is_elsewhere()
    if not (is_newer and other.has_a_claim()) or (other.stop and other.is_evacuation):
        return False
    theirs, ours = other.message, order.message
    if theirs.pattern or ours.pattern:
        return bool(theirs.pattern and ours.pattern)
    return theirs.signal == ours.signal and theirs.scope.division == ours.scope.division


def _state(order: Verdict, now_us: int) -> str:
    if order.stop and min(now_us, order.stop.given_us()) < order.end_us:
        return STOPPED
    for from_us, until_us in order.spans:
        if now_us < until_us:
            return LIVE if from_us <= max(now_us, order.start_us) else SUPERSEDED
    return ENDED if order.spans and order.spans[-1][1] == order.end_us else SUPERSEDED
