"""An order reaches every rig that has a path, whatever the status board knows."""

from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import pytest

from benchmarks import scenes as bench
from benchmarks.streets import street
from evachorn.command.answers import Answers
from evachorn.command.poller import Poller
from evachorn.protocol.call import KIND_CALL, KIND_MASK, KIND_REPORT, TAG_BYTES, decode_call
from evachorn.protocol.message import ANSWER, decode_message
from evachorn.protocol.ticks import NEVER_US
from evachorn.scene.dispatcher import Outgoing
from evachorn_host.sim.devices import device_configs
from evachorn_host.sim.result import simulate
from evachorn_host.sim.scenario import load_scenario
from evachorn_host.sim.scene import Scene
from tests.sim.scenes import (
    COMMAND,
    OFFICER,
    SAFETY,
    assert_exact,
    chain,
    edges_ms,
    event,
    last_shown,
    order,
    rigs,
    run,
    scenario,
    units_of,
)

CASES = Path(__file__).with_name("cases") / "delivery"
ROWAN = [("horn", 0, 15_000)]
NO_CLOCK = {"clock": "none"}


def case(name):
    return units_of(simulate(load_scenario(CASES / f"{name}.toml")))


def slowest_ms(units, pressed_ms):
    return max(edges_ms(unit)[0] for unit in units.values()) - pressed_ms


def hidden(count, **keys):
    """The last rig hears only the first."""
    units = rigs(count, **keys)
    units[-1]["hears"] = ["E1"]
    return units


@pytest.fixture
def no_polling(monkeypatch):
    monkeypatch.setattr(Poller, "step", lambda *_: NEVER_US)


@pytest.mark.parametrize(
    ("name", "pressed_ms", "within_ms"),
    [
        ("five-transmitters", 60_000, 1000),
        ("eight-transmitters", 60_000, 1000),
        ("switch-on-25-rigs", 7600, 1000),
        ("transmitter-dies-relay", 20_000, 3000),
    ],
)
def test_every_rig_of_a_case_sounds_in_time(name, pressed_ms, within_ms):
    assert 0 < slowest_ms(case(name), pressed_ms) <= within_ms


def test_a_rig_behind_a_repeater_plays_the_first_of_three_blasts():
    blasts = [("horn", on_ms, on_ms + 500) for on_ms in (0, 1000, 2000)]
    assert_exact(case("relay-drops-first-blast"), blasts)


@pytest.mark.parametrize("seed", range(3))
def test_with_no_polling_at_all_four_hops_sound_and_stop(no_polling, seed):
    units = run(chain(4), [order(5), event(12, "stop", by="Command")], seed=seed, duration="16s")
    assert slowest_ms(units, 5000) <= 1500
    assert all(12_000 < edges_ms(unit)[-1] < 13_500 for unit in units.values())
    assert {last_shown(unit) for unit in units.values()} == {("unconfirmed", "never heard")}


@pytest.mark.parametrize("seed", range(6))
def test_an_unknown_rigs_only_neighbour_repeats_a_dead_transmitters_order(no_polling, seed):
    events = [order(5), event(5.2, "power-off", who="Command")]
    assert slowest_ms(run(hidden(15), events, seed=seed, duration="9s"), 5000) <= 3000


@pytest.mark.parametrize("seed", range(3))
def test_an_officer_whom_one_rig_of_many_can_hear(no_polling, seed):
    post = COMMAND | {"hears": ["E7"]}
    assert slowest_ms(run(rigs(30), [order(5)], [post], seed=seed, duration="7s"), 5000) <= 1000


def test_the_airtime_of_repeats_does_not_follow_the_crowd():
    def repeats_us(count):
        traffic = simulate(scenario(rigs(count), [order(12)], duration="28s")).traffic
        sent = [one for one in traffic if one.kind == "order" and one.sender != "Command"]
        return sum(one.end_us - one.start_us for one in sent)

    assert 0 < repeats_us(64) < 2 * repeats_us(8) < 6_000_000


def test_an_order_is_not_carried_on_beyond_its_radius(no_polling):
    units = [unit | {"at": [1200 * (index + 1), 0]} for index, unit in enumerate(rigs(2))]
    units[0]["clock"] = "gnss"
    post = COMMAND | {"clock": "gnss"}
    assert run(units, [order(10)], [post], duration="26s")["E2"]["sounds"] == []


def test_urban_streets():
    results = [simulate(street(seed, 300)) for seed in range(12)]
    assert sum(bench.is_whole(result, unit) for result in results for unit in result.units) >= 94


def test_three_times_slower_everything_still_sounds():
    for base in (bench.chain(1), bench.scene(8, clock="none")):
        result = simulate(replace(base, slowdown=3))
        assert max(bench.delays_us(result)) < 3_000_000


def test_a_crowd_with_no_clocks_just_after_power_on():
    result = simulate(bench.switched_on_late(bench.scene(25, clock="none", seconds=24)))
    assert max(bench.delays_us(result)) <= 3_000_000


@pytest.mark.parametrize("seed", range(4))
def test_two_transmitters_that_cannot_hear_each_other_order_at_once(seed):
    names = ["E1", "E2", "E3"]
    posts = [COMMAND | {"hears": names}, SAFETY | {"hears": names}]
    units = run(rigs(3), [order(10), order(10, "Safety")], posts, seed=seed, duration="27s")
    assert slowest_ms(units, 10_000) <= 1500
    assert all(edges_ms(unit)[-1] == pytest.approx(25_400, abs=100) for unit in units.values())


@pytest.mark.parametrize("seed", range(4))
def test_a_transmitter_that_starts_beside_one_that_cannot_hear_it(seed):
    deaf = event(1, "fault", who="Safety", kind="radio-deaf")
    events = [deaf, event(5, "power-on", who="Command"), order(8)]
    posts = [COMMAND | NO_CLOCK | {"powered": False}, SAFETY]
    assert slowest_ms(run(rigs(4), events, posts, seed=seed, duration="13s"), 8000) <= 4000


@pytest.mark.parametrize("dead", ["E1", "E2"])
def test_a_repeater_that_fails_just_before_an_order(dead):
    units = rigs(3)
    units[2]["hears"] = ["E1", "E2"]
    played = run(units, [event(19, "power-off", who=dead), order()], duration="23s")
    assert edges_ms(played["E3"])[0] <= 21_000


def test_a_transmitter_with_no_clock_restarts_and_orders_again_during_its_own_signal():
    events = [order(5), event(7, "power-off", who="Command"), event(8, "power-on", who="Command")]
    post = COMMAND | NO_CLOCK
    for unit in run(rigs(3, **NO_CLOCK), [*events, order(14)], [post], duration="32s").values():
        on_ms, off_ms = edges_ms(unit)[-2:]
        assert 14_000 < on_ms <= 15_000
        assert off_ms - on_ms == pytest.approx(15_000, abs=10)


@pytest.mark.parametrize("seed", range(8))
def test_late_copies_of_an_order_do_not_keep_it_from_a_far_rig(seed):
    far = run(chain(2), duplicate=0.5, seed=seed, duration="22s")["E2"]
    assert far["sounds"][0]["on_ms"] < 20_600


@pytest.mark.parametrize("seed", range(4))
def test_late_copies_of_an_order_do_not_keep_a_rig_from_asking_for_its_proof(seed):
    events = [event(19.5, "power-on", who="E1"), order(20.8)]
    newcomer = rigs(1, clock="none", powered=False)
    unit = run(newcomer, events, seed=seed, duplicate=1, duration="26s")["E1"]
    assert unit["sounds"][0]["on_ms"] < 22_500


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


def test_transmitters_that_listen_first_seldom_call_over_each_other():
    traffic = simulate(scenario(rigs(8), [], (COMMAND, SAFETY, OFFICER), duration="120s")).traffic
    calls = [one for one in traffic if one.kind != "report" and one.start_us > 15_000_000]
    assert len(calls) > 40
    assert sum(one.end_us > following.start_us for one, following in pairwise(calls)) <= 2


@pytest.mark.parametrize("seed", [1, 3])
def test_one_transmitters_poll_answers_for_the_others(seed):
    def reports(transmitters):
        traffic = simulate(scenario(rigs(30), [], transmitters, seed=seed, duration="100s")).traffic
        return sum(one.kind == "report" and one.start_us > 40_000_000 for one in traffic)

    assert reports((COMMAND, SAFETY, OFFICER)) < 1.3 * reports((COMMAND,))


def test_the_board_gives_each_rigs_signal_and_warns_of_a_thin_one():
    units = rigs(3)
    units[0]["at"], units[1]["at"], units[2]["at"] = [50, 0], [-1000, 0], [60, 0]
    units[2]["hears"] = ["E1"]
    scene = Scene(scenario(units, []))
    scene.run_until(15_000_000)
    post = scene.transmitters["Command"]
    near, far, behind = (
        post.role.row(rig.config["id"], post.tick()) for rig in scene.rigs.values()
    )
    assert (near["signal_dbm"], near["thin"], near["hops"]) == (pytest.approx(-69, abs=2), False, 1)
    assert (far["signal_dbm"], far["thin"], far["hops"]) == (pytest.approx(-111, abs=2), True, 1)
    assert (behind["signal_dbm"], behind["hops"]) == (None, 2)


@pytest.mark.parametrize(
    "radio", [{"lora": {"sf": 12}}, {"region": "eu", "lora": {"sf": 12, "bw_khz": 125}}]
)
def test_on_slow_settings_a_dead_rig_is_lost_within_two_minutes_and_no_other(radio):
    units = run(rigs(4), [event(900, "power-off", who="E1")], duration="1020s", **radio)
    assert last_shown(units.pop("E1"))[0] == "lost"
    assert all([row["status"] for row in unit["board"]] == ["ready"] for unit in units.values())


def test_a_stop_is_passed_on_wherever_its_unscoped_order_was(no_polling):
    events = [order(5, everywhere=True), event(8, "stop", by="Command")]
    events.append(event(8.3, "power-off", who="Command"))
    post = COMMAND | {"clock": "gnss", "at": [-900, 0]}
    for unit in run(hidden(2, clock="gnss"), events, [post], duration="12s").values():
        assert 8000 < edges_ms(unit)[-1] < 9000


def test_while_a_rig_is_sought_a_known_one_keeps_reporting_for_it_to_overhear():
    units = hidden(2)
    units[1]["powered"] = False
    scene = Scene(scenario(units, [order(10)], duration="14s"))
    scene.run_until(11_200_000)
    kinds = []
    scene.airs[0].watchers.append(lambda sent: kinds.append(sent.frame[1] & KIND_MASK))
    scene.run_until(14_000_000)
    assert kinds.count(KIND_REPORT) >= 2


@pytest.mark.parametrize("seed", range(4))
def test_any_transmitter_repeats_a_dead_ones_order_for_a_rig_that_has_just_started(seed):
    units = rigs(12)
    units[0]["powered"] = False
    events = [order(6), event(7, "power-off", who="Command"), event(10, "power-on", who="E1")]
    scene = Scene(scenario(units, events, [COMMAND, SAFETY], seed=seed, duration="20s"))
    scene.run_until(9_000_000)
    for name, node in scene.rigs.items():
        if name != "E1":
            node.role._repeater.matters = lambda *_: False  # their own repeats would hide it
    scene.run_until(19_000_000)
    assert scene.rigs["E1"].sounders["horn"].edges_us


def test_an_answer_to_a_nonce_does_not_wait_for_a_round(monkeypatch):
    call = Poller._call
    monkeypatch.setattr(
        Poller, "_call", lambda self, us: None if self._answers.for_round(us) else call(self, us)
    )
    assert edges_ms(run(rigs(1, **NO_CLOCK), [order(5)], duration="8s")["E1"])[0] < 5400


def test_an_answer_crosses_four_hops_with_no_round_to_carry_it(monkeypatch):
    monkeypatch.setattr(Answers, "for_round", lambda *_: b"")
    units = run(chain(4, **NO_CLOCK), [order(15)], duration="18s")
    assert slowest_ms(units, 15_000) < 1000


def calls_of(scene, from_s, to_s):
    """Each call in that time, with its transmission."""
    scene.run_until(from_s * 1_000_000)
    frames = []
    scene.airs[0].watchers.append(frames.append)
    scene.run_until(to_s * 1_000_000)
    frames = [sent for sent in frames if sent.frame[1] & KIND_MASK == KIND_CALL]
    return [(decode_call(sent.frame[:-TAG_BYTES]), sent) for sent in frames]


def later_copies(events, transmitters):
    """How often each order and stop is sent between 10 s and 20 s, the earliest first."""
    calls = calls_of(Scene(scenario(rigs(3), events, transmitters, duration="20s")), 10, 20)
    messages = [decode_message(call.signed) for call, _ in calls if call.signed]
    copies = Counter(message.at_ms for message in messages if message.kind != ANSWER)
    return [copies[at_ms] for at_ms in sorted(copies)]


def test_the_first_of_joined_presses_is_still_repeated_since_rigs_keep_its_start():
    first, second = later_copies([order(5), order(5.7, "Safety")], [COMMAND, SAFETY])
    assert first > second * 0.75


def test_a_newer_order_does_not_crowd_out_a_stop():
    events = [order(5), event(6.5, "stop", by="Command"), order(8, "Safety")]
    stop, newer = later_copies(events, [COMMAND, SAFETY])
    assert stop > 0.8 * newer


@pytest.mark.parametrize("seed", range(3))
def test_a_stop_is_sent_again_although_another_rig_has_shown_that_it_arrived(seed):
    events = [order(5), event(7.9, "jam", for_="1s"), event(8, "stop", by="Command")]
    scene = Scene(scenario(rigs(1), events, seed=seed, duration="21s"))
    scene.run_until(8_500_000)
    scene.transmitters["Command"].role._repeater.acknowledge()  # as if another rig had the stop
    scene.run_until(21_000_000)
    assert scene.rigs["E1"].sounders["horn"].edges_us[1] < 10_500_000


def test_a_transmitter_learns_a_far_rigs_route_from_its_answer_to_another(monkeypatch):
    scene = Scene(scenario(chain(3)[1:] + rigs(1), [], [COMMAND, SAFETY], duration="30s"))
    scene.run_until(1)
    post = scene.transmitters["Safety"].role
    monkeypatch.setattr(post._poller, "step", lambda _: NEVER_US)
    scene.run_until(30_000_000)
    assert post.row(scene.rigs["E3"].config["id"], scene.nodes["Safety"].tick())["hops"] == 3


def test_a_hold_is_announced_to_rigs_that_could_drown_the_order_unaware():
    calls = calls_of(Scene(scenario(chain(3))), 19, 20)
    senders = {sent.sender.name for call, sent in calls if call.round and call.round.is_hush()}
    assert senders == {"Command", "E1", "E2"}


def test_transmitters_with_urgent_frames_do_not_begin_together():
    posts = [COMMAND, COMMAND | {"name": "Deputy", "at": [30, 30]}]
    events = [order(5), event(7, "stop", by="Command"), order(9, "Deputy")]
    events += [event(9.5, "fault", who=name, kind="radio-deaf") for name in ("E1", "E2")]
    overlaps = 0
    for seed in range(10):
        calls = calls_of(Scene(scenario(rigs(2), events, posts, seed=seed)), 10, 20)
        sent = [one for _, one in calls if one.sender.name in ("Command", "Deputy")]
        assert len(sent) > 20
        overlaps += sum(one.end_us > following.start_us for one, following in pairwise(sent))
    assert overlaps <= 3


@pytest.mark.parametrize("seed", range(4))
def test_a_restarted_rig_asks_once_for_every_transmitters_proof(seed):
    events = [event(20, "power-off", who="E1"), event(20.1, "power-on", who="E1")]
    units, posts = rigs(2, clock="gnss", clock_error="45s"), (COMMAND, SAFETY, OFFICER)
    traffic = simulate(scenario(units, events, posts, seed=seed, duration="30s")).traffic
    asked_s = min(f.end_us for f in traffic if f.sender == "E1" and f.start_us > 20_100_000) / 1e6
    played = run(units, [*events, order(asked_s + 2.5)], posts, seed=seed, duration="34s")
    assert slowest_ms(played, 1000 * asked_s + 2500) < 350


@pytest.mark.parametrize("seed", range(3))
def test_a_rig_that_cannot_prove_an_order_keeps_offering_it_to_one_that_can(no_polling, seed):
    units = chain(2)
    units[0] |= NO_CLOCK
    events = [order(5), event(5.25, "power-off", who="Command"), event(5.15, "jam", for_="1s")]
    assert edges_ms(run(units, events, seed=seed, duration="10s")["E2"])[0] < 9000


def test_a_transmitter_that_cannot_hear_does_not_fill_the_air_for_long():
    events = [event(4, "fault", who="Command", kind="radio-deaf"), order(5)]
    calls = calls_of(Scene(scenario(rigs(2), events)), 16, 20)
    assert sum(sent.sender.name == "Command" for _, sent in calls) <= 12


def test_a_repeater_sends_a_stop_again_with_no_round_to_carry_it(monkeypatch):
    monkeypatch.setattr(Poller, "_call", lambda self, us: self.call_round(b"", us))
    events = [order(10), event(13, "stop", by="Command"), event(13.1, "jam", for_="0.8s")]
    assert edges_ms(run(chain(2), events, duration="20s")["E2"])[-1] < 18_000


def test_a_newer_stop_does_not_crowd_out_one_whose_order_would_still_run():
    events = [order(6), event(7.5, "stop", by="Command"), event(8.7, "stop", by="Safety")]
    transmitters = [COMMAND, SAFETY | {"role": "command"}]
    assert later_copies(events, transmitters)[0] > later_copies(events[:2], transmitters)[0] * 0.75


def test_a_round_that_has_waited_too_long_does_not_begin_during_the_hold():
    scene = Scene(scenario(rigs(2), [order(10)]))
    scene.run_until(8_900_000)
    role = scene.transmitters["Command"].role
    role.dispatcher.add(
        Outgoing(role._poller, 9_500_000, partial(role._poller.call_round, b""), False)
    )
    rounds = [call.round for call, _ in calls_of(scene, 9, 10) if call.round]
    assert rounds
    assert all(one.is_hush() for one in rounds)


def test_a_rig_at_another_fire_passes_on_an_order_that_nobody_else_has():
    near, far = rigs(2, clock="gnss")
    events = [order(5), event(5.5, "power-off", who="Command"), event(5.5, "power-on", who="E1")]
    units = [near | {"powered": False}, far | {"at": [1000, 0]}]
    played = run(units, events, [COMMAND | {"clock": "gnss"}], duration="12s")
    assert edges_ms(played["E1"])[0] < 10_000
    assert played["E2"]["sounds"] == []
