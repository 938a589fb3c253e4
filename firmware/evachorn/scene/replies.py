"""When a device speaks: in its slot, in an open slot, or to pass on another's frame."""

from evachorn.protocol.call import MAX_HOPS, Call, Round
from evachorn.protocol.fields import find_item, number
from evachorn.protocol.message import ANSWER
from evachorn.protocol.report import (
    MAX_REPORT_BYTES,
    Report,
    Statement,
    encode_envelope,
    encode_invitation,
)
from evachorn.protocol.timing import TURNAROUND_US, Timing
from evachorn.scene.actions import Send
from evachorn.scene.chance import Chance
from evachorn.scene.outbox import Outbox
from evachorn.scene.trust import Network

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_MAX_CONTACTS = 8
_SERVED_US = 9_000_000  # four calls missed in a row: look for a neighbour to relay
_ROUTE_US = 5_000_000  # how long a shorter route is preferred to the one just heard
_FORGOTTEN_US = 40_000_000  # not named for this long: the transmitter has lost this device
_WINDOWS = bytes((1, 1, 4, 8, 8, 16, 16, 48))  # for each try, the open slots to spread it over
_FURTHEST_SLOT_US = 8_000_000
_WIFI_HOP_COPIES = 3  # a broadcast is never retried, and the losses of a path multiply


class Contact:
    """The way back to one transmitter. Only the tag vouches for it, so no order rests on it."""

    def __init__(self, key_id: bytes, network: Network) -> None:
        self.key_id = key_id
        self.network = network
        self.origin = b""
        self.current = False  # whether its last call was on a proven timeline
        self.parent = 0
        self.depth = MAX_HOPS
        self.routed_us = 0
        self.heard_us = 0
        self.served = False  # its calls get here
        self.named_us: int | None = None
        self.token = b""
        self.stamp_us = 0  # of its last round
        self.open_from_us = 0
        self.open_for_ms = 0
        self.attempts = 0
        self.faults_told = 0


class Replies:
    def __init__(
        self,
        own_id: int,
        outbox: Outbox,
        timing: Timing,
        chance: Chance,
        describe: "Callable[[Statement, Contact, int], None]",
    ) -> None:
        self.contacts: dict[bytes, Contact] = {}
        self.copies = 1  # of each frame that it sends in a slot
        self._own_id = own_id
        self._outbox = outbox
        self._timing = timing
        self._chance = chance
        self._describe = describe
        self._forwarded = b""

    def contact(self, key_id: bytes, network: Network, now_us: int) -> Contact:
        contacts = self.contacts
        if key_id not in contacts:
            if len(contacts) >= _MAX_CONTACTS:
                del contacts[min(contacts, key=lambda other: contacts[other].heard_us)]
            contacts[key_id] = Contact(key_id, network)
            contacts[key_id].heard_us = now_us
        contacts[key_id].network = network
        return contacts[key_id]

    def has_heard_round_after(self, call: Call) -> bool:
        contact = self.contacts.get(call.origin[:2])
        return bool(contact and contact.origin == call.origin and contact.stamp_us > call.stamp_us)

    def expire(self, now_us: int, latest_us: int) -> int:
        """Marks transmitters that have gone quiet, and returns when to look again."""
        for contact in self.contacts.values():
            if contact.served:
                until_us = contact.heard_us + _SERVED_US * self._timing.pace
                contact.served = now_us < until_us
                if contact.served:
                    latest_us = min(latest_us, until_us)
        return latest_us

    def on_round(
        self, contact: Contact, call: Call, slots: Round, zero_us: int, now_us: int, news: bool
    ) -> None:
        if contact.token == slots.token or call.hops >= MAX_HOPS or call.via == self._own_id:
            return
        pace = self._timing.pace
        from_us = zero_us + slots.replies_from_ms() * 1000
        if from_us > now_us + _FURTHEST_SLOT_US * pace:
            return
        if contact.origin != call.origin:
            contact.origin, contact.named_us, contact.attempts = call.origin, None, 0
        contact.token, contact.heard_us, contact.served = slots.token, now_us, True
        contact.stamp_us = call.stamp_us
        self._route(contact, call.via, call.hops + 1, now_us)
        self._relay(contact.network, call, slots, zero_us)

        slot_us = slots.slot_ms * 1000
        starts, width, first_open = slots.slots_for(self._own_id)
        contact.open_from_us = from_us + first_open * slot_us
        contact.open_for_ms = slots.open_slots * slots.slot_ms
        if starts:
            contact.named_us, contact.attempts = now_us if width else None, 0
        if starts and contact.depth <= (width or 1):
            spare_us = [contact.open_from_us + self._chance.below(slots.open_slots) * slot_us]
            for start in starts[:2]:
                # A board too slow for its slot must still be heard.
                times_us = [from_us + start * slot_us] + (spare_us if slots.open_slots else [])
                self._reply(contact, slots.about, times_us)
        elif starts or news or contact.named_us is None:
            self._contend(contact, slots.about, slots.open_slots, slot_us)
        elif now_us - contact.named_us > _FORGOTTEN_US * pace:
            contact.named_us = None

    def on_overheard(self, contact: Contact, report: Report, now_us: int) -> None:
        """A neighbour is answering a call that did not get here: ask to be relayed."""
        token = report.statement.token
        if contact.token == token or not report.open_for_ms or report.sender_depth >= MAX_HOPS:
            return
        if report.sender == self._own_id or report.statement.parent == self._own_id:
            return
        contact.token, contact.current = token, False
        contact.parent, contact.depth = report.sender, report.sender_depth + 1
        contact.open_from_us = now_us + report.open_in_ms * 1000
        contact.open_for_ms = report.open_for_ms
        slot_ms = self._timing.slot_ms
        self._contend(
            contact, report.statement.about, report.open_for_ms // slot_ms, slot_ms * 1000
        )

    def forward(self, report: Report, now_us: int, jittery: bool) -> None:
        contact = self.contacts.get(report.key_id)
        if not contact or report.sender_depth <= contact.depth or report.sealed == self._forwarded:
            return
        self._forwarded = report.sealed
        at_us = now_us + TURNAROUND_US
        if jittery:  # its LoRa copy may still be on the air
            at_us += self._timing.airtime.frame_us(MAX_REPORT_BYTES)
        times_us = [at_us, at_us + TURNAROUND_US // 2]
        self._outbox.add(times_us, lambda _: self._envelop(contact, report.sealed))

    def _route(self, contact: Contact, parent: int, depth: int, now_us: int) -> None:
        if depth <= contact.depth or now_us - contact.routed_us > _ROUTE_US * self._timing.pace:
            contact.parent, contact.depth, contact.routed_us = parent, depth, now_us

    def _relay(self, network: Network, call: Call, slots: Round, zero_us: int) -> None:
        index = find_item(slots.relays, number(self._own_id, 3))
        if index >= 0:
            self._outbox.add(
                [zero_us + (slots.opens_ms + index * slots.relay_slot_ms) * 1000],
                lambda _: self._outbox.call_frame(
                    network, call, zero_us, call.hops + 1, self._own_id
                ),
                vital=bool(call.signed) and call.signed[0] != ANSWER,
            )

    def _contend(self, contact: Contact, about: bytes, open_slots: int, slot_us: int) -> None:
        """Takes a random open slot, and less often after tries that went unheard.

        Loss looks the same as a crowd, so the backing off starts again once it is at its most.
        """
        if open_slots:
            slot = self._chance.below(max(open_slots, _WINDOWS[contact.attempts % len(_WINDOWS)]))
            if slot < open_slots:
                contact.attempts += 1
                self._reply(contact, about, [contact.open_from_us + slot * slot_us])

    def _reply(self, contact: Contact, about: bytes, times_us: list[int]) -> None:
        statement = Statement(self._own_id, contact.token, about)

        def make(now_us: int) -> Send:
            statement.parent, statement.depth = contact.parent, contact.depth
            self._describe(statement, contact, now_us)
            sealed = statement.encode(contact.key_id, contact.network.report_key)
            return self._envelop(contact, sealed)

        self._outbox.add(times_us, make)

    def _envelop(self, contact: Contact, sealed: bytes) -> Send:
        if (self._forwarded or contact.depth > 1) and not self._timing.airtime.has_lora:
            self.copies = _WIFI_HOP_COPIES

        def invitation(end_us: int) -> bytes:
            return encode_invitation((contact.open_from_us - end_us) // 1000, contact.open_for_ms)

        before = encode_envelope(contact.key_id, contact.depth, contact.parent, self._own_id)
        return self._outbox.frame(contact.network, before, invitation, sealed)
