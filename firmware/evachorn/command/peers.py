"""The other transmitters that share the air with this one."""

from evachorn.protocol.call import Call
from evachorn.scene.dispatcher import Dispatcher

VERSION_1_TURN_US = 1_000_000  # version 1 waits up to this long after another's round
_FORGOTTEN_US = 70_000_000
_VERSION_1_NEAR_US = 10_000_000


class Peers:
    """Counts them, and gives the dispatcher its turn among them."""

    def __init__(self, key_id: bytes, dispatcher: Dispatcher, pace: int) -> None:
        self._key_id = key_id
        self._dispatcher = dispatcher
        self._pace = pace
        self._heard: dict[bytes, tuple[int, int]] = {}  # when each last called; its time's zero
        self._version_1_us = -_FORGOTTEN_US * pace

    def hear(self, call: Call, zero_us: int, may_yield: bool, now_us: int) -> None:
        """Takes a call from one of them. `zero_us` is when its time was zero."""
        self._heard[call.origin[:2]] = now_us, zero_us
        # Only version 1 sends an empty call, to ask for a turn. Urgent rounds would leave it none.
        asks = not (call.round or call.signed)
        if asks and may_yield:
            self._dispatcher.reserve_round(now_us + VERSION_1_TURN_US * self._pace, now_us)
        if asks or call.is_from_version_1():
            self._version_1_us = now_us
        own_id = self._key_id
        key_ids = sorted(self.key_ids(now_us) + [own_id])
        # All count the turns by one clock: that of the lowest key id.
        zero_us = 0 if key_ids[0] == own_id else self._heard[key_ids[0]][1]
        self._dispatcher.take_turns(zero_us, key_ids.index(own_id), len(key_ids))

    def key_ids(self, now_us: int) -> list[bytes]:
        since_us = now_us - _FORGOTTEN_US * self._pace
        return [key_id for key_id in self._heard if self._heard[key_id][0] > since_us]

    def has_version_1(self, now_us: int) -> bool:
        return now_us - self._version_1_us < _VERSION_1_NEAR_US * self._pace
