"""Sequences too long for the exhaustive check: full tables, late revocations and new boots."""

from evachorn.kernel import proof
from evachorn.kernel.facts import Facts
from evachorn.protocol.message import ANSWER, Message
from evachorn.protocol.traits import Evidence
from tests.prove.rig import Rig
from tests.prove.world import REVOCATION, Copy, Order, Stop


def after(*messages):
    rig = Rig()
    for message in messages:
        rig.take(Copy(message), message.given_ms + 50)
    return rig


def test_an_order_is_kept_while_any_stop_names_it_so_that_the_next_stop_can_too():
    order = Order("ours", "Command", 1000, 60_000)
    rig = after(order, *(Stop("again", "Command", 3000 + 2000 * n, (order,)) for n in range(12)))
    assert rig.state(order) == "stopped"


def test_a_signal_that_was_cut_does_not_come_back_when_the_evacuation_is_dropped():
    long_one = Order("long", "Command", 1000, 170_000, "all-clear")
    others = [
        Order("next", "Partner", 30_000 + 9000 * n, 8000, calls="elsewhere") for n in range(9)
    ]
    rig = after(long_one, Order("ours", "Command", 5000))
    assert rig.plan()
    for order in others:
        rig.take(Copy(order), order.given_ms + 50)
        assert rig.plan() == []


def test_a_revocation_does_not_restart_a_second_press_whose_signal_has_ended():
    rig = after(Order("first", "Lost", 1000), Order("second", "Command", 4500))
    assert [until_ms for *_, until_ms in rig.plan()] == [13_350]
    rig.take(REVOCATION, 14_000)
    assert rig.plan() == []


def test_silence_does_nothing_while_only_the_next_fire_has_an_order():
    rig = after(Order("theirs", "Partner", 500, calls="elsewhere"))
    rig._table.silence()
    rig.review(2000)
    rig.take(Copy(Order("ours", "Command", 1000)), 3000)
    assert rig.plan()


def test_a_new_boot_with_the_same_origin_does_not_move_the_old_ones_orders():
    facts, hour_us = Facts({}, Evidence(None)), 3_600_000_000
    answer = Message(ANSWER, 1000)
    old = proof.take_answer(facts, b"origin", answer, 900_000, 0, 1_000_000)
    new = proof.take_answer(facts, b"origin", answer, hour_us + 900_000, hour_us, hour_us + 10**6)
    assert (old.zero_us, new.zero_us) == (0, hour_us)


def test_a_report_made_before_the_next_review_says_that_the_horn_has_begun():
    rig = after(Order("ours", "Command", 1000))
    assert [rig._table.notices(b"", rig._us(at_ms)) for at_ms in (1300, 1400)] == [0, 1]


def test_delayed_frames_do_not_put_a_running_order_back():
    order = Order("ours", "Clockless", 1000)
    rig = after(order)
    rig.take_late(order.by, 400, 2000, is_answer=True)
    for now_ms in range(2100, 3000, 100):
        rig.take_late(order.by, 400, now_ms)
        assert [start_ms for _, start_ms, *_ in rig.plan()] == [order.start_ms]


def test_more_of_a_recording_does_not_undo_the_true_time():
    order, rig = Order("ours", "Command", 1000), Rig()
    rig.take(Copy(order, 700), 1750)
    rig.take_late(order.by, 0, 2000)
    for now_ms in range(2800, 3700, 100):
        rig.take_late(order.by, 700, now_ms)
        assert [start_ms for _, start_ms, *_ in rig.plan()] == [order.start_ms]
