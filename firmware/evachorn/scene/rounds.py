"""A device's side of polling: takes each call and report to the routes, forwarder and replies.

Polling fills the status board and fetches nonces. An order's way to a rig needs none of it.
"""

from evachorn.kernel import proof
from evachorn.protocol.call import MAX_HOPS, Call, Round
from evachorn.protocol.fields import number
from evachorn.protocol.message import ANSWER, ORDER
from evachorn.protocol.report import ABOUT_AT, KEY_ID_AT, TO_AT, TOKEN_AT, Report, Statement
from evachorn.protocol.timing import Timing
from evachorn.scene.admission import Arrival
from evachorn.scene.dispatcher import Dispatcher
from evachorn.scene.forwarder import UNASKED, Forwarder
from evachorn.scene.orders import OrderTable
from evachorn.scene.random_source import RandomSource
from evachorn.scene.replies import Replies
from evachorn.scene.routes import Route, Routes
from evachorn.scene.timekeeping import Timekeeping
from evachorn.scene.trust import Network, Trust

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_UNPOLLED_US = 2_500_000
_DOUBT_US = 5_000_000
_FURTHEST_SLOT_US = 8_000_000


class Rounds:
    """Call it with each call that has been admitted, and each report that it wants."""

    def __init__(
        self,
        own_id: int,
        trust: Trust,
        table: OrderTable,
        timekeeping: Timekeeping,
        dispatcher: Dispatcher,
        timing: Timing,
        random: RandomSource,
        describe: "Callable[[Statement, Route, int], None]",
    ) -> None:
        self.routes = Routes(trust)
        self.forwarder = Forwarder(own_id, dispatcher, timing, random)
        self.replies = Replies(own_id, self.forwarder, dispatcher, timing, random, describe)
        self._own_id = own_id
        self._id_bytes = number(own_id, 3)
        self._trust = trust
        self._table = table
        self._timekeeping = timekeeping
        self._dispatcher = dispatcher
        self._timing = timing

    def on_round(self, arrival: Arrival, slots: Round, signal_dbm: int | None) -> int:
        """Plans this device's part. Returns the round's end if it is a new one, and 0 if not."""
        call, now_us, timing = arrival.call, arrival.at_us, self._timing
        offset = proof.answered(self._table.facts, call.origin)
        if offset and not offset.is_current(arrival.sample_us, now_us):
            # A recording, or once the proven boot is silent, a reboot that drew the same origin.
            if now_us - offset.heard_us < _DOUBT_US:
                return 0
            offset = None
        zero_us = offset.zero_us if offset else arrival.sample_us
        until_us = self._reserve(call.origin[:2], slots, zero_us, now_us)
        in_us = zero_us + slots.replies_from_ms() * 1000 - now_us
        is_usable = call.hops < MAX_HOPS and call.via != self._own_id
        if is_usable and in_us <= _FURTHEST_SLOT_US * timing.stretch:
            margin_db = timing.airtime.margin_db(signal_dbm)
            route = self.routes.hear_call(call, slots, arrival.network, margin_db, now_us)
            if route:
                self.forwarder.pass_on_call(call, slots, arrival.network, zero_us)
                wants_proof = offset is None and self._wants_proof(route.key_id, now_us)
                notices = self._table.notices(slots.about, now_us)
                self.replies.on_round(route, slots, zero_us, wants_proof, notices)
        return until_us

    def on_lone_call(self, arrival: Arrival) -> None:
        """A call with no round: an answer, or a copy of an order or a stop."""
        call, message, now_us = arrival.call, arrival.message, arrival.at_us
        if message and message.kind == ANSWER:
            self.forwarder.pass_on_answer(call, arrival.network, arrival.sample_us, now_us)
        if message and not call.via:  # its next call may follow, and a repeat would drown that
            self._dispatcher.reserve_round(now_us, now_us)
        if message and message.kind == ORDER and message.pattern and self._table.traits:
            for fact in self._table.facts.orders:
                if fact.call.signed == call.signed and not fact.offset.is_proven:
                    self._ask_for_proof(arrival, fact.ref)

    def wants_report(self, frame: bytes) -> bool:
        return frame[TO_AT : TO_AT + 3] == self._id_bytes or self.routes.wants_to_overhear(
            frame[KEY_ID_AT:TO_AT], frame[TOKEN_AT:ABOUT_AT]
        )

    def on_report(
        self, report: Report, network: Network, now_us: int, jittery: bool, signal_dbm: int | None
    ) -> None:
        said, routes = report.statement, self.routes
        if report.to == self._own_id:
            route, order = routes.by_key_id.get(report.key_id), self._table.facts.find(said.about)
            if order and said.token == UNASKED:
                route = _way_back(order.call, network)
            if route:
                self.forwarder.pass_on_report(report, route, now_us, jittery)
        elif routes.wants_to_overhear(report.key_id, said.token):
            # If that transmitter is out of earshot, this is the only sign of its round.
            open_until_us = now_us + 1000 * (report.open_in_ms + report.open_for_ms)
            self._dispatcher.reserve_round(open_until_us, now_us)
            if self._own_id not in (report.sender, said.parent) and report.sender_depth < MAX_HOPS:
                route = routes.overhear(report, network, self._timing.airtime.margin_db(signal_dbm))
                if route:
                    self.replies.on_invitation(route, report, now_us)

    def _ask_for_proof(self, arrival: Arrival, about: bytes) -> None:
        """While calls get here directly they fetch the nonce, with far less airtime in a crowd."""
        call = arrival.call

        def is_needed(now_us: int) -> bool:
            route = self.routes.by_key_id.get(call.origin[:2])
            since_us = now_us - _UNPOLLED_US * self._timing.stretch
            is_polled = route and route.depth == 1 and route.heard_us > since_us
            return not is_polled and self._table.awaits_proof(now_us)

        way = _way_back(call, arrival.network)
        self.replies.ask_for_proof(way, about, call.crowd, is_needed, arrival.at_us)

    def _reserve(self, key_id: bytes, slots: Round, zero_us: int, now_us: int) -> int:
        """Keeps the air for a round or a hold. A late copy of the call would stretch that."""
        if not self.routes.is_new_round(key_id, slots.token):
            return 0
        until_us = zero_us + (slots.opens_ms + slots.reserved_ms) * 1000
        if slots.announces_hold():
            self._dispatcher.expect_order(key_id, until_us - self._timing.after_hold_us, now_us)
            return 0
        self._dispatcher.release_order(key_id)
        self._dispatcher.reserve_round(until_us, now_us)
        return until_us

    def _wants_proof(self, key_id: bytes, now_us: int) -> bool:
        """Among many transmitters one shared time will do, unless an order waits."""
        shares_time = self.routes.is_crowded() and self._timekeeping.has_scene_time(now_us)
        is_needed = not shares_time or self._table.awaits_proof(now_us)
        return is_needed and key_id in self._trust.officers


def _way_back(call: Call, network: Network) -> Route:
    """Through the neighbour that a copy of an order came from."""
    route = Route(call.origin[:2], network)
    route.token, route.parent = UNASKED, call.via
    route.depth = call.hops + 1 if call.via else 1
    return route
