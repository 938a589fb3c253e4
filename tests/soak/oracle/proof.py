"""Whether a device could tell that an order was no recording: by its date, or by a nonce."""

from typing import NamedTuple

from tests.soak.oracle.spans import NEVER

_DATES_APART_MS = 20_000
_RELEASE_1_DATES_APART_MS = 2000
_DATE_ERROR_MS = 600
_SURE_NONCE_MS = 4500  # a device need not remember a nonce for longer
_OLDEST_NONCE_MS = 30_000  # an older one would let a recording sound too late
LIVE_MS = 1500  # a frame that is later than one before it by more may be taken for a recording


class Proof(NamedTuple):
    ms: float
    lag_ms: float  # how late the time is that it vouches for
    is_sure: bool  # otherwise the device may take it or leave it
    is_answer: bool = False


def proofs(life, order):
    """Every proof of that order which the device came by."""
    found = [
        Proof(copy.ms, copy.lag_ms, _is_sure_answer(life, order, copy, age_ms), True)
        for copy, age_ms, _ in life.answers[order.boot]
        if age_ms < _OLDEST_NONCE_MS
    ]
    for signed, copies in life.copies.items():
        if signed.boot is order.boot and signed.date_ms is not None:
            found += _by_date(life, signed, copies, signed is order)
    return sorted(found)


def _is_sure_answer(life, order, copy, age_ms):
    """A device need keep only one boot of each transmitter, so another's answer may displace it."""
    copies = life.copies.get(order)
    until_ms = life.has_ms(order) if not copies or is_live(copies[0]) else copies[-1].ms
    is_displaced = any(
        copy.ms < other.ms < until_ms
        for boot, answers in life.answers.items()
        if boot.by is order.by and boot is not order.boot
        for other, _, _ in answers
    )
    # Release 1.0 takes an answer only from the transmitter that it asked.
    is_mistaken = life.device.release == "1.0" and copy not in life.asked_for
    return age_ms < _SURE_NONCE_MS and is_live(copy) and not (is_displaced or is_mistaken)


def is_live(copy):
    return copy.lag_ms < copy.least_lag_ms + LIVE_MS


def _by_date(life, signed, copies, is_own):
    """Another message of the same boot vouches for the same time, and so may prove it too."""
    sure_ms = _RELEASE_1_DATES_APART_MS if life.device.release == "1.0" else _DATES_APART_MS
    clocks = life.clocks
    steps_ms = [
        at_ms
        for (at_ms, date_ms), (_, old_ms) in zip(clocks, [(0, 0), *clocks], strict=False)
        if abs(date_ms - old_ms) > _DATE_ERROR_MS
    ]
    for copy in copies:
        for at_ms in (copy.ms, *(ms for ms in steps_ms if ms > copy.ms)):
            apart_ms = _dates_apart_ms(life, signed, at_ms, copy.lag_ms)
            if apart_ms < _DATES_APART_MS + _DATE_ERROR_MS:
                is_sure = is_own and at_ms == copy.ms and apart_ms < sure_ms - _DATE_ERROR_MS
                is_sure = is_sure and is_live(copy) and not _is_discredited(life, at_ms, sure_ms)
                yield Proof(at_ms, copy.lag_ms, is_sure)
    # A truer frame shows when a late copy was really sent, and its date may then agree.
    for at_ms, lag_ms in life.truer_lags(signed) if is_own else ():
        if _dates_apart_ms(life, signed, at_ms, lag_ms) < _DATES_APART_MS + _DATE_ERROR_MS:
            yield Proof(at_ms, lag_ms, False)


def _dates_apart_ms(life, signed, at_ms, lag_ms):
    date_ms = life.date_ms(at_ms)
    return NEVER if date_ms is None else abs(date_ms + lag_ms - signed.date_ms)


def _is_discredited(life, at_ms, apart_ms):
    """A released device stops believing its clock once an answer has disagreed with it."""
    return life.device.release and any(
        copy.ms <= at_ms
        and answer.date_ms is not None
        and abs(life.date_ms(at_ms) - answer.date_ms) > apart_ms - _DATE_ERROR_MS
        for answers in life.answers.values()
        for copy, _, answer in answers
    )
