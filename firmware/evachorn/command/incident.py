"""The orders at this transmitter's own incident, and which of them its board follows."""

from binascii import hexlify

from evachorn.command.board import Board
from evachorn.kernel.decision import LIVE, STOPPED, UNPROVEN, Verdict
from evachorn.kernel.facts import Fact
from evachorn.protocol import status
from evachorn.protocol.call import NO_ORDER
from evachorn.protocol.message import Message
from evachorn.protocol.scope import Scope
from evachorn.protocol.ticks import NEVER_US
from evachorn.protocol.timing import SIGN_US
from evachorn.scene import version_1
from evachorn.scene.orders import OrderTable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SECOND_HOLD_US = 20_000_000
_RELEASE_US = 100_000  # slack between one hold's end and the next one's beginning
_UNHEARD_AFTER_US = 3_000_000
_ALARM_LASTS_US = 60_000_000  # after the signal's end
_PROMPT_US = 600_000  # after an order's start: a sign of it that comes later may mean a late join
_COMMAND = "command"


class Incident:
    """The officer's view of the kernel's decision: what to watch, what a stop names, the alarm.

    `watched` is the order that the status board is about. The alarm is for an evacuation from this
    transmitter that no rig is known to have sounded.
    """

    def __init__(self, table: OrderTable, board: Board, key_id: bytes, stretch: int) -> None:
        self.watched: Verdict | None = None
        self._table = table
        self._board = board
        self._key_id = key_id
        self._stretch = stretch
        self._summary: list[tuple[bytes, str, bool, bool]] = []
        self._spared_us: dict[bytes, int] = {}  # when the officer was told of each order
        self._echoed = b""  # its own order, promptly repeated by a rig
        self._is_answered = False  # the watched order needs no alarm

    def here(self) -> list[Verdict]:
        """The proven orders that no evidence puts at another incident, the oldest first."""
        return [order for order in self._table.decision.verdicts if _is_here(order)]

    def may_be_sounding(self, new: Message) -> list[Verdict]:
        """The orders for horns that a new one may cut short, the oldest first.

        Rigs may have proved one that this transmitter cannot, or trust a key that it does not.
        And a rig with no channel or no fix obeys two incidents.
        """
        found = []
        for old in self._table.decision.verdicts:
            is_shared = old.reason and old.end_us > new.at_ms * 1000
            if old.reason == status.NOT_ALLOWED:
                is_shared = is_shared and self._board.has_other_horn()
            is_shared = is_shared and any(self._board.calls(new, old.message))
            if old.message.pattern and (is_shared or not old.reason):
                found.append(old)
        return found

    def follow(self, now_us: int) -> bool:
        """Returns whether what `describe` says of any order has changed since the last call."""
        here, old_ref = self.here(), self.watched.ref if self.watched else NO_ORDER
        old = self._table.decision.find(old_ref)
        new = max(here, key=_priority_on_board) if here else None
        is_older = new and old and old in here and old.fact.heard_us >= new.fact.heard_us
        if new and is_older and not (new.state == LIVE and new.message.pattern):
            new = old
        ref = new.ref if new else NO_ORDER
        same = ref == old_ref or bool(old and new and _is_one_signal(old, new))
        self.watched, self._is_answered = new, same and self._is_answered
        summary = [
            (o.ref, _state(o), self._is_spared(o, now_us), self._is_unheard(o, now_us))
            for o in self._listed(now_us)
        ]
        if summary == self._summary and ref == old_ref:
            return False
        self._summary = summary
        self._board.watch(ref, bool(new and new.state == LIVE), same, now_us // 1000)
        if new:
            untold = version_1.shortfall(new, here)
            self._board.explain(new.state == STOPPED, untold, _is_overtaken(new, here))
        return True

    def next_change_us(self, now_us: int) -> int:
        """When the alarm for an unheard evacuation is due."""
        due_us = self._unheard_from_us()
        return due_us if due_us > now_us else NEVER_US

    def end_alarm(self) -> bool:
        """A rig is sounding the watched order, or the officer has stopped. True if that is news."""
        is_news, self._is_answered = not self._is_answered, True
        return is_news

    def heard_repeat(self, signed: bytes, now_us: int) -> None:
        """A rig has passed on something that this transmitter signed."""
        for order in self._table.decision.verdicts:
            is_prompt = order.fact.call.signed == signed and now_us < order.start_us + _PROMPT_US
            if is_prompt and order.ref != self._echoed:
                self._echoed = order.ref
                self._table.touch()

    def is_heard_whole(self, order: Verdict, at_us: int) -> bool:
        """Whether a repeat may join it: it seems to have arrived, and no rig has missed a part."""
        heard = order.fact.heard_us < order.start_us + _PROMPT_US
        if order.fact.is_own():  # or else it is too soon to tell
            heard = order.ref == self._echoed or at_us < order.start_us + _PROMPT_US
        if self.watched and self.watched.leader.ref == order.ref:
            for row in self._board.rows.values():
                shortfall = row.flags & status.SHORTFALL_MASK if row.state else 0
                if row.state == status.SILENCED or 0 < shortfall < status.PARTLY_FITTED:
                    return False
                heard = heard or row.state == status.SOUNDING
        return heard

    def is_on_board(self, ref: bytes) -> bool:
        """Whether a report on that order is as good as one on the watched order."""
        decision = self._table.decision
        order, watched = decision.find(ref), decision.find(self._board.about)
        return bool(order and watched and _is_one_signal(order, watched))

    def to_stop(self, began_us: int, scope: Scope) -> tuple[list[Verdict], list[Verdict]]:
        """What a stop whose hold began then would name, and what it would leave to a second hold.

        It names an order that is stopped already too, for a rig that missed the first stop.
        """
        named, spared = [], []
        for order in self._table.decision.verdicts:
            fact = order.fact
            # Its own order may bear a later time than its press, if it waited for the air.
            pressed_us = fact.heard_us - SIGN_US if fact.is_own() else order.given_us
            is_away = order.is_elsewhere() and order.reason != status.NOT_ALLOWED
            if not pressed_us < began_us < max(order.end_us, fact.end_us()):
                continue
            if is_away and not (order.message.pattern and self._board.is_called(order.message)):
                continue
            is_theirs = is_away or self._is_anothers_evacuation(order, scope)
            is_meant = self._is_spared(order, began_us) or (order.stop and order.stop.is_own())
            if is_meant or not is_theirs:
                named.append(order)
            elif not order.stop:
                spared.append(order)
        return named, spared

    def name_spared(self, orders: list[Verdict], now_us: int) -> None:
        """The officer is being told of these, so the next stop ends them."""
        find = self._table.decision.find
        self._spared_us = {ref: at_us for ref, at_us in self._spared_us.items() if find(ref)}
        for order in orders:
            self._spared_us[order.ref] = now_us

    def describe(self, now_us: int) -> "list[dict[str, Any]]":
        return [
            {
                "ref": hexlify(order.ref).decode(),
                "by": signer(order.fact),
                "own": order.fact.is_own(),
                "signal": order.message.signal,
                "division": order.message.scope.division,
                "drill": order.message.drill,
                "silent": order.message.pattern is None,
                "starts_in_ms": (order.start_us - now_us) // 1000,
                "ends_in_ms": (order.end_us - now_us) // 1000,
                "state": _state(order),
                "stopped_by": signer(order.stop) if order.stop and order.state == STOPPED else "",
                "spared": self._is_spared(order, now_us),
                "unheard": self._is_unheard(order, now_us),
                "joined": "" if order.leader is order else hexlify(order.leader.ref).decode(),
            }
            for order in self._listed(now_us)
        ]

    def _listed(self, now_us: int) -> list[Verdict]:
        """Those at this incident, and any other that the officer is being asked about."""
        orders = self._table.decision.verdicts
        return [order for order in orders if _is_here(order) or self._is_spared(order, now_us)]

    def _is_anothers_evacuation(self, order: Verdict, here: Scope) -> bool:
        """Whether it may be the next fire's, so that ending it must be a separate choice."""
        officer, there = order.fact.officer, order.message.place()
        if not order.is_evacuation or order.fact.call.origin[:2] == self._key_id:
            return False
        is_commanders = officer is None or officer.role == _COMMAND
        return here.is_apart_from(there) or (is_commanders and not here.is_one_incident_with(there))

    def _is_spared(self, order: Verdict, now_us: int) -> bool:
        """Whether the officer has just been told of it, so that a hold begun now would end it."""
        since_us = now_us - self._spared_us.get(order.ref, NEVER_US)
        return -_RELEASE_US <= since_us < _SECOND_HOLD_US and order.is_running(now_us)

    def _unheard_from_us(self) -> int:
        order = self.watched
        if not (order and order.fact.is_own()) or order.stop or order.reason or self._is_answered:
            return NEVER_US
        if not (order.is_evacuation and order.message.pattern):
            return NEVER_US
        return order.start_us + _UNHEARD_AFTER_US * self._stretch

    def _is_unheard(self, order: Verdict, now_us: int) -> bool:
        if not (self.watched and order.ref == self.watched.ref):
            return False
        return self._unheard_from_us() <= now_us < order.end_us + _ALARM_LASTS_US


def signer(fact: Fact) -> str:
    return fact.officer.name if fact.officer else "an unknown transmitter"


def _is_here(order: Verdict) -> bool:
    return order.fact.offset.is_proven and (order.fact.is_own() or not order.reason)


def _is_one_signal(order: Verdict, other: Verdict) -> bool:
    """Whether every rig that plays one plays the other: they are joined, and call alike."""
    ours, theirs = order.message.scope, other.message.scope
    calls_alike = ours.quiet == theirs.quiet and ours.covers(theirs) and theirs.covers(ours)
    return order.leader is other.leader and calls_alike


def _is_overtaken(order: Verdict, here: list[Verdict]) -> bool:
    """Whether a newer evacuation was given, which a rig that played all of this one did not."""
    for other in here:
        is_newer = other.given_us > order.given_us and other.leader is not order.leader
        if is_newer and other.is_evacuation and other.given_us < order.end_us:
            return True
    return False


def _state(order: Verdict) -> str:
    if order.state == STOPPED:
        return "stopped"
    return "live" if order.state in (LIVE, UNPROVEN) else "ended"


def _priority_on_board(order: Verdict) -> tuple[bool, bool, int, bool, int]:
    """Live beats ended, and horns beat silence. Then the latest to begin, or the last to end.

    Of joined orders it is this transmitter's own newest.
    """
    live = order.state == LIVE
    sounds = live and order.message.pattern is not None and not order.reason
    last_us = min(order.spans[-1][1], order.over_us()) if order.spans else order.given_us
    at_us = order.leader.given_us if live else last_us
    return live, sounds, at_us, order.fact.is_own(), order.given_us
