"""Takes the signed part of a call through its checks and into the order table."""

from evachorn.protocol.call import NO_ORDER, Call
from evachorn.protocol.message import ANSWER, ORDER, PPS, Message, decode_message
from evachorn.scene.clock_offset import ClockOffset
from evachorn.scene.freshness import Freshness
from evachorn.scene.orders import OrderTable
from evachorn.scene.signed import Signed
from evachorn.scene.trust import Network, Trust
from evachorn.scene.vehicle import Vehicle

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_NOTABLE_SHIFT_US = 500  # planning the relays again is slow; less can wait for the next review
_FUTURE_US = 500_000  # a hold may complete a little before the time that was signed


class Arrival:
    """A call, with how and when it came."""

    def __init__(self, call: Call, network: Network, at_us: int, jittery: bool) -> None:
        self.call = call
        self.network = network
        self.at_us = at_us
        self.jittery = jittery
        self.sample_us = at_us - call.stamp_us  # when its transmitter's time was zero, by this call


class Admission:
    """Checks the signature, then the role's authority, then freshness."""

    def __init__(
        self,
        trust: Trust,
        freshness: Freshness,
        table: OrderTable,
        vehicle: Vehicle,
        uses_gnss_time: bool,
        note: "Callable[[str, str], None]",
        on_answer: "Callable[[ClockOffset, Message, int], None]",
    ) -> None:
        self.refused_ref = NO_ORDER  # the latest message that its officer's role may not give
        self._trust = trust
        self._freshness = freshness
        self._table = table
        self._vehicle = vehicle
        self._uses_gnss_time = uses_gnss_time
        self._note = note
        self._on_answer = on_answer

    def hear(self, arrival: Arrival) -> bool:
        """False, with nothing changed, if the signature is bad. ValueError if it is malformed."""
        call, trust = arrival.call, self._trust
        offset = self.offset_of(arrival)
        message = None
        if call.signed and call.origin[:2] in trust.officers:
            checked = trust.recall(call.origin, call.signed)
            message = checked or decode_message(call.signed)
            if not self._is_worth_a_check(message, arrival, offset):
                message = None
            elif not (checked or trust.check(call.origin, call.signed, message)):
                return False
        if offset:
            zero_us = offset.zero_us
            unasked = bool(call.via) and not call.round
            offset.observe(arrival.sample_us, arrival.at_us, arrival.jittery, unasked)
            if abs(offset.zero_us - zero_us) > _NOTABLE_SHIFT_US:
                self._table.touch()
        if message and message.kind == ANSWER:
            self._take_answer(arrival, message)
        elif message:
            self._take_order_or_stop(arrival, message, offset)
        return True

    def prove_waiting(self, now_us: int) -> None:
        """Tries the clock again on each order that waits: it may have been set since."""
        for order in self._table.orders:
            call, zero_us = order.call, order.offset.zero_us
            is_waiting = not (order.offset.is_proven or self._freshness.answered(call.origin))
            if is_waiting and self._freshness.is_proved_by_clock(
                call.origin, order.message, zero_us, now_us
            ):
                offset = ClockOffset(call.origin, zero_us, now_us, True)
                copy = Signed(order.message, call, offset, order.officer, order.network, now_us)
                self._table.take_copy(order, copy)

    def offset_of(self, arrival: Arrival) -> ClockOffset | None:
        """The known time of the call's transmitter, if the call keeps to it. A proven one first."""
        origin, sample_us, now_us = arrival.call.origin, arrival.sample_us, arrival.at_us
        found = self._freshness.answered(origin)
        if found:
            return found if found.is_current(sample_us, now_us) else None
        for entry in self._table.orders + self._table.stops:
            offset = entry.offset
            if offset.origin == origin and offset.is_current(sample_us, now_us):
                found = found if found and found.is_proven else offset
        return found

    def _is_worth_a_check(
        self, message: Message, arrival: Arrival, offset: ClockOffset | None
    ) -> bool:
        """A signature check is slow, so answers to other rigs and known recordings get none."""
        origin = arrival.call.origin
        if message.kind == ANSWER:
            return self._freshness.asked_at_us(message, arrival.at_us) is not None
        if offset:
            return True
        for entry in self._table.orders + self._table.stops:
            is_no_newer = entry.call.origin == origin and message.at_ms <= entry.message.at_ms
            if is_no_newer and entry.offset.is_proven:
                return False
        return self._freshness.answered(origin) is None

    def _was_misled(self, origin: bytes, message: Message, now_us: int) -> bool:
        """Whether a recording gave this device that origin's time: the message is in its future."""
        for entry in self._table.orders + self._table.stops:
            is_early = entry.offset.local_us(message.at_ms) > now_us + _FUTURE_US
            if entry.call.origin == origin and is_early:
                return True
        return False

    def _take_answer(self, arrival: Arrival, answer: Message) -> None:
        origin, now_us = arrival.call.origin, arrival.at_us
        offset = self._freshness.prove_by_nonce(origin, answer, arrival.sample_us, now_us)
        if offset:
            self._table.take_proof(origin, offset, now_us)
            self._on_answer(offset, answer, now_us)

    def _take_order_or_stop(
        self, arrival: Arrival, message: Message, offset: ClockOffset | None
    ) -> None:
        call, now_us, sample_us = arrival.call, arrival.at_us, arrival.sample_us
        officer = self._trust.officers[call.origin[:2]]
        is_order = message.kind == ORDER
        if not (officer.may_give(message.signal) if is_order else officer.may_stop):
            ref = message.reference(call.origin)
            if ref != self.refused_ref:
                self.refused_ref = ref
                self._note("refused", officer.name)
            return
        if not (offset and offset.is_proven):
            is_proven = self._freshness.is_proved_by_clock(call.origin, message, sample_us, now_us)
            # An unproven order is kept too, since an answer to a nonce may yet prove it.
            if is_proven or not offset:
                offset = ClockOffset(call.origin, sample_us, now_us, is_proven)
            if is_proven and self._was_misled(call.origin, message, now_us):
                self._table.take_proof(call.origin, offset, now_us)
        if self._uses_gnss_time and message.clock == PPS == self._vehicle.clock(now_us):
            offset.refine((message.unix_ms - message.at_ms) * 1000 - self._vehicle.unix_us(0))
        heard = Signed(message, call, offset, officer, arrival.network, now_us)
        known = self._table.find(heard.ref)
        if known:
            self._table.take_copy(known, heard)
            return
        self._table.add(heard, now_us)
        if not is_order:
            self._note("stop", officer.name)
        elif not offset.is_proven:
            self._note("unproven", officer.name)
