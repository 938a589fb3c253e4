"""Simulated: crowds, loss, relaying, faults and floods."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace

from benchmarks.scenes import (
    ORDER,
    ORDER_US,
    SECOND_US,
    first_shown_us,
    first_sounds_us,
    ms,
    print_table,
    scene,
    seconds,
)
from evachorn_host.sim.measure import playings
from evachorn_host.sim.model import LORA, WIFI, Event, Scenario
from evachorn_host.sim.result import Result, simulate

_SEEDS = range(1, 31)
_ON_THE_EDGE_US = 5000


def crowds() -> Iterator[Sequence[object]]:
    order_us = 90 * SECOND_US
    for rigs, transmitters in ((4, 1), (40, 1), (40, 3), (100, 1), (400, 1)):
        events = [replace(ORDER, time_us=order_us)]
        result = simulate(scene(rigs, 1, events, "mechanicsville", 125, transmitters))
        confirmed_us = max(first_shown_us(result, "sounding"))
        frames = [frame for frame in result.traffic if order_us <= frame.start_us < confirmed_us]
        yield (
            f"{rigs}, with {transmitters} transmitters" if transmitters > 1 else rigs,
            seconds(max(first_shown_us(result, "ready"))),
            ms(max(first_sounds_us(result)) - order_us),
            ms(playings(result)[0].spread_us, 1),
            seconds(confirmed_us - order_us),
            seconds(sum(frame.end_us - frame.start_us for frame in frames)),
        )


def losses() -> Iterator[Sequence[object]]:
    for link, rigs, runs in ((LORA, 8, 250), (LORA, 40, 50), (WIFI, 8, 250)):
        delays_us, confirmed_us, on_edge = [], [], 0
        for seed in range(runs):
            result = simulate(replace(scene(rigs, seed, seconds=35), links=(link,), loss=0.3))
            firsts_us = first_sounds_us(result)
            edge_us = min(firsts_us) + _ON_THE_EDGE_US * (1 if link == LORA else 4)
            on_edge += sum(first_us <= edge_us for first_us in firsts_us)
            delays_us += [first_us - ORDER_US for first_us in firsts_us]
            confirmed_us += [at_us - ORDER_US for at_us in first_shown_us(result, "sounding")]
        total = rigs * runs
        in_time = sum(time_us <= 15 * SECOND_US for time_us in confirmed_us)
        yield (
            f"{'LoRa' if link == LORA else 'Wi-Fi'}, {rigs} rigs",
            f"{total:,}",
            f"{on_edge / total:.2%}",
            ms(max(delays_us)),
            f"{in_time / total:.2%}",
        )


def _chain(seed: int) -> Scenario:
    base = scene(4, seed)
    names = ["Command", *(unit.name for unit in base.units)]
    units = [
        replace(unit, hears=(names[index], *names[index + 2 : index + 3]))
        for index, unit in enumerate(base.units)
    ]
    return replace(base, units=tuple(units))


def _ends_apart_us(result: Result) -> int:
    ends_us = [unit.sounds[-1].off_us for unit in result.units]
    return max(ends_us) - min(ends_us)


def mishaps() -> Iterator[Sequence[str]]:
    chains = [simulate(_chain(seed)) for seed in _SEEDS]
    last_us = max(max(first_sounds_us(result)) for result in chains)
    yield "Four hops: the last rig is sounding", ms(last_us - ORDER_US), "1.5 s"
    yield "Four hops: the rigs end apart by", ms(max(map(_ends_apart_us, chains)), 1), "10 ms"
    confirmed_us = max(max(first_shown_us(result, "sounding")) for result in chains)
    yield "Four hops: all confirmed", seconds(confirmed_us - ORDER_US), ""
    for clock in ("rtc", "none"):
        waits_us = []
        for seed in _SEEDS:
            on_us = ORDER_US + SECOND_US + seed * 170_000
            events = [
                Event(on_us - 1000, "power-off", who="E1"),
                Event(on_us, "power-on", who="E1"),
            ]
            result = simulate(scene(8, seed, [ORDER, *events], clock=clock))
            waits_us.append(first_sounds_us(result, on_us)[0] - on_us)
        yield f"A rig is back after power-on in a blast, clock `{clock}`", ms(max(waits_us)), "5 s"
    yield from _two_officers()
    yield from _faults()


def _two_officers() -> Iterator[Sequence[str]]:
    firsts_us, lengths_us = [], []
    # Closely spaced while the first order's copies are on the air, where the slow cases lie.
    gaps_us = (*range(0, 300_000, 500), *range(300_000, 3 * SECOND_US, 27_000))
    for seed, gap_us in enumerate(gaps_us):
        apart_us = gap_us if seed % 2 else -gap_us
        second = Event(ORDER_US + apart_us, "order", by="Safety")
        result = simulate(scene(8, seed, [ORDER, second], transmitters=2))
        firsts_us.append(max(first_sounds_us(result)) - min(ORDER_US, second.time_us))
        lengths_us += [unit.sounds[-1].off_us - unit.sounds[0].on_us for unit in result.units]
    yield "Two officers, 0 to 3 s apart: first sound", ms(max(firsts_us)), "500 ms"
    yield "Two officers: the signal is longer by", ms(max(lengths_us) - 15 * SECOND_US, 1), "10 ms"


def _faults() -> Iterator[Sequence[str]]:
    dead_us, released_us, lost_us = [], [], []
    for seed in _SEEDS:
        at_us = ORDER_US + SECOND_US + random.Random(seed).randrange(5 * SECOND_US)
        events = [
            Event(0, "fault", who="E1", kind="horn-dead"),
            Event(at_us, "fault", who="E2", kind="hang"),
            Event(at_us, "power-off", who="E3"),
        ]
        result = simulate(scene(8, seed, [ORDER, *events], seconds=90))
        dead_us.append(first_shown_us(result, "fault")[0] - ORDER_US)
        released_us.append(result.units[1].sounds[0].off_us - at_us)
        lost_us.append(first_shown_us(result, "lost")[2] - at_us)
    yield "A dead horn shows as a fault, from the order", seconds(max(dead_us)), ""
    yield "A hung rig's horn is released", seconds(max(released_us)), "3 s"
    yield "A dead rig shows as lost", seconds(max(lost_us)), "60 s"


def floods() -> Iterator[Sequence[str]]:
    for link, every_ms in ((LORA, 500), (LORA, 130), (LORA, 60), (WIFI, 60), (WIFI, 20), (WIFI, 5)):
        cells = []
        for key in ("none", "network"):
            delays_us = []
            for seed in _SEEDS[:10]:
                flood = Event(ORDER_US - seed * 507_000, "forge", key=key, for_us=25 * SECOND_US)
                events = [ORDER, replace(flood, every_us=every_ms * 1000)]
                result = simulate(replace(scene(4, seed, events), links=(link,)))
                delays_us += [first_us - ORDER_US for first_us in first_sounds_us(result)]
            heard_us = sorted(delay_us for delay_us in delays_us if delay_us < 60 * SECOND_US)
            never = len(delays_us) - len(heard_us)
            cells.append(
                (f"{ms(heard_us[len(heard_us) // 2])} / {ms(heard_us[-1])}" if heard_us else "")
                + (f" ({never} of {len(delays_us)} never)" if never else "")
            )
        yield f"{'LoRa' if link == LORA else 'Wi-Fi'}, every {every_ms} ms", *cells


def main() -> None:
    header = ("Rigs", "All ready", "First sound", "Spread", "All confirmed", "Airtime until then")
    print_table("Crowds", header, crowds())
    header_of_loss = ("Scene", "Rig-orders", "On the first edge", "Slowest", "Confirmed in 15 s")
    print_table("30% loss", header_of_loss, losses())
    print_table("Mishaps", ("Case", "Worst", "Budget"), mishaps())
    print_table(
        "Floods: order to first sound, median / worst",
        ("Forged orders", "Bad tags", "Good tags, bad signatures"),
        floods(),
    )


if __name__ == "__main__":
    main()
