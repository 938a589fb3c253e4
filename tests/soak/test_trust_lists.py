"""The campaign's scenes of trust lists, and proof that they can fail."""

import pytest

from evachorn.scene.courier import Courier
from evachorn.scene.trust_intake import Intake
from evachorn_host.sim import trust_lists as simulated
from tests.soak.campaign import run_scene
from tests.soak.draw import Drawn
from tests.soak.draw.trust_lists import draw_trust_scene

SCENE = Drawn(*draw_trust_scene(55), {})  # a small one, with a revocation and a forged list
FAULTS = {
    "no list is taken": (Intake, "_check", lambda *_: None),
    "no list is saved": (simulated._Device, "write_list", lambda *_: None),
    "any signature will do": (simulated.TimedKeyring, "verify", lambda *_: True),
}


def test_a_scene_passes():
    verdict = run_scene(SCENE)
    assert not verdict.broken
    assert verdict.judged["not_lost"]
    assert verdict.judged["listed"]
    assert "listed" not in dict(verdict.missed)


def test_a_list_that_is_never_sent_is_a_miss_of_the_channel(monkeypatch):
    monkeypatch.setattr(Courier, "_part", lambda *_: None)
    verdict = run_scene(SCENE)
    assert [rule for rule, _ in verdict.missed].count("listed") == verdict.judged["listed"] > 0


@pytest.mark.parametrize("fault", FAULTS)
def test_a_revoked_transmitter_that_is_obeyed_is_caught(monkeypatch, fault):
    monkeypatch.setattr(*FAULTS[fault])
    assert "ordered" in dict(run_scene(SCENE).broken)
