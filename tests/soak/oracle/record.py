"""What the simulator saw of one run. This is all that the oracle has, besides the scenario."""

from collections.abc import Callable
from typing import NamedTuple


class Sent(NamedTuple):
    sender: str  # empty for an outsider
    link: str
    start_ms: float
    end_ms: float
    frame: bytes
    handed_ms: float  # to the link, which on Wi-Fi may keep it waiting


class Arrival(NamedTuple):
    ms: float  # when the role was given it
    stamped_ms: float  # when the role was told that its last bit came
    frame: bytes


class Inputs(NamedTuple):
    """All that one device was given between a start and the next loss of memory."""

    start_ms: float
    frames: list[Arrival]
    clocks: list  # (ms, the date that its clock then gave for the scene's start)
    corrections: list  # those of `clocks` that it set for itself
    fixes: list  # (ms, (north, east)), in 0.00001 degrees
    brakes: list  # (ms, is_driving)
    silences: list  # ms


class Blast(NamedTuple):
    output: str
    on: float
    off: float

    def __repr__(self):
        return f"{self.output} {self.on:.0f}-{self.off:.0f}"


class Row(NamedTuple):
    from_ms: float
    to_ms: float
    status: str
    reason: str


class Record(NamedTuple):
    """Each table is by a device's name."""

    ids: dict
    public_keys: dict
    sent: list[Sent]
    lives: dict[str, list[Inputs]]
    refusals: dict  # by (transmitter, ms) of each press; empty if it was taken
    sounds: dict[str, list[Blast]]
    boards: dict[str, dict[str, list[Row]]]
    alarms: dict
    margin_db: Callable[[str, str], float]
