"""The quick part of `make prove`, and a planted fault for each property."""

import re

import pytest

from harness.altered import Alteration
from tests.prove.check import check
from tests.prove.world import small_sets

_DECISION = "kernel/decision.py"
# By the number of the property that must catch it.
FAULTS = [
    (
        "1",
        Alteration("orders judged as they arrived", _DECISION, "(order.given_us, order.ref)", "0"),
    ),
    (
        "2",
        Alteration(
            "an evacuation that does not resume",
            _DECISION,
            "other.end_us if order.is_evacuation or came_after else NEVER_US",
            "NEVER_US",
        ),
    ),
    (
        "2",
        Alteration(
            "Silence counts with no order for the cab",
            "kernel/intake.py",
            "order.is_running(now_us) and not order.is_elsewhere():",
            "True:",
        ),
    ),
    (
        "2",
        Alteration(
            "a late copy stays unproved beside an answer",
            "kernel/proof.py",
            "late_us <= CLOCKS_APART_US",
            "False",
        ),
    ),
    ("2", Alteration("a horn that never sounds", _DECISION, "if span[1] > now_us]", "if False]")),
    (
        "3",
        Alteration(
            "any date is fresh", "kernel/proof.py", "theirs) <= CLOCKS_APART_US", "theirs) >= 0"
        ),
    ),
    (
        "3",
        Alteration("rights are not checked", _DECISION, "if not is_allowed:", "if False:"),
    ),
    (
        "4",
        Alteration(
            "a stop ends every order",
            "kernel/facts.py",
            "find_item(stop.message.items, ref) >= 0 and ",
            "",
        ),
    ),
    (
        "5",
        Alteration(
            "a finished order is forgotten",
            "kernel/intake.py",
            "(facts.spent + ref)",
            "facts.spent",
        ),
    ),
    (
        "6",
        Alteration(
            "a horn that is on goes unreported",
            "kernel/report.py",
            "bits = status.NOTICE_OTHER_ORDER",
            "bits = 0",
        ),
    ),
]


def test_no_sequence_of_three_facts_breaks_a_property():
    results = [check(facts) for facts in small_sets(3)]
    assert sum(count for count, _ in results) > 10_000
    assert [violation for _, found in results for violation in found] == []


@pytest.mark.parametrize(("number", "fault"), FAULTS, ids=[fault.name for _, fault in FAULTS])
def test_a_planted_fault_is_caught(number, fault):
    done = fault.run("tests.prove", "--facts", 3, "--jobs", 1, "--until", number)
    assert done.returncode == 1
    assert done.stdout.startswith(f"property {number} ")
    assert re.fullmatch(r"\d+ orderings, [1-9]\d* violations", done.stdout.splitlines()[-1])
