"""A slice of `make soak`, and the checks that it can fail."""

import json
import re
from collections import Counter

import pytest

from evachorn_host.cli import main as evachorn
from tests import version_1
from tests.soak import __main__ as soak
from tests.soak.campaign import play, run_seed
from tests.soak.draw import KINDS, Dice, draw
from tests.soak.exhaustive import __main__ as exhaustive
from tests.soak.faults import catch
from tests.soak.oracle.rules import RULES, judge
from tests.soak.oracle.run import Run
from tests.soak.planted import FAULTS, Fault
from tests.soak.tally import Tally

_OLD_RIG_REPLAYED = "a recording of a few seconds ago disturbs a version 1 rig"
KNOWN_FAILURES = {  # seed: its cause
    302_330: "a rig with a wrong clock, behind repeaters, waits over 3 s for its proof",
    303_648: _OLD_RIG_REPLAYED,
    420_800: "a rig sounds a recording of a repeat of a recording, a delay that the oracle lacks",
    541_875: _OLD_RIG_REPLAYED,
    553_003: "the way lies through two rigs with no clock, and another officer's stop drowns it",
    563_728: "of two presses 2 ms apart, the board follows the earlier once the later is stopped",
    569_968: "a rig whose receiver has no time yet cannot ask for a proof between two holds",
    601_237: _OLD_RIG_REPLAYED,
    602_883: "amid a recording the post misses another officer's order, and shows its own last",
    623_935: "a rig parks outside the radius, and sounds for half a second until its next fix",
}
LATE_FRAMES_PASS = Fault(
    "late frames pass", "scene/clock_offset.py", "sample_us <= latest_us\n", "sample_us\n"
)
_DEAR = ("many rigs", "crowd", "an hour in Europe")
_CHEAP_SEEDS = [seed for seed in range(60) if Dice(seed).kind not in _DEAR]


def test_the_first_seeds_pass_and_reach_the_rules():
    tally = Tally()
    for seed in _CHEAP_SEEDS:
        verdict = run_seed(seed)
        assert not verdict.broken, f"python -m tests.soak --show {seed}"
        tally.add(verdict)
    assert {rule.__name__ for rule in RULES} - set(tally.judged) <= {"duty_limit", "one_signal"}
    assert not tally.shortfalls()


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(
            seed, marks=pytest.mark.xfail(strict=True, reason=cause, raises=AssertionError)
        )
        for seed, cause in KNOWN_FAILURES.items()
    ],
)
def test_a_seed_that_is_known_to_fail(seed):
    if draw(seed).old_names:
        version_1.require()
    assert not run_seed(seed).broken


@pytest.mark.xfail(strict=True, reason="the rigs take a recorded stop for a fresh one")
def test_a_recorded_stop_does_not_end_an_evacuation_that_was_given_after_it():
    """The oracle demands nothing while a recording takes the air, so it passes over this."""
    document, _ = play(draw(602_883))
    (unit,) = [unit for unit in document["units"] if unit["name"] == "E2"]
    (blast,) = [sound for sound in unit["sounds"] if 6738 < sound["on_ms"] < 8000]
    assert blast["off_ms"] - blast["on_ms"] == pytest.approx(5100, abs=10)


@pytest.mark.parametrize("seed", [4404, 50_554], ids=["silenced, then joined", "12 ms late"])
def test_the_board_is_right_in_a_rare_scene(seed):
    assert not run_seed(seed).broken


def test_an_order_in_the_future_of_a_recording_corrects_the_time_that_it_gave():
    assert not run_seed(104_890).broken


def test_the_draw_reaches_every_kind_and_the_fleets_limits():
    assert set(Counter(Dice(seed).kind for seed in range(5000))) == set(KINDS)
    crowds = [draw(seed).scenario for seed in range(10_000) if Dice(seed).kind == "crowd"]
    assert max(len(scene["transmitter"]) for scene in crowds) == 12
    assert max(len(scene["unit"]) for scene in crowds) >= 55


def test_muted_scenes_fail(capsys):
    assert soak.main(["--mute", "--seeds", "20", "--jobs", "1"]) == 0
    passing, sounded = re.search(
        r"(\d+) of (\d+) muted scenes pass", capsys.readouterr().out
    ).groups()
    assert (int(passing), int(sounded) > 15) == (0, True)


def test_version_1_fails_todays_rules_and_passes_its_own():
    version_1.require()
    broken = set()
    for seed in _CHEAP_SEEDS[:16]:
        drawn = draw(seed)
        names = [one["name"] for one in drawn.scenario["transmitter"] + drawn.scenario["unit"]]
        old = drawn._replace(old_names=names)
        played = play(old)
        assert not judge(Run(old, *played)).broken
        broken |= set(dict(judge(Run(old._replace(old_names=()), *played)).broken))
    assert broken >= {"whole", "truthful"}


def test_every_fault_can_still_be_planted():
    for fault in FAULTS.values():
        compile(fault.planted_text(), fault.file, "exec")
    with pytest.raises(LookupError, match="cannot plant stale"):
        Fault("stale", "scene/orders.py", "no such text", "").planted_text()


@pytest.mark.parametrize(
    ("name", "rule"),
    [("dropped stop", "stopped"), ("dropped repeat", "whole"), ('false "sounded"', "truthful")],
)
def test_the_campaign_catches_a_planted_fault(name, rule):
    _, rules = catch(FAULTS[name], seeds=60, jobs=1)
    assert rule in rules


def test_a_failure_leaves_an_account_and_a_scenario_that_the_simulator_runs(tmp_path, capsys):
    ran = FAULTS["early end"].run("tests.soak", "--jobs", 1, "--fail-fast", "--out", tmp_path)
    (scene,) = tmp_path.glob("*/scene.toml")
    assert ran.returncode == 1
    assert "E1 sounds: " in ran.stdout and f"evachorn sim {scene}" in ran.stdout
    assert evachorn(["sim", str(scene), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["seed"] == int(scene.parent.name)


def test_a_bad_count_is_refused(capsys):
    with pytest.raises(SystemExit, match="2"):
        soak.main(["--seeds", "0"])
    assert "from 1 up" in capsys.readouterr().err


def test_every_ordering_of_two_moves(capsys):
    assert exhaustive.main(["--depth", "2", "--jobs", "1"]) == 0
    assert "184 orderings of 2 moves passed" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("fault", "rule"),
    [
        (FAULTS["no proof by nonce"], "order"),
        (FAULTS["dropped stop"], "stop"),
        (LATE_FRAMES_PASS, "freshness"),
    ],
)
def test_the_exhaustive_check_catches_a_fault_against_each_rule(fault, rule):
    ran = fault.run("tests.soak.exhaustive", "--depth", 2, "--jobs", 1, "--fail-fast")
    assert ran.returncode == 1
    assert f"breaks {rule}:" in ran.stdout
