"""The scenes and costs by which benchmarks.rules weighs each rule. A lower cost is better.

`python -m benchmarks.rule_costs NAME SHARE FIRST` prints one cost for each seed.
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from statistics import fmean
from typing import Any, NamedTuple

from benchmarks.delivery import crowd
from benchmarks.runner import Runner
from benchmarks.scenes import (
    ORDER,
    SECOND_US,
    behind_a_repeater,
    chain,
    delays_us,
    first_shown_us,
    first_sounds_us,
    press_us,
    scene,
    switched_on_late,
)
from benchmarks.streets import street
from evachorn.command.transmitter import Transmitter
from evachorn_host.sim.model import WIFI, DeviceSpec, Event, Scenario
from evachorn_host.sim.result import Result, simulate

_ORDER_S = 12
_FIRST_EDGE_US = 460_000
_TOGETHER_US = 10_000


class Cost(NamedTuple):
    words: str
    unit: str
    seeds: int
    scene: Callable[[int], Scenario]
    of: Callable[[Result], float]


def _at(seconds: float) -> int:
    return round(seconds * SECOND_US)


def _order(at_s: float = _ORDER_S, by: str = "Command") -> Event:
    return replace(ORDER, time_us=_at(at_s), by=by)


def _short(
    rigs: int, seed: int, *events: Event, after_s: float = 5, posts: int = 1, clock: str = "rtc"
) -> Scenario:
    base = scene(
        rigs, seed, [_order(), *events], seconds=_ORDER_S + after_s, clock=clock, staggered=True
    )
    others = (
        DeviceSpec(f"T{n}", (9 * n, 30 - 7 * n), "safety", clock=clock) for n in range(1, posts)
    )
    return replace(base, transmitters=(*base.transmitters, *others))


def _street(seed: int, within_m: int = 500) -> Scenario:
    base = street(seed, within_m)
    return replace(base, duration_us=base.events[0].time_us + SECOND_US)


def _chain(seed: int, *events: Event, loss: float = 0.1, wrong: str = "") -> Scenario:
    """The rig that is `wrong` has a clock that is an hour out."""
    units = [replace(u, clock_error_us=_at(3600 * (u.name == wrong))) for u in chain(seed).units]
    return replace(_short(4, seed, *events, after_s=8), units=tuple(units), loss=loss)


def _late_chain(seed: int, wrong: str) -> Scenario:
    """No route has been learnt yet."""
    return switched_on_late(_chain(seed, wrong=wrong))


def _off(who: str, at_s: float) -> Event:
    return Event(_at(at_s), "power-off", who=who)


def _on(who: str, at_s: float) -> Event:
    return Event(_at(at_s), "power-on", who=who)


def _jam(from_s: float, for_s: float) -> Event:
    return Event(_at(from_s), "jam", for_us=_at(for_s))


def _next_fire(seed: int) -> Scenario:
    base = _short(8, seed, after_s=10, clock="gnss")
    far = [replace(unit, at=(unit.at[0] + 1200, unit.at[1])) for unit in base.units[4:]]
    return replace(base, units=(*base.units[:4], *far))


def _visitors(seed: int) -> Scenario:
    """No rig is on the roster, so each must make itself known in an open slot."""
    base = _idle(seed, 60, 60)
    post = replace(base.transmitters[0], role_class=_without_a_roster)
    return replace(base, transmitters=(post,))


def _late_post(seed: int) -> Scenario:
    """The commander's transmitter comes on 3 s before its order, so it knows few of the rigs."""
    base = _short(60, seed, _on("Command", _ORDER_S - 3), posts=12, after_s=10)
    command, *others = base.transmitters
    events = tuple(sorted(base.events, key=lambda event: event.time_us))
    return replace(base, transmitters=(replace(command, powered=False), *others), events=events)


def _without_a_roster(config: dict[str, Any], *rest: Any) -> Transmitter:
    return Transmitter(config | {"transmitter": config["transmitter"] | {"rigs": []}}, *rest)


def _jammed(seed: int, from_s: float, least_s: float) -> Scenario:
    """The jamming ends at any point between two resends."""
    return _short(4, seed, _jam(from_s, least_s + seed % 20 / 20))


def _idle(seed: int, rigs: int, seconds: float, posts: int = 1, loss: float = 0) -> Scenario:
    base = _short(rigs, seed, after_s=seconds - _ORDER_S, posts=posts)
    return replace(base, events=(), loss=loss)


def _restart(seed: int) -> Scenario:
    base = _short(2, seed, _off("E1", 4), _on("E1", 4.1), posts=3, after_s=3)
    return replace(base, units=tuple(replace(u, clock_error_us=_at(45)) for u in base.units))


def _until_s(result: Result, times_us: list[float], from_us: float) -> float:
    """What never happens counts as happening at the scene's end."""
    return (min(max(times_us), result.scenario.duration_us) - from_us) / SECOND_US


def _late_percent(result: Result) -> float:
    waits_us = delays_us(result)
    edge_us = min(min(waits_us) + _TOGETHER_US, _FIRST_EDGE_US)
    return 100 * fmean(wait_us > edge_us for wait_us in waits_us)


def _silent_percent(result: Result) -> float:
    return 100 * fmean(wait_us > SECOND_US for wait_us in delays_us(result))


def _sounding_s(result: Result) -> float:
    return _until_s(result, first_sounds_us(result), press_us(result))


def _confirmed_s(result: Result) -> float:
    return _until_s(result, first_shown_us(result, "sounding"), press_us(result))


def _ready_s(result: Result) -> float:
    return _until_s(result, first_shown_us(result, "ready"), 0)


def _back_s(result: Result) -> float:
    on_us = result.scenario.events[-1].time_us
    return _until_s(result, first_sounds_us(result, on_us)[:1], on_us)


def _repeats_s(result: Result) -> float:
    repeats = [f for f in result.traffic if f.kind == "order" and f.sender != "Command"]
    return sum(frame.end_us - frame.start_us for frame in repeats) / SECOND_US


def _airtime_s(result: Result) -> float:
    return sum(frame.end_us - frame.start_us for frame in result.traffic) / SECOND_US


def _late(words: str, seeds: int, make: Callable[[int], Scenario]) -> Cost:
    return Cost(f"Rigs that miss the first edge, {words}", "%", seeds, make, _late_percent)


def _sounding(words: str, seeds: int, make: Callable[[int], Scenario]) -> Cost:
    return Cost(f"Until all sound, {words}", "s", seeds, make, _sounding_s)


def _confirmed(words: str, seeds: int, make: Callable[[int], Scenario]) -> Cost:
    return Cost(f"Until all are confirmed, {words}", "s", seeds, make, _confirmed_s)


COSTS = {
    "street": _late("within 500 m", 600, _street),
    "near street": _late("within 300 m", 2000, lambda s: _street(s, 300)),
    "lossy repeater": Cost(
        "Rigs still silent after 1 s, with a repeater at 30% loss",
        "%",
        300,
        lambda s: replace(behind_a_repeater(_short(2, s, after_s=1.1)), loss=0.3),
        _silent_percent,
    ),
    "two holds": _late(
        "when two holds end together",
        30,
        lambda s: _short(8, s, _order(_ORDER_S + s % 10 / 200, "T1"), posts=2, after_s=1),
    ),
    "jam": _sounding("with 2 to 3 s of jamming", 80, lambda s: _jammed(s, 11.5, 2)),
    "short jam": _sounding("with about 1 s of jamming", 120, lambda s: _jammed(s, 11.9, 0.5)),
    "lossy chain": _sounding("over four hops at 30% loss", 60, lambda s: _chain(s, loss=0.3)),
    "dead post": _sounding(
        "after jamming and the transmitter's death",
        20,
        lambda s: behind_a_repeater(_short(4, s, _jam(12.15, 1.5), _off("Command", 12.3))),
    ),
    "wrong middle": _sounding("beyond a wrong clock", 30, lambda s: _late_chain(s, "E2")),
    "wrong end": _sounding("with a wrong clock four hops out", 30, lambda s: _late_chain(s, "E4")),
    "no clocks": _sounding(
        "25 rigs with no clocks", 60, lambda s: switched_on_late(_short(25, s, clock="none"))
    ),
    "restart": _sounding("after a restart among three transmitters", 60, _restart),
    "few with no clocks": _sounding(
        "8 rigs with no clocks", 60, lambda s: switched_on_late(_short(8, s, clock="none"))
    ),
    "lossy proofs": _sounding(
        "12 rigs with no clocks at 30% loss",
        100,
        lambda s: replace(switched_on_late(_short(12, s, clock="none", after_s=8)), loss=0.3),
    ),
    "back": Cost(
        "Until a rig with no clock is back from a restart",
        "s",
        40,
        lambda s: _short(4, s, _off("E1", 14), _on("E1", 14.1), clock="none", after_s=9),
        _back_s,
    ),
    "crowded posts": _confirmed(
        "30 rigs and six transmitters", 40, lambda s: _short(30, s, posts=6, after_s=8)
    ),
    "late post": _confirmed("60 rigs that the commander has just met", 80, _late_post),
    "twelve posts": _confirmed(
        "60 rigs and twelve transmitters", 100, lambda s: crowd(60, 12, s, 11)
    ),
    "lossy": _confirmed("at 30% loss", 100, lambda s: replace(_short(6, s, after_s=6), loss=0.3)),
    "posts": _confirmed("with six transmitters", 16, lambda s: _short(12, s, posts=6)),
    "three posts": _confirmed(
        "20 rigs and three transmitters", 80, lambda s: _short(20, s, posts=3)
    ),
    "slow": _confirmed("on slow processors", 20, lambda s: replace(_short(12, s), slowdown=3)),
    "wifi chain": _confirmed(
        "over four hops of Wi-Fi", 20, lambda s: replace(_chain(s, loss=0), links=(WIFI,))
    ),
    "visitors": Cost("Until 60 visiting rigs are ready", "s", 24, _visitors, _ready_s),
    "ready": Cost("Until 40 rigs are ready", "s", 6, lambda s: _short(40, s, after_s=0), _ready_s),
    "lossy start": Cost(
        "Until 8 rigs are ready, at 30% loss",
        "s",
        200,
        lambda s: _idle(s, 8, 12, loss=0.3),
        _ready_s,
    ),
    "idle": Cost(
        "All airtime, in 100 s with three transmitters",
        "s",
        8,
        lambda s: _idle(s, 30, 100, posts=3),
        _airtime_s,
    ),
    "crowd": Cost(
        "Airtime of repeats, 40 rigs", "s", 3, lambda s: _short(40, s, after_s=10), _repeats_s
    ),
    "next fire": Cost(
        "Airtime of repeats, with rigs at the next fire", "s", 10, _next_fire, _repeats_s
    ),
    "repeat": Cost(
        "Airtime of repeats, after a second order",
        "s",
        10,
        lambda s: _short(8, s, _order(18), after_s=15),
        _repeats_s,
    ),
    "air": Cost(
        "All airtime, with six transmitters", "s", 8, lambda s: _short(12, s, posts=6), _airtime_s
    ),
}


def measure(name: str, runner: Runner) -> list[float]:
    cost = COSTS[name]
    return [cost.of(simulate(cost.scene(seed))) for seed in runner.seeds(cost.seeds)]


if __name__ == "__main__":
    print(*measure(sys.argv[1], Runner(share=float(sys.argv[2]), first=int(sys.argv[3]))))
