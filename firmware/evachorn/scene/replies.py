"""Chooses when this device reports: in its own slot, in an open one, or unasked for a proof."""

from evachorn.protocol.call import Round
from evachorn.protocol.report import Report, Statement
from evachorn.protocol.status import NOTICE_CLOCK
from evachorn.protocol.timing import Timing
from evachorn.scene import version_1
from evachorn.scene.actions import Send
from evachorn.scene.dispatcher import Dispatcher, Outgoing
from evachorn.scene.forwarder import UNASKED_TIMES, Forwarder
from evachorn.scene.random_source import RandomSource
from evachorn.scene.routes import Route

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_FORGOTTEN_US = 40_000_000  # not named for this long: the transmitters have lost this device
_MOST_TRIES = 5  # each is spread over twice as many open slots as the last
_POLLED_WITHIN_US = 1_000_000  # a round usually fetches a nonce sooner than this


class Replies:
    """`describe` fills in each report as its moment comes."""

    def __init__(
        self,
        own_id: int,
        forwarder: Forwarder,
        dispatcher: Dispatcher,
        timing: Timing,
        random: RandomSource,
        describe: "Callable[[Statement, Route, int], None]",
    ) -> None:
        self._own_id = own_id
        self._forwarder = forwarder
        self._dispatcher = dispatcher
        self._timing = timing
        self._random = random
        self._describe = describe
        self._news = 0
        self._named_us = 0

    def add_news(self) -> None:
        """Something has changed that the board should not have to wait for."""
        self._news += 1

    def on_round(
        self, route: Route, slots: Round, zero_us: int, wants_proof: bool, notices: int
    ) -> None:
        """Takes this device's slot, or an open one if it has something to say."""
        from_us, slot_us = zero_us + slots.replies_from_ms() * 1000, slots.slot_ms * 1000
        starts, width, first_open = slots.slots_for(self._own_id)
        open_from_us = from_us + first_open * slot_us
        self._forwarder.open_slots = open_from_us, slots.open_slots * slots.slot_ms
        if starts:
            route.is_known, route.attempts, self._named_us = width > 0, 0, route.heard_us
        if starts and route.depth <= (width or 1):
            spare_us = [open_from_us + self._random.below(slots.open_slots) * slot_us]
            for start in starts[:2]:
                # A circuit board too slow for its slot must still be heard.
                times_us = [from_us + start * slot_us] + (spare_us if slots.open_slots else [])
                self._reply(route, slots.about, times_us)
            return
        is_forgotten = route.heard_us - self._named_us > _FORGOTTEN_US * self._timing.stretch
        has_news = route.told != (self._news, notices)
        if starts or wants_proof or is_forgotten or has_news or not route.is_known:
            self._contend(route, slots.about, slots.slot_ms)

    def on_invitation(self, route: Route, report: Report, now_us: int) -> None:
        """This device missed a call, and a neighbour's report says when the open slots are."""
        self._forwarder.open_slots = now_us + report.open_in_ms * 1000, report.open_for_ms
        self._contend(route, report.statement.about, self._timing.slot_ms)

    def ask_for_proof(
        self,
        route: Route,
        about: bytes,
        crowd: int,
        is_needed: "Callable[[int], bool]",
        now_us: int,
    ) -> None:
        """Sends a nonce back the way that an order came, in case no round gets here."""

        def make(at_us: int) -> Send | None:
            if not is_needed(at_us):
                return None
            send = self._report(route, self._statement(route, about), at_us)
            self._forwarder.send(self._forwarder, send, UNASKED_TIMES - 1, at_us + copy_us)
            self.ask_for_proof(route, about, crowd, is_needed, at_us + wait_us)
            return send

        copy_us, wait_us = self._timing.usual_copy_us, _POLLED_WITHIN_US * self._timing.stretch
        if not self._dispatcher.has(self):
            spread_us = max(crowd, 2) * copy_us
            due_us = now_us + wait_us + self._random.below(spread_us)
            outgoing = Outgoing(self, due_us, make, True).listening(copy_us)
            self._dispatcher.add(outgoing.between_rounds(0, spread_us, due_us + wait_us))

    def _contend(self, route: Route, about: bytes, slot_ms: int) -> None:
        """Takes a random open slot, and less often after tries that went unheard.

        Loss looks the same as a crowd, so the backing off starts again once it is at its most.
        """
        from_us, for_ms = self._forwarder.open_slots
        open_slots = for_ms // slot_ms if slot_ms else 0
        if open_slots:
            window = 1 << route.attempts % _MOST_TRIES
            # Wi-Fi avoids collisions by itself, so there a try that went unheard was only lost.
            is_shared = self._timing.airtime.has_lora
            slot = self._random.below(max(open_slots, window) if is_shared else open_slots)
            if slot < open_slots:
                route.attempts += 1
                self._reply(route, about, [from_us + slot * slot_ms * 1000])

    def _reply(self, route: Route, about: bytes, times_us: list[int]) -> None:
        statement = self._statement(route, about)
        self._dispatcher.add_for_slot(times_us, lambda at_us: self._report(route, statement, at_us))

    def _statement(self, route: Route, about: bytes) -> Statement:
        statement = Statement(self._own_id, route.token, about)
        statement.parent, statement.depth = route.parent, route.depth  # what the slot allows for
        return statement

    def _report(self, route: Route, statement: Statement, now_us: int) -> Send:
        self._describe(statement, route, now_us)
        route.told = self._news, statement.notices & ~NOTICE_CLOCK
        if route.simplifies:
            version_1.simplify(statement)
        sealed = statement.encode(route.key_id, route.network.report_key)
        return self._forwarder.envelop(route, statement.depth, statement.parent, sealed)
