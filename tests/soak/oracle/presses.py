"""What each press of a button asks for, and whom it is meant for, by the scenario alone."""

from functools import cache

from tests.soak.oracle.ground import distances_m
from tests.soak.oracle.notation import pattern_blasts
from tests.soak.oracle.reach import HOLD_MS
from tests.soak.oracle.scope import ONE_PLACE_M
from tests.soak.oracle.spans import NEVER

LATEST_START_MS = 1500  # no pattern starts longer than this after its press
_FIX_ERROR_M = 35
_STALE_MS = 6000
_TAKING_A_LIST_MS = 2000

_blasts = cache(pattern_blasts)


class Press:
    """One completed hold of Order or Stop."""

    def __init__(self, event, ground, scenario, policies):
        self.ms = event["ms"]
        self.by = ground.devices[event["by"]]
        self.signal = event.get("signal", "evacuate") if event["do"] == "order" else "stop"
        self.is_stop = event["do"] == "stop"
        self.is_evacuation = self.signal == "evacuate"
        self.is_everywhere = event.get("everywhere", False)
        self.may_be_everywhere = False  # the panel sends it so if the last one went unheard
        self.quiet = set(event.get("quiet", ()))
        policy = policies[self.by.table.get("policy", scenario["policy"])]
        self.radius_m = policy.get("radius_m", 500)
        self.table = policy["signal"].get(self.signal, {})
        roles = policy.get("may_stop", ["command"])
        if event["do"] == "order":
            roles = self.table.get("may_order", policy["may_order"])
        self.is_allowed = self.by.table["role"] in roles
        evacuation = policy["signal"]["evacuate"]
        self._may_evacuate = self.by.table["role"] in evacuation.get(
            "may_order", policy["may_order"]
        )
        self.scope = (self.quiet, self.table, self.radius_m, self.is_everywhere)
        self.blasts = _blasts(self.table.get("pattern", ""))
        self.length_ms = max((own[-1][1] for own in self.blasts.values() if own), default=0)
        self.latest_end_ms = self.ms + LATEST_START_MS + self.length_ms

    def __repr__(self):
        return f"{self.by.name}'s {self.signal} at {self.ms:.0f}"

    def is_obeyed(self, device, from_ms, to_ms):
        """Whether it is within its signer's rights on that device, or None if that may vary."""
        if device.release == "1.0" and not self.is_stop:  # which knows one right for all signals
            return self._may_evacuate
        changed_ms, told_ms = device.late_lists.get(self.by.name, (NEVER, NEVER))
        if self.is_allowed and changed_ms < to_ms and from_ms < told_ms + _TAKING_A_LIST_MS:
            return None
        return self.is_allowed and self.by.is_listed(from_ms, to_ms)

    def calls(self, rig):
        """Whether the order's own terms include this rig."""
        kind = rig.table.get("type")
        return (
            (not kind or kind in self.table.get("apparatus", [kind]))
            and (rig.table.get("designated", True) or not self.table.get("designated"))
            and rig.name not in self.quiet
            and any(self.blasts[output] for output in rig.outputs)
        )

    def is_like(self, other):
        return self.signal == other.signal and self.blasts == other.blasts


def _is_within(press, device, limit_m):
    """What the two fixes say: True, False, or None if they may say either or nothing."""
    period = (press.ms - _STALE_MS, press.latest_end_ms)
    if not press.by.has_fix(press.ms - HOLD_MS, press.ms) or not device.has_fix(*period):
        return None
    least_m, most_m = distances_m(press.by, device, *period)
    if most_m < limit_m - _FIX_ERROR_M:
        return True
    is_moving = press.by.is_moving(*period) or device.is_moving(*period)
    return False if least_m > limit_m + 2 * _FIX_ERROR_M and not is_moving else None


def _may_be_within(press, device, limit_m):
    if not press.by.clock == device.clock == "gnss":
        return False
    least_m, _ = distances_m(press.by, device, press.ms - _STALE_MS, press.latest_end_ms)
    return least_m < limit_m + _FIX_ERROR_M or press.by.is_moving(0, press.ms)


def is_elsewhere(press, device):
    """True or False by the evidence that the two have, or None if they may have either."""
    if press.is_everywhere:
        return False
    is_outside = _is_outside(press, device)
    return None if is_outside and press.may_be_everywhere else is_outside


def _is_outside(press, device):
    sender = press.by
    if sender.channel and device.channel and sender.channel != device.channel:
        if device.release == "1.0" or press.signal not in ("evacuate", "stop"):
            return True
        if not _may_be_within(press, device, ONE_PLACE_M):
            return True
        is_sure = press.is_evacuation and sender.release != "1.0"
        return False if is_sure and _is_within(press, device, ONE_PLACE_M) else None
    if not press.radius_m or not sender.clock == device.clock == "gnss":
        return False
    if _is_within(press, device, press.radius_m) is False:
        return True
    # An old fix is no evidence, so only where they have both been lately counts.
    since_ms = 0 if "1.0" in (sender.release, device.release) else press.ms - _STALE_MS
    _, most_m = distances_m(sender, device, since_ms, press.latest_end_ms)
    return False if most_m < press.radius_m - _FIX_ERROR_M else None
