"""The fireground as the scenario describes it: who was where, and who was running."""

import math

from tests.soak.oracle.notation import OUTPUTS, duration_ms
from tests.soak.oracle.spans import NEVER, gaps, touches

BOOT_MS = 2000
WATCHDOG_MS = 3000
BRAKE_MS = 500
SPREAD_MS = 60_000  # for a trust list to reach every device
_FIX_MS = 1500  # from listening to the first position


class Device:
    """One transmitter or rig, and all that the scenario does to it."""

    def __init__(self, table, events, releases):
        self.table = table
        self.name = table["name"]
        self.release = releases.get(self.name)  # None: today's firmware
        self.clock = table.get("clock", "rtc")
        self.channel = table.get("channel", 0)
        self.outputs = table.get("outputs", OUTPUTS)
        self.events = [event for event in events if event.get("who") == self.name]
        self.dark = self._between("power-off", "power-on")  # its relays must be open
        if not table.get("powered", True):
            self.dark.append((0, self.first("power-on")))
        self.hung = [(at, at + WATCHDOG_MS) for at in self.times("hang")]
        # From each loss of memory until it is surely listening again.
        self.down = [(low, high + BOOT_MS) for low, high in self.dark + self.hung]
        self.unreachable = [*self.down, (self.first("radio-deaf"), NEVER)]
        self.driving = self._between("drive", "park")
        self.clock_errors_ms = [duration_ms(table.get("clock_error", "0s"))]
        for event in self.events:
            if event["do"] == "clock-step":
                self.clock_errors_ms.append(self.clock_errors_ms[-1] + duration_ms(event["step"]))
        self._listings_ms = sorted(self.times("revoke") + self.times("enrol"))
        self.trust_changes_ms = [ms + after for ms in self._listings_ms for after in (0, SPREAD_MS)]
        self.late_lists = {}  # by transmitter: when its rights changed, and when that news came
        self._moves = [event for event in self.events if event["do"] == "move"]

    def __repr__(self):
        return self.name

    def times(self, what):
        return [event["ms"] for event in self.events if what in (event["do"], event.get("kind"))]

    def first(self, what):
        return min(self.times(what), default=NEVER)

    def is_listed(self, from_ms, to_ms):
        """Whether the department trusted it all that time; None while a change was spreading."""
        if any(from_ms - SPREAD_MS < ms <= to_ms for ms in self._listings_ms):
            return None
        changes = sum(ms <= to_ms for ms in self._listings_ms)
        return self.table.get("enrolled", True) != changes % 2

    def stays_on(self, from_ms, to_ms):
        return not touches(self.down, from_ms, to_ms)

    def listening_since_ms(self, at_ms):
        """When the life around `at_ms` had surely begun. A hung rig's timer plays on."""
        lives = [(low, high + BOOT_MS) for low, high in self.dark]
        lives += [(high - 1000, high + BOOT_MS) for _, high in self.hung]
        return max((high for low, high in lives if low <= at_ms), default=0)

    def duty_spans(self):
        """When it is running and parked."""
        return gaps(self.down + [(low, high + BRAKE_MS) for low, high in self.driving])

    def has_fix(self, from_ms, to_ms):
        lost = [(self.first("gnss-lost"), NEVER)]
        return self.clock == "gnss" and not touches(self.down + lost, from_ms - _FIX_MS, to_ms)

    def place(self, at_ms):
        place = self.table.get("at", (0, 0))
        for move in self._moves:
            done = min(max((at_ms - move["ms"]) / duration_ms(move["for"]), 0), 1)
            place = [here + (to - here) * done for here, to in zip(place, move["at"], strict=True)]
        return place

    def is_moving(self, from_ms, to_ms):
        spans = [(move["ms"], move["ms"] + duration_ms(move["for"])) for move in self._moves]
        return touches(spans, from_ms, to_ms)

    def _between(self, opens, closes):
        ends = [*self.times(closes), NEVER]
        return [(at, min(end for end in ends if end > at)) for at in self.times(opens)]


def distances_m(one, other, from_ms, to_ms):
    """The least and the most between two devices in that time."""
    steps = 20 if one.is_moving(from_ms, to_ms) or other.is_moving(from_ms, to_ms) else 0
    times = [from_ms + (to_ms - from_ms) * step / 20 for step in range(steps + 1)]
    found = [math.dist(one.place(at), other.place(at)) for at in times]
    return min(found), max(found)


class Ground:
    """The scenario's devices and events, and what its air is like."""

    def __init__(self, scenario, releases):
        self.end_ms = duration_ms(scenario["duration"])
        self.link = scenario.get("link", "lora")
        self.region = scenario.get("region", "us")
        self.in_streets = scenario.get("terrain") in ("suburban", "urban")
        self.loss = scenario.get("loss", 0) + scenario.get("reorder", 0)
        self.has_echoes = bool(scenario.get("duplicate") or scenario.get("reorder"))
        self.events = [event | {"ms": duration_ms(event["time"])} for event in scenario["event"]]
        self.events.sort(key=lambda event: event["ms"])
        self.transmitters, self.rigs = (
            [Device(table, self.events, releases) for table in scenario[key]]
            for key in ("transmitter", "unit")
        )
        self.post = self.transmitters[0]
        self.devices = {device.name: device for device in self.transmitters + self.rigs}
        self.replays = [
            (duration_ms(event["from"]), duration_ms(event["to"]), event["ms"])
            for event in self.events
            if event["do"] == "replay"
        ]
        # An outsider's frames take the air as a jammer does.
        self.noise = [(at, at + to_ms - from_ms + 100) for from_ms, to_ms, at in self.replays] + [
            (event["ms"], event["ms"] + duration_ms(event["for"]) + 100)
            for event in self.events
            if event["do"] in ("jam", "forge")
        ]
