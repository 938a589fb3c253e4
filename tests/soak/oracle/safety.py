"""Rules for what must not happen: a sound with no order behind it, or a false success."""

from tests.soak.oracle.ground import HANG_RELEASE_MS
from tests.soak.oracle.run import RELEASE_MS
from tests.soak.oracle.spans import NEVER, common, gaps, touches

_BRAKE_MS = 500
_SLIVER_MS = 500
_NO_NEWS_MS = 20_000
_BOARD_MS = 1000


def ordered(run):
    """Every blast lies within one blast of an authorised order that calls this rig."""
    for rig, blasts in run.sounds.items():
        stray = [blast for blast in blasts if not run.causes(rig, blast)]
        yield stray and f"{rig.name}: no order explains {stray[0]}"


def elsewhere(run):
    """Evidence of another incident, a released brake, a hang or no power keeps a rig silent."""
    for rig, order in run.rig_orders():
        if run.is_elsewhere(order, rig, order.ms):
            yield run.overruns(
                rig,
                order,
                lambda one, _, b, rig=rig: 0 if run.is_elsewhere(one, rig, b.off) else NEVER,
            )
        unread = [(low, high + _BRAKE_MS) for low, high in rig.hung]
        barred = common([(low + _BRAKE_MS, high) for low, high in rig.driving], gaps(unread))
        barred += [(low + RELEASE_MS, high) for low, high in rig.dark]
        barred += [
            (at + HANG_RELEASE_MS,) * 2
            for at in rig.times("hang")
            if not touches([s for s in rig.down if s[0] != at], at, at)
            and not touches(rig.dark, at, at + HANG_RELEASE_MS)  # a power cycle ends it sooner
        ]
        barred = common(barred, [(order.ms, min(order.latest_end_ms, run.ground.end_ms))])
        if barred:
            wrong = [blast for blast in run.sounds[rig] if touches(barred, blast.on, blast.off)]
            yield wrong and f"{rig.name}: {wrong[0]} while driving, hung or off"


def _ends(run, deadline_ms):
    for rig, order in run.rig_orders():
        if deadline_ms(order, order, rig, order.ms) < min(order.latest_end_ms, run.ground.end_ms):
            yield run.overruns(
                rig, order, lambda one, leader, b, rig=rig: deadline_ms(one, leader, rig, b.on)
            )


def stopped(run):
    """A stop ends the order, and nothing brings it back."""
    return _ends(run, lambda order, _, rig, at_ms: run.stopped_by_ms(order, rig, at_ms))


def outranked(run):
    """An evacuation takes the horns from any other signal."""
    return _ends(run, lambda order, _, rig, at_ms: run.outranked_by_ms(order, rig, at_ms))


def merged(run):
    """An order that overlaps an earlier one does not lengthen it."""
    return _ends(run, lambda _, leader, rig, at_ms: run.merged_by_ms(leader, rig, at_ms))


def no_sliver(run):
    """A late rig never plays a scrap of a blast, unless something then cuts it short."""
    for rig, order in run.rig_orders():
        cuts = [
            p.ms
            for p in run.given
            if p is not order and (p.signal == "stop" or p.latest_end_ms > order.ms)
        ]
        cuts = [(at, NEVER) for at in cuts] + [
            (e["ms"], e["ms"] + 3000) for e in rig.events if e["do"] not in ("power-on", "park")
        ]
        cuts.append((run.ground.end_ms - 1, NEVER))
        own = [
            b
            for b in run.sounds[rig]
            if order.ms < b.on < order.latest_end_ms and not touches(cuts, b.on, b.off + 1)
        ]
        if own:
            least_ms = min(_SLIVER_MS, order.shortest_ms / 2)
            wrong = [b for b in own if b.off - b.on + run.slack_ms(order, rig, b.on)[1] < least_ms]
            yield wrong and f"{rig.name}: {wrong[0]} is a sliver of {order}"


def board(run):
    """Success on the board is backed by sound, for the latest signal ordered there."""
    post = run.ground.transmitters[0]
    for rig, rows in run.boards.items():
        blind = not rig.table.get("feedback", True) and rig.times("horn-dead")
        ends = [row["at_ms"] for row in rows[1:]] + [run.ground.end_ms]
        for row, until_ms in zip(rows, ends, strict=False):
            if row["status"] not in ("sounding", "sounded") or blind:
                continue
            at_ms = row["at_ms"]
            shown = f"{rig.name} is shown {row['status']} from {at_ms:.0f}"
            until_ms = min(until_ms, post.life(at_ms)[1])
            own = [
                o
                for o in run.loud
                if o.by is post and post.life(at_ms)[0] <= o.ms < until_ms - _BOARD_MS
            ]
            since_ms = max(
                (run.kin(o, rig)[0].ms for o in own if o.signal == "evacuate"), default=0
            )
            backed = any(
                b.on <= max(at_ms + RELEASE_MS, since_ms + _BOARD_MS) and b.off > since_ms
                for b in run.heard[rig]
            )
            dead = any(low + _NO_NEWS_MS < until_ms <= high for low, high in rig.dark)
            if not backed:
                yield f"{shown}, with no sound since {since_ms:.0f}"
            else:
                yield dead and row["status"] == "sounding" and f"{shown}, long after it died"
