"""Sends each live order and stop again and again, so that any path to a rig is enough.

1. Its own transmitter sends the first copies, back to back.
2. In the wave that follows, every device that has it contends to repeat it.
3. From then on each does so now and then: a neighbour's repeat is no proof that all have heard.

The random waits grow with the crowd, so the airtime does not. Nothing here needs a poll or a
route, though a rig that the latest round named as a repeater goes first and more often.
"""

from evachorn.protocol import status
from evachorn.protocol.call import CALL_BYTES, MAX_HOPS, Call, Round
from evachorn.protocol.fields import find_item, number
from evachorn.protocol.message import ORDER
from evachorn.protocol.timing import READ_US, Timing
from evachorn.scene import order_life as life
from evachorn.scene.actions import Send
from evachorn.scene.dispatcher import Dispatcher, Outgoing
from evachorn.scene.orders import OrderTable
from evachorn.scene.random_source import RandomSource
from evachorn.scene.signed import Signed
from evachorn.scene.trust import Network

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from evachorn.scene.dispatcher import Maker

_SENSE_US = 8000  # from one radio deciding to send until another can sense it
_WAVE_COPIES = 2
_NAMED_WAVE_COPIES = 3
_OFTEN_COPIES = 9  # to twice that: about 0.7 s on the usual LoRa settings
_ROUND_US = 1_100_000
_HASTE_US = 10_000_000  # a transmitter that cannot hear must not fill the air for long
_BLIND_US = 900_000  # the longest gap between rounds while polling is urgent
_UNPROVEN_US = 3_000_000  # after the wave
_QUIET_US = 1_500_000  # longer than a running transmitter leaves between its frames
_SMALLEST_CROWD = 5
_FEW = 12


class Repeater:
    """Keeps one frame waiting in the dispatcher for each order and stop that matters."""

    def __init__(
        self,
        own_id: int,
        own_network: Network,
        table: OrderTable,
        dispatcher: Dispatcher,
        timing: Timing,
        random: RandomSource,
        is_version_1: "Callable[[bytes], bool]",
    ) -> None:
        self.unheard: Signed | None = None  # its own latest, until there is a sign that it arrived
        self._own_id = own_id
        self._own_network = own_network
        self._table = table
        self._dispatcher = dispatcher
        self._timing = timing
        self._random = random
        self._is_version_1 = is_version_1
        self._crowd = 0
        self._hops = 0  # the repeaters that the latest round came through
        self._place = -1  # its index among the repeaters that the latest round named, or -1

    def take_round(self, call: Call, slots: Round) -> None:
        self._place = find_item(slots.relays, number(self._own_id, 3))
        self._crowd, self._hops = call.crowd, call.hops

    def is_named(self) -> bool:
        return self._place >= 0

    def give(self, entry: Signed, now_us: int, last: "Maker | None") -> None:
        """Sends the first copies of this transmitter's own order or stop.

        `last`, if given, makes the last of them: a version 1 repeater needs that one in a round.
        """
        self.unheard = entry if entry.message.kind == ORDER or entry.message.items else None
        self.keep_air_for(entry, now_us)
        self._first_copy(entry, now_us, last)

    def acknowledge(self) -> None:
        """Some rig has this transmitter's latest order, so it need not be sent so often."""
        self.unheard = None

    def follow(self, now_us: int) -> None:
        """Call it after each review of the order table."""
        for entry in self._table.stops + self._table.orders:
            if not self._dispatcher.has(entry) and self.matters(entry, now_us):
                self._plan(entry, 0, now_us)

    def hurry(self, entry: Signed, now_us: int, gives_way: bool = False) -> None:
        """Repeats it soon: a rig that reports to this device, or through it, has not heard it.

        Another transmitter `gives_way` to the order's own, which has overheard the same report.
        """
        if now_us > self._copies_end_us(entry) and self.matters(entry, now_us):
            self._plan(entry, 0, now_us, 5 * _SENSE_US * gives_way)

    def keep_air_for(self, entry: Signed, now_us: int) -> None:
        """Call it once an order or stop is in hand, so that nothing drowns its first copies."""
        key_id = entry.call.origin[:2]
        wave_us = 0 if self._is_version_1(key_id) else self._timing.wave_us
        until_us = self._copies_end_us(entry)
        if now_us < until_us + wave_us:
            self._dispatcher.reserve_order(key_id, entry.given_us(), until_us, wave_us, now_us)

    def matters(self, entry: Signed, now_us: int) -> bool:
        """Whether this device should still be repeating it."""
        if entry.call.hops >= MAX_HOPS:
            return False
        if not entry.offset.is_proven:
            # It may be a recording. A neighbour may yet prove an order by its date, and a stop
            # needs no proof for the orders that it names.
            until_us = self._wave_end_us(entry)
            if entry.message.kind == ORDER:
                until_us = until_us + _UNPROVEN_US * self._timing.pace if entry.message.clock else 0
            if now_us >= max(until_us, self._table.stopped_until_us(entry)):
                return False
        if entry.message.kind != ORDER:
            return now_us < self._table.stop_matters_until_us(entry)
        if entry.reason == status.OUTSIDE_RADIUS and not self.is_named():
            # It must not travel on to other incidents, but this may be the last device that has it.
            is_quiet = now_us - entry.offset.heard_us > _QUIET_US * self._timing.pace
            if entry.call.hops or not is_quiet:
                return False
        if entry.state == life.SUPERSEDED:
            return entry.is_running(now_us) and self._table.calls_further(entry)
        return entry.is_live() or entry.state == life.UNPROVEN

    def _copy_us(self, entry: Signed) -> int:
        return self._timing.copy_us(CALL_BYTES + len(entry.call.signed))

    def _copies_end_us(self, entry: Signed) -> int:
        copies = entry.message.copies or self._timing.copies(CALL_BYTES + len(entry.call.signed))
        return entry.given_us() + copies * self._copy_us(entry)

    def _wave_end_us(self, entry: Signed) -> int:
        return max(self._copies_end_us(entry), entry.heard_us) + self._timing.wave_us

    def _first_copy(self, entry: Signed, due_us: int, last: "Maker | None") -> None:
        """It does not listen: whoever could be in the way was asked to keep off."""

        def make(now_us: int) -> Send | None:
            copy_us = self._copy_us(entry)
            if now_us + copy_us + copy_us // 2 < self._copies_end_us(entry):
                self._first_copy(entry, now_us + copy_us, last)
                return self._frame(entry)
            self._plan(entry, _WAVE_COPIES if last else 1, now_us)
            return last(now_us) if last else self._frame(entry)

        self._dispatcher.add(Outgoing(entry, due_us, make, True))

    def _plan(self, entry: Signed, sent: int, now_us: int, hurry_us: int | None = None) -> None:
        """Queues this device's next copy, which plans another as it goes. `sent` counts them.

        With `hurry_us`, it goes that long after the present round, and ahead of the next.
        """
        # A version 1 transmitter polls at once, and names repeaters to carry its order.
        in_wave = (
            now_us < self._wave_end_us(entry)
            and sent < (_NAMED_WAVE_COPIES if self.is_named() else _WAVE_COPIES)
            and (entry.call.hops > 0 or not self._is_version_1(entry.call.origin[:2]))
        )

        def make(at_us: int) -> Send | None:
            if self._table.find(entry.ref) is not entry or not self.matters(entry, at_us):
                return None
            # If the reason for this copy's haste has passed, it is planned afresh and not sent.
            is_overtaken = (
                at_us >= self._wave_end_us(entry) if in_wave else was_unheard and not self.unheard
            )
            self._plan(entry, sent if is_overtaken else sent + 1, at_us)
            return None if is_overtaken else self._frame(entry, in_wave or was_unheard)

        if entry is self.unheard and now_us > entry.given_us() + _HASTE_US * self._timing.pace:
            self.unheard = None
        was_unheard = entry is self.unheard
        crowd = max(entry.call.crowd, self._crowd, _SMALLEST_CROWD)
        if in_wave:
            outgoing = self._turn_in_wave(entry, make, crowd, sent, now_us)
        elif hurry_us is not None:
            outgoing = Outgoing(entry, now_us, make, True).listening(_SENSE_US)
            outgoing.between_rounds(hurry_us, 3 * _SENSE_US, now_us + _ROUND_US * self._timing.pace)
        else:
            outgoing = self._turn_later(entry, make, crowd, sent, now_us)
        # A round's end has room for a few, so in a crowd only those that matter most use it.
        has_room = entry.network and hurry_us is None and (self.is_named() or crowd <= _FEW)
        if not in_wave and (self._hops or has_room):
            blind_us = _BLIND_US * self._timing.pace if self._hops else 0
            outgoing.in_last_slots(self._hops + 2, self._timing.slot_ms * 1000, blind_us)
        self._dispatcher.add(outgoing)

    def _turn_in_wave(
        self, entry: Signed, make: "Maker", crowd: int, sent: int, now_us: int
    ) -> Outgoing:
        """Named repeaters go in their listed sequence, and the rest after a random wait."""
        copy_us, place = self._copy_us(entry), self._place
        if self.is_named():
            backoff_us = _SENSE_US * (2 + place // 2 + 2 * sent)
            wait_us = copy_us + READ_US + _SENSE_US * (place + 1) if sent else _SENSE_US * place
        else:
            backoff_us = min(copy_us * (crowd + 2) // 7, 7 * copy_us) * (sent + 1)
            wait_us = self._random.below(backoff_us)
            if sent or (entry.message.copies and not entry.call.hops):
                wait_us += 2 * copy_us  # first copies, and named repeaters, go first
        due_us = max(now_us, self._copies_end_us(entry) + READ_US + 2000) + wait_us
        return Outgoing(entry, due_us, make, True).listening(backoff_us)

    def _turn_later(
        self, entry: Signed, make: "Maker", crowd: int, sent: int, now_us: int
    ) -> Outgoing:
        """After the wave its transmitter repeats it most, then named repeaters, then the rest."""
        copy_us, pace, below = self._copy_us(entry), self._timing.pace, self._random.below
        often_us = _OFTEN_COPIES * copy_us + below(_OFTEN_COPIES * copy_us)
        spread_us, after_us = crowd * copy_us, 3 * copy_us
        patience_us = _ROUND_US * pace + 2 * spread_us
        if entry.network is None:
            spread_us, after_us, patience_us = copy_us // 2, 0, _ROUND_US * pace
            wait_us = often_us
            if entry is self.unheard:  # the air may be jammed, and may clear at any moment
                wait_us, patience_us = 3 * copy_us + below(3 * copy_us), 6 * copy_us
        elif self.is_named():
            spread_us, patience_us = 6 * copy_us, 2 * _ROUND_US * pace
            wait_us = 2 * often_us
        elif sent:
            wait_us = 5 * spread_us + below(3 * spread_us)
        else:
            wait_us = below(2 * spread_us)
        # One goes far more often than the rest, so several take little more air than one.
        wait_us *= 1 + 3 * self._ahead_of(entry, now_us)
        due_us = max(now_us, self._wave_end_us(entry) + after_us) + wait_us
        if entry.network is None:
            due_us = max(now_us + wait_us, self._wave_end_us(entry))
        outgoing = Outgoing(entry, due_us, make, True).listening(after_us + copy_us // 2)
        return outgoing.between_rounds(after_us, spread_us, due_us + patience_us)

    def _ahead_of(self, entry: Signed, now_us: int) -> int:
        """How many of its kind outrank it, and call all that it calls.

        Horns outrank a silent order, then the newer, and then the press whose start it has joined.
        No order outranks a stop, since a rig that the order does not call still needs the stop.
        Nor does a newer stop, while an order that this one ends could be sounding.
        """
        if now_us < self._table.stopped_until_us(entry):
            return 0
        count, rank = 0, _rank(entry)
        for other in self._table.orders if entry.message.kind == ORDER else self._table.stops:
            is_ahead = _rank(other) > rank and other.message.scope.covers(entry.message.scope)
            if is_ahead and self.matters(other, now_us):
                count += 1
        return count

    def _frame(self, entry: Signed, is_pressing: bool = True) -> Send:
        call, network = entry.call, entry.network
        # Version 1 keeps off the air after any copy with no hops, and would never get to poll.
        hops = call.hops + 1 if network or not is_pressing else 0
        via = self._own_id if network else 0
        return self._dispatcher.call_frame(
            network or self._own_network, call, entry.offset.zero_us, hops, via
        )


def _rank(entry: Signed) -> tuple[bool, int, bool]:
    return entry.message.pattern is not None, entry.leader.heard_us, entry.leader is entry
