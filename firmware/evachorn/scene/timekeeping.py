"""Compares this device's clock with the transmitters', and says when one of them may set it."""

from evachorn.kernel.clock_offset import CURRENT_US, ClockOffset
from evachorn.kernel.facts import Facts
from evachorn.kernel.proof import CLOCKS_APART_US
from evachorn.protocol import status
from evachorn.protocol.message import GNSS, Message
from evachorn.protocol.report import Statement
from evachorn.protocol.ticks import NEVER_US
from evachorn.scene.vehicle import Vehicle

_AGREEING_US = 8_000_000  # so that two clocks that agree with a third prove each other's orders
_REPROVE_US = 600_000_000  # the proof loosens with drift
_COMPARE_AGAIN_US = 20_000_000  # while two clocks differ, either may be about to be set
_LATE_PROOF_US = 20_000  # a proof that came late leaves that much room for a recording
_SET_LASTS_US = 86_400_000_000  # a bare crystal drifts by seconds in a day


class Timekeeping:
    """A clock is *set* if its time came from GNSS or a person. Any other is *plain*."""

    def __init__(self, vehicle: Vehicle, facts: Facts) -> None:
        self.set_us = -NEVER_US  # when this device's was last set
        self._set_origin = b""  # a transmitter that claims a set clock, until its answer shows
        self._vehicle = vehicle
        self._facts = facts

    def is_set(self, now_us: int) -> bool:
        return now_us - self.set_us < _SET_LASTS_US

    def take_reading(self, at_us: int, unix_ms: int, source: int) -> None:
        """A clock that jumps of its own accord no longer has the time that it was set to."""
        vehicle = self._vehicle
        before_us = vehicle.unix_us(at_us)
        vehicle.set_clock(at_us, unix_ms, source)
        if source >= GNSS:
            self.set_us = at_us
        elif abs(vehicle.unix_us(at_us) - before_us) > CLOCKS_APART_US:
            self.set_us = -NEVER_US

    def overhear(self, origin: bytes, message: Message) -> None:
        """An unchecked message can do no more than make this device ask for a proof."""
        if message.clock_is_set:
            self._set_origin = origin

    def apart_us(self, offset: ClockOffset, now_us: int) -> int | None:
        """How far this device's clock is from that transmitter's, if both have one."""
        if offset.unix_us_at_zero is None or not self._vehicle.clock(now_us):
            return None
        return abs(self._vehicle.unix_us(offset.zero_us) - offset.unix_us_at_zero)

    def has_scene_time(self, now_us: int) -> bool:
        """Whether a transmitter has lately borne out this device's clock."""
        for offset in self._facts.answered.values():
            apart_us = self.apart_us(offset, now_us)
            is_recent = now_us - offset.floor_set_us < 2 * _REPROVE_US
            if is_recent and apart_us is not None and apart_us <= _AGREEING_US:
                return True
        return False

    def describe(self, statement: Statement, offset: ClockOffset | None, now_us: int) -> bool:
        """Tells a transmitter how its time stands here. True if a new proof of it is wanted."""
        if offset is None:
            agrees = status.FLAG_CLOCK_AGREES if self.has_scene_time(now_us) else 0
            statement.flags |= status.FLAG_UNSETTLED | agrees
            return True
        apart_us = self.apart_us(offset, now_us)
        if apart_us is not None:
            differs = apart_us > _AGREEING_US
            statement.flags |= status.FLAG_CLOCK_DIFFERS if differs else status.FLAG_CLOCK_AGREES
            statement.notices |= status.NOTICE_CLOCK if apart_us > CLOCKS_APART_US else 0
        return self.wants_proof(offset, now_us)

    def wants_proof(self, offset: ClockOffset, now_us: int) -> bool:
        """Whether to send a new nonce: the last proof came late or is old, or the clocks differ."""
        if offset.ceiling_us - offset.zero_us > _LATE_PROOF_US:
            return True
        if offset.origin == self._set_origin and not self.is_set(now_us):
            return True
        age_us = now_us - offset.floor_set_us
        if age_us <= _COMPARE_AGAIN_US:
            return False
        may_change_us = CURRENT_US if self._vehicle.clock(now_us) < GNSS else CLOCKS_APART_US
        for other in self._facts.answered.values():  # this transmitter may since have followed it
            is_near = other is offset or now_us - other.heard_us < _COMPARE_AGAIN_US
            if is_near and (self.apart_us(other, now_us) or 0) > may_change_us:
                return True
        return age_us > _REPROVE_US

    def follows(self, offset: ClockOffset, answer: Message, gives_way: bool, now_us: int) -> bool:
        """Whether to take the date of an answer that has just been proved fresh.

        Between two clocks of one standing, only the one that `gives_way` moves.
        """
        if offset.origin == self._set_origin:
            self._set_origin = b""
        if not answer.clock or self._vehicle.clock(now_us) >= GNSS:
            return False
        apart_us, is_set = self.apart_us(offset, now_us), self.is_set(now_us)
        if answer.clock >= GNSS or answer.clock_is_set:
            if not (gives_way or answer.clock >= GNSS) and is_set:
                return False
            self.set_us = now_us
            return apart_us is None or apart_us > CURRENT_US
        if apart_us is None:
            return True
        return gives_way and not is_set and CURRENT_US < apart_us <= CLOCKS_APART_US
