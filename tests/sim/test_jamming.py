"""Simulated: what transmitters send when nobody answers an order, and when the air clears."""

import pytest

from benchmarks.jamming import Case, outcome
from evachorn_host.sim.result import simulate
from tests.sim.scenes import COMMAND, OFFICER, SAFETY, event, order, rigs, scenario

JAM = event(19.5, "jam", for_="5s")
CLEAR_US = 24_500_000


def copies_us(result):
    """When Command sent the order in its shortest frame, which has no round."""
    sent = [one for one in result.traffic if (one.sender, one.kind) == ("Command", "order")]
    shortest_us = min(one.end_us - one.start_us for one in sent)
    return [one.start_us for one in sent if one.end_us - one.start_us == shortest_us]


@pytest.mark.parametrize("seed", [190, 200, 201, 223, 232])
def test_two_jammed_officers_do_not_go_on_calling_over_each_other(seed):
    played = outcome(Case(transmitters=2, orderers=2), seed)
    assert played.last_join_us <= 2_000_000
    assert played.ends_apart_us <= 5000
    assert 0 < played.last_end_us <= 500_000


@pytest.mark.parametrize("transmitters", [[COMMAND], [COMMAND, SAFETY, OFFICER]])
@pytest.mark.parametrize("seed", range(4))
def test_the_copies_go_again_once_the_air_has_cleared(transmitters, seed):
    result = simulate(scenario(rigs(8), [JAM, order()], transmitters, seed=seed, duration="28s"))
    heard_us = min(
        one.end_us for one in result.traffic if one.sender != "Command" and one.start_us > CLEAR_US
    )
    assert sum(at_us > heard_us for at_us in copies_us(result)) >= 5


def test_an_order_that_is_answered_gets_no_more_copies():
    result = simulate(scenario(rigs(8), [order()]))
    assert 20_000_000 < max(copies_us(result)) < 20_700_000


def test_a_transmitter_that_hears_nothing_leaves_most_of_the_air_free():
    events = [event(15, "fault", who="Command", kind="radio-deaf"), order()]
    traffic = simulate(scenario(rigs(4), events, region="eu", duration="35s")).traffic
    sent = [one for one in traffic if one.sender == "Command" and one.start_us > 22_000_000]
    assert 0.1 < sum(one.end_us - one.start_us for one in sent) / 13_000_000 < 0.3
