"""Adds to the facts, and drops orders and stops when they expire or there is no room."""

from evachorn.kernel.clock_offset import CURRENT_US
from evachorn.kernel.decision import LIVE, ONE_DECISION_US, SUPERSEDED, Decision, Verdict, decide
from evachorn.kernel.facts import Fact, Facts
from evachorn.kernel.proof import proved
from evachorn.protocol import status
from evachorn.protocol.fields import find_item
from evachorn.protocol.message import ORDER

MAX_ORDERS = 8
_MAX_STOPS = 6
_SPENT_BYTES = 128
_DAY_US = 86_400_000_000  # after this, drift has made a clock offset worse than none


def admit(facts: Facts, heard: Fact, now_us: int) -> Fact | None:
    """Call it with each copy that is heard or pressed. Returns the fact, if that is now better."""
    fact = proved(facts, heard, now_us)
    if fact is None or find_item(facts.spent, fact.ref) >= 0:
        return None
    is_order = fact.message.kind == ORDER
    kept = facts.orders if is_order else facts.stops
    for index, old in enumerate(kept):
        if old.ref == fact.ref:
            kept[index] = better = _better(old, fact)
            return None if better is old else better
    if len(kept) >= (MAX_ORDERS if is_order else _MAX_STOPS):
        (_drop_an_order if is_order else _drop_a_stop)(facts, now_us)
    (facts.orders if is_order else facts.stops).append(fact)
    return fact


def take_silence(facts: Facts, now_us: int) -> None:
    """A press of Silence. With no order for this cab it is no fact: the driver meant none."""
    for order in decide(facts, now_us).verdicts:
        if order.is_running(now_us) and not order.is_elsewhere():
            facts.silenced_us = now_us


def review(facts: Facts, now_us: int) -> Decision:
    """Call it when a fact has changed, and at the last decision's `next_us`."""
    for key_id, offset in list(facts.answered.items()):
        if offset.heard_us < now_us - _DAY_US:
            del facts.answered[key_id]
    # The newest first, since it may prove the time of the others.
    for old in sorted(facts.orders + facts.stops, key=lambda fact: -fact.message.at_ms):
        kept = facts.orders if old.message.kind == ORDER else facts.stops
        fact = proved(facts, old, now_us)
        if fact and not _has_expired(fact, now_us):
            kept[kept.index(old)] = fact
        else:
            kept.remove(old)
    decision = decide(facts, now_us)
    for order in decision.verdicts:
        offset = order.fact.offset
        offset.held_until_us = max(offset.held_until_us, order.end_us + CURRENT_US)
    allowed = [order for order in decision.verdicts if order.reason != status.NOT_ALLOWED]
    facts.reasons = {order.ref: order.reason for order in allowed}
    facts.accounts = {ref: facts.accounts[ref] for ref in facts.accounts if decision.find(ref)}
    assert len(facts.orders) <= MAX_ORDERS and len(facts.stops) <= _MAX_STOPS
    return decision


def _better(old: Fact, new: Fact) -> Fact:
    """A copy may bring a checked signature, a proof, a truer time, or an earlier signed start."""
    if old.call.origin != new.call.origin or (old.officer and not new.officer):
        return old
    if new.officer and not old.officer:
        return new
    was, offset = old.offset, new.offset
    is_truer = (not offset.is_proven, offset.zero_us) < (not was.is_proven, was.zero_us)
    signed = new if new.message.start_ms < old.message.start_ms else old
    if signed is old and not is_truer:
        return old
    heard_us = new.heard_us if offset.is_proven and not was.is_proven else old.heard_us
    offset = offset if is_truer else was
    return Fact(signed.call, signed.message, signed.officer, offset, heard_us, old.wait_us)


def _has_expired(fact: Fact, now_us: int) -> bool:
    if fact.offset.is_proven or fact.message.kind != ORDER:
        return fact.heard_us < now_us - _DAY_US
    # A press that joined it would start afresh without it, if the proof came after its end.
    return not fact.given_us() - CURRENT_US < now_us < fact.end_us() + ONE_DECISION_US


def _doubtful_or_all(facts: Facts, kept: list[Fact]) -> list[Fact]:
    """Recordings and refused messages get two places. Beyond that they push out only each other."""
    doubtful = [fact for fact in kept if not (fact.offset.is_proven and facts.allows(fact))]
    return doubtful if len(doubtful) > 1 else kept


def _drop_an_order(facts: Facts, now_us: int) -> None:
    def worth(order: Verdict) -> tuple[bool, bool, bool, bool, bool, int]:
        """Keeps what has time left, is unstopped, evacuates this rig, sounds, leads, is newest."""
        is_running = order.is_running(now_us)
        matters = is_running and order.is_evacuation and order.has_a_claim()
        sounds = order.state == LIVE and order.message.pattern is not None
        leads = is_running and order.leader is order
        return now_us < order.end_us, is_running, matters, sounds, leads, order.given_us

    orders, among = decide(facts, now_us).verdicts, _doubtful_or_all(facts, facts.orders)
    least = min([order for order in orders if order.fact in among], key=worth)
    facts.orders.remove(least.fact)
    for order in orders if least.fact.offset.is_proven else []:
        # Without it, an order that it cut short or led to its end could come back.
        is_cut = order.state == SUPERSEDED and not order.is_evacuation
        if is_cut or (least in (order, order.leader) and now_us >= order.end_us):
            _spend(facts, order.ref)


def _drop_a_stop(facts: Facts, now_us: int) -> None:
    needed = [facts.stop_of(order.ref) for order in facts.orders if now_us < order.end_us()]
    among = _doubtful_or_all(facts, facts.stops)
    least = min(among, key=lambda stop: (stop in needed, stop.given_us()))
    facts.stops.remove(least)
    names = least.message.items if facts.allows(least) else b""
    for at in range(0, len(names), 4):
        if not facts.stop_of(names[at : at + 4]):
            _spend(facts, names[at : at + 4])


def _spend(facts: Facts, ref: bytes) -> None:
    """Drops an order for good, keeping only its reference."""
    facts.spent = (facts.spent + ref)[-_SPENT_BYTES:]
    facts.orders = [order for order in facts.orders if order.ref != ref]
