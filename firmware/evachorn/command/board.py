"""The status board: what may be shown of each rig. Times are milliseconds."""

from evachorn.command.rows import LOST_MS, Row, Rows
from evachorn.command.wording import faults_in_words, shortfall_in_words, silence_in_words
from evachorn.protocol import status
from evachorn.protocol.call import NO_ORDER
from evachorn.scene import version_1
from evachorn.scene.actions import Action, RowChanged

__all__ = ["LOST_MS", "Board", "Row"]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_NO_NEWS = "was sounding; no news since"


class Board(Rows):
    """Judges each rig by its row."""

    def __init__(
        self, roster: dict[int, str], visitors: dict[int, str], pace: int, thin_dbm: int = -999
    ) -> None:
        """`pace` is the released name of `Timing.stretch`."""
        super().__init__(roster, pace, thin_dbm)
        self._visitors = visitors
        self._was_stopped, self._untold, self._is_overtaken = False, "", False

    def explain(self, was_stopped: bool, untold: str, is_overtaken: bool) -> None:
        """`untold` is the watched order's shortfall on a rig that keeps no account of it."""
        self._was_stopped, self._untold, self._is_overtaken = was_stopped, untold, is_overtaken

    def review(self, row: Row, now_ms: int, actions: list[Action]) -> None:
        """Adds a `RowChanged` if what the officer should see of this rig has changed."""
        if row.flags & status.FLAG_TRANSMITTER:
            return
        shown = self.judge(row, now_ms)
        checking_in = not row.shown[0] and shown[1] == "checking in" and self.about == NO_ORDER
        warnings = 2 * row.forecast + self._is_thin(row)
        if (shown != row.shown or warnings != row.warnings) and not checking_in:
            row.shown, row.warnings = shown, warnings
            actions.append(RowChanged(row.rig_id, shown[0], shown[1]))

    def review_all(self, now_ms: int, actions: list[Action]) -> None:
        self.age(now_ms)
        for row in self.rows.values():
            self.review(row, now_ms, actions)

    def describe(self, rig_id: int, now_ms: int) -> "dict[str, Any]":
        row = self.rows.get(rig_id)
        shown = self.judge(row, now_ms) if row else ("unconfirmed", "never heard")
        name = self.roster.get(rig_id) or self._visitors.get(rig_id)
        return {
            "id": rig_id,
            "name": name or "Unit " + str(rig_id),
            "status": shown[0],
            "reason": shown[1],
            "age_ms": now_ms - row.heard_ms if row else None,
            "hops": row.depth if row else 0,
            "visiting": bool(row and not row.sealed),
            "measured": bool(row and row.flags & status.FLAG_MEASURED),
            "signal_dbm": row.signal_dbm if row else None,
            "thin": bool(row and self._is_thin(row)),
            "would_be_silent": bool(row and row.forecast and shown[0] != "lost"),
            "why_silent": silence_in_words(row.forecast) if row and row.forecast else "",
            "partial": bool(row and shown[0][:5] == "sound" and self._shortfall(row)),
            "clock_off": bool(row and row.notices & status.NOTICE_CLOCK),
        }

    def judge(self, row: Row, now_ms: int) -> tuple[str, str]:
        """The status and the reason to show, which claim no more than the rig has said."""
        if self.is_lost(row, now_ms):
            return "lost", ""
        shown, reason = self._judge_order(row, now_ms)
        if shown != "fault" and row.notices & status.NOTICE_OTHER_ORDER:
            if now_ms > row.heard_ms + self._stale_ms():
                shown, reason = "unconfirmed", _NO_NEWS
            elif self.live and shown == "unconfirmed":
                reason = reason or "still sounding another order"
            else:
                shown, reason = "sounding", "another order"
        elif shown in ("ready", "sounded") and row.notices & status.NOTICE_UNPROVEN:
            shown, reason = "unconfirmed", "holds an evacuation that it cannot prove"
        # A bare `sounded` is kept for the whole signal, so a clock is named only between orders.
        is_idle = shown == "ready" or row.state == status.TEST_HEARD
        if is_idle and row.notices & status.NOTICE_CLOCK:
            reason = _joined(reason, "clock differs by over 20 s")
        return shown, reason

    def _judge_order(self, row: Row, now_ms: int) -> tuple[str, str]:
        trouble = faults_in_words(row.faults) if row.faults else ""
        if row.faults & status.SERIOUS_FAULTS:
            return "fault", trouble
        came_after = not self.live and row.first_ms > self._ended_ms
        if self.about == NO_ORDER or (came_after and row.state != status.SOUNDING):
            if not self._is_settled(row):
                return "unconfirmed", "checking in"
            warning = "would stay silent: " + silence_in_words(row.forecast) if row.forecast else ""
            return "ready", _joined(warning, trouble)
        if row.state >= status.FIRST_SILENT:
            return "silent", silence_in_words(row.state)
        if row.state < status.SOUNDING:
            return "unconfirmed", "cannot prove the order" if row.state == status.UNPROVEN else ""
        if row.state == status.SOUNDING and now_ms > self._sounding_until_ms(row):
            return "unconfirmed", _NO_NEWS
        doubt = version_1.DOUBT if version_1.has_reported(row.flags) else ""
        reason = _joined(self._shortfall(row) or doubt, trouble)
        return "sounded" if row.state == status.SOUNDED else "sounding", reason

    def _shortfall(self, row: Row) -> str:
        if row.notices & status.NOTICE_OTHER_ORDER:
            return "another order"
        if self._is_overtaken and not row.flags & status.SHORTFALL_MASK:
            return "an earlier order"
        if version_1.has_reported(row.flags) and not row.flags & status.SHORTFALL_MASK:
            return self._untold
        return shortfall_in_words(row.flags & status.SHORTFALL_MASK, self._was_stopped)

    def _stale_ms(self) -> int:
        """How long a report that a horn is on is believed."""
        return self.check_in_ms() + 10_000 * self._stretch

    def _sounding_until_ms(self, row: Row) -> int:
        until_ms = row.heard_ms + self._stale_ms()
        if self.live:
            return until_ms
        asking_ms = max(3000, 70 * len(self.rows)) * self._stretch
        return min(until_ms, max(row.heard_ms, self._ended_ms) + asking_ms)


def _joined(first: str, second: str) -> str:
    return first + ", " + second if first and second else first or second
