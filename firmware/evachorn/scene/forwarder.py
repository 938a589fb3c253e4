"""Carries polling for devices that are further out: calls and answers out, and reports back."""

from evachorn.protocol.call import MAX_HOPS, Call, Round
from evachorn.protocol.fields import find_item, number
from evachorn.protocol.message import ANSWER
from evachorn.protocol.report import MAX_REPORT_BYTES, Report, encode_envelope, encode_invitation
from evachorn.protocol.timing import TURNAROUND_US, Timing
from evachorn.scene.actions import Send
from evachorn.scene.dispatcher import Dispatcher, Outgoing
from evachorn.scene.random_source import RandomSource
from evachorn.scene.routes import Route
from evachorn.scene.trust import Network

UNASKED = bytes(4)  # the token of a report that answers no round, since a horn waits for a proof
UNASKED_TIMES = 3  # on each hop there and back, since no round will ask again
_MAX_CARRIED = 6
_WIFI_HOP_COPIES = 3  # a broadcast is never retried, and the losses of a path multiply


class Forwarder:
    """It also wraps this device's own reports, since each hop of a report has one envelope."""

    def __init__(
        self, own_id: int, dispatcher: Dispatcher, timing: Timing, random: RandomSource
    ) -> None:
        self.copies = 1  # of each frame that this device sends
        self.open_slots = 0, 0  # of the latest round: when they begin (us), and for how long (ms)
        self._own_id = own_id
        self._dispatcher = dispatcher
        self._timing = timing
        self._random = random
        self._forwarded = b""
        self._carried: list[tuple[bytes, int]] = []  # each nonce passed on, and how many times
        self._answers: list[bytes] = []  # the ends of the answers that it has passed on

    def pass_on_call(self, call: Call, slots: Round, network: Network, zero_us: int) -> None:
        """Repeats a call in this device's slot, if the round names it as a repeater."""
        index = find_item(slots.repeaters, number(self._own_id, 3))
        if index >= 0:
            self._dispatcher.add_for_slot(
                [zero_us + (slots.opens_ms + index * slots.repeater_slot_ms) * 1000],
                lambda _: self._copy_of(call, network, zero_us),
                vital=bool(call.signed) and call.signed[0] != ANSWER,
            )

    def pass_on_answer(self, call: Call, network: Network, zero_us: int, now_us: int) -> None:
        """An answer that comes by itself goes back the way that its nonces came."""
        times = max([times for nonce, times in self._carried if nonce in call.signed] + [0])
        if times and call.signed[-4:] not in self._answers and call.hops < MAX_HOPS:
            self._answers = self._answers[1 - _MAX_CARRIED :] + [call.signed[-4:]]
            # One waits for each transmitter at most, so that a flood cannot fill the queue.
            self.send(call.origin[:2], self._copy_of(call, network, zero_us), times, now_us)

    def pass_on_report(self, report: Report, route: Route, now_us: int, jittery: bool) -> None:
        """Sends a further rig's report on its next hop, in the slot that follows its own."""
        if report.sender_depth <= route.depth or report.sealed == self._forwarded:
            return
        self._forwarded, said = report.sealed, report.statement
        times = UNASKED_TIMES if said.token == UNASKED else 1
        if said.nonce:
            self._carried = self._carried[1 - _MAX_CARRIED :] + [(said.nonce, times)]
        send = self.envelop(route, route.depth, route.parent, report.sealed)
        at_us = now_us + TURNAROUND_US
        if jittery:  # its LoRa copy may still be on the air
            at_us += self._timing.airtime.frame_us(MAX_REPORT_BYTES)
        if times > 1:
            self.send(self, send, times, at_us)
        else:
            self._dispatcher.add_for_slot([at_us, at_us + TURNAROUND_US // 2], lambda _: send)

    def send(self, owner: object, send: Send, times: int, from_us: int) -> None:
        """Sends a frame that has no slot so many times, listening before each."""
        copy_us = self._timing.usual_copy_us

        def make(now_us: int) -> Send:
            if times > 1:
                self.send(owner, send, times - 1, now_us + copy_us)
            return send

        due_us = from_us + self._random.below(copy_us)
        self._dispatcher.add(Outgoing(owner, due_us, make, False).listening(copy_us // 2))

    def envelop(self, route: Route, depth: int, parent: int, sealed: bytes) -> Send:
        if (self._forwarded or depth > 1) and not self._timing.airtime.has_lora:
            self.copies = _WIFI_HOP_COPIES

        def invitation(end_us: int) -> bytes:
            from_us, for_ms = self.open_slots
            return encode_invitation((from_us - end_us) // 1000, for_ms)

        before = encode_envelope(route.key_id, depth, parent, self._own_id)
        return self._dispatcher.frame(route.network, before, invitation, sealed)

    def _copy_of(self, call: Call, network: Network, zero_us: int) -> Send:
        return self._dispatcher.call_frame(network, call, zero_us, call.hops + 1, self._own_id)
