"""What is the channel's to answer for: whether, and how soon, orders and stops arrived."""

from tests.soak.oracle.ground import SPREAD_MS
from tests.soak.oracle.properties import owes_sound
from tests.soak.oracle.reach import CLEAR_MS, HOLD_MS, ROUGH_MS
from tests.soak.oracle.run import broken_ms
from tests.soak.oracle.spans import NEVER, covers, joined, touches

SOUND_OWED = "had to sound"
SILENCE_OWED = "had to stay silent: stopped, silenced or moved away first"
SILENT_IN_REACH = "in reach, but never received or never proved it"
OUT_OF_REACH = "never received or never proved it: off, jammed or too far"
OPEN = "either would pass: a border, a sliver, a broken horn or a released rig"
FATES = (SOUND_OWED, SILENCE_OWED, SILENT_IN_REACH, OUT_OF_REACH, OPEN)
_REPEAT_MS = 1000  # to the first sound, when horns must break first
_USUAL_RELAY_MS = 10


def called(run):
    """Each (press, rig) of an evacuation that was taken, and a rig that it is meant to sound."""
    return [
        (press, rig)
        for press in run.taken
        for rig in run.ground.rigs
        if press.is_evacuation
        and press.is_obeyed(rig, press.ms, press.latest_end_ms) is not False
        and press.calls(rig)
        and not run.is_elsewhere(press, rig)
        and not covers(rig.driving, press.ms, press.ms + press.length_ms)
    ]


def fate(run, press, rig):
    order = run.air.of_press.get(press)
    horns = [horn for horn in run.horns[rig] if order in horn.holdings]
    if any(owes_sound(horn, order) for horn in horns):
        return SOUND_OWED
    if not any(horn.holdings[order].proved_ms < order.end_ms for horn in horns):
        return SILENT_IN_REACH if _was_in_reach(run, press, rig) else OUT_OF_REACH
    may = joined(span for horn in horns for spans in horn.may.values() for span in spans)
    is_open = any(touches(may, *span) for horn in horns for span in horn.possible[order])
    return OPEN if is_open else SILENCE_OWED


def _ends_ms(run, press):
    """From when it need no longer be passed on."""
    order = run.air.of_press.get(press)
    stops_ms = [stop.ms for stop in run.air.stops if order and order.ref in stop.message.items]
    newer_ms = [
        one.ms
        for one in run.air.orders
        if not press.is_evacuation and one.press is not press and one.end_ms > press.ms
    ]
    return min([press.ms + press.length_ms, run.ground.end_ms, *stops_ms, *newer_ms])


def _was_in_reach(run, press, rig):
    """A way from its transmitter stood open for 3 s, whatever the loss, clocks or releases."""
    if not (run.is_for(press, rig) and press.is_obeyed(rig, press.ms, press.latest_end_ms)):
        return False
    ground, last_ms = run.ground, _ends_ms(run, press) - ROUGH_MS
    outages = ground.noise + [span for one in ground.devices.values() for span in one.down]
    return any(
        press.by.stays_on(press.ms, from_ms)
        and run.reach.hops(press.by, rig, from_ms, from_ms + ROUGH_MS)
        for from_ms in {press.ms, *(to_ms for _, to_ms in outages)}
        if press.ms <= from_ms <= last_ms
    )


def silent(run):
    """A rig in reach does not stay silent through an evacuation for want of it, or of a proof."""
    for press, rig in called(run):
        outcome = fate(run, press, rig)
        if outcome == SILENT_IN_REACH:
            order = run.air.of_press.get(press)
            lack = (
                "proved" if any(life.copies.get(order) for life in run.lives[rig]) else "received"
            )
            is_silent = not touches(run.heard(rig), press.ms, press.latest_end_ms)
            yield is_silent and f"{rig} was in reach, but never {lack} {press}"
        elif outcome == SOUND_OWED:
            yield None


def late(run):
    """An order or a stop is in hand within 450 ms on clear air, and within 3 s of a way opening."""
    for signed in run.air.orders + run.air.stops:
        press = signed.press
        for rig in run.ground.rigs:
            if not press.is_obeyed(rig, press.ms, press.latest_end_ms):
                continue
            for horn in run.horns[rig] if run.is_elsewhere(press, rig) is False else ():
                life = horn.life
                due_ms = run.reach.due_ms(press, rig, rig.listening_since_ms(life.start_ms + 1))
                if not life.start_ms < due_ms < life.steady_ms:
                    continue
                if press.is_stop:
                    ended = [one for one in horn.holdings if one.ref in signed.message.items]
                    if any(touches(horn.sure[one], due_ms, NEVER) for one in ended):
                        yield (
                            life.has_ms(signed) > due_ms and f"{rig} lacked {press} at {due_ms:.0f}"
                        )
                    elif ended:
                        yield None
                elif press.calls(rig) and due_ms < _ends_ms(run, press):
                    held = horn.holdings.get(signed)
                    is_covered = any(
                        one.ms > signed.ms and other.proved_ms <= due_ms
                        for one, other in horn.holdings.items()
                    )
                    is_late = not (is_covered or (held and held.proved_ms <= due_ms))
                    lack = "a proof of " if held and held.first_ms <= due_ms else ""
                    yield is_late and f"{rig} lacked {lack}{press} at {due_ms:.0f}"


def listed(run):
    """Every part of a new trust list reaches every rig within a minute."""
    for rig, change, whole_ms in run.lists:
        is_late = whole_ms > change["ms"] + SPREAD_MS
        yield is_late and f"{rig} lacked the trust list of {change['ms']:.0f} a minute later"


def prompt(run):
    """On clear air the signal starts within 450 ms of the press, or 1 s if horns must break."""
    for order in run.air.orders:
        press = order.press
        if press.is_allowed and any(run.reach.is_clear(press, rig) for rig in run.ground.rigs):
            budget_ms = (_REPEAT_MS if _is_repeat(run, press) else CLEAR_MS) + slow_relay_ms(run)
            wait_ms = order.start_ms - press.ms
            yield wait_ms > budget_ms and f"{order} starts {wait_ms:.0f} ms after the press"


def slow_relay_ms(run):
    """Every rig waits for the slowest relay on scene."""
    slowest_ms = max(rig.table.get("lead_ms", [0])[0] for rig in run.ground.rigs)
    return max(slowest_ms - _USUAL_RELAY_MS, 0)


def _is_repeat(run, press):
    """Whether horns may be sounding, if only for a recording."""
    delays_ms = [0, *(at_ms - from_ms for from_ms, _, at_ms in run.ground.replays)]
    return any(
        one.ms < press.ms < one.latest_end_ms + delay_ms + HOLD_MS
        for one in run.taken
        for delay_ms in delays_ms
        if one.length_ms
    )


def delays_ms(run):
    """Each (kind, delay) for a rig that had a path at the press. NEVER if it stayed silent."""
    for press in run.taken:
        for rig in run.ground.rigs if press.length_ms else ():
            kind = _kind(run, press, rig)
            if kind and not _is_repeat(run, press):
                heard_ms = [on_ms - press.ms for on_ms, _ in run.heard(rig) if on_ms > press.ms]
                yield kind, min(heard_ms, default=NEVER)
            elif kind and run.reach.is_clear(press, rig) and (order := run.air.of_press.get(press)):
                horn = run.horn_at(rig, press.ms)
                held = horn and horn.holdings.get(order)
                yield "repeat", max(order.start_ms, held.proved_ms if held else NEVER) - press.ms


def _kind(run, press, rig):
    ground, reach, to_ms = run.ground, run.reach, press.ms + ROUGH_MS
    hops = reach.hops(press.by, rig, press.ms - HOLD_MS, to_ms)
    cuts_ms = [one.ms for one in run.taken if one.ms > press.ms]
    cuts_ms += [ms for ms in rig.times("silence") if ms > press.ms]
    is_counted = (
        hops
        and press.is_obeyed(rig, press.ms, to_ms)
        and run.is_for(press, rig)
        and any(press.blasts[output] and not press.blasts[output][0][0] for output in rig.outputs)
        and min([ground.end_ms, broken_ms(rig, "horn"), *cuts_ms]) > to_ms
        and covers(rig.duty_spans(), press.ms, to_ms)
    )
    kinds = {
        "released": press.by.release or rig.release,
        "no proof yet": not reach.is_proved(press.by, rig, press.ms - HOLD_MS),
        "crowd": reach.is_crowded,
        "two officers": reach.is_contested(press),
        "Europe": ground.region == "eu",
        "streets": ground.in_streets,
        "repeaters, lossy": hops > 1 and reach.is_lossy,
        "repeaters": hops > 1,
        "Wi-Fi": ground.link == "wifi",
        "lossy": reach.is_lossy,
        "near repeaters": any("hears" in one.table for one in ground.devices.values()),
        "direct": True,
    }
    return is_counted and next(kind for kind, applies in kinds.items() if applies)
