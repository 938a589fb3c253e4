"""An order or a stop as a device keeps it, and the rules for when two of them meet."""

from evachorn.protocol import status
from evachorn.protocol.call import Call
from evachorn.protocol.fields import find_item
from evachorn.protocol.message import EVACUATE, HOLD_MS, Message
from evachorn.protocol.scope import Scope
from evachorn.scene import order_life as life
from evachorn.scene.clock_offset import ClockOffset
from evachorn.scene.trust import Network, Officer

BREAK_US = 500_000  # before a signal that follows another, so that crews hear it begin
_ONE_DECISION_US = 5_000_000
_SAME_START_US = 10_000
_LEAD_US = 500_000  # an order that nobody had heard of was not running until it sounded
_COMMAND = "command"


class Signed:
    """A message whose signature and authority are good. Only the order table changes one.

    The fields from `state` on are an order's; a stop leaves all but `reason` alone.
    """

    def __init__(
        self,
        message: Message,
        call: Call,
        offset: ClockOffset,
        officer: Officer,
        network: Network | None,
        heard_us: int,
    ) -> None:
        self.message = message
        self.call = Call(call.origin, call.crowd, call.signed, None)  # for passing it on
        self.call.hops = call.hops
        self.ref = message.reference(call.origin)
        self.offset = offset
        self.officer = officer
        self.network = network  # None for this device's own
        self.heard_us = heard_us  # when it was pressed here, first heard, or proved by a copy
        self.state = life.UNPROVEN if network else life.HELD
        self.reason = 0  # the status code for why it is not for this device
        self.leader = self  # the first of the presses that are one decision with it
        self.stop: Signed | None = None  # the stop that ends it
        self.cut_us: int | None = None  # when another order takes the horns
        self.wait_us = 0  # with `align_m`, a near rig waits for the sound of further ones
        self.silenced = False  # in this cab

    def given_us(self) -> int:
        """When the hold on the button was complete, in this device's time."""
        return self.offset.local_us(self.message.at_ms)

    def start_us(self) -> int:
        """When its signal starts here. An order that has joined another takes that one's start."""
        leader = self.leader
        return leader.offset.local_us(leader.message.start_ms) + leader.wait_us

    def end_us(self) -> int:
        return self.start_us() + self.message.length_ms() * 1000

    def is_live(self) -> bool:
        return self.state in life.LIVE

    def is_running(self, now_us: int) -> bool:
        """Whether some rig could be sounding it, if only one that has missed a later order."""
        return self.state not in (life.STOPPED, life.ENDED) and now_us < self.end_us()

    def is_evacuation(self) -> bool:
        return self.message.signal == EVACUATE

    def is_addressed_here(self) -> bool:
        """Whether it calls this rig. Driving does not count against it, since the rig may park."""
        return self.reason in (0, status.DRIVING)

    def quiet_from_us(self) -> int:
        """When its horns fall silent."""
        end_us = self.end_us() if self.cut_us is None else min(self.end_us(), self.cut_us)
        return min(end_us, self.stop.given_us()) if self.stop else end_us

    def missed_by(self, state: int) -> "Signed | None":
        """What a rig that reports this state for the order has not heard: it, or its stop."""
        if self.stop and state in (status.WAITING, status.SOUNDING):
            return self.stop
        return None if state else self

    def is_one_decision_with(self, later: Message, given_us: int, slack_us: int = 0) -> bool:
        """Whether a later press asks for no more than this order's signal."""
        mine, theirs = self.message.pattern, later.pattern
        if not (mine and theirs and mine.code == theirs.code):
            return False
        if self.message.signal != later.signal or self.quiet_from_us() <= given_us:
            return False
        start_us = given_us + (later.start_ms - later.at_ms) * 1000
        if abs(start_us + self.wait_us - self.start_us()) < _SAME_START_US:
            return True  # version 1 borrows the running order's start, however late
        window_us = min(_ONE_DECISION_US, mine.length_ms * 1000 // 3)
        return given_us - self.given_us() <= window_us + slack_us

    def displaces(self, earlier: "Signed") -> bool:
        """Whether this later order takes the horns, or the cab's alert, from the earlier one."""
        if self.is_evacuation() != earlier.is_evacuation():
            # An evacuation at this incident ends other signals even on rigs that it does not call.
            return self.is_evacuation() and not self.is_elsewhere()
        if self.stop and self.is_evacuation():
            return False  # that stop may not have been meant for the earlier evacuation
        if not (self.is_addressed_here() or self.reason == status.KEPT_QUIET):
            return False
        mine, theirs = self.message, earlier.message
        if mine.pattern or theirs.pattern:
            return bool(mine.pattern and theirs.pattern)
        return mine.signal == theirs.signal and mine.scope.division == theirs.scope.division

    def belongs_to_another_commander(self, key_id: bytes, scope: Scope) -> bool:
        """Whether a stop from that transmitter and place spares it, unless the stop names it."""
        if not self.is_evacuation() or self.officer.role != _COMMAND:
            return False
        is_one_incident = scope.is_one_incident_with(self.message.place())
        return self.call.origin[:2] != key_id and not is_one_incident

    def ends(self, order: "Signed") -> bool:
        """Whether this stop ends the order."""
        key_id, here, there = self.call.origin[:2], self.message.scope, order.message.place()
        is_own = order.call.origin[:2] == key_id
        if self.reason and not (is_own or here.is_one_incident_with(there)):
            return False  # it was given at another incident
        if find_item(self.message.items, order.ref) >= 0:
            return True  # which needs no proof: a recording cannot name a newer order
        # A fresh stop also ends orders that it does not name, since its transmitter may never
        # have heard them, or may have restarted since.
        if not (self.offset.is_proven and order.offset.is_proven):
            return False
        began_us = self.given_us() - (self.message.held_ms or HOLD_MS) * 1000
        if order.given_us() + _LEAD_US > began_us or self.given_us() >= order.end_us():
            return False
        if order.belongs_to_another_commander(key_id, here):
            return False
        return is_own or not here.excludes(there.position, there.channel, True)

    def is_elsewhere(self) -> bool:
        """Whether the order is no concern of this cab: not for this place, or not allowed."""
        reason = self.reason
        return status.OUTSIDE_RADIUS <= reason <= status.OTHER_DIVISION or (
            reason == status.NOT_ALLOWED
        )
