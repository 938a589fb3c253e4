"""Signs and sends the answers to nonces, by which rigs prove that an order is no recording."""

from evachorn.protocol.call import Call
from evachorn.protocol.timing import TURNAROUND_US, Timing
from evachorn.scene.actions import Send
from evachorn.scene.dispatcher import Dispatcher, Outgoing
from evachorn.scene.trust import Network

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_MAX_NONCES = 14  # in one answer
_LIFE_US = 4_000_000  # of a nonce, and so of its answer


class Answers:
    """Each goes by itself. If a horn waits or the way is long, it goes with a round as well."""

    def __init__(
        self,
        origin: bytes,
        network: Network,
        dispatcher: Dispatcher,
        timing: Timing,
        sign: "Callable[[bytes, int], bytes]",
    ) -> None:
        self._origin = origin
        self._network = network
        self._dispatcher = dispatcher
        self._timing = timing
        self._sign = sign
        self._nonces: dict[int, tuple[bool, int, bytes]] = {}  # can it wait; when; the nonce
        self._answer = b""  # for the rounds to carry
        self._signed_us = 0

    def take(self, rig_id: int, nonce: bytes, is_waiting: bool, now_us: int) -> None:
        """A rig `is_waiting` if it has this transmitter's order, and cannot prove it."""
        if nonce and len(self._nonces) < (4 if is_waiting else 3) * _MAX_NONCES:
            self._nonces[rig_id] = (not is_waiting, now_us, nonce)

    def is_owed(self) -> bool:
        return bool(self._nonces)

    def for_round(self, now_us: int) -> bytes:
        """The answer that a round should carry, if any."""
        return self._answer if now_us < self._signed_us + _LIFE_US * self._timing.stretch else b""

    def acknowledge(self, called_us: int) -> None:
        """The call that was made then has arrived."""
        if called_us > self._signed_us:
            self._answer = b""

    def send(self, hops: int, now_us: int) -> None:
        """Signs one answer, which is slow. The furthest rig is `hops` away."""
        nonces, air, copy_us = self._nonces, self._dispatcher, self._timing.usual_copy_us
        life_us = _LIFE_US * self._timing.stretch
        taken: list[bytes] = []
        can_wait = min(nonces.values())[0]
        for rig_id in sorted(nonces, key=lambda other: nonces[other]):
            if len(taken) < _MAX_NONCES:
                _, heard_us, nonce = nonces.pop(rig_id)
                if now_us - heard_us < life_us:
                    taken.append(nonce)
        if not taken:
            return
        call = Call(self._origin, 0, self._sign(b"".join(taken), now_us), None)
        if hops > 1 or not can_wait:
            self._answer, self._signed_us = call.signed, now_us

        def make(_: int) -> Send:
            return air.call_frame(self._network, call, 0, 0, 0)

        outgoing = Outgoing(self, now_us, make, not can_wait).listening(TURNAROUND_US)
        if can_wait:
            outgoing.between_rounds(0, copy_us // 2, now_us + life_us)
        air.add(outgoing)
