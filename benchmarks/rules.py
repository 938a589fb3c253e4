"""Simulated: switches off each rule of repeating and polling in turn, and prints what it costs."""

import math
from collections.abc import Iterator
from functools import partial
from statistics import fmean, pstdev

from benchmarks.rule_costs import COSTS, measure
from benchmarks.runner import Row, Runner, Section, main
from harness.altered import Alteration

_REPEATER, _ROUNDS, _REPLIES = "scene/repeater.py", "scene/rounds.py", "scene/replies.py"
_POLLER, _LIST = "command/poller.py", "command/poll_list.py"


def _off(
    cost: str, name: str, file: str, text: str, without: str = "False"
) -> tuple[str, Alteration]:
    return cost, Alteration(name, file, text, without)


REPEATING = (
    _off(
        "street",
        "The wave",
        _REPEATER,
        "now_us < self._wave_end_us(fact) and sent < _WAVE_COPIES + self.is_named()",
    ),
    _off(
        "street",
        "The wait for a repeater",
        "command/drafting.py",
        "self._board.needs_repeater(row)",
    ),
    _off(
        "street",
        "Repeaters take the last two first copies",
        "command/drafting.py",
        "repeaters and not self._board.needs_order_in_round()",
    ),
    _off(
        "street",
        "Named repeaters go first",
        _REPEATER,
        "self.is_named():\n            backoff",
        "False:\n            backoff",
    ),
    _off(
        "lossy chain",
        "A second copy in the wave",
        _REPEATER,
        "\n_WAVE_COPIES = 2",
        "\n_WAVE_COPIES = 1",
    ),
    _off(
        "street",
        "Listening before talking",
        "scene/dispatcher.py",
        "1) if air_busy else",
        "1) if False else",
    ),
    _off(
        "two holds",
        "Announced holds",
        "command/presses.py",
        "        if held:\n            # It lets",
        "        if False:\n            # It lets",
    ),
    _off(
        "two holds",
        "The later hold waits",
        "command/presses.py",
        "self._dispatcher.way_clear_us(self._origin[:2], hold.due_us)",
        "hold.due_us",
    ),
    _off(
        "jam",
        "Fast resends until heard",
        _REPEATER,
        "if fact.ref == self.unheard:  #",
        "if False:  #",
    ),
    _off("short jam", "Rounds carry an unheard order", _POLLER, "self._repeater.unheard"),
    _off(
        "dead post",
        "Every device repeats later",
        _REPEATER,
        "wait_us = 5 * spread_us + below(3 * spread_us)",
        "wait_us = 60_000_000",
    ),
    _off(
        "crowded posts",
        "Repeats leave the transmitter room to call",
        _ROUNDS,
        "message and not call.via",
    ),
    _off("late post", "The largest crowd counts", _REPEATER, "self._crowd - 1", "0"),
    _off("lossy repeater", "A named repeater's third copy", _REPEATER, " + self.is_named()", ""),
    _off("crowd", "Waits grow with the crowd", _REPEATER, "fact.call.crowd, self._crowd,", "0,"),
    _off(
        "next fire",
        "An order stays within its radius",
        _REPEATER,
        "order.reason == status.OUTSIDE_RADIUS",
    ),
    _off("repeat", "A superseded order is dropped", _REPEATER, "order.state != SUPERSEDED", "True"),
    _off(
        "wrong middle",
        "An unproved order is passed on",
        _REPEATER,
        "not fact.message.clock:",
        "True:",
    ),
)
POLLING = (
    _off(
        "near street",
        "A thin link counts as three hops",
        "scene/routes.py",
        "_THIN_COST = 2",
        "_THIN_COST = 0",
    ),
    _off(
        "few with no clocks",
        "No wait before the first call",
        _POLLER,
        "not (self._rounds or peers)",
    ),
    _off(
        "lossy start",
        "Frequent calls after power-on",
        _POLLER,
        "_IDLE_US = 600_000",
        "_IDLE_US = 2_000_000",
    ),
    _off("street", "Routes through neighbours", "scene/routes.py", "any(token) and", "False and"),
    _off(
        "ready",
        "Unheard rigs of the roster are named",
        _LIST,
        "in self._board.roster if rig_id not in self._board.rows]",
        "in ()]",
    ),
    _off(
        "no clocks", "They go first after an answer", _LIST, "if unseen_first else", "if False else"
    ),
    _off("late post", "They go before routine checks", _LIST, "SWEEP = 4", "SWEEP = 99"),
    _off("late post", "Confirmed rigs wait", _LIST, "board.live and row.state >= SOUNDING"),
    _off(
        "visitors",
        "Backing off in open slots",
        _REPLIES,
        "1 << route.attempts % _MOST_TRIES",
        "1",
    ),
    _off("lossy", "Two slots after a lost reply", _LIST, "board.is_worth_two_slots(row)"),
    _off(
        "slow",
        "A spare slot for a slow board",
        _REPLIES,
        "spare_us if slots.open_slots else []",
        "[]",
    ),
    _off(
        "posts",
        "The order's transmitter polls first",
        _POLLER,
        "self.own_message[0] == ORDER and is_urgent",
    ),
    _off(
        "twelve posts", "The others wait longer among many", _POLLER, "copy_us * (peers // 2)", "0"
    ),
    _off(
        "air",
        "Transmitters take each other's reports",
        "command/transmitter.py",
        "self._poller.keep_token(slots.token, until_us)",
        "pass",
    ),
    _off(
        "air",
        "One time for many transmitters",
        "scene/routes.py",
        "FEW_TRANSMITTERS = 4",
        "FEW_TRANSMITTERS = 99",
    ),
    _off(
        "wifi chain",
        "Three copies of each hop on Wi-Fi",
        "scene/forwarder.py",
        "_WIFI_HOP_COPIES = 3",
        "_WIFI_HOP_COPIES = 1",
    ),
    _off(
        "lossy proofs", "Rounds carry an answer", "command/answers.py", "hops > 1 or not can_wait"
    ),
    _off(
        "lossy proofs",
        "Short rounds while rigs wait for a proof",
        _POLLER,
        "is_answer and self._board.live",
    ),
    _off(
        "restart",
        "Every transmitter answers a newcomer",
        "command/polling.py",
        "is_waiting or is_new",
        "is_waiting",
    ),
    _off(
        "back", "Frequent calls during an order", _POLLER, "self.own_message and self._board.live"
    ),
    _off("idle", "A rig that speaks unasked is named", _LIST, "_MS = 3000", "_MS = 3_000_000"),
    _off("three posts", "Transmitters take turns", "scene/dispatcher.py", "self._turns > 1"),
    _off(
        "wrong end",
        "A nonce is sent unasked",
        _ROUNDS,
        "self._ask_for_proof(arrival, fact.ref)",
        "pass",
    ),
)


def rows(rules: tuple[tuple[str, Alteration], ...], runner: Runner) -> Iterator[Row]:
    with_all: dict[str, list[float]] = {}
    for name, rule in rules:
        cost = COSTS[name]
        if name not in with_all:
            with_all[name] = measure(name, runner)
        done = rule.run("benchmarks.rule_costs", name, runner.share, runner.first)
        done.check_returncode()
        without = [float(word) for word in done.stdout.split()]
        more = [off - on for on, off in zip(with_all[name], without, strict=True)]
        error = pstdev(more) / math.sqrt(len(more))
        on, off = (f"{fmean(values):.2f} {cost.unit}" for values in (with_all[name], without))
        shown = f"{fmean(more):+.2f} ± {error:.2f}"
        yield rule.name, cost.words, on, off, shown + " **no gain**" * (fmean(more) <= 2 * error)


_HEADER = ("Rule", "Cost", "With it", "Without", "Difference")
_NOTE = (
    "Each is a mean over the same seeds, and the difference has its standard error. "
    "A rule counts as a gain if the difference is over twice that."
)
SECTIONS = {
    "repeating": Section("Rules of repeating", _HEADER, partial(rows, REPEATING), _NOTE),
    "polling": Section("Rules of polling", _HEADER, partial(rows, POLLING), _NOTE),
}

if __name__ == "__main__":
    main(__doc__, SECTIONS)
