"""The orders at this transmitter's own incident, and which of them its board follows."""

from binascii import hexlify

from evachorn.command.board import Board
from evachorn.protocol import status
from evachorn.protocol.call import NO_ORDER
from evachorn.protocol.message import Message
from evachorn.protocol.scope import Scope
from evachorn.protocol.timing import SIGN_US
from evachorn.scene import order_life as life
from evachorn.scene.orders import NEVER_US, OrderTable
from evachorn.scene.signed import Signed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SECOND_HOLD_US = 20_000_000
_RELEASE_US = 100_000  # slack between one hold's end and the next one's beginning
_UNHEARD_AFTER_US = 3_000_000
_ALARM_LASTS_US = 60_000_000  # after the signal's end
_PROMPT_US = 600_000  # after an order's start: a sign of it that comes later may mean a late join


class Incident:
    """The officer's view of the order table: what to watch, what a stop ends, and the alarm.

    `watched` is the order that the status board is about. The alarm is for an evacuation from this
    transmitter that no rig is known to have sounded.
    """

    def __init__(self, table: OrderTable, board: Board, key_id: bytes, pace: int) -> None:
        self.watched: Signed | None = None
        self._table = table
        self._board = board
        self._key_id = key_id
        self._pace = pace
        self._summary: list[tuple[bytes, str, bool, bool]] = []
        self._spared: list[Signed] = []
        self._spared_us = 0
        self._echoed: Signed | None = None  # its own order, promptly repeated by a rig
        self._is_answered = False  # the watched order needs no alarm

    def here(self) -> list[Signed]:
        """The proven orders that no evidence puts at another incident, the oldest first."""
        orders = self._table.orders
        return [o for o in orders if o.offset.is_proven and not (o.network and o.reason)]

    def may_be_sounding(self, order: Message) -> list[Signed]:
        """The orders for horns that a new one may cut short, the oldest first.

        One that cannot be proved here may have been by the rigs, and a rig with no channel or
        no fix obeys two incidents.
        """
        found = []
        for old in self._table.orders:
            is_shared = old.reason and old.end_us() > order.at_ms * 1000
            is_shared = is_shared and any(self._board.calls(order, old.message))
            if old.message.pattern and (is_shared or not old.reason):
                found.append(old)
        return found

    def follow(self, now_us: int) -> bool:
        """Returns whether what `describe` says of any order has changed since the last call."""
        here, old = self.here(), self.watched
        new = max(here, key=_priority_on_board) if here else None
        is_older = new and old and old in here and old.heard_us >= new.heard_us
        if new and is_older and not (new.is_live() and new.message.pattern):
            new = old
        same = old is new or bool(old and new and old.leader is new.leader)
        self.watched, self._is_answered = new, same and self._is_answered
        summary = self._summarise(here, now_us)
        if summary == self._summary and old is new:
            return False
        self._summary = summary
        board = self._board
        board.watch(new.ref if new else NO_ORDER, bool(new and new.is_live()), same, now_us // 1000)
        if new:
            board.explain(new.state == life.STOPPED, _began_again(new.leader, here))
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
        for order in self._table.orders:
            is_prompt = order.call.signed == signed and now_us < order.start_us() + _PROMPT_US
            if is_prompt and order is not self._echoed:
                self._echoed = order
                self._table.touch()

    def is_heard_whole(self, order: Signed, at_us: int) -> bool:
        """Whether a repeat may join it: it seems to have arrived, and no rig has missed a part."""
        heard = order is self._echoed or at_us < order.start_us() + _PROMPT_US  # too soon to tell
        if order.network:
            heard = order.heard_us < order.start_us() + _PROMPT_US
        if self.watched and self.watched.leader is order:
            for row in self._board.rows.values():
                shortfall = row.flags & status.SHORTFALL_MASK if row.state else 0
                if row.state == status.SILENCED or 0 < shortfall < status.PARTLY_FITTED:
                    return False
                heard = heard or row.state == status.SOUNDING
        return heard

    def is_on_board(self, ref: bytes) -> bool:
        """Whether the order is the watched one, or one decision with it."""
        order, watched = self._table.find(ref), self.watched
        return bool(order and watched and order.leader is watched.leader)

    def to_stop(self, began_us: int, scope: Scope) -> tuple[list[Signed], list[Signed]]:
        """What a stop whose hold began then would end, and the evacuations that it would spare."""
        ended, spared = [], []
        for order in self._table.orders:
            # Its own order may bear a later time than its press, if it waited for the air.
            pressed_us = order.given_us() if order.network else order.heard_us - SIGN_US
            if pressed_us >= began_us or (order.network and order.reason):
                continue
            if order.is_running(began_us):
                is_theirs = order.belongs_to_another_commander(self._key_id, scope)
                if is_theirs and not self._is_spared(order, began_us):
                    spared.append(order)
                else:
                    ended.append(order)
        return ended, spared

    def name_spared(self, orders: list[Signed], now_us: int) -> None:
        """The officer is being told of these, so the next stop ends them."""
        self._spared, self._spared_us = orders, now_us

    def describe(self, now_us: int) -> "list[dict[str, Any]]":
        return [
            {
                "ref": hexlify(order.ref).decode(),
                "by": order.officer.name,
                "own": order.network is None,
                "signal": order.message.signal,
                "division": order.message.scope.division,
                "drill": order.message.drill,
                "silent": order.message.pattern is None,
                "starts_in_ms": (order.start_us() - now_us) // 1000,
                "ends_in_ms": (order.end_us() - now_us) // 1000,
                "state": _state(order),
                "stopped_by": order.stop.officer.name if order.stop else "",
                "spared": self._is_spared(order, now_us),
                "unheard": self._is_unheard(order, now_us),
                "joined": "" if order.leader is order else hexlify(order.leader.ref).decode(),
            }
            for order in self.here()
        ]

    def _summarise(self, here: list[Signed], now_us: int) -> list[tuple[bytes, str, bool, bool]]:
        return [
            (o.ref, _state(o), self._is_spared(o, now_us), self._is_unheard(o, now_us))
            for o in here
        ]

    def _is_spared(self, order: Signed, now_us: int) -> bool:
        """Whether the officer has just been told of it, so that a hold begun now would end it."""
        is_offered = -_RELEASE_US <= now_us - self._spared_us < _SECOND_HOLD_US
        return is_offered and order in self._spared and order.is_running(now_us)

    def _unheard_from_us(self) -> int:
        order = self.watched
        if not order or order.network or order.stop or order.reason or self._is_answered:
            return NEVER_US
        if not (order.is_evacuation() and order.message.pattern):
            return NEVER_US
        return order.start_us() + _UNHEARD_AFTER_US * self._pace

    def _is_unheard(self, order: Signed, now_us: int) -> bool:
        if order is not self.watched:
            return False
        return self._unheard_from_us() <= now_us < order.end_us() + _ALARM_LASTS_US


def _state(order: Signed) -> str:
    if order.state == life.STOPPED:
        return "stopped"
    return "live" if order.is_live() else "ended"


def _began_again(order: Signed, here: list[Signed]) -> bool:
    """Whether it began within an earlier order for the same signal, which version 1 plays on."""
    for old in here[: here.index(order)] if order in here else []:
        is_over = old.stop and old.stop.given_us() < order.start_us()
        overlaps = old.start_us() < order.start_us() < old.end_us() and not is_over
        if overlaps and old.message.signal == order.message.signal:
            return True
    return False


def _priority_on_board(order: Signed) -> tuple[bool, bool, int, bool, int]:
    """Live beats ended, horns beat silence, then the latest; of joined orders, its own newest."""
    live = order.is_live()
    sounds = live and order.message.pattern is not None and not order.reason
    return live, sounds, order.leader.given_us(), order.network is None, order.given_us()
