"""Runs a scenario, and records all that went into each device and all that came out of it."""

import math
from itertools import pairwise

from evachorn.protocol.ticks import ticks_diff
from evachorn.scene.actions import SetClock
from evachorn_host.sim.reach import Reach
from evachorn_host.sim.result import observe
from evachorn_host.sim.scene import Scene
from tests.soak.oracle.record import Arrival, Blast, Inputs, Record, Row, Sent


def witness(scenario):
    scene, sent = Scene(scenario), []
    for air in scene.airs:
        air.watchers.append(lambda one: sent.append(_sent(one, scene.agenda.now_us)))
    lives = {name: _Tap(node, scene).lives for name, node in scene.nodes.items()}
    result = observe(scene)
    reach, specs = Reach(scenario), scenario.devices
    return Record(
        ids={name: node.config["id"] for name, node in scene.nodes.items()},
        public_keys={
            name: bytes.fromhex(node.config["transmitter"]["public_key"])
            for name, node in scene.transmitters.items()
        },
        sent=sent,
        lives=lives,
        refusals={(event.by, event.time_us / 1000): why for event, why in result.presses},
        sounds={
            unit.spec.name: [Blast(name, on / 1000, off / 1000) for name, on, off in unit.sounds]
            for unit in result.units
        },
        boards={
            by: {rig: _rows(changes) for rig, changes in board.items()}
            for by, board in result.boards.items()
        },
        alarms={name: _alarms(shown) for name, shown in result.orders_shown.items()},
        margin_db=lambda one, other: reach.margin_db(specs[one], specs[other]),
    )


def _sent(one, now_us):
    start_ms, end_ms = one.start_us / 1000, one.end_us / 1000
    handed_ms = now_us / 1000 if one.link == "wifi" else start_ms
    return Sent(one.sender.name, one.link, start_ms, end_ms, one.frame, handed_ms)


def _rows(changes):
    ends_ms = [change.at_us / 1000 for change in changes[1:]] + [math.inf]
    return [
        Row(at_us / 1000, to_ms, status, reason)
        for (at_us, status, reason), to_ms in zip(changes, ends_ms, strict=False)
    ]


def _alarms(shown):
    """When the transmitter showed that an evacuation had sounded on no rig, as spans."""
    return [
        (from_us / 1000, to_us / 1000)
        for (from_us, orders), (to_us, _) in pairwise([*shown, (math.inf, ())])
        if any(order.get("unheard") for order in orders)
    ]


class _Tap:
    """Listens at the edge of one device's role. It reads nothing that the role keeps."""

    def __init__(self, node, scene):
        self.lives = []
        self._node = node
        self._agenda = scene.agenda
        node.on_start.append(self._start)
        node.listeners.append(self._on_action)

    def _now_ms(self):
        return self._agenda.now_us / 1000

    def _true_ms(self, tick):
        return self._now_ms() - ticks_diff(self._node.tick(), tick) / 1000

    def _start(self, role):
        life = Inputs(self._now_ms(), [], [], [], [], [], [])
        self.lives.append(life)
        now_ms, true_ms = self._now_ms, self._true_ms
        notes = {
            "receive": lambda frame, tick, *_: life.frames.append(
                Arrival(now_ms(), true_ms(tick), frame)
            ),
            "set_clock": lambda tick, unix_ms, *_: life.clocks.append(
                (now_ms(), unix_ms - true_ms(tick))
            ),
            "set_position": lambda _, north, east, *__: life.fixes.append(
                (now_ms(), (north, east))
            ),
            "set_driving": lambda is_driving: life.brakes.append((now_ms(), is_driving)),
            "silence": lambda *_: life.silences.append(now_ms()),
        }
        for name, note in notes.items():
            if hasattr(role, name):
                setattr(role, name, _noting(note, getattr(role, name)))

    def _on_action(self, action, _tick):
        if isinstance(action, SetClock):
            setting = self._now_ms(), action.unix_ms - self._true_ms(action.tick)
            self.lives[-1].clocks.append(setting)
            self.lives[-1].corrections.append(setting)


def _noting(note, method):
    def call(*arguments, **keys):
        note(*arguments)
        return method(*arguments, **keys)

    return call
