"""How one boot of one transmitter's time maps to this device's."""

CURRENT_US = 2_000_000  # a frame that is later than this is a recording
_DRIFT_DIVISOR = 5000  # two crystals differ by less than 200 ppm
_STEADY_US = 1500
_STEADY_FRAMES = 3
_GNSS_REACH_US = 10_000


class Timeline:
    """`zero_us` is the local time at which the transmitter's time was zero.

    Each frame gives a sample of it: arrival minus stamp. Delay only makes a sample late, so
    the earliest wins. `floor_us` is the earliest that a signature allows; it limits how far
    a stamp forged with a stolen network key can pull. `ceiling_us` is the sample that came
    with that signature; it limits how far delayed frames can push.
    """

    def __init__(self, sample_us: int, floor_us: int, now_us: int) -> None:
        self.zero_us = sample_us
        self.heard_us = now_us
        self.called_us = now_us  # the last frame that a neighbour had not just passed on
        self.floor_us = floor_us
        self.ceiling_us = sample_us
        self.floor_set_us = now_us
        self.answer_ms = -1  # when the newest answer to a nonce was signed, if any
        self.unix_us_at_zero: int | None = None  # by the transmitter's clock
        self._gnss_shift_us = 0
        self._late_sample_us = 0
        self._late_frames = 0
        self._newest_stamp_us = 0

    def local_us(self, transmitter_ms: int) -> int:
        return self.zero_us + self._gnss_shift_us + transmitter_ms * 1000

    def is_current(self, sample_us: int, now_us: int) -> bool:
        earliest_us = self.floor_us - (now_us - self.floor_set_us) // _DRIFT_DIVISOR
        latest_us = self.zero_us + CURRENT_US + (now_us - self.heard_us) // _DRIFT_DIVISOR
        return earliest_us <= sample_us <= latest_us

    def observe(self, sample_us: int, now_us: int, jittery: bool) -> None:
        """Takes a sample that `is_current`."""
        zero_us = min(sample_us, self.zero_us + max(now_us - self.heard_us, 0) // _DRIFT_DIVISOR)
        if not jittery:
            zero_us = self._recover(zero_us, sample_us, now_us)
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
        stamp_us = now_us - sample_us
        is_new = stamp_us > self._newest_stamp_us
        self._newest_stamp_us = max(stamp_us, self._newest_stamp_us)
        latest_us = self.ceiling_us + (now_us - self.floor_set_us) // _DRIFT_DIVISOR
        if not (is_new and zero_us + _STEADY_US < sample_us <= latest_us + _STEADY_US):
            self._late_frames = 0
            return zero_us
        steady = abs(sample_us - self._late_sample_us) <= _STEADY_US
        self._late_frames = self._late_frames + 1 if steady else 1
        self._late_sample_us = sample_us
        return sample_us if self._late_frames >= _STEADY_FRAMES else zero_us
