"""Checks the signed part of a call, and hands it to the kernel as a fact."""

from evachorn.kernel import proof
from evachorn.kernel.clock_offset import ClockOffset
from evachorn.kernel.facts import Fact
from evachorn.protocol.call import Call
from evachorn.protocol.message import ANSWER, ORDER, PPS, Message
from evachorn.scene.nonces import Nonces
from evachorn.scene.orders import OrderTable
from evachorn.scene.trust import Network, Trust
from evachorn.scene.vehicle import Vehicle

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_NOTABLE_SHIFT_US = 500  # planning the relays again is slow; less can wait for the next review


class Arrival:
    """A call, with its message if it has one, and how and when it came."""

    def __init__(
        self, call: Call, message: Message | None, network: Network, at_us: int, jittery: bool
    ) -> None:
        self.call = call
        self.message = message
        self.network = network
        self.at_us = at_us
        self.jittery = jittery
        self.sample_us = at_us - call.stamp_us  # when its transmitter's time was zero, by this call
        self.is_checked = False  # a copy of its message has already passed the signature check
        self.fact: Fact | None = None  # what it brought or proved, once it has been admitted


class Admission:
    """The signature is checked here. Rights and freshness are the kernel's to judge."""

    def __init__(
        self,
        trust: Trust,
        nonces: Nonces,
        table: OrderTable,
        vehicle: Vehicle,
        uses_gnss_time: bool,
        note: "Callable[[str, str], None]",
        on_answer: "Callable[[ClockOffset, Message, int], None]",
    ) -> None:
        self._trust = trust
        self._nonces = nonces
        self._table = table
        self._vehicle = vehicle
        self._uses_gnss_time = uses_gnss_time
        self._note = note
        self._on_answer = on_answer

    def hear(self, arrival: Arrival) -> bool:
        """False, with nothing changed, if the signature is bad."""
        call, trust, message = arrival.call, self._trust, arrival.message
        if not (message and self._is_worth_a_check(message, arrival)):
            message = None
        elif call.origin[:2] in trust.officers and not (
            arrival.is_checked or trust.check(call.origin, call.signed, message)
        ):
            return False
        offset = proof.offset_for(self._table.facts, call.origin, arrival.sample_us, arrival.at_us)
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

    def _is_worth_a_check(self, message: Message, arrival: Arrival) -> bool:
        """A signature check is slow, so answers to other rigs and known recordings get none."""
        origin, now_us = arrival.call.origin, arrival.at_us
        if origin[:2] not in self._trust.officers:
            # Rigs may still trust that key, so a transmitter keeps the order for a stop to name.
            return message.kind == ORDER and self._table.traits is None
        if message.kind == ANSWER:
            return self._nonces.asked_at_us(message, now_us) is not None
        facts = self._table.look(now_us)
        return not proof.is_recording(facts, origin, message, arrival.sample_us, now_us)

    def _take_answer(self, arrival: Arrival, answer: Message) -> None:
        facts, origin, now_us = self._table.facts, arrival.call.origin, arrival.at_us
        asked_us = self._nonces.asked_at_us(answer, now_us)
        assert asked_us is not None
        offset = proof.take_answer(facts, origin, answer, asked_us, arrival.sample_us, now_us)
        if offset:
            self._table.touch()
            self._on_answer(offset, answer, now_us)

    def _take_order_or_stop(
        self, arrival: Arrival, message: Message, offset: ClockOffset | None
    ) -> None:
        heard, now_us, facts = arrival.call, arrival.at_us, self._table.facts
        call = Call(heard.origin, heard.crowd, heard.signed, None)  # for passing it on
        call.hops, call.via = heard.hops, heard.via
        call.network = self._trust.networks.index(arrival.network)
        officer = self._trust.officers.get(call.origin[:2])
        offset = offset or ClockOffset(call.origin, arrival.sample_us, now_us, False)
        copy = Fact(call, message, officer, offset, now_us, facts.evidence.wait_us(message))
        is_new = facts.find(copy.ref) is None
        kept = self._table.admit(copy, now_us)
        if self._uses_gnss_time and message.clock == PPS == self._vehicle.clock(now_us):
            zero_us = (message.unix_ms - message.at_ms) * 1000 - self._vehicle.unix_us(0)
            (kept.offset if kept else offset).refine(zero_us)
        if not (kept and officer):
            return
        arrival.fact = kept if kept.heard_us == now_us else None
        if is_new and not facts.allows(kept):
            self._note("refused", officer.name)
        elif is_new and message.kind != ORDER:
            self._note("stop", officer.name)
        elif is_new and not kept.offset.is_proven:
            self._note("unproven", officer.name)
