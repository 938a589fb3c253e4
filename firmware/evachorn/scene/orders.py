"""The order table: the orders and stops in hand, and which of them has the horns."""

from evachorn.protocol.fields import find_item
from evachorn.protocol.message import ORDER, Message
from evachorn.scene import order_life as life
from evachorn.scene.clock_offset import ClockOffset
from evachorn.scene.signed import BREAK_US, Signed
from evachorn.scene.vehicle import Vehicle

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

REVIEW_US = 500_000  # while an order runs, a rig may move into its scope or out of it
NEVER_US = 1 << 62
_MAX_ORDERS = 8
_MAX_STOPS = 6
_STOP_LIFE_US = 15_000_000
_UNPROVEN_US = 10_000_000
_CLOCKS_SLACK_US = 50_000  # so that a rig never parts two presses that the transmitter joined
_SOUND_US_PER_M = 2915


class OrderTable:
    """Every device runs the same rules on the same signed times, so all reach one result.

    The order in which messages arrive does not matter: `review` works it out afresh.
    """

    def __init__(self, vehicle: Vehicle, reason_for: "Callable[[Signed, int], int]") -> None:
        self.orders: list[Signed] = []  # the oldest first, as of the last review
        self.stops: list[Signed] = []
        self.review_us = NEVER_US  # when `review` is next needed; 0 after any news
        self._silenced_us = -NEVER_US  # when the cab's switch was last used
        self._vehicle = vehicle
        self._reason_for = reason_for

    def find(self, ref: bytes) -> Signed | None:
        for entry in self.orders + self.stops:
            if entry.ref == ref:
                return entry
        return None

    def is_stopped(self, ref: bytes) -> bool:
        return any(find_item(stop.message.items, ref) >= 0 for stop in self.stops)

    def has(self, states: tuple[str, ...]) -> bool:
        for order in self.orders:  # noqa: SIM110 (a generator is slow on a board)
            if order.state in states:
                return True
        return False

    def calls_further(self, order: Signed) -> bool:
        """Whether it is an evacuation that may call some rig which no later one does."""
        scope = order.message.scope
        for other in self.orders:
            is_later = other.given_us() > order.given_us() and other.offset.is_proven
            if is_later and other.is_evacuation() and other.message.scope.covers(scope):
                return False
        return order.is_evacuation()

    def stop_matters_until_us(self, stop: Signed) -> int:
        """When to give up repeating a stop: once no rig that missed it could still be sounding."""
        # It has a minimum life, for orders that this device never heard. A later stop from the
        # same transmitter ends those too, and so takes that duty over.
        until_us = stop.given_us() + _STOP_LIFE_US
        for other in self.stops + self.orders:
            is_later = other.offset is stop.offset and other.message.at_ms > stop.message.at_ms
            if is_later and (other.message.kind != ORDER or other.is_evacuation()):
                until_us = 0
        return max(until_us, self.stopped_until_us(stop))

    def stopped_until_us(self, stop: Signed) -> int:
        """When the orders in hand that it ends would have finished, or 0."""
        until_us = 0
        for order in self.orders:
            if order.stop is stop:
                until_us = max(until_us, order.end_us())
        return until_us

    def touch(self) -> None:
        """Asks for a review at the next step, because something that the rules read has changed."""
        self.review_us = 0

    def add(self, entry: Signed, now_us: int) -> None:
        message, vehicle = entry.message, self._vehicle
        position = vehicle.position(now_us)
        entries, most = self.orders, _MAX_ORDERS
        if message.kind == ORDER:
            entry.state = life.after(entry.state, life.SEND)
            entry.wait_us = _wait_us(message, position)  # once: a new fix must move no edge
        else:
            entries, most = self.stops, _MAX_STOPS
            entry.reason = message.scope.excludes(position, vehicle.channel, True)
        if len(entries) >= most:
            # Recordings are never proven, so they push out only each other.
            unproven = [old for old in entries if not old.offset.is_proven]
            entries.remove(min(unproven if len(unproven) > 1 else entries, key=_worth))
        entries.append(entry)
        self.touch()

    def take_copy(self, entry: Signed, copy: Signed) -> None:
        """A copy may bring a proof, a truer time, or the earlier start that version 1 signs."""
        old, new = entry.offset, copy.offset
        if not old.is_proven and (new.is_proven or new.zero_us < old.zero_us):
            entry.offset, entry.heard_us = new, copy.heard_us if new.is_proven else entry.heard_us
            self.touch()
        if copy.message.start_ms < entry.message.start_ms:
            entry.message, entry.call = copy.message, copy.call
            self.touch()

    def take_proof(self, origin: bytes, offset: ClockOffset, now_us: int) -> None:
        """That origin's true time is now known. What was waiting and is late is dropped."""
        for entries in (self.orders, self.stops):
            for entry in entries[:]:
                if entry.call.origin == origin:
                    is_current = offset.is_current(entry.offset.zero_us, now_us)
                    if is_current:  # the answer may have come later than the order did
                        offset.observe(entry.offset.zero_us, now_us, True)
                    if is_current or entry.offset.is_proven:
                        entry.offset = offset
                    elif entry.state == life.UNPROVEN and entries is self.orders:
                        entries.remove(entry)
                    self.touch()

    def forget(self, before_us: int) -> None:
        """Drops old entries, whose clock offsets would grow loose enough to admit a recording."""
        for entries in (self.orders, self.stops):
            for entry in entries[:]:
                if entry.heard_us < before_us:
                    entries.remove(entry)

    def silence(self) -> None:
        """Acts on the orders in hand only, so a stuck switch cannot silence the next one."""
        for order in self.orders:
            if order.state in life.ACTIVE or order.state == life.SUPERSEDED:
                order.silenced = True
        self._silenced_us = NEVER_US  # the next review knows the time
        self.touch()

    def review(self, now_us: int) -> None:
        """Moves each order to the state that the rules and the time give it."""
        self._silenced_us = min(self._silenced_us, now_us)
        orders = [order for order in self.orders if not _is_given_up(order, now_us)]
        if len(orders) > 1:
            orders.sort(key=Signed.given_us)
        self.orders = orders
        proven: list[Signed] = []
        running = []
        for order in orders:
            if order.offset.is_proven:
                order.state = life.after(order.state, life.PROVE)
            if order.is_live() or order.is_running(now_us):
                running.append(order)
                order.reason = self._reason_for(order, now_us)
                order.cut_us = None
                _choose_leader(order, proven, self._silenced_us)
                for stop in self.stops:
                    if not order.stop and stop.ends(order):
                        order.stop = stop
            if order.offset.is_proven:
                proven.append(order)
        self.review_us = now_us + REVIEW_US if running else NEVER_US
        for order in running:
            if order in proven:
                order.cut_us = _cut_us(order, proven)
            _move(order, now_us)
            if order.is_live():
                self.review_us = min(self.review_us, order.quiet_from_us())


def _move(order: Signed, now_us: int) -> None:
    """Applies each event that is due. Those that cannot happen in a state do nothing."""
    state = order.state
    if order.cut_us is not None and now_us >= order.cut_us:
        state = life.after(state, life.SUPERSEDE)
    elif now_us < order.end_us():
        state = life.after(state, life.RESUME)
    if now_us >= order.end_us():
        state = life.after(state, life.END)
    elif order.stop:
        state = life.after(state, life.STOP)
    elif now_us >= order.start_us():
        state = life.after(state, life.START)
    order.state = state


def _choose_leader(order: Signed, earlier: list[Signed], silenced_us: int) -> None:
    """Joins it to the signal before it, if the two presses are one decision for this rig."""
    order.leader = order
    if order.message.overrules or not (order.offset.is_proven and order.is_addressed_here()):
        return
    for other in reversed(earlier):
        rivals = other.is_evacuation() or not order.is_evacuation()
        if rivals and other.message.pattern and other.is_addressed_here():
            leader = other.leader
            given_us = order.given_us()
            # A rig that was silenced owes a whole signal to a press that came after the switch.
            may_join = order.silenced or not leader.silenced or given_us < silenced_us
            if may_join and leader.is_one_decision_with(order.message, given_us, _CLOCKS_SLACK_US):
                order.leader = leader
                # Either may have been heard only after the switch.
                leader.silenced = order.silenced = leader.silenced or order.silenced
            return


def _cut_us(order: Signed, proven: list[Signed]) -> int | None:
    """When another order takes the horns from this one, if that is before its end."""
    cut_us = end_us = order.end_us()
    is_later = False
    for other in proven:
        if other is order:
            is_later = True
        elif other.leader is order.leader:
            pass
        elif is_later:
            if other.displaces(order):
                cut_us = min(cut_us, other.start_us() - BREAK_US)
        elif other.is_evacuation() and not order.is_evacuation() and other.displaces(order):
            given_us = order.given_us()
            if given_us < other.quiet_from_us():
                cut_us = min(cut_us, given_us)  # nothing pre-empts an evacuation
    return cut_us if cut_us < end_us else None


def _wait_us(order: Message, position: tuple[int, int] | None) -> int:
    """How long this rig holds back, so that its blasts reach the post with the furthest rig's."""
    distance_m = order.scope.distance_m(position) if order.align_m else -1
    return (order.align_m - distance_m) * _SOUND_US_PER_M if 0 <= distance_m < order.align_m else 0


def _is_given_up(order: Signed, now_us: int) -> bool:
    if order.offset.is_proven or order.stop:
        return False
    return now_us > min(order.offset.heard_us + _UNPROVEN_US, order.end_us())


def _worth(entry: Signed) -> tuple[int, int]:
    """What a full table keeps: live orders, evacuations, first presses, and then the newest."""
    rank = 1 + 2 * entry.is_evacuation() + (entry.leader is entry) if entry.is_live() else 0
    return rank, entry.given_us()
