"""A slice of the campaign's scenes of trust lists, and proof that they can fail."""

import pytest

from evachorn.scene.trust_intake import Intake
from evachorn_host.sim import trust_lists as simulated
from tests.soak.trust_lists import run_seed

SEED = 55  # a small scene, with a revocation and a forged list
FAULTS = {
    "no list is taken": (Intake, "_check", lambda *_: None),
    "no list is saved": (simulated._Device, "write_list", lambda *_: None),
    "any signature will do": (simulated.TimedKeyring, "verify", lambda *_: True),
}


def test_a_scene_passes():
    assert run_seed(SEED) == []


@pytest.mark.xfail(strict=True, reason="with loss, a rig that hears one neighbour can miss 6 s")
@pytest.mark.parametrize("seed", [109])
def test_a_scene_that_is_known_to_fail(seed):
    assert run_seed(seed) == []


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_caught(monkeypatch, fault):
    monkeypatch.setattr(*FAULTS[fault])
    assert run_seed(SEED)
