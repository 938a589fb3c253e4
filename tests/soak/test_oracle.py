"""Each rule passes a real scene, and fails it once its record has been made wrong."""

import ast
from pathlib import Path

import pytest

from tests.soak.campaign import play
from tests.soak.draw import Drawn
from tests.soak.oracle import channel, wire
from tests.soak.oracle.notation import pattern_blasts
from tests.soak.oracle.record import Blast, Row, Sent
from tests.soak.oracle.rules import RULES, judge
from tests.soak.oracle.run import Run
from tests.soak.oracle.spans import NEVER
from tests.soak.tally import Tally

POLICY = {
    "name": "One blast",
    "may_order": ["command"],
    "may_stop": ["command"],
    "signal": {"evacuate": {"pattern": "horn 9s"}},
}
PARTNER = POLICY | {"signal": {"evacuate": {"pattern": "siren 2s"}}}


def event(at_s, do, **keys):
    return {"time": f"{at_s}s", "do": do, **keys}


def scene(*events, rig=(), post=(), **keys):
    """Two rigs and an order at 8 s. A partner is there only if it presses."""
    transmitters = [{"name": "T1", "role": "command", "at": [0, 0], **dict(post)}]
    if any(one.get("by") == "T2" for one in events):
        transmitters += [{"name": "T2", "role": "command", "at": [9, 0], "policy": "partner.toml"}]
    scenario = {
        "policy": "policy.toml",
        "duration": "26s",
        "transmitter": transmitters,
        "unit": [{"name": "E1", "at": [30, 0], **dict(rig)}, {"name": "E2", "at": [0, 30]}],
        "event": [event(8, "order", by="T1"), *events],
    }
    return Drawn(scenario | keys, {"policy.toml": POLICY, "partner.toml": PARTNER}, {})


def sounding(*spans):
    def change(record):
        record.sounds["E1"] = [Blast("horn", *span) for span in spans]

    return change


def later(by_ms):
    def change(record):
        sounds = record.sounds["E1"]
        sounds[:] = [one._replace(on=one.on + by_ms, off=one.off + by_ms) for one in sounds]

    return change


def also(*span):
    return lambda record: record.sounds["E1"].append(Blast("horn", *span))


def showing(*row):
    def change(record):
        record.boards["T1"]["E1"] = [Row(*row)]

    return change


def deaf(until_ms=NEVER):
    def change(record):
        frames = record.lives["E1"][0].frames
        frames[:] = [one for one in frames if not 8000 < one.ms < until_ms]

    return change


def never_answered(record):
    frames = record.lives["E1"][0].frames
    calls = [(one, wire.read_call(one.frame)) for one in frames]
    frames[:] = [one for one, call in calls if call and call.signed[:1] != bytes([wire.ANSWER])]


def reporting_nothing(record):
    record.sent[:] = [
        one._replace(frame=one.frame[:28] + bytes(1) + one.frame[29:])
        if wire.read_report(one.frame)
        else one
        for one in record.sent
    ]


def stepping_its_clock(record):
    life = record.lives["E1"][0]
    life.corrections.append((25_999, life.clocks[-1][1] + 3_600_000))


def talking(record):
    record.sent.append(Sent("E1", "lora", 100_000, 461_000, bytes(30), 100_000))


def raising_the_alarm(record):
    record.alarms["T1"] = [(11_000, 17_000)]


def refusing(record):
    record.refusals["T1", 8000] = "no"


PLAIN = scene()
PARTNERS = scene(event(11, "order", by="T2"))
STOPPED = scene(event(11, "stop", by="T1"))
SPARED = scene(event(11, "order", by="T2"), event(12.4, "stop", by="T2"))
REPLAYED = scene(event(19, "replay", **{"from": "7.9s", "to": "9s"}))
JAMMED = scene(event(7, "jam", **{"for": "9.9s"}))
WRONG_CLOCK = scene(rig={"clock": "gnss", "clock_error": "3600s"})
ELSEWHERE = scene(rig={"channel": 2}, post={"channel": 1})
CASES = [
    ("same_horn", PARTNERS, sounding((8345, 17_345))),
    ("not_lost", PLAIN, sounding()),
    ("not_lost", PLAIN, sounding((8345, 17_310))),
    ("not_lost", PLAIN, later(30)),
    ("not_lost", PARTNERS, lambda record: record.sounds["E1"].pop()),  # it does not resume
    ("ordered", PLAIN, also(20_000, 21_000)),
    ("ordered", PLAIN, deaf()),
    ("ordered", WRONG_CLOCK, never_answered),
    ("stops", STOPPED, sounding((8345, 17_345))),
    ("stops", SPARED, lambda record: record.sounds["E1"].pop()),
    ("never_again", STOPPED, also(15_000, 17_000)),
    ("never_again", REPLAYED, also(19_445, 26_000)),
    ("reports", PLAIN, reporting_nothing),
    ("reports", PLAIN, showing(0, NEVER, "ready", "")),
    ("kept_silent", ELSEWHERE, sounding((8345, 17_345))),
    ("kept_silent", scene(event(11, "drive", who="E1")), sounding((8345, 17_345))),
    ("kept_silent", scene(event(11, "silence", who="E1")), sounding((8345, 17_345))),
    ("no_sliver", PLAIN, sounding((17_200, 17_345))),
    ("together", PLAIN, later(4)),
    ("clock_set", PLAIN, stepping_its_clock),
    ("accepted", PLAIN, refusing),
    ("truthful", PLAIN, showing(9000, NEVER, "sounded", "")),
    ("truthful", JAMMED, showing(20_000, NEVER, "sounded", "")),
    ("forewarned", ELSEWHERE, showing(2000, NEVER, "ready", "")),
    ("alarm", PLAIN, raising_the_alarm),
    ("alarm", JAMMED, lambda record: record.alarms["T1"].clear()),
    ("silent", PLAIN, lambda record: (deaf()(record), sounding()(record))),
    ("late", PLAIN, deaf(until_ms=8500)),
    ("confirmed", PLAIN, showing(8000, NEVER, "unconfirmed", "")),
]
# What these judge is signed, so only a fault in the firmware can make it wrong: see planted.py.
ONLY_BY_A_PLANTED_FAULT = {"worded", "named", "begins_again", "one_signal", "prompt"}


def findings(drawn, record):
    verdict = judge(Run(drawn, record))
    return dict([*verdict.broken, *verdict.missed])


@pytest.mark.parametrize(("rule", "drawn", "spoil"), CASES)
def test_a_rule_tells_right_from_wrong(rule, drawn, spoil):
    record = play(drawn)
    assert not findings(drawn, record)
    spoil(record)
    assert rule in findings(drawn, record)


def test_the_duty_limit_tells_right_from_wrong():
    record, hour = play(PLAIN), scene(region="eu", duration="3700s")
    assert "duty_limit" not in findings(hour, record)
    talking(record)
    assert "duty_limit" in findings(hour, record)


def test_every_rule_has_a_case():
    """test_trust_lists.py has the one for `listed`."""
    tried = {case[0] for case in CASES} | ONLY_BY_A_PLANTED_FAULT | {"duty_limit", "listed"}
    assert tried == {rule.__name__ for rule in RULES}


def test_an_order_that_never_arrived_is_not_counted_as_judged():
    assert set(judge(Run(PLAIN, play(PLAIN))).fates) == {channel.SOUND_OWED}
    unheard = scene(event(7, "jam", **{"for": "12s"}))
    tally = Tally()
    tally.add(judge(Run(unheard, play(unheard))))
    assert tally.rig_orders() == (0, 2)


def test_the_totals_fail_when_few_are_judged_or_many_are_late_or_silent():
    good = judge(Run(PLAIN, play(PLAIN)))
    for odd, words in (
        (good._replace(fates=[channel.OPEN]), "were judged"),
        (good._replace(delays_ms=[("direct", 400)]), "within 350 ms"),
        (good._replace(missed=[("silent", "E1")]), "silent: over"),
    ):
        tally = Tally()
        for _ in range(500):
            tally.add(good)
        assert not tally.shortfalls()
        for _ in range(500):
            tally.add(odd)
        (shortfall,) = tally.shortfalls()
        assert words in shortfall


def test_the_oracle_imports_no_product_code():
    for path in Path(__file__).parent.glob("oracle/*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                for name in [getattr(node, "module", alias.name) for alias in node.names]:
                    is_ours = name.startswith(("evachorn", "tests", "benchmarks"))
                    assert not is_ours or name.startswith("tests.soak.oracle"), path


def test_the_oracle_reads_patterns_as_the_manual_does():
    blasts = pattern_blasts("2x(horn 1s, horn+siren 500ms, pause 2s), siren 1s")
    assert blasts == {
        "horn": [(0, 1500), (3500, 5000)],
        "siren": [(1000, 1500), (4500, 5000), (7000, 8000)],
    }
    assert pattern_blasts("until-stopped(horn 1min, pause 10s)")["horn"][-1] == (280_000, 300_000)
    assert pattern_blasts("until-stopped(horn 2s, pause 300ms)")["horn"][-1] == (296_700, 298_700)
