"""Simulated: each fault that the soak campaign has found, in the smallest scene that shows it."""

from itertools import pairwise
from types import SimpleNamespace

import pytest
import tomli_w

from evachorn.apparatus.relay_plan import RelayPlan
from evachorn.command.board import Board, Row
from evachorn.command.caller import Caller
from evachorn.command.schedule import Schedule
from evachorn.command.turns import Turns
from evachorn.protocol.airtime import Airtime, DutyBudget
from evachorn.protocol.call import TAG_BYTES, decode_call
from evachorn.protocol.message import ANSWER, Message
from evachorn.protocol.pattern import HORN
from evachorn.protocol.ticks import Uptime
from evachorn.protocol.timing import TURNAROUND_US, Timing
from evachorn.scene.chance import Chance
from evachorn.scene.freshness import Freshness
from evachorn.scene.outbox import Outbox
from evachorn.scene.timeline import Timeline
from evachorn.scene.vehicle import Vehicle
from evachorn_host.sim.devices import device_configs
from evachorn_host.sim.result import simulate
from tests.sim.scenes import (
    COMMAND,
    OFFICER,
    SAFETY,
    chain,
    edges_ms,
    event,
    order,
    rigs,
    run,
    scenario,
)
from tests.soak.exhaustive.moves import Move
from tests.soak.exhaustive.world import World

ORDER_FRAME_BYTES = 150  # with a position, a long pattern and apparatus types


@pytest.fixture
def timing():
    return Timing(Airtime(device_configs(scenario())["Command"]["radio"]))


@pytest.fixture
def policy(tmp_path):
    def write(evacuate, **others):
        signals = {name: {"pattern": text} for name, text in others.items()}
        table = {"name": "Test", "may_order": ["command"]}
        path = tmp_path / "policy.toml"
        path.write_text(
            tomli_w.dumps(table | {"signal": {"evacuate": {"pattern": evacuate}, **signals}})
        )
        return str(path)

    return write


def zero_after(samples_us):
    """A timeline proven at 0, with a signature that allows it to be half a second earlier."""
    timeline = Timeline(0, -500_000, 0)
    for second, sample_us in enumerate(samples_us, 1):
        timeline.observe(sample_us, second * 1_000_000, False)
    return timeline.zero_us


def test_frames_played_late_do_not_move_a_proven_time():
    assert zero_after([0, *[400_000] * 5]) < 2000


def test_true_frames_still_undo_a_forged_early_stamp():
    assert zero_after([0, -400_000]) == -400_000
    assert zero_after([0, -400_000, 0, 0, 0]) == 0


def test_a_rig_whose_proof_came_late_asks_for_another():
    freshness = Freshness(Vehicle(), Chance(b""), 1)
    timeline = Timeline(0, -500_000, 0)
    timeline.answer_ms = 0
    timeline.observe(-5000, 1_000_000, False)
    assert not freshness.wants_proof(timeline, 1_000_000)
    timeline.observe(-300_000, 2_000_000, False)
    assert freshness.wants_proof(timeline, 2_000_000)


def test_a_replayed_answer_does_not_let_replayed_frames_move_the_time():
    freshness = Freshness(Vehicle(), Chance(b""), 1)
    answer = Message(ANSWER, 1000)
    for late_us in (0, 400_000):
        timeline = freshness.prove_by_nonce(
            b"origin", answer, 900_000, late_us, 1_000_000 + late_us
        )
    for second in range(2, 7):
        timeline.observe(400_000, second * 1_000_000, False)
    assert timeline.zero_us < 2000


def test_a_replay_keeps_the_spacing_of_frames_that_overlapped():
    transmitters = (COMMAND | {"hears": ["E1"]}, SAFETY | {"hears": ["E1"]})
    events = [order(), order(by="Safety"), event(30, "replay", from_="20s", to="21s")]
    traffic = simulate(scenario(rigs(1), events, transmitters)).traffic
    live = [one for one in traffic if 20_000_000 <= one.start_us <= 21_000_000]
    assert any(following.start_us < one.end_us for one, following in pairwise(live))
    replayed_us = sorted(one.start_us - 10_000_000 for one in traffic if not one.sender)
    assert replayed_us == pytest.approx(sorted(one.start_us for one in live), abs=500)


@pytest.mark.parametrize("seed", range(8))
def test_a_late_copy_of_an_order_does_not_cancel_its_relay(seed):
    far = run(chain(2), duplicate=0.5, seed=seed)["E2"]
    assert far["sounds"][0]["on_ms"] < 20_600


def test_rigs_that_repeat_a_long_order_to_each_other_do_not_stretch_it(policy):
    events = [order(), event(21, "power-off", who="Command")]
    pattern = policy("100x(horn 2s, pause 1s)")
    units = run(rigs(2, drift_ppm=0), events, policy=pattern, duration="325s")
    for unit in units.values():
        assert unit["sounds"][-1]["on_ms"] - unit["sounds"][0]["on_ms"] == pytest.approx(
            297_000, abs=3
        )


def test_a_far_rig_that_is_sounding_another_signal_plays_the_evacuation_to_its_end(policy):
    events = [order(signal="cease"), order(21.1)]
    units = run(chain(4), events, policy=policy("horn 6s", cease="horn 20s"), duration="35s")
    ends_ms = [unit["sounds"][-1]["off_ms"] for unit in units.values()]
    assert max(ends_ms) - min(ends_ms) < 10
    assert 27_100 < min(ends_ms) < 27_600
    assert [len(unit["sounds"]) for unit in units.values()] == [2] * 4


@pytest.mark.parametrize("jam", ["5s", "5.4s", "5.8s", "6.2s"])
def test_a_rig_that_missed_a_stop_does_not_run_two_orders_into_one_blast(policy, jam):
    events = [order(), event(21, "jam", for_=jam), event(23, "stop", by="Command"), order(25)]
    for unit in run(rigs(2), events, policy=policy("horn 15s")).values():
        first, second = unit["sounds"]
        assert first["off_ms"] < 30_000
        assert 40_000 < second["off_ms"] < 40_500


def test_a_stop_heard_before_its_proof_takes_hold_with_the_proof():
    world = World()
    world.play(Move("order", "Command", "E1"))
    world.play(Move("order", "Safety", "Command"))
    assert world.play(Move("reboot", "Command")) == {"E1", "E2"}
    assert world.play(Move("stop", "Command")) == set()


def test_a_copy_in_the_last_short_place_is_heard_before_the_first_round_starts(timing):
    first, last = (Turns(key_id, timing, Chance(b"")) for key_id in (b"AA", b"BB"))
    first.heard_round(b"BB", b"AA", 0)
    last.spoke(b"AA", 0, b"")
    heard_us = last.brief_wait_us(True) + timing.copy_us(ORDER_FRAME_BYTES) + TURNAROUND_US
    assert heard_us < first.round_wait_us()


def test_a_transmitter_never_starts_its_round_in_the_next_ones_place(timing):
    free_us = 20_000_000
    for wanted_us in range(free_us, free_us + 1_000_000, 10_000):
        first, second = (Turns(key_id, timing, Chance(b"")) for key_id in (b"AA", b"BB"))
        for turns in (first, second):
            turns.heard_round(b"CC", b"AABB", free_us)
        caller = SimpleNamespace(free_us=0, began_us=free_us, is_young=lambda _: False)
        caller.next_ask_us = lambda *_, wanted_us=wanted_us: wanted_us
        outbox = SimpleNamespace(radio_free_us=0, duty=DutyBudget(100))
        due_us = Schedule(caller, first, outbox, timing, Chance(b"")).due_us(free_us, free_us)
        assert abs(due_us - free_us - second.round_wait_us()) > timing.airtime.frame_us(250)


@pytest.mark.parametrize("seed", range(4))
def test_late_copies_of_a_round_do_not_push_one_transmitter_into_anothers_place(seed):
    transmitters = (COMMAND, SAFETY, OFFICER)
    result = simulate(scenario(rigs(4), [], transmitters, seed=seed, duplicate=0.2))
    calls = [one for one in result.traffic if one.kind != "report" and one.start_us > 15_000_000]
    assert len(calls) > 20
    assert all(one.end_us < following.start_us for one, following in pairwise(calls))


@pytest.mark.parametrize("seed", [3, 4])
def test_rigs_do_not_pass_on_each_of_several_merged_orders(seed):
    events = [order(at_s, by=by) for at_s in (12, 14) for by in ("Command", "Safety")]
    scene = scenario(rigs(12), events, (COMMAND, SAFETY), policy="queen-annes-county", seed=seed)
    sent = [one.sender for one in simulate(scene).traffic if one.kind == "order"]
    assert sum(sender.startswith("E") for sender in sent) < 20


@pytest.mark.parametrize("revoked", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_a_transmitter_that_rigs_do_not_obey_does_not_delay_a_real_order(revoked, seed):
    events = [order(14 + seed * 1.1, by="Officer", force=True), order()]
    preset = "rowan-county" if revoked else "new-jersey"
    scene = scenario(rigs(4), events, (COMMAND, OFFICER), policy=preset, seed=seed, duration="22s")
    configs = device_configs(scene)
    if revoked:
        for name in configs.keys() - {"Officer"}:
            configs[name] = configs[name] | {"transmitters": configs[name]["transmitters"][:1]}
    for unit in simulate(scene, configs).units:
        assert 20_000_000 < unit.sounds[0].on_us <= 20_500_000


@pytest.mark.parametrize("left_ms", range(100, 400, 50))
def test_a_hold_is_announced_even_with_no_time_for_every_relay(timing, left_ms):
    board = Board({}, {}, 1)
    for depth in range(1, 6):
        row = board.rows[depth] = Row(depth, 0)
        row.parent, row.depth = depth - 1, depth
    outbox = Outbox(Uptime(0), timing.airtime, 100)
    network = SimpleNamespace(tag=lambda _: bytes(TAG_BYTES))
    caller = Caller(b"origin", network, board, outbox, timing, Chance(b""))
    hush = decode_call(caller.call_hush(b"", 0, left_ms * 1000).seal(0)[:-TAG_BYTES]).round
    assert hush.is_hush()
    assert hush.replies_from_ms() <= left_ms
    assert b"\0\0\1\0\0\2\0\0\3\0\0\4".startswith(hush.relays)  # the nearest
    assert len(hush.relays) == 12 or hush.replies_from_ms() + hush.relay_slot_ms > left_ms


def test_two_transmitters_that_each_owe_a_copy_do_not_send_it_over_each_other(timing):
    first, second = (Turns(key_id, timing, Chance(b"")) for key_id in (b"AA", b"BB"))
    for turns in (first, second):
        turns.heard_round(b"CC", b"AABB", 0)
    heard_us = first.brief_wait_us(True) + timing.copy_us(ORDER_FRAME_BYTES) + TURNAROUND_US
    assert heard_us < second.brief_wait_us(True)


@pytest.mark.parametrize("seed", range(4))
def test_late_copies_of_an_order_do_not_keep_a_rig_from_asking_for_its_proof(seed):
    events = [event(19.5, "power-on", who="E1"), order(20.8)]
    newcomer = rigs(1, clock="none", powered=False)
    unit = run(newcomer, events, seed=seed, duplicate=1, duration="26s")["E1"]
    assert unit["sounds"][0]["on_ms"] < 22_000  # the first round's answer


@pytest.mark.parametrize("left_ms", [1, 5, 20])
def test_a_blast_that_is_about_to_end_is_not_reopened_by_a_later_time(left_ms):
    pattern = SimpleNamespace(blasts=lambda *_: [(0, 1000), (2000, 2400)])
    running = SimpleNamespace(message=SimpleNamespace(pattern=pattern), start_us=lambda: 0)
    plan = RelayPlan(HORN, 0, 0)
    plan.replan([running], 0)
    running.start_us = lambda: 10_000
    plan.replan([running], (1000 - left_ms) * 1000)
    assert plan.spans == [(0, 1_000_000), (2_010_000, 2_410_000)]


def test_a_deaf_rig_that_repeats_an_order_does_not_pass_on_its_drift(policy):
    events = [order(), event(21, "fault", who="E1", kind="radio-deaf")]
    command = COMMAND | {"drift_ppm": -40}  # as E2's, and 80 ppm from E1's
    pattern = policy("100x(horn 2s, pause 1s)")
    edges = edges_ms(run(rigs(2), events, [command], policy=pattern, duration="325s")["E2"])
    lengths_ms = [later - earlier for earlier, later in pairwise(edges)]
    assert lengths_ms == pytest.approx(([2000, 1000] * 100)[:-1], abs=3)
