"""Who sounds, who stays silent, and what the commander is shown."""

import pytest

from evachorn.command.board import Board
from evachorn.protocol import status
from evachorn.protocol.report import Statement
from evachorn_host.sim.scene import Scene
from tests.sim.scenes import (
    COMMAND,
    DEPUTY,
    ORDER_MS,
    assert_exact,
    edges_ms,
    event,
    first_shown_ms,
    order,
    rigs,
    run,
    scenario,
    shown_at,
)

ROWAN = [("horn", 0, 15_000)]
GNSS = {"clock": "gnss"}


def statuses(unit):
    return [row["status"] for row in unit["board"]]


def assert_silent(unit, reason):
    assert unit["sounds"] == []
    assert (unit["board"][-1]["status"], unit["board"][-1]["reason"]) == ("silent", reason)


def test_the_board_follows_the_horn_and_never_leads_it():
    for unit in run().values():
        assert statuses(unit) == ["ready", "unconfirmed", "sounding", "sounded"]
        on_ms, off_ms = edges_ms(unit)
        assert on_ms < first_shown_ms(unit, "sounding") < off_ms < first_shown_ms(unit, "sounded")


@pytest.mark.parametrize("first_heard_ms", [500, 5000, 9000])
@pytest.mark.parametrize("about", [b"ours", b"else"])
def test_a_rig_that_plays_on_after_the_order_is_shown_as_sounding(first_heard_ms, about):
    """It may have joined a later press, and it may be heard for the first time only then."""
    board = Board({7: "E1"}, {}, 1)
    idle, said = Statement(7, b"1111", b"none"), Statement(7, b"2222", about)
    said.state, said.flags = status.SOUNDING, status.FLAG_ACCOUNTS
    for at_ms in sorted([first_heard_ms, 1000, 8000]):
        if at_ms == first_heard_ms:
            board.take(idle, True, 1, at_ms)
        else:
            board.watch(b"ours", at_ms == 1000, at_ms == 8000, at_ms)
    assert board.judge(board.take(said, True, 2, 9100), 9100)[0] == "sounding"


def test_a_driving_rig_is_silent_until_it_parks():
    events = [event(5, "drive", who="E1"), event(5, "drive", who="E2"), order()]
    units = run(None, [*events, event(25, "park", who="E2")])
    assert_silent(units["E1"], "driving")
    assert edges_ms(units["E2"]) == [
        pytest.approx(25_400, abs=400),
        pytest.approx(edges_ms(units["E3"])[1], abs=5),
    ]
    assert statuses(units["E2"])[-1] == "sounded"


def test_another_scene_a_kilometre_away():
    units = rigs(3, **GNSS)
    units[0]["at"] = [1000, 0]
    units[1] |= {"at": [0, 1000], "clock": "rtc"}  # no position, so no evidence
    played = run(units, None, [COMMAND | GNSS])
    assert_silent(played.pop("E1"), "outside the order's radius")
    assert_exact(played, ROWAN)


def test_tactical_channels():
    units = rigs(3)
    units[0]["channel"], units[1]["channel"] = 2, 1
    played = run(units, None, [COMMAND | {"channel": 1}])
    assert_silent(played.pop("E1"), "on another channel")
    assert_exact(played, ROWAN)
    assert_exact(run(units), ROWAN)


def test_apparatus_types():
    units = rigs(4)
    units[0]["type"], units[1]["type"] = "tanker", "Truck"
    del units[2]["type"]
    played = run(units, policy="series-358", duration="60s")
    assert_silent(played.pop("E1"), "apparatus type not called")
    assert_exact(played, [("siren", 0, 15_000), ("siren", 20_000, 35_000)])


def test_designated_and_quiet_rigs():
    units = rigs(3)
    units[0]["designated"] = False
    played = run(units, [order(quiet=["E2"])], policy="new-jersey")
    assert_silent(played["E1"], "not designated")
    assert_silent(played["E2"], "told to stay quiet")
    assert played["E3"]["sounds"]
    assert_exact(run(units), ROWAN)


def test_a_retreat_for_one_division():
    units = rigs(3)
    units[0]["division"], units[1]["division"] = "Alpha", "Charlie"
    retreat = order(signal="retreat", division="charlie")
    played = run(units, [retreat], policy="general-order-06-33")
    assert_silent(played["E1"], "in another division")
    assert_silent(played["E2"], "silent order: cab alerted")
    assert_silent(played["E3"], "silent order: cab alerted")


def test_the_daily_test_is_silent():
    for unit in run(None, [order(signal="test")]).values():
        assert_silent(unit, "test heard")


def test_the_cab_switch_silences_one_order_only():
    units = run(None, [order(), event(24, "silence", who="E1"), order(40)], duration="60s")
    assert edges_ms(units["E1"])[1] == pytest.approx(24_000, abs=20)
    assert edges_ms(units["E1"])[2:] == pytest.approx(edges_ms(units["E2"])[2:], abs=5)


@pytest.mark.parametrize("policy", ["rowan-county", "new-jersey"])
def test_a_dead_horn_is_a_fault_and_never_a_success(policy):
    fault = event(10, "fault", who="E1", kind="horn-dead")
    unit = run(None, [fault, order()], policy=policy, duration="80s")["E1"]
    assert unit["sounds"] == []
    assert statuses(unit) == ["ready", "unconfirmed", "fault"]
    assert first_shown_ms(unit, "fault") < ORDER_MS + 3000


def test_a_horn_that_dies_in_the_blast():
    unit = run(None, [order(), event(25, "fault", who="E1", kind="horn-dead")])["E1"]
    assert first_shown_ms(unit, "fault") < 29_000
    assert "sounded" not in statuses(unit)


def test_a_stuck_horn():
    unit = run(None, [order(), event(25, "fault", who="E1", kind="horn-stuck")])["E1"]
    assert edges_ms(unit)[1] == 45_000
    assert unit["board"][-1]["reason"] == "horn stuck on"
    assert "sounded" not in statuses(unit)


@pytest.mark.parametrize("hang_s", [20.4, 22.01, 23.49])
def test_a_hung_rig_lets_go_and_comes_back(hang_s):
    units = run(None, [order(), event(hang_s, "fault", who="E1", kind="hang")])
    _, released_ms, _, end_ms = edges_ms(units["E1"])
    assert released_ms - hang_s * 1000 <= 3000
    assert end_ms == pytest.approx(edges_ms(units["E2"])[1], abs=5)


@pytest.mark.parametrize("count", [4, 100])
@pytest.mark.parametrize("keys", [{"do": "power-off"}, {"do": "fault", "kind": "radio-deaf"}])
def test_a_dead_rig_is_shown_as_lost_and_no_other_is(keys, count):
    units = run(rigs(count), [event(20, who="E1", **keys)], duration="85s")
    assert first_shown_ms(units.pop("E1"), "lost") <= 80_000
    assert all(statuses(unit) == ["ready"] for unit in units.values())


def test_no_news_is_never_success():
    units = rigs(3)
    units[1]["powered"] = False
    played = run(units, [event(19, "power-off", who="E1"), order()])
    assert statuses(played["E1"]) == ["ready", "unconfirmed"]
    assert statuses(played["E2"]) == ["unconfirmed"]


def test_a_rig_that_dies_while_sounding_is_not_shown_as_sounded():
    unit = run(None, [order(), event(25, "power-off", who="E1")])["E1"]
    assert shown_at(unit, 40_000)["status"] == "unconfirmed"
    assert "sounded" not in statuses(unit)


def test_a_lost_rig_that_returns_is_ready_again():
    events = [event(10, "power-off", who="E1"), event(80, "power-on", who="E1")]
    unit = run(None, events, duration="90s")["E1"]
    assert "lost" in statuses(unit)
    assert statuses(unit)[-1] == "ready"


def test_a_restarted_transmitter_learns_its_own_order_from_the_rigs_and_can_stop_it():
    events = [order(), event(22, "power-off", who="Command"), event(23, "power-on", who="Command")]
    units = run(None, [*events, event(32, "stop", by="Command")], policy="mechanicsville")
    assert all(32_000 < edges_ms(unit)[-1] < 32_500 for unit in units.values())


def test_the_board_takes_up_a_press_while_it_waits_for_another_officers_copies():
    deputy = DEPUTY | {"powered": False}
    events = [order(5), event(9, "power-on", who="Deputy"), order(12, "Deputy"), order(12.05)]
    scene = Scene(scenario(rigs(2), events, [COMMAND, deputy], duration="13s"))
    scene.run_until(11_000_000)
    post = scene.transmitters["Command"].role
    post._admission.hear = lambda arrival: not arrival.call.signed  # it misses Deputy's order
    scene.run_until(12_250_000)
    assert {row.shown[0] for row in post._board.rows.values()} <= {"unconfirmed", ""}


def test_an_earlier_silent_order_does_not_take_the_board_back(policy):
    events = [order(5, signal="test"), order(7)]
    unit = run(rigs(1), events, policy=policy("horn 3s"), duration="14s")["E1"]
    assert statuses(unit)[-2:] == ["sounding", "sounded"]
