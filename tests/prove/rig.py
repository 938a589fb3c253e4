"""A rig with no radio and no signatures: the real admission and the real kernel."""

from functools import cache
from types import SimpleNamespace

from evachorn.kernel import report
from evachorn.protocol import message as kinds
from evachorn.protocol.call import NO_ORDER, Call
from evachorn.protocol.fields import number
from evachorn.protocol.message import Message
from evachorn.protocol.officer import Officer
from evachorn.protocol.pattern import HORN, Pattern
from evachorn.protocol.traits import Traits
from evachorn.scene.admission import Admission, Arrival
from evachorn.scene.orders import OrderTable
from evachorn.scene.vehicle import Vehicle
from evachorn_host.policy import compile_pattern
from tests.prove.world import RESTART, REVOCATION, RIGHTS, SILENCE, Copy, Stop

_RIG_ID = 7
_UNIX_MS = 1_800_000_000_000
_BOOTED_MS = {by: -100_000 - 7000 * index for index, by in enumerate(RIGHTS)}
_KEYS = {by: bytes([index + 1]) * 32 for index, by in enumerate(RIGHTS)}
_OFFICERS = {
    _KEYS[by][:2]: Officer(
        {
            "name": by,
            "role": "command",
            "public_key": _KEYS[by].hex(),
            "may_order": may_order,
            "may_stop": may_stop,
        }
    )
    for by, (may_order, may_stop) in RIGHTS.items()
}
_AFTER_REVOCATION = {key: one for key, one in _OFFICERS.items() if one.name != REVOCATION.by}
_NAMES = {}


@cache
def signed(given):
    """The message that its transmitter would sign."""
    message = Message(kinds.STOP if isinstance(given, Stop) else kinds.ORDER, 0)
    message.at_ms = given.given_ms - _BOOTED_MS[given.by]
    if given.by != "Clockless":
        message.clock, message.unix_ms = kinds.RTC, _UNIX_MS + given.given_ms
    if isinstance(given, Stop):
        message.items = b"".join(map(reference, given.names))
        return message
    message.start_ms = given.start_ms - _BOOTED_MS[given.by]
    message.signal, message.begins_again = given.signal, given.is_repeat
    message.pattern = Pattern(compile_pattern(f"horn {given.length_ms}ms"))
    message.scope.channel = 2 if given.calls == "elsewhere" else 1
    message.scope.quiet = number(_RIG_ID, 3) if given.calls == "quiet" else b""
    return message


@cache
def reference(order):
    ref = signed(order).reference(_KEYS[order.by][:6])
    _NAMES[ref] = order
    return ref


class Rig:
    """It takes and gives true milliseconds."""

    def __init__(self):
        self._trust = SimpleNamespace(officers=_OFFICERS, networks=[None], check=lambda *_: True)
        self._nonce_age_us = 5000
        self._start(-60_000)

    def take(self, fact, now_ms):
        if isinstance(fact, Copy):
            reference(fact.message)
            self._hear(fact.message.by, signed(fact.message), fact.late_ms, now_ms)
        elif fact == RESTART:
            self._start(now_ms - 10)
        elif fact == REVOCATION:
            self._trust.officers = _AFTER_REVOCATION
        elif fact == SILENCE:
            self._table.silence()
        else:
            self._hear(fact.by, Message(kinds.ANSWER, now_ms - _BOOTED_MS[fact.by]), 0, now_ms)
        self.review(now_ms)

    def take_late(self, by, late_ms, now_ms, is_answer=False):
        """A call, or an answer to this rig's nonce, that somebody has held back."""
        self._nonce_age_us = late_ms * 1000 + 5000
        answer = Message(kinds.ANSWER, now_ms - late_ms - _BOOTED_MS[by])
        self._hear(by, answer if is_answer else None, late_ms, now_ms)
        self.review(now_ms)

    def review(self, now_ms):
        """Lets the horn play its plan until now, and has the kernel decide again."""
        now_us, table = self._us(now_ms), self._table
        for turn in table.decision.turns:
            if turn.from_us < now_us:
                table.facts.accounts[turn.ref] = report.PLAYED
        table.review(now_us)

    def plan(self):
        """For each turn: the order whose start it keeps, that start, and from when until when."""
        return [
            (_NAMES[turn.ref], *map(self._ms, (turn.start_us, turn.from_us, turn.until_us)))
            for turn in self._table.decision.turns
        ]

    def says(self, order):
        """The status code and the notices of a report about that order, or about none."""
        about, table = reference(order) if order else NO_ORDER, self._table
        notices = table.notices(about, table.decision.made_us)
        return report.outcome(table.facts, table.decision, about)[0], notices

    def state(self, order):
        verdict = self._table.decision.find(reference(order))
        return verdict and verdict.state

    def cab(self):
        return report.cab_alert(self._table.decision)

    def _start(self, now_ms):
        self._started_ms = now_ms
        vehicle = Vehicle()
        vehicle.set_channel(1)
        vehicle.set_clock(0, _UNIX_MS + now_ms, kinds.RTC)
        self._table = OrderTable(self._trust, vehicle)
        self._table.traits = Traits(_RIG_ID, b"", False, HORN)
        nonces = SimpleNamespace(asked_at_us=lambda _, now_us: now_us - self._nonce_age_us)
        self._admission = Admission(self._trust, nonces, self._table, vehicle, False, _skip, _skip)

    def _hear(self, by, message, late_ms, now_ms):
        call = Call(_KEYS[by][:6], 1, b"", None)
        call.stamp_us = (now_ms - late_ms - _BOOTED_MS[by]) * 1000
        self._admission.hear(Arrival(call, message, None, self._us(now_ms), False))

    def _us(self, true_ms):
        return (true_ms - self._started_ms) * 1000

    def _ms(self, local_us):
        return round(local_us / 1000) + self._started_ms


def _skip(*_):
    pass
