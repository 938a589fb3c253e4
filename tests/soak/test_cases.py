"""Scenes that the campaign once drew, each held to its right result."""

from pathlib import Path

import pytest

from evachorn_host.sim.result import simulate
from evachorn_host.sim.scenario import load_scenario
from harness.releases import RELEASES
from tests.sim.scenes import units_of
from tests.soak.campaign import read_scene, run_scene

CASES = Path(__file__).parent / "cases"


def play(name):
    return units_of(simulate(load_scenario(CASES / name / "scene.toml")))


@pytest.mark.parametrize("name", sorted(path.name for path in CASES.iterdir()))
def test_a_kept_scene_breaks_no_rule(name):
    drawn = read_scene(CASES / name)
    for release in drawn.releases.values():
        RELEASES[release].require()
    verdict = run_scene(drawn)
    assert not verdict.broken
    rigs = [drawn.releases.get(rig["name"]) for rig in drawn.scenario["unit"]]
    assert verdict.judged["ordered" if all(rigs) else "reports"]  # a release's are not judged


def test_a_rig_is_not_shown_as_sounded_for_an_order_that_did_not_call_it():
    board = play("joined-after-the-fix-is-lost")["E2"]["board"]
    before_the_next_order = [row for row in board if row["at_ms"] < 20_191]
    assert before_the_next_order
    assert not [r for r in before_the_next_order if r["status"] == "sounded" and "reason" not in r]
    assert board[-1]["status"] == "sounded"


def test_a_far_rig_with_a_wrong_clock_gets_its_proof_and_sounds():
    assert play("wrong-clock-four-hops-out")["E4"]["sounds"]
