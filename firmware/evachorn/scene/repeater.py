"""Sends each live order and stop again and again, so that any path to a rig is enough.

1. Its own transmitter sends the first copies, back to back.
2. In the wave that follows, every device that has it contends to repeat it.
3. From then on each does so now and then: a neighbour's repeat is no proof that all have heard.

The random waits grow with the crowd, so the airtime does not. Nothing here needs a poll or a
route, though a rig that the latest round named as a repeater goes first.
"""

from evachorn.kernel.decision import LIVE, SUPERSEDED, UNPROVEN, Verdict
from evachorn.kernel.facts import Fact
from evachorn.protocol import status
from evachorn.protocol.call import CALL_BYTES, MAX_HOPS, Call, Round
from evachorn.protocol.fields import find_item, number
from evachorn.protocol.message import ORDER
from evachorn.protocol.timing import READ_US, Timing
from evachorn.scene import version_1
from evachorn.scene.actions import Send
from evachorn.scene.dispatcher import Dispatcher, Outgoing
from evachorn.scene.orders import OrderTable
from evachorn.scene.random_source import RandomSource
from evachorn.scene.trust import Network

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from evachorn.scene.dispatcher import Maker

    Rounder = Callable[[bytes, int], Send]  # makes a call that carries a message and opens a round

_SENSE_US = 8000  # from one radio deciding to send until another can sense it
_WAVE_COPIES = 2  # and one more from a named repeater
_OFTEN_COPIES = 9  # to twice that: about 0.7 s on the usual LoRa settings
_ROUND_US = 1_100_000
_HASTE_US = 10_000_000  # a transmitter that cannot hear must not fill the air for long
_UNPROVEN_US = 3_000_000  # after the wave
_QUIET_US = 1_500_000  # longer than a running transmitter leaves between its frames
_SMALLEST_CROWD = 5


class Repeater:
    """Keeps one frame waiting in the dispatcher for each order and stop that matters."""

    def __init__(
        self,
        own_id: int,
        networks: list[Network],
        table: OrderTable,
        dispatcher: Dispatcher,
        timing: Timing,
        random: RandomSource,
    ) -> None:
        self.unheard = b""  # its own latest message's reference, until a sign that it arrived
        self._own_id = own_id
        self._networks = networks
        self._table = table
        self._dispatcher = dispatcher
        self._timing = timing
        self._random = random
        self._crowd = 0
        self._place = -1  # its index among the repeaters that the latest round named, or -1

    def take_round(self, call: Call, slots: Round) -> None:
        self._place = find_item(slots.repeaters, number(self._own_id, 3))
        self._crowd = max(call.crowd, self._crowd - 1)  # a transmitter may know only a few rigs

    def is_named(self) -> bool:
        return self._place >= 0

    def give(self, fact: Fact, now_us: int, last: "Rounder | None") -> None:
        """Sends the first copies of this transmitter's own order or stop.

        `last`, if given, makes the last of them.
        """
        self.unheard = fact.ref if fact.message.kind == ORDER or fact.message.items else b""
        self.keep_air_for(fact, now_us)
        self._first_copy(fact, now_us, last)

    def acknowledge(self) -> None:
        """Some rig has this transmitter's latest order, so it need not be sent so often."""
        self.unheard = b""

    def follow(self, now_us: int) -> None:
        """Call it after each review of the order table."""
        for fact in self._table.facts.stops + self._table.facts.orders:
            if self.matters(fact, now_us) and not self._dispatcher.has(fact.ref):
                self._plan(fact, 0, now_us)

    def keep_air_for(self, fact: Fact, now_us: int) -> None:
        """Call it once an order or stop is in hand, so that nothing drowns its first copies."""
        key_id, wave_us = fact.call.origin[:2], self._timing.wave_us
        until_us = self._copies_end_us(fact)
        if now_us < until_us + wave_us:
            self._dispatcher.reserve_order(key_id, fact.given_us(), until_us, wave_us, now_us)

    def matters(self, fact: Fact, now_us: int) -> bool:
        """Whether this device should still be repeating it."""
        if fact.call.hops >= MAX_HOPS:
            return False
        is_allowed = self._table.facts.allows(fact)
        if fact.message.kind != ORDER:
            return is_allowed and now_us < self._stop_matters_until_us(fact)
        order = self._table.decision.find(fact.ref)
        if not (order and order.is_running(now_us) and (is_allowed or fact.is_own())):
            return False
        if order.state == UNPROVEN:  # it may be a recording, but a neighbour may prove its date
            until_us = self._wave_end_us(fact) + _UNPROVEN_US * self._timing.stretch
            if now_us >= until_us or not fact.message.clock:
                return False
        if order.reason == status.OUTSIDE_RADIUS and not self.is_named():
            # It must not travel on to other incidents, but this may be the last device that has it.
            is_quiet = now_us - fact.offset.heard_us > _QUIET_US * self._timing.stretch
            if fact.call.hops or not is_quiet:
                return False
        return order.state != SUPERSEDED or self._is_still_needed(order)

    def _stop_matters_until_us(self, stop: Fact) -> int:
        """Once no rig that missed a stop could still be sounding, it need not be repeated.

        If this device never had the order, a neighbour that sounds it will soon repeat it here.
        """
        until_us = self._wave_end_us(stop)
        for order in self._table.decision.verdicts:
            if order.stop and order.stop.ref == stop.ref:
                until_us = max(until_us, order.end_us)
        return until_us

    def _is_still_needed(self, order: Verdict) -> bool:
        """Whether a superseded order will resume, or is an evacuation that calls further."""
        for other in self._table.decision.verdicts:
            is_later = other.given_us > order.given_us and other.end_us >= order.end_us
            takes_over = is_later and other.is_evacuation and other.state == LIVE
            if takes_over and other.message.scope.covers(order.message.scope):
                return False
        return order.is_evacuation

    def _copy_us(self, fact: Fact) -> int:
        return self._timing.copy_us(CALL_BYTES + len(fact.call.signed))

    def _copies_end_us(self, fact: Fact) -> int:
        copies = fact.message.copies or self._timing.copies(CALL_BYTES + len(fact.call.signed))
        return fact.given_us() + copies * self._copy_us(fact)

    def _wave_end_us(self, fact: Fact) -> int:
        return max(self._copies_end_us(fact), fact.heard_us) + self._timing.wave_us

    def _first_copy(self, fact: Fact, due_us: int, last: "Rounder | None") -> None:
        """It does not listen: whoever could be in the way was asked to keep off."""

        def make(now_us: int) -> Send | None:
            copy_us = self._copy_us(fact)
            if now_us + copy_us + copy_us // 2 < self._copies_end_us(fact):
                self._first_copy(fact, now_us + copy_us, last)
                return self._frame(fact)
            self._plan(fact, _WAVE_COPIES if last else 1, now_us)
            return last(fact.call.signed, now_us) if last else self._frame(fact)

        self._dispatcher.add(Outgoing(fact.ref, due_us, make, True))

    def _plan(self, fact: Fact, sent: int, now_us: int) -> None:
        """Queues this device's next copy, which plans another as it goes. `sent` counts them."""
        crowd = max(fact.call.crowd, self._crowd, _SMALLEST_CROWD)
        in_wave = now_us < self._wave_end_us(fact) and sent < _WAVE_COPIES + self.is_named()

        def make(at_us: int) -> Send | None:
            kept = self._table.facts.find(fact.ref)  # a better copy may have replaced it
            if not (kept and self.matters(kept, at_us)):
                return None
            # If the reason for this copy's haste has passed, it is planned afresh and not sent.
            is_overtaken = (
                at_us >= self._wave_end_us(kept) if in_wave else was_unheard and not self.unheard
            )
            self._plan(kept, sent if is_overtaken else sent + 1, at_us)
            return None if is_overtaken else self._frame(kept, in_wave or was_unheard)

        if fact.ref == self.unheard and now_us > fact.given_us() + _HASTE_US * self._timing.stretch:
            self.unheard = b""
        was_unheard = fact.ref == self.unheard
        turn = self._turn_in_wave if in_wave else self._turn_later
        self._dispatcher.add(turn(fact, make, crowd, sent, now_us))

    def _turn_in_wave(
        self, fact: Fact, make: "Maker", crowd: int, sent: int, now_us: int
    ) -> Outgoing:
        """Named repeaters go in their listed sequence, and the rest after a random wait."""
        copy_us, place = self._copy_us(fact), self._place
        if self.is_named():
            backoff_us = _SENSE_US * (2 + place // 2 + 2 * sent)
            wait_us = copy_us + READ_US + _SENSE_US * (place + 1) if sent else _SENSE_US * place
        else:
            backoff_us = min(copy_us * (crowd + 2) // 7, 7 * copy_us) * (sent + 1)
            wait_us = self._random.below(backoff_us)
            if sent or (fact.message.copies and not fact.call.hops):
                wait_us += 2 * copy_us  # first copies, and named repeaters, go first
        due_us = max(now_us, self._copies_end_us(fact) + READ_US + 2000) + wait_us
        return Outgoing(fact.ref, due_us, make, True).listening(backoff_us)

    def _turn_later(
        self, fact: Fact, make: "Maker", crowd: int, sent: int, now_us: int
    ) -> Outgoing:
        """After the wave its transmitter repeats it often, and the rest less in a crowd."""
        copy_us, stretch, below = self._copy_us(fact), self._timing.stretch, self._random.below
        spread_us, after_us = crowd * copy_us, 3 * copy_us
        patience_us = _ROUND_US * stretch + 2 * spread_us
        if fact.is_own():
            spread_us, after_us, patience_us = copy_us // 2, 0, _ROUND_US * stretch
            wait_us = _OFTEN_COPIES * copy_us + below(_OFTEN_COPIES * copy_us)
            if fact.ref == self.unheard:  # the air may be jammed, and may clear at any moment
                wait_us, patience_us = 3 * copy_us + below(3 * copy_us), 6 * copy_us
        elif sent:
            wait_us = 5 * spread_us + below(3 * spread_us)
        else:
            wait_us = below(2 * spread_us)
        due_us = max(now_us, self._wave_end_us(fact) + after_us) + wait_us
        if fact.is_own():
            due_us = max(now_us + wait_us * (sent >= _WAVE_COPIES), self._wave_end_us(fact))
        outgoing = Outgoing(fact.ref, due_us, make, True).listening(after_us + copy_us // 2)
        return outgoing.between_rounds(after_us, spread_us, due_us + patience_us)

    def _frame(self, fact: Fact, is_pressing: bool = True) -> Send:
        call, is_own = fact.call, fact.is_own()
        own_hops = 0 if is_pressing else version_1.OWN_REPEAT_HOPS
        hops = own_hops if is_own else call.hops + 1
        via, network = 0 if is_own else self._own_id, self._networks[call.network]
        return self._dispatcher.call_frame(network, call, fact.offset.zero_us, hops, via)
