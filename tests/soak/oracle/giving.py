"""Rules for what a transmitter makes of a press, given what it had received."""

from tests.soak.oracle import scope
from tests.soak.oracle.holding import Holding
from tests.soak.oracle.reach import HOLD_MS
from tests.soak.oracle.scope import ONE_PLACE_M, all_of, apart_m, is_within
from tests.soak.oracle.spans import NEVER, touches
from tests.soak.oracle.turns import BORROWED_MS, decision_ms

_SEND_MS = 1500  # for the air to be free
_NOTICE_MS = 150  # for a transmitter to take a frame in
_ONE_DECISION_MS = 5000
_SECOND_HOLD_MS = 20_000
_BREAK_MS = 450
_FIX_AGE_MS = 5200  # a fix's life, and the hold during which the order is signed
_FIX_ERROR_M = 35


def accepted(run):
    """A running transmitter takes an authorised press and sends it, or has a reason not to."""
    for signed in run.air.unasked:
        yield f"{signed} follows no press"
    for press in run.presses:
        life = run.life_at(press.by, press.ms - HOLD_MS - 500)
        if not (press.is_allowed and life and life.steady_ms > press.ms + 200):
            continue
        if not press.by.is_listed(press.ms, press.ms):
            continue
        held = [
            one for one in run.air.orders if one.press is not press and _may_run(life, one, press)
        ]
        evacuations = [one for one in held if one.press.is_evacuation]
        if press.is_stop:
            may_refuse = any(one.by is not press.by for one in held) and not any(
                _is_meant(run, life, press, one) for one in held
            )
        else:
            may_refuse = evacuations and not press.is_evacuation
        if press not in run.taken:
            yield not may_refuse and f"{press} was refused"
        elif life.steady_ms > press.ms + _SEND_MS and not press.by.release:
            is_overtaken = any(
                one.by is press.by and 0 < one.ms - press.ms < _SEND_MS for one in run.presses
            )
            yield not (press in run.air.of_press or is_overtaken) and f"{press} was never sent"


def _may_run(life, order, press):
    lag_ms = max((copy.lag_ms for copy in life.copies.get(order, ())), default=0)
    return (
        life.has_ms(order) <= press.ms + _NOTICE_MS and press.ms < order.end_ms + lag_ms + HOLD_MS
    )


def worded(run):
    """An order states its transmitter's channel and present place, unless it goes everywhere."""
    for order in run.air.orders:
        press, message, by = order.press, order.message, order.by
        if press.is_everywhere or (press.may_be_everywhere and not message.position):
            is_wide = not (message.position or (message.channel and press.is_everywhere))
            yield not is_wide and f"{order} does not go everywhere"
        elif message.channel != by.channel and not press.may_be_everywhere:
            yield f"{order} states channel {message.channel}"
        elif life := run.life_at(by, press.ms - HOLD_MS):
            age_ms = _FIX_AGE_MS if by.release != "1.0" else NEVER
            fixes = [place for ms, place in life.inputs.fixes if -100 < press.ms - ms < age_ms]
            if message.position:
                is_there = any(apart_m(one, message.position) < 2 * _FIX_ERROR_M for one in fixes)
                yield not is_there and f"{order} states a place for which it has no fresh fix"
            elif press.radius_m:
                has_fix = all(None not in scope.places(life, press.ms - ms) for ms in (0, HOLD_MS))
                yield has_fix and f"{order} leaves out its transmitter's fix"


def named(run):
    """A stop names what was running when the hold began. Another incident's takes two holds."""
    for stop in run.air.stops:
        life = run.life_at(stop.by, stop.press.ms - HOLD_MS)
        if stop.by.release or not life or not stop.press.is_allowed:
            continue
        for order in run.air.orders:
            is_meant, is_named = (
                _is_meant(run, life, stop.press, order),
                order.ref in stop.message.items,
            )
            if is_meant is not None and life.has_ms(order) < stop.ms < order.end_ms:
                yield is_named != is_meant and (
                    f"{stop} {'names' if is_named else 'does not name'} {order}"
                )


def _is_meant(run, life, press, order):
    """True, False or None: whether that hold of Stop must name the order."""
    began_ms = press.ms - HOLD_MS
    # Its own order bears a later time than its press, if it waited for the air.
    if (order.press.ms if order.by is press.by else order.ms) > began_ms + _NOTICE_MS:
        return False
    is_running = _is_running(run, life, order, press, press.ms) or None
    if order.by is press.by:
        return is_running
    is_ours = _is_one_incident(life, order, press)
    holds_ms = [
        one.ms
        for one in run.presses
        if one.is_stop and one.by is press.by and order.ms < one.ms < press.ms
    ]
    if is_ours is False and not holds_ms:
        return False
    was_told = any(
        life.has_ms(order) + _NOTICE_MS < ms - HOLD_MS and press.ms - ms < _SECOND_HOLD_MS - HOLD_MS
        for ms in holds_ms
        if ms < began_ms - 200  # otherwise the hand had not let go
        and scope.is_here(life, order, ms)  # otherwise it had no cause to ask
    )
    is_near = scope.is_here(life, order, press.ms)
    return all_of(is_running, is_near or None, is_ours or was_told or None)


def _is_one_incident(life, order, press):
    """Whether one hold is enough for another transmitter's order."""
    if not order.press.is_evacuation:
        return True
    if order.press.is_everywhere or order.press.may_be_everywhere:
        return None  # it may state its place in a field that the oracle does not read
    message, channel = order.message, press.by.channel
    is_shown = order.by.table["role"] != "command" or 0 != channel == message.channel
    here = [one for ms in (press.ms - HOLD_MS, press.ms) for one in scope.places(life, ms)]
    return scope.agreed(
        is_within(apart_m(place, message.position), ONE_PLACE_M)
        if place and message.position
        else is_shown
        for place in here
    )


def _is_running(run, life, order, press, to_ms):
    """Surely: the transmitter holds it as live, and knows of nothing that has ended it."""
    from_ms = press.ms - HOLD_MS - _NOTICE_MS
    if life.has_ms(order) > from_ms or not order.press.is_allowed:
        return False
    others = [
        one
        for one in run.air.orders
        if one.press not in (order.press, press) and life.has_ms(one) < to_ms
    ]
    others = [one for one in others if _may_run(life, one, order.press) or one.ms > order.ms]
    if others and not order.press.is_evacuation:
        return False
    stops = [one for one in run.air.stops if one.press is not press and life.has_ms(one) < to_ms]
    if any(order.ref in one.message.items for one in stops):
        return False
    if life.copies.get(order) and life.copies[order][0].lag_ms > HOLD_MS:
        return False
    firsts = [one for one in others if 0 < order.ms - one.ms < _ONE_DECISION_MS + HOLD_MS]
    start_ms = min(one.start_ms for one in (order, *firsts))
    is_recent = order.by is life.device or any(
        from_ms - _ONE_DECISION_MS < copy.ms < from_ms for copy in life.copies[order]
    )
    is_held = is_recent or Holding(life, order, ()).surely_proved_ms < from_ms
    return is_held and to_ms + _NOTICE_MS < start_ms + order.press.length_ms


def begins_again(run):
    """A repeat leaves time for a break, and no press joins a signal that was not heard whole."""
    for order in run.air.orders:
        press, life = order.press, run.life_at(order.by, order.press.ms - HOLD_MS)
        if order.by.release or not life or not press.is_allowed:
            continue
        own = [one for one in run.air.orders if one.by is order.by and one.ms < order.ms]
        if not own or not _is_running(run, life, own[-1], press, order.start_ms):
            continue
        first, window_ms = own[-1], decision_ms(press)
        if order.by.is_moving(first.ms, order.ms):
            continue  # it may have left those horns behind
        may_join = press.is_like(first.press) and order.ms - first.ms < window_ms + 100
        if order.message.is_repeat or not may_join:
            is_late = press.is_like(first.press) and any(
                0 < order.ms - one.ms < window_ms + 100 for one in run.air.orders
            )
            is_hasty = order.start_ms - order.ms < _BREAK_MS
            yield (
                is_hasty and (order.message.is_repeat or not is_late) and f"{order} leaves no break"
            )
        elif not any(_is_repeat_joined(one, first, order) for one in run.air.orders):
            short = _shown_short(run, first, order)
            yield (
                short and f"{order} joins {first}, which {short} is shown not to have played whole"
            )


def _is_repeat_joined(repeat, first, order):
    """Whether the order shares the start of another officer's repeat of the first."""
    is_between = first.ms < repeat.ms < order.ms
    is_borrowed = abs(repeat.start_ms - order.start_ms) < BORROWED_MS
    return repeat.message.is_repeat and is_between and is_borrowed


def _shown_short(run, first, order):
    at_ms = order.ms - HOLD_MS - _NOTICE_MS
    for rig, rows in run.record.boards[order.by.name].items():
        for row in rows:
            is_short = row.reason.startswith(("joined late", "silenced"))
            if is_short and first.ms < row.from_ms < at_ms and row.to_ms > order.ms - _NOTICE_MS:
                return rig
    return None


def one_signal(run):
    """Presses that are surely one decision are not marked to begin again."""
    ground = run.ground
    for first, second in zip(run.air.orders, run.air.orders[1:], strict=False):
        one, other = first.press, second.press
        period = (one.ms - HOLD_MS, other.ms + HOLD_MS)
        if (
            one.is_like(other)
            and one.is_allowed
            and other.is_allowed
            and other.ms - one.ms < decision_ms(one) - 100
            and one.scope == other.scope
            and not other.may_be_everywhere
            and (one.by is not other.by or _was_confirmed(run, one, other.ms - HOLD_MS))
            and run.reach.is_easy
            and not touches(
                [(p.ms, p.latest_end_ms + HOLD_MS) for p in run.presses if p not in (one, other)],
                one.ms,
                period[1],
            )
            and not any(event["ms"] < period[1] and "by" not in event for event in ground.events)
            and all(
                _is_in_touch(run, press, device, period)
                for device in ground.devices.values()
                for press in (one, other)
            )
        ):
            yield second.message.is_repeat and f"{second} begins again, though one with {first}"


def _is_in_touch(run, press, device, period):
    reach = run.reach
    is_near = device is press.by or (
        reach.hops(press.by, device, *period) == 1 and reach.is_proved(press.by, device, period[0])
    )
    return is_near and not device.release and run.is_elsewhere(press, device) is False


def _was_confirmed(run, press, by_ms):
    """Until then its transmitter cannot tell that it was not jammed, and may begin again."""
    return any(
        press.ms < row.from_ms < by_ms and row.status == "sounding"
        for rows in run.record.boards[press.by.name].values()
        for row in rows
    )
