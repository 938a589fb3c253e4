"""Plays the kernel's turns on the relays, and records how much of each was really played."""

from evachorn.apparatus.horn_watch import HornWatch
from evachorn.apparatus.relay_plan import EXACT_US, RelayPlan
from evachorn.kernel.decision import Turn
from evachorn.kernel.facts import Facts
from evachorn.kernel.report import PLAYED
from evachorn.protocol import status
from evachorn.protocol.pattern import HORN

_JUMP_US = 40_000  # more than drift: the time that it began by was wrong


class Playback:
    """A rig's relays. It writes each signal's account among the facts, for the kernel to report."""

    def __init__(self, relays: list[RelayPlan], horn: HornWatch | None, facts: Facts) -> None:
        self._relays = relays
        self._horn = horn
        self._facts = facts
        self._turns: dict[bytes, Turn] = {}  # the next of each signal in the plan

    def observe(self, now_us: int) -> None:
        """Credits the signals in hand with what the relays, and the feedback, have done."""
        horn = self._horn
        for relay in self._relays:
            if not relay.spans and not horn:
                continue
            closed_us = relay.advance(now_us)
            sounded = closed_us > 0
            is_dead = False
            if horn and relay.output == HORN:
                sounded = horn.check(now_us, closed_us, relay.last_closed_us, relay.on_lead_us)
                is_dead = closed_us > 0 and horn.has_missed_a_blast(relay.on_lead_us)
            if sounded or is_dead:
                for turn in self._turns.values():
                    if relay.last_closed_us > turn.from_us:
                        self._record(turn, PLAYED if sounded else status.CUT_SHORT)

    def replan(self, turns: list[Turn], now_us: int) -> list[RelayPlan]:
        """Returns the relays whose timer needs the new spans."""
        before = self._turns
        self._turns = first = {turn.ref: turn for turn in reversed(turns)}
        for old in before.values():
            new = first.get(old.ref)
            goes_on = new and _is_in_step(old, new) and new.from_us < now_us + _JUMP_US
            end_us = old.start_us + old.pattern.length_ms * 1000
            # The plan may have been cut before this review, so judge by when the horns stopped.
            is_short = min(now_us, old.until_us) < end_us - EXACT_US
            if is_short and old.from_us < now_us and not goes_on:
                self._record(old, status.CUT_SHORT)
        for turn in first.values():
            if not (turn.ref in before and _is_in_step(before[turn.ref], turn)):
                self._begin(turn, now_us)
            if turn.from_us > turn.start_us:
                self._record(turn, status.JOINED_LATE)
        changed, horn = [], self._horn
        was_sounding = any(self._facts.accounts.get(ref, 0) & PLAYED for ref in before)
        for relay in self._relays:
            had_spans = bool(relay.spans)
            for turn in relay.replan(turns, now_us):
                if turn is first[turn.ref]:
                    self._record(turn, status.JOINED_LATE)
            # A blast can pass from one signal to another, and a report may be made at once.
            is_closed = relay.spans and max(relay.spans[0][0], turns[0].from_us) < now_us
            is_mute = horn and relay.output == HORN and horn.on_since_us is None
            if was_sounding and is_closed and not is_mute:
                self._record(turns[0], PLAYED)
            if relay.spans or had_spans:
                changed.append(relay)
        return changed

    def _begin(self, turn: Turn, now_us: int) -> None:
        """Records what a signal lacks from the outset."""
        missing = turn.pattern.outputs
        for relay in self._relays:
            missing &= ~relay.output
            if relay.is_too_late_for(turn, now_us):
                self._record(turn, status.JOINED_LATE)
        if missing:
            self._record(turn, status.PARTLY_FITTED)

    def _record(self, turn: Turn, event: int) -> None:
        """The first shortfall stands."""
        accounts = self._facts.accounts
        account = accounts.get(turn.ref, 0)
        if event == PLAYED or not account & status.SHORTFALL_MASK:
            accounts[turn.ref] = account | event


def _is_in_step(old: Turn, new: Turn) -> bool:
    return abs(old.start_us - new.start_us) <= _JUMP_US
