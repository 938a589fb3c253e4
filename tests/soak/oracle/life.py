"""What one device received between a start and the next loss of its memory."""

from bisect import bisect_right
from collections import defaultdict
from typing import NamedTuple

from tests.soak.oracle import wire
from tests.soak.oracle.spans import NEVER, touches

LEASE_MS = 2600  # a hung rig's timer plays on until the watchdog restarts it
PHASES_APART_MS = 400  # a link delays a frame by less, so a later one is a recording
_HANDLING_MS = 120  # a signature check, a new plan, and a rest for a relay that was closed
_USUAL_LEAD_MS = (10, 5)


class Copy(NamedTuple):
    """One arrival of a signed message."""

    ms: float
    lag_ms: float  # how late it makes its transmitter's time seem
    start_ms: float
    least_lag_ms: float  # of any frame of that boot so far
    is_direct: bool


class Life:
    """One run of one device."""

    def __init__(self, device, inputs, air, end_ms):
        self.device = device
        self.inputs = inputs
        self.start_ms = start_ms = inputs.start_ms
        off_ms = min((at for at in device.times("power-off") if at >= start_ms), default=NEVER)
        hang_ms = min((at for at in device.times("hang") if at >= start_ms), default=NEVER)
        self.steady_ms = min(off_ms, hang_ms, end_ms)  # it works until then
        self.end_ms = min(off_ms, hang_ms + LEASE_MS, end_ms)  # and may sound until then
        self.lead_ms = max(device.table.get("lead_ms", _USUAL_LEAD_MS))
        self.reaction_ms = _HANDLING_MS + self.lead_ms
        self.brakes = [(start_ms, touches(device.driving, start_ms, start_ms + 1)), *inputs.brakes]
        # Release 1.0 only asks its board to set the clock, and has the time once it reads it back.
        unread = inputs.corrections if device.release == "1.0" else ()
        self.clocks = [one for one in inputs.clocks if one not in unread]
        self.copies = defaultdict(list)  # by order or stop
        self.lags = defaultdict(list)  # by boot: (ms, lag), whenever a frame shows a new one
        self.every_lag = defaultdict(list)  # by boot: (ms, lag) for each frame
        self.answers = defaultdict(list)  # by boot: (copy, the nonce's age, the answer)
        self.asked_for = set()  # the answers that came from the transmitter that was asked
        for arrival in inputs.frames:
            if heard := air.read(arrival.frame):
                self._take(arrival, heard, air)

    def __repr__(self):
        return self.device.name

    def _take(self, arrival, heard, air):
        lag_ms, lags = arrival.stamped_ms - heard.sent_ms, self.lags[heard.boot]
        self.every_lag[heard.boot].append((arrival.ms, lag_ms))
        if all(not 0 <= lag_ms - old_ms + 1 < PHASES_APART_MS for _, old_ms in lags):
            lags.append((arrival.ms, lag_ms))
        if signed := heard.signed:
            copy = Copy(
                arrival.ms, lag_ms, heard.start_ms, min(lag for _, lag in lags), heard.is_direct
            )
            if signed.message.kind != wire.ANSWER:
                self.copies[signed].append(copy)
            elif (asked := air.asked(signed, self.device)) and asked.start_ms >= self.start_ms:
                self.answers[heard.boot].append((copy, arrival.ms - asked.start_ms, signed))
                if asked.frame[2:4] == wire.read_call(arrival.frame).origin[:2]:
                    self.asked_for.add(copy)

    def truer_lags(self, signed):
        """After a recording, each truer frame moves the time, even one that is itself late."""
        first = self.copies[signed][0]
        least_ms = first.lag_ms
        for ms, lag_ms in self.every_lag[signed.boot] if least_ms > PHASES_APART_MS else ():
            if ms > first.ms and lag_ms < least_ms - 1:
                least_ms = lag_ms
                yield ms, lag_ms

    def date_ms(self, at_ms):
        """What its clock then made of the scene's start, or None if it had no time."""
        clocks = self.clocks
        count = bisect_right(clocks, at_ms, key=lambda reading: reading[0])
        return clocks[count - 1][1] if count else None

    def is_driving(self, at_ms):
        return next(flag for ms, flag in reversed(self.brakes) if ms <= max(at_ms, self.start_ms))

    def has_ms(self, signed):
        """From when it has had that order or stop."""
        if signed.by is self.device and self.start_ms <= signed.ms < self.end_ms:
            return signed.ms
        return self.copies[signed][0].ms if self.copies.get(signed) else NEVER
