"""The order table: the kernel's facts, its latest decision, and when to ask it again."""

from evachorn.kernel import intake, report
from evachorn.kernel.decision import LIVE, UNPROVEN, decide
from evachorn.kernel.facts import Fact, Facts
from evachorn.protocol.ticks import NEVER_US
from evachorn.protocol.traits import Evidence, Traits
from evachorn.scene.trust import Trust
from evachorn.scene.vehicle import Vehicle

_TIDY_US = 3_600_000_000  # old facts expire at a review, so there is one each hour


class OrderTable:
    """The channel's one way to the kernel."""

    def __init__(self, trust: Trust, vehicle: Vehicle) -> None:
        self.traits: Traits | None = None  # a rig's
        self.facts = Facts(trust.officers, Evidence(None))
        self.decision = decide(self.facts, 0)
        self._review_us = NEVER_US
        self._is_silence_pressed = False
        self._trust = trust
        self._vehicle = vehicle

    def review_us(self) -> int:
        """When `review` is next needed; 0 after any news."""
        return self._review_us if self.facts.officers is self._trust.officers else 0

    def touch(self) -> None:
        """Asks for a review at the next step, because a fact has changed."""
        self._review_us = 0

    def look(self, now_us: int) -> Facts:
        """The facts, with the vehicle's evidence brought up to date."""
        self.facts.evidence = self._vehicle.evidence(self.traits, now_us)
        return self.facts

    def admit(self, fact: Fact, now_us: int) -> Fact | None:
        """Returns the fact as it is now kept, if this copy made any difference."""
        kept = intake.admit(self.facts, fact, now_us)
        if kept:
            self.touch()
        return kept

    def silence(self) -> None:
        self._is_silence_pressed = True  # the next review knows the time
        self.touch()

    def review(self, now_us: int) -> None:
        facts = self.look(now_us)
        facts.officers = self._trust.officers
        if self._is_silence_pressed:
            self._is_silence_pressed = False
            intake.take_silence(facts, now_us)
        self.decision = intake.review(facts, now_us)
        self._review_us = min(self.decision.next_us, now_us + _TIDY_US)

    def notices(self, about: bytes, now_us: int) -> int:
        """What a rig's report about that order says of the others. A transmitter has no horn."""
        return report.notices(self.decision, about, now_us) if self.traits else 0

    def awaits_proof(self, now_us: int) -> bool:
        return any(report.is_worth_proving(order, now_us) for order in self.decision.verdicts)

    def is_active(self) -> bool:
        """Whether an order is coming, running, or waiting for its proof."""
        for order in self.decision.verdicts:
            if order.state in (LIVE, UNPROVEN) and order.fact.officer:
                return True
        return len(self.decision.verdicts) < len(self.facts.orders)
