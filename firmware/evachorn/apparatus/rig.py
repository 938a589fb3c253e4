"""A rig: decides whether an order is for it, plays it, and says what it did."""

from evachorn.apparatus import cab
from evachorn.apparatus.horn_watch import HornWatch
from evachorn.apparatus.playback import PLAYED, Playback
from evachorn.apparatus.relay_plan import RENEW_US, RelayPlan
from evachorn.protocol import status
from evachorn.protocol.call import Round
from evachorn.protocol.message import GNSS, TEST
from evachorn.protocol.pattern import HORN, SIREN
from evachorn.protocol.report import MAX_LEAD_MS, Statement
from evachorn.protocol.scope import FIX_ERROR_M, type_code
from evachorn.protocol.traits import CLOCK_BEHIND, CLOCK_FAST, CLOCK_SLOW, Traits
from evachorn.scene import order_life as life
from evachorn.scene.actions import Drive
from evachorn.scene.admission import Arrival
from evachorn.scene.clock_offset import CURRENT_US
from evachorn.scene.replies import Route
from evachorn.scene.signed import Signed
from evachorn.scene.station import Station

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from evachorn.scene.trust import Signatures

_OUTPUTS = {"horn": HORN, "siren": SIREN}
_READY_US = 9_000_000  # four calls missed in a row


class Rig(Station):
    """The role of the device in a cab. `cab` is what its lamp and buzzer should show."""

    def __init__(
        self, config: "dict[str, Any]", keyring: "Signatures", random_seed: bytes, now_tick: int
    ) -> None:
        super().__init__(config, keyring, random_seed, now_tick)
        rig = config["rig"]
        self.cab = cab.IDLE
        relays = []
        fitted = self._lead_ms = 0
        for name in rig["outputs"]:
            on_ms, off_ms = rig["lead_ms"][name]
            if not (0 <= on_ms <= MAX_LEAD_MS and 0 <= off_ms <= MAX_LEAD_MS):
                raise ValueError("lead out of range")
            relays.append(RelayPlan(_OUTPUTS[name], on_ms, off_ms))
            fitted |= _OUTPUTS[name]
            self._lead_ms = max(self._lead_ms, on_ms)
        own_type = type_code(rig["type"]) if rig["type"] else b""
        self._traits = Traits(self._id, own_type, rig["designated"], fitted, rig["division"])
        self._horn = HornWatch() if rig["feedback"] else None
        self._playback = Playback(relays, self._horn)
        self._board_faults = 0
        self._alert = ""
        self._ready_until_us = 0

    def set_driving(self, driving: bool) -> None:
        self._traits.set_driving(driving)
        self._table.touch()
        self._replies.add_news()

    def set_feedback(self, tick: int, horn_on: bool) -> None:
        if self._horn:
            self._horn.set_feedback(self._uptime.to_us(tick), horn_on)

    def set_faults(self, mask: int) -> None:
        self._board_faults = mask

    def silence(self) -> None:
        """The driver's switch. It ends the orders in hand, and no later one."""
        if self._alert:
            self._note("scope", str(status.SILENCED))
        self._table.silence()
        self._replies.add_news()

    def _decide(self, now_us: int, wake_us: int) -> int:
        horn = self._horn
        self._playback.observe(now_us)
        faults = self._board_faults | (horn.faults if horn else 0)
        if faults != self._faults:
            self._faults = faults
            self._note("faults", str(faults))
            self._replies.add_news()
        is_ready = now_us < self._ready_until_us
        if self._alert:
            self.cab = self._alert
        elif faults & status.SERIOUS_FAULTS:
            self.cab = cab.FAULT
        else:
            self.cab = cab.READY if is_ready else cab.IDLE
        if horn and horn.on_since_us is not None:
            wake_us = min(wake_us, now_us + RENEW_US + RENEW_US // 2)
        return min(wake_us, self._ready_until_us) if is_ready else wake_us

    def _review(self, now_us: int) -> None:
        """Reviews the order table, and renews each relay's plan with a `Drive` action."""
        playback, to_tick = self._playback, self._uptime.to_tick
        playback.observe(now_us)
        super()._review(now_us)
        for relay in playback.replan(self._table.orders, now_us):
            ticks = [(to_tick(on_us), to_tick(off_us)) for on_us, off_us in relay.spans]
            self._actions.append(Drive(relay.output, ticks))
        self._alert = cab.SIGNAL if playback.playing else self._cab_alert()

    def _reason_for(self, order: Signed, now_us: int) -> int:
        """The reason for silence, or 0. When it changes, that is logged and reported."""
        vehicle = self._vehicle
        position, reason_at = vehicle.position(now_us), self._traits.reason_for_silence
        # A fix wanders or is lost, and neither may break a signal up.
        slack_m = FIX_ERROR_M if self._playback.is_playing(order) else 0
        reason = reason_at(order.message, position, vehicle.channel, slack_m)
        if slack_m and reason == status.OTHER_CHANNEL and not position:
            reason = reason_at(order.message, vehicle.last_fix, vehicle.channel, slack_m)
        if reason != order.reason:
            self._note("scope", str(reason))
            self._replies.add_news()
        return reason

    def _cab_alert(self) -> str:
        alert = ""
        for order in self._table.orders:
            if order.silenced:
                continue
            if order.state == life.UNPROVEN:
                alert = alert or cab.UNPROVEN
            elif order.is_live() and not order.is_elsewhere():
                if order.message.signal != TEST:
                    return cab.ALERT
                alert = cab.TEST
        return alert

    def _heard_round(self, arrival: Arrival, slots: Round, until_us: int, is_proven: bool) -> None:
        if is_proven:
            self._ready_until_us = arrival.at_us + _READY_US * self._timing.pace

    def _describe(self, statement: Statement, route: Route, now_us: int) -> None:
        super()._describe(statement, route, now_us)
        statement.lead_ms = self._lead_ms
        if not route.is_version_1:
            vehicle = self._vehicle
            clock_bits = self._clock_bits(route, now_us)
            position = vehicle.position(now_us)
            statement.traits = self._traits.encode(position, vehicle.channel, clock_bits)
        about = statement.about
        order = self._table.find(about)
        if order:
            self._describe_order(statement, order)
        elif any(about) and self._admission.refused_ref == about:
            statement.state = status.NOT_ALLOWED
        elif self._table.is_stopped(about):
            statement.state = status.STOPPED

    def _describe_order(self, statement: Statement, order: Signed) -> None:
        horn, pattern = self._horn, order.message.pattern
        account = self._playback.account(order)
        # An order that was stopped may share its signal with one that was not.
        is_live = order.is_live() or self._playback.is_playing(order)
        state = _state(order, account, is_live)
        on_since_us = horn.on_since_us if horn and not self._playback.playing else None
        if state == status.SOUNDED and on_since_us and on_since_us < order.end_us():
            state = status.SOUNDING  # the horn has not let go
        if horn and pattern and pattern.outputs & self._traits.fitted == HORN:
            statement.flags |= status.FLAG_MEASURED
        statement.state = state
        statement.flags |= account & status.SHORTFALL_MASK

    def _clock_bits(self, route: Route, now_us: int) -> int:
        """Which way a transmitter's clock differs. With GNSS, this rig can call it wrong."""
        offset = self._freshness.answered(route.origin)
        ahead_us = (self._freshness.ahead_us(offset, now_us) if offset else None) or 0
        bits = CLOCK_BEHIND if ahead_us > 0 else 0
        if abs(ahead_us) > CURRENT_US and self._vehicle.clock(now_us) >= GNSS:
            bits |= CLOCK_SLOW if ahead_us > 0 else CLOCK_FAST
        return bits


def _state(order: Signed, account: int, is_live: bool) -> int:
    """What became of an order, as a report's code."""
    if order.state == life.UNPROVEN:
        return status.UNPROVEN
    if order.reason:
        return order.reason
    if order.message.pattern is None:
        return status.TEST_HEARD if order.message.signal == TEST else status.CAB_ALERT
    if order.silenced:
        return status.SILENCED
    if account & PLAYED:
        return status.SOUNDING if is_live else status.SOUNDED
    if is_live:
        return status.WAITING
    if order.state == life.STOPPED:
        return status.STOPPED
    return status.OUTRANKED if order.state == life.SUPERSEDED else status.TOO_LATE
