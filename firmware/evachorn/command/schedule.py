"""Decides when the next round is, and which signed message it carries."""

from evachorn.command.caller import Caller
from evachorn.command.request import HOLD_MS
from evachorn.command.turns import Turns
from evachorn.protocol.timing import CHECK_US, SIGN_US, Timing
from evachorn.scene.actions import Send
from evachorn.scene.chance import Chance
from evachorn.scene.outbox import Outbox

_IDLE_US = 2_000_000
_REPEAT_US = 900_000
_EAGER_REPEAT_US = 300_000
_EAGER_FOR_US = 3_000_000
_YOUNG_US = 600_000
_HUSH_US = 250_000
_PATIENCE_US = 8_000_000
_COPIES_IN_SILENCE = 2  # between rounds, so that two jammed officers do not stay in step
_COPIES_AFTER_SILENCE = 5
_MAX_NONCES = 14  # in one answer
_NONCE_LIFE_US = 3_000_000
_LONG_MESSAGE_BYTES = 170  # leaves too little room to name rigs in every call


class Schedule:
    def __init__(
        self, caller: Caller, turns: Turns, outbox: Outbox, timing: Timing, chance: Chance
    ) -> None:
        self.answer = b""  # signed, and next to go
        self.ordering_peers: list[bytes] = []  # key ids; their repeats get every other turn
        self.hushed = False  # this hold has been announced
        self._caller = caller
        self._outbox = outbox
        self._timing = timing
        self._pace = timing.pace
        self._chance = chance
        self._owes_copy = False  # a repeat is due, and cannot wait for a round
        self._repeats: list[bytes] = []
        self._turn = 0
        self._last_signed = b""
        self._repeated_us = 0
        self._issued_us = -_EAGER_FOR_US * timing.pace
        self._nonces: dict[int, tuple[bytes, int]] = {}
        self._hold_due_us: int | None = None
        self._hold_began_us = 0
        self._wanted_us: int | None = None
        self._turns = turns
        self._goes_next = False  # others wait for the first round after an order's copies
        self._unanswered = b""  # the latest order or stop, until anything at all is heard
        self._silent_from_us = 0  # when the first round after its copies ends

    def hold(self, due_us: int | None) -> None:
        self._hold_due_us = due_us
        # Two officers who press together both start by signing.
        self._hold_began_us = 0 if due_us is None else due_us - HOLD_MS * 1000 + SIGN_US
        self.hushed = False
        self.reconsider()

    def issued(self, signed: bytes, now_us: int, gave_way: bool) -> None:
        self._issued_us = self._repeated_us = now_us
        self._repeats, self._turn, self.answer = [signed], 0, b""
        self._goes_next = not gave_way
        self._unanswered, self._silent_from_us = signed, 0

    def end_silence(self, now_us: int, burst_from_us: int | None) -> None:
        """Something is heard. After a silent round, the copies go again from `burst_from_us`.

        They were probably jammed, and a peer that missed them will call over single repeats.
        """
        if burst_from_us is not None and self._is_unanswered(now_us):
            from_us = max(burst_from_us, now_us)
            self._caller.scatter_copies(self._unanswered, from_us, _COPIES_AFTER_SILENCE)
            self._issued_us, self._goes_next = now_us, True
        self._unanswered = b""

    def repeat(self, repeats: list[bytes]) -> None:
        if repeats != self._repeats:
            self._repeats = repeats
            self.reconsider()

    def heard_rig(self, rig_id: int, nonce: bytes, now_us: int) -> None:
        if nonce and len(self._nonces) < 2 * _MAX_NONCES:
            self._nonces[rig_id] = (nonce, now_us)
        self._turns.heard_reply()
        self.reconsider()

    def reconsider(self) -> None:
        self._wanted_us = None

    def due_us(self, now_us: int, channel_free_us: int) -> int:
        """When the next call may start."""
        free_us = max(self._caller.free_us, self._outbox.radio_free_us)
        if now_us < free_us:
            return free_us
        if self._wanted_us is None:
            self._wanted_us = self._want_us(now_us)
        wanted_us = self._wanted_us
        # Other transmitters' rounds go first, but forged ones must not silence this one.
        patience_us = (_PATIENCE_US // 2 if self._repeats else _PATIENCE_US) * self._pace
        latest_us = max(self._caller.began_us, self._issued_us) + patience_us
        turn_us = max(channel_free_us, free_us, self._hold_began_us)
        turns = self._turns
        overdue = turns.is_unheard or turn_us - self._repeated_us > _REPEAT_US * self._pace
        # An answer takes the order's place in a round, so a copy goes ahead of it.
        self._owes_copy = bool(
            self._repeats and (self.answer or (overdue and not turns.spoke_last()))
        )
        is_brief = self._hold_due_us is not None or turns.must_ask or self._owes_copy
        if self._repeats and turns.may_be_jammed():  # keep calling, to catch the end of any jamming
            turn_us += turns.scatter_us()
        elif is_brief and not self._goes_next:
            turn_us += turns.brief_wait_us(self._hold_due_us is None)
        elif not self._goes_next:
            turn_us += turns.round_wait_us()
            if wanted_us < turn_us + turns.others_places_us():
                wanted_us = 0  # better early than in another's place
        return max(wanted_us, min(turn_us, latest_us))

    def take_nonces(self, now_us: int) -> bytes:
        """The nonces to answer in the next call. Answers and repeats take turns."""
        if self.answer or not self._nonces:
            return b""
        if now_us < max(self._caller.free_us, self._outbox.duty.housekeeping_from_us()):
            return b""
        if self._repeats and self._last_signed not in self._repeats:
            return b""
        due_us = self._hold_due_us
        if due_us is not None and now_us + SIGN_US + CHECK_US + _HUSH_US > due_us:
            return b""
        taken = []
        for rig_id in sorted(self._nonces, key=lambda other: self._nonces[other][1])[:_MAX_NONCES]:
            nonce, heard_us = self._nonces.pop(rig_id)
            if now_us - heard_us < _NONCE_LIFE_US * self._pace:
                taken.append(nonce)
        return b"".join(taken)

    def call(self, now_us: int) -> Send | None:
        if self._is_unanswered(now_us) and not self._goes_next:
            self._caller.scatter_copies(self._unanswered, now_us, _COPIES_IN_SILENCE)
            self._goes_next = True
            return None
        asks, self._turns.must_ask = self._turns.must_ask, False
        if (asks or self._owes_copy) and self._hold_due_us is None and not self._goes_next:
            self._goes_next = self._owes_copy
            return self._caller.call_briefly(self._next_repeat(now_us), now_us)
        signed, self.answer = self.answer or self._next_repeat(now_us), b""
        self._last_signed, self._goes_next = signed, False
        self._wanted_us = None
        caller, due_us = self._caller, self._hold_due_us
        if due_us is None:
            line = self._turns.next_line([] if self._repeats else self.ordering_peers, now_us)
            round_call = caller.call_round(signed, line, now_us, self._turns.may_be_jammed())
            self._turns.spoke(line, caller.free_us, caller.polled)
            self._silent_from_us = self._silent_from_us or caller.free_us
            return round_call
        send = caller.call_hush(signed, now_us, due_us)
        if send is None:
            self._wanted_us = max(due_us, now_us) + _HUSH_US
        self.hushed = self.hushed or send is not None
        return send

    def _is_unanswered(self, now_us: int) -> bool:
        is_free = self._hold_due_us is None
        return is_free and self._unanswered in self._repeats and 0 < self._silent_from_us <= now_us

    def _next_repeat(self, now_us: int) -> bytes:
        if not self._repeats:
            return b""
        if len(self._last_signed) > _LONG_MESSAGE_BYTES and self._last_signed in self._repeats:
            return b""
        self._repeated_us = now_us
        self._turn += 1
        return self._repeats[(self._turn - 1) % len(self._repeats)]

    def _want_us(self, now_us: int) -> int:
        caller, pace = self._caller, self._pace
        jitter_us = self._chance.below(_HUSH_US // 2)  # so that two transmitters never keep step
        if self._hold_due_us is not None:
            return caller.began_us + _HUSH_US // 2 + jitter_us if self.hushed else now_us
        every_us = _YOUNG_US if caller.is_young(now_us) else _IDLE_US
        wanted_us = caller.began_us + every_us * pace - jitter_us
        owed = self._nonces or self.answer
        wanted_us = now_us if owed else caller.next_ask_us(now_us, wanted_us)
        wanted_us = max(wanted_us, self._outbox.duty.housekeeping_from_us())
        if not self._repeats:
            return wanted_us
        eager = now_us - self._issued_us < _EAGER_FOR_US * pace
        every_us = _EAGER_REPEAT_US if eager else _REPEAT_US
        return min(wanted_us, self._repeated_us + every_us * pace + jitter_us)
