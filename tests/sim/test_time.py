"""A device keeps a transmitter's time, and its own clock, whatever it is played or told."""

from itertools import pairwise
from types import SimpleNamespace

import pytest

from evachorn.apparatus.relay_plan import RelayPlan
from evachorn.kernel import proof
from evachorn.kernel.clock_offset import ClockOffset
from evachorn.kernel.decision import Turn
from evachorn.kernel.facts import Facts
from evachorn.protocol.message import ANSWER, Message
from evachorn.protocol.pattern import HORN
from evachorn.protocol.traits import Evidence
from evachorn.scene.timekeeping import Timekeeping
from evachorn.scene.vehicle import Vehicle
from evachorn_host.sim.clocks import SCENE_UNIX_US
from evachorn_host.sim.result import simulate
from evachorn_host.sim.scene import Scene
from tests.sim.scenes import COMMAND, OFFICER, SAFETY, edges_ms, event, order, rigs, run, scenario


def zero_after(samples_us):
    """From a time that was proved at 0."""
    offset = ClockOffset(b"origin", 0, 0, True)
    for second, sample_us in enumerate(samples_us, 1):
        offset.observe(sample_us, second * 1_000_000, False)
    return offset.zero_us


def answered(*lates_us):
    """A nonce is sent at 0.9 s, and its answer is signed at 1 s and heard this much later."""
    facts, answer = Facts({}, Evidence(None)), Message(ANSWER, 1000)
    for late_us in lates_us:
        offset = proof.take_answer(facts, b"origin", answer, 900_000, late_us, 1_000_000 + late_us)
    return Timekeeping(Vehicle(), facts), offset


def turn(blasts, start_us):
    leader = SimpleNamespace(ref=b"", start_us=start_us)
    return Turn(leader, SimpleNamespace(blasts=lambda *_: blasts), (start_us, 9_000_000))


def test_frames_played_late_do_not_move_a_proven_time():
    assert zero_after([0, *[400_000] * 5]) < 2000


def test_true_frames_still_undo_a_forged_early_stamp():
    assert zero_after([0, -400_000]) == -400_000
    assert zero_after([0, -400_000, 0, 0, 0]) == 0


def test_a_rig_whose_proof_came_late_asks_for_another():
    clocks, offset = answered(300_000)
    offset.observe(295_000, 2_000_000, False)
    assert not clocks.wants_proof(offset, 2_000_000)
    offset.observe(0, 3_000_000, False)
    assert clocks.wants_proof(offset, 3_000_000)


def test_a_replayed_answer_does_not_let_replayed_frames_move_the_time():
    assert answered(0, 3_000_000)[1].zero_us == 0
    _, offset = answered(0, 400_000)
    for second in range(2, 7):
        offset.observe(400_000, second * 1_000_000, False)
    assert offset.zero_us < 2000


def test_a_replay_keeps_the_spacing_of_frames_that_overlapped():
    transmitters = (COMMAND | {"hears": ["E1"]}, SAFETY | {"hears": ["E1"]})
    events = [order(), order(by="Safety"), event(30, "replay", from_="20s", to="21s")]
    traffic = simulate(scenario(rigs(1), events, transmitters)).traffic
    live = [one for one in traffic if 20_000_000 <= one.start_us <= 21_000_000]
    assert any(following.start_us < one.end_us for one, following in pairwise(live))
    replayed_us = sorted(one.start_us - 10_000_000 for one in traffic if not one.sender)
    assert replayed_us == pytest.approx(sorted(one.start_us for one in live), abs=500)


def test_rigs_that_repeat_a_long_order_to_each_other_do_not_stretch_it(policy):
    events = [order(), event(21, "power-off", who="Command")]
    pattern = policy("100x(horn 2s, pause 1s)")
    units = run(rigs(2, drift_ppm=0), events, policy=pattern, duration="325s")
    for unit in units.values():
        assert unit["sounds"][-1]["on_ms"] - unit["sounds"][0]["on_ms"] == pytest.approx(
            297_000, abs=3
        )


@pytest.mark.parametrize("left_ms", [1, 5, 20])
def test_a_blast_that_is_about_to_end_is_not_reopened_by_a_later_time(left_ms):
    blasts = [(0, 1000), (2000, 2400)]
    plan = RelayPlan(HORN, 0, 0)
    plan.replan([turn(blasts, 0)], 0)
    plan.replan([turn(blasts, 10_000)], (1000 - left_ms) * 1000)
    assert plan.spans == [(0, 1_000_000), (2_010_000, 2_410_000)]


def test_a_deaf_rig_that_repeats_an_order_does_not_pass_on_its_drift(policy):
    events = [order(), event(21, "fault", who="E1", kind="radio-deaf")]
    command = COMMAND | {"drift_ppm": -40}  # as E2's, and 80 ppm from E1's
    pattern = policy("100x(horn 2s, pause 1s)")
    edges = edges_ms(run(rigs(2), events, [command], policy=pattern, duration="325s")["E2"])
    lengths_ms = [later - earlier for earlier, later in pairwise(edges)]
    assert lengths_ms == pytest.approx(([2000, 1000] * 100)[:-1], abs=3)


def restart_and_order(at_s):
    """The rigs have no time to ask the new boot for a proof, so only their clocks can serve."""
    return [
        event(at_s - 4, "power-off", who="Command"),
        event(at_s - 3, "jam", for_="2.9s"),
        event(at_s - 3, "power-on", who="Command"),
        order(at_s),
    ]


def delays_ms(units, pressed_s):
    return [edges_ms(unit)[0] - pressed_s * 1000 for unit in units.values()]


def clock_errors_s(scene, at_s):
    scene.run_until(at_s * 1_000_000)
    errors = {}
    for name, node in scene.nodes.items():
        unix_us = node.role._vehicle.unix_us(node.role._uptime.at_us(node.tick()))
        errors[name] = (unix_us - SCENE_UNIX_US) / 1e6 - at_s
    return errors


@pytest.mark.parametrize(("error", "is_prompt"), [("19s", True), ("-19s", True), ("25s", False)])
def test_clocks_20_s_apart_prove_an_order_at_once(error, is_prompt):
    post = COMMAND | {"powered": False}
    units = run(rigs(2, clock_error=error), restart_and_order(10), [post], duration="15s")
    assert [delay_ms < 350 for delay_ms in delays_ms(units, 10)] == [is_prompt] * 2
    assert max(delays_ms(units, 10)) < 2500


@pytest.mark.parametrize(
    ("keys", "post_keys"),
    [
        ({"clock_error": "15s"}, {"clock_error": "9s"}),
        ({"clock_error": "90s"}, {"clock": "gnss"}),
        ({"clock_error": "-3h"}, {"clock": "gnss"}),
        ({"clock": "none"}, {}),
        ({"clock_error": "400d"}, {"clock": "gnss"}),
    ],
)
def test_a_rig_takes_the_time_of_a_transmitter_that_it_meets(keys, post_keys):
    units = rigs(3)
    units[0] |= keys
    played = run(units, restart_and_order(50), [COMMAND | post_keys], duration="52s")
    assert max(delays_ms(played, 50)) < 360


def test_one_wrong_transmitter_does_not_set_the_fleets_clocks():
    errors = clock_errors_s(Scene(scenario(rigs(4), [], [COMMAND | {"clock_error": "1d"}])), 45)
    assert errors.pop("Command") == pytest.approx(86_400, abs=1)
    assert max(map(abs, errors.values())) < 1


def test_several_drifted_transmitters_and_their_rigs_come_to_one_time():
    posts = [
        post | {"clock_error": error}
        for post, error in zip((COMMAND, SAFETY, OFFICER), ("9s", "-8s", "3s"), strict=True)
    ]
    scene = Scene(scenario(rigs(4, clock_error="-5s"), [], posts, duration="120s"))
    errors = clock_errors_s(scene, 120).values()
    assert max(errors) - min(errors) <= 2


def test_rigs_do_not_move_a_transmitters_clock():
    scene = Scene(scenario(rigs(2, clock="gnss"), [], [COMMAND | {"clock_error": "-9s"}]))
    assert clock_errors_s(scene, 45)["Command"] == pytest.approx(-9, abs=0.2)


@pytest.mark.parametrize(("error_s", "left_s"), [(15, 0), (90, 90), (-3 * 3600, -3 * 3600)])
def test_a_plain_clock_moves_only_one_within_20_s_and_the_board_names_any_other(error_s, left_s):
    scene = Scene(scenario(rigs(1, clock_error=f"{error_s}s"), [order(31, signal="test")]))
    assert clock_errors_s(scene, 30)["E1"] == pytest.approx(left_s, abs=0.2)
    post = scene.transmitters["Command"]
    for status in ("ready", "silent"):
        row = post.role.row(post.role.rig_ids()[0], post.tick())
        assert row["status"] == status
        assert row["clock_off"] == ("clock differs" in row["reason"]) == bool(left_s)
        scene.run_until(36_000_000)


@pytest.mark.parametrize("set_ms", [2000, 12_000])
@pytest.mark.parametrize("seed", range(4))
def test_a_clock_that_a_person_set_moves_any_plain_one_and_is_not_moved_back(seed, set_ms):
    spare = OFFICER | {"clock_error": "15s"}
    scene = Scene(scenario(rigs(2, clock_error="400d"), [], [COMMAND, spare], seed=seed))
    scene.run_until(set_ms * 1000)
    post = scene.transmitters["Command"]
    post.role.set_time(post.tick(), SCENE_UNIX_US // 1000 + set_ms)
    assert max(map(abs, clock_errors_s(scene, 44).values())) < 0.2


@pytest.mark.parametrize(("late_s", "sounds"), [(8, True), (31, False), (36, False)])
def test_a_rig_with_a_slow_clock_and_no_transmitter_refuses_an_old_recording(late_s, sounds):
    events = [order(5), event(7, "power-off", who="Command"), event(8, "power-on", who="E1")]
    events.append(event(5 + late_s, "replay", from_="5s", to="6s"))
    unit = run(rigs(1, clock_error="-10s", powered=False), events, duration="45s")["E1"]
    assert bool(unit["sounds"]) == sounds


def test_three_differently_wrong_clocks_do_not_cost_a_right_one_its_first_edge():
    units = rigs(4)
    for unit, error in zip(units, ("1d", "-2h", "5h"), strict=False):
        unit["clock_error"] = error
    units[3]["powered"] = False
    played = run(units, [event(8, "power-on", who="E4"), order(10)], duration="14s")
    assert edges_ms(played["E4"])[0] <= 10_500


def test_an_order_dated_ahead_does_not_sound_again_on_that_date_on_a_rig_that_stayed_on():
    events = [order(8), event(10, "power-off", who="Command")]
    events.append(event(608, "replay", from_="8s", to="9s"))
    units = run(rigs(3), events, [COMMAND | {"clock_error": "10min"}], duration="612s")
    assert [len(unit["sounds"]) for unit in units.values()] == [1] * 3


def test_an_order_that_waits_is_proved_once_the_rigs_clock_is_set():
    events = [event(1, "fault", who="E1", kind="gnss-lost", for_="7s"), order(5)]
    events += [event(2, "power-on", who="E1"), event(5.3, "power-off", who="Command")]
    on_ms, off_ms = edges_ms(run(rigs(1, clock="gnss", powered=False), events)["E1"])
    assert 8000 < on_ms < 9600
    assert off_ms == pytest.approx(20_335, abs=20)


def test_a_replayed_answer_does_not_outvote_the_time_of_a_live_order():
    offset = ClockOffset(b"origin", 1_900_000, 5_000_000, True)
    offset.observe(0, 5_000_000, True)  # as the order table does with the order that it holds
    for now_us in (5_100_000, 5_200_000, 5_300_000, 5_400_000):
        offset.observe(1_900_000, now_us, False)
    assert offset.zero_us < 100


def test_a_blast_is_not_stretched_into_another_signals():
    plan = RelayPlan(HORN, 0, 0)
    plan.replan([turn([(0, 1000)], 0)], 0)
    plan.advance(50_000)
    plan.replan([turn([(0, 1000)], 30_000)], 50_000)
    assert plan.spans == [(90_000, 1_030_000)]
