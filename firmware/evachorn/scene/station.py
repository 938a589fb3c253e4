"""The base of both roles: frames and inputs in, actions and a time to wake out.

Three kinds of time meet here. A `_tick` is the wrapping hardware counter, and is used only at a
role's edge. A `_us` is microseconds since this device started. A message's `_ms` is its
transmitter's time since boot, which a `ClockOffset` turns into this device's.
"""

from evachorn.kernel import proof
from evachorn.kernel.clock_offset import ClockOffset
from evachorn.kernel.decision import REVIEW_US
from evachorn.protocol import status
from evachorn.protocol.airtime import Airtime
from evachorn.protocol.call import (
    CALL_BYTES,
    FORMAT_VERSION,
    KIND_CALL,
    KIND_COURIER,
    KIND_MASK,
    KIND_REPORT,
    MAX_FRAME_BYTES,
    TAG_BYTES,
    Round,
    decode_call,
)
from evachorn.protocol.fields import RIG_ID_MASK, number
from evachorn.protocol.message import RTC, Message, decode_message
from evachorn.protocol.report import (
    STATE_AT,
    Report,
    Statement,
)
from evachorn.protocol.ticks import Uptime
from evachorn.protocol.timing import Timing
from evachorn.scene.actions import Action, Note, SetClock
from evachorn.scene.admission import Admission, Arrival
from evachorn.scene.dispatcher import Dispatcher
from evachorn.scene.nonces import Nonces
from evachorn.scene.orders import OrderTable
from evachorn.scene.random_source import RandomSource
from evachorn.scene.repeater import Repeater
from evachorn.scene.rounds import Rounds
from evachorn.scene.routes import Route
from evachorn.scene.timekeeping import Timekeeping
from evachorn.scene.trust import Network, Trust
from evachorn.scene.vehicle import Vehicle

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol

    from evachorn.scene.trust import Signatures

    class Courier(Protocol):
        """Carries the trust list, where the fleet uses one: see scene/courier.py."""

        def hear(self, untagged: bytes, network: Network, now_us: int) -> None: ...
        def step(self, now_us: int, busy: bool) -> int: ...


_LONGEST_SLEEP_US = 60_000_000  # well inside the 8.9 minutes that ticks can span
_REVIEW_TAKES_US = 12_000
_MAX_ACTIONS = 16


class Station:
    """What `Rig` and `Transmitter` share.

    Give it each frame and input, then call `step`, and call `step` again at `wake_tick`. `receive`
    goes no further than the order table, and the horns follow in the next `step`.
    """

    def __init__(
        self, config: "dict[str, Any]", keyring: "Signatures", random_seed: bytes, now_tick: int
    ) -> None:
        self.name: str = config["name"]
        self.wake_tick = now_tick
        self.wants_air = False  # a frame waits, so the next step needs `air_busy`
        self.courier: Courier | None = None
        self._id: int = config["id"]
        if not 0 < self._id <= RIG_ID_MASK:
            raise ValueError("id out of range")
        self._uptime = Uptime(now_tick)
        self._timing = timing = Timing(Airtime(config["radio"]))
        self._random = random = RandomSource(random_seed + number(self._id, 3))
        self._vehicle = vehicle = Vehicle()
        self.trust = trust = Trust(config, keyring)
        self._origin = b""  # a transmitter's
        self._nonces = nonces = Nonces(random, timing.stretch)
        self._table = table = OrderTable(trust, vehicle)
        self._timekeeping = Timekeeping(vehicle, table.facts)
        wifi_only = not timing.airtime.has_lora
        self._admission = Admission(
            trust, nonces, table, vehicle, wifi_only, self._note, self._on_answer
        )
        duty_percent = config["radio"]["duty_percent"]
        self.dispatcher = dispatcher = Dispatcher(self._uptime, timing, random, duty_percent)
        self._repeater = Repeater(self._id, trust.networks, table, dispatcher, timing, random)
        self._rounds = Rounds(
            self._id, trust, table, self._timekeeping, dispatcher, timing, random, self._describe
        )
        self._replies = self._rounds.replies
        self._actions: list[Action] = []
        self._faults = 0

    def set_clock(self, tick: int, unix_ms: int, source: int) -> None:
        at_us = self._uptime.to_us(tick)
        self._timekeeping.take_reading(at_us, unix_ms, source)

    def set_position(self, tick: int, lat_e5: int, lon_e5: int, doubt_m: int = 0) -> None:
        self._vehicle.set_position(self._uptime.to_us(tick), (lat_e5, lon_e5), doubt_m)

    def set_channel(self, channel: int) -> None:
        self._vehicle.set_channel(channel)
        self._table.touch()
        self._replies.add_news()

    def is_busy(self, now_tick: int) -> bool:
        """Whether an order is coming or running, so that slow work must wait."""
        return self._is_busy(self._uptime.at_us(now_tick))

    def is_repeater(self) -> bool:
        """Whether the latest round named this device to pass its calls on."""
        return self._repeater.is_named()

    def wants(self, frame: bytes) -> bool:
        """A quick look at the header: most of the traffic is other rigs' reports."""
        if not CALL_BYTES <= len(frame) <= MAX_FRAME_BYTES or frame[0] != FORMAT_VERSION:
            return False
        kind = frame[1] & KIND_MASK
        if kind == KIND_REPORT:
            return len(frame) > STATE_AT and self._wants_report(frame)
        return kind == KIND_CALL or (kind == KIND_COURIER and self.courier is not None)

    def receive(
        self, frame: bytes, arrival_tick: int, jittery: bool, signal_dbm: int | None = None
    ) -> bool:
        """Returns whether the frame was wanted and its tag was good."""
        if not self.wants(frame):
            return False
        untagged = frame[:-TAG_BYTES]
        network = self.trust.network_of(untagged, frame[-TAG_BYTES:])
        if network is None:
            return False
        kind, at_us = frame[1] & KIND_MASK, self._uptime.at_us(arrival_tick)
        if kind == KIND_CALL:
            arrival = self._read_call(untagged, network, at_us, jittery)
            if arrival:
                self._on_call(arrival, signal_dbm)
        elif kind == KIND_REPORT:
            try:
                report = Report(untagged)
            except ValueError:
                return True
            self._on_report(report, network, at_us, jittery, signal_dbm)
        elif self.courier:
            self.courier.hear(untagged, network, at_us)
        return True

    def step(self, now_tick: int, air_busy: bool = False) -> list[Action]:
        """`air_busy` says that the LoRa chip is receiving a frame at this moment."""
        now_us = self._uptime.to_us(now_tick)
        table, dispatcher = self._table, self.dispatcher
        review_us = table.review_us()
        # A routine review can wait a little, and a slot cannot.
        is_routine = review_us and now_us < review_us + REVIEW_US
        if is_routine and abs(dispatcher.next_us - now_us) < _REVIEW_TAKES_US:
            review_us = max(review_us, dispatcher.next_us + 1, now_us + 1)
        if now_us >= review_us:
            self._review(now_us)
            review_us = table.review_us()
        wake_us = self._decide(now_us, min(review_us, now_us + _LONGEST_SLEEP_US))
        if self.courier:
            wake_us = min(wake_us, self.courier.step(now_us, self._is_busy(now_us)))
        # A step that leaves work undone has spent time, so the clock must be read again.
        if dispatcher.next_us <= now_us < wake_us:
            send = dispatcher.take(now_us, air_busy)
            if send:
                self._actions[:0] = [send] * self._rounds.forwarder.copies
            wake_us = self._after_taking(now_us, wake_us)
        wake_us = max(min(wake_us, dispatcher.next_us), now_us)
        self.wants_air = dispatcher.next_us < wake_us + _REVIEW_TAKES_US
        self.wake_tick = self._uptime.to_tick(wake_us)
        actions, self._actions = self._actions, []
        return actions

    def _decide(self, now_us: int, wake_us: int) -> int:
        """The role's own work. Returns `wake_us`, or sooner."""
        raise NotImplementedError

    def _after_taking(self, now_us: int, wake_us: int) -> int:
        """When to wake after the dispatcher has had its turn."""
        return wake_us

    def _review(self, now_us: int) -> None:
        """Has the kernel decide again, and queues repeats of whatever is now live."""
        table = self._table
        before = table.decision
        table.review(now_us)
        for order in table.decision.verdicts:
            fact, old = order.fact, before.find(order.ref)
            is_news = fact.offset.is_proven and not (old and old.fact.offset.is_proven)
            if is_news and fact.officer and not fact.is_own() and table.facts.allows(fact):
                self._note("order", order.message.signal + " by " + fact.officer.name)
        self._repeater.follow(now_us)

    def _is_busy(self, now_us: int) -> bool:
        if self._table.is_active():
            return True
        return now_us < self.dispatcher.orders_until_us()

    def _note(self, event: str, detail: str) -> None:
        if len(self._actions) < _MAX_ACTIONS:
            self._actions.append(Note(event, detail))

    def _on_answer(self, offset: ClockOffset, answer: Message, now_us: int) -> None:
        # Of two transmitters' equal clocks, one must stay as it is, or they would only swap.
        gives_way = not self._origin or offset.origin < self._origin
        if self._timekeeping.follows(offset, answer, gives_way, now_us):
            self._correct_clock(offset.local_us(answer.at_ms), answer.unix_ms)

    def _correct_clock(self, at_us: int, unix_ms: int) -> None:
        self._vehicle.set_clock(at_us, unix_ms, RTC)
        self._table.touch()
        self._actions.append(SetClock(self._uptime.to_tick(at_us), unix_ms))

    def _describe(self, statement: Statement, route: Route, now_us: int) -> None:
        """Fills in a report as its slot comes."""
        statement.faults, statement.flags = self._faults, status.FLAG_ACCOUNTS
        statement.notices = self._table.notices(statement.about, now_us)
        offset = proof.answered(self._table.facts, route.origin)
        if offset and route.heard_us > offset.heard_us:
            offset = None  # its last call did not keep to the proven time
        wants_proof = self._timekeeping.describe(statement, offset, now_us)
        if route.key_id not in self.trust.officers:
            statement.faults |= status.FAULT_UNKNOWN_KEY
        elif wants_proof or self._table.awaits_proof(now_us):  # whose transmitter may overhear
            statement.nonce = self._nonces.draw(now_us)

    def _read_call(
        self, untagged: bytes, network: Network, at_us: int, jittery: bool
    ) -> Arrival | None:
        """None if it is malformed. No later step may fail on anything that this returns."""
        message = checked = None
        try:
            call = decode_call(untagged)
            if call.signed and call.origin != self._origin:
                checked = self.trust.recall(call.origin, call.signed)
                message = checked or decode_message(call.signed)
        except ValueError:
            return None
        arrival = Arrival(call, message, network, at_us, jittery)
        arrival.is_checked = checked is not None
        return arrival

    def _on_call(self, arrival: Arrival, signal_dbm: int | None) -> None:
        if arrival.message:
            self._timekeeping.overhear(arrival.call.origin, arrival.message)
        if not self._admission.hear(arrival):
            return
        call, slots = arrival.call, arrival.call.round
        if slots:
            until_us = self._rounds.on_round(arrival, slots, signal_dbm)
            if until_us:
                self._repeater.take_round(call, slots)
                offset = proof.answered(self._table.facts, call.origin)
                if offset and offset.is_current(arrival.sample_us, arrival.at_us):
                    self._heard_round(slots, arrival.at_us, until_us)
        else:
            self._rounds.on_lone_call(arrival)
            if arrival.fact:
                self._repeater.keep_air_for(arrival.fact, arrival.at_us)

    def _heard_round(self, slots: Round, now_us: int, until_us: int) -> None:
        """A transmitter whose time is proved has begun a round of polling."""

    def _wants_report(self, frame: bytes) -> bool:
        return self._rounds.wants_report(frame)

    def _on_report(
        self, report: Report, network: Network, now_us: int, jittery: bool, signal_dbm: int | None
    ) -> None:
        self._rounds.on_report(report, network, now_us, jittery, signal_dbm)
