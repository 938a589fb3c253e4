"""Faults to plant in a copy of the firmware, one at a time."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "firmware/evachorn"


class Fault(NamedTuple):
    """One replacement in one file, and the rule of the oracle that must catch it."""

    name: str
    rule: str
    file: str
    right: str
    wrong: str
    kind: str = ""  # of scene, if few others can show it

    def planted_text(self):
        text = (PACKAGE / self.file).read_text(encoding="utf-8")
        if text.count(self.right) != 1:
            raise LookupError(
                f"cannot plant {self.name}: {self.file} has {self.right!r} "
                f"{text.count(self.right)} times, not once; update {__file__}"
            )
        return text.replace(self.right, self.wrong)

    def run(self, module, *arguments):
        """Runs `python -m module` on the faulty copy. Returns the finished process."""
        with tempfile.TemporaryDirectory() as folder:
            copy = shutil.copytree(
                PACKAGE, Path(folder, PACKAGE.name), ignore=shutil.ignore_patterns("__pycache__")
            )
            (copy / self.file).write_text(self.planted_text(), encoding="utf-8")
            return subprocess.run(
                [sys.executable, "-m", module, *map(str, arguments)],
                cwd=folder,  # which `-m` searches first
                env=os.environ
                | {"PYTHONPATH": os.pathsep.join((str(ROOT), str(ROOT / "host_tools")))},
                stdout=subprocess.PIPE,
                text=True,
            )


_OF_THE_PROPERTIES = (
    Fault(
        "the last order to arrive wins",
        "same_horn",
        "kernel/decision.py",
        "verdicts.sort(key=lambda order: (order.given_us, order.ref))",
        "pass",
        "partners",
    ),
    Fault(
        "one decision sounds twice",
        "same_horn",
        "kernel/decision.py",
        "ONE_DECISION_US = 5_000_000",
        "ONE_DECISION_US = 0",
    ),
    Fault(
        "no break before a repeat",
        "same_horn",
        "kernel/decision.py",
        "cut_us = other.start_us - BREAK_US",
        "cut_us = other.start_us - 100_000",
    ),
    Fault(
        "no horn ever sounds",
        "not_lost",
        "apparatus/relay_plan.py",
        "for turn in orders:",
        "for turn in orders[:0]:",
    ),
    Fault(
        "an evacuation does not resume",
        "not_lost",
        "kernel/decision.py",
        "other.end_us if order.is_evacuation or came_after else NEVER_US",
        "NEVER_US",
        "partners",
    ),
    Fault(
        "another signal pre-empts an evacuation",
        "not_lost",
        "kernel/decision.py",
        "return other.is_evacuation and not other.is_elsewhere()",
        "return is_newer",
        "two fires",
    ),
    Fault(
        "a late press gets a remainder",
        "not_lost",
        "kernel/decision.py",
        " or later.begins_again:",
        ":",
    ),
    Fault(
        "early end",
        "not_lost",
        "apparatus/relay_plan.py",
        "turn.until_us - self._off_lead_us",
        "turn.until_us - self._off_lead_us - 100_000",
    ),
    Fault(
        "output lead ignored",
        "not_lost",
        "apparatus/relay_plan.py",
        "on_ms * 1000 - self.on_lead_us",
        "on_ms * 1000",
    ),
    Fault(
        "plain tick subtraction",
        "not_lost",
        "protocol/ticks.py",
        "self._us += ticks_diff(tick, self._tick)",
        "self._us += tick - self._tick",
    ),
    Fault(
        "no proof by nonce",
        "not_lost",
        "kernel/proof.py",
        "if sample_us < floor_us:",
        "if True:",
        "wrong clocks",
    ),
    Fault(
        "drifted clocks prove nothing",
        "not_lost",
        "kernel/proof.py",
        "CLOCKS_APART_US = 20_000_000",
        "CLOCKS_APART_US = 2_000_000",
    ),
    Fault(
        "missing channel silences a rig",
        "not_lost",
        "protocol/scope.py",
        "self.channel and channel and channel !=",
        "self.channel and channel !=",
        "two fires",
    ),
    Fault(
        "channel outranks a near fix",
        "not_lost",
        "protocol/scope.py",
        "is_near = urgent and",
        "is_near = 0 and",
    ),
    Fault(
        "stale fix silences a rig",
        "not_lost",
        "scene/vehicle.py",
        "_FIX_LIFE_US = 4_000_000",
        "_FIX_LIFE_US = 30_000_000",
        "moving",
    ),
    Fault(
        "skipped signature check",
        "ordered",
        "scene/trust.py",
        "if not self._keyring.verify(public_key, to_sign, signed[-SIGNATURE_BYTES:]):",
        "if False:",
    ),
    Fault(
        "skipped rights for orders",
        "ordered",
        "kernel/facts.py",
        "present.may_give(message.signal) if",
        "True if",
    ),
    Fault(
        "any date is a proof",
        "ordered",
        "kernel/proof.py",
        "return abs(ours + sample_us - theirs) <= CLOCKS_APART_US",
        "return True",
        "wrong clocks",
    ),
    Fault(
        "clocks a minute apart prove an order",
        "ordered",
        "kernel/proof.py",
        "CLOCKS_APART_US = 20_000_000",
        "CLOCKS_APART_US = 60_000_000",
        "wrong clocks",
    ),
    Fault(
        "any nonce will do",
        "ordered",
        "scene/nonces.py",
        "if find_item(answer.items, nonce) >= 0:",
        "if True:",
        "wrong clocks",
    ),
    Fault(
        "dropped stop",
        "stops",
        "kernel/decision.py",
        "self.stop = facts.stop_of(fact.ref)",
        "self.stop = None",
    ),
    Fault(
        "a stop ends every order",
        "stops",
        "kernel/facts.py",
        "find_item(stop.message.items, ref) >= 0 and ",
        "",
    ),
    Fault(
        "skipped rights for stops",
        "not_lost",
        "kernel/facts.py",
        "else present.may_stop",
        "else True",
    ),
    Fault(
        "a stop is forgotten",
        "never_again",
        "kernel/intake.py",
        "return fact.heard_us < now_us - _DAY_US",
        "return fact.heard_us < now_us - (_DAY_US if fact.message.kind == ORDER else 2_500_000)",
    ),
    Fault(
        "another order's horn is not reported",
        "reports",
        "kernel/report.py",
        "bits = status.NOTICE_OTHER_ORDER",
        "pass",
    ),
    Fault(
        "an unproved evacuation is not reported",
        "reports",
        "kernel/report.py",
        "bits |= status.NOTICE_UNPROVEN",
        "pass",
        "wrong clocks",
    ),
    Fault(
        "a part is reported as the whole",
        "reports",
        "kernel/report.py",
        "account & status.SHORTFALL_MASK",
        "0",
    ),
)
_OF_THE_OTHER_RULES = (
    Fault(
        "cab's switch ignored",
        "kept_silent",
        "kernel/decision.py",
        "min(self.given_us, fact.heard_us) <= facts.silenced_us",
        "False",
    ),
    Fault(
        "parking brake ignored",
        "kept_silent",
        "protocol/traits.py",
        "return status.DRIVING if self.driving else 0",
        "return 0",
    ),
    Fault(
        "radius ignored",
        "kept_silent",
        "protocol/scope.py",
        "return OUTSIDE_RADIUS",
        "pass",
        "two fires",
    ),
    Fault(
        "late rig plays a sliver",
        "no_sliver",
        "apparatus/relay_plan.py",
        "_SHORTEST_JOIN_US = 1_000_000",
        "_SHORTEST_JOIN_US = 0",
    ),
    Fault(
        "any clock may set another",
        "clock_set",
        "scene/timekeeping.py",
        "if answer.clock >= GNSS or answer.clock_is_set:",
        "if True:",
        "wrong clocks",
    ),
    Fault(
        "a stop names the next fire's order",
        "named",
        "command/incident.py",
        "if is_meant or not is_theirs:",
        "if True:",
        "neighbours",
    ),
    Fault("a stop names nothing", "named", "command/incident.py", "named.append(order)", "pass"),
    Fault(
        "an order leaves out its place",
        "worded",
        "command/drafting.py",
        "message.scope = self.place(now_us)",
        "pass",
    ),
    Fault(
        "a repeat leaves no time for a break",
        "begins_again",
        "command/drafting.py",
        "(quiet_us + BREAK_US) // 1000",
        "0",
    ),
    Fault(
        "every press begins again",
        "one_signal",
        "command/drafting.py",
        "if is_one and self._incident.is_heard_whole(",
        "if False and self._incident.is_heard_whole(",
        "one fire",
    ),
    Fault(
        "every order starts late",
        "prompt",
        "command/drafting.py",
        "_USUAL_OUTPUT_LEAD_MS = 10",
        "_USUAL_OUTPUT_LEAD_MS = 200",
    ),
    Fault(
        "board keeps the last order's success",
        "truthful",
        "command/rows.py",
        "if not same_signal or (is_another",
        "if (is_another",
    ),
    Fault(
        "no warning of a silent rig",
        "forewarned",
        "command/board.py",
        'return "ready", _joined(warning, trouble)',
        'return "ready", trouble',
    ),
    Fault(
        "no alarm for an unheard order",
        "alarm",
        "command/incident.py",
        "_UNHEARD_AFTER_US = 3_000_000",
        "_UNHEARD_AFTER_US = 300_000_000",
    ),
)
_OF_THE_CHANNEL = (
    Fault(
        "rigs pass nothing on",
        "silent",
        "scene/repeater.py",
        "if fact.call.hops >= MAX_HOPS:",
        "if not fact.is_own():",
        "repeaters",
    ),
    Fault(
        "stop sent once only",
        "late",
        "scene/repeater.py",
        "return is_allowed and now_us < self._stop_matters_until_us(fact)",
        "return False",
    ),
    Fault(
        "one rig in ten deaf",
        "silent",
        "scene/station.py",
        "if not self.wants(frame):",
        'if not self.wants(frame) or (self._id % 10 == 0 and hasattr(self, "cab")):',
    ),
)
FAULTS = {one.name: one for one in _OF_THE_PROPERTIES + _OF_THE_OTHER_RULES + _OF_THE_CHANNEL}
