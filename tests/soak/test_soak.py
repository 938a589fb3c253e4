"""A slice of `make soak`, and the checks that it can fail."""

import json
import re
from collections import Counter

import pytest

from evachorn_host.cli import main as evachorn
from harness.releases import RELEASE_2
from tests.soak import __main__ as soak
from tests.soak.campaign import play, read_scene, run_seed, write_scene
from tests.soak.draw import KINDS, Dice, draw
from tests.soak.faults import catch
from tests.soak.oracle.rules import PROPERTIES, RULES, judge
from tests.soak.oracle.run import Run
from tests.soak.planted import FAULTS, Fault
from tests.soak.tally import Tally

_DEAR = ("many rigs", "crowd", "an hour in Europe", "long signal", "trust lists")
_CHEAP_SEEDS = [seed for seed in range(60) if Dice(seed).kind not in _DEAR]


def test_the_first_seeds_pass_and_reach_the_rules():
    tally = Tally()
    for seed in _CHEAP_SEEDS:
        verdict = run_seed(seed)
        assert not verdict.broken, f"python -m tests.soak --show {seed}"
        tally.add(verdict)
    unreached = {rule.__name__ for rule in RULES} - set(tally.judged)
    assert unreached <= {"duty_limit", "one_signal", "listed"}
    assert not tally.shortfalls()
    judged, called = tally.rig_orders()
    assert judged >= 0.9 * called
    assert f"{judged} of {called} called rig-orders judged" in "\n".join(tally.lines())


def test_the_draw_reaches_every_kind_both_releases_and_the_fleets_limits():
    kinds = [Dice(seed).kind for seed in range(10_000)]
    assert set(Counter(kinds)) == set(KINDS)
    crowds = [draw(seed).scenario for seed, kind in enumerate(kinds) if kind == "crowd"]
    assert max(len(scene["transmitter"]) for scene in crowds) == 12
    assert max(len(scene["unit"]) for scene in crowds) >= 55
    assert {one for seed in range(100) for one in draw(seed).releases.values()} == {"1.0", "2.0"}


def test_muted_scenes_fail(capsys):
    assert soak.main(["--mute", "--seeds", "12", "--jobs", "1"]) == 0
    passing, sounded = re.search(r"(\d+) of (\d+) muted scenes", capsys.readouterr().out).groups()
    assert (int(passing), int(sounded) > 9) == (0, True)


def test_release_2_breaks_todays_properties_and_keeps_its_own_promises():
    RELEASE_2.require()
    broken = set()
    for seed in [seed for seed in range(200) if Dice(seed).kind == "partners"][:6]:
        drawn = draw(seed)
        names = [one["name"] for one in drawn.scenario["transmitter"] + drawn.scenario["unit"]]
        old = drawn._replace(releases=dict.fromkeys(names, "2.0"))
        record = play(old)
        assert not judge(Run(old, record)).broken
        broken |= set(dict(judge(Run(old._replace(releases={}), record)).broken))
    assert "not_lost" in broken


def test_every_fault_can_still_be_planted_and_each_property_has_one():
    for fault in FAULTS.values():
        compile(fault.planted_text(), fault.file, "exec")
    assert {fault.rule for fault in FAULTS.values()} >= {rule.__name__ for rule in PROPERTIES}
    with pytest.raises(LookupError, match="cannot plant stale"):
        Fault("stale", "stops", "kernel/facts.py", "no such text", "").planted_text()


@pytest.mark.parametrize("name", ["an evacuation does not resume", "a stop names nothing"])
def test_the_campaign_catches_a_planted_fault(name):
    assert catch(FAULTS[name], seeds=60, jobs=1) is not None


def test_a_product_that_never_sounds_fails_and_its_scene_shrinks(tmp_path, capsys):
    fault = FAULTS["no horn ever sounds"]
    ran = fault.run("tests.soak", "--jobs", 1, "--fail-fast", "--out", tmp_path)
    (scene,) = tmp_path.glob("*/scene.toml")
    assert (ran.returncode, "breaks not_lost" in ran.stdout) == (1, True)
    assert evachorn(["sim", str(scene), "--json"]) == 0
    seed = json.loads(capsys.readouterr().out)["seed"]
    ran = fault.run("tests.soak", "--shrink", seed, "--out", tmp_path)
    shrunk = read_scene(tmp_path / f"{seed}-shrunk").scenario
    assert "sounds: nothing" in ran.stdout
    assert [len(shrunk[key]) for key in ("transmitter", "unit", "event")] == [1, 1, 1]


def test_a_saved_scene_keeps_its_releases(tmp_path):
    drawn = next(one for seed in range(100) if (one := draw(seed)).releases)
    write_scene(drawn, tmp_path)
    assert read_scene(tmp_path) == drawn


@pytest.mark.parametrize(
    ("arguments", "words"), [(["--seeds", "0"], "from 1 up"), (["--show", "x"], "neither a seed")]
)
def test_a_bad_argument_is_refused(capsys, arguments, words):
    with pytest.raises(SystemExit, match="2"):
        soak.main(arguments)
    assert words in capsys.readouterr().err
