"""Takes the signed part of a call through its checks and into the book."""

from evachorn.protocol.call import NO_ORDER, Call
from evachorn.protocol.message import ANSWER, GNSS, ORDER, PPS, Message, decode_message
from evachorn.protocol.ticks import Uptime
from evachorn.protocol.timing import Timing
from evachorn.scene.actions import Action, Note, SetClock
from evachorn.scene.book import Book, Entry
from evachorn.scene.chance import Chance
from evachorn.scene.freshness import Freshness
from evachorn.scene.timeline import Timeline
from evachorn.scene.trust import Network, Trust
from evachorn.scene.vehicle import Vehicle

_MAX_ACTIONS = 16
_NOTABLE_SHIFT_US = 500  # planning the relays again is slow; less can wait for the next renewal
_HOP_DELAY_US = 500  # more than one LoRa hop usually makes a stamp late
_PASS_ON_AFTER_US = 2_500_000  # a transmitter repeats at least every second


class Arrival:
    """A call, with how and when it came."""

    def __init__(self, call: Call, network: Network, at_us: int, jittery: bool) -> None:
        self.call = call
        self.network = network
        self.at_us = at_us
        self.jittery = jittery
        self.sample_us = at_us - call.stamp_us


class Listener:
    def __init__(
        self, trust: Trust, vehicle: Vehicle, uptime: Uptime, timing: Timing, chance: Chance
    ) -> None:
        self.book = Book()
        self.freshness = Freshness(vehicle, chance, timing.pace)
        self.actions: list[Action] = []
        self.changed = False  # the book, or a time in it
        self.refused_ref = NO_ORDER
        self.unproven: tuple[Arrival, Message, bytes] | None = None  # a signed order; its ref
        self._trust = trust
        self._vehicle = vehicle
        self._uptime = uptime
        self._timing = timing
        self._chance = chance

    def note(self, event: str, detail: str) -> None:
        if len(self.actions) < _MAX_ACTIONS:
            self.actions.append(Note(event, detail))

    def hear(self, arrival: Arrival) -> bool:
        """False, with nothing changed, if the signature is bad. ValueError if it is malformed."""
        call = arrival.call
        timeline = self.freshness.timelines.get(call.origin)
        recording = bool(timeline and not timeline.is_current(arrival.sample_us, arrival.at_us))
        message = None
        if call.signed and call.origin[:2] in self._trust.officers:
            message = self._trust.recall(call.origin, call.signed)
            if message is None:
                message = decode_message(call.signed)
                if not self._is_worth_a_check(message, recording, arrival.at_us):
                    message = None
                elif not self._trust.check(call.origin, call.signed, message):
                    return False
        if timeline and not recording:
            self._observe(timeline, arrival)
        if message and message.kind == ANSWER:
            self._on_answer(arrival, message)
        elif message and not recording:
            self._on_order_or_stop(arrival, message, timeline)
        return True

    def current_timeline(self, arrival: Arrival) -> Timeline | None:
        timeline = self.freshness.timelines.get(arrival.call.origin)
        if timeline and timeline.is_current(arrival.sample_us, arrival.at_us):
            return timeline
        return None

    def postpone_repeat(self, entry: Entry, now_us: int) -> None:
        entry.repeat_us = now_us + _PASS_ON_AFTER_US * self._timing.pace + self._turn_us(entry)

    def _observe(self, timeline: Timeline, arrival: Arrival) -> None:
        zero_us, sample_us = timeline.zero_us, arrival.sample_us
        if arrival.call.round or not arrival.call.hops:
            timeline.called_us = arrival.at_us
        elif arrival.at_us - timeline.called_us < _PASS_ON_AFTER_US * self._timing.pace:
            return  # its sender has lost the transmitter, and drifted; this device has not
        elif sample_us > zero_us:
            # Rigs that repeat an order to each other would each add their delay as drift.
            sample_us = zero_us if arrival.jittery else max(zero_us, sample_us - _HOP_DELAY_US)
        timeline.observe(sample_us, arrival.at_us, arrival.jittery)
        self.changed = self.changed or abs(timeline.zero_us - zero_us) > _NOTABLE_SHIFT_US

    def _turn_us(self, entry: Entry) -> int:
        """A random wait that grows with the crowd, so that one rig speaks and the rest hear it."""
        window_us = 4 * max(entry.call.crowd, 3) * self._timing.copy_us(len(entry.call.signed) + 24)
        return self._chance.below(window_us)

    def _is_worth_a_check(self, message: Message, recording: bool, now_us: int) -> bool:
        if message.kind == ANSWER:
            return self.freshness.asked_at_us(message, now_us) is not None
        return not recording

    def _on_answer(self, arrival: Arrival, answer: Message) -> None:
        origin, now_us = arrival.call.origin, arrival.at_us
        asked_us = self.freshness.asked_at_us(answer, now_us)
        if asked_us is None:
            return
        timeline = self.freshness.prove_by_nonce(
            origin, answer, asked_us, arrival.sample_us, now_us
        )
        if timeline is None:
            return
        self.changed = True
        for stop in self.book.stops:  # one heard before the proof now has its time
            if stop.timeline is None and stop.call.origin == origin:
                stop.timeline = timeline
                self.book.apply_stops()
        better = answer.clock >= GNSS > self._vehicle.clock(now_us)
        if better and not self.freshness.clock_agrees(timeline, now_us):
            tick = self._uptime.to_tick(timeline.local_us(answer.at_ms))
            self.actions.append(SetClock(tick, answer.unix_ms))
        if self.unproven and self.unproven[0].call.origin == origin:
            waiting, order, _ = self.unproven
            self.unproven = None
            if timeline.is_current(waiting.sample_us, now_us):
                self._on_order_or_stop(waiting, order, timeline)

    def _on_order_or_stop(
        self, arrival: Arrival, message: Message, timeline: Timeline | None
    ) -> None:
        call, now_us = arrival.call, arrival.at_us
        officer = self._trust.officers[call.origin[:2]]
        ref = message.reference(call.origin)
        is_order = message.kind == ORDER
        if not (officer.may_order if is_order else officer.may_stop):
            if ref != self.refused_ref:
                self.refused_ref = ref
                self.note("refused", officer.name)
            return
        timeline = timeline or self.freshness.prove_by_clock(
            call.origin, message, arrival.sample_us, now_us
        )
        if is_order and timeline is None:
            if not self.book.is_stopped(ref):
                if self.unproven is None:
                    self.note("unproven", officer.name)
                self.unproven = (arrival, message, ref)
            return
        wifi_only = not self._timing.airtime.has_lora
        if timeline and wifi_only and message.clock == PPS == self._vehicle.clock(now_us):
            timeline.refine((message.unix_ms - message.at_ms) * 1000 - self._vehicle.unix_us(0))
        entry = Entry(message, call, timeline, officer)
        if not is_order:
            vehicle = self._vehicle
            entry.excuse = message.scope.excludes(vehicle.position(now_us), vehicle.channel)
        self._enter(entry, arrival)

    def _enter(self, heard: Entry, arrival: Arrival) -> None:
        book, now_us = self.book, arrival.at_us
        entry = book.find(heard.ref)
        is_mere_copy = entry and entry.call.signed == heard.call.signed and not entry.stop
        if not (entry and is_mere_copy and entry.timeline is heard.timeline):
            self.changed = True
        if entry is None:
            entry = heard
            entry.network = arrival.network
            if entry.message.kind == ORDER:
                book.add_order(entry, now_us)
                self.note("order", entry.message.signal + " by " + entry.officer.name)
            else:
                book.add_stop(entry)
                self.note("stop", entry.officer.name)
        elif heard.message.start_ms < entry.message.start_ms:
            entry.message, entry.call = heard.message, heard.call
        if heard.timeline and entry.timeline is not heard.timeline:
            entry.timeline = heard.timeline
            book.apply_stops()
        if self.unproven and (self.unproven[2] == entry.ref or book.is_stopped(self.unproven[2])):
            self.unproven = None
        stop = entry.stop
        if stop and stop.repeat_us is not None:  # whoever sent this has missed the stop
            stop.repeat_us = min(stop.repeat_us, now_us + self._turn_us(stop))
        elif entry.timeline:
            self.postpone_repeat(entry, now_us)
            leader = entry.leader
            for order in book.orders:  # a copy also stands for the later orders merged with it
                if leader and order.leader is leader and order not in (entry, leader):
                    self.postpone_repeat(order, now_us)
