"""One run, put together: the scenario, the air, and what each device made of it."""

from functools import cache

from tests.soak.oracle.air import Air
from tests.soak.oracle.ground import SPREAD_MS, Ground
from tests.soak.oracle.horn import Horn
from tests.soak.oracle.life import Life
from tests.soak.oracle.lists import deliveries
from tests.soak.oracle.presses import Press, is_elsewhere
from tests.soak.oracle.reach import HOLD_MS, Reach
from tests.soak.oracle.spans import NEVER, joined, touches

_ALARM_LAG_MS = 300


class Run:
    """What every rule is given."""

    def __init__(self, drawn, record):
        scenario, policies, releases = drawn
        self.record = record
        self.ground = ground = Ground(scenario, releases)
        self.lists = list(deliveries(ground, record))
        for rig, change, whole_ms in self.lists:
            # A revocation that no rig ever gets was lost by its transmitter, and not by the radio.
            was_sent = any(one is change and ms < NEVER for _, one, ms in self.lists)
            if whole_ms > change["ms"] + SPREAD_MS and (was_sent or change["do"] == "enrol"):
                rig.late_lists[change["who"]] = change["ms"], whole_ms
        self.presses = [
            Press(event, ground, scenario, policies)
            for event in ground.events
            if event["do"] in ("order", "stop")
        ]
        for press in self.presses:
            alarms = record.alarms[press.by.name]
            is_alarmed = touches(alarms, press.ms - HOLD_MS - _ALARM_LAG_MS, press.ms)
            press.may_be_everywhere = press.is_evacuation and is_alarmed
        self.taken = [
            one for one in self.presses if record.refusals.get((one.by.name, one.ms)) == ""
        ]
        self.air = air = Air(record, ground, self.presses)
        self.lives = {
            device: [Life(device, inputs, air, ground.end_ms) for inputs in record.lives[name]]
            for name, device in ground.devices.items()
        }
        self.horns = {rig: [Horn(life, air) for life in self.lives[rig]] for rig in ground.rigs}
        self.reach = Reach(ground, self.presses, record.margin_db)
        self.is_elsewhere = cache(is_elsewhere)
        self.heard = cache(self._heard)

    def _heard(self, rig, output=None):
        """When that output sounded, or when any did."""
        blasts = self.record.sounds[rig.name]
        return joined((one.on, one.off) for one in blasts if output in (None, one.output))

    def life_at(self, device, at_ms):
        """None while it is off, hung or starting."""
        lives = self.lives[device]
        return next((one for one in lives if one.start_ms <= at_ms < one.steady_ms), None)

    def horn_at(self, rig, at_ms):
        life = self.life_at(rig, at_ms)
        return life and self.horns[rig][self.lives[rig].index(life)]

    def is_for(self, press, rig):
        return press.calls(rig) and self.is_elsewhere(press, rig) is False


def broken_ms(rig, output):
    """From when that output says nothing about the firmware."""
    return min(rig.first("horn-dead"), rig.first("horn-stuck")) if output == "horn" else NEVER
