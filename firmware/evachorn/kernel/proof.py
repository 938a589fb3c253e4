"""Tells a fresh message from a recording: by its date, or by an answer to a nonce."""

from evachorn.kernel.clock_offset import ClockOffset
from evachorn.kernel.facts import Fact, Facts
from evachorn.protocol.message import ORDER, Message
from evachorn.protocol.pattern import MAX_TOTAL_MS

# Two clocks that are each 10 s out. On a clock that is 10 s slow, a recording passes for 30 s.
CLOCKS_APART_US = 20_000_000
_MAX_ANSWERED = 16


def answered(facts: Facts, origin: bytes) -> ClockOffset | None:
    """The clock offset of that boot of that transmitter, if a nonce has proved it."""
    offset = facts.answered.get(origin[:2])
    return offset if offset and offset.origin == origin else None


def take_answer(
    facts: Facts, origin: bytes, answer: Message, asked_us: int, sample_us: int, now_us: int
) -> ClockOffset | None:
    """Takes a signed answer that quotes the nonce which this device sent at `asked_us`."""
    # The answer was signed after the nonce was sent, which limits how early zero can be.
    floor_us = asked_us - (answer.at_ms + 1) * 1000
    if sample_us < floor_us:
        return None
    offsets = facts.answered
    offset = answered(facts, origin)
    # If the boot is later than was proved before, it is a new one that drew the same origin.
    if not offset or (floor_us > offset.zero_us and not offset.is_current(floor_us, now_us)):
        offset = ClockOffset(origin, sample_us, now_us, True)
    if origin[:2] not in offsets and len(offsets) >= _MAX_ANSWERED:
        del offsets[min(offsets, key=lambda key_id: offsets[key_id].heard_us)]
    offsets[origin[:2]] = offset
    offset.take_answer(answer.at_ms, answer.unix_us_at_zero(), floor_us, sample_us, now_us)
    return offset


def offset_for(facts: Facts, origin: bytes, sample_us: int, now_us: int) -> ClockOffset | None:
    """The known time of a frame's transmitter, if the frame keeps to it. A proven one first."""
    found = answered(facts, origin)
    if found:
        return found if found.is_current(sample_us, now_us) else None
    for fact in facts.orders + facts.stops:
        offset = fact.offset
        if offset.origin == origin and offset.is_current(sample_us, now_us):
            found = found if found and found.is_proven else offset
    return found


def is_recording(
    facts: Facts, origin: bytes, message: Message, sample_us: int, now_us: int
) -> bool:
    """Whether a copy can change nothing, and so is not worth the time of a signature check."""
    truest = _truest(facts, origin, message)
    if truest is None or truest.is_current(sample_us, now_us):
        return False
    if message.kind != ORDER:
        return truest.local_us(message.at_ms + MAX_TOTAL_MS) < now_us
    is_over = truest.local_us(message.start_ms + message.length_ms()) <= now_us
    return is_over or not (
        _is_recent(truest, sample_us) or _is_dated_now(facts, message, sample_us)
    )


def proved(facts: Facts, fact: Fact, now_us: int) -> Fact | None:
    """The fact with whatever proof and truer time are now known. None if it is a recording."""
    origin, message, offset = fact.call.origin, fact.message, fact.offset
    is_old = offset.is_proven and fact.heard_us < now_us - MAX_TOTAL_MS * 1000
    if fact.officer is None or offset.is_own or offset.is_answered or is_old:
        return fact
    sample_us = offset.zero_us
    if not offset.is_proven:
        known = offset_for(facts, origin, sample_us, now_us)
        if known and known.is_proven:
            offset = known
        elif _is_dated_now(facts, message, sample_us):
            offset = ClockOffset(origin, sample_us, now_us, True)
    truest = _truest(facts, origin, message)
    if truest and message.kind == ORDER and not (offset.is_proven or _is_recent(truest, sample_us)):
        return None
    if truest and (truest.is_answered or not offset.is_proven or truest.zero_us < offset.zero_us):
        offset = truest
    if offset is fact.offset:
        return fact
    if offset.is_current(sample_us, now_us):  # the proof may have been slower on its way
        offset.observe(sample_us, now_us, True)
    return fact.timed_by(offset)


def _is_recent(truest: ClockOffset, sample_us: int) -> bool:
    """A late copy is proved as a date would prove it, and then plays by the true time."""
    late_us = sample_us - truest.zero_us
    # An early one has a false stamp, unless only a date proved the time, perhaps a recording's.
    return late_us <= CLOCKS_APART_US and (late_us >= 0 or not truest.is_answered)


def _is_dated_now(facts: Facts, message: Message, sample_us: int) -> bool:
    """Nothing discredits a clock, so two right ones prove an order whatever others they meet."""
    ours, theirs = facts.evidence.unix_us_at_zero, message.unix_us_at_zero()
    if ours is None or theirs is None:
        return False
    return abs(ours + sample_us - theirs) <= CLOCKS_APART_US


def _truest(facts: Facts, origin: bytes, message: Message) -> ClockOffset | None:
    """The proven time to place a message by: a nonce's, or else the earliest that a date gave.

    An older message has no say, or a false stamp on its recording could move a new order.
    """
    truest = answered(facts, origin)
    for fact in [] if truest else facts.orders + facts.stops:
        offset = fact.offset
        has_say = offset.origin == origin and fact.message.at_ms >= message.at_ms
        if has_say and offset.is_proven and (truest is None or offset.zero_us < truest.zero_us):
            truest = offset
    return truest
