"""Turns the kernel's plan into the next few seconds of one relay."""

from evachorn.kernel.clock_offset import DRIFT_DIVISOR
from evachorn.kernel.decision import Turn

LEASE_US = 2_500_000  # a role that stops renewing its plan leaves the relay open
RENEW_US = 500_000
EXACT_US = 10_000  # a blast that loses more than this is not whole
_SHORTEST_JOIN_US = 1_000_000  # less than this of a blast would be heard as another signal
_SHIFT_US = 40_000  # how far a new clock offset may move an edge: drift over the longest blast
_NUDGE_US = 20_000  # more than GNSS can move a start when it is gained or lost
_PLANNING_US = 30_000  # from reading the time to the timer having the plan, with a collection
_USUAL_PLANNING_US = 17_000  # for two relays
_REST_US = 40_000  # the least silence between two sounds; a horn that is slow to stop adds to it


class RelayPlan:
    """When one relay is to be closed: early by the time that its horn takes to start and stop."""

    def __init__(self, output: int, on_lead_ms: int, off_lead_ms: int) -> None:
        self.output = output
        self.on_lead_us = on_lead_ms * 1000
        self._off_lead_us = off_lead_ms * 1000
        self.spans: list[tuple[int, int]] = []  # relay times, not sound times
        self.last_closed_us = -LEASE_US  # the latest moment at which it was closed
        self._seen_us = 0

    def advance(self, now_us: int) -> int:
        """Returns how long the relay was closed since the last call."""
        closed_us = 0
        for on_us, off_us in self.spans:
            if on_us <= now_us:
                self.last_closed_us = min(off_us, now_us)
                closed_us += max(self.last_closed_us - max(on_us, self._seen_us), 0)
        self._seen_us = now_us
        return closed_us

    def is_too_late_for(self, turn: Turn, now_us: int) -> bool:
        """Whether the signal's first blast on this relay should already have begun."""
        late_us = now_us + _USUAL_PLANNING_US + self.on_lead_us - EXACT_US - turn.start_us
        if late_us > 0:
            for on_ms, _ in turn.pattern.blasts(self.output, 0):
                return on_ms * 1000 < late_us
        return False

    def replan(self, orders: list[Turn], now_us: int) -> list[Turn]:
        """Takes the turns in sequence. Returns those that lose the beginning of a blast."""
        closed_since_us, closed_until_us, latest_on_us = None, 0, 0
        for on_us, off_us in self.spans:
            if on_us <= now_us < off_us:
                closed_since_us, closed_until_us = on_us, off_us
                # A new estimate can put a blast later. One that is later still is another signal's.
                latest_on_us = on_us + _NUDGE_US + (now_us - on_us) // DRIFT_DIVISOR
        spans: list[tuple[int, int]] = []
        self.spans = spans
        trimmed = []
        horizon_us = now_us + LEASE_US
        rest_us = _REST_US + max(self._off_lead_us - self.on_lead_us, 0)
        free_us = max(now_us, self.last_closed_us + rest_us)
        for turn in orders:
            start_us, quiet_us = turn.start_us, turn.until_us - self._off_lead_us
            free_us = max(free_us, spans[-1][1] + rest_us) if spans else free_us
            from_ms = (max(now_us, turn.from_us) - start_us) // 1000
            for on_ms, off_ms in turn.pattern.blasts(self.output, from_ms):
                on_us = start_us + on_ms * 1000 - self.on_lead_us
                off_us = start_us + off_ms * 1000 - self._off_lead_us
                shortest_us = min(_SHORTEST_JOIN_US, (off_us - on_us) * 4 // 5)
                on_us, off_us = max(on_us, turn.from_us - self.on_lead_us), min(off_us, quiet_us)
                if on_us >= min(horizon_us, quiet_us):
                    break
                if off_us <= now_us:
                    continue
                # If the relay is already closed for this blast, it stays closed. If it closed for
                # an earlier sound, that must end and the relay rest before this blast begins.
                if closed_since_us is not None and not spans and on_us <= latest_on_us:
                    on_us = closed_since_us
                    # The timer may open it before this plan arrives, and it must not close again.
                    if off_us - _SHIFT_US <= closed_until_us < now_us + _PLANNING_US:
                        off_us = min(off_us, closed_until_us)
                else:
                    # A new estimate can move the end of a finished blast to just after now.
                    was_played = not spans and abs(off_us - self.last_closed_us) < _SHIFT_US
                    if on_us + EXACT_US < free_us and not was_played:
                        trimmed.append(turn)
                        shortest_us += _USUAL_PLANNING_US  # before the relay can close
                    on_us = max(on_us, free_us)
                    # Crews could take a sliver of a blast for another signal.
                    if off_us - on_us < shortest_us:
                        continue
                if on_us < horizon_us:
                    spans.append((on_us, min(off_us, horizon_us)))
                    free_us = off_us + 1
        assert all(on_us < off_us <= horizon_us for on_us, off_us in spans)
        return trimmed
