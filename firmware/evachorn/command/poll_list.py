"""Chooses who repeats the next call and who answers it. Times are in milliseconds."""

from evachorn.command.board import Board, Row
from evachorn.protocol.fields import number
from evachorn.protocol.status import SOUNDING

_MAX_REPEATERS = 8
_LOST_ASK_MS = 15_000
_OWN_ASK_MS = 300_000  # an overheard report cannot say whether the rig knows this key
_UNASKED_MS = 3000  # a report that long after the asking came in an open slot
_SWEEPS = 3
_SWEEPS_FOR_AN_ORDER = 8
_UNSEEN_FIRST = 15
_ROUTINE_IN_SWEEP = 4  # more would leave no room to name the rigs that are still unheard


class PollList:
    """Asks only what the board does not know, so overheard answers save the asking."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._unseen: list[int] = []
        self._sweeps_left = 0
        self._repeater_turn = 0
        self.sweep()

    def sweep(self) -> None:
        """Starts naming each unheard rig of the roster, which beats a crowd in the open slots."""
        self._sweeps_left = _SWEEPS_FOR_AN_ORDER if self._board.live else _SWEEPS
        self._sweep_again()

    def next_ask_ms(self, now_ms: int, latest_ms: int, round_slots: int) -> int:
        """When some rig is worth a round, if that is before `latest_ms`."""
        board = self._board
        if any(rig_id not in board.rows for rig_id in self._unseen):
            return now_ms
        overdue_ms = now_ms - board.check_in_ms()
        overdue = 0
        for row in board.rows.values():
            if row.ask_ms is not None:
                latest_ms = min(latest_ms, row.ask_ms)
            elif row.asked_ms < overdue_ms and row.heard_ms < overdue_ms:
                overdue += 0 if board.is_lost(row, now_ms) else row.depth
        return now_ms if overdue >= round_slots else latest_ms

    def deepest(self, now_ms: int) -> int:
        """The hops to the furthest rig."""
        deepest = 1
        for row in self._board.rows.values():
            if row.depth > deepest and not self._board.is_lost(row, now_ms):
                deepest = row.depth
        return deepest

    def take_repeaters(self, now_ms: int, room: int) -> list[int]:
        """The rigs that others depend on, nearest first."""
        depths: dict[int, int] = {}
        for row in self._board.rows.values():
            if row.parent and not self._board.is_lost(row, now_ms):
                depths[row.parent] = min(row.depth, depths.get(row.parent, row.depth))
        chosen = sorted(depths)
        room = min(room, _MAX_REPEATERS)
        if len(chosen) > room:  # too many for one call: they take turns
            self._repeater_turn += 1
            first = self._repeater_turn * max(room // 2, 1) % len(chosen)
            chosen = (chosen + chosen)[first : first + room]
        chosen.sort(key=lambda rig_id: depths[rig_id])
        return chosen

    def take_names(
        self, now_ms: int, room: int, slots: int, young: bool, unseen_first: bool
    ) -> tuple[bytes, int]:
        """Up to `room` names that need up to `slots` slots, and how many they need."""
        board = self._board
        check_in_ms = 500 if young or self._unseen else board.check_in_ms()
        urgent: list[Row] = []
        routine: list[Row] = []
        spare: list[Row] = []
        for row in board.rows.values():
            if board.is_lost(row, now_ms):
                if now_ms - row.asked_ms > _LOST_ASK_MS:
                    routine.append(row)
            elif row.ask_ms is not None and row.ask_ms <= now_ms:
                is_confirmed = board.live and row.state >= SOUNDING  # it only wants a proof
                (routine if is_confirmed else urgent).append(row)
            elif now_ms - row.heard_ms > check_in_ms:
                routine.append(row)
            elif row.answered_ms is None or now_ms - row.answered_ms > _OWN_ASK_MS:
                spare.append(row)
            elif row.answered_ms - row.asked_ms > _UNASKED_MS:
                spare.append(row)  # it takes open slots until this transmitter names it
        for rows in (urgent, routine, spare):
            rows.sort(key=_asked_ms)
        routine += [] if urgent and board.live else spare
        if self._unseen:
            del routine[_ROUTINE_IN_SWEEP:]
        again = [row for row in urgent if board.is_worth_two_slots(row)]
        names = self._take_unseen(min(room, slots, _UNSEEN_FIRST)) if unseen_first else []
        used = len(names)
        for row in urgent + routine + again if slots else []:
            if len(names) >= room or (names and used + row.depth > slots):
                break
            width = 0 if board.is_lost(row, now_ms) else row.depth
            names.append(number(width << 20 | row.rig_id, 3))
            used += width or 1
            board.note_asked(row, now_ms)
        unseen = self._take_unseen(min(room - len(names), slots - used))
        if not self._unseen and self._sweeps_left:
            self._sweep_again()
        return b"".join(names + unseen), used + len(unseen)

    def _take_unseen(self, most: int) -> list[bytes]:
        names: list[bytes] = []
        while self._unseen and len(names) < most:
            rig_id = self._unseen.pop()
            if rig_id not in self._board.rows:
                names.append(number(rig_id, 3))
        return names

    def _sweep_again(self) -> None:
        self._sweeps_left -= 1
        self._unseen = [rig_id for rig_id in self._board.roster if rig_id not in self._board.rows]


def _asked_ms(row: Row) -> int:
    return row.asked_ms
