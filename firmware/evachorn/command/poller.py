"""Polls the rigs for the status board and for their nonces. It cannot delay an order.

Transmitters keep no rota. Each listens before it calls a round, and takes the reports to the
others' rounds as its own, so whichever polls first leaves the rest nothing to ask.
"""

from evachorn.command.answers import Answers
from evachorn.command.board import Board
from evachorn.command.poll_list import PollList
from evachorn.protocol.call import (
    CALL_BYTES,
    MAX_FRAME_BYTES,
    NO_ORDER,
    ROUND_BYTES,
    VIA_BYTES,
    Call,
    Round,
)
from evachorn.protocol.fields import number
from evachorn.protocol.message import ANSWER, ORDER
from evachorn.protocol.ticks import NEVER_US
from evachorn.protocol.timing import (
    CHECK_US,
    FIRST_REPLY_US,
    PLAN_US,
    SEND_US,
    TURNAROUND_US,
    Timing,
)
from evachorn.scene import version_1
from evachorn.scene.actions import Send
from evachorn.scene.dispatcher import Dispatcher, Outgoing
from evachorn.scene.random_source import RandomSource
from evachorn.scene.repeater import Repeater
from evachorn.scene.routes import FEW_TRANSMITTERS
from evachorn.scene.trust import Network

_IDLE_US = 2_000_000
_SLOWEST_US = 15_000_000
_LIVE_IDLE_US = 1_200_000
_YOUNG_IDLE_US = 600_000
_YOUNG_US = 8_000_000  # it calls often at first, so that rigs get their proofs and routes
# Forged or recorded rounds must not blank the board.
_LONGEST_SILENCE_US = 5_000_000
_PATIENCE_US = 3_000_000  # for each transmitter
_ROUND_SLOTS = 20  # a round should end within the hold on the button
_FEWEST_OPEN_SLOTS = 2
_MOST_OPEN_SLOTS = 8
_MAX_TOKENS = 4
_TOKEN_LIFE_US = 3_000_000
_PEER_FORGOTTEN_US = 70_000_000


class Poller:
    """Decides when a round is worth its airtime, and makes its call."""

    def __init__(
        self,
        origin: bytes,
        network: Network,
        board: Board,
        dispatcher: Dispatcher,
        timing: Timing,
        random: RandomSource,
        repeater: Repeater,
        answers: Answers,
    ) -> None:
        self._origin = origin
        self._network = network
        self._board = board
        self._list = PollList(board)
        self._dispatcher = dispatcher
        self._timing = timing
        self._random = random
        self._repeater = repeater
        self._answers = answers
        self._peers: dict[bytes, tuple[int, int]] = {}  # when each last called; its time's zero
        self._tokens: list[tuple[bytes, int, int]] = []  # token, round number, end
        self._rounds = 0
        self._token = b""  # of its own latest round
        self._has_answered = False  # some nonces, since its latest round
        self.own_message = b""  # its latest order or stop, while that matters
        self._called_us = -_IDLE_US * timing.stretch
        self._wanted_us: int | None = None

    def crowd(self) -> int:
        """How many devices are known to be listening."""
        return min(len(self._board.rows), 255)

    def round_number(self, token: bytes, now_us: int) -> int:
        """0 unless the token is from a round that is running or has only just ended."""
        for known, round_number, end_us in self._tokens:
            if known == token and now_us < end_us + _TOKEN_LIFE_US:
                return round_number
        return 0

    def keep_token(self, token: bytes, until_us: int) -> None:
        """A round whose answers count: its own, or another's that is proven to be live."""
        self._rounds += 1
        self._tokens.append((token, self._rounds, until_us))
        del self._tokens[:-_MAX_TOKENS]

    def heard_token(self, token: bytes) -> None:
        """A report or a repeater's copy shows that a call has arrived."""
        if token == self._token:
            self._answers.acknowledge(self._called_us)

    def heard_peer(self, call: Call, zero_us: int, now_us: int) -> None:
        """Another transmitter has called. All count their turns by the lowest key id's time."""
        self._peers[call.origin[:2]], own_id = (now_us, zero_us), self._origin[:2]
        key_ids = sorted(self._calling(now_us) + [own_id])
        zero_us = 0 if key_ids[0] == own_id else self._peers[key_ids[0]][1]
        self._dispatcher.take_turns(zero_us, key_ids.index(own_id), len(key_ids))
        if not self.own_message:
            turn_us = version_1.turn_asked_us(call) * self._timing.stretch
            self._dispatcher.reserve_round(now_us + turn_us if turn_us else 0, now_us)

    def is_crowded(self, now_us: int) -> bool:
        """Whether there are so many transmitters that a proof from each would fill the air."""
        return self._peer_count(now_us) >= FEW_TRANSMITTERS

    def heard_report(self) -> None:
        self._wanted_us = None

    def follow(self, own_message: bytes, is_new_order: bool) -> None:
        """The board is now about something else, or this transmitter's part in it has changed."""
        self.own_message = own_message
        self._wanted_us = None
        self._dispatcher.cancel(self)
        if is_new_order and own_message:
            self._list.sweep()

    def step(self, now_us: int) -> int:
        """Returns when to call it again: `now_us` if it has spent time on a signature."""
        dispatcher, answers, stretch = self._dispatcher, self._answers, self._timing.stretch
        if dispatcher.has(answers) or (dispatcher.has(self) and not answers.is_owed()):
            return NEVER_US
        # What it has to ask is worked out only once the air is free, since that takes time.
        free_us = max(dispatcher.round_ends_us, dispatcher.orders_until_us())
        free_us = min(free_us, self._called_us + _LONGEST_SILENCE_US * stretch)
        free_us = max(free_us, dispatcher.duty_allows_from_us())
        if now_us < free_us:
            return free_us
        if answers.is_owed():
            answers.send(self._list.deepest(now_us // 1000), now_us)
            self._has_answered, self._wanted_us = True, None
            return now_us
        if self._wanted_us is None:
            self._wanted_us = self._want_us(now_us)
        if now_us < self._wanted_us:
            return self._wanted_us
        peers, copy_us = self._peer_count(now_us), self._timing.usual_copy_us
        # Whoever gave the order goes first, straight after any copy of it that is due. The wait
        # is random even for one that thinks itself alone, or two would never hear each other.
        after_us, spread_us = copy_us * 2 // 3, copy_us
        is_urgent = self._is_urgent(now_us)
        if not (self.own_message and self.own_message[0] == ORDER and is_urgent):
            spread_us = 2 * copy_us * (peers + 1)
            after_us = copy_us * (2 if is_urgent else 4) if peers else after_us
            if self._board.live:  # or among many, one would always beat the order's transmitter
                after_us += copy_us * (peers // 2)
        if not (self._rounds or peers):  # just switched on, and a hold may be about to begin
            after_us, spread_us = 0, copy_us
        due_us = now_us + self._random.below(spread_us)
        outgoing = Outgoing(self, due_us, self._call, False).listening(copy_us // 2 + spread_us)
        patience_us = _PATIENCE_US * (peers + 1) * stretch
        dispatcher.add(outgoing.between_rounds(after_us, spread_us, now_us + patience_us))
        return NEVER_US

    def _is_young(self, now_us: int) -> bool:
        """Whether this transmitter has only just started, and so knows little of the scene."""
        return now_us < _YOUNG_US * self._timing.stretch

    def _is_urgent(self, now_us: int) -> bool:
        now_ms = now_us // 1000
        if self._answers.for_round(now_us) or self._called_us < 0:
            return True
        return self._list.next_ask_ms(now_ms, now_ms + 1, 999) <= now_ms

    def _calling(self, now_us: int) -> list[bytes]:
        since_us = now_us - _PEER_FORGOTTEN_US * self._timing.stretch
        return [key_id for key_id in self._peers if self._peers[key_id][0] > since_us]

    def _peer_count(self, now_us: int) -> int:
        return max(len(self._calling(now_us)), self._board.peers)

    def _want_us(self, now_us: int) -> int:
        """When the next round is wanted: for a nonce, for the board, or to show that it is on."""
        if self._answers.for_round(now_us):
            return now_us
        every_us = _YOUNG_IDLE_US if self._is_young(now_us) else _IDLE_US
        every_us *= self._peer_count(now_us) + 1
        if self.own_message and self._board.live:  # a rig that has restarted may need a proof
            every_us = min(every_us, _LIVE_IDLE_US)
        # Slow settings stretch the wait, but not until live rigs would be shown as lost.
        idle_us = self._called_us + min(every_us * self._timing.stretch, max(every_us, _SLOWEST_US))
        return 1000 * self._list.next_ask_ms(now_us // 1000, idle_us // 1000, _ROUND_SLOTS)

    def _call(self, now_us: int) -> Send | None:
        if self._wanted_us is None and self._want_us(now_us) > now_us:
            return None  # another transmitter's round has answered for it
        signed = self._answers.for_round(now_us)
        if not signed and (self._repeater.unheard or self._board.needs_order_in_round()):
            signed = self.own_message
        return self.call_round(signed, now_us)

    def call_round(self, signed: bytes, now_us: int) -> Send:
        """The call for a round, to be sent at once. It carries the signed message, if any."""
        now_ms, young = now_us // 1000, self._is_young(now_us)
        is_answer = bool(signed) and signed[0] == ANSWER
        repeaters = self._list.take_repeaters(now_ms, max(_room(signed) - 2, 1))
        room = _room(signed) - len(repeaters)
        # Rigs that wait for a proof come before the board: the next answer must follow soon.
        most = _ROUND_SLOTS // 2 if is_answer and self._board.live else _ROUND_SLOTS
        polled, used = self._list.take_names(now_ms, room, most, young, self._has_answered)
        self._has_answered = False
        slots = self._round(self._board.about, repeaters, polled, signed, now_us + PLAN_US)
        slots.open_slots = max(_FEWEST_OPEN_SLOTS, min(_MOST_OPEN_SLOTS, most - used))
        # A far rig's report in the last open slot is still on its way for `deepest` more.
        deepest = self._list.deepest(now_ms)
        slots.reserved_ms = slots.replies_from_ms() - slots.opens_ms
        slots.reserved_ms += (used + slots.open_slots + deepest) * slots.slot_ms
        until_us = (slots.opens_ms + slots.reserved_ms) * 1000
        self._dispatcher.release_order(self._origin[:2])  # as those who hear a round do
        self._token = slots.token
        self._dispatcher.reserve_round(until_us, now_us)
        self.keep_token(slots.token, until_us)
        self._called_us, self._wanted_us = now_us, None
        call = Call(self._origin, self.crowd(), signed, slots)
        send = self._dispatcher.call_frame(self._network, call, 0, 0, 0)
        send.plans_round = True
        return send

    def announce(self, due_us: int, now_us: int) -> tuple[Send, int]:
        """A round with no replies, which reserves the air for a hold that ends at `due_us`.

        As many repeaters as there is time for pass it on, to devices that could drown the order
        unaware. Also returns when they will have finished.
        """
        repeaters = self._list.take_repeaters(now_us // 1000, _room(b""))
        slots = self._round(NO_ORDER, repeaters, b"", b"", now_us)
        if repeaters:
            del repeaters[max(due_us // 1000 - slots.opens_ms, 0) // slots.repeater_slot_ms :]
            slots = self._round(NO_ORDER, repeaters, b"", b"", now_us)
        slots.reserved_ms = (due_us + self._timing.after_hold_us) // 1000 - slots.opens_ms
        call = Call(self._origin, 0, b"", slots)
        send = self._dispatcher.call_frame(self._network, call, 0, 0, 0)
        return send, slots.replies_from_ms() * 1000

    def _round(
        self, about: bytes, repeaters: list[int], polled: bytes, signed: bytes, send_us: int
    ) -> Round:
        """A round whose slots allow for its call, sent at `send_us`, and for each copy of that."""
        relays = b"".join([number(rig_id, 3) for rig_id in repeaters])
        slots = Round(self._random.take(4), about, relays, polled)
        slots.key_ids = self._origin[:2]
        pause_us = FIRST_REPLY_US + (CHECK_US - TURNAROUND_US if signed else 0)
        length = CALL_BYTES + ROUND_BYTES + len(relays + polled + slots.key_ids + signed)
        frame_us = self._timing.airtime.frame_us
        slots.opens_ms = (send_us + SEND_US + frame_us(length) + pause_us) // 1000
        slots.repeater_slot_ms = (frame_us(length + VIA_BYTES) + pause_us + SEND_US) // 1000
        slots.slot_ms = self._timing.slot_ms
        return slots


def _room(signed: bytes) -> int:
    """How many rigs a call can name beside this message."""
    return (MAX_FRAME_BYTES - CALL_BYTES - VIA_BYTES - ROUND_BYTES - 2 - len(signed)) // 3
