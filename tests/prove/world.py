"""The facts that the check draws on, in plain terms, and every small set of them.

Times are true milliseconds. Nothing here comes from the kernel.
"""

from dataclasses import dataclass, replace
from itertools import combinations

LEAD_MS = 350  # from a press to its start
BREAK_MS = 500
# By transmitter: whether it may order, and whether it may stop.
RIGHTS = {
    "Command": (True, True),
    "Safety": (True, False),
    "Partner": (True, True),
    "Lost": (True, True),  # until it is revoked
    "Clockless": (True, True),
    "Recorded": (True, True),
    "Yesterday": (True, True),
    "Officer": (False, False),
}


@dataclass(frozen=True, eq=False)
class Order:
    name: str
    by: str
    given_ms: int
    length_ms: int = 12_000  # equal lengths are one pattern
    signal: str = "evacuate"
    calls: str = "this rig"  # or "quiet", which names it so, or "elsewhere"
    is_repeat: bool = False

    @property
    def start_ms(self):
        return self.given_ms + LEAD_MS + BREAK_MS * self.is_repeat


@dataclass(frozen=True, eq=False)
class Stop:
    name: str
    by: str
    given_ms: int
    names: tuple[Order, ...]


@dataclass(frozen=True)
class Copy:
    """One frame with a message. A recording's states a time that is `late_ms` behind."""

    message: Order | Stop
    late_ms: int = 0
    is_duplicate: bool = False

    @property
    def earliest_ms(self):
        return self.message.given_ms + self.late_ms

    def __str__(self):
        late = f", {self.late_ms} ms late" if self.late_ms else ""
        return self.message.name + late + " again" * self.is_duplicate


@dataclass(frozen=True)
class Event:
    """An answer to a nonce, a revocation, a press of Silence, or a restart."""

    kind: str
    by: str = ""
    earliest_ms: int = 0

    def __str__(self):
        return f"{self.kind} {self.by}".strip()


OURS = Order("our evacuation", "Command", 1000)
SECOND = Order("a second press", "Safety", 3000)
REPEAT = Order("a repeat", "Command", 5500, is_repeat=True)
PARTNERS = Order("a partner's short evacuation", "Partner", 4000, 3000)
FINDERS = Order("the finder's evacuation", "Lost", 1500, 9000)
UNDATED = Order("an undated evacuation", "Clockless", 2200, 8000)
RECORDED = Order("a recorded evacuation", "Recorded", 600, 10_000)
ALL_CLEAR = Order("an earlier signal", "Command", 200, 14_000, "all-clear")

CORE = (
    *map(Copy, (OURS, SECOND, PARTNERS, FINDERS, UNDATED)),
    Copy(Stop("a stop of ours", "Command", 4500, (OURS,))),
    Copy(Stop("a stop of the partner's", "Partner", 5000, (PARTNERS, UNDATED))),
    Copy(Stop("the finder's stop", "Lost", 3500, (OURS, SECOND))),
)
MESSAGES = (
    *CORE,
    *map(Copy, (REPEAT, ALL_CLEAR, RECORDED)),
    Copy(RECORDED, 4000),
    Copy(UNDATED, 3000),
    Copy(Order("a later signal", "Safety", 4700, 6000, "mayday")),
    Copy(Order("an evacuation that keeps this rig quiet", "Partner", 2600, 4000, calls="quiet")),
    Copy(Order("the next fire's evacuation", "Partner", 2000, calls="elsewhere")),
    Copy(Order("an order without the right", "Officer", 2800, 5000)),
    Copy(Order("an old evacuation", "Yesterday", -40_000), 42_000),
    Copy(Stop("a stop without the right", "Safety", 4200, (OURS, FINDERS))),
    Copy(Stop("a recorded stop that names nothing", "Yesterday", -5000, ()), 10_000),
)
SILENCE = Event("Silence", earliest_ms=2400)
RESTART = Event("a restart")
REVOCATION = Event("the revocation of", "Lost")


def silence_at(now_ms):
    """That press, dated so that all presses which follow the same orders are one fact."""
    given_ms = [copy.earliest_ms for copy in MESSAGES if isinstance(copy.message, Order)]
    return replace(SILENCE, earliest_ms=max(ms for ms in given_ms if ms <= now_ms))


def small_sets(most_facts):
    """Every set of up to four messages and two other facts that has `most_facts` in all, or fewer.

    Sets of five are drawn from the core messages, and the smaller ones from them all.
    """
    for size in range(1, most_facts + 1):
        for count in range(max(size - 2, 1), min(size, 4) + 1):
            for copies in combinations(CORE if size > 4 else MESSAGES, count):
                for others in combinations(_other_facts(copies), size - count):
                    yield copies + others


def _other_facts(copies):
    signers = {copy.message.by for copy in copies}
    answers = sorted(signers & {"Clockless", "Recorded", "Yesterday"})
    return (
        SILENCE,
        RESTART,
        *[REVOCATION] * ("Lost" in signers),
        *(Event("an answer from", by) for by in answers),
        *(replace(copy, is_duplicate=True) for copy in copies),
    )
