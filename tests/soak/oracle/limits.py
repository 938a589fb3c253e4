"""Rules for how well the sound is made, and for the limits that every device keeps."""

from collections import defaultdict

from tests.soak.oracle.horn import LINK_DELAY_MS, drift_ms, edge_ms
from tests.soak.oracle.life import PHASES_APART_MS
from tests.soak.oracle.run import broken_ms
from tests.soak.oracle.spans import touches

_SPREAD_MS = {"direct": 2, "repeaters": 10, "wifi": 20}
_SLIVER_MS = 500
_HOUR_MS = 3_600_000
_EUROPEAN_DUTY = 0.1
_PLAIN_STEP_MS = 20_600
_ANSWER_LAG_MS = 5500


def together(run):
    """Rigs that play one order from one start end each blast together."""
    ends = defaultdict(list)
    for rig, horns in run.horns.items():
        for horn in horns:
            for key, error_ms, allowed_ms in _ends(run, horn):
                ends[key].append((error_ms, allowed_ms, rig))
    worst = {}
    for (order, *_), found in ends.items():
        for error_ms, allowed_ms, rig in found[1:]:
            apart_ms, limit_ms = abs(error_ms - found[0][0]), max(allowed_ms, found[0][1])
            if not worst.get((order, rig)):
                worst[order, rig] = apart_ms > limit_ms + drift_ms(order) and (
                    f"{rig} is {apart_ms:.1f} ms from {found[0][2]}, for {order}"
                )
    return worst.values()


def _ends(run, horn):
    """Each blast's end that was owed: what names it, how late it was, and the spread allowed."""
    rig, ground = horn.rig, run.ground
    for (from_ms, to_ms), turns in horn.stages:
        turns = [t for t in turns if t.order.end_ms + t.facts.lags_ms[-1][1] + 700 > from_ms]
        if len(turns) != 1 or not turns[0].is_sure or len(turns[0].starts_ms) > 1:
            continue
        order, (earliest_ms, latest_ms) = turns[0].order, turns[0].starts_ms[0]
        lag_ms = turns[0].facts.lags_ms[0][1]
        way = "direct" if run.reach.is_clear(order.press, rig) else "repeaters"
        allowed_ms = _SPREAD_MS[way]
        is_delayed = ground.link != "lora" or ground.has_echoes  # unknown to the rig
        if lag_ms > (PHASES_APART_MS if is_delayed else _SPREAD_MS["wifi"]):
            continue  # it has only a recording
        if is_delayed:
            allowed_ms = _SPREAD_MS["wifi"] + lag_ms
        start_ms = min((one.start_ms for one in run.air.orders), key=lambda s: abs(s - earliest_ms))
        for output in rig.outputs:
            offs_ms = [off for _, off in run.heard(rig, output) if from_ms + 50 < off < to_ms]
            for _, off in order.press.blasts[output] if offs_ms else ():
                due_ms = start_ms + off
                near_ms = min(offs_ms, key=lambda ms: abs(ms - due_ms))
                is_its_end = abs(near_ms - due_ms) < edge_ms(order) + latest_ms - start_ms
                if is_its_end and near_ms < min(broken_ms(rig, output), horn.life.steady_ms):
                    yield (order, start_ms, output, off), near_ms - due_ms, allowed_ms


def no_sliver(run):
    """A rig never begins a scrap of a blast. Only what it learns meanwhile may leave one."""
    for rig in run.ground.rigs:
        for blast in run.record.sounds[rig.name]:
            horn = run.horn_at(rig, blast.on)
            if not horn or blast.off >= min(horn.life.steady_ms, broken_ms(rig, blast.output)):
                continue
            turns = [turn for turn in horn.turns(blast.on) if turn.order.press.blasts[blast.output]]
            if not turns or (rig.release and len(horn.holdings) > 1):
                continue
            lengths_ms = [off - on for t in turns for on, off in t.order.press.blasts[blast.output]]
            is_sliver = blast.off - blast.on < min(_SLIVER_MS, min(lengths_ms) / 2)
            edge = edge_ms(turns[0].order)
            if blast.off - blast.on < edge and touches(
                run.heard(rig, blast.output), blast.off + 0.001, blast.on + 2 * edge
            ):
                continue  # a new estimate moved the edge just as it came
            if not (is_sliver and _has_news(horn, blast, turns)):
                yield is_sliver and f"{rig}: {blast} is a sliver"


def _has_news(horn, blast, turns):
    """Whether, as the blast began or while it lasted, it learnt of more than the order itself."""
    since_ms = blast.on - horn.life.reaction_ms
    if not all(turn.order.press.is_obeyed(horn.rig, blast.on, blast.off) for turn in turns):
        return True  # a revocation is on its way
    before = {facts.order: facts for facts in horn.facts(since_ms)}
    for facts in horn.facts(blast.off):
        old = before.get(facts.order)
        has_two_times = facts.lags_ms[-1][1] - facts.lags_ms[0][0] > LINK_DELAY_MS
        if has_two_times and any(turn.order is facts.order for turn in turns):
            return True  # it may be changing from a recording's time to the true one
        if [facts.order] != [turn.order for turn in turns]:
            is_on_a_border = facts.is_here is None
            if facts != old or is_on_a_border or since_ms < facts.proved_ms < blast.off:
                return True
        elif (
            not (facts.is_here and facts.is_parked)
            or {facts.is_stopped, facts.is_silenced} != {False}
            or _first_lags_ms(horn.holdings[facts.order], since_ms) != facts.lags_ms
        ):
            return True
    return False


def _first_lags_ms(held, since_ms):
    """The time that it went by then, or else when the order was proved."""
    return held.facts(max(since_ms, held.proved_ms)).lags_ms


def clock_set(run):
    """A clock moves over 20 s only to a time that came from GNSS, or if the device had none."""
    sourced_ms = {
        round(date_ms)
        for device in run.ground.transmitters
        if device.clock == "gnss"
        for life in run.lives[device]
        for _, date_ms in life.inputs.clocks
    }
    for device, lives in run.lives.items():
        for life in () if device.release else lives:
            for at_ms, date_ms in life.inputs.corrections:
                old_ms = life.date_ms(at_ms - 0.001)
                judged_ms = life.date_ms(at_ms - life.reaction_ms)  # as the answer was checked
                is_right = (
                    old_ms is None
                    or abs(date_ms - old_ms) < _PLAIN_STEP_MS
                    or (judged_ms is not None and abs(date_ms - judged_ms) < _PLAIN_STEP_MS)
                    or any(abs(date_ms - ms) < _ANSWER_LAG_MS for ms in sourced_ms)
                )
                yield not is_right and (
                    f"{device} moved its clock by {(date_ms - old_ms) / 1000:.0f} s at {at_ms:.0f}"
                )


def duty_limit(run):
    """In Europe no device is on the air for over a tenth of any hour."""
    if run.ground.region == "eu" and run.ground.end_ms >= _HOUR_MS:
        for name in run.ground.devices:
            frames = [one for one in run.record.sent if one.sender == name and one.link == "lora"]
            most_ms = total_ms = oldest = 0
            for frame in frames:
                total_ms += frame.end_ms - frame.start_ms
                while frames[oldest].end_ms < frame.end_ms - _HOUR_MS:
                    total_ms -= frames[oldest].end_ms - frames[oldest].start_ms
                    oldest += 1
                most_ms = max(most_ms, total_ms)
            share = most_ms / _HOUR_MS
            yield share > _EUROPEAN_DUTY and f"{name} is on the air for {share:.1%} of an hour"
