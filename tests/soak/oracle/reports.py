"""The sixth property: what a rig says on the air, and what a transmitter shows once it hears it."""

from functools import lru_cache

from tests.soak.oracle import wire
from tests.soak.oracle.horn import RELEASE_MS, blasts
from tests.soak.oracle.run import broken_ms
from tests.soak.oracle.spans import NEVER, covers, touches

_MAKING_MS = 80  # from the horn's edge, by way of its feedback, to a report's first bit
_SHOWING_MS = 120
_HELD_MS = 5000  # an unproved order need not be kept for longer than this after its last copy


def reports(run):
    """6. The report says what the horn is doing, for whoever's order, or that an order waits."""
    orders = {order.ref: order for order in run.air.orders}
    wrongs = {}  # the first for each rig
    for rig, at_ms, report in _statements(run).values():
        horn = run.horn_at(rig, at_ms)
        if horn and not rig.release and at_ms < broken_ms(rig, "horn"):
            wrong = _flaw(run, horn, at_ms, report, orders.get(report.about))
            yield (
                wrong and wrongs.setdefault(rig, wrong) is wrong and f"at {at_ms:.0f} {rig} {wrong}"
            )
    for by in run.ground.transmitters:
        if not by.release:
            yield from _shown(run, by)


@lru_cache(maxsize=1)
def _statements(run):
    """Each (rig, when, report) that a rig made about itself, by its bytes."""
    found = {}
    for sent in run.record.sent:
        report = sent.sender and wire.read_report(sent.frame)
        if report and report.rig == run.record.ids[sent.sender]:
            device = run.ground.devices[sent.sender]
            if device in run.horns:
                found.setdefault(report.statement, (device, sent.handed_ms, report))
    return found


def _flaw(run, horn, at_ms, report, order):
    since_ms = at_ms - _MAKING_MS
    lately = since_ms - RELEASE_MS, at_ms + RELEASE_MS
    playing = [one for one, spans in horn.possible.items() if touches(spans, *lately)]
    says_on = report.state == wire.SOUNDING or report.notices & wire.OTHER_ORDER
    if says_on and not (playing or touches(run.heard(horn.rig), *lately)):
        return "reports a signal, but plays none"
    if is_on(run, horn.rig, at_ms) and not says_on:
        return f"does not report that its horn is on, but state {report.state} of {order}"
    if order and report.state == wire.SOUNDING and not horn.starts_ms(order):
        return f"reports that it sounds {order}, which has never been for it"
    is_whole = report.state == wire.SOUNDED and not report.shortfall
    if order and is_whole and not has_played_whole(run, horn.rig, order, at_ms):
        return f"reports the whole of {order}, but played less"
    for one in waiting(horn, at_ms):
        is_said = one is order and report.state == wire.UNPROVED
        if not (is_said or report.notices & wire.HOLDS_UNPROVED):
            return f"does not report that {one} waits for proof"
    return None


def is_on(run, rig, at_ms):
    return covers(run.heard(rig), at_ms - _MAKING_MS, at_ms + RELEASE_MS)


def waiting(horn, at_ms):
    """The evacuations that surely lack nothing but a proof."""
    since_ms = at_ms - horn.life.reaction_ms - _MAKING_MS
    return [
        order
        for order, held in horn.holdings.items()
        if order.press.is_evacuation
        and at_ms < min(held.proved_ms, order.end_ms - _HELD_MS / 5)
        and any(at_ms - _HELD_MS < c.ms < since_ms and c.lag_ms < 400 for c in held.copies)
        and order.press.calls(horn.rig)
        and order.press.is_obeyed(horn.rig, held.first_ms, at_ms)
        and (facts := held.facts(at_ms)).is_here
        and facts.is_parked
        and facts.is_stopped is facts.is_silenced is False
    ]


def has_played_whole(run, rig, order, at_ms):
    """Whether every blast of it had been heard by then, from a start that the rig may have had."""
    for horn in run.horns[rig]:
        for start_ms in horn.starts_ms(order):
            owed = [
                (output, span)
                for output in rig.outputs
                for span in blasts(order, output, start_ms, (0, NEVER), widened=False)
            ]
            if all(
                off_ms < at_ms + RELEASE_MS
                and (
                    covers(run.heard(rig, output), on_ms, off_ms) or off_ms > broken_ms(rig, output)
                )
                for output, (on_ms, off_ms) in owed
            ):
                return True
    return False


def _shown(run, by):
    """A rig that answers with its horn on, or with an unproved evacuation, is not shown at rest."""
    key_id, statements = run.record.public_keys[by.name][:2], _statements(run)
    tokens = {
        call.token: sent.end_ms
        for sent in run.record.sent
        if sent.sender == by.name and (call := wire.read_call(sent.frame)) and call.token
    }
    wrongs = set()
    for life in run.lives[by]:
        for arrival in life.inputs.frames:
            report = wire.read_report(arrival.frame)
            if not report or report.to or report.key_id != key_id:
                continue
            rig, at_ms, _ = statements.get(report.statement, (None, 0, 0))
            shown_ms = arrival.ms + _SHOWING_MS
            is_fresh = life.start_ms < tokens.get(report.token, 0) > arrival.ms - 1000
            horn = rig and not rig.release and is_fresh and run.horn_at(rig, at_ms)
            if not horn or shown_ms > min(life.steady_ms, broken_ms(rig, "horn")):
                continue
            state = ""
            if is_on(run, rig, at_ms) and is_on(run, rig, shown_ms):
                state = "its horn is on"
            elif waiting(horn, at_ms) and waiting(horn, shown_ms):
                state = "it holds an evacuation that it cannot prove"
            for row in run.record.boards[by.name][rig.name] if state else ():
                if row.from_ms <= shown_ms < row.to_ms and rig not in wrongs:
                    is_wrong = row.status in ("ready", "sounded")
                    wrongs |= {rig} if is_wrong else set()
                    yield (
                        is_wrong and f"{by} shows {rig} {row.status} at {shown_ms:.0f}, but {state}"
                    )
