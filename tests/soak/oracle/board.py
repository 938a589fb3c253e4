"""Rules for the status boards: never more than is known, and no less."""

from tests.soak.oracle.holding import Holding
from tests.soak.oracle.horn import RELEASE_MS
from tests.soak.oracle.life import PHASES_APART_MS
from tests.soak.oracle.reach import CLEAR_MS, HOLD_MS, MEETING_MS
from tests.soak.oracle.reports import has_played_whole
from tests.soak.oracle.spans import NEVER, touches
from tests.soak.oracle.turns import decision_ms

_LAG_MS = 200  # for the board to take in a new order
_TIE_MS = 15
_NO_NEWS_MS = 35_000
_ALARM_MS = 4400
_CONFIRMED_MS = 3000
_SHARED_CONFIRMED_MS = 10_000  # with other transmitters on scene


def _rows(run, by, rig):
    """Each row, for as long as the transmitter runs."""
    for row in run.record.boards[by.name][rig.name]:
        if life := run.life_at(by, row.from_ms):
            yield row._replace(to_ms=min(row.to_ms, life.steady_ms))


def _newest_ms(run, by):
    """Each (from when, its time) for an evacuation that the transmitter must know as its own."""
    for life in run.lives[by]:
        for order in run.air.orders:
            if not (order.press.is_evacuation and life.has_ms(order) < NEVER):
                continue
            if order.by is by and order.ms >= life.start_ms:
                yield life, life.has_ms(order), order
            elif by.release != "1.0":
                held = Holding(life, order, run.air.stops)
                at_ms = held.surely_proved_ms + _LAG_MS
                if at_ms < order.end_ms and not held.stops:
                    facts = held.facts(at_ms)
                    if (
                        facts.is_proved
                        and facts.is_here
                        and run.is_elsewhere(order.press, by) is False
                    ):
                        yield life, at_ms, order


def truthful(run):
    """`sounded` with no reason means the newest order's whole pattern; `sounding`, some sound."""
    for by in run.ground.transmitters:
        if by.release and by is not run.ground.post:
            continue
        known = list(_newest_ms(run, by))
        for rig in run.ground.rigs:
            is_blind = rig.times("horn-dead") and not rig.table.get("feedback", True)
            if is_blind or rig.times("horn-stuck"):
                continue
            for row in _rows(run, by, rig):
                if row.status in ("sounding", "sounded"):
                    ends_ms = (row.from_ms, max(row.from_ms, row.to_ms - 1))
                    flaws = (_flaw(run, by, rig, row, at_ms, known) for at_ms in ends_ms)
                    yield next(filter(None, flaws), None)


def _flaw(run, by, rig, row, at_ms, known):
    shown = f"{by} shows {rig} {row.status} at {at_ms:.0f}"
    newest_ms = max(
        (
            order.ms - _TIE_MS
            for life, from_ms, order in known
            if from_ms + _LAG_MS < at_ms < life.steady_ms and order.press.is_allowed
        ),
        default=0,
    )
    orders = [order for order in run.air.orders if newest_ms <= _seems_ms(run, by, order, at_ms)]
    orders = [order for order in orders if order.ms < at_ms]
    orders += [
        first for one in orders for first in run.air.orders if _joins(run, by, rig, one, first, row)
    ]
    is_plain = row.status == "sounded" and not row.reason
    if is_plain and "1.0" not in (rig.release, by.release):
        is_whole = any(has_played_whole(run, rig, order, at_ms) for order in orders)
        if not is_whole:
            return f"{shown}, but it played less than the newest order"
    if not is_plain:  # the board goes back to an older evacuation that resumes
        stopped = {ref for stop in run.air.stops if stop.ms < at_ms for ref in stop.message.items}
        over_ms = min((one.ms if one.ref in stopped else one.end_ms for one in orders), default=0)
        # The newest may have ended with one that it joined.
        for one in run.air.orders:
            is_joined = 0 < newest_ms - one.ms < decision_ms(one.press)
            if is_joined or ("an earlier order" in row.reason and one.ms < at_ms):
                over_ms = min(over_ms, one.end_ms)
        orders += [
            one
            for one in run.air.orders
            if one.press.is_evacuation and one.ms < newest_ms and over_ms < min(one.end_ms, at_ms)
        ]
    if row.status == "sounding":
        if any(low + _NO_NEWS_MS < at_ms <= high for low, high in rig.dark):
            return f"{shown}, long after it died"
        if "another order" in row.reason:
            spans = [s for horn in run.horns[rig] for own in horn.possible.values() for s in own]
            has_played = touches(spans, at_ms - _NO_NEWS_MS, at_ms)
            return not has_played and f"{shown} for another order, but it has had none to play"
    # An order that joins a signal is sounded by the blasts that came before its own press.
    first_ms = min(
        (start[0] for h in run.horns[rig] for order in orders for start in h.starts_ms(order)),
        default=NEVER,
    )
    if by.release or rig.release:
        first_ms = min(first_ms, newest_ms)
    has_sounded = touches(run.heard(rig), first_ms, at_ms + RELEASE_MS)
    return not has_sounded and f"{shown}, with no sound for the newest order"


def _seems_ms(run, by, order, at_ms):
    """When it was given, for a transmitter that may have had only a recording of it."""
    life = run.life_at(by, at_ms)
    copies = life.copies.get(order, ()) if life and life.has_ms(order) > order.ms else ()
    lag_ms = min((copy.lag_ms for copy in copies if copy.ms <= at_ms), default=0)
    return order.ms + (lag_ms if lag_ms > PHASES_APART_MS else 0)


def _joins(run, by, rig, order, first, row):
    """Whether the two may be one signal for that rig, so that playing either will do."""
    press = order.press
    is_one = press.is_like(first.press) and 0 < order.ms - first.ms < decision_ms(press) + _LAG_MS
    is_one = is_one or (
        press.is_like(first.press) and abs(order.start_ms - first.start_ms) < _LAG_MS
    )
    # A rig that only the first one's radius takes in is still sounding that very signal.
    is_for_it = press.calls(rig) and (row.status == "sounding" or not run.is_elsewhere(press, rig))
    is_own = first.by is by and order.by is not by  # an officer's board stays with their own press
    is_own = is_own or by.release == "1.0"  # whose board stays with the first of any two
    is_stopped = any(order.ref in stop.message.items for stop in run.air.stops)  # so it goes back
    return is_one and (is_for_it or is_own or is_stopped) and not order.message.is_repeat


def _is_in_touch(run, rig, from_ms, to_ms):
    return (
        from_ms >= 0
        and to_ms < run.ground.end_ms
        and run.reach.hops(run.ground.post, rig, from_ms, to_ms) == 1
        and not run.reach.is_lossy
        and not run.ground.in_streets
    )


def _wait_ms(run):
    is_alone = len(run.ground.transmitters) == 1 and len(run.ground.rigs) <= 40
    return _CONFIRMED_MS if is_alone else _SHARED_CONFIRMED_MS


def confirmed(run):
    """The post's last press, once played whole, is soon shown so."""
    ground, press = run.ground, run.presses[-1]
    order = run.air.of_press.get(press)
    if order not in run.air.orders or press.by is not ground.post or ground.has_echoes:
        return
    for rig in ground.rigs:
        horn = run.horn_at(rig, press.ms)
        if not (horn and run.reach.is_clear(press, rig) and horn.starts_ms(order)):
            continue
        if rig.times("horn-dead") or rig.times("horn-stuck") or ground.link != "lora":
            continue
        start_ms = max(latest_ms for _, latest_ms in horn.starts_ms(order))
        if not has_played_whole(run, rig, order, NEVER):
            continue
        first_ms = start_ms + min(press.blasts[o][0][0] for o in rig.outputs if press.blasts[o])
        lacks_output = any(own and name not in rig.outputs for name, own in press.blasts.items())
        has_excuse = rig.release == "1.0" or lacks_output
        end_ms = start_ms + press.length_ms
        stages = [(first_ms, ("sounding", "sounded"))]
        if not touches(
            [s for spans in horn.possible.values() for s in spans], end_ms + CLEAR_MS, NEVER
        ):
            stages.append((end_ms, ("sounded",)))
        for since_ms, statuses in stages:
            by_ms = max(since_ms, press.ms) + _wait_ms(run)
            is_left_alone = not any(press.ms < event["ms"] < by_ms for event in rig.events)
            if is_left_alone and _is_in_touch(run, rig, press.ms, by_ms):
                is_shown = any(
                    row.status in statuses
                    and (has_excuse or not row.reason or row.reason.startswith("clock differs"))
                    and row.to_ms > since_ms
                    and row.from_ms <= by_ms
                    for row in _rows(run, ground.post, rig)
                )
                yield (
                    not is_shown and f"{rig} is not shown {statuses[0]} by {by_ms:.0f}, for {order}"
                )


def forewarned(run):
    """Before an evacuation, the board says which rigs would stay silent, and no others."""
    post = run.ground.post
    for press in run.taken:
        at_ms = press.ms - HOLD_MS
        from_ms = at_ms - max(MEETING_MS, _wait_ms(run))
        if press.by is not post or not press.is_evacuation or post.release == "1.0":
            continue
        if press.is_everywhere or press.may_be_everywhere:
            continue  # the warning is about the usual order
        for rig in run.ground.rigs:
            rows = [row for row in _rows(run, post, rig) if row.from_ms <= at_ms < row.to_ms]
            is_steady = not any(from_ms - 1 < event["ms"] < press.ms for event in rig.events)
            if rig.release == "1.0" or not (rows and rows[0].status == "ready" and is_steady):
                continue
            if not _is_in_touch(run, rig, from_ms, at_ms):
                continue
            is_warned = "silent" in rows[0].reason
            if touches(rig.driving, at_ms, at_ms + 1) or run.is_elsewhere(press, rig):
                yield not is_warned and f"{rig} is shown ready with no warning, before {press}"
            elif run.is_for(press, rig):
                yield is_warned and f"{rig} is shown as {rows[0].reason!r}, before {press}"


def alarm(run):
    """The last evacuation raises the alarm if no rig sounds it, and not once one is confirmed."""
    press, post, rigs = run.presses[-1], run.ground.post, run.ground.rigs
    by_ms, alarms = press.ms + _ALARM_MS, run.record.alarms[post.name]
    if press not in run.taken or not (press.is_evacuation and press.is_allowed):
        return
    if press.by is not post or post.release == "1.0" or post.down or post.trust_changes_ms:
        return
    if by_ms > min(run.ground.end_ms, press.ms + press.length_ms):
        return
    if any(
        row.status == "sounding"
        and "another order" not in row.reason
        and press.ms + _LAG_MS < row.from_ms < by_ms - _LAG_MS
        for rig in rigs
        for row in _rows(run, post, rig)
    ):
        is_raised = touches(alarms, by_ms - 1, by_ms)
        yield is_raised and f"the alarm is still raised at {by_ms:.0f}, for {press}"
    elif not any(
        rig.times("horn-dead") or touches(run.heard(rig), press.ms - _ALARM_MS, NEVER)
        for rig in rigs
    ):
        is_raised = touches(alarms, press.ms, by_ms)
        yield not is_raised and f"no rig sounds and there is no alarm by {by_ms:.0f}, for {press}"
