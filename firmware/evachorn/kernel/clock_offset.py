"""How one boot of one transmitter's time maps to this device's."""

CURRENT_US = 2_000_000  # a frame that is later than this is a recording
DRIFT_DIVISOR = 5000  # two crystals differ by less than 200 ppm
_STEADY_US = 1500
_STEADY_FRAMES = 3
_GNSS_REACH_US = 10_000
_HOP_DELAY_US = 500  # more than one LoRa hop usually makes a stamp late
_MOST_DRIFT_US = 60_000  # over the longest signal; more than this shows up a recording
_IN_TOUCH_US = 2_500_000  # a transmitter repeats a live order each second


class ClockOffset:
    """`zero_us` is the local time at which the transmitter's time was zero.

    Each frame gives a sample of it: arrival minus stamp. Delay only makes a sample late, so
    the earliest wins. `floor_us` is the earliest that a signature allows; it limits how far
    a stamp forged with a stolen network key can pull. `ceiling_us` is the sample that came
    with that signature; it limits how far delayed frames can push.
    """

    def __init__(self, origin: bytes, sample_us: int, now_us: int, is_proven: bool) -> None:
        self.origin = origin
        self.is_proven = is_proven  # if not, its frames may be a recording
        self.is_own = False  # this transmitter's own time
        self.is_answered = False  # an answer to a nonce has proved it, which outranks any date
        self.zero_us = self.ceiling_us = sample_us
        self.floor_us = sample_us - CURRENT_US
        self.heard_us = self.floor_set_us = now_us
        self.unix_us_at_zero: int | None = None  # by the transmitter's clock
        self.held_until_us = 0  # until then, a step back would play part of an order again
        self._answer_ms = -1  # when the newest answer was signed
        self._called_us = -_IN_TOUCH_US  # the last frame that the transmitter itself prompted
        self._gnss_shift_us = 0
        self._late_sample_us = 0
        self._late_frames = 0
        self._newest_stamp_us = 0

    def local_us(self, transmitter_ms: int) -> int:
        return self.zero_us + self._gnss_shift_us + transmitter_ms * 1000

    def is_current(self, sample_us: int, now_us: int) -> bool:
        """Whether a frame with this sample can be live: a later one is a recording.

        An earlier one has a false stamp. Both limits widen with time, to allow for drift.
        """
        earliest_us = self.floor_us - (now_us - self.floor_set_us) // DRIFT_DIVISOR
        latest_us = self.zero_us + CURRENT_US + (now_us - self.heard_us) // DRIFT_DIVISOR
        return earliest_us <= sample_us <= latest_us

    def take_answer(
        self, at_ms: int, unix_us_at_zero: int | None, floor_us: int, sample_us: int, now_us: int
    ) -> None:
        """A signed answer to a nonce, which shows that zero was no earlier than `floor_us`."""
        if not floor_us <= self.zero_us <= sample_us:  # a late answer contradicts nothing
            self.zero_us = sample_us
        # A late copy of an answer must not make room for more late frames.
        if at_ms > self._answer_ms or sample_us < self.ceiling_us:
            self.ceiling_us = sample_us
        self.floor_us, self.floor_set_us = floor_us, now_us
        self._answer_ms, self.is_answered = max(at_ms, self._answer_ms), True
        self.unix_us_at_zero = unix_us_at_zero

    def observe(self, sample_us: int, now_us: int, jittery: bool, unasked: bool = False) -> None:
        """Takes a sample that `is_current`.

        Wi-Fi's are `jittery`: their delay varies. A neighbour that repeats an order is `unasked`.
        """
        if not unasked:
            self._called_us = now_us
        elif now_us - self._called_us < _IN_TOUCH_US and sample_us > self.zero_us - _MOST_DRIFT_US:
            return  # its sender may have lost the transmitter, and drifted; this device has not
        elif sample_us > self.zero_us:
            # Rigs that repeat an order to each other would each add their delay as drift.
            sample_us = self.zero_us if jittery else max(self.zero_us, sample_us - _HOP_DELAY_US)
        zero_us = min(sample_us, self.zero_us + max(now_us - self.heard_us, 0) // DRIFT_DIVISOR)
        if not jittery:
            zero_us = self._recover(zero_us, sample_us, now_us)
        self._newest_stamp_us = max(now_us - sample_us, self._newest_stamp_us)
        if self._gnss_shift_us:
            self._gnss_shift_us = min(self._gnss_shift_us + self.zero_us - zero_us, 0)
        self.zero_us = zero_us
        self.heard_us = max(now_us, self.heard_us)

    def refine(self, gnss_zero_us: int) -> None:
        """GNSS may remove a link's least delay, but never overrules the link."""
        shift_us = gnss_zero_us - self.zero_us
        self._gnss_shift_us = shift_us if -_GNSS_REACH_US <= shift_us < 0 else 0

    def _recover(self, zero_us: int, sample_us: int, now_us: int) -> int:
        """One falsely early stamp must not stick: new frames that agree outvote it."""
        is_new = now_us - sample_us > self._newest_stamp_us
        latest_us = self.ceiling_us + _STEADY_US + (now_us - self.floor_set_us) // DRIFT_DIVISOR
        if now_us < self.held_until_us:
            latest_us = min(latest_us, zero_us + _MOST_DRIFT_US)
        if not (is_new and zero_us + _STEADY_US < sample_us <= latest_us):
            self._late_frames = 0
            return zero_us
        steady = abs(sample_us - self._late_sample_us) <= _STEADY_US
        self._late_frames = self._late_frames + 1 if steady else 1
        self._late_sample_us = sample_us
        return sample_us if self._late_frames >= _STEADY_FRAMES else zero_us
