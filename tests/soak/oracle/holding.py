"""What one device knew of one order, moment by moment."""

from typing import NamedTuple

from tests.soak.oracle import scope
from tests.soak.oracle.life import PHASES_APART_MS
from tests.soak.oracle.proof import LIVE_MS, is_live, proofs
from tests.soak.oracle.scope import all_of
from tests.soak.oracle.spans import NEVER, joined

_BORDER_MS = 15  # two events this close together have no sequence
_BRAKE_MS = 30
_NEIGHBOURS_DRIFT_MS = 60  # over the longest signal; a stamp that is no earlier may be false


class Facts(NamedTuple):
    """One order as a device held it. Each `is_` is True, False, or None if it may be either."""

    order: object
    is_proved: bool | None  # and signed within its signer's present rights
    is_here: bool | None
    is_stopped: bool | None
    is_silenced: bool | None
    is_parked: bool | None
    lags_ms: tuple  # (least, most) for each time that it may be going by: live, or a recording's
    starts_ms: tuple  # as signed
    proved_ms: float  # by when it was surely proved
    stopped_ms: float  # when the first stop that names it seems to have been given
    stop_heard_ms: float

    @property
    def given_ms(self):
        """The earliest and the latest that the press may seem to have been."""
        return self.order.ms + self.lags_ms[0][0], self.order.ms + self.lags_ms[-1][1]


def negated(verdict):
    return None if verdict is None else not verdict


class Holding:
    """An order of which a device has received at least one copy."""

    def __init__(self, life, order, stops):
        self.life = life
        self.order = order
        self.copies = life.copies[order]
        self.proofs = proofs(life, order)
        self.first_ms = self.copies[0].ms
        self._lags = life.lags[order.boot] + list(life.truer_lags(order))
        self.proved_ms = max(self.first_ms, _first(one.ms for one in self.proofs))
        self.surely_proved_ms = self._surely_proved_ms()
        held = [(stop, life.has_ms(stop)) for stop in stops if life.has_ms(stop) < NEVER]
        self.stops = [(stop, ms) for stop, ms in held if order.ref in stop.message.items]
        self.other_stops = [one for one in held if one not in self.stops]

    def changes_ms(self):
        """The moments at which `facts` can change."""
        life, order = self.life, self.order
        moments = [self.first_ms, self.proved_ms, self.surely_proved_ms, *life.inputs.silences]
        moments += [ms for _, ms in self.stops + self.other_stops]
        moments += [ms for ms, _ in self._lags + life.brakes]
        kinds = ((p.ms, (round(p.lag_ms), p.is_sure, p.is_answer)) for p in self.proofs)
        moments += _new_values_ms(kinds)
        moments += _new_values_ms((c.ms, (round(c.lag_ms), c.start_ms)) for c in self.copies)
        moments += [ms + life.reaction_ms for ms in moments]
        for one in (order, *(stop for stop, _ in self.stops)):
            moments += one.by.trust_changes_ms
        return moments + scope.changes_ms(life, order)

    def facts(self, at_ms):
        life, order = self.life, self.order
        sure_ms = at_ms - life.reaction_ms  # it has had time to act on what came before this
        lags_ms, is_sure = self._lags_ms(at_ms, sure_ms)
        is_proved = False if at_ms < self.proved_ms else is_sure or None
        is_parked = scope.agreed(not life.is_driving(ms) for ms in (sure_ms - _BRAKE_MS, at_ms))
        return Facts(
            order,
            all_of(is_proved, order.press.is_obeyed(life.device, self.first_ms, at_ms)),
            scope.is_here(life, order, at_ms),
            self._is_stopped(at_ms, sure_ms),
            self._is_silenced(at_ms, sure_ms, lags_ms),
            is_parked,
            lags_ms,
            tuple(sorted({copy.start_ms for copy in self.copies if copy.ms <= at_ms})),
            self.surely_proved_ms,
            _first(
                stop.ms + life.copies[stop][0].lag_ms
                for stop, ms in self.stops
                if ms <= sure_ms and life.copies.get(stop) and stop.press.is_allowed
            ),
            _first(ms for _, ms in self.stops),
        )

    def _surely_proved_ms(self):
        """Release 1.0 keeps only the last copy that waits for proof, and so may need another."""
        life = self.life
        proof_ms = _first_sure_ms(self.proofs)
        live_ms = [c.ms for c in self.copies if is_live(c)]
        if life.device.release == "1.0":
            waiting_ms = [
                copy.ms
                for order, copies in life.copies.items()
                if order.press and not order.press.is_stop
                for until_ms in [min(proof_ms, _first_sure_ms(proofs(life, order)))]
                for copy in copies
                if copy.ms <= until_ms
            ]
            live_ms = [ms for ms in live_ms if ms >= max(waiting_ms, default=0)]
        return max(_first(live_ms), proof_ms)

    def _lags_ms(self, at_ms, sure_ms):
        """The earliest estimate wins, once a proof has vouched for it. Also whether one has."""
        lags = [lag for ms, lag in self._lags if ms <= at_ms]
        own = [copy.lag_ms for copy in self.copies if copy.ms <= at_ms]
        taken = [one for one in self.proofs if one.is_sure and one.ms <= sure_ms]
        sure, release = [one.lag_ms for one in taken], self.life.device.release
        most_ms = max((one.lag_ms for one in self.proofs if one.ms <= at_ms), default=NEVER)
        most_ms = min([most_ms, *sure]) + PHASES_APART_MS
        is_sure = self.surely_proved_ms <= sure_ms and min(sure) < min(lags) + PHASES_APART_MS
        answered = [one.lag_ms for one in self.proofs if one.is_answer and one.ms <= at_ms]
        if release and max([*lags, *answered]) > PHASES_APART_MS:
            return ((min(lags), max(lags)),), False  # a recording can move its time
        if is_sure and release:  # which need not improve on its first estimate
            most_ms = min(most_ms, max(own[0], sure[0]))
        elif is_sure:
            copies = [copy for copy in self.copies if copy.ms <= sure_ms]
            most_ms = min(
                [most_ms, *(c.lag_ms + _NEIGHBOURS_DRIFT_MS * (not c.is_direct) for c in copies)]
            )
        found = [(lag, lag) for lag in lags + own + answered if lag <= max(most_ms, min(lags))]
        return tuple(joined(found, PHASES_APART_MS)), is_sure

    def _is_stopped(self, at_ms, sure_ms):
        device, order, verdicts = self.life.device, self.order, {False}
        for stop, ms in self.stops:
            if ms <= at_ms:
                is_sure = ms <= sure_ms and (not device.release or self._stops_a_release(stop))
                verdicts.add(all_of(is_sure or None, stop.press.is_obeyed(device, ms, at_ms)))
        if device.release:  # which also ends orders that a stop does not name
            for stop, ms in self.other_stops:
                lag_ms = max(lag for _, lag in self.life.lags[stop.boot])
                if ms <= at_ms and order.ms < stop.ms + lag_ms + _BORDER_MS:
                    verdicts.add(None)
        return _any_of(verdicts)

    def _stops_a_release(self, stop):
        """A released rig weighs where a stop was given, and whether it is a recording."""
        life, ms = self.life, self.life.has_ms(stop)
        taken = [one for one in self.proofs if one.ms <= min(ms, self.surely_proved_ms)]
        if life.device.release == "1.0" and any(one.lag_ms > PHASES_APART_MS for one in taken):
            return False  # by a recording's time, the real stop seems to come too early
        return life.copies[stop][0].lag_ms < LIVE_MS and scope.is_here(life, stop, ms) is True

    def _is_silenced(self, at_ms, sure_ms, lags_ms):
        """Silence covers the orders given before it. With no order for this cab it does nothing."""
        life, verdicts = self.life, {False}
        for ms in (one for one in life.inputs.silences if one <= at_ms):
            held_ms = self.surely_proved_ms if life.device.release else self.first_ms
            given_ms = self.order.ms + lags_ms[0][0] - _BORDER_MS, self.order.ms + lags_ms[-1][1]
            if max(held_ms + life.reaction_ms, given_ms[1] + _BORDER_MS) < ms <= sure_ms:
                verdicts.add(scope.is_here(life, self.order, ms) or None)
            held = [one for one in life.copies if one.press and life.has_ms(one) <= ms]
            if life.device.release:  # which also silences an order that joins a silenced one
                may_cover = any(self.order.ms < one.end_ms + LIVE_MS for one in held)
            else:
                seen_ms = ms + life.reaction_ms  # it reads no switch while it checks a signature
                may_cover = given_ms[0] < seen_ms and any(not one.press.is_stop for one in held)
            verdicts.add(None if may_cover else False)
        return _any_of(verdicts)


def _first_sure_ms(found):
    return _first(one.ms for one in found if one.is_sure)


def _any_of(verdicts):
    return True if True in verdicts else None if None in verdicts else False


def _first(moments_ms):
    return min(moments_ms, default=NEVER)


def _new_values_ms(pairs):
    return list({value: ms for ms, value in reversed(list(pairs))}.values())
