"""What each rig has reported, and when it is next worth asking. Times are milliseconds."""

from evachorn.protocol import status
from evachorn.protocol.call import NO_ORDER
from evachorn.protocol.message import Message
from evachorn.protocol.report import Statement
from evachorn.protocol.scope import Scope
from evachorn.protocol.traits import forecast
from evachorn.scene import version_1

LOST_MS = 50_000
_LONGEST_LOST_MS = 110_000  # on slow settings, unless polling the whole scene takes longer
_MAX_STRANGERS = 64  # rigs outside the roster; a stolen network key can invent them
_RESULT_SHOWN_MS = 600_000
_ASK_AFTER_END_MS = 150
_WAITING_MS = 400
_EAGER_TRIES = 14  # at 30% loss each way, 1 rig in 10,000 needs more
_PATIENT_MS = 2000
_MOVED_M = 30
_HORN_NOTICES = status.NOTICE_OTHER_ORDER | status.NOTICE_UNPROVEN
_SHARES_CLOCK = status.FLAG_ACCOUNTS | status.FLAG_CLOCK_AGREES


class Row:
    """One rig, or another transmitter. Only the board changes it."""

    def __init__(self, rig_id: int, now_ms: int) -> None:
        self.rig_id = rig_id
        self.first_ms = now_ms
        self.heard_ms = now_ms
        self.round_number = 0
        self.sealed = False  # its reports carry its own key
        self.state = status.UNHEARD
        self.faults = 0
        self.flags = status.FLAG_UNSETTLED
        self.notices = 0
        self.lead_ms = 0
        self.traits = b""
        self.forecast = 0  # why it would stay silent for an evacuation
        self.signal_dbm: int | None = None
        self.shown = ("", "")
        self.warnings = 0  # as last shown: a thin link, and a forecast of silence
        # For polling.
        self.depth = 1
        self.parent = 0
        self.faint_reports = 1  # in a row, that came only faintly or through a repeater
        self.asked_ms = now_ms
        self.answered_ms: int | None = None  # to this transmitter, and not just overheard
        self.ask_ms: int | None = None  # when it is worth a round of its own
        self.tries = 0  # how often it has been asked since its last useful answer


class Rows:
    """Records reports about the order that it is told to watch. board.py judges them."""

    def __init__(self, roster: dict[int, str], stretch: int, thin_dbm: int) -> None:
        self.roster = roster
        self.rows: dict[int, Row] = {}
        self.about = NO_ORDER  # the reference of the watched order
        self.live = False  # that order has not ended
        self.peers = 0  # other transmitters that answer polls
        self.lost_ms = min(LOST_MS * stretch, _LONGEST_LOST_MS)
        self._stretch = stretch
        self._thin_dbm = thin_dbm
        self._ended_ms = 0
        self._evacuation: Message | None = None
        self._shares_clock = False

    def check_in_ms(self) -> int:
        """How long a rig may go unheard before it is polled as a matter of routine."""
        return min(max(300 * len(self.rows), 4000) * self._stretch, self.lost_ms * 11 // 25)

    def is_lost(self, row: Row, now_ms: int) -> bool:
        return now_ms - row.heard_ms > self.lost_ms

    def watch(self, ref: bytes, live: bool, same_signal: bool, now_ms: int) -> None:
        """Follows an order as it begins, is joined by another, or ends."""
        if same_signal and not live and self.about == NO_ORDER:
            return  # its result has had its time
        is_another, self.about = ref != self.about, ref
        if same_signal and live == self.live and not is_another:
            return
        self.live = live
        self._ended_ms = now_ms
        for row in self.rows.values():
            if row.state == status.SOUNDING and not (live or same_signal):
                row.notices |= status.NOTICE_OTHER_ORDER  # the order has gone, but not its horn
            if not same_signal or (is_another and row.state >= status.FIRST_SILENT):
                row.state = status.UNHEARD
            if live and not same_signal:  # its horn may be on for the very order now watched
                row.notices &= ~status.NOTICE_OTHER_ORDER
            is_open = self._owes_answer(row) or row.notices & _HORN_NOTICES
            if is_open and not self.is_lost(row, now_ms):
                row.ask_ms, row.tries = now_ms + (0 if live else _ASK_AFTER_END_MS), 0

    def age(self, now_ms: int) -> None:
        """Gives up on rigs that have long been unheard, and on an old order's result."""
        if not self.live and now_ms - self._ended_ms > _RESULT_SHOWN_MS:
            self.about = NO_ORDER
        whole_scene_ms = 45 * self._stretch * len(self.rows)
        self.lost_ms = min(LOST_MS * self._stretch, max(_LONGEST_LOST_MS, 4 * whole_scene_ms))
        self.peers = 0
        for row in self.rows.values():
            if self.is_lost(row, now_ms):
                row.ask_ms = None
            elif row.flags & status.FLAG_TRANSMITTER:
                self.peers += 1

    def expect(self, evacuation: Message) -> None:
        """The evacuation as it would be ordered now."""
        if self._evacuation and _is_same_place(self._evacuation.scope, evacuation.scope):
            return
        self._evacuation = evacuation
        for row in self.rows.values():
            row.forecast = forecast(row.traits, evacuation) if row.traits else 0

    def share_clock(self, shares: bool) -> None:
        """If this transmitter keeps the scene's time, so does any rig that says it does."""
        self._shares_clock = shares

    def take(
        self, said: Statement, sealed: bool, round_number: int, now_ms: int, own: bool = True
    ) -> Row | None:
        """Records a report, unless it is a repeat or its seal is missing.

        One that is not `own` answers another transmitter, so its proof is not ours.
        """
        row = self.rows.get(said.rig_id)
        if not sealed and (said.rig_id in self.roster or (row and row.sealed)):
            return None
        row = row or self._add(said.rig_id, now_ms)
        if row is None or round_number < row.round_number:
            return None
        # A rig may report twice in one round, and its horn may come on between the two.
        if round_number == row.round_number and not said.notices & _HORN_NOTICES & ~row.notices:
            return None
        row.round_number, row.heard_ms, row.sealed = round_number, now_ms, sealed
        row.lead_ms = said.lead_ms
        if said.traits and said.traits != row.traits:
            row.traits = said.traits
            row.forecast = forecast(said.traits, self._evacuation) if self._evacuation else 0
        current = said.about == self.about
        # A rig that restarts after the signal has forgotten it; what it said before stands.
        forgot = said.state == status.UNHEARD and not self.live and not self._owes_answer(row)
        # The kept bits are those that this report cannot speak for; the row keeps its own.
        kept_flags = status.SHORTFALL_MASK | status.FLAG_MEASURED
        kept_faults = 0
        if current and not forgot:
            row.state, kept_flags = said.state, 0
        self._take_notices(row, said, own)
        if own or row.answered_ms is None:  # its way to another transmitter is the best first guess
            row.parent, row.depth = said.parent, said.depth if said.parent else 1
        if own:
            row.answered_ms = now_ms
        else:
            kept_flags |= status.FLAG_UNSETTLED | row.flags & status.FLAG_ACCOUNTS
            kept_faults = status.FAULT_UNKNOWN_KEY
        row.flags = row.flags & kept_flags | said.flags & ~kept_flags
        row.faults = row.faults & kept_faults | said.faults & ~kept_faults
        needs_proof = not self._is_settled(row) and not row.faults & status.FAULT_UNKNOWN_KEY
        if needs_proof or (self._owes_answer(row) and (self.live or row.state or not current)):
            if own or row.ask_ms is None:
                # Asking again at once helps only a rig that is about to get its proof.
                waits = min(row.tries, 5) if own and not (needs_proof and row.tries < 4) else 0
                row.ask_ms = now_ms + _WAITING_MS * max(waits, row.state == status.WAITING)
        else:
            row.ask_ms, row.tries = None, 0
        return row

    def overhear(self, said: Statement) -> Row | None:
        """Takes the outcome of the watched order from a sealed report to an unknown round.

        That report may be an old one, so it answers an open question and nothing else.
        """
        row = self.rows.get(said.rig_id)
        if not (row and self._owes_answer(row) and said.state > row.state):
            return None
        row.state = said.state
        row.faults |= said.faults & ~status.FAULT_UNKNOWN_KEY
        told = status.FLAG_MEASURED | status.SHORTFALL_MASK
        row.flags = row.flags & ~told | said.flags & told
        if not self._owes_answer(row) and self._is_settled(row):
            row.ask_ms, row.tries = None, 0
        return row

    def _take_notices(self, row: Row, said: Statement, own: bool) -> None:
        notices, kept = said.notices, 0 if own else status.NOTICE_CLOCK
        if said.about != self.about:
            is_horn_on = notices & status.NOTICE_OTHER_ORDER or said.state == status.SOUNDING
            # It does not say whether that is for the watched order, unless it has finished that.
            if is_horn_on and self.live and row.state != status.SOUNDED:
                kept |= status.NOTICE_OTHER_ORDER
            elif is_horn_on:
                notices |= status.NOTICE_OTHER_ORDER
        row.notices = row.notices & kept | notices & ~kept

    def take_signal(self, row: Row, is_direct: bool, signal_dbm: int | None) -> None:
        """How a report came: from the rig itself or not, and how strongly. Fading is smoothed."""
        if is_direct and signal_dbm is not None:
            old_dbm = signal_dbm if row.signal_dbm is None else row.signal_dbm
            row.signal_dbm = (old_dbm + signal_dbm) // 2
        row.faint_reports = 0 if is_direct and not self._is_thin(row) else row.faint_reports + 1

    def needs_repeater(self, row: Row) -> bool:
        """Whether orders wait for its repeater. Not for a near rig that missed a few calls."""
        return row.depth > 1 and row.faint_reports > 1

    def calls(self, order: Message, other: Message) -> list[bool]:
        """For each rig that the order is known to call: does the other call it too?"""
        known = [row.traits for row in self.rows.values() if row.traits]
        return [not forecast(traits, other) for traits in known if not forecast(traits, order)]

    def is_called(self, order: Message) -> bool:
        """Whether the order is known to call a rig that this transmitter's evacuation would."""
        return bool(self._evacuation and any(self.calls(self._evacuation, order)))

    def has_other_horn(self) -> bool:
        """Whether some rig is playing a signal for an order that the board is not about."""
        return any(row.notices & status.NOTICE_OTHER_ORDER for row in self.rows.values())

    def needs_order_in_round(self) -> bool:
        """Whether some rig depends on a repeater that passes on only what a round carries."""
        for row in self.rows.values():
            parent = self.rows.get(row.parent) if self.needs_repeater(row) else None
            if parent and version_1.has_reported(parent.flags):
                return True
        return False

    def note_asked(self, row: Row, now_ms: int) -> None:
        is_pressing = row.ask_ms is not None or (self.live and not self.is_lost(row, now_ms))
        if row.asked_ms != now_ms and is_pressing:
            row.tries += 1
            row.ask_ms = now_ms + (0 if row.tries < _EAGER_TRIES else _PATIENT_MS * self._stretch)
        row.asked_ms = now_ms

    def is_worth_two_slots(self, row: Row) -> bool:
        """Its last reply was lost, and it has not been given up on."""
        return 0 < row.tries < _EAGER_TRIES

    def _is_thin(self, row: Row) -> bool:
        """It takes 2 dB more to clear the warning, so that fading does not make it flicker."""
        limit_dbm = self._thin_dbm + 2 * (row.warnings & 1)
        return row.signal_dbm is not None and row.signal_dbm < limit_dbm

    def _is_settled(self, row: Row) -> bool:
        """Whether the rig could prove this transmitter's order at once."""
        if self._shares_clock and row.flags & _SHARES_CLOCK == _SHARES_CLOCK:
            return True
        return not row.flags & status.FLAG_UNSETTLED

    def _owes_answer(self, row: Row) -> bool:
        """Whether the watched order still needs an answer from this rig."""
        if self.about == NO_ORDER or row.flags & status.FLAG_TRANSMITTER:
            return False
        if row.faults & status.SERIOUS_FAULTS and row.state:
            return False
        return row.state < (status.SOUNDING if self.live else status.SOUNDED)

    def _add(self, rig_id: int, now_ms: int) -> Row | None:
        rows = self.rows
        if rig_id not in self.roster:
            strangers = [row for row in rows.values() if row.rig_id not in self.roster]
            if len(strangers) >= _MAX_STRANGERS:
                oldest = min(strangers, key=lambda row: row.heard_ms)
                if not self.is_lost(oldest, now_ms):
                    return None
                del rows[oldest.rig_id]
        rows[rig_id] = Row(rig_id, now_ms)
        return rows[rig_id]


def _is_same_place(here: Scope, there: Scope) -> bool:
    if (here.channel, here.radius_m) != (there.channel, there.radius_m):
        return False
    is_near = here.distance_m(there.position) < _MOVED_M
    return is_near and bool(here.position) == bool(there.position)
