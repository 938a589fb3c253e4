"""A transmitter: turns an officer's presses into signed orders and stops."""

from binascii import unhexlify

from evachorn.command.answers import Answers
from evachorn.command.board import Board
from evachorn.command.bring_in import BringIn
from evachorn.command.drafting import Drafting
from evachorn.command.incident import Incident, signer
from evachorn.command.poller import Poller
from evachorn.command.polling import Polling
from evachorn.command.presses import Hold, Presses
from evachorn.command.request import STOP, Request
from evachorn.kernel.clock_offset import ClockOffset
from evachorn.kernel.facts import Fact
from evachorn.protocol import status
from evachorn.protocol.call import Call, Round
from evachorn.protocol.message import GNSS, ORDER, Message, bytes_to_sign
from evachorn.protocol.officer import Officer
from evachorn.protocol.report import NONCE_BYTES, Report, Statement
from evachorn.scene.admission import Arrival
from evachorn.scene.routes import Route
from evachorn.scene.station import Station
from evachorn.scene.trust import Network

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from evachorn.scene.trust import Signatures

_BOARD_REVIEW_US = 2_000_000
_THIN_DB = 10


class Transmitter(Station):
    """The role of an officer's device. Call `prepare` as a hold begins, and `give` as it ends."""

    def __init__(
        self, config: "dict[str, Any]", keyring: "Signatures", random_seed: bytes, now_tick: int
    ) -> None:
        super().__init__(config, keyring, random_seed, now_tick)
        section, timing = config["transmitter"], self._timing
        self._key_id = unhexlify(section["public_key"])[:2]
        self._origin = origin = self._key_id + self._random.take(4)
        self.role: str = self._officer().role
        self.policy_name: str = section["policy"]["name"]
        self.roster: dict[int, str] = dict(section["rigs"])
        self.visitors: dict[int, str] = dict(section["visitors"])
        self._keyring = keyring
        self._own_time = ClockOffset(origin, 0, 0, True)
        self._own_time.is_own = True
        networks = self.trust.networks
        master = networks[0].report_key
        for network in networks:  # other transmitters hear this one's reports as any rig's
            network.speak_as(self._id)
        thin_dbm = _THIN_DB - timing.airtime.margin_db(0)
        self._board = board = Board(self.roster, self.visitors, timing.stretch, thin_dbm)
        self._incident = Incident(self._table, board, self._key_id, timing.stretch)
        self.bring_in = BringIn(board, self._on_new_scope)
        self._drafting = Drafting(
            section, self._vehicle, timing, board, self._incident, self.bring_in
        )
        self.signal_names = self._drafting.signal_names
        air = self.dispatcher
        self._answers = answers = Answers(origin, networks[0], air, timing, self._answer)
        self._poller = poller = Poller(
            origin, networks[0], board, air, timing, self._random, self._repeater, answers
        )
        self._polling = Polling(
            master, self._table, self._incident, board, poller, answers, self._repeater
        )
        self._presses = Presses(
            origin, air, timing, self._random, poller.announce, self._draft, self._sign, self._issue
        )

    @property
    def may_order(self) -> bool:
        return self._officer().may_order

    @property
    def may_stop(self) -> bool:
        return self._officer().may_stop

    def may_give(self, signal: str) -> bool:
        return self._officer().may_give(signal)

    def prepare(self, request: Request, due_tick: int) -> None:
        """A hold has begun, and will be complete at `due_tick`."""
        self.abandon()
        if not self._drafting.refusal(request, self._officer()):
            self.dispatcher.cancel(self._poller)  # a round now would run into the order
            self._presses.begin(request, self._uptime.at_us(due_tick))

    def abandon(self) -> None:
        self._presses.abandon()

    def give(self, request: Request, now_tick: int) -> str:
        """The hold is complete. Returns why the request is refused, or nothing."""
        now_us = self._uptime.to_us(now_tick)
        if now_us >= self._table.review_us():
            self._review(now_us)
        refusal = self._drafting.refusal(request, self._officer())
        if request.signal == STOP and not refusal:
            refusal = self._spare(self._presses.stop_began_us(now_us), now_us)
        if refusal:
            self._note("refused", refusal)
        else:
            self._presses.complete(request, now_us)
        return refusal

    def time(self, tick: int) -> tuple[int, int]:
        """The source of this device's time, and the Unix milliseconds at `tick`."""
        at_us = self._uptime.at_us(tick)
        return self._vehicle.clock(at_us), self._vehicle.unix_us(at_us) // 1000

    def set_time(self, tick: int, unix_ms: int) -> None:
        """The time by the console's computer. Rigs that meet this transmitter then take it."""
        at_us = self._uptime.to_us(tick)
        if self._vehicle.clock(at_us) < GNSS:
            if not self._timekeeping.is_set(at_us):  # any answer tells the others to ask again
                self._answers.take(self._id, bytes(NONCE_BYTES), False, at_us)
            self._correct_clock(at_us, unix_ms)
            self._timekeeping.set_us = at_us

    def orders(self, now_tick: int) -> "list[dict[str, Any]]":
        now_us = self._uptime.at_us(now_tick)
        if not self._table.review_us():
            self._review(now_us)
        return self._incident.describe(now_us)

    def rig_ids(self) -> list[int]:
        rows = self._board.rows.values()
        return [row.rig_id for row in rows if not row.flags & status.FLAG_TRANSMITTER]

    def row(self, rig_id: int, now_tick: int) -> "dict[str, Any]":
        return self._board.describe(rig_id, self._uptime.at_us(now_tick) // 1000)

    def is_unknown_to_a_rig(self) -> bool:
        """Whether a rig has said that it lacks this transmitter's key."""
        return any(row.faults & status.FAULT_UNKNOWN_KEY for row in self._board.rows.values())

    def _on_new_scope(self) -> None:
        self.abandon()  # a hold under way is signed again as it ends
        self._polling.review_us = 0

    def _officer(self) -> Officer:
        return self.trust.officers[self._key_id]

    def _is_busy(self, now_us: int) -> bool:
        return self._presses.is_busy() or super()._is_busy(now_us)

    def _decide(self, now_us: int, wake_us: int) -> int:
        # Signing is slow, so each signature gets a step of its own, and the next reads the time.
        wake_us = min(wake_us, self._presses.step(now_us))
        if wake_us <= now_us:
            return now_us
        if self.dispatcher.next_us <= now_us:  # the rest can be done while that is on the air
            return wake_us
        if now_us >= self._polling.review_us:
            self._review_board(now_us)
        if not self._presses.is_busy():
            wake_us = min(wake_us, self._poller.step(now_us))
        return min(wake_us, self._polling.review_us) if self._table.review_us() else now_us

    def _after_taking(self, now_us: int, wake_us: int) -> int:
        return now_us

    def _review(self, now_us: int) -> None:
        is_news = not self._table.review_us()
        super()._review(now_us)
        if is_news:
            self._presses.reconsider()
        self._polling.follow(now_us, self._actions)

    def _review_board(self, now_us: int) -> None:
        board, now_ms = self._board, now_us // 1000
        self._polling.follow(now_us, self._actions)
        board.expect(self._drafting.unscheduled(Request(), now_ms, now_us))
        is_crowded = self._poller.is_crowded(now_us)
        board.share_clock(is_crowded and self._timekeeping.has_scene_time(now_us))
        board.review_all(now_ms, self._actions)
        alarm_us = self._incident.next_change_us(now_us)
        self._polling.review_us = min(now_us + _BOARD_REVIEW_US, alarm_us)

    def _spare(self, began_us: int, now_us: int) -> str:
        """Names the evacuations that a stop leaves running. A refusal if it would end no other."""
        ended, spared = self._incident.to_stop(began_us, self._drafting.place(now_us))
        if spared:
            self._incident.name_spared(spared, now_us)
            self._polling.follow(now_us, self._actions)
        if spared and all(order.stop for order in ended):
            what = "that evacuation is " if spared[-1].is_evacuation else "that signal is "
            return what + signer(spared[-1].fact) + "'s: hold Stop again to end it"
        return ""

    def _draft(self, hold: Hold, at_ms: int, now_us: int) -> Message:
        if hold.request.signal == STOP:
            return self._drafting.stop(at_ms, hold.began_us, now_us)
        return self._drafting.order(hold.request, at_ms, now_us)

    def _sign(self, message: Message) -> bytes:
        body = message.encode()
        return body + self._keyring.sign(bytes_to_sign(self._origin, body))

    def _answer(self, nonces: bytes, now_us: int) -> bytes:
        is_set = self._timekeeping.is_set(now_us)
        return self._sign(self._drafting.answer(nonces, now_us // 1000, is_set))

    def _issue(self, message: Message, signed: bytes, pressed_us: int, send_us: int) -> None:
        """A press is final: into the order table now, and on the air at `send_us`."""
        call = Call(self._origin, self._poller.crowd(), signed, None)
        fact = Fact(call, message, self._officer(), self._own_time, pressed_us)
        self._table.admit(fact, pressed_us)
        if message.kind != ORDER:
            self._incident.end_alarm()
        in_round = self._poller.call_round if self._board.needs_order_in_round() else None
        self._repeater.give(fact, send_us, in_round)
        self._note("gave", message.signal if message.kind == ORDER else STOP)

    def _on_call(self, arrival: Arrival, signal_dbm: int | None) -> None:
        call = arrival.call
        if call.origin == self._origin:
            if call.round:
                self._poller.heard_token(call.round.token)
            if call.signed and call.signed == self._poller.own_message:  # a rig has passed it on
                self._incident.heard_repeat(call.signed, arrival.at_us)
                self._repeater.acknowledge()
        elif call.origin[:2] == self._key_id:  # rigs pass on its order from before a reboot
            self._admission.hear(arrival)
        else:
            super()._on_call(arrival, signal_dbm)
            if call.origin[:2] in self.trust.officers and (call.round or not call.via):
                self._poller.heard_peer(call, arrival.sample_us, arrival.at_us)

    def _heard_round(self, slots: Round, now_us: int, until_us: int) -> None:
        self._poller.keep_token(slots.token, until_us)

    def _wants_report(self, frame: bytes) -> bool:
        return True

    def _on_report(
        self, report: Report, network: Network, now_us: int, jittery: bool, signal_dbm: int | None
    ) -> None:
        is_own = report.key_id == self._key_id
        if is_own:
            self._poller.heard_token(report.statement.token)
        else:
            super()._on_report(report, network, now_us, jittery, signal_dbm)
        if report.statement.rig_id != self._id:
            self._polling.take(report, is_own, signal_dbm, now_us, self._actions)

    def _describe(self, statement: Statement, route: Route, now_us: int) -> None:
        super()._describe(statement, route, now_us)
        statement.flags |= status.FLAG_TRANSMITTER
