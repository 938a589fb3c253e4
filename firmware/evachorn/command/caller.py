"""Shares the transmitter's airtime: an order's first copies, then rounds."""

from evachorn.command.board import Board
from evachorn.command.polling import Polling
from evachorn.protocol.call import CALL_BYTES, MAX_FRAME_BYTES, ROUND_BYTES, VIA_BYTES, Call, Round
from evachorn.protocol.timing import (
    CHECK_US,
    FIRST_REPLY_US,
    PLAN_US,
    SEND_US,
    TURNAROUND_US,
    Timing,
)
from evachorn.scene.actions import Send
from evachorn.scene.chance import Chance
from evachorn.scene.outbox import Outbox
from evachorn.scene.trust import Network

_LATE_COPIES = 3  # while rigs check and start, there is nothing to ask them yet
_LATE_GAP_COPIES = 2
_SCATTERED_GAP_COPIES = 3
_ROUND_SLOTS = 16  # a round must end within the hold on the button
_SHORT_ROUND_SLOTS = 4
_FEWEST_OPEN_SLOTS = 2
_MOST_OPEN_SLOTS = 8
_MAX_TOKENS = 4
_TOKEN_LIFE_US = 3_000_000
_YOUNG_US = 8_000_000
_CHECKED_ROUNDS = 2
_USUAL_COPY_BYTES = 111


class Caller:
    def __init__(
        self,
        origin: bytes,
        network: Network,
        board: Board,
        outbox: Outbox,
        timing: Timing,
        chance: Chance,
    ) -> None:
        self.polling = Polling(board)
        self.copy_us: int | None = None  # when the burst's next copy is due
        self.began_us = 0  # the last round
        self.free_us = 0  # when its last slot ends
        self.polled = b""  # the rigs it named
        self.usual_copy_us = timing.copy_us(_USUAL_COPY_BYTES)
        copies = timing.copies(_USUAL_COPY_BYTES) + 2 * _LATE_COPIES
        self.usual_burst_us = copies * self.usual_copy_us
        self._origin = origin
        self._network = network
        self._board = board
        self._outbox = outbox
        self._timing = timing
        self._chance = chance
        self._burst = b""
        self._copies_left = 0
        self._late_copies = 0
        self._widest_gap = _LATE_GAP_COPIES
        self._has_relays = False
        self._tokens: list[tuple[bytes, int, int]] = []  # token, round number, end
        self._rounds = 0
        self._unchecked = (b"", 0)  # a message, and how many more rounds allow for its check

    def way_clear_us(self, hushed_until_us: int, now_us: int) -> int:
        """When a burst may start, if another officer has hushed the air: after two of their copies.

        If theirs is more than a copy away, this one goes first, and they will hear it.
        """
        their_due_us = hushed_until_us - self.usual_burst_us
        if their_due_us > now_us + self.usual_copy_us + TURNAROUND_US:
            return now_us
        return max(their_due_us + 2 * self.usual_copy_us, now_us)

    def start_burst(self, signed: bytes, from_us: int, gave_way: bool) -> None:
        length = CALL_BYTES + len(signed)
        self._burst = signed
        self._copies_left = self._timing.copies(length)
        # Rigs behind a relay hear nothing until the first round, so that must not wait.
        self._late_copies = 0 if self._has_relays or gave_way else _LATE_COPIES
        self.copy_us, self._widest_gap = from_us, _LATE_GAP_COPIES
        self._outbox.clear()

    def scatter_copies(self, signed: bytes, from_us: int, most: int) -> None:
        """A burst with random gaps throughout, since a peer may start one on the same cue."""
        self.start_burst(signed, from_us, True)
        self._copies_left, self._late_copies = 0, min(self._copies_left, most)
        self._widest_gap = _SCATTERED_GAP_COPIES
        copy_us = self._timing.copy_us(CALL_BYTES + len(signed))
        self.copy_us = from_us + self._chance.below(self._widest_gap) * copy_us

    def next_copy(self, now_us: int) -> Send:
        send = self._send(Call(self._origin, self._crowd(), self._burst, None), now_us)
        gap_us = self._timing.copy_us(send.length)
        self.free_us = max(self.free_us, now_us + gap_us)
        self._copies_left -= 1
        if self._copies_left <= 0:  # at random, in case another burst is in step
            gap_us += self._chance.below(self._widest_gap) * gap_us
        self.copy_us = now_us + gap_us if self._copies_left + self._late_copies else None
        return send

    def round_number(self, token: bytes, now_us: int) -> int:
        """0 unless the token is from a round that is running or has only just ended."""
        for known, round_number, end_us in self._tokens:
            if known == token and now_us < end_us + _TOKEN_LIFE_US:
                return round_number
        return 0

    def is_young(self, now_us: int) -> bool:
        """In its first seconds a transmitter calls often, so that far rigs find relays."""
        return now_us < _YOUNG_US * self._timing.pace

    def next_ask_us(self, now_us: int, latest_us: int) -> int:
        return 1000 * self.polling.next_ask_ms(now_us // 1000, latest_us // 1000, _ROUND_SLOTS)

    def call_round(self, signed: bytes, line: bytes, now_us: int, short: bool) -> Send:
        now_ms = now_us // 1000
        room = _room(signed + line)
        relays, deepest = self.polling.relays(now_ms, room)
        self._has_relays = bool(relays)
        young = self.is_young(now_us)
        most = _SHORT_ROUND_SLOTS if short else _ROUND_SLOTS
        polled, used = self.polling.polled(now_ms, room - len(relays) // 3, most, young)
        slots = Round(self._chance.take(4), self._board.about, relays, polled)
        slots.line = line
        self.polled = polled
        slots.open_slots = max(_FEWEST_OPEN_SLOTS, min(_MOST_OPEN_SLOTS, most - used))
        if signed and not young:
            slots.open_slots = min(slots.open_slots, _MOST_OPEN_SLOTS // 2)
        self._time(slots, signed, now_us)
        # A far rig's report in the last open slot is still on its way for `deepest` more.
        slots.reserved_ms += (used + slots.open_slots + deepest) * slots.slot_ms
        return self._open(slots, signed, now_us)

    def call_hush(self, signed: bytes, now_us: int, due_us: int) -> Send | None:
        """A round with no replies that keeps others off the air; None if it would end too late."""
        relays, _ = self.polling.relays(now_us // 1000, _room(signed))
        self._has_relays = bool(relays)
        slots = Round(self._chance.take(4), self._board.about, relays, b"")
        self._time(slots, signed, now_us)
        left_ms = due_us // 1000 - slots.opens_ms
        if left_ms < 0:
            return None
        # The nearest devices matter most, so the relays that there is no time for are left out.
        slots.relays = relays[: left_ms // slots.relay_slot_ms * 3]
        slots.reserved_ms = (due_us + self.usual_burst_us) // 1000 - slots.opens_ms
        send = self._open(slots, signed, now_us)
        self.free_us = slots.replies_from_ms() * 1000
        return send

    def call_briefly(self, signed: bytes, now_us: int) -> Send:
        """A call with no round. It also asks the other transmitters for a place in their line."""
        return self._send(Call(self._origin, self._crowd(), signed, None), now_us)

    def _time(self, slots: Round, signed: bytes, now_us: int) -> None:
        if signed and signed != self._unchecked[0]:
            self._unchecked = (signed, _CHECKED_ROUNDS)
        pause_us = FIRST_REPLY_US
        if signed and self._unchecked[1]:
            self._unchecked = (signed, self._unchecked[1] - 1)
            pause_us += CHECK_US - TURNAROUND_US
        length = CALL_BYTES + ROUND_BYTES + len(slots.relays) + len(slots.polled) + len(signed)
        length += len(slots.line)
        frame_us = self._timing.airtime.frame_us
        slots.opens_ms = (now_us + PLAN_US + SEND_US + frame_us(length) + pause_us) // 1000
        slots.relay_slot_ms = (frame_us(length + VIA_BYTES) + pause_us + SEND_US) // 1000
        slots.slot_ms = self._timing.slot_ms
        slots.reserved_ms = slots.replies_from_ms() - slots.opens_ms

    def _open(self, slots: Round, signed: bytes, now_us: int) -> Send:
        self.began_us = now_us
        self.free_us = (slots.opens_ms + slots.reserved_ms) * 1000
        self._rounds += 1
        self._tokens.append((slots.token, self._rounds, self.free_us))
        del self._tokens[:-_MAX_TOKENS]
        send = self._send(Call(self._origin, self._crowd(), signed, slots), now_us)
        send.plans_round = True
        return send

    def _send(self, call: Call, now_us: int) -> Send:
        return self._outbox.spend(self._outbox.call_frame(self._network, call, 0, 0, 0), now_us)

    def _crowd(self) -> int:
        return min(len(self._board.rows), 255)


def _room(signed: bytes) -> int:
    """How many rigs a call can name beside this message."""
    return (MAX_FRAME_BYTES - CALL_BYTES - VIA_BYTES - ROUND_BYTES - len(signed)) // 3
