"""Shares the air between transmitters. Each round names the order in which they may go next.

The radios cannot sense a frame until it has ended, so each place in line is a whole call long.
Before them come short places, for announcing a hold on the button or asking to join the line,
and over the same time, places for a copy of an overdue order.
"""

from evachorn.protocol.call import MAX_FRAME_BYTES, MAX_LINE
from evachorn.protocol.fields import find_item
from evachorn.protocol.timing import PLAN_US, TURNAROUND_US, Timing
from evachorn.scene.chance import Chance

_PEER_US = 10_000_000
_HUSH_BYTES = 50
_COPY_BYTES = 160  # an order with a position, a long pattern and apparatus types
_RANDOM_PLACES = 4
_FEWEST_TO_TELL = 3


class Turns:
    def __init__(self, key_id: bytes, timing: Timing, chance: Chance) -> None:
        self.must_ask = False  # it is not in the line, and should say so in a short place
        self._key_id = key_id
        self._place_us = PLAN_US + timing.copy_us(MAX_FRAME_BYTES) + TURNAROUND_US
        self._short_place_us = PLAN_US + timing.copy_us(_HUSH_BYTES)
        self._copy_place_us = timing.copy_us(_COPY_BYTES) + TURNAROUND_US
        self._peer_us = _PEER_US * timing.pace
        self._chance = chance
        self._peers: list[tuple[bytes, int]] = []  # the longest silent first, and when heard
        self._line = key_id  # from the latest round, whose transmitter is last
        self._ended_us = 0  # its own last round
        self._replies_due = 1
        self.is_unheard = False  # no known rig replied to its last round
        self._extra_us = self._draw_extra_us()

    def heard_round(self, key_id: bytes, line: bytes, now_us: int) -> None:
        self._note(key_id, now_us, MAX_LINE)
        self._line = line + key_id
        self._replies_due = 0
        self._extra_us = self._draw_extra_us()
        # Not every time, since two newcomers would ask at once.
        self.must_ask = find_item(line, self._key_id) < 0 and self._chance.below(3) > 0

    def heard_reply_to(self, key_id: bytes, now_us: int) -> None:
        """The call itself may have been lost, or its transmitter may be out of earshot."""
        self._note(key_id, now_us, MAX_LINE)
        if self._line[-2:] != key_id and now_us > self._ended_us:
            self._line = self._line.replace(self._key_id, key_id) + key_id

    def heard_asking(self, key_id: bytes, now_us: int) -> None:
        self._note(key_id, now_us, 0)

    def heard_reply(self) -> None:
        self._replies_due -= 1
        self.is_unheard = False

    def next_line(self, first: list[bytes], now_us: int) -> bytes:
        """Peers in `first` go ahead of the rest."""
        self._peers = [peer for peer in self._peers if now_us - peer[1] < self._peer_us]
        ahead = [key_id for key_id, _ in self._peers if key_id in first]
        return b"".join(ahead + [key_id for key_id, _ in self._peers if key_id not in first])

    def spoke(self, line: bytes, ended_us: int, polled: bytes) -> None:
        self._line, self._ended_us, self.must_ask = line + self._key_id, ended_us, False
        self._replies_due = (len(polled) // 3 + 2) // 3
        known = [at for at in range(0, len(polled), 3) if polled[at] >> 4]
        self.is_unheard = len(known) >= _FEWEST_TO_TELL
        self._extra_us = self._draw_extra_us()

    def brief_wait_us(self, for_copy: bool) -> int:
        """How long to wait once the air is free, for a call that takes no replies."""
        place = max(find_item(self._line, self._key_id), 0)
        return place * (self._copy_place_us if for_copy else self._short_place_us)

    def round_wait_us(self) -> int:
        """The same, for a round."""
        place, length = find_item(self._line, self._key_id), len(self._line) // 2
        # A round with few replies may have met a peer's, and the two must not stay in step.
        extra_us = self._extra_us if place < 0 or self._replies_due > 0 else 0
        brief_us = length * self._copy_place_us if length > 1 else self._short_place_us
        return brief_us + place % (length + 1) * self._place_us + extra_us

    def others_places_us(self) -> int:
        """From its own place to the end of the last one; 0 if nobody comes after it."""
        place, length = find_item(self._line, self._key_id), len(self._line) // 2
        return (length - place) * self._place_us if 0 <= place < length - 1 else 0

    def may_be_jammed(self) -> bool:
        return self.is_unheard and self._replies_due > 0

    def spoke_last(self) -> bool:
        return self._line[-2:] == self._key_id

    def scatter_us(self) -> int:
        """The wait for a transmitter that cannot afford its place in line."""
        return self._extra_us // 3

    def _note(self, key_id: bytes, now_us: int, place: int) -> None:
        peers = self._peers = [peer for peer in self._peers if peer[0] != key_id][: MAX_LINE - 1]
        peers.insert(place, (key_id, now_us))

    def _draw_extra_us(self) -> int:
        return self._chance.below(_RANDOM_PLACES * self._place_us)
